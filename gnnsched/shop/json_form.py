"""A shop's fields to and from the plain data of the JSON shop file."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from gnnsched.errors import ShopError, shown
from gnnsched.shop import values
from gnnsched.shop.clock import Clock
from gnnsched.shop.parts import POWERS, Job, Machine, Operation, Resource, Setup, Transport

SHOP_FORMAT = 2
_SETTINGS = ("name", "permutation", "blocking", "pausing")
_OPTIONAL_KEYS = ("format", *_SETTINGS, "setups", "transport", "clock", "resources")


def fields_from(data: Any) -> dict[str, Any]:
    # The version comes first: a newer file's new keys are no spelling mistakes.
    values.check_format(values.record(data, "the shop", (), None), "the shop", SHOP_FORMAT)
    values.record(data, "the shop", ("machines", "jobs"), _OPTIONAL_KEYS)
    machines = _entries(data, "machines", ("name",), (*POWERS, "unavailable"))
    jobs = _entries(data, "jobs", ("name", "operations"), ("release", "due", "weight", "family", "after"))
    setups = _entries(data, "setups", ("from", "to", "time"), ("machine",))
    trips = _entries(data, "transport", ("from", "to", "time"), ("power",))
    return {
        "machines": [Machine(**entry) for entry in machines],
        "jobs": [Job(**entry) for entry in jobs],
        "setups": [Setup(s["from"], s["to"], s["time"], s.get("machine")) for s in setups],
        "transport": [Transport(t["from"], t["to"], t["time"], t.get("power", 0)) for t in trips],
        "resources": [Resource(**entry) for entry in _entries(data, "resources", ("name",), ("count",))],
        "clock": None if data.get("clock") is None else clock_from(data["clock"]),
        **{key: data[key] for key in _SETTINGS if key in data},
    }


def _entries(
    data: Mapping[str, Any], key: str, required: tuple[str, ...], optional: tuple[str, ...]
) -> Iterator[Mapping[str, Any]]:
    for number, entry in enumerate(values.items(data.get(key, ()), f'"{key}"'), 1):
        named = f" ({shown(entry['name'])})" if isinstance(entry, Mapping) and "name" in entry else ""
        yield values.record(entry, f"{key}, entry {number}{named}", required, optional)


def clock_from(data: Any) -> Clock:
    values.record(data, "clock", ("start", "unit"))
    try:
        return Clock(datetime.fromisoformat(data["start"]), data["unit"])
    except (TypeError, ValueError):
        raise ShopError(
            f'clock: start must read like "2027-01-04 06:00", not {shown(data["start"])}.'
        ) from None


def format_needed(fields: Mapping[str, Any]) -> int:
    detailed = (job.after or not all(step.is_plain for step in job.steps) for job in fields["jobs"])
    return 2 if fields["pausing"] or fields["resources"] or any(detailed) else 1


def from_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    clock = fields["clock"]
    return {
        "format": format_needed(fields),
        **_filled(name=fields["name"]),
        "permutation": fields["permutation"],
        "blocking": fields["blocking"],
        **_filled(pausing=fields["pausing"]),
        **_filled(clock=clock and {"start": clock.start.isoformat(" "), "unit": clock.unit}),
        "machines": [_machine_data(machine) for machine in fields["machines"]],
        **_filled(resources=[{"name": r.name, "count": r.count} for r in fields["resources"]]),
        "jobs": [_job_data(job) for job in fields["jobs"]],
        **_filled(
            setups=[
                {**_filled(machine=s.machine), "from": s.from_family, "to": s.to_family, "time": s.time}
                for s in fields["setups"]
            ],
            transport=[
                {"from": t.from_machine, "to": t.to_machine, "time": t.time, **_filled(power=t.power)}
                for t in fields["transport"]
            ],
        ),
    }


def _filled(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}


def _machine_data(machine: Machine) -> dict[str, Any]:
    powers = {power: getattr(machine, power) for power in POWERS}
    return _filled(name=machine.name, **powers, unavailable=[list(window) for window in machine.unavailable])


def _job_data(job: Job) -> dict[str, Any]:
    defaults = {"release": 0, "due": None, "weight": 1, "family": job.name}
    changed = {key: getattr(job, key) for key, default in defaults.items() if getattr(job, key) != default}
    operations = [_operation_data(step) for step in job.steps]
    return {"name": job.name, **changed, **_filled(after=list(job.after)), "operations": operations}


def _operation_data(operation: Operation) -> dict[str, Any]:
    if operation.is_plain:
        return dict(operation)
    data = {**_filled(name=operation.name), "machines": dict(operation), **operation.details}
    return data | _filled(needs=dict(operation.needs))
