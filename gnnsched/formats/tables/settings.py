"""A sheet of names and values: the shop sheet of an order workbook, and the summary of a plan."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TypeVar

from gnnsched.errors import FormatError, did_you_mean, shown
from gnnsched.formats.notation import UNIT_WORDS, Notation
from gnnsched.formats.sheets import Cell, Row, Sheet, as_text, date_cell, filled
from gnnsched.formats.tables.headers import heading
from gnnsched.formats.tables.table import Table
from gnnsched.shop.clock import UNIT_SECONDS, Clock
from gnnsched.shop.values import check_format

HEADER = ("item", "value")
_FLAGS = dict.fromkeys(
    ("true", "yes", "y", "1", "x", "wahr", "ja", "oui", "sí", "si", "sim"), True
) | dict.fromkeys(("false", "no", "n", "0", "falsch", "nein", "non", "não"), False)

Value = TypeVar("Value")


class Settings:
    def __init__(self, sheet: Sheet | None, notation: Notation, newest_format: int) -> None:
        sheet = sheet or Sheet([])
        self._table = Table(sheet._replace(rows=[Row(0, HEADER), *sheet.rows]), {}, notation, (), 0)
        self._rows: dict[str, list[Row]] = {}
        for row in self._table.rows:
            word = heading(row.at(0)).word
            if filled(row.cells) > 1 and word not in ("item", "setting", "key", "option", "parameter"):
                self._rows.setdefault(word, []).append(row)
        # The version comes first: a newer file's new settings are no spelling mistakes.
        version = self.get("format", notation.number)
        check_format({} if version is None else {"format": version}, "the workbook", newest_format)

    def refuse_others(self, known: Sequence[str]) -> None:
        for word, (row, *_) in self._rows.items():
            if word not in known:
                hint = did_you_mean(word, known) or f" Known: {', '.join(known)}."
                raise self._table.error(row, 0, f"unknown setting {shown(as_text(row.at(0)))}.{hint}")

    def get(self, name: str, parse: Callable[[Cell], Value]) -> Value | None:
        rows = self._rows.get(name, [])
        if len(rows) > 1:
            raise self._table.error(rows[1], 0, f'"{name}" is already given in row {rows[0].number}.')
        return self._table.value(rows[0], 1, parse) if rows and rows[0].at(1) is not None else None

    def flag(self, name: str) -> bool:
        return bool(self.get(name, parse_flag))

    def set_clock(self) -> None:
        """Fill in the start and the unit that no option gave."""
        notation = self._table.notation
        notation.start = notation.start or self.get("start", self._date)
        notation.unit = notation.unit or self.get("unit", _unit)

    def _date(self, cell: Cell) -> datetime:
        if date := self._table.notation.date(cell):
            return date
        raise FormatError(f'{shown(as_text(cell))} is not a date such as "2027-01-04 06:00".')


def parse_flag(cell: Cell) -> bool:
    if (word := as_text(cell).lower()) not in _FLAGS:
        raise FormatError(f"must be yes or no, not {shown(as_text(cell))}.")
    return _FLAGS[word]


def _unit(cell: Cell) -> str:
    if (word := as_text(cell).lower()) not in UNIT_WORDS:
        raise FormatError(f"must be one of {', '.join(UNIT_SECONDS)}, not {shown(as_text(cell))}.")
    return UNIT_WORDS[word]


def clock_rows(clock: Clock | None) -> list[tuple[Cell, Cell]]:
    start: Cell = None
    if clock:
        start = clock.start if date_cell(clock, 0) == clock.start else clock.start.isoformat(" ")
    return [("start", start), ("unit", clock.unit if clock else None)]
