"""What the report says about one plan, worked out and put into words."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gnnsched.report import bars, delays, wording
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import energy_parts, job_ends, parse_objective, weighted_cost
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.timeline import Timeline, downtime_between

RuleResults = Mapping[str, Mapping[str, float]]  # each rule's objectives on the same shop
_MOST_CAUSES = 4
_CAUSES = {
    "part": "part {}",
    "machine": "{} busy",
    "setup": "setups on {}",
    "downtime": "{} down",
    "resource": "{} in use",
    "plan": "held back by the plan",
}


class Headline(NamedTuple):
    title: str
    value: str
    unit: str
    remark: str
    minimised: bool
    verdict: str = ""  # "better", "worse" or "equal", against the rule that does best on this figure
    margin: str = ""
    rule: str = ""


class Utilisation(NamedTuple):
    """Percentages of the time in which the machine is not down."""

    machine: str
    working: float
    setup: float
    blocked: float


class EnergyPart(NamedTuple):
    name: str
    amount: str
    percent: float


class JobRow(NamedTuple):
    name: str
    start: str
    end: str
    due: str
    late_by: str


class DelayRow(NamedTuple):
    job: str
    late_by: str  # or the late job that it is a part of
    causes: list[tuple[str, str]]  # (what, how long)


def headlines(shop: Shop, plan: Schedule, rules: RuleResults) -> Iterator[Headline]:
    """A figure for each objective that the shop can move, and one for a weighted sum."""
    weights = plan.info.get("weights", {})
    minimised = plan.info.get("front", weights)
    remarks = wording.remarks(shop, plan)
    if wording.is_weighted(weights):
        vector = parse_objective(weights)
        cost = weighted_cost(plan.objectives, vector)
        by_rule = {rule: weighted_cost(values, vector) for rule, values in rules.items()}
        remark = wording.goal(weights)
        yield Headline("Objective", wording.number(cost), "", remark, True, *_against(cost, by_rule))
    for name, value in plan.objectives.items():
        if wording.is_telling(plan, name) or remarks.get(name):
            yield Headline(
                wording.heading(name),
                wording.number(value),
                wording.unit_of(shop, name),
                remarks.get(name, ""),
                name in minimised,
                *_against(value, {rule: values[name] for rule, values in rules.items()}),
            )


def _against(value: float, by_rule: Mapping[str, float]) -> tuple[str, str, str]:
    if not by_rule:
        return "", "", ""
    rule, best = min(by_rule.items(), key=lambda entry: entry[1])
    named = f"{rule.upper()}: {wording.number(best)}"
    if np.isclose(value, best, rtol=1e-9, atol=1e-9):
        return "equal", "Equal to", named
    size = f"{wording.number(_readable(100 * abs(value / best - 1)))} %" if best else wording.number(value)
    return ("better", f"{size} below", named) if value < best else ("worse", f"{size} above", named)


def _readable(percent: float) -> float:
    return round(percent, 1) or float(f"{percent:.1g}")


def utilisation(shop: Shop, line: Timeline) -> list[Utilisation]:
    tables, count = shop.tables, len(shop.machines)
    first, last = (np.full(count, time) for time in bars.time_range(shop, line))
    available = last - first - downtime_between(tables, np.arange(count), first, last)
    blocked = line.leave - line.end - downtime_between(tables, line.machine, line.end, line.leave)
    percents = (
        (100 * np.bincount(line.machine, times, count) / np.maximum(available, 1e-9)).tolist()
        for times in (line.end - line.start - line.paused, line.setup, blocked)
    )
    return [Utilisation(*row) for row in zip(tables.machine_names, *percents, strict=True)]


def energy(shop: Shop, line: Timeline) -> list[EnergyPart]:
    parts = energy_parts(shop, line)
    total = sum(parts.values())
    return [
        EnergyPart(wording.heading(name), wording.number(amount), 100 * amount / total)
        for name, amount in parts.items()
        if amount > 0
    ]


def delay_rows(shop: Shop, line: Timeline, most: int) -> list[DelayRow]:
    """The latest jobs first, each followed by the chain of parts that it waited for."""
    late_by, last_part = bars.lateness(shop, line), delays.last_parts(shop, line)
    why_listed: dict[int, str] = {}
    for job in np.argsort(-late_by, kind="stable")[: np.count_nonzero(late_by)].tolist():
        reason = ""
        while job >= 0 and job not in why_listed and len(why_listed) < most:
            why_listed[job] = wording.number(late_by[job]) if late_by[job] else reason
            job, reason = last_part.get(job, -1), f"part of {shop.jobs[job].name}"
    return [
        DelayRow(shop.jobs[job].name, why_listed[job], _worded(causes))
        for job, causes in delays.delays(shop, line, why_listed).items()
    ]


def _worded(causes: list[tuple[delays.Cause, float]]) -> list[tuple[str, str]]:
    worded = [(_CAUSES[kind].format(name), time) for (kind, name), time in causes]
    if len(worded) > _MOST_CAUSES + 1:
        rest = worded[_MOST_CAUSES:]
        worded[_MOST_CAUSES:] = [(wording.counted(len(rest), "other cause"), sum(time for _, time in rest))]
    return [(text, wording.number(time)) for text, time in worded]


def job_rows(shop: Shop, line: Timeline, most: int) -> list[JobRow]:
    """The latest jobs first, and then the others as they finish."""
    starts, ends = line.start[shop.tables.first_operation[:-1]], job_ends(shop, line)
    late_by = bars.lateness(shop, line)
    return [
        JobRow(
            shop.jobs[job].name,
            wording.moment(shop, starts[job]),
            wording.moment(shop, ends[job]),
            "" if (due := shop.jobs[job].due) is None else wording.moment(shop, due),
            wording.number(late_by[job]) if late_by[job] else "",
        )
        for job in np.lexsort((ends, -late_by))[:most]
    ]
