"""A plan from a table, which a person may have edited since it was written."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime

from gnnsched.errors import FormatError, shown
from gnnsched.formats.lookalikes import loosely
from gnnsched.formats.notation import Notation
from gnnsched.formats.places import listed, notice
from gnnsched.formats.sheets import Cell, Row, Sheet, as_text, date_cell
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.plan_listings import JOBS_HEADER, fingerprint, job_ends
from gnnsched.formats.tables.settings import Settings
from gnnsched.formats.tables.table import Table
from gnnsched.shop.clock import UNIT_SECONDS
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import named_weights, parse_objective
from gnnsched.shop.schedule import SCHEDULE_FORMAT, Schedule, ScheduledOperation
from gnnsched.shop.tables import merged_windows
from gnnsched.shop.values import plain

_REQUIRED = ("job", "operation", "machine", "start")
_LATEST = 1e18


def read_schedule(sheets: Sequence[Sheet], notation: Notation, shop: Shop | None) -> Schedule:
    """The objectives' values are left out: after an edit they no longer hold, and `check` works them out."""
    lists = [s for s in sheets if headers.header_fields(s, words.PLAN).keys() >= set(_REQUIRED)]
    lists = lists or [max(sheets, key=lambda sheet: headers.best_score(sheet, words.PLAN))]
    others = {s.name: s for s in sheets if s.rows and not any(s is chosen for chosen in lists)}
    summary = Settings(others.pop("Summary", None), notation, SCHEDULE_FORMAT)
    notation.fall_back_on(shop.clock if shop else None)
    summary.set_clock()
    tables = [Table(sheet, words.PLAN, notation, _REQUIRED) for sheet in lists]
    operations = _operations(tables, shop)
    if "Jobs" in others:
        _check_jobs_sheet(others.pop("Jobs"), notation, job_ends(operations, shop))
    if others:
        notice(f"ignored the sheet{'s' * (len(others) > 1)} {listed(others)}.")
    method, weights = summary.get("method", as_text), summary.get("objective", _weights)
    return Schedule.from_operations(
        operations, method=method or "", info={"weights": weights} if weights else {}
    )


def _weights(cell: Cell) -> dict[str, float]:
    return named_weights(parse_objective(as_text(cell)))


def _operations(tables: list[Table], shop: Shop | None) -> list[ScheduledOperation]:
    """The rows of all lists, so that a plan may be split into a sheet for each machine."""
    operations: list[ScheduledOperation] = []
    sheet_of: dict[tuple[str, int], Sheet] = {}
    for table in tables:
        table.drop_footer()
        table.report_ignored()
        table.drop_totals()
        table.refuse_day_numbers("start")
        reader = _RowReader(table, shop)
        for row in table.rows:
            operations.append(operation := reader.operation(row))
            if (other := sheet_of.setdefault(operation[:2], table.sheet)) is not table.sheet:
                cause = f"this operation is also on sheet {shown(other.name)}. Keep one list of the plan."
                raise table.error(row, None, cause)
    return operations


class _Names:
    """Finds the shop's name again after a spreadsheet made 7 of 007, or a person typed it in lower case."""

    def __init__(self, table: Table, field: str, names: Iterable[str]) -> None:
        self.table, self.field, self.known = table, field, set(names)
        self.by_look: dict[str, list[str]] = {}
        for name in self.known - {table.text(row, field) for row in table.rows if field == "job"}:
            self.by_look.setdefault(loosely(name), []).append(name)
        self.reported: set[str] = set()

    def read(self, row: Row) -> str:
        name = self.table.text(row, self.field)
        if name in self.known or len(alike := self.by_look.get(loosely(name), [])) != 1:
            return name
        if name not in self.reported:
            self.reported.add(name)
            self.table.notice(row, self.field, f"{shown(name)} was read as the shop's {shown(alike[0])}.")
        return alike[0]


