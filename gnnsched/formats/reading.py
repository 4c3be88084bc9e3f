"""Reading shops and plans. The content decides the format, not the file's name."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from gnnsched.errors import FormatError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.formats import json_text, matrices
from gnnsched.formats.benchmark_text.blocks import has_numbers
from gnnsched.formats.benchmark_text.layouts import LAYOUTS
from gnnsched.formats.instances import choose, find_instances, read_instance
from gnnsched.formats.json_shop import read_json_shop
from gnnsched.formats.lookalikes import report_lookalikes
from gnnsched.formats.notation import Notation, require_choice
from gnnsched.formats.places import in_file
from gnnsched.formats.sheets import Sheet, filled
from gnnsched.formats.shifts import Shifts, parse_shifts, with_shifts
from gnnsched.formats.spreadsheets import delimited
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.column_choices import ColumnChoices, Columns
from gnnsched.formats.tables.plan_reading import read_schedule
from gnnsched.formats.tables.sheet_roles import layout_of
from gnnsched.formats.tables.shop_reading import read_shop
from gnnsched.formats.text_encoding import decode, read_bytes
from gnnsched.formats.times import parse_start
from gnnsched.generators.taillard import taillard
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import store
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.source import Source

_TABLES = ("long", "wide")
FORMATS = ("json", *_TABLES, *LAYOUTS)
_NO_SHOP = re.compile(
    r"\.|~\$|(readme|licen[cs]e|copying|changelog|notes|makefile|best_known|seeds)(\.|$)"
    r"|.*\.(md|rst|html|pdf|docx|png|jpe?g|svg|py|ipynb|sh|ya?ml|toml|ini|db|log|bak|zip|safetensors|ckpt)$",
    re.IGNORECASE,
)


@dataclass
class _Request:
    """The options of `read`."""

    format: str | None = None
    instance: str | int | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    start: str | datetime | None = None
    unit: str | None = None
    shifts: str | Sequence[str] | None = None
    permutation: bool | None = None
    blocking: bool | None = None
    pausing: bool | None = None
    columns: Columns | None = None
    routings: PathLike | None = None
    reverse_priority: bool = False
    needs_jobs: bool = True

    def __post_init__(self) -> None:
        require_choice(self.format, "format", FORMATS)
        self.notation = Notation(self.decimal, self.dates, unit=self.unit)
        self.notation.start = None if self.start is None else parse_start(self.start, self.notation)
        self.choices = ColumnChoices(self.columns, self.reverse_priority)
        # These mean nothing to a file that is no table.
        self.table_flags = {
            "sheet": self.sheet,
            "column": self.columns or None,
            "routings": self.routings,
            "reverse-priority": self.reverse_priority or None,
        }


def read(
    path: PathLike | Sequence[Sequence[tuple[int | str, float]]],
    *,
    format: str | None = None,
    instance: str | int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    start: str | datetime | None = None,
    unit: str | None = None,
    shifts: str | Sequence[str] | None = None,
    permutation: bool | None = None,
    blocking: bool | None = None,
    pausing: bool | None = None,
    columns: Columns | None = None,
    routings: PathLike | None = None,
    reverse_priority: bool = False,
) -> Shop:
    """Read a shop from JSON, CSV, TSV, xlsx, benchmark text or .npy, or generate `taillard:N`.

    In place of a path, it takes a list of `(machine, duration)` pairs for each job.
    `columns` maps fields to headers, and `routings` is a file with the steps of the orders' products.
    `format`, `instance`, `sheet`, `encoding`, `decimal`, `dates` and `reverse_priority` settle what a file
    leaves open. `start`, `unit` and `shifts` put the shop on the calendar. They, `pausing`, `permutation`
    and `blocking` take the place of what the file says. See docs/shop-files.md.
    """
    options = dict(locals())
    return _read(options.pop("path"), _Request(**options))


def read_floor(path: PathLike, **options: Any) -> Shop:
    """As `read`, for a running shop, whose file may have machines and no jobs yet."""
    return _read(path, _Request(**options, needs_jobs=False))


def _read(path: Any, request: _Request) -> Shop:
    shifts = [request.shifts] if isinstance(request.shifts, str) else request.shifts
    week = parse_shifts("; ".join(shifts)) if request.shifts and shifts else None
    with in_file("the list of jobs" if isinstance(path, list | tuple) else _checked(path)):
        shop, own_shifts, source = _shop_in(path, request)
        if request.needs_jobs and not shop.jobs:
            raise FormatError("the shop has no jobs.")
        report_lookalikes(shop)
        rules = {rule: getattr(request, rule) for rule in ("permutation", "blocking", "pausing")}
        given = {"clock": request.notation.clock(), **rules}
        if changes := {field: value for field, value in given.items() if value is not None}:
            shop = replace(shop, **changes)
        own_shifts = own_shifts._replace(everywhere=week or own_shifts.everywhere)
        shop = with_shifts(shop, own_shifts, is_running=not request.needs_jobs)
    store(shop, source=source)
    return shop


def read_plan(
    path: PathLike,
    shop: Shop | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Schedule:
    """Read a plan from JSON, CSV, TSV or xlsx. It may break any rule: `check` tells.

    A table takes from `shop` the clock for its dates, and the durations for ends that were left empty.
    """
    notation = Notation(decimal, dates)
    with in_file(_checked(path)):
        content = _content(read_bytes(path), encoding)
        if not isinstance(content, str):
            return read_schedule(content, notation, shop)
        if _is_json(content, path):
            return Schedule.from_dict(json_text.parse(content))
        head = delimited.head(content, lambda sheet: headers.best_score(sheet, words.PLAN))
        return read_schedule(_text_table(content, head, notation), notation, shop)


def shop_files(folder: Path) -> list[Path]:
    """The folder's shop files, with mk2 before mk10.

    They are told by their names, so that a damaged shop is reported when it is read, and not passed over.
    """
    with in_file(folder):
        try:
            files = [path for path in folder.iterdir() if path.is_file() and not _NO_SHOP.match(path.name)]
        except OSError as error:
            raise FormatError(f"cannot be read: {error.strerror}.") from None
        if not files:
            raise FormatError("holds no shop file.")
    return sorted(files, key=lambda path: (re.sub(r"\d+", lambda run: run[0].zfill(20), path.name), path))


def _checked(path: PathLike) -> PathLike:
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"expected the path of a file, not {shown(path)}.")
    return path


def _taillard(number: str) -> Shop:
    if not (number.isdecimal() and len(number) < 10):
        raise UsageError("expected a number after the colon, as in taillard:20.")
    return taillard(int(number))


def _content(data: bytes, encoding: str | None) -> str | list[Sheet]:
    """A file's text, or a workbook's sheets."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FormatError("is an old xls workbook, or has a password. Save it as plain xlsx or as CSV.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from gnnsched.formats.spreadsheets.workbook_reading import read_sheets

        return read_sheets(data)
    return decode(data, encoding)


