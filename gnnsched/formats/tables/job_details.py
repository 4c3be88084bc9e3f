"""What tables say about a job as a whole: release, due date, weight, family, quantity and parts."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Any

from gnnsched.errors import did_you_mean, shown
from gnnsched.formats.notation import Notation
from gnnsched.formats.sheets import Cell, Row, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.name_lists import parts_in
from gnnsched.formats.tables.priorities import Priorities
from gnnsched.formats.tables.table import Agreed, Table

JOB_FIELDS = ("release", "due", "weight", "family", "quantity", "after")
_WITH_PIECES = words.pattern(rf"(?i)(.{{1,30}}?) ?(?:{headers.PIECES})\.?")


class JobDetails:
    """A value need stand on only one of a job's rows, and rows that disagree are refused."""

    def __init__(self) -> None:
        self._stated: Agreed[tuple[str, str], Any] = Agreed(lambda key: f'"{key[1]}" of job {shown(key[0])}')
        self._by_job: dict[str, dict[str, Any]] = {}
        self._defaults: dict[str, float] = {}
        self.fields: set[str] = set()  # those that some table has given

    def read(
        self, table: Table, names: Sequence[str], jobs: Collection[str], quantities: bool = False
    ) -> None:
        """`names` has the job of each row, and `jobs` all that can be a part."""
        if table.notation.start is not None:
            _check_dates(table)
        priorities = Priorities(table) if "weight" in table.columns else None
        if priorities and priorities.default:
            self._defaults["weight"] = priorities.default
        columns = [table.columns[field] for field in JOB_FIELDS if field in table.columns]
        seen = set()
        for row, job in zip(table.rows, names, strict=True):
            if (said := (job, *map(row.at, columns))) in seen:  # Most rows of a job say the same, or nothing.
                continue
            seen.add(said)
            for field, value in _values(table, row, priorities, jobs, quantities):
                if field == "after":  # Each step may name the parts that it uses.
                    self._by_job.setdefault(job, {}).setdefault(field, []).extend(value)
                else:
                    self._stated.state((job, field), value, table, row, field)
                    self._by_job.setdefault(job, {})[field] = value
                self.fields.add(field)

    def of(self, job: str) -> dict[str, Any]:
        return self._by_job.get(job, {})

    def with_defaults(self, job: str) -> dict[str, Any]:
        return self._defaults | self.of(job)


def _values(
    table: Table, row: Row, priorities: Priorities | None, jobs: Collection[str], quantities: bool
) -> Iterator[tuple[str, Any]]:
    if table.has(row, "release"):
        yield "release", max(0, table.moment(row, "release"))
    if table.has(row, "due"):
        yield "due", table.moment(row, "due", signed=True)
    if priorities and table.has(row, "weight"):
        yield "weight", priorities.weight(row)
    if table.cell(row, "family") is not None:
        yield "family", table.text(row, "family")
    if quantities and table.has(row, "quantity"):
        yield "quantity", quantity(table, row)
    if table.has(row, "after"):
        parts = parts_in(table.text(row, "after"), jobs)
        if unknown := [part for part in parts if part not in jobs]:
            cause = f"unknown part {shown(unknown[0])}: no job has that name.{did_you_mean(unknown[0], jobs)}"
            raise table.error(row, "after", cause)
        yield "after", parts


def quantity(table: Table, row: Row) -> float:
    return table.value(row, "quantity", lambda cell: _pieces(cell, table.notation))


def _pieces(cell: Cell, notation: Notation) -> float:
    counted = _WITH_PIECES.fullmatch(words.unaccented(cell)) if isinstance(cell, str) else None
    return notation.number(counted[1] if counted else cell)


def drop_false_parts(table: Table, names: Sequence[str], jobs: Collection[str]) -> None:
    """A column "Predecessor" or "Components" counts only if it names jobs, not steps or materials."""
    if "after" not in table.columns or table.chosen("after"):
        return
    stated = [
        (job, part)
        for row, job in zip(table.rows, names, strict=True)
        if table.has(row, "after")
        for part in parts_in(table.text(row, "after"), jobs)
    ]
    if headers.heading(table.header.at(table.columns["after"])).word in words.SURELY_AFTER:
        return
    # With jobs 1, 2, 3, numbers are as likely to be counts, or the numbers of steps.
    steps = {as_text(table.cell(row, "operation")) for row in table.rows}
    are_counts = "operation" not in table.columns and len(stated) == len(names)
    is_unclear = all(re.fullmatch(r"\d+", part) and (part in steps or are_counts) for _, part in stated)
    known = sum(part in jobs for _, part in stated)
    if is_unclear or 2 * known <= len(stated) or any(job == part for job, part in stated):
        del table.columns["after"]


def _check_dates(table: Table) -> None:
    table.refuse_day_numbers("release")
    table.refuse_day_numbers("due")
    rows = [row for row in table.rows if table.has(row, "due")]
    dates = (table.value(row, "due", table.notation.date) for row in rows)
    if rows and all(date and date.time() == datetime.min.time() for date in dates):
        table.notice(rows[0], "due", "a due date with no time of day means 00:00, the start of that day.")
