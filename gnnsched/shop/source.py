"""How a shop was read from its file. It is shown to the user, and has no effect on any plan."""

from typing import Literal, NamedTuple

Content = Literal["dates", "numbers", "text", "nothing"]


class Column(NamedTuple):
    header: str
    meaning: str  # the field that it was taken for; empty if it was ignored
    holds: Content


class SourceTable(NamedTuple):
    sheet: str  # empty for a text file
    role: str  # such as "operations", "orders" or "machines"
    columns: tuple[Column, ...]


class Source(NamedTuple):
    layout: str
    tables: tuple[SourceTable, ...] = ()
    ignored_sheets: tuple[str, ...] = ()
