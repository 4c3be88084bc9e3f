"""A shop as sheets to write. Every sheet is there even when empty, so that the workbook is a template."""

from collections.abc import Iterator

from gnnsched.formats.notation import is_day_number
from gnnsched.formats.sheets import Cell, Listing, date_cell
from gnnsched.formats.tables import settings
from gnnsched.formats.tables.machine_cells import read_as_they_stand
from gnnsched.formats.tables.machine_list import ONE_MACHINE
from gnnsched.formats.tables.name_lists import needs_cell, parts_cell
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import POWERS

_EXTRA_COLUMNS = {
    "after": "after",
    "name": "operation name",
    "wait": "wait",
    "needs": "needs",
    "pausing": "pausing",
}
_FLAGS = {True: "yes", False: "no", None: None}


def order_listing(shop: Shop, alone: bool = False) -> Listing:
    """`alone`: no machines sheet will tell that `Saw, Mill` is one name."""
    is_plain = not alone or read_as_they_stand(machine.name for machine in shop.machines)
    used = {key for job in shop.jobs for step in job.steps for key in step.details}
    used |= {"after" for job in shop.jobs if job.after}
    extras = [key for key in _EXTRA_COLUMNS if key in used]
    header = (
        "job",
        "operation",
        "machine" if is_plain else ONE_MACHINE,
        "duration",
        "release",
        "due",
        "weight",
        "family",
    )
    return Listing(
        "Operations", (*header, *map(_EXTRA_COLUMNS.__getitem__, extras)), _order_rows(shop, extras)
    )


def shop_listings(shop: Shop) -> list[Listing]:
    machines = [(m.name, *(getattr(m, power) for power in POWERS), None, None, None) for m in shop.machines]
    setups = [(setup.from_family, setup.to_family, setup.time, setup.machine) for setup in shop.setups]
    trips = [(trip.from_machine, trip.to_machine, trip.time, trip.power) for trip in shop.transport]
    downtime = [(m.name, _time(shop, a), _time(shop, b)) for m in shop.machines for a, b in m.unavailable]
    is_format_2 = shop.format > 1
    resources = [(resource.name, resource.count) for resource in shop.resources]
    general: list[tuple[Cell, Cell]] = [
        ("format", shop.format),
        ("name", shop.name or None),
        ("permutation", _FLAGS[shop.permutation]),
        ("blocking", _FLAGS[shop.blocking]),
        *[("pausing", _FLAGS[shop.pausing])] * is_format_2,
        *settings.clock_rows(shop.clock),
        ("shifts", None),
    ]
    return [
        order_listing(shop),
        Listing("Machines", ("machine", *POWERS, "group", "count", "shifts"), machines),
        *[Listing("Resources", ("resource", "count"), resources)] * is_format_2,
        Listing("Setups", ("from", "to", "time", "machine"), setups),
        Listing("Transport", ("from", "to", "time", "power"), trips),
        Listing("Downtime", ("machine", "start", "end"), downtime),
        Listing("Shop", settings.HEADER, general),
    ]


def beyond_order_list(shop: Shop) -> list[str]:
    """What the shop has that the order list alone cannot say."""
    used = {machine for job in shop.jobs for options in job.operations for machine in options}
    needed = {name for job in shop.jobs for step in job.steps for name in step.needs}
    parts = {
        "setups": shop.setups,
        "transport": shop.transport,
        "downtime": any(machine.unavailable for machine in shop.machines),
        "powers": any(getattr(machine, power) for machine in shop.machines for power in POWERS),
        "machines with no operation": len(used) < len(shop.machines),
        "permutation rule": shop.permutation,
        "blocking rule": shop.blocking,
        "pausing rule": shop.pausing,
        "resources": any(resource.count > 1 or resource.name not in needed for resource in shop.resources),
        "clock": shop.clock,
    }
    return [name for name, present in parts.items() if present]


def _order_rows(shop: Shop, extras: list[str]) -> Iterator[tuple[Cell, ...]]:
    jobs, resources = {job.name for job in shop.jobs}, {resource.name for resource in shop.resources}
    for job in shop.jobs:
        due = None if job.due is None else _time(shop, job.due)
        details: tuple[Cell, ...] = (
            _time(shop, job.release) if job.release else None,
            due,
            job.weight,
            None if job.family == job.name else job.family,
        )
        for number, step in enumerate(job.steps, 1):
            further = (
                {
                    "after": parts_cell(job.after, jobs) if number == 1 else None,
                    "name": step.name or None,
                    "wait": step.wait or None,
                    "needs": needs_cell(step.needs, resources) if step.needs else None,
                    "pausing": _FLAGS[step.pausing],
                }
                if extras
                else {}
            )
            details += tuple(further[key] for key in extras)
            for machine, duration in step.items():
                yield job.name, number, machine, duration, *details
                details = (None,) * len(details)  # Stated once, it can be edited in one place.
            details = details[: len(details) - len(extras)]


def _time(shop: Shop, time: float) -> Cell:
    """A date where that gives the very same time back, else the number."""
    date = date_cell(shop.clock, time)
    if date is None or shop.clock is None:
        return time
    if shop.clock.time(date) == time:
        return date
    return f"{time} {shop.clock.unit}" if is_day_number(time, shop.clock.start) else time
