"""Reading shops and plans. The content decides the format, not the file's name."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from gnnsched.errors import FormatError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.formats import json_text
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
from gnnsched.formats.tables import headers
from gnnsched.formats.tables.orders import layout_of
from gnnsched.formats.tables.plan_reading import read_schedule
from gnnsched.formats.tables.shop_reading import read_shop
from gnnsched.formats.text_encoding import decode, read_bytes
from gnnsched.formats.times import parse_start
from gnnsched.generators.taillard import taillard
from gnnsched.shop.model import Shop
from gnnsched.shop.schedule import Schedule

_TABLES = ("long", "wide")
FORMATS = ("json", *_TABLES, *LAYOUTS)
_NO_SHOP = re.compile(
    r"\.|~\$|(readme|licen[cs]e|copying|changelog|notes|makefile|best_known|seeds)(\.|$)"
    r"|.*\.(md|rst|html|pdf|docx|png|jpe?g|svg|py|ipynb|sh|ya?ml|toml|ini|db|log|bak|zip|safetensors|ckpt)$",
    re.IGNORECASE,
)


def read(
    path: PathLike,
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
) -> Shop:
    """Read a shop from JSON, CSV, TSV, xlsx or benchmark text, or generate `taillard:N`.

    `format`, `instance`, `sheet`, `encoding`, `decimal` and `dates` settle what a file leaves open.
    `start`, `unit` and `shifts` put the shop on the calendar. They, `permutation` and `blocking`
    take the place of what the file says. See docs/shop-files.md.
    """
    require_choice(format, "format", FORMATS)
    notation = Notation(decimal, dates, unit=unit)
    notation.start = None if start is None else parse_start(start, notation)
    week = parse_shifts("; ".join([shifts] if isinstance(shifts, str) else shifts)) if shifts else None
    with in_file(_checked(path)):
        if str(path).lower().startswith("taillard:"):
            _refuse_unused("Taillard's shops", format=format, instance=instance, sheet=sheet)
            shop, own_shifts = _taillard(str(path).partition(":")[2]), Shifts()
        else:
            shop, own_shifts = _from_file(path, notation, format, instance, sheet, encoding)
            report_lookalikes(shop)
        given = {"clock": notation.clock(), "permutation": permutation, "blocking": blocking}
        if changes := {field: value for field, value in given.items() if value is not None}:
            shop = replace(shop, **changes)  # type: ignore[arg-type]
        return with_shifts(shop, own_shifts._replace(everywhere=week or own_shifts.everywhere))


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
        content = _content(path, encoding)
        if not isinstance(content, str):
            return read_schedule(content, notation, shop)
        if _is_json(content, path):
            return Schedule.from_dict(json_text.parse(content))
        head = delimited.head(content, lambda sheet: headers.best_score(sheet, headers.PLAN))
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


def _content(path: PathLike, encoding: str | None) -> str | list[Sheet]:
    """A file's text, or a workbook's sheets."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FormatError("is an old xls workbook, or has a password. Save it as plain xlsx or as CSV.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from gnnsched.formats.spreadsheets.workbook_reading import read_sheets

        return read_sheets(data)
    return decode(data, encoding)


def _from_file(
    path: PathLike,
    notation: Notation,
    format: str | None,
    instance: str | int | None,
    sheet: str | None,
    encoding: str | None,
) -> tuple[Shop, Shifts]:
    content = _content(path, encoding)
    if not isinstance(content, str):
        _refuse_unused("a workbook", instance=instance, format=None if format in _TABLES else format)
        return read_shop(content, notation, format, sheet)
    _refuse_unused("a text file", sheet=sheet)
    if format == "json" or (format is None and _is_json(content, path)):
        _refuse_unused("JSON", instance=instance)
        return read_json_shop(json_text.parse(content), notation), Shifts()
    if format not in LAYOUTS:
        head = delimited.head(content, lambda sheet: headers.best_score(sheet, headers.LONG))
        if format or _is_table(head) or not has_numbers(content):
            _refuse_unused("a table", instance=instance)
            return read_shop(_text_table(content, head, notation), notation, format, None)
    chosen = choose(find_instances(content), instance)
    name = chosen.name or Path(path).stem.encode(errors="replace").decode().strip()
    return read_instance(chosen, format, name, chosen=instance is not None), Shifts()


def _is_json(text: str, path: PathLike) -> bool:
    # Only for the sake of the message: a .json file that is no table either is broken JSON.
    broken = Path(path).suffix.lower() == ".json" and '":' in text[:4096]
    return json_text.looks_like_json(text) or broken


def _is_table(head: Sheet) -> bool:
    """Whether rows of several cells follow a header, which prose above benchmark text can resemble."""
    below = head.rows[(headers.find_header(head, headers.LONG) or 0) + 1 :]
    return layout_of(head) is not None and 2 * sum(filled(row.cells) > 1 for row in below) >= len(below)


def _text_table(text: str, head: Sheet, notation: Notation) -> list[Sheet]:
    notation.comma_delimited = head.delimiter == ","
    fields = headers.header_fields(head, headers.LONG)
    key = [fields["job"], fields["operation"]] if fields.keys() >= {"job", "operation"} else []
    return [delimited.read_sheet(text, head.delimiter, key)]


def _refuse_unused(kind: str, **options: object) -> None:
    for option, value in options.items():
        if value is not None:
            raise UsageError(f"--{option} {shown(value)} does not apply to {kind}. Leave it out.")
