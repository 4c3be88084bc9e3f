"""A shop from an order list and, in a workbook, the optional sheets around it."""

from collections.abc import Iterator, Sequence
from itertools import product

from gnnsched.errors import did_you_mean, shown
from gnnsched.formats.limits import require_at_most
from gnnsched.formats.notation import Notation
from gnnsched.formats.places import listed, notice
from gnnsched.formats.sheets import Row, Sheet, as_text, filled
from gnnsched.formats.shifts import Shifts, parse_shifts
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.column_choices import ColumnChoices
from gnnsched.formats.tables.long_table import read_long
from gnnsched.formats.tables.machine_list import MachineList
from gnnsched.formats.tables.order_book import OrderBook
from gnnsched.formats.tables.orders import jobs_of_orders, jobs_of_routes, read_details
from gnnsched.formats.tables.paired_tables import read_column_pairs, read_sheet_pair
from gnnsched.formats.tables.resource_list import ResourceList
from gnnsched.formats.tables.settings import Settings
from gnnsched.formats.tables.sheet_roles import Roles, assign_roles, no_table
from gnnsched.formats.tables.table import Agreed, Field, Table
from gnnsched.formats.tables.wide_table import read_wide
from gnnsched.formats.tables.words import Vocabulary
from gnnsched.shop.json_form import SHOP_FORMAT
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine, Setup, Transport
from gnnsched.shop.source import Source
from gnnsched.shop.values import MAX_OPTIONS

_SETTINGS = ("format", "name", "permutation", "blocking", "pausing", "start", "unit", "shifts")
_ROUTE_READERS = {"long": read_long, "wide": read_wide, "pairs": read_column_pairs}
_LAYOUTS = {
    None: "a list of machines",
    "long": "a long table, with a row for each operation",
    "wide": "a wide table, with a column for each stage",
    "pairs": "a table with a machine and a time for each step",
    "two sheets": "a sheet of times beside a sheet of machines",
}


def read_shop(
    sheets: Sequence[Sheet],
    notation: Notation,
    choices: ColumnChoices,
    layout: str | None = None,
    wanted: str | None = None,
    needs_jobs: bool = True,
) -> tuple[Shop, Shifts, Source]:
    """The shop, the shifts that its sheets give, and how they were read."""
    choices.check_headers(sheets)
    roles = assign_roles([sheet._replace(choices=choices) for sheet in sheets], layout, wanted, needs_jobs)
    optional, ignored = roles.optional, tuple(sheet.name or sheet.file for sheet in roles.ignored)
    if ignored:
        known = ", ".join(words.SHEETS)
        notice(
            f"ignored the sheet{'s' * (len(ignored) > 1)} {listed(ignored)}. Optional sheets are called: "
            f"{known}."
        )
    settings = Settings(optional.get("shop"), notation, SHOP_FORMAT)
    settings.refuse_others(_SETTINGS)
    settings.set_clock()
    machine_sheet, resource_sheet = optional.get("machines"), optional.get("resources")
    machines = MachineList(
        machine_sheet and _table(machine_sheet, "machines", words.MACHINES, notation, ["machine"])
    )
    resources = ResourceList(
        resource_sheet and _table(resource_sheet, "resources", words.RESOURCES, notation, ["resource"])
    )
    jobs = _jobs(roles, OrderBook(notation, machines, resources))
    machines.closed_because = machines.closed_because or "runs no operation"
    downtime = _downtime(optional.get("downtime"), machines, notation)
    setups = _setups(optional.get("setups"), machines, notation, jobs)
    transport = _transport(optional.get("transport"), machines, notation)
    choices.refuse_unused(ignored)
    shop = Shop(
        [Machine(name, **powers, unavailable=downtime[name]) for name, powers in machines.powers.items()],
        jobs,
        setups,
        transport,
        permutation=settings.flag("permutation"),
        blocking=settings.flag("blocking"),
        name=settings.get("name", as_text) or "",
        resources=resources.resources(),
        pausing=settings.flag("pausing"),
    )
    shifts = Shifts(settings.get("shifts", lambda cell: parse_shifts(str(cell))), machines.shifts)
    return shop, shifts, Source(_LAYOUTS[roles.layout], tuple(choices.tables), ignored)


def _jobs(roles: Roles, book: OrderBook) -> list[Job]:
    if roles.routes is None:
        return []
    if roles.layout is None:
        raise no_table(roles.routes)
    links = [roles.orders] if roles.orders else roles.details
    book.quantities_elsewhere = any("quantity" in link.fields for link in links)
    if roles.machine_order:
        read_sheet_pair(book, roles.routes, roles.machine_order)
    else:
        _ROUTE_READERS[roles.layout](book, roles.routes, roles.orders.route_column if roles.orders else None)
    for link in roles.details:
        read_details(book, link.sheet, link.column, only_new=link.is_whole)
    return jobs_of_orders(book, roles.orders) if roles.orders else jobs_of_routes(book)


