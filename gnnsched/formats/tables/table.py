"""A sheet under its header: values by field, and errors that name the sheet, row and column."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import zip_longest
from typing import Any, TypeVar

from gnnsched.errors import FormatError, GnnschedError, did_you_mean, shown
from gnnsched.formats.notation import Notation, is_day_number, is_quantity, number_readings
from gnnsched.formats.places import listed, notice
from gnnsched.formats.sheets import Cell, Row, Sheet, Unreadable, as_text, column_letters, filled
from gnnsched.formats.tables.headers import Vocabulary, fields_in, find_header, heading, says_total

_NAME_FIELDS = ("job", "operation", "machine", "family", "group", "from", "to", "shifts", "exact")
_NOTHING = frozenset(("-", "--", "–", "—", "n/a", "na", "none", "null"))

Key = TypeVar("Key")
Value = TypeVar("Value")
Field = str | int  # a field of the vocabulary, or a column


def sheet_place(sheet: Sheet) -> str:
    return f"sheet {shown(sheet.name)}, " if sheet.name else ""


def says_nothing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in _NOTHING)


class Table:
    def __init__(
        self,
        sheet: Sheet,
        vocabulary: Vocabulary,
        notation: Notation,
        required: Sequence[str],
        header_at: int | None = None,
    ) -> None:
        self.sheet, self.notation = sheet, notation
        at = (find_header(sheet, vocabulary) or 0) if header_at is None else header_at
        self.header = sheet.rows[at] if sheet.rows else Row(1, ())
        self.columns = fields_in(self.header, vocabulary)
        self._units = [heading(cell).unit for cell in self.header.cells]
        self._check_header(vocabulary, required)
        self.rows = [row for row in sheet.rows[at + 1 :] if self._is_data(row)]
        self._take_units_row()
        self._check_widths()
        self.observe(column for field, column in self.columns.items() if field not in _NAME_FIELDS)

    def observe(self, columns: Iterable[int]) -> None:
        for column in columns:
            self.notation.observe(row.at(column) for row in self.rows)

    def _check_header(self, vocabulary: Vocabulary, required: Sequence[str]) -> None:
        words = [heading(cell) for cell in self.header.cells]
        for column in self.columns.values():
            if words.count(words[column]) > 1:
                raise self.error(self.header, None, f"two columns are called {self.title(column)}. Keep one.")
        for field in required:
            if field not in self.columns:
                spare = [as_text(self.header.cells[at]) for at in self.other_columns() if self.header.at(at)]
                found = listed(as_text(cell) for cell in self.header.cells if cell is not None)
                raise self.error(
                    self.header,
                    None,
                    f'there is no column "{field}" among {found or "the headers"}.'
                    f"{did_you_mean(vocabulary[field][0], spare)} The table needs: {', '.join(required)}.",
                )

    def _is_data(self, row: Row) -> bool:
        first = row.cells[0]
        is_comment = isinstance(first, str) and first.startswith("# ") and filled(row.cells) == 1
        return row.cells != self.header.cells and not is_comment

    def _take_units_row(self) -> None:
        """Dashes or a row of units may follow the header. Units come with no name and no number."""
        if not (self.rows and self.columns):
            return
        row = self.rows[0]
        units = [heading(f"({as_text(cell).strip('()[]')})").unit for cell in row.cells]
        is_rule = not any(as_text(cell).strip("-–—=") for cell in row.cells)
        is_nameless = says_nothing(row.at(next(iter(self.columns.values()))))
        if is_rule or (any(units) and is_nameless and not any(map(is_quantity, row.cells))):
            self._units = [below or own for own, below in zip_longest(self._units, units)]
            del self.rows[0]

    def drop_footer(self) -> None:
        """Sentences such as "Printed on 4 January" may stand under the table, after an empty row."""
        at = len(self.rows)
        while at and filled(cells := self.rows[at - 1].cells) == 1 and as_text(cells[0]).count(" ") > 1:
            at -= 1
        if 0 < at < len(self.rows) and (first := self.rows[at]).number > self.rows[at - 1].number + 1:
            self.notice(first, None, f"ignored the text under the table: {shown(first.at(0))}.")
            del self.rows[at:]

    def drop_totals(self) -> None:
        """A row of totals says so, and names no machine."""
        job, machine = self.columns["job"], self.columns["machine"]
        totals = {
            row.number: row
            for row in self.rows
            if row.at(machine) is None and (says_total(row.at(0)) or says_total(row.at(job)))
        }
        if totals:
            more = f", and {len(totals) - 1} more" if len(totals) > 1 else ""
            self.notice(totals[min(totals)], None, f"ignored this row of totals{more}.")
            self.rows = [row for row in self.rows if row.number not in totals]

    def refuse_day_numbers(self, field: str) -> None:
        """Dates that have lost their format look like times, such as 46391.25."""
        start = self.notation.start
        if start is None or self.unit(field):
            return
        numbers = [
            (row, value)
            for row in self.rows
            for value in number_readings(as_text(self.cell(row, field))).values()
            if value
        ]
        if numbers and all(is_day_number(value, start) for _, value in numbers):
            row = numbers[0][0]
            raise self.error(
                row,
                field,
                f"{shown(self.text(row, field))} looks like a spreadsheet's number for a date. Format the "
                f'column as dates or, if it holds times, put their unit in its header: "{field} (minutes)".',
            )

    def _check_widths(self) -> None:
        """In text, a cell too many means that all cells after some delimiter have moved."""
        if not self.sheet.delimiter:
            return
        width = len(self.header.cells)
        for row in self.rows:
            if filled(row.cells[width:]):
                raise self.error(
                    row,
                    None,
                    f"has {len(row.cells)} cells, but the header has {width}. "
                    f"Put quotes around a value with {self.sheet.delimiter!r} in it.",
                )

    def other_columns(self) -> list[int]:
        used = set(self.columns.values())
        return [column for column in range(len(self.header.cells)) if column not in used]

    def keep_rows_with(self, columns: Collection[int]) -> None:
        self.rows = [row for row in self.rows if any(row.at(column) is not None for column in columns)]

    def report_ignored(self, used: Collection[int] = ()) -> None:
        """Name the columns that hold something and are not read, and drop rows that hold nothing else."""
        read = {*self.columns.values(), *used}
        holding = {
            at for row in (self.header, *self.rows) for at, cell in enumerate(row.cells) if cell is not None
        }
        if ignored := sorted(holding - read):
            titles = listed((as_text(self.header.at(at)) or column_letters(at) for at in ignored), most=40)
            self.notice(self.header, None, f"ignored the column{'s' * (len(ignored) > 1)} {titles}.")
        self.keep_rows_with(read)

    def _column(self, field: Field) -> int | None:
        return field if isinstance(field, int) else self.columns.get(field)

    def title(self, column: int) -> str:
        title = as_text(self.header.at(column))
        return shown(title) if title else column_letters(column)

    def place(self, row: Row, field: Field | None) -> str:
        column = None if field is None else self._column(field)
        return f"{sheet_place(self.sheet)}row {row.number}" + (
            "" if column is None else f", column {self.title(column)}"
        )

    def error(self, row: Row, field: Field | None, cause: str) -> FormatError:
        return FormatError(f"{self.place(row, field)}: {cause}")

    def notice(self, row: Row, field: Field | None, text: str) -> None:
        notice(f"{self.place(row, field)}: {text}")

    def unit(self, field: Field) -> str | None:
        column = self._column(field)
        return None if column is None else self._units[column]

    def cell(self, row: Row, field: Field) -> Cell:
        cell = row.at(self._column(field))
        if isinstance(cell, Unreadable):
            raise self.error(row, field, cell.cause)
        return cell

    def has(self, row: Row, field: Field) -> bool:
        """Whether a cell for a number or a date is filled."""
        return not says_nothing(self.cell(row, field))

    def value(self, row: Row, field: Field, parse: Callable[[Cell], Value]) -> Value:
        cell = self.cell(row, field)
        if cell is None:
            raise self.error(row, field, "is empty. Fill it in, or remove the row.")
        try:
            return parse(cell)
        except GnnschedError as error:
            raise self.error(row, field, str(error)) from None

    def text(self, row: Row, field: Field) -> str:
        return self.value(row, field, as_text)

    def number(self, row: Row, field: Field) -> float:
        return self.value(row, field, self.notation.number)

    def span(self, row: Row, field: Field) -> float:
        return self.value(row, field, lambda cell: self.notation.span(cell, self.unit(field)))

    def moment(self, row: Row, field: Field, **bounds: Any) -> float:
        return self.value(row, field, lambda cell: self.notation.moment(cell, self.unit(field), **bounds))


class Agreed(dict[Key, Value]):
    """Values that several rows may state, as long as they agree."""

    def __init__(self, describe: Callable[[Key], str]) -> None:
        super().__init__()
        self._describe = describe
        self._sources: dict[Key, tuple[Sheet, int]] = {}

    def state(self, key: Key, value: Value, table: Table, row: Row, field: Field) -> None:
        if key not in self:
            self[key], self._sources[key] = value, (table.sheet, row.number)
        elif self[key] != value:
            sheet, number = self._sources[key]
            there = f"{'' if sheet is table.sheet else sheet_place(sheet)}row {number}"
            raise table.error(
                row,
                field,
                f"contradicts {there}: {self._describe(key)} is {shown(self[key])} there "
                f"and {shown(value)} here. Keep one.",
            )
