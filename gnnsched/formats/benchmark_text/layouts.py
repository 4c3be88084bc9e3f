"""The layouts of benchmark text. Each reads the numbers, or says where they do not fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from gnnsched.errors import FormatError
from gnnsched.formats.benchmark_text.rows import Numbers, Row
from gnnsched.formats.limits import require_shop_size
from gnnsched.shop.values import MAX_MACHINES


class Routing(NamedTuple):
    machines: int
    routes: list[list[dict[int, float]]]  # machines from 0
    permutation: bool = False
    remark: str = ""
    due: Sequence[float] = ()
    stages: Sequence[range] = ()  # the machines of each, where a stage has several


def _matrix(numbers: Numbers, height: int, width: int) -> list[Row]:
    require_shop_size(numbers.jobs * numbers.machines)
    rows = numbers.rows
    if (numbers.insisted or numbers.extras >= 3) and _is_wrapped(rows, height, width):
        values = [(row.line, value) for row in rows for value in row.values]
        parts = (values[at : at + width] for at in range(0, len(values), width))
        return [Row(part[0][0], [value for _, value in part]) for part in parts]
    for row in rows[:height]:
        if len(row.values) != width:
            hint = " Is the file cut off?" if row is rows[-1] and len(row.values) < width else ""
            raise FormatError(f"line {row.line}: has {len(row.values)} numbers, not {width}.{hint}")
    _require_rows(rows, height)
    return rows


def _is_wrapped(rows: list[Row], height: int, width: int) -> bool:
    """Whether the rows are those of the matrix, broken into shorter lines of which the last is shortest."""
    parts, rest = divmod(len(rows), height)
    if rest or parts < 2 or len(rows[0].values) == height:
        return False
    return all(
        sum(len(row.values) for row in rows[at : at + parts]) == width for at in range(0, len(rows), parts)
    )


def _require_rows(rows: list[Row], count: int) -> None:
    if len(rows) < count:
        raise FormatError(
            f"line {rows[-1].line}: ends after {len(rows)} of {count} rows. Is the file cut off?"
        )
    if len(rows) > count:
        raise FormatError(f"line {rows[count].line}: is beyond the {count} rows that the header announces.")


def _flow_shop(times: Sequence[Sequence[float]]) -> Routing:
    return Routing(len(times[0]), [[{at: time} for at, time in enumerate(job)] for job in times], True)


def _machine_rows(numbers: Numbers) -> Routing:
    rows = _matrix(numbers, numbers.machines, numbers.jobs)
    return _flow_shop(list(zip(*(row.values for row in rows), strict=True)))


def _job_rows(numbers: Numbers) -> Routing:
    return _flow_shop([row.values for row in _matrix(numbers, numbers.jobs, numbers.machines)])


def _due_dates(numbers: Numbers) -> Routing:
    due, *rows = numbers.rows
    if len(due.values) != numbers.jobs or not rows:
        raise FormatError(f"line {due.line}: expected {numbers.jobs} due dates, and then a row for each job.")
    routing = _job_rows(replace(numbers, rows=rows))
    least_work = min(sum(row.values) for row in rows)
    if numbers.jobs == numbers.machines and not numbers.insisted and max(due.values) < least_work:
        raise FormatError(f"line {due.line}: is too early for due dates: no job can end by any of them.")
    return routing._replace(due=due.values)


def _hybrid(numbers: Numbers) -> Routing:
    counts, *jobs = _matrix(numbers, numbers.jobs + 1, numbers.machines)
    most = MAX_MACHINES if numbers.insisted else max(10, numbers.jobs)
    if not all(type(count) is int and 1 <= count <= most for count in counts.values):
        raise FormatError(f"line {counts.line}: expected each stage's number of machines, from 1 to {most}.")
    total, stages = 0, []
    for count in map(int, counts.values):
        stages.append(range(total, total + count))
        total += count
    if total > MAX_MACHINES:
        raise FormatError(f"line {counts.line}: has {total:,} machines; the limit is {MAX_MACHINES:,}.")
    require_shop_size(numbers.jobs * len(stages), numbers.jobs * total)
    routes = [[dict.fromkeys(*step) for step in zip(stages, job.values, strict=True)] for job in jobs]
    return Routing(total, routes, stages=stages)


Listed = list[tuple[int, list[dict[float, float]]]]  # each job's line and operations, with the file's numbers


def _job_shop(numbers: Numbers) -> Routing:
    even = len(numbers.rows) == numbers.jobs and all(len(row.values) % 2 == 0 for row in numbers.rows)
    if numbers.end_marks or (numbers.insisted and even):
        return uneven_pairs(numbers)
    return _pairs(numbers, _matrix(numbers, numbers.jobs, 2 * numbers.machines))


def uneven_pairs(numbers: Numbers) -> Routing:
    """A job shop whose routes differ in length. Each row may begin with its number of pairs."""
    rows = numbers.rows
    if all(len(row.values) == 1 + 2 * row.values[0] > 1 for row in rows):
        rows = [Row(row.line, row.values[1:]) for row in rows]
    for row in rows:
        if len(row.values) % 2:
            raise FormatError(f"line {row.line}: has {len(row.values)} numbers, which make no whole pairs.")
    _require_rows(rows, numbers.jobs)
    return _pairs(numbers, rows)


def _pairs(numbers: Numbers, rows: list[Row]) -> Routing:
    require_shop_size(sum(len(row.values) for row in rows) / 2)
    listed = [(row.line, _steps(row.values[::2], row.values[1::2])) for row in rows]
    return _with_flow(_numbered(numbers, listed, usual_first=0))


def _two_matrices(numbers: Numbers) -> Routing:
    rows = _matrix(numbers, 2 * numbers.jobs, numbers.machines)
    pairs = zip(rows[: numbers.jobs], rows[numbers.jobs :], strict=True)
    listed = [(machines.line, _steps(machines.values, times.values)) for times, machines in pairs]
    return _with_flow(_numbered(numbers, listed, usual_first=1))


def _steps(machines: list[float], times: list[float]) -> list[dict[float, float]]:
    return [{machine: time} for machine, time in zip(machines, times, strict=True)]


def _with_flow(routing: Routing) -> Routing:
    in_order = list(range(routing.machines))
    return routing._replace(permutation=all(list(chain(*route)) == in_order for route in routing.routes))


def _flexible(numbers: Numbers) -> Routing:
    rows, listed = numbers.rows, []
    operations = options = 0
    if len(rows) > numbers.jobs and (numbers.insisted or numbers.extras == 1):
        rows = _joined(rows)
    for row in rows[: numbers.jobs]:
        route, used = _flexible_route(row)
        if route is None:
            hint = " Is the file cut off?" if row is rows[-1] else ""
            raise FormatError(f"line {row.line}: ends before its {row.values[0]} operations do.{hint}")
        if used < len(row.values):
            raise FormatError(f"line {row.line}: goes on after its {len(route)} operations.")
        operations, options = operations + len(route), options + sum(map(len, route))
        require_shop_size(operations, options)
        listed.append((row.line, route))
    _require_rows(rows, numbers.jobs)
    return _numbered(numbers, listed, usual_first=1)


def _joined(rows: list[Row]) -> list[Row]:
    """One row for each job, where a job runs over several lines."""
    joined: list[Row] = []
    steps = at = 0
    for row in rows:
        if not joined or (not steps and at <= len(joined[-1].values)):
            joined.append(Row(row.line, []))
            steps, at = int(row.values[0]), 1
        values = joined[-1].values
        values += row.values
        while steps and at < len(values):
            steps, at = steps - 1, at + 1 + 2 * int(values[at])
    return joined


def _flexible_route(row: Row) -> tuple[list[dict[float, float]] | None, int]:
    """The operations, or None if the numbers run out, and how many numbers they take."""
    values, route, at = row.values, [], 1
    if type(values[0]) is not int or values[0] < 1:
        raise FormatError(f"line {row.line}: expected the job's number of operations, not {values[0]}.")
    for step in range(1, values[0] + 1):
        if at >= len(values) or at + 2 * values[at] >= len(values):
            return None, at
        if type(count := values[at]) is not int or count < 1:
            raise FormatError(f"line {row.line}: operation {step} has no machine: its count is {count}.")
        pairs = values[at + 1 : at + 1 + 2 * count]
        options = dict(zip(pairs[::2], pairs[1::2], strict=True))
        if any(options[machine] != time for machine, time in zip(pairs[::2], pairs[1::2], strict=True)):
            raise FormatError(f"line {row.line}: operation {step} lists a machine twice, with two durations.")
        route.append(options)
        at += 1 + 2 * count
    return route, at


def _numbered(numbers: Numbers, listed: Listed, usual_first: int) -> Routing:
    """Number the machines from 0, whether the file starts at 0 or at 1."""
    used = [machine for _, route in listed for step in route for machine in step]
    zeros, tops = used.count(0), used.count(numbers.machines)
    first = usual_first if zeros == tops else int(tops > zeros)
    index: dict[float, int] = {machine + first: machine for machine in range(numbers.machines)}
    for line, route in listed:
        for machine in chain(*route):
            if machine not in index:
                raise FormatError(
                    f"line {line}: unknown machine {machine}: the header has {numbers.machines} machines, "
                    f"numbered from {first}."
                )
    routes = [[{index[m]: time for m, time in step.items()} for step in route] for _, route in listed]
    unsure = not zeros and not tops and numbers.extras != 1
    remark = f"its machines could be numbered from 0 or from 1. Machine {first} was taken as M1."
    return Routing(numbers.machines, routes, remark=remark if unsure else "")


LAYOUTS: dict[str, Callable[[Numbers], Routing]] = {
    "machine-rows": _machine_rows,
    "job-rows": _job_rows,
    "job-shop": _job_shop,
    "two-matrices": _two_matrices,
    "flexible": _flexible,
    "hybrid": _hybrid,
    "due-dates": _due_dates,
}
MEANINGS = {
    "machine-rows": "a flow shop with a row per machine",
    "job-rows": "a flow shop with a row per job",
    "job-shop": "pairs of machine and time",
    "two-matrices": "times, then machines",
    "flexible": "a choice of machines for each operation",
    "hybrid": "machines per stage, then a row per job",
    "due-dates": "a row of due dates, then a row per job",
}
