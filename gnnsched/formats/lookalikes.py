"""Names that differ, but may have been meant as one."""

import re
import unicodedata
from collections.abc import Iterable

from gnnsched.errors import shown
from gnnsched.formats.places import notice
from gnnsched.shop.model import Shop


def loosely(name: str) -> str:
    """What is left of a name without case, spacing, leading zeros and a closing point."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).lstrip("0").removesuffix(".")


def report_lookalikes(shop: Shop) -> None:
    machines = [machine.name for machine in shop.machines]
    _report_pair((job.name for job in shop.jobs), "jobs")
    _report_pair(machines, "machines")
    _report_list(machines)
    if shop.setups:
        in_setups = (name for setup in shop.setups for name in (setup.from_family, setup.to_family))
        _report_pair(dict.fromkeys([*in_setups, *(job.family for job in shop.jobs)]), "families")


def _report_pair(names: Iterable[str], what: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(loosely(name), name)) != name:
            notice(
                f"{shown(other)} and {shown(name)} were read as two {what}. "
                "If they are one, spell them alike."
            )
            return


def _report_list(machines: list[str]) -> None:
    known = set(machines)
    for name in machines:
        parts = [part.strip() for part in re.split(r"[,;/|]| or ", name)]
        if len(parts) > 1 and known.intersection(parts):
            notice(f"{shown(name)} was read as one machine. For a choice of machines, list each on its own.")
            return
