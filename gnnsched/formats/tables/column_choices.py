"""What `--column` says about a file's columns, and the record of what each was taken for."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.formats.places import column_flag, listed
from gnnsched.formats.sheets import Cell, Row, Sheet, as_text, column_letters, filled, trimmed
from gnnsched.formats.tables import words
from gnnsched.formats.tables.words import Vocabulary
from gnnsched.shop.source import SourceTable

Columns = Mapping[str, str | Sequence[str] | None]

# Fields that also say how their cells are read.
_KINDS = {"machine_list": "machine", "single_machine": "machine"}
_ANY_NUMBER = ("ignore", "stage", "needs")
_TABLES = (words.LONG, words.MACHINES, words.RESOURCES, words.SETUPS, words.TRANSPORT, words.DOWNTIME)
FIELDS = tuple(
    dict.fromkeys([*words.LONG, "stage", "ignore", *_KINDS, *(field for table in _TABLES for field in table)])
)
_ALSO_CALLED = {
    "name": "operation_name",
    "task": "operation_name",
    "operator": "needs",
    "timeperpiece": "piece_time",
}


class ColumnChoices:
    def __init__(self, columns: Columns | None = None, reverse_priority: bool = False) -> None:
        self.reverse_priority = reverse_priority
        self.dropped: set[str] = set()  # fields for which no column is to be taken
        self.tables: list[SourceTable] = []
        self._chosen: list[tuple[str, str]] = []
        self._by_letter: set[str] = set()
        if not isinstance(columns, Mapping | None):
            raise UsageError(
                f'columns must map fields to headers, as in {{"due": "Needed"}}, not {shown(columns)}.'
            )
        for name, given in (columns or {}).items():
            for header in given if isinstance(given, list | tuple) else [given]:
                if header is None or not str(header).strip():
                    self.dropped.add(_field(name))
                else:
                    self._chosen.append((_field(name), str(header)))
        self._unused = set(self._chosen)

    def check_headers(self, sheets: Iterable[Sheet]) -> None:
        """Refuse a header that the file does not have. Where none has that text, `C` is the third column."""
        if not self._chosen:
            return
        heads = [sheet.rows[:100] for sheet in sheets]
        keys = {_key(cell) for rows in heads for row in rows for cell in row.cells}
        tops = [max(rows[:10], key=lambda row: filled(row.cells)) for rows in heads if rows]
        titles = list(dict.fromkeys(as_text(cell) for row in tops for cell in row.cells if cell is not None))
        letters = set(map(column_letters, range(max((len(row.cells) for row in tops), default=0))))
        for field, header in self._chosen:
            if header in letters and _key(header) not in map(_key, titles):
                self._by_letter.add(header)
            elif _key(header) not in keys:
                hint = did_you_mean(header, titles) or f" The headers are {listed(titles, most=30)}."
                raise UsageError(f"{column_flag(field, header)}: there is no such column.{hint}")

    def columns_for(self, row: Row, field: str) -> list[int]:
        return [
            at
            for name, header in self._chosen
            if _KINDS.get(name, name) == field
            for at in self._under(row, header)
        ]

    def says(self, field: str) -> bool:
        return any(name == field for name, _ in self._chosen)

    def fields_in(self, row: Row, vocabulary: Vocabulary) -> dict[str, int]:
        if not self._chosen:
            return {}
        found = {field: self.columns_for(row, field) for field in vocabulary if field not in _ANY_NUMBER}
        return {field: columns[0] for field, columns in found.items() if columns}

    def claimed(self, row: Row, vocabulary: Vocabulary) -> set[int]:
        """The columns that no known word may take."""
        if not self._chosen:
            return set()
        return {at for field in (*vocabulary, "ignore", "stage") for at in self.columns_for(row, field)}

    def record(self, table: SourceTable, header: Row, meanings: Mapping[int, str]) -> None:
        self.tables.append(table)
        for field, title in list(self._unused):
            wanted = _KINDS.get(field, field)
            if any(field == "ignore" or meanings.get(at) == wanted for at in self._under(header, title)):
                self._unused.discard((field, title))

    def refuse_unused(self, ignored_sheets: Collection[str]) -> None:
        if self.reverse_priority and not any(
            c.meaning == "weight" for table in self.tables for c in table.columns
        ):
            raise UsageError(
                "--reverse-priority needs a column of priorities. Name it with --column weight=HEADER."
            )
        for field, header in self._chosen:
            if (field, header) in self._unused and not (field == "ignore" and ignored_sheets):
                raise UsageError(
                    f"{column_flag(field, header)} does not apply: the table with this column has no use "
                    "for a "
                    f'"{field}". Leave the flag out.'
                )

    def _under(self, row: Row, header: str) -> list[int]:
        if header in self._by_letter:
            return [at for at in range(len(row.cells)) if column_letters(at) == header]
        exact = [at for at, cell in enumerate(row.cells) if as_text(cell) == header]
        key = _key(header)
        return exact or [at for at, cell in enumerate(row.cells) if _key(cell) == key]


def _key(cell: Cell) -> str:
    return " ".join((trimmed(as_text(cell)) or "").casefold().split())


def _field(name: object) -> str:
    text = re.sub(r"[-\s]+", "_", str(name).strip().lower())
    word = text.replace("_", "")
    if text in FIELDS:
        return text
    if field := _ALSO_CALLED.get(word) or next(
        (field for field, known in words.LONG.items() if word in known), None
    ):
        return field
    raise UsageError(
        f"--column FIELD=HEADER: {shown(name)} is no field.{did_you_mean(text, FIELDS)} The fields are "
        f"{', '.join(FIELDS)}."
    )
