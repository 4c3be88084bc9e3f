"""A suite's best_known.csv: its best known values, and the problem that they are for."""

import csv
import io
import math
from pathlib import Path
from typing import NamedTuple

from gnnsched.errors import FormatError, did_you_mean, shown
from gnnsched.formats.places import in_file
from gnnsched.formats.text_encoding import decode, read_bytes
from gnnsched.shop.objectives import OBJECTIVES

BEST_KNOWN = "best_known.csv"
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Record(NamedTuple):
    value: float | None = None
    objective: str = "makespan"
    blocking: bool | None = None  # None leaves it to the shop's file
    name: str = ""
    file: str = ""  # from the table's folder


# Public suites whose tables do not say what they measure, by the name of their folder.
_PUBLIC_SUITES = {
    "job-twt": Record(objective="tardiness"),
    "job-twt-large": Record(objective="tardiness"),
    "flow-tardiness": Record(objective="tardiness"),
    "flow-flowtime": Record(objective="flow_time"),
    "flow-blocking": Record(blocking=True),
}


class Records:
    """The rows of a folder's table, if it has one."""

    def __init__(self, folder: Path) -> None:
        self.path, self.rows = folder / BEST_KNOWN, list[Record]()
        self._usual = _PUBLIC_SUITES.get(folder.resolve().name, Record())
        if self.path.is_file():
            with in_file(self.path):
                self.rows = [self._record(row, number) for number, row in enumerate(self._table(), 2)]
        known = sorted(self.rows, key=lambda row: row.value is not None)
        self._by_key = {key: row for row in known for key in (row.name, Path(row.file).name) if key}

    def find(self, *keys: str) -> Record:
        """The row of the first name or file name that has one."""
        return next((self._by_key[key] for key in keys if key in self._by_key), self._usual)

    def _table(self) -> list[dict[str, str]]:
        table = csv.DictReader(io.StringIO(decode(read_bytes(self.path)), newline=""), skipinitialspace=True)
        try:
            columns, rows = set(table.fieldnames or ()), list(table)
        except csv.Error as error:
            raise FormatError(f"is no CSV table: {error}.") from None
        if "best_known" not in columns or not columns & {"file", "name"}:
            raise FormatError('needs the columns "file" (or "name") and "best_known", with commas between.')
        return rows

    def _record(self, row: dict[str, str], number: int) -> Record:
        value, objective, blocking, name, file = (
            (row.get(key) or "").strip() for key in ("best_known", "objective", "blocking", "name", "file")
        )
        objective = objective or self._usual.objective
        if objective not in OBJECTIVES:
            hint = did_you_mean(objective, OBJECTIVES)
            raise FormatError(
                f"row {number}: objective {shown(objective)} is not one of {', '.join(OBJECTIVES)}.{hint}"
            )
        if blocking and blocking.lower() not in _FLAGS:
            raise FormatError(f"row {number}: blocking must be true or false, not {shown(blocking)}.")
        blocks = _FLAGS.get(blocking.lower(), self._usual.blocking)
        return Record(_value(value, objective, number) if value else None, objective, blocks, name, file)


def _value(text: str, objective: str, row: int) -> float | None:
    """There is no gap to a value of 0."""
    try:
        if 0 < float(text) < math.inf or (float(text) == 0 and objective != "makespan"):
            return float(text) or None
    except ValueError:
        pass
    raise FormatError(f"row {row}: best_known must be a number above 0, not {shown(text)}.")
