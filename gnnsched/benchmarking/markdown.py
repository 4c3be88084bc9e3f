"""A table of text, and its Markdown form."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gnnsched.report.wording import printable


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]  # The first column holds names, and the others figures.

    def markdown(self) -> str:
        rule = "|---|" + "---:|" * (len(self.header) - 1)
        header, *rows = (f"| {' | '.join(map(escaped, row))} |" for row in (self.header, *self.rows))
        return "\n".join([f"**{escaped(self.title)}**", "", header, rule, *rows])


def escaped(text: str) -> str:
    """Text that Markdown shows as it is. An underscore inside a word needs no escape."""
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<!\w)_|_(?!\w)", r"\\\g<0>", printable(text))
