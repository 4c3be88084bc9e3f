"""A row for each job, with a machine and a time for each step: on two sheets, or in pairs of columns."""

import re

from gnnsched.errors import FormatError, shown
from gnnsched.formats.sheets import Row, Sheet, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.job_matrices import framed
from gnnsched.formats.tables.order_book import OrderBook
from gnnsched.formats.tables.routes import Time
from gnnsched.formats.tables.stages import is_stage
from gnnsched.formats.tables.table import Table, says_nothing
from gnnsched.formats.tables.wide_table import drop_total, job_table

_STEP_PREFIX = re.compile(r"^(?:operation|op|step|task|stage|o)(?=\d)")


def column_pairs(sheet: Sheet) -> list[tuple[int, int]]:
    """The columns of `Machine 1, Time 1, Machine 2, Time 2`, as (machine, time)."""
    at = headers.header_index(sheet, words.WIDE)
    titles = [headers.heading(cell).word for cell in sheet.rows[at].cells] if sheet.rows else []
    stems = [re.sub(r"\d+", "", _STEP_PREFIX.sub("", title)) for title in titles]
    machines = [at for at, stem in enumerate(stems) if stem in words.LONG["machine"] or stem in ("m", "mc")]
    times = [
        at for at, stem in enumerate(stems) if stem in words.LONG["duration"] or stem in ("t", "p", "pt")
    ]
    if (
        len(machines) < 2
        or len(machines) != len(times)
        or any(title in words.LONG["operation"] for title in titles)
    ):
        return []
    numbers = [[re.sub(r"\D", "", titles[at]) for at in columns] for columns in (machines, times)]
    if numbers[0] != numbers[1] or len(set(map(bool, numbers[0]))) > 1:
        return []
    # M1 and T1 could be two stages, so the cells must look like machines.
    cells = {as_text(row.at(column)) for row in sheet.rows[at + 1 :] for column in machines} - {""}
    is_short = len(stems[machines[0]]) < 3 or stems[machines[0]] in ("line", "stage", "station")
    if is_short and any(
        cell[0].isdigit() and cell not in map(str, range(len(machines) + 1)) for cell in cells
    ):
        return []
    pairs = sorted(zip(numbers[0], machines, times, strict=True), key=lambda pair: int(pair[0] or 0))
    return [(machine, time) for _, machine, time in pairs]


def read_column_pairs(book: OrderBook, sheet: Sheet, product_column: int | None = None) -> None:
    table, pairs = job_table(book, sheet, product_column), column_pairs(sheet)
    used = {
        column: meaning
        for pair in pairs
        for column, meaning in zip(pair, ("machine", "duration"), strict=True)
    }
    _pass_over_quantity(book, table)
    drop_total(table, [time_at for _, time_at in pairs])
    table.report_ignored("operations", used)
    _read(book, table, table, [(row, row) for row in _named_rows(table).values()], pairs)


def read_sheet_pair(book: OrderBook, times_sheet: Sheet, machines_sheet: Sheet) -> None:
    times, machines = job_table(book, framed(times_sheet)), job_table(book, framed(machines_sheet))
    if not times.rows:
        raise times.error(times.header, None, "there are no times under this header.")
    time_columns = [at for at in times.other_columns() if is_stage(times, at) or at in times.chosen("stage")]
    machine_columns = [at for at in machines.other_columns() if machines.holds(at) != "nothing"]
    time_columns, machine_columns = _by_step(times, time_columns), _by_step(machines, machine_columns)
    _pass_over_quantity(book, times)
    drop_total(times, time_columns)
    machines.rows = [
        row
        for row in machines.rows
        if not headers.says_total(machines.cell(row, "job")) or row is not machines.rows[-1]
    ]
    times.report_ignored("times", dict.fromkeys(time_columns, "duration"))
    machines.report_ignored("machines of each step", dict.fromkeys(machine_columns, "machine"))
    if len(time_columns) != len(machine_columns):
        cause = (
            f"has {len(machine_columns)} steps, but {times.place(times.header, None)} has "
            f"{len(time_columns)}."
        )
        raise machines.error(machines.header, None, cause)
    rows = _rows_by_job(times, machines)
    by_machine = _columns_by_machine(times, machines, time_columns, machine_columns)
    if by_machine:  # Each row's times are put in the order of its machines.
        rows = [(row, _reordered(row, machine_columns, own, time_columns, by_machine)) for row, own in rows]
    order = (
        "each time belongs to the machine over its column"
        if by_machine
        else "each cell is the machine for the time in the same place"
    )
    machines.notice(machines.header, None, f"was read as each job's machines in order: {order}.")
    _read(book, times, machines, rows, list(zip(machine_columns, time_columns, strict=True)))
    book.details.read(machines, [machines.text(row, "job") for row in machines.rows], book.routes)


