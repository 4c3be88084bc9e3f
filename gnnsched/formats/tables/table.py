"""A sheet under its header: values by field, and errors that name the sheet, row and column."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest
from typing import Any, TypeVar

from gnnsched.errors import FormatError, GnnschedError, did_you_mean, shown
from gnnsched.formats.dates import is_date
from gnnsched.formats.notation import Notation, is_day_number, is_quantity, number_readings
from gnnsched.formats.places import column_flag, listed, notice
from gnnsched.formats.sheets import Cell, Row, Sheet, Unreadable, as_text, column_letters, filled
from gnnsched.formats.tables import headers
from gnnsched.formats.tables.headers import heading, says_total
from gnnsched.formats.tables.words import Vocabulary
from gnnsched.shop.source import Column, Content, SourceTable

_NAME_FIELDS = (
    *("job", "operation", "machine", "family", "group", "from", "to", "shifts", "exact"),
    *("product", "after", "name", "operation_name", "resource"),
)
# Many headers only resemble these, so a column is none of them unless it holds numbers.
_NUMBER_FIELDS = ("quantity", "setup", "piece_time", "base_quantity", "rate", "wait")
_OPTIONAL_FIELDS = frozenset(
    ("setup", "base_quantity", "wait", "release", "due", "weight", "family", "after", "pausing")
)
_SAMPLED_CELLS = 200
MOST_SEARCHED_COLUMNS = 100  # where each costs a pass over all rows
NOTHING = frozenset(("-", "--", "–", "—", "n/a", "na", "none", "null"))

Key = TypeVar("Key")
Value = TypeVar("Value")
Field = str | int  # a field of the vocabulary, or a column


def sheet_place(sheet: Sheet) -> str:
    return f"{sheet.file}, " * bool(sheet.file) + f"sheet {shown(sheet.name)}, " * bool(sheet.name)


def says_nothing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in NOTHING)


def content_of(cells: Sequence[Cell]) -> Content:
    if not cells:
        return "nothing"
    if 2 * sum(is_quantity(cell) or isinstance(cell, Unreadable) for cell in cells) >= len(cells):
        return "numbers"
    dates = sum(isinstance(cell, datetime) or (isinstance(cell, str) and is_date(cell)) for cell in cells)
    return "dates" if 2 * dates >= len(cells) else "text"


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
        at = headers.header_index(sheet, vocabulary) if header_at is None else header_at
        self.header = sheet.rows[at] if sheet.rows else Row(1, ())
        # `--column ignore=Time` is about the orders, and must not take the setups' times away.
        needed = () if "job" in vocabulary else required
        named = headers.named_fields(self.header, vocabulary, sheet.choices, needed)
        self.guessed = headers.guessed_fields(self.header, vocabulary, sheet.choices, named)
        self.columns = named | self.guessed
        self._units = [heading(cell).unit for cell in self.header.cells]
        self.rows = [row for row in sheet.rows[at + 1 :] if self._is_data(row)]
        self._take_units_row()
        self._contents = self._sample_contents()
        self._drop_false_friends()
        self._refuse_twins()
        self.require(required, vocabulary)
        self._check_widths()
        self.observe(column for field, column in self.columns.items() if field not in _NAME_FIELDS)

    def observe(self, columns: Iterable[int]) -> None:
        for column in columns:
            self.notation.observe(row.at(column) for row in self.rows)

    def _drop_false_friends(self) -> None:
        for field, column in list(self.columns.items()):
            if self.chosen(field) or (field not in _NUMBER_FIELDS and field not in self.guessed):
                continue
            if field == "quantity" and self.holds(column) == "text":  # perhaps "100 pcs"
                fits = all(as_text(row.at(column))[:1] in "0123456789-" for row in self.rows)
            else:
                fits = self.holds(column) == "numbers" or (
                    self.holds(column) == "dates" and field in ("due", "release")
                )
            if not fits:
                del self.columns[field]

    def _refuse_twins(self) -> None:
        titles = [heading(cell) for cell in self.header.cells]
        for field, column in list(self.columns.items()):
            twins = [at for at in self.other_columns() if titles[at] == titles[column]]
            if not twins or self.chosen(field):
                continue
            if field in ("quantity", "after", "name"):  # They may never be needed.
                del self.columns[field]
                continue
            flag = f", or give {self.flag('ignore', twins[0])}" if self.sheet.choices else ""
            raise self.error(
                self.header, None, f"two columns are called {self.title(column)}. Keep one{flag}."
            )

    def require(self, fields: Sequence[str], vocabulary: Vocabulary, hint: str = "") -> None:
        if not (missing := [field for field in fields if field not in self.columns]):
            return
        spare = [as_text(self.header.cells[at]) for at in self.other_columns() if self.header.at(at)]
        found = listed(as_text(cell) for cell in self.header.cells if cell is not None)
        offers = (
            self.offer(field, "numbers" if field in ("duration", "time", "quantity") else "text")
            for field in missing
        )
        raise self.error(
            self.header,
            None,
            f"there is no column {' or '.join(map(shown, missing))} among {found or 'the headers'}."
            f"{did_you_mean(next(iter(vocabulary[missing[0]].rank)), spare)} "
            f"The table needs: {', '.join(fields)}.{''.join(offers)}{hint}",
        )

    def _is_data(self, row: Row) -> bool:
        first = row.cells[0]
        is_comment = isinstance(first, str) and first.startswith(("# ", "```")) and filled(row.cells) == 1
        return row.cells != self.header.cells and not is_comment

    def _take_units_row(self) -> None:
        """Dashes or a row of units may follow the header. Units come with no name and no number."""
        if not (self.rows and self.columns):
            return
        row = self.rows[0]
        units = [heading(f"({as_text(cell).strip('()[]')})").unit for cell in row.cells]
        is_rule = not any(as_text(cell).strip("-–—=") for cell in row.cells)
        is_nameless = says_nothing(row.at(self.columns.get("job", next(iter(self.columns.values())))))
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

    def drop_totals(self, unless: str = "machine") -> None:
        """A row of totals says so, and names no machine or product."""
        job, named = self.columns.get("job"), self.columns[unless]
        totals = {
            row.number: row
            for row in self.rows
            if row.at(named) is None and (says_total(row.at(0)) or says_total(row.at(job)))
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
        """Those that no field has, and that `--column` does not ignore."""
        used = {*self.columns.values(), *self.chosen("ignore")}
        return [column for column in range(len(self.header.cells)) if column not in used]

    def others_called(self, known: Iterable[str]) -> list[int]:
        others = set(self.other_columns())
        return [column for column in headers.matches(self.header, known) if column in others][
            :MOST_SEARCHED_COLUMNS
        ]

    def chosen(self, field: str) -> list[int]:
        """The columns that `--column` gives the field."""
        return self.sheet.choices.columns_for(self.header, field) if self.sheet.choices else []

    def holds(self, column: int) -> Content:
        """What most cells are. A slip in one is then an error, and does not hide the whole column."""
        return self._contents.get(column, "nothing")

    def _sample_contents(self) -> dict[int, Content]:
        samples: dict[int, list[Cell]] = defaultdict(list)
        for row in self.rows:
            for column, cell in enumerate(row.cells):
                if cell is not None and len(samples[column]) < _SAMPLED_CELLS and not says_nothing(cell):
                    samples[column].append(cell)
        return {column: content_of(cells) for column, cells in samples.items()}

    def flag(self, field: str, column: Field) -> str:
        """The `--column` flag that takes the column for the field."""
        at = self._column(column) or 0
        title = self.header.at(at)
        is_unique = 0 < len(as_text(title)) <= 100 and list(self.header.cells).count(title) == 1
        return column_flag(field, as_text(title) if is_unique else column_letters(at))

    def offer(self, field: str, content: Content | None) -> str:
        """A sentence with the flags that would give the field a column, if any column could be it."""
        spare = [at for at in self.other_columns() if self.holds(at) != "nothing"]
        fitting = [at for at in spare if self.holds(at) == content]
        if not fitting and content != "numbers":  # Names may be numbers too.
            fitting = spare
        if not fitting or self.sheet.choices is None:
            return ""
        fitting.sort(key=lambda at: not did_you_mean(field, [as_text(self.header.at(at))]))
        flags = " or ".join(self.flag(field, at) for at in fitting[:4])
        return f" If another column holds the {field.replace('_', ' ')}, give {flags}."

    def keep_rows_with(self, columns: Collection[int]) -> None:
        self.rows = [row for row in self.rows if any(row.at(column) is not None for column in columns)]

    def report_ignored(self, role: str = "", used: Mapping[int, str] | None = None) -> None:
        """Name the columns that hold something and are not read, and drop rows that hold nothing else."""
        meanings = {column: field for field, column in self.columns.items()} | dict(used or {})
        read = meanings.keys()
        holding = {
            at for row in (self.header, *self.rows) for at, cell in enumerate(row.cells) if cell is not None
        }
        if self.sheet.choices:
            columns = tuple(
                Column(
                    as_text(self.header.at(at)) or column_letters(at), meanings.get(at, ""), self.holds(at)
                )
                for at in sorted(holding | read)
            )
            name = ", ".join(filter(None, (self.sheet.file, self.sheet.name)))
            self.sheet.choices.record(SourceTable(name, role, columns), self.header, meanings)
        if ignored := sorted(holding - read - set(self.chosen("ignore"))):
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
        if (
            self.sheet.choices
            and field in _OPTIONAL_FIELDS
            and field in self.columns
            and "--column" not in cause
        ):
            cause += f" To do without the column, give {self.flag('ignore', field)}."
        return FormatError(f"{self.place(row, field)}: {cause}")

    def notice(self, row: Row, field: Field | None, text: str) -> None:
        notice(f"{self.place(row, field)}: {text}")

    def unit(self, field: Field) -> str | None:
        column = self._column(field)
        return None if column is None else self._units[column]

    def cell(self, row: Row, field: Field) -> Cell:
        cell = row.at(field if isinstance(field, int) else self.columns.get(field))
        if isinstance(cell, Unreadable):
            raise self.error(row, field, cell.cause)
        return cell

    def has(self, row: Row, field: Field) -> bool:
        """Whether a cell for a number or a date is filled."""
        return (field in self.columns or isinstance(field, int)) and not says_nothing(self.cell(row, field))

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

    def span(self, row: Row, field: Field, unit: str | None = None) -> float:
        return self.value(row, field, lambda cell: self.notation.span(cell, unit or self.unit(field)))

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