def _table(
    sheet: Sheet, role: str, vocabulary: Vocabulary, notation: Notation, required: Sequence[str]
) -> Table:
    table = Table(sheet, vocabulary, notation, required)
    table.report_ignored(role)
    return table


def _pairs(
    sheet: Sheet | None, role: str, vocabulary: Vocabulary, notation: Notation
) -> Iterator[tuple[Table, Row, str, str, Field]]:
    """Each entry's from, to and the field of its time: from a list, or a matrix with a row for each from."""
    if sheet is None:
        return
    corner = next((at for at, row in enumerate(sheet.rows) if filled(row.cells) > 1), 0)
    is_matrix = headers.heading(sheet.rows[corner].at(0)).word in ("", "from", "fromto", "vonnach")
    if not is_matrix or len(headers.header_fields(sheet, vocabulary)) > 1:
        table = _table(sheet, role, vocabulary, notation, ("from", "to", "time"))
        for row in table.rows:
            yield table, row, table.text(row, "from"), table.text(row, "to"), "time"
        return
    table = Table(sheet, {}, notation, (), corner)
    table.observe(range(1, len(table.header.cells)))
    for row in table.rows:
        for column in range(1, len(row.cells)):
            if table.has(row, column):
                yield table, row, table.text(row, 0), table.text(table.header, column), column


def _setups(sheet: Sheet | None, machines: MachineList, notation: Notation, jobs: list[Job]) -> list[Setup]:
    stated = 0
    times: Agreed[tuple[str, str, str | None], float] = Agreed(
        lambda key: f"the setup from {shown(key[0])} to {shown(key[1])}"
    )
    for table, row, before, after, field in _pairs(sheet, "setups", words.SETUPS, notation):
        time, everywhere = table.span(row, field), table.cell(row, "machine") is None
        for machine in [None] if everywhere else machines.named_in(table, row, "machine"):
            stated += 1
            times.state((before, after, machine), time, table, row, field)
        require_at_most(stated, MAX_OPTIONS, "setups")
    families = {job.family for job in jobs}
    if jobs and (
        unused := list(dict.fromkeys(name for key in times for name in key[:2] if name not in families))
    ):
        hint = did_you_mean(unused[0], sorted(families))
        notice(f"the setups name families that no job has: {listed(unused)}.{hint}")
    return [Setup(before, after, time, machine) for (before, after, machine), time in times.items()]


def _transport(sheet: Sheet | None, machines: MachineList, notation: Notation) -> list[Transport]:
    trips: Agreed[tuple[str, str], tuple[float, float]] = Agreed(
        lambda key: f"the (time, power) from {shown(key[0])} to {shown(key[1])}"
    )
    stated = 0
    for table, row, source, target, field in _pairs(sheet, "transport", words.TRANSPORT, notation):
        trip = table.span(row, field), table.number(row, "power") if table.has(row, "power") else 0
        sources, targets = (
            machines.members(source, table, row, "from"),
            machines.members(target, table, row, "to"),
        )
        stated += len(sources) * len(targets)
        require_at_most(stated, MAX_OPTIONS, "transports")
        for route in product(sources, targets):
            trips.state(route, trip, table, row, field)
    return [Transport(*route, *trip) for route, trip in trips.items()]


def _downtime(
    sheet: Sheet | None, machines: MachineList, notation: Notation
) -> dict[str, list[tuple[float, float]]]:
    windows: dict[str, list[tuple[float, float]]] = {name: [] for name in machines.powers}
    if sheet is None:
        return windows
    table, count = _table(sheet, "downtime", words.DOWNTIME, notation, ("machine", "start", "end")), 0
    table.refuse_day_numbers("start")
    table.refuse_day_numbers("end")
    for row in table.rows:
        start, end = table.moment(row, "start"), table.moment(row, "end")
        if end < start:
            raise table.error(row, "end", "the downtime ends before it starts.")
        if end == start and table.value(row, "end", notation.date):
            table.notice(row, "end", "this downtime has no length. For a whole day, end it on the next day.")
        name = table.text(row, "machine")
        everywhere = name not in machines and name.lower() in ("all", "*")
        for machine in windows if everywhere else machines.named_in(table, row, "machine"):
            count += 1
            if end >= 0:
                windows[machine].append((max(0, start), end))
        require_at_most(count, MAX_OPTIONS, "downtime windows")
    return windows
