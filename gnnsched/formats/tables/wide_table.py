"""The wide table: a row for each job, and a column for each stage."""

import math
import re

from gnnsched.errors import shown
from gnnsched.formats.places import listed
from gnnsched.formats.sheets import Sheet, as_text
from gnnsched.formats.tables import headers, job_details, words
from gnnsched.formats.tables.order_book import OrderBook
from gnnsched.formats.tables.routes import Time
from gnnsched.formats.tables.stages import is_stage, refuse_doubtful
from gnnsched.formats.tables.table import Table


def job_table(book: OrderBook, sheet: Sheet, key_column: int | None = None) -> Table:
    """A table with a row for each job. The names are in the first column, unless a header says otherwise."""
    table = Table(sheet, words.WIDE, book.notation, ())
    if key_column is not None:
        table.columns = {field: at for field, at in table.columns.items() if at != key_column} | {
            "job": key_column
        }
    elif "job" not in table.columns:
        first = next((at for at in range(len(table.header.cells)) if table.holds(at) != "nothing"), 0)
        if first in table.columns.values() or first in table.chosen("stage"):
            table.require(["job"], words.WIDE)
        table.columns["job"] = first
    table.drop_footer()
    return table


def read_wide(book: OrderBook, sheet: Sheet, product_column: int | None = None) -> None:
    table = job_table(book, sheet, product_column)
    if not table.rows:
        raise table.error(table.header, None, "there are no orders under this header.")
    names = [as_text(row.at(table.columns["job"])) for row in table.rows]
    job_details.drop_false_parts(table, names, set(names))
    stages = _stages(book, table)
    pieces = {at: count for at in stages if (count := headers.heading(table.header.at(at)).pieces)}
    _settle_quantity(book, table, list(stages), pieces, product_column is not None)
    used = dict.fromkeys(stages, "stage") | ({} if product_column is None else {product_column: "product"})
    table.report_ignored("operations" if product_column is None else "routings", used)
    table.observe(stages)
    book.notation.unit = book.notation.unit or next(filter(None, map(table.unit, stages)), None)
    drop_total(table, list(stages))
    for row in table.rows:
        if (job := table.text(row, "job")) in book.routes:
            raise table.error(
                row, "job", f"duplicate name: job {shown(job)} already has a row.{_as_long(table, stages)}"
            )
        for column, machines in stages.items():
            if table.has(row, column):
                time = (
                    Time(0, table.span(row, column) / pieces[column])
                    if column in pieces
                    else Time(table.span(row, column))
                )
                book.routes.add(job, (column, 0), machines, [time] * len(machines), (table, row, column))
        if job not in book.routes:
            raise table.error(row, None, f"job {shown(job)} has no duration at any stage.")
    book.details.read(table, [table.text(row, "job") for row in table.rows], book.routes, quantities=True)
    gaps = ((row, column) for row in table.rows for column in stages if row.at(column) is None)
    if gap := next(gaps, None):
        table.notice(
            *gap, 'is empty, so the job skips this stage, as at every empty cell. "-" says the same.'
        )


def _stages(book: OrderBook, table: Table) -> dict[int, list[str]]:
    machines, chosen = book.machines, table.chosen("stage")
    # The machines sheet settles what a header such as "Delivery" is.
    for field, column in list(table.columns.items()):
        if field != "job" and as_text(table.header.at(column)) in machines and not table.chosen(field):
            del table.columns[field]
    names = {}
    for column in table.other_columns():
        name = as_text(table.header.at(column))
        is_listed = bool(machines.closed_because) and name in machines
        if is_listed or column in chosen or is_stage(table, column):
            if not is_listed and any(headers.heading(name)[1:]):
                name = re.sub(r"\s*[(\[][^(\[]*$", "", name) or name
            if (
                column in chosen
                or not machines.closed_because
                or name in machines
                or machines.suggestion(name)
            ):
                names[column] = name
    if not names:
        raise table.error(table.header, None, _no_stage(table))
    if not machines.closed_because:
        refuse_doubtful(table, list(names))
        table.notice(table.header, None, f"read as stages, in this order: {listed(names.values(), most=40)}.")
    return {column: machines.members(name, table, table.header, column) for column, name in names.items()}


def _no_stage(table: Table) -> str:
    cause = "no column holds durations. Give a column per stage, or the columns machine and duration."
    if headers.matches(table.header, words.PRODUCT):
        return f"{cause} If the products' steps are in another file, give --routings FILE."
    return cause + table.offer("stage", "numbers")


def _as_long(table: Table, stages: dict[int, list[str]]) -> str:
    spare = [at for at in table.other_columns() if at not in stages and table.holds(at) == "text"] or list(
        stages
    )[-2:-1]
    if not spare:
        return ""
    flags = f"{table.flag('machine', spare[-1])} {table.flag('duration', list(stages)[-1])}"
    return f" If each row is an operation, name its columns, as in {flags}."


def _settle_quantity(
    book: OrderBook, table: Table, stages: list[int], pieces: dict[int, int], of_products: bool
) -> None:
    own = "quantity" in table.columns and not of_products
    if pieces and not (own or book.quantities_elsewhere):
        cause = f"is a time per piece, but no column gives a quantity.{table.offer('quantity', 'numbers')}"
        raise table.error(table.header, next(iter(pieces)), cause)
    if not pieces and (own or book.quantities_elsewhere):
        table.notice(
            table.header,
            stages[0],
            "was read as the time for the whole job, as were the other stages, and not multiplied by the "
            "quantity. "
            'For times per piece, end the headers with "(per piece)".',
        )
    if not (pieces and own):
        table.columns.pop("quantity", None)


def drop_total(table: Table, stages: list[int]) -> None:
    *rows, last = table.rows or [table.header]
    if not rows or not headers.says_total(table.cell(last, "job")):
        return
    sums = {at: sum(table.span(row, at) for row in rows if table.has(row, at)) for at in stages}
    if all(
        math.isclose(table.span(last, at), sums[at], rel_tol=0.01) for at in stages if table.has(last, at)
    ):
        table.notice(last, None, "ignored this row of totals.")
        table.rows = rows
