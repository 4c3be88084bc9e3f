"""Finding the instances in benchmark text: blocks of numbers among prose, labels and comments."""

import io
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from gnnsched.errors import FormatError, UsageError, did_you_mean, shown
from gnnsched.formats.limits import MAX_VALUES, require_at_most

_NUMBER = r"[-+]?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
_NUMBERS = re.compile(rf"(?:{_NUMBER}(?:\s++|$))++", re.ASCII)
_NAME = re.compile(r"[#\s]*instance:?\s+(\S+)\s*", re.IGNORECASE)
_LABEL = re.compile(r"(processing times|times|machines)\s*:?", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Instance:
    name: str
    lines: list[Line] = field(default_factory=list)
    labels: set[str] = field(default_factory=set)  # the headings between its lines, in lower case


def has_numbers(text: str) -> bool:
    """Whether some line holds nothing but numbers and spaces."""
    return re.search(r"(?:^|[\r\n])[^\S\r\n]*+\d(?:[\d.]|[^\S\r\n])*+(?:[\r\n#]|$)", text) is not None


def find_instances(text: str) -> list[Instance]:
    instances: list[Instance] = []
    current, name, values = None, "", 0
    for number, whole in enumerate(io.StringIO(text, newline=None), 1):
        words = whole.partition("#")[0].split(maxsplit=MAX_VALUES)
        values += len(words)
        require_at_most(values, MAX_VALUES, "numbers")
        line = " ".join(words)
        if named := _NAME.fullmatch(whole):
            current, name = None, named[1]
        elif _NUMBERS.fullmatch(line):
            if current is None:
                current, name = Instance(name), ""
                instances.append(current)
            current.lines.append(Line(number, line))
        elif current and (label := _LABEL.fullmatch(line)):
            current.labels.add(label[1].lower())
        elif current and words:
            _refuse_damaged_numbers(words, number)
            current = None
    # Prose can hold a line that is only a year or a page number.
    return [found for found in instances if len(found.lines) > 1] or instances


def _refuse_damaged_numbers(words: list[str], line: int) -> None:
    others = [word for word in words if not _NUMBERS.fullmatch(word)]
    if len(others) <= len(words) / 2:
        raise FormatError(f"line {line}: {shown(others[0])} is not a finite number.")


def choose(instances: list[Instance], wanted: str | int | None) -> Instance:
    """The instance with that name, or with that number from 1."""
    if not instances:
        raise FormatError("holds no line of numbers, so it is no benchmark text.")
    if wanted is None and len(instances) == 1:
        return instances[0]
    key = str(wanted).strip().lower()
    for number, instance in enumerate(instances, 1):
        if wanted is not None and key in (instance.name.lower() or None, str(number)):
            return instance
    names = [instance.name for instance in instances if instance.name]
    listed = f", or a name: {', '.join(names[:8])}{', ...' * (len(names) > 8)}" if names else ""
    choices = f"a number from 1 to {len(instances)}{listed}"
    if wanted is None:
        raise UsageError(f"holds {len(instances)} instances. Choose one with --instance: {choices}.")
    raise UsageError(f"has no instance {shown(wanted)}.{did_you_mean(key, names)} Give --instance {choices}.")
