"""The objectives: their values for a schedule, and weights over them."""

from collections.abc import Mapping

import numpy as np

from gnnsched.errors import ShopError, UsageError, did_you_mean, shown
from gnnsched.shop import values
from gnnsched.shop.model import Shop
from gnnsched.shop.tables import FloatArray
from gnnsched.shop.timeline import Timeline, downtime_between

OBJECTIVES = ("makespan", "tardiness", "flow_time", "energy", "late_jobs", "setup_time")
ON_TIME = 1e-7  # A job is late once it passes its due date by more than the noise of adding decimals.
Objective = str | Mapping[str, float]


def parse_objective(objective: Objective) -> FloatArray:
    """Weights in the order of OBJECTIVES, from a name, `makespan=1,energy=0.02` or a mapping."""
    terms = _terms(objective) if isinstance(objective, str) else objective
    if not isinstance(terms, Mapping):
        raise UsageError(f"the objective must be a name or a mapping to weights, not {shown(objective)}.")
    weights = np.zeros(len(OBJECTIVES))
    for name, weight in terms.items():
        if name not in OBJECTIVES:
            hint = did_you_mean(name, OBJECTIVES)
            raise UsageError(f"objective {shown(name)} is not one of {', '.join(OBJECTIVES)}.{hint}")
        try:
            weights[OBJECTIVES.index(name)] = values.number(weight, f"the weight of {name}")
        except ShopError as error:
            raise UsageError(str(error)) from None
    if not weights.any():
        raise UsageError("the objective needs at least one weight above 0.")
    return weights


def _terms(text: str) -> dict[str, float]:
    terms = {}
    for term in text.split(","):
        name, equals, weight = (part.strip() for part in term.partition("="))
        if name in terms:
            raise UsageError(f"objective {shown(text)} names {name} twice.")
        try:
            terms[name] = float(weight) if equals else 1.0
        except ValueError:
            raise UsageError(
                f"objective {shown(term)}: write weights as in makespan=1,energy=0.02."
            ) from None
    return terms


def named_weights(weights: FloatArray) -> dict[str, float]:
    return {name: values.plain(weight) for name, weight in zip(OBJECTIVES, weights, strict=True) if weight}


def weighted_cost(objectives: Mapping[str, float], weights: FloatArray) -> float:
    return tidy(sum(weight * objectives[name] for name, weight in named_weights(weights).items()))


def tidy(value: float) -> float:
    """Drop the noise that adding decimals leaves in the last digits."""
    return values.plain(value if float(value).is_integer() else float(f"{round(value, 10):.13g}"))


def job_ends(shop: Shop, line: Timeline) -> FloatArray:
    last = shop.tables.first_operation[1:] - 1
    return line.end[last] + shop.tables.wait[last]


def energy_parts(shop: Shop, line: Timeline) -> dict[str, float]:
    power = {name: per_machine[line.machine] for name, per_machine in shop.tables.power.items()}
    idle_since = np.where(line.machine_previous >= 0, line.leave[line.machine_previous], line.start)
    idle = line.start - idle_since - downtime_between(shop.tables, line.machine, idle_since, line.start)
    working = line.end - line.start - line.paused
    parts = {
        "processing": working * power["processing_power"],
        "steam": working * power["steam_power"],
        "blocking": (line.leave - line.end) * power["blocking_power"],
        "transport": line.transport * line.transport_power,
        "idle": idle * power["idle_power"],
    }
    return {name: tidy(part.sum()) for name, part in parts.items()}


def evaluate(shop: Shop, line: Timeline) -> dict[str, float]:
    tables, ends = shop.tables, job_ends(shop, line)
    return {
        "makespan": tidy(ends.max()) if tables.wait.any() else values.plain(ends.max(initial=0)),
        "tardiness": tidy((tables.weight * np.maximum(0, ends - tables.due)).sum()),
        "flow_time": tidy((ends - tables.release).sum()),
        "energy": tidy(sum(energy_parts(shop, line).values())),
        "late_jobs": tidy(tables.weight[ends > tables.due + ON_TIME].sum()),
        "setup_time": tidy(line.setup.sum()),
    }