class _RowReader:
    def __init__(self, table: Table, shop: Shop | None) -> None:
        self.table, self.clock = table, table.notation.clock() if table.notation.unit else None
        self.routes = {job.name: job.steps for job in shop.jobs} if shop else {}
        self.pausing = bool(shop and shop.pausing)
        self.downtime = (
            {m.name: merged_windows(m.unavailable) for m in shop.machines} if shop and shop.format > 1 else {}
        )
        self.jobs = _Names(table, "job", self.routes)
        self.machines = _Names(table, "machine", [machine.name for machine in shop.machines] if shop else [])
        self.to_the_minute = self._lost_seconds()
        # A start that is typed as some shown time means the time behind it.
        self.behind: dict[datetime | None, float] = {}
        for time in sorted(time for row in table.rows for time in self._exact(row).values()):
            self.behind[self._shown(time)] = time

    def operation(self, row: Row) -> ScheduledOperation:
        table = self.table
        job, machine, number = self.jobs.read(row), self.machines.read(row), table.number(row, "operation")
        if not isinstance(number, int):
            raise table.error(row, "operation", f"must be a whole number, not {number}.")
        route = self.routes.get(job, ())
        duration = route[number - 1].get(machine) if 1 <= number <= len(route) else None
        start = self._time(row, "start")
        if duration and (self.pausing if route[number - 1].pausing is None else route[number - 1].pausing):
            duration += _paused(start, duration, self.downtime[machine])
        if duration is not None and not table.has(row, "end"):
            return ScheduledOperation(job, number, machine, start, start + duration)
        if "end" not in table.columns:
            raise table.error(
                row, None, 'there is no column "end", and the shop has no such operation to tell it.'
            )
        end = self._time(row, "end")
        if duration is not None and 1e-7 < abs(end - start - duration) <= self._rounding(row):
            end = start + duration
        return ScheduledOperation(job, number, machine, start, end)

    def _date(self, row: Row, field: str) -> datetime | None:
        return self.table.value(row, field, self.table.notation.date) if self.table.has(row, field) else None

    def _time(self, row: Row, field: str) -> float:
        time = self.table.moment(row, field, signed=True, limit=_LATEST)
        if not self.behind or (date := self._date(row, field)) is None:
            return time
        exact = self._exact(row).get(field)
        return exact if exact is not None and self._shown(exact) == date else self.behind.get(date, time)

    def _exact(self, row: Row) -> dict[str, float]:
        if self.clock and (match := re.fullmatch(r"t(.+)/(.+)", as_text(self.table.cell(row, "exact")))):
            with suppress(ValueError):
                times = {"start": float(match[1]), "end": float(match[2])}
                return times if all(abs(time) <= _LATEST for time in times.values()) else {}
        return {}

    def _shown(self, time: float) -> datetime | None:
        date = date_cell(self.clock, time)
        return date.replace(second=0) if date and self.to_the_minute else date

    def _lost_seconds(self) -> bool:
        """Whether the dates had seconds and none has now, as after Excel saved a CSV file."""
        table = self.table
        if not table.sheet.delimiter or "exact" not in table.columns:
            return False
        written = (date_cell(self.clock, time) for row in table.rows for time in self._exact(row).values())
        found = (self._date(row, field) for row in table.rows for field in ("start", "end"))
        lost = any(date and date.second for date in written) and not any(
            date and date.second for date in found
        )
        if lost:
            table.notice(
                table.header, "exact", "the dates have lost their seconds, which this column gave back."
            )
        return lost

    def _rounding(self, row: Row) -> float:
        """By how much two dates can miss a duration only because they are rounded."""
        if self.clock is None or self._date(row, "end") is None:
            return 0
        return (59.999 if self.to_the_minute else 0.999) / UNIT_SECONDS[self.clock.unit]


def _paused(start: float, work: float, windows: list[list[float]]) -> float:
    """For how long the windows hold up work that begins at `start`."""
    paused = 0.0
    for at in range(bisect_right(windows, start, key=lambda window: window[1]), len(windows)):
        if windows[at][0] >= start + work + paused - 1e-9:
            break
        paused += windows[at][1] - max(start, windows[at][0])
    return plain(paused)


def _check_jobs_sheet(sheet: Sheet, notation: Notation, ends: dict[str, float]) -> None:
    """The jobs sheet only reports. An edit there would be lost, so it is refused."""
    table = Table(sheet, {title: words.Words([title]) for title in JOBS_HEADER}, notation, ())
    if not table.columns.keys() >= {"job", "due", "end", "check"}:
        notice(f"ignored the sheet {shown(sheet.name)}.")
        return
    clock = notation.clock()
    for row in table.rows:
        check, due, end = (table.cell(row, field) for field in ("check", "due", "end"))
        if check is None or check == fingerprint([due, end]):
            continue
        planned = ends.get(table.text(row, "job"))
        if planned is not None and not _agrees(end, planned, date_cell(clock, planned)):
            raise FormatError(
                f"{table.place(row, None)}: was edited, but this sheet only reports. "
                "Change times in the list of operations, and due dates in the shop file."
            )
        table.notice(row, None, "was edited, but this sheet only reports. Due dates come from the shop file.")


def _agrees(cell: object, time: float, date: datetime | None) -> bool:
    return math.isclose(cell, time) if isinstance(cell, int | float) else cell == date
