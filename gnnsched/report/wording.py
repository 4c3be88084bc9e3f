"""Names and figures as people read them, on charts, pages and terminals."""

import re
from collections.abc import Mapping

from gnnsched.shop.model import Shop

# Control characters would steer a terminal, and are not allowed in SVG.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


def printable(text: str, limit: int | None = None) -> str:
    """A user's text on one line, cut to `limit` characters."""
    text = _CONTROL.sub(" ", text)
    return text if limit is None or len(text) <= limit else text[: limit - 1] + "…"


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
    return shop.clock.unit if shop.clock and objective != "energy" else ""


def axis_title(shop: Shop, objective: str) -> str:
    unit = unit_of(shop, objective)
    return f"{heading(objective)} ({unit})" if unit else heading(objective)


def moment(shop: Shop, time: float) -> str:
    """A point in time: a date where the shop has a clock."""
    return shop.clock.label(time) if shop.clock else number(time)


def goal(weights: Mapping[str, float]) -> str:
    """The weighted objective as a sum, such as `makespan + 0.02 × energy`."""
    terms = (name if weight == 1 else f"{weight:.3g} × {name}" for name, weight in weights.items())
    return " + ".join(terms).replace("_", " ")


def shop_size(shop: Shop) -> str:
    sizes = {"job": shop.jobs, "machine": shop.machines, "operation": shop.tables.operation_job}
    return ", ".join(counted(len(parts), noun) for noun, parts in sizes.items())
