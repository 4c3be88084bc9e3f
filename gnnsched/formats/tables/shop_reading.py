"""A shop from an order list and, in a workbook, the optional sheets around it."""

from collections.abc import Iterator, Sequence
from itertools import product

from gnnsched.errors import FormatError, UsageError, did_you_mean, shown
from gnnsched.formats.limits import require_at_most
from gnnsched.formats.notation import Notation
from gnnsched.formats.places import listed, notice
from gnnsched.formats.sheets import Row, Sheet, as_text, filled
from gnnsched.formats.shifts import Shifts, parse_shifts
from gnnsched.formats.tables import headers
from gnnsched.formats.tables.machine_list import MachineList
from gnnsched.formats.tables.orders import OrderList, layout_of
from gnnsched.formats.tables.settings import Settings
from gnnsched.formats.tables.table import Agreed, Field, Table
from gnnsched.shop.json_form import SHOP_FORMAT
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine, Setup, Transport
from gnnsched.shop.values import MAX_OPTIONS

_SETTINGS = ("format", "name", "permutation", "blocking", "start", "unit", "shifts")
NO_TABLE = (
    "no header of an order list was found. It needs the columns job, operation, machine and duration, "
    "or a column job and one for each stage."
)


def read_shop(
    sheets: Sequence[Sheet], notation: Notation, layout: str | None, wanted: str | None
) -> tuple[Shop, Shifts]:
    """The shop, and the shifts that its sheets give."""
    roles = _roles(sheets, wanted)
    settings = Settings(roles.get("shop"), notation, SHOP_FORMAT)
    settings.refuse_others(_SETTINGS)
    settings.set_clock()
    machine_sheet = roles.get("machines")
    machines = MachineList(machine_sheet and _table(machine_sheet, headers.MACHINES, notation, ("machine",)))
    jobs = _jobs(roles, machines, notation, layout)
    machines.closed_because = machines.closed_because or "runs no operation"
    downtime = _downtime(roles.get("downtime"), machines, notation)
    shop = Shop(
        [Machine(name, **powers, unavailable=downtime[name]) for name, powers in machines.powers.items()],
        jobs,
        _setups(roles.get("setups"), machines, notation, jobs),
        _transport(roles.get("transport"), machines, notation),
        permutation=settings.flag("permutation"),
        blocking=settings.flag("blocking"),
        name=settings.get("name", as_text) or "",
    )
    return shop, Shifts(settings.get("shifts", lambda cell: parse_shifts(str(cell))), machines.shifts)


def _jobs(
    roles: dict[str, Sheet], machines: MachineList, notation: Notation, layout: str | None
) -> list[Job]:
    orders = OrderList(machines, notation)
    layout = layout or layout_of(roles["orders"])
    if layout is None:
        raise FormatError(NO_TABLE)
    (orders.read_long if layout == "long" else orders.read_wide)(roles["orders"])
    if "details" in roles:
        orders.read_details(roles["details"])
    return orders.jobs()


def _roles(sheets: Sequence[Sheet], wanted: str | None) -> dict[str, Sheet]:
    if len(sheets) == 1 and wanted is None:
        return {"orders": sheets[0]}
    roles = {} if wanted is None else {"orders": _named(sheets, wanted)}
    others = []
    for sheet in sheets:
        if sheet.rows and sheet is not roles.get("orders"):
            word = headers.heading(sheet.name).word
            role = next((role for role, words in headers.SHEETS.items() if word in words), None)
            if role is None:
                others.append(sheet)
            elif roles.setdefault(role, sheet) is not sheet:
                raise FormatError(
                    f"two sheets give the {role}: {listed([roles[role].name, sheet.name])}. Keep one."
                )
    if "orders" not in roles:
        roles["orders"] = _order_sheet(others or [sheet for sheet in roles.values() if layout_of(sheet)])
        roles = {
            role: sheet for role, sheet in roles.items() if role == "orders" or sheet is not roles["orders"]
        }
    others = [sheet for sheet in others if sheet is not roles["orders"]]
    if layout_of(roles["orders"]) == "long" and (details := next(filter(_gives_details, others), None)):
        roles["details"] = details
    if ignored := [sheet.name for sheet in others if sheet is not roles.get("details")]:
        known = ", ".join(headers.SHEETS)
        notice(
            f"ignored the sheet{'s' * (len(ignored) > 1)} {listed(ignored)}. "
            f"Optional sheets are called: {known}."
        )
    return roles


