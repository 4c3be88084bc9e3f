"""Names that may have been meant as one, and numbers that may have been meant as dates."""

import unicodedata
from collections.abc import Iterable

from gnnsched.errors import shown
from gnnsched.formats.places import notice
from gnnsched.shop.model import Shop

_SPREADSHEET_DAYS = (40_179, 54_789)  # the years 2010 to 2049


def loosely(name: str) -> str:
    """What is left of a name without case, spacing, leading zeros and a closing point."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).lstrip("0").removesuffix(".")


def report_lookalikes(shop: Shop) -> None:
    _report_pair((job.name for job in shop.jobs), "jobs")
    _report_pair((machine.name for machine in shop.machines), "machines")
    _report_pair((resource.name for resource in shop.resources), "resources")
    if shop.setups:
        in_setups = (name for setup in shop.setups for name in (setup.from_family, setup.to_family))
        _report_pair(dict.fromkeys([*in_setups, *(job.family for job in shop.jobs)]), "families")
    _report_day_numbers(shop)


def _report_day_numbers(shop: Shop) -> None:
    """A date cell that has lost its format. Read as a time, it lies far beyond all the work."""
    dues, (first, last) = [job.due for job in shop.jobs if job.due is not None], _SPREADSHEET_DAYS
    if dues and all(first <= due < last for due in dues):
        work = sum(min(step.values()) for job in shop.jobs for step in job.operations)
        if work / len(shop.machines) < first / 2:
            notice(
                f"due dates such as {dues[0]:g} were read as plain times, but look like a spreadsheet's "
                "day numbers. If they are dates, format their cells as dates and save the file again."
            )


def _report_pair(names: Iterable[str], what: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(loosely(name), name)) != name:
            notice(
                f"{shown(other)} and {shown(name)} were read as two {what}. "
                "If they are one, spell them alike."
            )
            return
