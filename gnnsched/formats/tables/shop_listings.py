"""A shop as sheets to write. Every sheet is there even when empty, so that the workbook is a template."""

from collections.abc import Iterator

from gnnsched.formats.notation import is_day_number
from gnnsched.formats.sheets import Cell, Listing, date_cell
from gnnsched.formats.tables import settings
from gnnsched.shop.json_form import SHOP_FORMAT
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import POWERS


def order_listing(shop: Shop) -> Listing:
    header = ("job", "operation", "machine", "duration", "release", "due", "weight", "family")
    return Listing("Operations", header, _order_rows(shop))


def shop_listings(shop: Shop) -> list[Listing]:
    machines = [(m.name, *(getattr(m, power) for power in POWERS), None, None, None) for m in shop.machines]
    setups = [(setup.from_family, setup.to_family, setup.time, setup.machine) for setup in shop.setups]
    trips = [(trip.from_machine, trip.to_machine, trip.time, trip.power) for trip in shop.transport]
    downtime = [(m.name, _time(shop, a), _time(shop, b)) for m in shop.machines for a, b in m.unavailable]
    general: list[tuple[Cell, Cell]] = [
        ("format", SHOP_FORMAT),
        ("name", shop.name or None),
        ("permutation", "yes" if shop.permutation else "no"),
        ("blocking", "yes" if shop.blocking else "no"),
        *settings.clock_rows(shop.clock),
        ("shifts", None),
    ]
    return [
        order_listing(shop),
        Listing("Machines", ("machine", *POWERS, "group", "count", "shifts"), machines),
        Listing("Setups", ("from", "to", "time", "machine"), setups),
        Listing("Transport", ("from", "to", "time", "power"), trips),
        Listing("Downtime", ("machine", "start", "end"), downtime),
        Listing("Shop", settings.HEADER, general),
    ]


def beyond_order_list(shop: Shop) -> list[str]:
    """What the shop has that the order list alone cannot say."""
    used = {machine for job in shop.jobs for options in job.operations for machine in options}
    parts = {
        "setups": shop.setups,
        "transport": shop.transport,
        "downtime": any(machine.unavailable for machine in shop.machines),
        "powers": any(getattr(machine, power) for machine in shop.machines for power in POWERS),
        "machines with no operation": len(used) < len(shop.machines),
        "permutation rule": shop.permutation,
        "blocking rule": shop.blocking,
        "clock": shop.clock,
    }
    return [name for name, present in parts.items() if present]


def _order_rows(shop: Shop) -> Iterator[tuple[Cell, ...]]:
    for job in shop.jobs:
        due = None if job.due is None else _time(shop, job.due)
        details: tuple[Cell, ...] = (
            _time(shop, job.release) if job.release else None,
            due,
            job.weight,
            None if job.family == job.name else job.family,
        )
        for number, options in enumerate(job.operations, 1):
            for machine, duration in options.items():
                yield job.name, number, machine, duration, *details
                details = (None,) * len(details)  # Stated once, it can be edited in one place.


def _time(shop: Shop, time: float) -> Cell:
    """A date where that gives the very same time back, else the number."""
    date = date_cell(shop.clock, time)
    if date is None or shop.clock is None:
        return time
    if shop.clock.time(date) == time:
        return date
    return f"{time} {shop.clock.unit}" if is_day_number(time, shop.clock.start) else time
