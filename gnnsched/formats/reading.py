"""Reading shops and plans. The content decides the format, not the file's name."""

from pathlib import Path

from gnnsched.files import PathLike
from gnnsched.formats import json_text
from gnnsched.formats.benchmark_text import LAYOUTS, read_instance
from gnnsched.formats.decoding import decode, read_bytes
from gnnsched.formats.instances import choose, find_instances
from gnnsched.formats.places import in_file
from gnnsched.generators.taillard import taillard
from gnnsched.shop.model import Shop
from gnnsched.shop.schedule import Schedule

FORMATS = ("json", "long", "wide", *LAYOUTS)


def read(
    path: PathLike,
    *,
    format=None,
    instance=None,
    sheet=None,
    encoding=None,
    decimal=None,
    dates=None,
    start=None,
    unit=None,
    shifts=None,
    permutation=None,
    blocking=None,
) -> Shop:
    """Read a shop from a file, or `taillard:N`."""
    with in_file(path):
        if str(path).startswith("taillard:"):
            return taillard(int(str(path)[9:]))
        text = decode(read_bytes(path), encoding)
        if json_text.looks_like_json(text):
            return Shop.from_dict(json_text.parse(text))
        chosen = choose(find_instances(text), instance)
        return read_instance(chosen, format, chosen.name or Path(path).stem)


def read_plan(
    path: PathLike, shop: Shop | None = None, *, encoding=None, decimal=None, dates=None
) -> Schedule:
    """Read a plan from a file."""
    with in_file(path):
        return Schedule.from_dict(json_text.parse(decode(read_bytes(path), encoding)))
