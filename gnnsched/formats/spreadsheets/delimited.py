"""CSV and TSV text, in and out."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from itertools import islice
from pathlib import Path

from gnnsched.errors import FormatError, shown
from gnnsched.formats.limits import MAX_COLUMNS, MAX_VALUES, require_at_most, require_shop_size
from gnnsched.formats.notation import EITHER_MARK
from gnnsched.formats.sheets import Cell, Listing, Row, Sheet, filled, needs_protection, trimmed

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'="(\d+)"')  # How exports keep a spreadsheet from making 7 of 007.
_HEAD_CHARACTERS, _HEAD_ROWS = 2**18, 100


def head(text: str, score: Callable[[Sheet], tuple[int, int]]) -> Sheet:
    """The first rows, split by the delimiter that the file declares, or else by the one that scores best."""
    declared = _DECLARED.match(text)
    heads = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        rows: list[Row] = []
        with suppress(FormatError):
            rows.extend(islice(_rows(text[:_HEAD_CHARACTERS], delimiter, strict=False), _HEAD_ROWS))
        heads.append(Sheet(rows, delimiter=delimiter))
    return max(heads, key=lambda sheet: (score(sheet), sum(len(row.cells) for row in sheet.rows)))


def read_sheet(text: str, delimiter: str, key: Sequence[int]) -> Sheet:
    """The `key` columns tell operations apart, so that far too many are refused before all are read."""
    require_at_most(text.count(delimiter), MAX_VALUES, "cells")
    rows, operations = [], set()
    for row in _rows(text, delimiter, strict=True):
        rows.append(row)
        operations.add(tuple(map(row.at, key)) or row.number)
        require_shop_size(len(operations) / 2)  # Up to half may be titles and totals.
    widths = {len(row.cells) for row in rows[-20:-1]}
    if len(rows) > 2 and len(widths) == 1 and len(rows[-1].cells) < min(widths) and text[-1] not in "\r\n":
        raise FormatError(
            f"row {rows[-1].number}: stops after {len(rows[-1].cells)} of {min(widths)} cells. "
            "Is the file cut off? If it is whole, end this row with a line break."
        )
    return Sheet(rows, delimiter=delimiter)


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    declared = _DECLARED.match(text)
    lines = io.StringIO(text[declared.end() :] if declared else text, newline="")
    number = 1 if declared else 0
    cell = lru_cache(2**12)(_cell)  # Equal cells share their memory.
    try:
        for texts in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict):
            number += 1
            require_at_most(len(texts), MAX_COLUMNS, "columns")
            if any(texts) and filled(cells := list(map(cell, texts))):
                yield Row(number, cells)
    except csv.Error as error:
        raise FormatError(f"row {number + 1}: a quote is misplaced or never closed ({error}).") from None


def _cell(text: str) -> str | None:
    if kept := _KEPT_AS_TEXT.fullmatch(text):
        return kept[1]
    return text[1:] if text.startswith("'") and needs_protection(text[1:]) else trimmed(text)


def write_sheet(listing: Listing, path: Path, delimiter: str) -> None:
    lines = io.StringIO(newline="")
    writer = csv.writer(lines, delimiter=delimiter)
    writer.writerow(listing.header)
    writer.writerows(_texts(row, delimiter) for row in listing.rows)
    text = lines.getvalue()
    # Excel needs the byte-order mark to show accents. Plain text is better off without it.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _texts(row: Sequence[Cell], delimiter: str) -> Iterator[str]:
    for cell in row:
        if isinstance(cell, str):
            if "\0" in cell or "\x1a" in cell or len(cell) >= csv.field_size_limit():
                raise FormatError(f"a text table cannot hold the name {shown(cell)}. Write .json instead.")
            yield "'" + cell if needs_protection(cell) else cell
        elif isinstance(cell, datetime):
            yield cell.isoformat(" ", "seconds" if cell.second else "minutes")
        elif cell is None:
            yield ""
        else:
            # Between tabs, 1.234 could be a thousand and more, but 1.2340 cannot.
            yield f"{cell}0" if delimiter != "," and EITHER_MARK.fullmatch(str(cell)) else str(cell)
