"""The layouts of benchmark text. Each is tried on the numbers, and only one may fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from gnnsched.errors import FormatError, UsageError
from gnnsched.formats.instances import Instance, Line
from gnnsched.formats.limits import require_at_most, require_shop_size
from gnnsched.formats.places import notice
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine
from gnnsched.shop.values import MAX_MACHINES, MAX_OPERATIONS, MAX_OPTIONS, MAX_VALUE, plain

_MOST_NUMBERS = 2 * (MAX_OPTIONS + MAX_OPERATIONS)  # those of the largest shop in the longest layout


class Row(NamedTuple):
    line: int
    values: list[float]


@dataclass(frozen=True)
class Numbers:
    jobs: int
    machines: int
    extras: int  # how many more numbers the header has
    rows: list[Row]
    insisted: bool  # The layout is known, so line breaks need not confirm it.


class Routing(NamedTuple):
    machines: int
    routes: list[list[dict[int, float]]]  # machines from 0
    permutation: bool = False
    remark: str = ""


def read_instance(instance: Instance, layout: str | None, name: str) -> Shop:
    numbers = _numbers(instance, insisted=layout is not None)
    routing = LAYOUTS[layout](numbers) if layout else _detect(numbers, instance.labels)
    if routing.remark:
        notice(routing.remark)
    names = [f"M{number}" for number in range(1, routing.machines + 1)]
    jobs = [
        Job(f"J{number}", [{names[machine]: time for machine, time in step.items()} for step in route])
        for number, route in enumerate(routing.routes, 1)
    ]
    return Shop([Machine(name) for name in names], jobs, permutation=routing.permutation, name=name)


def _numbers(instance: Instance, insisted: bool) -> Numbers:
    first, lines = _row(instance.lines[0]), instance.lines[1:]
    header = first.values
    if len(header) == 1 and lines and " " not in lines[0].text:
        header = header + _row(lines.pop(0)).values
    if not 2 <= len(header) <= 6 or not all(type(count) is int and count for count in header[:2]):
        raise FormatError(f"line {first.line}: expected a header with the numbers of jobs and machines.")
    jobs, machines = int(header[0]), int(header[1])
    for count, what, limit in ((jobs, "jobs", MAX_OPERATIONS), (machines, "machines", MAX_MACHINES)):
        if count > limit:
            raise FormatError(
                f"line {first.line}: the header claims {count:,} {what}; the limit is {limit:,}."
            )
    if not lines:
        raise FormatError(f"line {first.line}: nothing follows the header. Is the file cut off?")
    count = sum(line.text.count(" ") + 1 for line in lines)
    require_at_most(count, _MOST_NUMBERS, "numbers in an instance")
    return Numbers(jobs, machines, len(header) - 2, list(map(_row, lines)), insisted)


def _row(line: Line) -> Row:
    values = [plain(float(word)) for word in line.text.replace(",", ".").split()]
    if min(values) < 0:
        raise FormatError(f"line {line.number}: {min(values)} is negative, which no time or count can be.")
    if max(values) > MAX_VALUE:
        raise FormatError(f"line {line.number}: {max(values):g} is above the limit of {MAX_VALUE:g}.")
    return Row(line.number, values)


def _detect(numbers: Numbers, labels: set[str]) -> Routing:
    fitting, failures = {}, {}
    for layout in _candidates(numbers, labels):
        try:
            fitting[layout] = LAYOUTS[layout](numbers)
        except FormatError as error:
            failures[layout] = error
    if not fitting:
        layout = _nearest(numbers, list(failures))
        raise FormatError(f"{failures[layout]} It was read as {layout}; --format names another layout.")
    if numbers.extras == 1 and "flexible" in fitting:
        return fitting["flexible"]
    first, *others = fitting.values()
    if any(other != first for other in others):
        choices = " or ".join(f"--format {layout} ({_MEANINGS[layout]})" for layout in fitting)
        raise UsageError(f"the layout is ambiguous: the numbers fit more than one. Give {choices}.")
    if "job-rows" in fitting and _starts_with_counts(numbers):
        raise UsageError(
            f"line {numbers.rows[0].line}: looks like machines per stage, but then a job is missing. "
            "Is the file cut off? If this line is a job, give --format job-rows."
        )
    return first


def _candidates(numbers: Numbers, labels: set[str]) -> list[str]:
    # Taillard's own headers: a seed and two bounds for flow shops, a second seed for job shops.
    if numbers.extras == 4 or {"times", "machines"} <= labels:
        return ["two-matrices", "job-shop"]
    if numbers.extras == 3:
        square = numbers.jobs == numbers.machines
        return ["machine-rows", "job-shop"] if square else ["machine-rows", "job-rows", "job-shop"]
    return list(LAYOUTS)


def _nearest(numbers: Numbers, layouts: list[str]) -> str:
    """The layout that a damaged file most likely has."""
    jobs, machines, rows = numbers.jobs, numbers.machines, numbers.rows
    shapes = {
        "job-shop": (jobs, 2 * machines),
        "machine-rows": (machines, jobs),
        "job-rows": (jobs, machines),
        "hybrid": (jobs + 1, machines),
        "two-matrices": (2 * jobs, machines),
    }
    if numbers.extras == 1:
        return "flexible"
    widths = [len(row.values) for row in rows]
    near = [name for name in shapes if name in layouts and 2 * widths.count(shapes[name][1]) >= len(rows)]
    fallback = "flexible" if "flexible" in layouts else layouts[0]
    return min(near, key=lambda name: abs(shapes[name][0] - len(rows)), default=fallback)


def _starts_with_counts(numbers: Numbers) -> bool:
    first, *others = (row.values for row in numbers.rows)
    mean = sum(map(sum, others)) / max(1, len(others) * len(first))
    return len(first) >= 4 and min(first) >= 1 and max(first) <= min(10, mean / 4)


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
    return Routing(total, routes)


Listed = list[tuple[int, list[dict[float, float]]]]  # each job's line and operations, with the file's numbers


def _job_shop(numbers: Numbers) -> Routing:
    rows = numbers.rows
    # Jobs of different lengths look like a damaged file, so they need the format to be named.
    if not (numbers.insisted and len(rows) == numbers.jobs and all(len(row.values) % 2 == 0 for row in rows)):
        rows = _matrix(numbers, numbers.jobs, 2 * numbers.machines)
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
    if type(values[0]) is not int or not values[0]:
        raise FormatError(f"line {row.line}: expected the job's number of operations, not {values[0]}.")
    for step in range(1, values[0] + 1):
        if at >= len(values) or at + 2 * values[at] >= len(values):
            return None, at
        if type(count := values[at]) is not int or not count:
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
}
_MEANINGS = {
    "machine-rows": "a flow shop with a row per machine",
    "job-rows": "a flow shop with a row per job",
    "job-shop": "pairs of machine and time",
    "two-matrices": "times, then machines",
    "flexible": "a choice of machines for each operation",
    "hybrid": "machines per stage, then a row per job",
}
