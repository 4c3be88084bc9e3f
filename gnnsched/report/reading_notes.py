"""What the summary and the report say about the shop's file: how it was read, and what it lacks."""

from collections.abc import Iterable

from gnnsched.formats.places import column_flag, listed
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import POWERS
from gnnsched.shop.source import Source


def empty_objectives(shop: Shop, objectives: Iterable[str]) -> list[str]:
    """A warning for each objective that is 0 for every plan, since the shop lacks what it measures."""
    warnings = []
    for name in objectives:
        if name in ("tardiness", "late_jobs") and all(job.due is None for job in shop.jobs):
            lack, where = "no job has a due date", _candidates(shop.source, "due", "Due dates")
        elif name == "energy" and not _has_powers(shop):
            lack, where = "no machine has a power", _candidates(shop.source, "processing_power", "Powers")
        elif name == "setup_time" and not shop.setups:
            lack, where = "the shop has no setups between families", ""
        else:
            continue
        warnings.append(
            f"The objective {name} has nothing to work on: {lack}, so it is 0 for any plan.{where}"
        )
    return warnings


def reading_in_short(shop: Shop) -> list[tuple[str, str]]:
    """Labels and their texts. Empty for a shop that was not read from tables."""
    source = shop.source
    if source is None or not source.tables:
        return []
    lines = []
    for table in source.tables:
        taken = [f"{column.header} → {column.meaning}" for column in table.columns if column.meaning]
        more = f" and {len(taken) - 12} more" if len(taken) > 12 else ""
        lines.append(
            (f"Columns of {table.sheet}" if table.sheet else "Columns", ", ".join(taken[:12]) + more)
        )
    if ignored := [
        column.header for table in source.tables for column in table.columns if not column.meaning
    ]:
        lines.append(("Ignored columns", listed(dict.fromkeys(ignored), most=40)))
    if source.ignored_sheets:
        lines.append(("Ignored sheets", listed(source.ignored_sheets)))
    return [*lines, (f"Route of {shop.jobs[0].name}", first_route(shop))] if shop.jobs else lines


def first_route(shop: Shop, most: int = 12) -> str:
    route = shop.jobs[0].operations
    steps = [
        " or ".join(f"{machine} ({time})" for machine, time in list(options.items())[:4])
        + " …" * (len(options) > 4)
        for options in route[:most]
    ]
    return " → ".join(steps) + " → …" * (len(route) > most)


def _has_powers(shop: Shop) -> bool:
    machines = (getattr(machine, power) for machine in shop.machines for power in POWERS)
    return any(machines) or any(trip.power for trip in shop.transport)


def _candidates(source: Source | None, field: str, what: str) -> str:
    """The ignored columns and sheets that might hold the field, likeliest first."""
    if source is None:
        return ""
    kinds = ("dates", "numbers", "text") if field == "due" else ("numbers",)
    ignored = [
        (column.header, table.role == "machines")
        for kind in kinds
        for table in source.tables
        for column in table.columns
        if not column.meaning and column.holds == kind
    ]
    usable = [header for header, of_machines in ignored if of_machines == (field != "due")]
    said = ""
    if usable:
        said = (
            f" {what} may be in the ignored {_some('column', usable)}: give {column_flag(field, usable[0])}"
        )
        said += ", or the like." if len(set(usable)) > 1 else "."
    elif field != "due" and ignored:
        headers = [header for header, _ in ignored]
        said = f" {what} belong in a sheet Machines, and may be in the ignored {_some('column', headers)}."
    stages = [
        column.header for table in source.tables for column in table.columns if column.meaning == "stage"
    ]
    if field == "due" and len(stages) > 1:
        said += f" If the last stage is really the due date, give {column_flag(field, stages[-1])}."
    if source.ignored_sheets:
        said += f" See also the ignored {_some('sheet', source.ignored_sheets)}."
    return said


def _some(noun: str, names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return f"{noun}{'s' * (len(distinct) > 1)} {listed(distinct)}"
