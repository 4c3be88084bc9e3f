"""Jobs from an order list: the long table has a row per operation and machine, the wide one per job."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from gnnsched.errors import FormatError, shown
from gnnsched.formats.limits import require_shop_size
from gnnsched.formats.notation import Notation, is_quantity
from gnnsched.formats.places import listed
from gnnsched.formats.sheets import Row, Sheet, Unreadable, as_text
from gnnsched.formats.tables import headers, steps
from gnnsched.formats.tables.machine_list import MachineList
from gnnsched.formats.tables.table import Agreed, Field, Table, says_nothing
from gnnsched.shop.parts import Job


def layout_of(sheet: Sheet) -> str | None:
    """`long` or `wide`, if the sheet has a header like that of an order list."""
    fields = headers.header_fields(sheet, headers.LONG)
    routing = len(fields.keys() & {"operation", "machine", "duration"})
    if routing > 1:
        return "long"
    if routing and "job" in fields:
        # "Duration" may be a title over the stages, which the next row names.
        above = (headers.find_header(sheet, headers.LONG) or 0) < (
            headers.find_header(sheet, headers.WIDE) or 0
        )
        return "wide" if above else "long"
    if "job" in fields:
        return "wide" if headers.best_score(sheet, headers.LONG)[1] > 1 else None
    return "wide" if _has_blank_corner(sheet) else None


def _has_blank_corner(sheet: Sheet) -> bool:
    if len(sheet.rows) < 2:
        return False
    header, first = sheet.rows[:2]
    return header.at(0) is None and first.at(0) is not None and is_quantity(first.at(1))


class OrderList:
    """Collects what the rows say, in any order, and refuses rows that disagree."""

    def __init__(self, machines: MachineList, notation: Notation) -> None:
        self.machines, self.notation = machines, notation
        self._routes: dict[str, dict[float, dict[str, float]]] = {}
        self._durations: Agreed[tuple[str, float, str], float] = Agreed(
            lambda key: f"this step's duration for job {shown(key[0])} on {shown(key[2])}"
        )
        self._details: Agreed[tuple[str, str], Any] = Agreed(lambda key: f'"{key[1]}" of job {shown(key[0])}')
        self._operations = self._options = 0

    def jobs(self) -> list[Job]:
        details: dict[str, dict[str, Any]] = {name: {} for name in self._routes}
        for (name, field), value in self._details.items():
            details[name][field] = value
        return [
            Job(name, [route[step] for step in sorted(route)], **details[name])
            for name, route in self._routes.items()
        ]

    def read_long(self, sheet: Sheet) -> None:
        table = self._long_table(sheet)
        table.drop_footer()
        steps.prefer_numbered_steps(table)
        table.report_ignored()
        table.drop_totals()
        self._prepare(table, ["duration"])
        steps.repeat_job_names(table)
        numbers = steps.step_numbers(table)
        steps.report_mixed_parts(table, numbers)
        for row, step in zip(table.rows, numbers, strict=True):
            job = table.text(row, "job")
            self._add(job, step, self.machines.named_in(table, row, "machine"), table, row, "duration")
            self._add_details(job, table, row)

    def _long_table(self, sheet: Sheet) -> Table:
        try:
            return Table(sheet, headers.LONG, self.notation, ("job", "machine", "duration"))
        except FormatError as error:
            missing = {"machine", "duration"} - headers.header_fields(sheet, headers.LONG).keys()
            if missing and {"start", "end"} <= headers.header_fields(sheet, headers.PLAN).keys():
                raise FormatError(f"{error} This looks like a plan, not like a shop.") from None
            hint = " For a column per stage, give --format wide." if missing else ""
            raise FormatError(f"{error}{hint}") from None

    def read_wide(self, sheet: Sheet) -> None:
        table = Table(sheet, headers.WIDE, self.notation, ())
        if "job" not in table.columns:
            if 0 in table.columns.values():
                raise table.error(table.header, None, 'there is no column "job".')
            table.columns["job"] = 0
        table.drop_footer()
        stages = self._stages(table)
        table.report_ignored(stages)
        table.observe(stages)
        self._prepare(table, list(stages))
        _drop_wide_total(table, list(stages))
        for row in table.rows:
            job = table.text(row, "job")
            if job in self._routes:
                raise table.error(row, "job", f"duplicate name: job {shown(job)} already has a row.")
            for column, machines in stages.items():
                if table.has(row, column):
                    self._add(job, column, machines, table, row, column)
            if job not in self._routes:
                raise table.error(row, None, f"job {shown(job)} has no duration at any stage.")
            self._add_details(job, table, row)
        gaps = ((row, column) for row in table.rows for column in stages if row.at(column) is None)
        if gap := next(gaps, None):
            table.notice(
                *gap, 'is empty, so the job skips this stage, as at every empty cell. "-" says the same.'
            )

    def read_details(self, sheet: Sheet) -> None:
        """A second sheet with a row per job, for due dates and the like."""
        table = Table(sheet, headers.WIDE, self.notation, ("job",))
        table.report_ignored()
        _check_details(table)
        for row in table.rows:
            if (job := table.text(row, "job")) not in self._routes:
                raise table.error(row, "job", f"job {shown(job)} has no operations.")
            self._add_details(job, table, row)

    def _stages(self, table: Table) -> dict[int, list[str]]:
        stages = {}
        for column in table.other_columns():
            name = as_text(table.header.at(column))
            if (self.machines.closed_because and name in self.machines) or _holds_durations(table, column):
                unit = headers.heading(name).unit
                if unit and name not in self.machines:
                    name = re.sub(r"\s*[(\[][^(\[]*$", "", name) or name
                if (
                    self.machines.closed_because
                    and name not in self.machines
                    and not self.machines.suggestion(name)
                ):
                    continue
                stages[column] = self.machines.members(name, table, table.header, column)
        if not stages:
            cause = "no column holds durations. Give a column per stage, or the columns machine and duration."
            raise table.error(table.header, None, cause)
        if not self.machines.closed_because:
            names = listed((members[0] for members in stages.values()), most=40)
            table.notice(table.header, None, f"read as stages, in this order: {names}.")
        return stages

    def _prepare(self, table: Table, durations: list[Field]) -> None:
        if not table.rows:
            raise table.error(table.header, None, "there are no orders under this header.")
        self.notation.unit = self.notation.unit or next(filter(None, map(table.unit, durations)), None)
        _check_details(table)

    def _add(self, job: str, step: float, machines: list[str], table: Table, row: Row, field: Field) -> None:
        route, duration = self._routes.setdefault(job, {}), table.span(row, field)
        self._operations += step not in route
        self._options += len(machines)
        for machine in machines:
            self._durations.state((job, step, machine), duration, table, row, field)
        route.setdefault(step, {}).update(dict.fromkeys(machines, duration))
        require_shop_size(self._operations, self._options)

    def _add_details(self, job: str, table: Table, row: Row) -> None:
        for field, value in _details(table, row):
            self._details.state((job, field), value, table, row, field)


def _details(table: Table, row: Row) -> Iterator[tuple[str, Any]]:
    if table.has(row, "release"):
        yield "release", max(0, table.moment(row, "release"))
    if table.has(row, "due"):
        yield "due", table.moment(row, "due", signed=True)
    if table.has(row, "weight"):
        yield "weight", table.number(row, "weight")
    if table.cell(row, "family") is not None:
        yield "family", table.text(row, "family")


def _check_details(table: Table) -> None:
    if "weight" in table.columns:
        _check_priorities(table)
    if table.notation.start is not None:
        _check_dates(table)


def _check_priorities(table: Table) -> None:
    """To many planners, priority 1 is the most urgent, and a weight of 1 is the opposite."""
    if "prio" not in headers.heading(table.header.at(table.columns["weight"])).word:
        return
    rows = [row for row in table.rows if table.has(row, "weight")]
    meaning = "the weight of a job's lateness, so a higher number counts more"
    if wordy := next((row for row in rows if not is_quantity(table.cell(row, "weight"))), None):
        cause = f"{shown(table.text(wordy, 'weight'))} is not a number. A priority is {meaning}."
        raise table.error(wordy, "weight", f"{cause} To ignore the column, rename it.")
    if len({table.cell(row, "weight") for row in rows}) > 1:
        table.notice(table.header, "weight", f"was read as {meaning}.")


def _check_dates(table: Table) -> None:
    table.refuse_day_numbers("release")
    table.refuse_day_numbers("due")
    rows = [row for row in table.rows if table.has(row, "due")]
    dates = (table.value(row, "due", table.notation.date) for row in rows)
    if rows and all(date and date.time() == datetime.min.time() for date in dates):
        table.notice(rows[0], "due", "a due date with no time of day means 00:00, the start of that day.")


def _drop_wide_total(table: Table, stages: list[int]) -> None:
    *rows, last = table.rows
    if not rows or not headers.says_total(table.cell(last, "job")):
        return
    sums = {at: sum(table.span(row, at) for row in rows if table.has(row, at)) for at in stages}
    if all(
        math.isclose(table.span(last, at), sums[at], rel_tol=0.01) for at in stages if table.has(last, at)
    ):
        table.notice(last, None, "ignored this row of totals.")
        table.rows = rows


def _holds_durations(table: Table, column: int) -> bool:
    """Mostly numbers: a slip in one cell is then an error, and does not hide the whole stage."""
    title = table.header.at(column)
    if title is None or (isinstance(title, str) and not headers.may_be_stage(title)):
        return False
    cells = [cell for row in table.rows if not says_nothing(cell := row.at(column))]
    quantities = sum(is_quantity(cell) or isinstance(cell, Unreadable) for cell in cells)
    return bool(cells) and 2 * quantities >= len(cells)
