"""JSON, read strictly, and written with one line for each job, machine or operation."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from gnnsched.errors import FormatError, shown
from gnnsched.formats.limits import MAX_DEPTH, MAX_VALUES, require_at_most
from gnnsched.shop.values import MAX_VALUE, plain

_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_LONGEST_INTEGER = 40


def looks_like_json(text: str) -> bool:
    return re.match(r'\s*(\{|\[\s*[\[\]{"\d])', text) is not None


def parse(text: str) -> Any:
    _check_size(text)
    try:
        return json.loads(text, object_pairs_hook=_object, parse_int=_integer, parse_float=_decimal)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise FormatError(f"{place}: is not valid JSON: {_cause(error)}.") from None


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not after or error.msg.startswith("Unterminated"):
        return "the file is cut off"
    if after.startswith(("//", "/*", "#")):
        return "it allows no comments"
    if before.endswith(",") and after.startswith(("]", "}")):
        return "remove the comma after the last entry"
    return error.msg.removesuffix(" at").lower()


def _check_size(text: str) -> None:
    require_at_most(sum(map(text.count, ',[{"')), 2 * MAX_VALUES, "commas, brackets and quotes")
    require_at_most(sum(map(text.count, "[{")), MAX_VALUES // 4, "lists and objects")
    outside_strings = re.sub(_STRING, "", text, flags=re.DOTALL).encode("ascii", "ignore")
    brackets = outside_strings.translate(None, bytes(set(range(256)) - set(b"[]{}")))
    steps = np.where(np.isin(np.frombuffer(brackets, np.uint8), list(b"[{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise FormatError(f"is nested too deeply: the limit is {MAX_DEPTH} levels.")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        where = f"the entry {shown(data['name'])}" if "name" in data else shown(data)
        raise FormatError(f"duplicate key: {shown(key)} is given twice in {where}. Keep one.")
    return data


def _integer(digits: str) -> float:
    # As a float, a huge number costs nothing, and the shop refuses it with its place.
    return int(digits) if len(digits) <= _LONGEST_INTEGER else float(digits)


def _decimal(digits: str) -> float:
    # Some programs write every number with a point, even "format": 1.0.
    value = float(digits)
    return plain(value) if abs(value) <= MAX_VALUE else value


def dump(data: Mapping[str, Any]) -> str:
    """ASCII only, so that it means the same on every terminal and in every code page."""
    encode = json.JSONEncoder(default=_plain_data).encode

    def value_text(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return (
        "{\n" + ",\n".join(f"  {encode(key)}: {value_text(value)}" for key, value in data.items()) + "\n}\n"
    )


def _plain_data(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else value.tolist()
