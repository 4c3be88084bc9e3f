"""Events as plain data, as the journal and `gnnsched dispatch` carry them."""

from collections.abc import Collection
from dataclasses import fields
from typing import Any

from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.formats.times import parse_time
from gnnsched.shop import values
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job

# Each is a method of the Dispatcher, with its arguments.
EVENTS = {
    "add": ("job", "at"),
    "finish": ("job", "at"),
    "cancel": ("job", "at"),
    "down": ("machine", "at"),
    "up": ("machine", "at"),
    "dispatch": ("at",),
}
_JOB_KEYS = [field.name for field in fields(Job)]


def read_event(data: Any, shop: Shop, queries: Collection[str] = ()) -> tuple[str, list[Any]]:
    """An event's kind and arguments. `queries` are further kinds, which have none."""
    kind, kinds = values.record(data, "an event", ("event",), None)["event"], [*EVENTS, *queries]
    if kind not in kinds:
        hint = did_you_mean(kind, kinds) or f" Events: {', '.join(kinds)}."
        raise UsageError(f"there is no event {shown(kind)}.{hint}")
    keys = EVENTS.get(kind, ())
    values.record(data, f'the event "{kind}"', ("event", *keys), ("id",))
    return kind, [
        _job_from(data["job"], shop) if (kind, key) == ("add", "job") else data[key] for key in keys
    ]


def job_data(job: Job) -> dict[str, Any]:
    steps = [step if step.is_plain else {"machines": step, **step.details} for step in job.steps]
    return {key: getattr(job, key) for key in _JOB_KEYS} | {"operations": steps}


def _job_from(data: Any, shop: Shop) -> Job:
    given = dict(values.record(data, "the job", _JOB_KEYS[:2], _JOB_KEYS[2:]))
    for key in ("release", "due"):
        if shop.clock and isinstance(given.get(key), str):
            given[key] = parse_time(given[key], shop)
    return Job(**given)
