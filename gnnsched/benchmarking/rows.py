"""One row per run, and the CSV file that keeps the rows as they finish."""

import csv
import io
import json
import os
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

from gnnsched.errors import FormatError, UsageError
from gnnsched.files import PathLike, atomic_path, ensure_writable
from gnnsched.formats.sheets import needs_protection
from gnnsched.shop.values import plain

SOLVED, REFUSED, NO_SCHEDULE = "solved", "refused", "no schedule"


@dataclass(frozen=True)
class Row:
    """One method's run on one shop. For a front, each objective is the least on it."""

    instance: str
    size: str
    method: str
    seed: int
    status: str = SOLVED
    cost: float | None = None  # the weighted objective
    best_known: float | None = None
    gap: float | None = None  # in % of best_known
    seconds: float | None = None
    makespan: float | None = None
    tardiness: float | None = None
    flow_time: float | None = None
    energy: float | None = None
    lower_bound: float | None = None
    optimal: bool = False
    note: str = ""
    settings: str = ""  # the objective and the budget
    shop: str = ""  # a digest of its data
    checkpoint: str = ""  # a digest of the weights that the method ran
    front: tuple[tuple[float, ...], ...] = ()
    late_jobs: float | None = None
    setup_time: float | None = None

    @property
    def run(self) -> tuple[str, str, str, str, int, str]:
        """Equal for two rows of which one can stand for the other."""
        return self.instance, self.shop, self.method, self.checkpoint, self.seed, self.settings


_COLUMNS = [field.name for field in fields(Row)]
_FIRST_COLUMNS = _COLUMNS[: _COLUMNS.index("front") + 1]  # of files from before shop format 2


class RowFile:
    """Nothing is written until the first run has finished. Rows of other runs stay when it resumes."""

    def __init__(self, path: PathLike, resume: bool, inputs: Iterable[PathLike]) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() != ".csv":
            raise UsageError(f"{path}: bench saves its rows as CSV. Give a name that ends in .csv.")
        ensure_writable(path, inputs)
        self.earlier = self._read() if resume and self.path.exists() else []
        self._is_begun = False

    def add(self, row: Row) -> None:
        if not self._is_begun:
            with atomic_path(self.path) as draft:
                draft.write_bytes(_encoded([_COLUMNS, *map(_cells, [*self.earlier, row])]))
            self._is_begun = True
            return
        try:
            with self.path.open("ab") as file:
                file.write(_encoded([_cells(row)]))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise FormatError(f"{self.path}: cannot be written: {error.strerror or error}.") from None

    def _read(self) -> list[Row]:
        try:
            data = self.path.read_bytes()
            # A killed run may have left half a row.
            whole = data[: data.rfind(b"\n") + 1] or data
            lines = list(csv.reader(io.StringIO(whole.decode("utf-8-sig"), newline="")))
            if not lines or lines[0] in (_COLUMNS, _FIRST_COLUMNS):
                padding = [""] * (len(_COLUMNS) - len(lines[0])) if lines else []
                return [_row(cells + padding) for cells in lines[1:] if cells]
        except (OSError, ValueError, TypeError, csv.Error):
            pass
        raise FormatError(f"{self.path}: does not hold rows as bench saves them. Choose another --output.")


def _encoded(lines: Iterable[list[str]]) -> bytes:
    text = io.StringIO(newline="")
    csv.writer(text).writerows(lines)
    return text.getvalue().encode(errors="replace")


def _cells(row: Row) -> list[str]:
    def cell(value: Any) -> str:
        if isinstance(value, str):
            return "'" + value if needs_protection(value) else value
        return "" if value is None or value == () else json.dumps(value, separators=(",", ":"))

    return [cell(value) for value in astuple(row)]


def _row(cells: list[str]) -> Row:
    values: dict[str, Any] = {}
    for field, cell in zip(fields(Row), cells, strict=True):
        if field.type is str:
            values[field.name] = cell[1:] if cell.startswith("'") and needs_protection(cell[1:]) else cell
        elif field.name == "front":
            values["front"] = tuple(tuple(map(plain, point)) for point in json.loads(cell or "[]"))
        elif field.type is bool:
            values[field.name] = cell.lower() == "true"
        else:
            values[field.name] = plain(float(cell)) if cell else None
    return Row(**values)
