"""Jobs from routes: one for each route, or one for each order that names a route's product."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from gnnsched.errors import FormatError, did_you_mean, shown
from gnnsched.formats.limits import require_shop_size
from gnnsched.formats.places import listed
from gnnsched.formats.sheets import Sheet
from gnnsched.formats.tables import words
from gnnsched.formats.tables.job_details import JOB_FIELDS, JobDetails, drop_false_parts
from gnnsched.formats.tables.order_book import OrderBook
from gnnsched.formats.tables.sheet_links import Link
from gnnsched.formats.tables.table import Table
from gnnsched.formats.tables.wide_table import job_table
from gnnsched.shop.parts import Job


def read_details(book: OrderBook, sheet: Sheet, key_column: int, only_new: bool) -> None:
    """A further table with a row per job or product, for due dates and the like."""
    table = job_table(book, sheet, key_column)
    for field in JOB_FIELDS:
        if (only_new and field in book.details.fields) or (field == "quantity" and not _needs_quantity(book)):
            table.columns.pop(field, None)
    table.keep_rows_with(table.columns.values())
    names = [table.text(row, "job") for row in table.rows]
    drop_false_parts(table, names, book.routes)
    table.report_ignored("jobs")
    for row, job in zip(table.rows, names, strict=True):
        if job not in book.routes:
            raise table.error(
                row, "job", f"job {shown(job)} has no operations.{did_you_mean(job, book.routes)}"
            )
    book.details.read(table, names, book.routes, quantities=True)


def jobs_of_routes(book: OrderBook) -> list[Job]:
    jobs = []
    for name, route in book.routes.items():
        details = book.details.with_defaults(name)
        if route.needs_quantity and "quantity" not in details:
            raise FormatError(
                f"job {shown(name)} has a time per piece, but none of its rows gives a quantity."
            )
        jobs.append(_job(book, name, name, details))
    return jobs


def jobs_of_orders(book: OrderBook, link: Link) -> list[Job]:
    table = _order_table(book, link)
    products = [table.text(row, "product") for row in table.rows]
    for row, product in zip(table.rows, products, strict=True):
        if product not in book.routes:
            raise table.error(
                row,
                "product",
                f"product {shown(product)} has no routing.{did_you_mean(product, book.routes)}",
            )
        if book.routes[product].needs_quantity:
            table.text(row, "quantity")
        if "after" in book.details.of(product):
            cause = (
                f'the routing of {shown(product)} names parts. Give the orders for them in a column "after" '
                "here."
            )
            raise table.error(row, "product", cause)
    routes = [book.routes[product] for product in products]
    require_shop_size(sum(len(route.steps) for route in routes), sum(route.options for route in routes))
    orders = [table.text(row, "job") for row in table.rows] if "job" in table.columns else products
    names = _job_names(table, orders, products)
    jobs_of: dict[str, list[str]] = {name: [name] for name in names}
    for order, name in zip(orders, names, strict=True):
        if order != name:
            jobs_of.setdefault(order, []).append(name)
    drop_false_parts(table, orders, jobs_of)
    table.report_ignored("orders")
    own = JobDetails()
    own.read(table, names, jobs_of, quantities=True)
    if unordered := book.routes.keys() - set(products):
        table.notice(
            table.header, None, f"no order names {listed(name for name in book.routes if name in unordered)}."
        )
    jobs = []
    for name, product in zip(names, products, strict=True):
        details = (
            {"family": product} | own.with_defaults("") | book.details.with_defaults(product) | own.of(name)
        )
        details["after"] = [job for part in details.get("after", ()) for job in jobs_of[part]]
        jobs.append(_job(book, name, product, details))
    return jobs


def _order_table(book: OrderBook, link: Link) -> Table:
    table = Table(link.sheet, words.ORDERS, book.notation, ())
    table.columns = {field: at for field, at in table.columns.items() if at != link.column} | {
        "product": link.column
    }
    are_names = (
        len({row.at(0) for row in table.rows} - {None}) == len(table.rows) and table.holds(0) != "dates"
    )
    if are_names and 0 in table.other_columns():
        table.columns.setdefault("job", 0)
    if _needs_quantity(book):
        table.require(["quantity"], words.ORDERS)
    else:
        table.columns.pop("quantity", None)
    table.drop_footer()
    table.keep_rows_with(table.columns.values())
    table.drop_totals(unless="product")
    if not table.rows:
        raise table.error(table.header, None, "there are no orders under this header.")
    return table


def _job_names(table: Table, orders: Sequence[str], products: Sequence[str]) -> list[str]:
    """An order with several rows gives a job for each: `S-1/Hinge`, and `S-1/Hinge #2` if it comes again."""
    rows, seen = Counter(orders), Counter[str]()
    names = []
    for order, product in zip(orders, products, strict=True):
        name = order if rows[order] == 1 or order == product else f"{order}/{product}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    if (at := next((at for at, name in enumerate(names) if name != orders[at]), None)) is not None:
        text = f"{shown(orders[at])} has several rows. Each is a job of its own, such as {shown(names[at])}."
        table.notice(table.rows[at], None, text)
    return names


def _needs_quantity(book: OrderBook) -> bool:
    return any(route.needs_quantity for route in book.routes.values())


def _job(book: OrderBook, name: str, route: str, details: dict[str, Any]) -> Job:
    operations = book.routes.operations(route, details.pop("quantity", 0))
    return Job(name, operations, **details)
