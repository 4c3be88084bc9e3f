"""Blocks of numbers among prose, labels and comments."""

import io
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from gnnsched.errors import FormatError, shown
from gnnsched.formats.limits import MAX_VALUES, require_at_most

_NUMBER = r"[-+]?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
_NUMBERS = re.compile(rf"(?:{_NUMBER}(?:\s++|$))++", re.ASCII)
_NAME = re.compile(r"[#\s]*instance:?\s+(\S+)\s*", re.IGNORECASE)
_LABEL = re.compile(r"(processing times|times|machines|(?:m|machine|stage) ?\d+) ?:?", re.IGNORECASE)
_SECTION = re.compile(
    r"(?:(?P<setups>ssd|sdst|(?:set-?up|changeover)s?(?:[ _]?(?:times?|matrix|matrices))?)"
    r"|(?P<reldue>reldue)|(?P<due>due(?:[ _-]?(?:date|time)s?)?|deadlines?)"
    r"|(?P<release>(?:release|ready)s?(?:[ _-]?(?:date|time)s?)?)|(?P<weight>weights?))(?: ?[:=] ?| |$)",
    re.IGNORECASE,
)


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Block:
    name: str
    heading: str  # the last line of prose above it
    lines: list[Line] = field(default_factory=list)
    labels: set[str] = field(default_factory=set)  # the headings between its lines, in lower case
    sections: dict[str, list[Line]] = field(
        default_factory=dict
    )  # what follows under "due dates" and the like
    leftovers: list[Line] = field(default_factory=list)  # what follows, and is no instance


def has_numbers(text: str) -> bool:
    """Whether some line holds nothing but numbers and spaces."""
    return re.search(r"(?:^|[\r\n])[^\S\r\n]*+\d(?:[\d.]|[^\S\r\n])*+(?:[\r\n#]|$)", text) is not None


def find_blocks(text: str) -> list[Block]:
    blocks: list[Block] = []
    filling: list[Line] | None = None
    name, heading, values = "", "", 0
    for number, whole in enumerate(io.StringIO(text, newline=None), 1):
        words = whole.partition("#")[0].split(maxsplit=MAX_VALUES)
        values += len(words)
        require_at_most(values, MAX_VALUES, "numbers")
        line = " ".join(words)
        if named := _NAME.fullmatch(whole):
            filling, name = None, named[1]
        elif _NUMBERS.fullmatch(line):
            if filling is None:
                blocks.append(Block(name, heading))
                filling, name, heading = blocks[-1].lines, "", ""
            filling.append(Line(number, line))
        elif filling is not None and (label := _LABEL.fullmatch(line)):
            blocks[-1].labels.add(label[1].lower())
            if label[1].lower().endswith("times") and filling is not blocks[-1].sections.get("setups"):
                filling = blocks[-1].lines
        elif blocks and not name and (section := _section(line)):
            kind, rest = section
            filling = blocks[-1].sections.setdefault(kind, [])
            filling += [Line(number, rest)] if rest else []
        elif words:
            if filling is not None:
                _refuse_damaged_numbers(words, number)
            filling, heading = None, line
    return blocks


def _section(line: str) -> tuple[str, str] | None:
    """The kind of section that the line begins, and the numbers that it holds itself."""
    found = _SECTION.match(line)
    if found and (found.end() == len(line) or _NUMBERS.fullmatch(line, found.end())):
        return str(found.lastgroup), line[found.end() :]
    return None


def _refuse_damaged_numbers(words: list[str], line: int) -> None:
    others = [word for word in words if not _NUMBERS.fullmatch(word)]
    if len(others) <= len(words) / 2:
        raise FormatError(f"line {line}: {shown(others[0])} is not a finite number.")
