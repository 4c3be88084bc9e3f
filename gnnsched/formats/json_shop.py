"""A shop from the data of a JSON file, which may hold dates, or more than a shop can."""

from typing import Any

from gnnsched.errors import FormatError, shown
from gnnsched.formats.limits import require_shop_size
from gnnsched.formats.notation import Notation
from gnnsched.shop.json_form import clock_from
from gnnsched.shop.model import Shop


def read_json_shop(data: Any, notation: Notation, needs_jobs: bool) -> Shop:
    """What has the wrong shape is left for the shop to refuse."""
    if isinstance(data, dict):
        if "operations" in data and "jobs" not in data:
            raise FormatError('this looks like a plan, not like a shop: it has "operations", and no "jobs".')
        operations = [step for job in _entries(data, "jobs") for step in _entries(job, "operations")]
        options = (
            step["machines"] if isinstance(step.get("machines"), dict) else step for step in operations
        )
        require_shop_size(len(operations), sum(map(len, options)))
        _resolve_dates(data, notation)
        if not needs_jobs:
            data.setdefault("jobs", [])
    return Shop.from_dict(data)


def _resolve_dates(data: dict[str, Any], notation: Notation) -> None:
    if data.get("clock") is not None:
        notation.fall_back_on(clock_from(data["clock"]))
    # (container, key, place, whether a time before 0 counts as 0)
    slots: list[tuple[Any, str | int, str, bool]] = []
    for job in _entries(data, "jobs"):
        for field in ("release", "due"):
            if isinstance(job.get(field), str):
                slots.append((job, field, f"job {shown(job.get('name'))}: {field}", field == "release"))
    for machine in _entries(data, "machines"):
        for window in _entries(machine, "unavailable", list):
            place = f"machine {shown(machine.get('name'))}: unavailable"
            slots += [(window, at, place, True) for at, time in enumerate(window) if isinstance(time, str)]
    notation.observe(container[key] for container, key, _, _ in slots)
    for container, key, place, from_zero in slots:
        try:
            if notation.date(container[key]):
                time = notation.moment(container[key])
                container[key] = max(0, time) if from_zero else time
        except FormatError as error:
            raise FormatError(f"{place}: {error}") from None


def _entries(data: dict[str, Any], key: str, kind: type = dict) -> list[Any]:
    entries = data.get(key)
    return [entry for entry in entries if isinstance(entry, kind)] if isinstance(entries, list) else []
