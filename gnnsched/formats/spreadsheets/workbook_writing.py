"""Writing xlsx workbooks in which text stays text and numbers keep every digit."""

import re
import zipfile
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties

from gnnsched.errors import FormatError, shown
from gnnsched.formats.limits import MAX_SHEET_ROWS, MAX_VALUES, require_at_most
from gnnsched.formats.sheets import Cell, Listing, as_text, column_letters, needs_protection
from gnnsched.formats.spreadsheets.workbook_scan import check_size

_TO_SPELL_OUT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_LONGEST_TEXT = 32_767
_MOST_PAGE_BREAKS = 1_023


def write_workbook(listings: Iterable[Listing], path: Path) -> None:
    # All is checked before the first sheet is begun, as a begun sheet holds a temporary file open.
    sheets = [(listing, list(listing.rows)) for listing in listings]
    for _, rows in sheets:
        require_at_most(len(rows) + 1, MAX_SHEET_ROWS, "rows on a sheet")
        for text in {cell for row in rows for cell in row if isinstance(cell, str)}:
            if len(_spelled_out(text)) > _LONGEST_TEXT:
                raise FormatError(f"a cell cannot hold the long name {shown(text)}. Write .json instead.")
    require_at_most(
        sum(len(listing.header) * (len(rows) + 1) for listing, rows in sheets), MAX_VALUES, "cells"
    )
    book = Workbook(write_only=True)
    book.properties.creator = "gnnsched"
    for listing, rows in sheets:
        page = book.create_sheet(listing.name)
        _lay_out(page, listing, rows)
        page.append([_header_cell(page, title) for title in listing.header])
        for row in rows:
            page.append([_cell(page, value) for value in row])
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        check_size(archive)


def _lay_out(page: Any, listing: Listing, rows: Sequence[Sequence[Cell]]) -> None:
    for at, title in enumerate(listing.header):
        longest = max((_width(row[at]) for row in rows[:2000]), default=0)
        column = page.column_dimensions[column_letters(at)]
        column.width = min(50, max(len(title) + 4, longest + 2, 10))
        column.hidden = title in listing.hidden_columns
    page.freeze_panes = "A2"
    page.print_title_rows = "1:1"
    page.print_options.gridLines = True
    page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    page.page_setup.fitToHeight = 0
    if listing.page_per:
        # Hidden columns are inside the filter, so that sorting keeps them with their rows.
        page.auto_filter.ref = f"A1:{column_letters(len(listing.header) - 1)}{len(rows) + 1}"
        at = listing.header.index(listing.page_per)
        changes = [number + 1 for number in range(1, len(rows)) if rows[number][at] != rows[number - 1][at]]
        page.row_breaks.brk = [Break(id=number) for number in changes[:_MOST_PAGE_BREAKS]]


def _width(value: Cell) -> int:
    return 19 if isinstance(value, datetime) else len(as_text(value))


def _header_cell(page: Any, title: str) -> Any:
    cell = WriteOnlyCell(page, title)
    cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE5F0")
    return cell


def _spelled_out(text: str) -> str:
    return _TO_SPELL_OUT.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _cell(page: Any, value: Cell) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(page, _spelled_out(value))
        cell.data_type = "s"
        if needs_protection(value) or value[:1].isdigit():
            cell.quotePrefix = True  # Keeps it text when someone edits the cell.
    elif isinstance(value, datetime):
        cell = WriteOnlyCell(page, value)
        cell.number_format = "yyyy-mm-dd hh:mm:ss" if value.second else "yyyy-mm-dd hh:mm"
    elif isinstance(value, float):
        cell = WriteOnlyCell(page, repr(float(value)))  # Given a float, openpyxl drops the 17th digit.
        cell.data_type = "n"
    else:
        return value
    return cell
