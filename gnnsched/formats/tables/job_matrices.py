"""Matrices with a row for each job, as courses pass them around, and which two belong together."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from gnnsched.formats.sheets import Cell, Row, Sheet, as_text, filled
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.table import content_of, says_nothing

_MACHINES_SHEET = words.pattern(
    r"ma(?:s?ch|qu|cch|sk|szy|k)i?n|stroj|rout|sequen|secuen|folge|gamme|work ?cent|resource|станк|机器|设备"
    r"|機械|機台|기계|설비"
)
_TIMES_SHEET = words.pattern(
    r"time|dur[aée]|zeit|dauer|temp[so]|tiempo|tijd|czas|čas|\btid|süre|врем|时间|時間|시간"
)
_JOB_NAME = re.compile(r"(?:j|job)[ _-]?\d+", re.IGNORECASE)
_MOST_SHEETS, _SAMPLED_ROWS, _MOST_TITLES = 30, 200, 4


class _Matrix(NamedTuple):
    sheet: Sheet
    jobs: set[str]
    rows: list[list[str]]  # the filled cells, without the headers, the jobs' names and their details
    says_times: bool
    says_machines: bool


def sheet_pair(sheets: Sequence[Sheet]) -> tuple[Sheet, Sheet] | None:
    """A sheet of times and a sheet of machines, told by their names, or else by their cells."""
    matrices = [_matrix(sheet) for sheet in sheets[:_MOST_SHEETS] if sheet.rows and not sheet.hidden]
    pairs = permutations(filter(None, matrices), 2)
    return next(
        ((times.sheet, machines.sheet) for times, machines in pairs if _belong(times, machines)), None
    )


def _matrix(sheet: Sheet) -> _Matrix | None:
    table, title = (
        framed(sheet._replace(rows=sheet.rows[:_SAMPLED_ROWS])),
        headers.spaced(sheet.name or sheet.file),
    )
    if "machine" in headers.header_fields(table, words.LONG):
        return None
    fields = headers.header_fields(table, words.WIDE)
    job, known = fields.get("job", 0), {fields.get("job", 0), *fields.values()}
    body = [
        row
        for row in table.rows[headers.header_index(table, words.WIDE) + 1 :]
        if not headers.says_total(row.at(job))
    ]
    cells = [
        [as_text(cell) for at, cell in enumerate(row.cells) if at not in known and not says_nothing(cell)]
        for row in body
    ]
    says_times = _TIMES_SHEET.search(title) is not None
    says_machines = not says_times and _MACHINES_SHEET.search(title) is not None
    return _Matrix(sheet, {as_text(row.at(job)) for row in body}, cells, says_times, says_machines)


def _belong(times: _Matrix, machines: _Matrix) -> bool:
    width = max(map(len, machines.rows), default=0)
    if (
        machines.says_times
        or width < 2
        or content_of([cell for row in times.rows for cell in row]) in ("text", "dates")
    ):
        return False
    same_jobs = 2 * len(times.jobs & machines.jobs) > len(times.jobs)
    same_shape = list(map(len, times.rows)) == list(map(len, machines.rows))
    if machines.says_machines and times.says_times:  # The reader will name what does not match.
        return same_jobs or same_shape or not times.rows
    if not (same_jobs and same_shape) or times.says_machines:
        return False
    return machines.says_machines or (
        _are_routes(machines.rows) and (times.says_times or not _are_routes(times.rows))
    )


def _are_routes(rows: list[list[str]]) -> bool:
    """Whether the rows visit the same few machines."""
    names, width = {cell for row in rows for cell in row}, max(map(len, rows))
    if content_of(list(names)) == "text":
        return 3 * len(names) <= 2 * sum(map(len, rows))
    numbered = ({str(at + first) for at in range(width)} for first in (0, 1))
    return len(rows) > 1 and names in numbered and all(len(set(row)) > 1 for row in rows)


def is_turned(sheet: Sheet) -> bool:
    """Whether the jobs are the columns."""
    first = next((row for row in sheet.rows[:_MOST_TITLES] if filled(row.cells) > 1), None)
    return (
        first is not None
        and len(first.cells) > 2
        and all(_JOB_NAME.fullmatch(as_text(cell)) for cell in first.cells[1:])
    )


def framed(sheet: Sheet) -> Sheet:
    """With a header above and a job's name on each row, which bare matrices lack."""
    rows = [row for at, row in enumerate(sheet.rows) if at >= _MOST_TITLES or filled(row.cells) > 1]
    if not rows:
        return sheet
    if margin := min(next(at for at, cell in enumerate(row.cells) if cell is not None) for row in rows):
        rows = [Row(row.number, row.cells[margin:]) for row in rows]
    first = rows[0]
    if is_turned(sheet._replace(rows=rows)):
        columns = [[row.at(at) for row in rows] for at in range(len(first.cells))]
        columns[0][0] = "job"
        return sheet._replace(rows=[Row(number, cells) for number, cells in enumerate(columns, 1)])
    has_header, has_names = _frame(first, rows[1:])
    if has_header and has_names:
        return sheet._replace(rows=rows)
    body = rows[has_header:]
    if not has_names:
        body = [Row(row.number, [f"J{at}", *row.cells]) for at, row in enumerate(body, 1)]
    titles: Sequence[Cell] = first.cells
    if not has_header:
        titles = [f"O{at}" for at in range(1, max(len(row.cells) for row in body))]
    return sheet._replace(rows=[Row(first.number - (not has_header), ["job", *titles]), *body])


def _frame(first: Row, others: list[Row]) -> tuple[bool, bool]:
    """Whether the first row is a header, and whether the rows have names."""
    if first.at(0) is None or headers.matches(first, words.WIDE["job"]):
        return True, True
    corner, *titles = map(as_text, first.cells)
    is_numbered = corner[-1].isdigit()
    cells = {as_text(cell) for row in others for cell in row.cells[1:]}
    counts_up = not is_numbered and titles in (
        [str(at + start) for at in range(len(titles))] for start in (0, 1)
    )
    if counts_up or (content_of(titles) == "text" and cells.isdisjoint(titles)):
        return True, not is_numbered
    names = [corner, *(as_text(row.at(0)) for row in others)]
    return False, content_of(names) == "text" and cells.union(titles).isdisjoint(names)
