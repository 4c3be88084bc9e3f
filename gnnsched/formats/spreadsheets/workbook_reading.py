"""The sheets of an xlsx workbook, as rows of cells."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import from_excel

from gnnsched.errors import FormatError, GnnschedError
from gnnsched.formats.limits import MAX_SHEET_ROWS, MAX_VALUES, require_at_most
from gnnsched.formats.sheets import Cell, Row, Sheet, Unreadable, trimmed
from gnnsched.formats.spreadsheets.formulas import UNCOMPUTED, mark_false_zeros
from gnnsched.formats.spreadsheets.strict_xml import as_transitional, is_strict
from gnnsched.formats.spreadsheets.workbook_scan import PartScan, scan_parts

# XML cannot hold these characters, so a workbook spells them out. 005F is the underscore itself.
_SPELLED_OUT = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")
# Built into Chinese, Japanese, Korean and Thai spreadsheets, so a workbook gives only their numbers.
_LOCAL_DATE_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))
_LONGEST_LENGTH = 366  # days. Under those formats, less is a length of time, and more a date.

# Its remarks are about styles and extensions, which are not read here.
warnings.filterwarnings(
    "ignore", category=UserWarning, module=r"openpyxl\.(reader|packaging|styles|worksheet\._reader)"
)


def read_sheets(data: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            scans = scan_parts(archive)
            has_chain = "xl/calcChain.xml" in archive.namelist()
            data = as_transitional(archive) if is_strict(archive) else data
        if "[Content_Types].xml" not in scans:
            raise FormatError("is a zip archive, but no xlsx workbook. Save it as xlsx or CSV.")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        # A sheet whose part is missing would be passed over without a word.
        if len(book.sheetnames) < sum(scan.sheets for scan in scans.values()) or not book.worksheets:
            raise FormatError("is not a whole xlsx workbook: a sheet is missing.")
        budget = _Budget()
        doubts_zeros = _doubts_zeros(list(scans.values()), has_chain)
        return [_sheet(page, scans[page._worksheet_path], budget, doubts_zeros) for page in book.worksheets]
    except (GnnschedError, MemoryError):
        raise
    except Exception as error:  # The zip and XML readers raise nearly every kind of error on damaged files.
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise FormatError(f"is not a whole xlsx workbook: it is damaged or cut off ({cause}).") from None


def _doubts_zeros(scans: list[PartScan], has_chain: bool) -> bool:
    """A writer that computes nothing asks for a recalculation, or gives every formula the result 0."""
    only_zeros = (
        not any(scan.computed_columns for scan in scans) and sum(len(scan.zeros) for scan in scans) > 1
    )
    return any(scan.asks_to_recalculate for scan in scans) or (only_zeros and not has_chain)


class _Budget:
    """Counts cells with the gaps between them, since those take time and memory too."""

    cells = 0

    def spend(self, cells: int) -> None:
        self.cells += cells
        require_at_most(self.cells, MAX_VALUES, "cells")


def _sheet(page: Any, scan: PartScan, budget: _Budget, doubts_zeros: bool) -> Sheet:
    page.reset_dimensions()  # The declared size can be too small, or a million rows of nothing.
    rows = list(_rows(page, scan, budget))
    mark_false_zeros(rows, scan.zeros, lambda column: doubts_zeros and column not in scan.computed_columns)
    _fill_merged(rows, scan.merged, budget)
    return Sheet(rows, page.title, hidden=page.sheet_state != "visible")


def _rows(page: Any, scan: PartScan, budget: _Budget) -> Iterator[Row]:
    for number, sources in enumerate(page.iter_rows(), 1):
        require_at_most(number, MAX_SHEET_ROWS, "rows on a sheet")
        budget.spend(len(sources) or 1)
        cells = [_cell(source, scan) for source in sources]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            yield Row(number, cells)


def _cell(source: Any, scan: PartScan) -> Cell:
    value = source.value
    if value is None:
        is_formula = (
            scan.without_result
            and hasattr(source, "row")
            and (source.row, source.column) in scan.without_result
        )
        return UNCOMPUTED if is_formula else None
    if isinstance(value, str):
        if source.data_type == "e":
            return Unreadable(f"holds the spreadsheet error {value[:20]}.")
        text = _SPELLED_OUT.sub(lambda match: chr(int(match[1], 16)), value) if "_x" in value else value
        # A cell that was entered with a leading apostrophe is meant as it stands.
        return text if text.strip() and source.has_style and source.style_array.quotePrefix else trimmed(text)
    if (
        type(value) in (int, float)
        and source.has_style
        and source.style_array.numFmtId in _LOCAL_DATE_FORMATS
    ):
        value = from_excel(value, source.parent.parent.epoch, timedelta=value < _LONGEST_LENGTH)
    if (
        isinstance(value, datetime | time) and value.microsecond == 999_000
    ):  # 14:00, written as 13:59:59.99999
        return _plain(value) + timedelta(milliseconds=1)
    if type(value) is int and source.has_style and re.fullmatch("00+", source.number_format):
        return str(value).zfill(len(source.number_format))
    if isinstance(value, date | time):
        return _plain(value)
    return value if isinstance(value, int | float | timedelta) else None


def _plain(value: date | time) -> datetime | timedelta:
    if isinstance(value, time):
        return datetime.combine(date.min, value.replace(tzinfo=None)) - datetime.min
    return value.replace(tzinfo=None) if isinstance(value, datetime) else datetime.combine(value, time())


def _fill_merged(rows: list[Row], ranges: list[str], budget: _Budget) -> None:
    """A cell that is merged over several rows, as a job's name often is, holds for each of them."""
    numbers = [row.number for row in rows]
    for left, top, _, bottom in map(range_boundaries, ranges):
        first, last = bisect_left(numbers, top), bisect_right(numbers, bottom)
        if last - first > 1 and numbers[first] == top and (value := rows[first].at(left - 1)) is not None:
            budget.spend((last - first) * left)
            rows[first + 1 : last] = [row.with_cell(left - 1, value) for row in rows[first + 1 : last]]
