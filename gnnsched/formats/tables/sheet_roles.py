"""What each sheet is for, and which layout the sheet of routes has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from gnnsched.errors import FormatError, UsageError, shown
from gnnsched.formats.limits import require_at_most
from gnnsched.formats.notation import is_quantity
from gnnsched.formats.places import column_flag, listed, notice
from gnnsched.formats.sheets import Row, Sheet, as_text, filled
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.durations import TIME_FIELDS
from gnnsched.formats.tables.job_matrices import framed, is_turned, sheet_pair
from gnnsched.formats.tables.paired_tables import column_pairs
from gnnsched.formats.tables.sheet_links import Link, find_link
from gnnsched.formats.tables.stages import may_be_stage
from gnnsched.formats.tables.table import content_of, says_nothing, sheet_place
from gnnsched.shop.values import MAX_MACHINES

_MOST_SEARCHED = 200_000  # characters, for each name on a resources sheet
_MOST_LINKED = 30  # sheets that are searched for orders


@dataclass
class Roles:
    routes: Sheet | None = None
    layout: str | None = None  # long, wide, pairs, or two sheets
    machine_order: Sheet | None = None  # beside a sheet of times
    orders: Link | None = None
    details: list[Link] = field(default_factory=list)
    optional: dict[str, Sheet] = field(default_factory=dict)  # under the keys of `words.SHEETS`
    ignored: list[Sheet] = field(default_factory=list)


def layout_of(sheet: Sheet) -> str | None:
    """The layout, if the sheet has a header like that of an order list."""
    if column_pairs(sheet):
        return "pairs"
    if _is_long(sheet):
        return "long"
    fields = headers.header_fields(sheet, words.LONG)
    routing = len(fields.keys() & {"operation", "machine", "duration", "piece_time"})
    if routing > 1:
        return "long"
    if routing and "job" in fields:
        # "Duration" may be a title over the stages, which the next row names.
        above = (headers.find_header(sheet, words.LONG) or 0) < (headers.find_header(sheet, words.WIDE) or 0)
        return "wide" if above else "long"
    if "job" in fields:
        return "wide" if headers.best_score(sheet, words.LONG)[1] > 1 else None
    return "wide" if _has_blank_corner(sheet) or (sheet.choices and sheet.choices.says("stage")) else None


def _is_long(sheet: Sheet) -> bool:
    fields = headers.header_fields(sheet, words.LONG, guessing=True)
    return "machine" in fields and any(name in fields for name in TIME_FIELDS)


def _has_blank_corner(sheet: Sheet) -> bool:
    if len(sheet.rows) < 2:
        return False
    header, first = sheet.rows[:2]
    return header.at(0) is None and first.at(0) is not None and is_quantity(first.at(1))


def assign_roles(sheets: Sequence[Sheet], layout: str | None, wanted: str | None, needs_jobs: bool) -> Roles:
    """The sheets of `--routings` are among them, and have a `file`."""
    if len(sheets) == 1 and wanted is None:
        if not needs_jobs and not layout and _lists_machines(sheets[0]):
            return Roles(optional={"machines": sheets[0]})
        if layout is None and is_turned(sheets[0]) and not headers.matches(sheets[0].rows[0], words.JOB):
            notice("has a column for each job, so it was turned. In what follows, rows are its columns.")
            return Roles(framed(sheets[0]), "wide")
        return Roles(sheets[0], layout or layout_of(sheets[0]))
    roles, named = Roles(), None if wanted is None else _named(sheets, wanted)
    others = [sheet for sheet in sheets if sheet.rows or sheet is named]
    pair = None if layout else sheet_pair(others)
    if (
        pair
        and (named is None or any(named is sheet for sheet in pair))
        and not any(map(_is_complete, others))
    ):
        roles.routes, roles.machine_order, roles.layout = *pair, "two sheets"
    others = _take_optional(roles, _without(others, roles.routes, roles.machine_order), named)
    if roles.routes is None:
        if (
            not needs_jobs
            and named is None
            and not any(len(sheet.rows) > 1 and layout_of(sheet) for sheet in others)
        ):
            roles.ignored = [sheet for sheet in others if len(sheet.rows) > 1]
            return _with_resources(roles)
        roles.routes = _route_sheet(roles, others, named, any(sheet.file for sheet in sheets))
        roles.optional = {role: sheet for role, sheet in roles.optional.items() if sheet is not roles.routes}
        roles.layout = layout or layout_of(roles.routes)
    _link(roles, _without(others, roles.routes), named)
    return _with_resources(roles)


def _without(sheets: Sequence[Sheet], *taken: Sheet | None) -> list[Sheet]:
    return [sheet for sheet in sheets if not any(sheet is other for other in taken)]


def _word(sheet: Sheet) -> str:
    return headers.heading(sheet.name).word


def _is_complete(sheet: Sheet) -> bool:
    return (
        _is_long(sheet)
        and "job" in headers.header_fields(sheet, words.LONG)
        and _word(sheet) not in words.SHEETS["setups"]
    )


def _lists_machines(sheet: Sheet) -> bool:
    fields = headers.header_fields(sheet, words.LONG)
    is_named = _word(sheet) in words.SHEETS["machines"]
    return (is_named or ("machine" in fields and "job" not in fields)) and "duration" not in fields


def _take_optional(roles: Roles, sheets: list[Sheet], named: Sheet | None) -> list[Sheet]:
    others = []
    for sheet in sheets:
        role = next((role for role, known in words.SHEETS.items() if _word(sheet) in known), None)
        if _word(sheet) in words.LIKELY_MACHINE_SHEETS and "machine" in headers.header_fields(
            sheet, words.MACHINES
        ):
            role = "machines"
        if role is None or sheet is named:
            others.append(sheet)
        elif roles.optional.setdefault(role, sheet) is not sheet:
            raise FormatError(
                f"two sheets give the {role}: {listed([roles.optional[role].name, sheet.name])}. Keep one."
            )
    return others


def _named(sheets: Sequence[Sheet], wanted: str) -> Sheet:
    for sheet in sheets:
        if sheet.name.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    raise UsageError(
        f"has no sheet {shown(wanted)}. Give --sheet one of {listed(sheet.name for sheet in sheets)}."
    )


def _has_stages(sheet: Sheet) -> bool:
    at = headers.header_index(sheet, words.WIDE)
    known = {0, *headers.header_fields(sheet, words.WIDE, guessing=True).values()}
    return any(
        column not in known
        and may_be_stage(as_text(title))
        and content_of(
            [row.at(column) for row in sheet.rows[at + 1 : at + 50] if not says_nothing(row.at(column))]
        )
        == "numbers"
        for row in sheet.rows[at : at + 1]
        for column, title in enumerate(row.cells)
    )


def _has_own_routes(named: Sheet, others: list[Sheet]) -> bool:
    """`--sheet` may also name orders whose routes stand on another sheet."""
    if _is_long(named):
        return True
    if not _has_stages(named):
        return not any(_is_long(sheet) or _has_stages(sheet) for sheet in others)
    fields = headers.header_fields(named, words.ORDERS, guessing=True)
    return not (fields.keys() >= {"product", "quantity"} and any(map(_is_long, others)))


def _route_sheet(roles: Roles, sheets: list[Sheet], named: Sheet | None, has_routings: bool) -> Sheet:
    sheets = _without(sheets, named)
    if named is not None and (named.file or not has_routings) and _has_own_routes(named, sheets):
        return named
    sheets = [sheet for sheet in sheets if sheet.file or not has_routings] or list(roles.optional.values())
    tables = [sheet for sheet in sheets if layout_of(sheet)]
    preferences: tuple[Callable[[Sheet], object], ...] = (
        lambda sheet: not sheet.hidden or _word(sheet) in words.ROUTING_SHEETS,
        _is_complete,
        _is_long,
        lambda sheet: layout_of(sheet) != "wide" or _has_stages(sheet),
        lambda sheet: _word(sheet) in words.ROUTING_SHEETS + words.ORDER_SHEETS,
        lambda sheet: _is_long(sheet) or _word(sheet) in words.ROUTING_SHEETS,
    )
    for prefers in preferences:
        tables = list(filter(prefers, tables)) or tables
    if not tables:
        raise no_table(max(sheets, key=lambda sheet: len(sheet.rows), default=Sheet([])))
    has_plan = any({"start", "end"} <= headers.header_fields(sheet, words.PLAN).keys() for sheet in sheets)
    if has_plan and not _is_long(tables[0]) and _word(tables[0]) not in words.ROUTING_SHEETS:
        raise FormatError(
            "this looks like a plan, not like a shop: it has starts and ends, and no durations."
        )
    if len(tables) > 1:
        as_pair = ' If one has the machines for the other\'s times, call them "Machines" and "Times".'
        are_pair = len(tables) == 2 and not _is_long(tables[0]) and len(tables[0].rows) == len(tables[1].rows)
        raise UsageError(
            "several sheets hold orders. Give --sheet one of "
            f"{listed(s.name for s in tables)}.{as_pair * are_pair}"
        )
    return tables[0]


def no_table(sheet: Sheet) -> FormatError:
    cause = (
        "no header of an order list was found. It needs the columns job, operation, machine and duration, "
        "or a column job and one for each stage."
    )
    at = headers.header_index(sheet, words.LONG)
    if len(sheet.rows) < at + 2 or filled(sheet.rows[at].cells) < 2:
        return FormatError(cause)
    header, rows = sheet.rows[at], sheet.rows[at + 1 : at + 50]
    titles = {column: as_text(cell) for column, cell in enumerate(header.cells) if cell is not None}
    numbers = [column for column in titles if content_of([row.at(column) for row in rows]) == "numbers"]
    first, *others = titles
    if not set(numbers) - {first} or all(map(is_quantity, titles.values())):
        return FormatError(cause)
    chosen = {"job": first}
    if len({row.at(first) for row in rows}) < len(rows) or set(others) - set(numbers):
        machine = next(
            (column for column in others if column not in numbers), others[max(0, len(others) - 2)]
        )
        if steps := [column for column in numbers if first < column < machine]:
            chosen["operation"] = steps[0]
        chosen |= {"machine": machine, "duration": next((at for at in numbers if at > machine), numbers[-1])}
    flags = " ".join(column_flag(name, titles[column]) for name, column in chosen.items())
    place = f"{sheet_place(sheet)}row {header.number}"
    return FormatError(
        f"{cause} Name the columns of {place}, {listed(titles.values(), most=20)}, as in {flags}."
    )


def _link(roles: Roles, sheets: list[Sheet], named: Sheet | None) -> None:
    """Find the sheet of orders, and those with the jobs' due dates and the like."""
    assert roles.routes is not None
    routes, links = roles.routes, []
    vocabulary = words.LONG if roles.layout == "long" else words.WIDE
    own_file = [sheet for sheet in sheets if not sheet.file] if routes.file else []
    for sheet in sheets[:_MOST_LINKED]:
        is_meant = (
            sheet is named or _word(sheet) in words.ORDER_SHEETS or (len(own_file) == 1 and not sheet.file)
        )
        is_plan = {"start", "end"} <= headers.header_fields(sheet, words.PLAN).keys()
        if _is_long(sheet) or (not is_meant and (sheet.hidden or is_plan)):
            continue
        link = find_link(routes, vocabulary, sheet, is_meant)
        if link and link.holds_orders and roles.layout != "two sheets":
            has_names = "job" in headers.header_fields(sheet, words.ORDERS)
            links.append(((sheet is named, is_meant, has_names or "due" in link.fields), link))
        elif link and link.fields and (is_meant or (link.is_whole and not _has_stages(sheet))):
            roles.details.append(link._replace(is_whole=link.is_whole and not is_meant))
    best = max((rank for rank, _ in links), default=None)
    orders = [link for rank, link in links if rank == best]
    if len(orders) > 1:
        raise UsageError(
            f"several sheets hold orders. Give --sheet one of {listed(link.sheet.name for link in orders)}."
        )
    roles.orders = orders[0] if orders else None
    if roles.orders:  # Other sheets may describe the products, but their stock is not what is ordered.
        roles.details = [
            link
            for link in roles.details
            if link.is_whole and "family" in link.fields and "due" not in link.fields
        ]
    used = [link.sheet for link in (*orders, *roles.details)]
    roles.ignored = _without(sheets, *used)
    if routes.file and not any(not sheet.file for sheet in used):
        raise FormatError(
            f"no column names the products of {routes.file}. Give --column product=HEADER, once for each "
            "header that stands over them in either file."
        )


