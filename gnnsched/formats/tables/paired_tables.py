"""A row for each job, with a machine and a time for each step: on two sheets, or in pairs of columns."""

import re
from collections.abc import Sequence
from itertools import combinations

from gnnsched.errors import FormatError, shown
from gnnsched.formats.sheets import Row, Sheet, as_text, filled
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.order_book import OrderBook
from gnnsched.formats.tables.routes import Time
from gnnsched.formats.tables.stages import is_stage
from gnnsched.formats.tables.table import Table, content_of, says_nothing
from gnnsched.formats.tables.wide_table import job_table

_MACHINES_SHEET = words.pattern(
    r"ma(?:s?ch|qu|cch|sk|szy|k)i?n|stroj|rout|sequen|secuen|folge|gamme|work ?cent|resource|станк|机器"
    r"|设备|機械|機台|기계|설비"
)
_TIMES_SHEET = words.pattern(
    r"time|dur[aée]|zeit|dauer|temp[so]|tiempo|tijd|czas|čas|\btid|süre|врем|时间|時間|시간"
)
_STEP_PREFIX = re.compile(r"^(?:operation|op|step|task|stage|o)(?=\d)")
_MOST_SHEETS = 30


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
    return list(zip(machines, times, strict=True))


def read_column_pairs(book: OrderBook, sheet: Sheet, product_column: int | None = None) -> None:
    table, pairs = job_table(book, sheet, product_column), column_pairs(sheet)
    used = {
        column: meaning
        for pair in pairs
        for column, meaning in zip(pair, ("machine", "duration"), strict=True)
    }
    table.columns.pop("quantity", None)
    table.report_ignored("operations", used)
    _read(book, table, table, [(row, row) for row in table.rows], pairs)


def sheet_pair(sheets: Sequence[Sheet]) -> tuple[Sheet, Sheet] | None:
    """A sheet of times and a sheet of machines, told by their names, or else by their cells."""
    grids = [(sheet, grid) for sheet in sheets[:_MOST_SHEETS] if not sheet.hidden and (grid := _grid(sheet))]
    for (one, cells), (other, other_cells) in combinations(grids, 2):
        for times, machines, time_cells, machine_cells in (
            (one, other, cells, other_cells),
            (other, one, other_cells, cells),
        ):
            says_times, says_machines = _says(times, _TIMES_SHEET), _says(machines, _MACHINES_SHEET)
            if (
                _says(machines, _TIMES_SHEET)
                or content_of([cell for row in time_cells for cell in row]) != "numbers"
            ):
                continue
            same_shape = list(map(len, time_cells)) == list(map(len, machine_cells))
            are_routes = _are_routes(machine_cells, by_name=says_machines) and (
                says_machines or says_times or not _are_routes(time_cells)
            )
            same_jobs = len(_labels(times) & _labels(machines)) > len(time_cells) / 2
            if (
                says_machines
                and same_jobs
                and max(map(len, machine_cells)) > 1
                and (says_times or same_shape)
            ):
                return times, machines
            if (
                same_shape
                and (same_jobs or not _labels(times))
                and (are_routes or (says_times and says_machines))
            ):
                return times, machines
    return None


def _says(sheet: Sheet, like: re.Pattern[str]) -> bool:
    return like.search(headers.spaced(sheet.name or sheet.file)) is not None


def _grid(sheet: Sheet) -> list[list[str]]:
    """The filled cells, without the headers, the jobs' names and their details."""
    sheet = _framed(sheet)
    if not sheet.rows or "machine" in headers.header_fields(sheet, words.LONG):
        return []
    at = headers.header_index(sheet, words.WIDE)
    known = {0, *headers.header_fields(sheet, words.WIDE).values()}
    return [
        [
            as_text(cell)
            for column, cell in enumerate(row.cells)
            if column not in known and not says_nothing(cell)
        ]
        for row in sheet.rows[at + 1 : at + 201]
    ]


