"""Rows of cells: what a CSV file and a workbook's sheet have in common."""

import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple

from gnnsched.errors import ShopError
from gnnsched.shop.clock import Clock

if TYPE_CHECKING:
    from gnnsched.formats.tables.column_choices import ColumnChoices

_FORMULA_SIGNS = ("=", "+", "-", "@")


class Unreadable(NamedTuple):
    """A cell with no usable value. It is an error only in a column that is read."""

    cause: str


Cell = str | float | bool | datetime | timedelta | Unreadable | None


class Row(NamedTuple):
    number: int  # from 1, as a spreadsheet shows it
    cells: Sequence[Cell]

    def at(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else None

    def with_cell(self, column: int, cell: Cell) -> "Row":
        gap = [None] * (column - len(self.cells))
        return Row(self.number, [*self.cells[:column], *gap, cell, *self.cells[column + 1 :]])


class Sheet(NamedTuple):
    """A sheet as read: text is trimmed, empty cells are None, and empty rows are left out."""

    rows: Sequence[Row]
    name: str = ""  # of a workbook's sheet
    delimiter: str = ""  # of a text file
    hidden: bool = False
    file: str = ""  # if it is not the file that is being read
    choices: "ColumnChoices | None" = None  # A plan's sheets have none.


class Listing(NamedTuple):
    """A sheet to write."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    hidden_columns: Sequence[str] = ()
    page_per: str | None = None  # A printed page ends where this column changes.


def needs_protection(text: str) -> bool:
    """Whether a spreadsheet would run this text as a formula, or `trimmed` would change it."""
    return text.lstrip("'").startswith(_FORMULA_SIGNS) or text != (trimmed(text) or "")


def trimmed(text: str) -> str | None:
    """Without what cannot be seen, so that names which look the same are the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip().strip("\u200b\ufeff")
    return text.strip() or None


def filled(cells: Sequence[Cell]) -> int:
    return len(cells) - cells.count(None)


def as_text(cell: Cell) -> str:
    """What the cell shows, for cells that a spreadsheet took for a number or a date."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def date_cell(clock: Clock | None, time: float) -> datetime | None:
    """The time as a date, to the second, if there is a clock and a spreadsheet can hold that date."""
    try:
        date = clock.moment(time) if clock else None
    except ShopError:
        return None
    if date is None or not 1900 < date.year < 9999:
        return None
    return (date + timedelta(seconds=0.5)).replace(microsecond=0)
