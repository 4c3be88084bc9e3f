"""How another sheet refers to the routes: it orders their products, or it says more about each of them."""

from typing import NamedTuple

from gnnsched.formats.sheets import Row, Sheet, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.job_details import JOB_FIELDS
from gnnsched.formats.tables.table import MOST_SEARCHED_COLUMNS
from gnnsched.formats.tables.words import Vocabulary


class Link(NamedTuple):
    sheet: Sheet
    column: int  # on that sheet, with the routes' names
    route_column: int  # on the sheet of routes, with the same names
    holds_orders: bool
    fields: frozenset[str]  # the job's fields that it has
    is_whole: bool  # Each of its names is that of a route.


class _Head:
    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        at = headers.header_index(sheet, vocabulary)
        self.sheet, self.header, self.rows = (
            sheet,
            sheet.rows[at] if sheet.rows else Row(1, ()),
            sheet.rows[at + 1 :],
        )
        self.fields = headers.header_fields(sheet, vocabulary, guessing=True)
        job = self.fields.get("job")
        is_chosen = bool(self.chosen("job"))
        self.job = (
            job
            if job is not None and (is_chosen or self.word(job) in words.JOB + words.SALES_ORDER)
            else None
        )
        ignored = self.chosen("ignore")
        self.products = self.chosen("product") or [
            at for at in headers.matches(self.header, words.PRODUCT) if at not in ignored and at != self.job
        ]

    def chosen(self, field: str) -> list[int]:
        return self.sheet.choices.columns_for(self.header, field) if self.sheet.choices else []

    def word(self, column: int) -> str:
        return headers.heading(self.header.at(column)).word

    def names(self, column: int) -> list[str]:
        return [as_text(row.at(column)) for row in self.rows if row.at(column) is not None]


def find_link(routes: Sheet, vocabulary: Vocabulary, sheet: Sheet, is_meant: bool) -> Link | None:
    """`is_meant`: the sheet's name, or the user, says that it holds the orders."""
    steps, orders = _Head(routes, vocabulary), _Head(sheet, words.ORDERS)
    found = _key_columns(steps, orders, is_meant)
    if found is None:
        return None
    route_column, column = found
    names, known = orders.names(column), set(steps.names(route_column))
    fields = frozenset(field for field in JOB_FIELDS if orders.fields.get(field, column) != column)
    has_own_name = orders.fields.get("job", column) != column
    if route_column == steps.job:
        holds_orders = len(set(names)) < len(names) and bool(
            {*headers.matches(orders.header, words.JOB)} - {column}
        )
    else:
        looks_meant = is_meant or orders.job is not None or "due" in fields
        needs_quantity = "quantity" in fields and "quantity" not in steps.fields
        is_per_piece = needs_quantity and bool(steps.fields.keys() & {"piece_time", "rate"})
        is_product = column != orders.job and (column in orders.products or has_own_name or column > 0)
        holds_orders = is_product and (has_own_name or "quantity" in fields) and (looks_meant or is_per_piece)
    if holds_orders and steps.fields.keys() & {"piece_time", "rate"}:
        fields |= {"quantity"}  # If it has none, this is the sheet to ask for them.
    return Link(sheet, column, route_column, holds_orders, fields, known.issuperset(names))


def _key_columns(steps: _Head, orders: _Head, is_meant: bool) -> tuple[int, int] | None:
    first = steps.fields.get("job", 0)
    own = [steps.job] if steps.job is not None else list(dict.fromkeys([*steps.products, first]))
    likely = [orders.job, *orders.products] if steps.job is not None else [*orders.products, orders.job]
    called = [at for at in (*likely, orders.fields.get("job")) if at is not None]
    taken = {*orders.fields.values(), *orders.chosen("ignore")}
    others = [at for at in range(min(len(orders.header.cells), MOST_SEARCHED_COLUMNS)) if at not in taken]
    known = {at: set(steps.names(at)) for at in own}
    for column in dict.fromkeys([*called, *others]):
        names = set(orders.names(column))
        for route_column in own:
            shared = len(names & known[route_column])
            # Under an unknown header, numbers may be alike by chance.
            is_chance = column > 0 and all(map(str.isdecimal, names)) and shared < len(names)
            if shared and (column in called or (2 * shared >= len(names) and not is_chance)):
                return route_column, column
    # With no name in common, the reader is to say which name it does not find.
    if steps.job is None and steps.products and orders.products and (is_meant or orders.job is not None):
        return steps.products[0], orders.products[0]
    return (own[0], called[0]) if is_meant and called else None
