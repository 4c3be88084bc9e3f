"""Names and figures as people read them, on charts, pages and terminals."""

import math
import re
import string
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from gnnsched.report.bars import lateness
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import tidy
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.timeline import timeline

CHANGE_HEADER = ("job", "operation", "change", "from", "to")
# Control characters would steer a terminal, and are not allowed in SVG.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


def printable(text: str, limit: int | None = None) -> str:
    """A user's text on one line, cut to `limit` characters."""
    text = _CONTROL.sub(" ", text)
    return text if limit is None or len(text) <= limit else text[: limit - 1] + "…"


def job_labels(names: Sequence[str]) -> list[list[str]]:
    """What to write on each job's bars, longest first: 101 stands for WO-101 where all names begin alike."""
    alike = takewhile(lambda letters: letters[0] == letters[1], zip(min(names), max(names), strict=False))
    prefix = "".join(letter for letter, _ in alike).rstrip(string.digits)
    numbered = bool(prefix) and all(name[len(prefix) :][:1].isdigit() for name in names)
    return [[printable(text, 24) for text in (name, name[len(prefix) :])[: 1 + numbered]] for name in names]


def number(value: float) -> str:
    """With thousands separators, and no more decimals than can be read."""
    if 0 < abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def heading(objective: str) -> str:
    return objective.replace("_", " ").capitalize()


def unit_of(shop: Shop, objective: str) -> str:
    return shop.clock.unit if shop.clock and objective not in ("energy", "late_jobs") else ""


def axis_title(shop: Shop, objective: str) -> str:
    unit = unit_of(shop, objective)
    return f"{heading(objective)} ({unit})" if unit else heading(objective)


def moment(shop: Shop, time: float) -> str:
    """A point in time: a date where the shop has a clock."""
    return shop.clock.label(time) if shop.clock else number(time)


def is_weighted(weights: Mapping[str, float]) -> bool:
    """Whether the cost differs from the value of a single objective."""
    return list(weights.values()) not in ([], [1])


def is_telling(plan: Schedule, objective: str) -> bool:
    """Whether a figure is worth its room. The remark on tardiness already counts the late jobs."""
    is_minimised = objective in plan.info.get("front", plan.info.get("weights", {}))
    return is_minimised or (objective != "late_jobs" and bool(plan.objectives[objective]))


def goal(weights: Mapping[str, float]) -> str:
    """The weighted objective, written as a sum."""
    terms = (name if weight == 1 else f"{weight:.3g} × {name}" for name, weight in weights.items())
    return " + ".join(terms).replace("_", " ")


def shop_size(shop: Shop) -> str:
    sizes = {
        "job": len(shop.jobs),
        "machine": len(shop.machines),
        "operation": len(shop.tables.operation_job),
    }
    return ", ".join(counted(size, noun) for noun, size in sizes.items())


def remarks(shop: Shop, plan: Schedule) -> dict[str, str]:
    """What is worth saying beside an objective's value."""
    said = {"makespan": f"ends {moment(shop, plan.objectives['makespan'])}"} if shop.clock else {}
    if dated := sum(job.due is not None for job in shop.jobs):
        late = (lateness(shop, timeline(shop, plan)) > 0).sum()
        said["tardiness"] = f"{late:,} of {counted(dated, 'job')} late"
    return said


def resource_labels(shop: Shop) -> list[str]:
    return [f"{printable(resource.name, 18)} ({resource.count:,})" for resource in shop.resources]


def change_row(shop: Shop, change: Mapping[str, Any]) -> list[str]:
    """One of the changes that `reschedule` reports, under CHANGE_HEADER."""

    def place(where: Mapping[str, Any] | None) -> str:
        if where is None:
            return ""
        start = shop.clock.label(where["start"]) if shop.clock else tidy(where["start"])
        return f"{where['machine']} at {start}"

    names = [str(change[key]) for key in ("job", "operation", "change")]
    return [*names, place(change["from"]), place(change["to"])]


def optimality(cost: float, info: Mapping[str, Any]) -> str:
    """What the lower bound in a plan's `info` says about its cost."""
    if info.get("optimal"):
        return "proved optimal"
    bound = info["lower_bound"]
    if bound <= 0:
        return "not proved optimal"
    return f"the plan is within {math.ceil(1000 * (cost / bound - 1)) / 10:g} % of the optimum"
