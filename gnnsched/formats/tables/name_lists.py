"""Cells that list names: the parts that a job waits for, and the operators and tools that a step needs.

Names that would be cut apart are written as JSON.
"""

import json
import re
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from typing import Any

from gnnsched.errors import FormatError, shown
from gnnsched.formats.sheets import trimmed
from gnnsched.formats.tables.table import NOTHING

_MARKS = (r"[,;\r\n、，]", r"[,;\r\n、，|+&]|\s(?:and|und|et)\s")
_CHOICE = re.compile(r"[|/]|\s(?:or|oder|ou)\s")
_AMOUNT = re.compile(r"(\d{1,6}) ?[x×*]? (.+)|(\d{1,6})[x×*](.+)|(.+?)(?: ?[:=×*] ?| x ?| ?\()(\d{1,6})\)?")
_LONGEST_NAME = 500


def _json(text: str, kind: type) -> Any:
    if text.startswith(('["', '{"')) and text.count("[") + text.count("{") < 100:
        with suppress(ValueError):
            return data if isinstance(data := json.loads(text), kind) else None
    return None


def _split(text: str, marks: str) -> list[str]:
    return [name for part in re.split(marks, text) if (name := trimmed(part))]


def parts_in(text: str, jobs: Container[str]) -> list[str]:
    if text in jobs:
        return [text]
    if (data := _json(text, list)) and all(isinstance(name, str) for name in data):
        return list(data)
    inner = text[1:-1] if text[0] + text[-1] in ("[]", "()") else text
    ways = [[name.strip("'") for name in _split(inner, marks)] for marks in (*_MARKS, "/", r"\s")]
    return next((names for names in ways if names and all(name in jobs for name in names)), ways[1])


def needs_in(text: str, resources: Container[str]) -> dict[str, int]:
    """`Welder, Crane`, `2 Welder`, `Welder x2` or `Welder: 2`."""
    if text in resources:
        return {text: 1}
    if data := _json(text, dict):
        return dict(data)
    needs: dict[str, int] = {}
    for part in _split(text, _MARKS[0]):
        for entry in [part] if part in resources else _split(part, r"\s[+&]\s|\+|\s(?:and|und|et)\s"):
            match = None if entry in resources or len(entry) > _LONGEST_NAME else _AMOUNT.fullmatch(entry)
            name = (match[2] or match[4] or match[5]).strip() if match else entry
            if name not in resources and _CHOICE.search(name):
                raise FormatError(
                    f"{shown(name)} is a choice, which only machines can be. For any one of several people, "
                    "name their trade, and give it a count in a sheet Resources."
                )
            name = (
                name[:-1] if match and name not in resources and name[:-1] in resources else name
            )  # 2 Welders
            needs[name] = needs.get(name, 0) + (int(match[1] or match[3] or match[6]) if match else 1)
    return {name: amount for name, amount in needs.items() if amount}


def parts_cell(parts: Sequence[str], jobs: Container[str]) -> str | None:
    text = ", ".join(parts)
    return (
        None
        if not parts
        else text
        if _is_plain(parts) and parts_in(text, jobs) == list(parts)
        else json.dumps(parts)
    )


def needs_cell(needs: Mapping[str, int], resources: Container[str]) -> str | None:
    text = ", ".join(name if amount == 1 else f"{name} x{amount}" for name, amount in needs.items())
    is_safe = _is_plain(list(needs)) and needs_in(text, ()) == needs_in(text, resources) == needs
    return None if not needs else text if is_safe else json.dumps(dict(needs))


def _is_plain(names: Sequence[str]) -> bool:
    """Words such as "none" and "-" would be read as an empty cell, and "Anna or Ben" would be refused."""
    return all(
        re.fullmatch(r"\w[\w .-]*", name) and name.lower() not in NOTHING and not _CHOICE.search(name)
        for name in names
    )
