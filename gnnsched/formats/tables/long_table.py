"""The long table: a row for each operation and machine."""

from collections.abc import Iterator
from typing import Any

from gnnsched.formats.sheets import Row, Sheet, as_text
from gnnsched.formats.tables import headers, job_details, steps, words
from gnnsched.formats.tables.durations import TIME_FIELDS, Durations
from gnnsched.formats.tables.machine_columns import as_long_table
from gnnsched.formats.tables.order_book import OrderBook
from gnnsched.formats.tables.settings import parse_flag
from gnnsched.formats.tables.table import Field, Table
from gnnsched.formats.tables.tasks import split_tasks


def read_long(book: OrderBook, sheet: Sheet, product_column: int | None = None) -> None:
    """With a `product_column`, the routes are those of products, and another table has the orders."""
    table = _table(book, sheet, product_column)
    quantities = book.quantities_elsewhere or "quantity" in table.columns
    durations = Durations(table, quantities)
    steps.repeat_job_names(table)
    jobs = _job_names(table)
    steps.prefer_numbered_steps(table)
    row_steps = split_tasks(table, jobs, steps.step_numbers(table, jobs))
    name_field = (
        "operation_name" if "operation_name" in table.columns or not steps.are_named(table) else "operation"
    )
    needs = book.resources.columns_in(table, list(zip(jobs, row_steps, strict=True)))
    job_details.drop_false_parts(table, jobs, known := dict.fromkeys(jobs))
    if not table.columns.keys() & {"piece_time", "rate"}:
        table.columns.pop("quantity", None)
    used = dict.fromkeys(needs, "needs") | dict.fromkeys(durations.unit_columns.values(), "unit")
    if product_column is None:
        table.report_ignored("operations", used)
    else:
        table.report_ignored("routings", used | {product_column: "product"})
    durations.report(quantities)
    book.machines.find_lists(table, [table.columns["machine"]])
    time_field = next(field for field in TIME_FIELDS if field in table.columns)
    for row, job, step, quantity in zip(table.rows, jobs, row_steps, _quantities(table, jobs), strict=True):
        machines = book.machines.named_in(table, row, "machine")
        book.routes.add(
            job, step, machines, durations.times(row, len(machines), quantity), (table, row, time_field)
        )
        for key, value, field in _operation_details(book, table, row, durations, name_field, needs):
            book.routes.add_detail(job, step, key, value, (table, row, field))
    book.resources.report(table, needs)
    book.details.read(table, jobs, known)


def _table(book: OrderBook, sheet: Sheet, product_column: int | None) -> Table:
    table = Table(
        as_long_table(sheet, book.machines) if product_column is None else sheet,
        words.LONG,
        book.notation,
        (),
    )
    if product_column is not None:
        # A routing's own quantity is a usual lot, and not that of any order.
        kept = {field: at for field, at in table.columns.items() if field not in ("product", "quantity")}
        table.columns = {field: at for field, at in kept.items() if at != product_column} | {
            "job": product_column
        }
    elif "job" not in table.columns and "product" in table.columns:
        table.columns["job"] = table.columns.pop("product")
    has_time = any(field in table.columns for field in TIME_FIELDS[1:])
    table.require(("job", "machine") + ("duration",) * (not has_time), words.LONG, _other_reading(table))
    table.drop_footer()
    table.keep_rows_with([table.columns[field] for field in table.columns])
    table.drop_totals()
    if not table.rows:
        raise table.error(table.header, None, "there are no orders under this header.")
    return table


def _other_reading(table: Table) -> str:
    if "machine" in table.columns and table.columns.keys() & TIME_FIELDS:
        return ""
    if {"start", "end"} <= headers.header_fields(table.sheet, words.PLAN).keys():
        return " This looks like a plan, not like a shop."
    if "quantity" in table.columns and "machine" in table.columns:
        return table.offer("piece_time", "numbers")
    names = [row.at(table.columns.get("job", 0)) for row in table.rows]
    known = [
        table.holds(at)
        for field, at in table.columns.items()
        if field in ("machine", "operation", "duration")
    ]
    could_be_wide = names and len(set(names)) == len(names) and set(known) == {"numbers"}
    return " If each column of numbers is a stage, give --format wide." if could_be_wide else ""


def _job_names(table: Table) -> list[str]:
    """Given `--column product=`, each part of an order that has several is a job of its own."""
    names = [table.text(row, "job") for row in table.rows]
    if "product" not in table.columns:
        return names
    parts = [table.text(row, "product") for row in table.rows]
    first = dict(zip(reversed(names), reversed(parts), strict=True))
    mixed = {name for name, part in zip(names, parts, strict=True) if first[name] != part}
    return [f"{name}/{part}" if name in mixed else name for name, part in zip(names, parts, strict=True)]


def _quantities(table: Table, jobs: list[str]) -> list[float | None]:
    """A row's own, as scrap may lessen it along the route, or else the one that its job last gave."""
    own = [job_details.quantity(table, row) if table.has(row, "quantity") else None for row in table.rows]
    last = {
        job: quantity for job, quantity in zip(jobs[::-1], own[::-1], strict=True) if quantity is not None
    }
    for at, (job, quantity) in enumerate(zip(jobs, own, strict=True)):
        if quantity is None:
            own[at] = last.get(job)
        else:
            last[job] = quantity
    return own


def _operation_details(
    book: OrderBook, table: Table, row: Row, durations: Durations, name_field: str, needs: list[int]
) -> Iterator[tuple[str, Any, Field]]:
    """`Operation`'s keywords, each with its value and its column."""
    if name := as_text(table.cell(row, name_field)):
        yield "name", name, name_field
    if table.has(row, "wait"):
        yield "wait", durations.span(row, "wait"), "wait"
    if table.has(row, "pausing"):
        yield "pausing", table.value(row, "pausing", parse_flag), "pausing"
    if needs and (needed := book.resources.needs(table, row, needs)):
        yield "needs", needed, needs[0]