def _shop_in(path: Any, request: _Request) -> tuple[Shop, Shifts, Source]:
    format, instance, table_flags = request.format, request.instance, request.table_flags
    if isinstance(path, list | tuple):
        _refuse_unused("a list of jobs", format=format, instance=instance, **table_flags)
        return matrices.read_pairs(path), Shifts(), Source("lists of pairs")
    if str(path).lower().startswith("taillard:"):
        _refuse_unused("Taillard's shops", format=format, instance=instance, **table_flags)
        return _taillard(str(path).partition(":")[2]), Shifts(), Source("one of Taillard's flow shops")
    data, name = read_bytes(path), Path(path).stem.encode(errors="replace").decode().strip()
    if data.startswith(matrices.NPY_MARK):
        _refuse_unused("an array", format=format, **table_flags)
        return matrices.read_npy(data, instance, name), Shifts(), Source("arrays of times and machines")
    content = _content(data, request.encoding)
    del data
    if not isinstance(content, str):
        _refuse_unused("a workbook", instance=instance, format=None if format in _TABLES else format)
        return _from_tables(content, request)
    _refuse_unused("a text file", sheet=None if request.routings else request.sheet)
    if format == "json" or (format is None and _is_json(content, path)):
        _refuse_unused("JSON", **table_flags)
        return _from_json(json_text.parse(content), request, name), Shifts(), Source("JSON")
    if format not in LAYOUTS:
        head = _head(content, request.choices)
        if format or any(table_flags.values()) or _is_table(head) or not has_numbers(content):
            _refuse_unused("a table", instance=instance)
            return _from_tables(_text_table(content, head, request.notation), request)
    _refuse_unused("benchmark text", **table_flags)
    blocks = find_instances(content)
    block = blocks[choose([block.name for block in blocks], instance)]
    return (
        read_instance(block, format, block.name or name, chosen=instance is not None),
        Shifts(),
        Source("benchmark text"),
    )


def _from_json(data: Any, request: _Request, name: str) -> Shop:
    if matrices.is_job_shop_lib(data):
        return matrices.read_job_shop_lib(data, request.instance)
    _refuse_unused("JSON", instance=request.instance)
    if isinstance(data, list) and data and all(isinstance(job, list) for job in data):
        return matrices.read_pairs(data, name)
    return read_json_shop(data, request.notation, request.needs_jobs)


def _from_tables(sheets: list[Sheet], request: _Request) -> tuple[Shop, Shifts, Source]:
    if request.routings is not None:
        with in_file(_checked(request.routings)):
            content = _content(read_bytes(request.routings), request.encoding)
            if isinstance(content, str):
                if _is_json(content, request.routings):
                    raise FormatError("is JSON, but --routings takes a table.")
                content = _text_table(content, _head(content, request.choices), request.notation)
        sheets = [*sheets, *(sheet._replace(file=Path(request.routings).name) for sheet in content)]
    return read_shop(
        sheets, request.notation, request.choices, request.format, request.sheet, request.needs_jobs
    )


def _head(text: str, choices: ColumnChoices) -> Sheet:
    head = delimited.head(text, lambda sheet: headers.best_score(sheet._replace(choices=choices), words.LONG))
    return head._replace(choices=choices)


def _is_json(text: str, path: PathLike) -> bool:
    # Only for the sake of the message: a .json file that is no table either is broken JSON.
    broken = Path(path).suffix.lower() == ".json" and '":' in text[:4096]
    return json_text.looks_like_json(text) or broken


def _is_table(head: Sheet) -> bool:
    """Whether rows of several cells follow a header, which prose above benchmark text can resemble."""
    below = head.rows[(headers.find_header(head, words.LONG) or 0) + 1 :]
    return layout_of(head) is not None and 2 * sum(filled(row.cells) > 1 for row in below) >= len(below)


def _text_table(text: str, head: Sheet, notation: Notation) -> list[Sheet]:
    notation.comma_delimited = head.delimiter == ","
    fields = headers.header_fields(head, words.LONG)
    key = [fields["job"], fields["operation"]] if fields.keys() >= {"job", "operation"} else []
    return [delimited.read_sheet(text, head.delimiter, key)]


def _refuse_unused(kind: str, **options: object) -> None:
    for option, value in options.items():
        if value is not None:
            given = f" {shown(value)}" if isinstance(value, str | int) and value is not True else ""
            raise UsageError(f"--{option}{given} does not apply to {kind}. Leave it out.")
