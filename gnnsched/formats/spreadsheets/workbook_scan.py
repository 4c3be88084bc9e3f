"""A quick pass over a workbook's XML. It enforces the limits, and finds what a streaming reader misses."""

import zipfile
from contextlib import suppress
from xml.parsers import expat

from openpyxl.utils.cell import coordinate_to_tuple

from gnnsched.errors import FormatError
from gnnsched.formats.limits import (
    MAX_COLUMNS,
    MAX_DEPTH,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    MAX_VALUES,
    require_at_most,
)
from gnnsched.formats.spreadsheets.formulas import Position

_CHUNK_BYTES = 2**22
_MAX_PARTS = 2_000
_MAX_LOADED_ELEMENTS = 500_000  # of parts that are held in memory whole, such as the styles
_ENTRIES = ("row", "si")  # Rows and shared strings are read one at a time.
_UNREAD_PARTS = ("xl/calcChain", "xl/pivotCache/", "xl/externalLinks/", "xl/media/")


class PartScan:
    def __init__(self, loaded: int) -> None:
        self.merged: list[str] = []
        self.without_result: set[Position] = set()  # formulas
        self.zeros: dict[Position, str] = {}  # the formulas whose result is 0
        self.computed_columns: set[int] = set()  # those with another result
        self.asks_to_recalculate = False
        self.sheets = 0  # how many this part announces
        self.loaded = loaded
        self._entries = self._depth = self._entry_depth = self._in_entry = 0
        self._cell: dict[str, str] = {}
        # A row or a cell may leave out its place, which then follows that of the one before.
        self._row, self._last_named, self._unnamed = 0, "", 0
        self._texts: dict[str, list[str]] = {}  # of the current cell, if it has a formula
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    def scan(self, archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
        # Some parts are no XML, and damage to a part that matters stops its reader too.
        with suppress(expat.ExpatError), archive.open(part) as file:
            while chunk := file.read(_CHUNK_BYTES):
                self._parser.Parse(chunk)

    def _refuse_doctype(self, *_: object) -> None:
        raise FormatError("holds XML with a document type, which no spreadsheet writes.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise FormatError(f"is nested too deeply: the limit is {MAX_DEPTH} levels.")
        if self._entry_depth:
            self._in_row(name, attributes)
        elif name in _ENTRIES:
            self._entry_depth, self._in_entry = self._depth, 0
            self._entries += 1
            self._row = int(float(attributes["r"])) if "r" in attributes else self._row + 1
            self._last_named, self._unnamed = "", 0
            require_at_most(self._entries, MAX_ROWS, "rows or texts")
        else:
            self.loaded += 1
            require_at_most(self.loaded, _MAX_LOADED_ELEMENTS, "styles and other settings")
            self.sheets += name == "sheet" and "sheetId" in attributes and "name" in attributes
            self.asks_to_recalculate |= attributes.get("fullCalcOnLoad") in ("1", "true")
            if name == "mergeCell":
                self.merged.append(attributes.get("ref", ""))

    def _in_row(self, name: str, attributes: dict[str, str]) -> None:
        self._in_entry += 1
        if self._in_entry > 4 * MAX_COLUMNS:
            require_at_most(self._in_entry, MAX_COLUMNS, "columns")
        if name == "c":
            self._cell = attributes
            if "r" in attributes:
                self._last_named, self._unnamed = attributes["r"], 0
            else:
                self._unnamed += 1
        elif name == "f" or (name == "v" and self._texts):
            self._parser.CharacterDataHandler = self._texts.setdefault(name, []).append

    def _end_formula(self) -> None:
        column = (coordinate_to_tuple(self._last_named)[1] if self._last_named else 0) + self._unnamed
        result = "".join(self._texts.get("v", ())).strip()
        if result in ("0", "0.0"):
            self.zeros[self._row, column] = "".join(self._texts["f"])[:500]
        elif result:
            self.computed_columns.add(column)
        elif "v" not in self._texts or self._cell.get("t") != "str":  # A formula for text may well give "".
            self.without_result.add((self._row, column))
        self._texts = {}

    def _end(self, tag: str) -> None:
        if self._texts:
            self._parser.CharacterDataHandler = None
            if self._depth == self._entry_depth + 1:
                self._end_formula()
        if self._depth == self._entry_depth:
            self._entry_depth = 0
        self._depth -= 1


def check_size(archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    require_at_most(len(parts), _MAX_PARTS, "parts")
    # A part that declares less than it holds is cut there by the zip reader, and then fails its checksum.
    require_at_most(sum(part.file_size for part in parts), MAX_UNPACKED_BYTES, "bytes when unpacked")
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise FormatError("is packed in a way that no spreadsheet writes. Save it again as xlsx.")


def _count_tags(archive: zipfile.ZipFile) -> None:
    """Counting bytes refuses in a second what parsing would refuse in a minute."""
    cells = rows = 0
    for part in archive.infolist():
        with archive.open(part) as file:
            while chunk := file.read(_CHUNK_BYTES):
                cells += sum(map(chunk.count, (b"<c ", b"<c>", b"<c/")))
                rows += sum(map(chunk.count, (b"<row ", b"<row>", b"<row/", b"<si>")))
                require_at_most(cells, MAX_VALUES, "cells")
                require_at_most(rows, MAX_ROWS, "rows or texts")


def scan_parts(archive: zipfile.ZipFile) -> dict[str, PartScan]:
    check_size(archive)
    _count_tags(archive)
    scans, loaded = {}, 0
    for part in archive.infolist():
        if part.filename.startswith(_UNREAD_PARTS):
            continue
        scan = scans[part.filename] = PartScan(loaded)
        scan.scan(archive, part)
        loaded = scan.loaded
    return scans
