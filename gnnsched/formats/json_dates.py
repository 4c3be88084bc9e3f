"""Dates in a JSON shop, turned into plain times before the shop is built."""

from typing import Any

from gnnsched.errors import FormatError, shown
from gnnsched.formats.notation import Notation
from gnnsched.shop.json_form import clock_from


def resolve_dates(data: Any, notation: Notation) -> None:
    """Change `data` in place. What has the wrong shape is left for the shop to refuse."""
    if not isinstance(data, dict):
        return
    if data.get("clock") is not None:
        notation.fall_back_on(clock_from(data["clock"]))
    slots = []  # (container, key, place, whether a time before 0 counts as 0)
    for job in _entries(data, "jobs"):
        for key in ("release", "due"):
            if isinstance(job.get(key), str):
                slots.append((job, key, f"job {shown(job.get('name'))}: {key}", key == "release"))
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
