"""Names that differ, but may have been meant as one."""

import unicodedata
from collections.abc import Iterable

from gnnsched.errors import shown
from gnnsched.formats.places import notice
from gnnsched.shop.model import Shop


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


def _report_pair(names: Iterable[str], what: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(loosely(name), name)) != name:
            notice(
                f"{shown(other)} and {shown(name)} were read as two {what}. "
                "If they are one, spell them alike."
            )
            return