def _named(sheets: Sequence[Sheet], wanted: str) -> Sheet:
    for sheet in sheets:
        if sheet.name.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    raise UsageError(
        f"has no sheet {shown(wanted)}. Give --sheet one of {listed(sheet.name for sheet in sheets)}."
    )


def _order_sheet(sheets: Sequence[Sheet]) -> Sheet:
    tables = [sheet for sheet in sheets if layout_of(sheet)]
    tables = [sheet for sheet in tables if not sheet.hidden] or tables
    complete = [
        s for s in tables if {"job", "machine", "duration"} <= headers.header_fields(s, headers.LONG).keys()
    ]
    tables = complete or tables
    tables = [sheet for sheet in tables if headers.heading(sheet.name).word in headers.ORDER_SHEETS] or tables
    if not tables:
        raise FormatError(NO_TABLE)
    if (
        any({"start", "end"} <= headers.header_fields(s, headers.PLAN).keys() for s in sheets)
        and not complete
    ):
        raise FormatError(
            "this looks like a plan, not like a shop: it has starts and ends, and no durations."
        )
    if len(tables) > 1:
        raise UsageError(f"several sheets hold orders. Give --sheet one of {listed(s.name for s in tables)}.")
    return tables[0]


def _gives_details(sheet: Sheet) -> bool:
    named = headers.heading(sheet.name).word in headers.ORDER_SHEETS
    return named and layout_of(sheet) == "wide" and len(headers.header_fields(sheet, headers.WIDE)) > 1


def _table(
    sheet: Sheet, vocabulary: headers.Vocabulary, notation: Notation, required: Sequence[str]
) -> Table:
    table = Table(sheet, vocabulary, notation, required)
    table.report_ignored()
    return table


def _pairs(
    sheet: Sheet | None, vocabulary: headers.Vocabulary, notation: Notation
) -> Iterator[tuple[Table, Row, str, str, Field]]:
    """Each entry's from, to and the field of its time: from a list, or a matrix with a row for each from."""
    if sheet is None:
        return
    corner = next((at for at, row in enumerate(sheet.rows) if filled(row.cells) > 1), 0)
    is_matrix = headers.heading(sheet.rows[corner].at(0)).word in ("", "from", "fromto", "vonnach")
    if not is_matrix or len(headers.header_fields(sheet, vocabulary)) > 1:
        table = _table(sheet, vocabulary, notation, ("from", "to", "time"))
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
    for table, row, before, after, field in _pairs(sheet, headers.SETUPS, notation):
        time, everywhere = table.span(row, field), table.cell(row, "machine") is None
        for machine in [None] if everywhere else machines.named_in(table, row, "machine"):
            stated += 1
            times.state((before, after, machine), time, table, row, field)
        require_at_most(stated, MAX_OPTIONS, "setups")
    families = {job.family for job in jobs}
    if unused := list(dict.fromkeys(name for key in times for name in key[:2] if name not in families)):
        hint = did_you_mean(unused[0], sorted(families))
        notice(f"the setups name families that no job has: {listed(unused)}.{hint}")
    return [Setup(before, after, time, machine) for (before, after, machine), time in times.items()]


def _transport(sheet: Sheet | None, machines: MachineList, notation: Notation) -> list[Transport]:
    trips: Agreed[tuple[str, str], tuple[float, float]] = Agreed(
        lambda key: f"the (time, power) from {shown(key[0])} to {shown(key[1])}"
    )
    stated = 0
    for table, row, source, target, field in _pairs(sheet, headers.TRANSPORT, notation):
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
    table, count = _table(sheet, headers.DOWNTIME, notation, ("machine", "start", "end")), 0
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