def _by_step(table: Table, columns: list[int]) -> list[int]:
    """In the order of their headers, if these are O1, O2 and so on."""
    titles = {at: headers.heading(table.header.at(at)).word for at in columns}
    numbers = {at: _STEP_PREFIX.sub("", title) for at, title in titles.items()}
    return (
        sorted(columns, key=lambda at: int(numbers[at]))
        if all(map(str.isdecimal, numbers.values()))
        else columns
    )


def _pass_over_quantity(book: OrderBook, table: Table) -> None:
    if table.columns.pop("quantity", None) is not None or book.quantities_elsewhere:
        table.notice(
            table.header, None, "each time was read as the whole job's, and not multiplied by the quantity."
        )


def _rows_by_job(times: Table, machines: Table) -> list[tuple[Row, Row]]:
    """Each job's row of machines, and its row of times."""
    machine_rows, time_rows = _named_rows(machines), _named_rows(times)
    for table, own, other, lack in (
        (machines, machine_rows, time_rows, "times"),
        (times, time_rows, machine_rows, "machines"),
    ):
        if job := next((job for job in own if job not in other), ""):
            raise table.error(own[job], "job", f"job {shown(job)} has no row on the sheet of {lack}.")
    return [(machine_rows[job], row) for job, row in time_rows.items()]


def _named_rows(table: Table) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for row in table.rows:
        if rows.setdefault(job := table.text(row, "job"), row) is not row:
            raise table.error(row, "job", f"duplicate name: job {shown(job)} already has a row.")
    return rows


def _columns_by_machine(
    times: Table, machines: Table, time_columns: list[int], machine_columns: list[int]
) -> dict[str, int]:
    """Each machine's column, if the times stand under machines and not under steps."""
    titles = [as_text(times.header.at(at)) for at in time_columns]
    names = {
        as_text(row.at(at)) for row in machines.rows for at in machine_columns if not says_nothing(row.at(at))
    }
    numbered = [
        re.fullmatch(r"(?:m|ma(?:s?ch|qu|cch)in\w?) ?(\d+)", words.unaccented(title.lower()))
        for title in titles
    ]
    if all(numbered) and names.isdisjoint(titles):
        shift = "0" in names and not any(match and match[1] == "0" for match in numbered)
        titles = [str(int(match[1]) - shift) for match in numbered if match]
    elif all(title.isdecimal() for title in titles):
        return {}
    if not names <= set(titles):
        return {}
    in_order = all(
        as_text(row.at(at)) in ("", title)
        for row in machines.rows
        for at, title in zip(machine_columns, titles, strict=True)
    )
    if not in_order and [times.header.at(at) for at in time_columns] == [
        machines.header.at(at) for at in machine_columns
    ]:
        raise FormatError(
            f"{times.place(times.header, None)}: a time could belong to the machine over its column, or to "
            "the one in the same place on the other sheet. For the first, head the other sheet's columns "
            "O1, O2 and so on. For the second, do so on both."
        )
    return dict(zip(titles, time_columns, strict=True))


def _reordered(
    machines: Row, machine_columns: list[int], times: Row, time_columns: list[int], by_machine: dict[str, int]
) -> Row:
    cells = [*times.cells, *[None] * (time_columns[-1] + 1 - len(times.cells))]
    for machine_at, time_at in zip(machine_columns, time_columns, strict=True):
        cells[time_at] = times.at(by_machine.get(as_text(machines.at(machine_at))))
    return Row(times.number, cells)


def _read(
    book: OrderBook, times: Table, machines: Table, rows: list[tuple[Row, Row]], pairs: list[tuple[int, int]]
) -> None:
    if not rows or not pairs:
        raise times.error(times.header, None, "there are no orders under this header.")
    times.observe(time_at for _, time_at in pairs)
    book.notation.unit = book.notation.unit or next(filter(None, (times.unit(at) for _, at in pairs)), None)
    book.machines.find_lists(machines, [machine_at for machine_at, _ in pairs])
    for machine_row, time_row in rows:
        job = times.text(time_row, "job")
        for step, (machine_at, time_at) in enumerate(pairs):
            if machines.has(machine_row, machine_at) or (
                times.has(time_row, time_at) and times.span(time_row, time_at)
            ):
                if not machines.has(machine_row, machine_at):
                    raise machines.error(
                        machine_row, machine_at, "names no machine, but this step has a time."
                    )
                names = book.machines.named_in(machines, machine_row, machine_at)
                time = Time(times.span(time_row, time_at))
                book.routes.add(job, (step, 0), names, [time] * len(names), (times, time_row, time_at))
        if job not in book.routes:
            raise times.error(time_row, None, f"job {shown(job)} has no duration at any step.")
    book.details.read(times, [times.text(row, "job") for row in times.rows], book.routes)