def _with_resources(roles: Roles) -> Roles:
    """With no machines sheet, a sheet "Resources" may list the machines, the operators, or both."""
    sheet = roles.optional.get("resources")
    if sheet is None:
        return roles
    at = headers.header_index(sheet, words.RESOURCES)
    column = headers.header_fields(sheet, words.RESOURCES).get("resource")
    if "machines" in roles.optional or not _word(sheet).startswith("resource"):
        if column is None:
            roles.ignored.append(roles.optional.pop("resources"))
        return roles
    needed, cells = _needed_and_machine_cells(roles.routes)
    machine = headers.header_fields(sheet, words.MACHINES)
    column = machine.get("machine") if column is None else column
    machines: list[Row] = []
    operators: list[Row] = []
    require_at_most(len(sheet.rows), 3 * MAX_MACHINES, "machines and resources")
    for row in sheet.rows[at + 1 :]:
        name = as_text(row.at(column))
        (operators if needed and name in needed and name not in cells else machines).append(row)
    names = {as_text(row.at(at)) for row in machines for at in (column, machine.get("group"))} - {""}
    if needed is None or any(name in cells or f"{name} 1" in cells for name in names):
        roles.optional["machines"] = sheet._replace(rows=[*sheet.rows[: at + 1], *machines])
        roles.optional["resources"] = sheet._replace(rows=[*sheet.rows[: at + 1], *operators])
        if not operators:
            del roles.optional["resources"]
    return roles


def _needed_and_machine_cells(routes: Sheet | None) -> tuple[str | None, set[str]]:
    """The text of the columns for operators and tools, if there are any, and the cells that name machines."""
    if routes is None or not routes.rows:
        return None, set()
    header = routes.rows[headers.header_index(routes, words.LONG)]
    machine = headers.header_fields(routes, words.LONG).get("machine")
    columns = {*headers.matches(header, words.OPERATORS + words.TOOLS)} - {machine}
    columns |= set(routes.choices.columns_for(header, "needs") if routes.choices else ())
    texts = dict.fromkeys(as_text(row.at(at)) for row in routes.rows for at in columns)
    cells = map(as_text, header.cells if machine is None else (row.at(machine) for row in routes.rows))
    return "\n".join(texts)[:_MOST_SEARCHED] if columns else None, set(cells)