def _labels(sheet: Sheet) -> set[str]:
    sheet = _framed(sheet)
    return {as_text(row.at(0)) for row in sheet.rows[headers.header_index(sheet, words.WIDE) + 1 :][:200]}


def _are_routes(rows: list[list[str]], by_name: bool = False) -> bool:
    """Whether each row visits the same few machines, once each."""
    names = {cell for row in rows for cell in row}
    if by_name or len(rows) < 2 or not all(len(set(row)) == len(row) > 1 for row in rows):
        return False
    if not all(name.isdecimal() for name in names):
        return len(names) == max(map(len, rows)) and content_of(list(names)) == "text"
    return names in ({str(at + first) for at in range(max(map(len, rows)))} for first in (0, 1))


def _framed(sheet: Sheet) -> Sheet:
    """With a header above and a job's name on each row, which bare matrices lack."""
    rows = [row for at, row in enumerate(sheet.rows) if at > 3 or filled(row.cells) > 1]
    if not rows:
        return sheet
    first = rows[0]
    if all(re.fullmatch(r"(?:j|job) ?\d+", as_text(cell).lower()) for cell in first.cells[1:]):
        columns = [[row.at(at) for row in rows] for at in range(len(first.cells))]
        columns[0][0] = "job"
        return sheet._replace(rows=[Row(number, cells) for number, cells in enumerate(columns, 1)])
    texts = [as_text(cell) for cell in first.cells]
    counts_up = texts[1:] in ([str(at + start) for at in range(len(texts) - 1)] for start in (0, 1))
    has_header = (
        first.at(0) is None
        or headers.heading(first.at(0)).word in words.WIDE["job"]
        or (counts_up and not texts[0][-1:].isdigit())
    )
    others = {as_text(cell) for row in rows[1:] for cell in row.cells}
    has_header = has_header or (content_of(first.cells[1:]) == "text" and not others.intersection(texts[1:]))
    labels = [row.at(0) for row in rows[has_header:]]
    if has_header:
        has_names = not re.search(r"\d$", texts[0]) or headers.heading(texts[0]).word in words.WIDE["job"]
    else:
        has_names = content_of(labels) == "text" and not {
            as_text(cell) for row in rows for cell in row.cells[1:]
        } & set(labels)
    if has_header and has_names:
        return sheet
    body = rows[has_header:]
    if not has_names:
        body = [Row(row.number, [f"J{at}", *row.cells]) for at, row in enumerate(body, 1)]
    titles = first.cells if has_header else [f"O{at}" for at in range(1, max(len(row.cells) for row in body))]
    return sheet._replace(rows=[Row(first.number - (not has_header), ["job", *titles]), *body])


def read_sheet_pair(book: OrderBook, times_sheet: Sheet, machines_sheet: Sheet) -> None:
    times, machines = job_table(book, _framed(times_sheet)), job_table(book, _framed(machines_sheet))
    time_columns = [at for at in times.other_columns() if is_stage(times, at) or at in times.chosen("stage")]
    machine_columns = [at for at in machines.other_columns() if machines.holds(at) != "nothing"]
    times.columns.pop("quantity", None)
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


def _rows_by_job(times: Table, machines: Table) -> list[tuple[Row, Row]]:
    """Each job's row of machines, and its row of times."""
    rows: list[dict[str, Row]] = [{}, {}]
    for table, found in zip((machines, times), rows, strict=True):
        for row in table.rows:
            if found.setdefault(job := table.text(row, "job"), row) is not row:
                raise table.error(row, "job", f"duplicate name: job {shown(job)} already has a row.")
    for table, own, other, lack in ((machines, *rows, "times"), (times, *rows[::-1], "machines")):
        if job := next((job for job in own if job not in other), ""):
            raise table.error(own[job], "job", f"job {shown(job)} has no row on the sheet of {lack}.")
    return [(rows[0][job], row) for job, row in rows[1].items()]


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
        if (job := times.text(time_row, "job")) in book.routes:
            raise times.error(time_row, "job", f"duplicate name: job {shown(job)} already has a row.")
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
