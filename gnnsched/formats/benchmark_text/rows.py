"""A block's lines as a header and rows of numbers."""

from dataclasses import dataclass
from typing import NamedTuple

from gnnsched.errors import FormatError
from gnnsched.formats.benchmark_text.blocks import Line
from gnnsched.formats.limits import require_at_most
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
    header_lines: int
    rows: list[Row]
    setups: list[Row]  # the matrices that follow the rows with no heading
    end_marks: bool  # Each row ended in -1 -1.
    insisted: bool  # The layout is known, so line breaks need not confirm it.


def parse_numbers(lines: list[Line], insisted: bool) -> Numbers:
    first = lines[0]
    header_lines = 2 if len(lines) > 1 and " " not in first.text + lines[1].text else 1
    header = [value for row in parse_rows(lines[:header_lines]) for value in row.values]
    if not 2 <= len(header) <= 6 or not all(type(count) is int and count > 0 for count in header[:2]):
        raise FormatError(f"line {first.number}: expected a header with the numbers of jobs and machines.")
    jobs, machines = int(header[0]), int(header[1])
    for count, what, limit in ((jobs, "jobs", MAX_OPERATIONS), (machines, "machines", MAX_MACHINES)):
        if count > limit:
            raise FormatError(
                f"line {first.number}: the header claims {count:,} {what}; the limit is {limit:,}."
            )
    rows = parse_rows(lines[header_lines:])
    if not rows:
        raise FormatError(f"line {first.number}: nothing follows the header. Is the file cut off?")
    split = len(rows) - jobs * machines
    has_setups = split in (jobs, jobs + 1, machines) and are_matrices(rows[split:], jobs, machines)
    rows, setups = (rows[:split], rows[split:]) if has_setups else (rows, [])
    if end_marks := rows[0].values[-1] == -1 and not _may_be_due_dates(rows, jobs):
        rows = [_without_end_mark(row) for row in rows]
    require_not_negative(rows[_may_be_due_dates(rows, jobs) and len(rows) != machines :])
    return Numbers(jobs, machines, len(header) - 2, header_lines, rows, setups, end_marks, insisted)


def parse_rows(lines: list[Line]) -> list[Row]:
    require_at_most(sum(line.text.count(" ") + 1 for line in lines), _MOST_NUMBERS, "numbers in an instance")
    rows = []
    for line in lines:
        values = [plain(float(word)) for word in line.text.replace(",", ".").split()]
        if (largest := max(map(abs, values))) > MAX_VALUE:
            raise FormatError(f"line {line.number}: {largest:g} is above the limit of {MAX_VALUE:g}.")
        rows.append(Row(line.number, values))
    return rows


def require_not_negative(rows: list[Row]) -> None:
    for row in rows:
        if (least := min(row.values)) < 0:
            raise FormatError(f"line {row.line}: {least} is negative, which no time or count can be.")


def are_matrices(rows: list[Row], jobs: int, count: int) -> bool:
    """Whether the rows are that many matrices of jobs by jobs."""
    return jobs > 1 and len(rows) == count * jobs and all(len(row.values) == jobs for row in rows)


def _may_be_due_dates(rows: list[Row], jobs: int) -> bool:
    return len(rows) == jobs + 1 and len(rows[0].values) == jobs


def _without_end_mark(row: Row) -> Row:
    values = row.values[: -2 if row.values[-2:] == [-1, -1] else -1]
    if row.values[-1] != -1:
        raise FormatError(f"line {row.line}: does not end in -1, as the first job does. Is the file cut off?")
    if not values:
        raise FormatError(f"line {row.line}: the job has no operations.")
    return Row(row.line, values)
