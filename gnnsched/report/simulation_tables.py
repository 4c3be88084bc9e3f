"""A simulation as tables: for files, the page and the terminal."""

from collections.abc import Iterator

from gnnsched.formats import json_text
from gnnsched.formats.sheets import Cell, Listing
from gnnsched.report import wording
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.outcomes import Estimate, Simulation

Table = tuple[list[str], list[list[str]]]


def simulation_json(result: Simulation) -> str:
    return json_text.dump(result.to_dict())


def run_listing(result: Simulation) -> Listing:
    rows = result.to_dict()["runs"]
    return Listing("Runs", list(rows[0]), [list(row.values()) for row in rows])


def simulation_listings(result: Simulation) -> list[Listing]:
    best = result.best
    estimates: list[list[Cell]] = [
        [method, name or "cost", *outcome.estimate(name), *result.difference(method, best, name)]
        for name in (None, *OBJECTIVES)
        for method, outcome in result.outcomes.items()
    ]
    header = ["method", "objective", "mean", "low", "high", f"above {best}", "above, low", "above, high"]
    chances: list[list[Cell]] = [[job, *late] for job, late in late_chances(result)]
    return [
        Listing("Summary", header, estimates),
        run_listing(result),
        Listing("Chance of being late", ["job", *result.outcomes], chances),
    ]


def late_chances(result: Simulation) -> Iterator[tuple[str, list[float]]]:
    """Each job that has a due date, with its chance under each method."""
    for job in result.shop.jobs:
        if job.due is not None:
            yield job.name, [outcome.late_chance[job.name] for outcome in result.outcomes.values()]


def conditions(result: Simulation) -> list[str]:
    said = [wording.counted(result.runs, "run")]
    said.append(
        f"durations vary by {wording.number(100 * result.spread)} %" if result.spread else "exact durations"
    )
    if result.breakdowns:
        unit = f" {result.shop.clock.unit}" if result.shop.clock else ""
        between, repair = map(wording.number, result.breakdowns)
        said.append(f"a machine fails after {between}{unit} and is down for {repair}, on average")
    return said


def cost_title(result: Simulation) -> str:
    if wording.is_weighted(result.weights):
        return wording.goal(result.weights)
    return wording.axis_title(result.shop, next(iter(result.weights)))


def with_margin(estimate: Estimate, sign: str = "") -> str:
    """To the digits that the interval leaves meaningful."""
    margin = 0 if estimate.high is None else estimate.high - estimate.mean
    if margin <= 1e-9 * abs(estimate.mean):
        return sign * (estimate.mean > 0) + wording.number(estimate.mean)
    decimals = max(0, 1 - int(f"{margin:e}".partition("e")[2]))
    return f"{estimate.mean:{sign},.{decimals}f} ± {margin:,.{decimals}f}"


def verdict(result: Simulation, method: str, best: str) -> str:
    if method == best:
        return "lowest" if len(result.outcomes) > 1 else ""
    above = result.difference(method, best)
    if above.low is None:
        return "one run cannot tell"
    return "worse" if above.low > 0 else "no clear difference"


def comparison_table(result: Simulation) -> Table:
    best, width = result.best, 4 if len(result.outcomes) > 1 else 2
    rows = [
        [
            method,
            with_margin(outcome.estimate()),
            with_margin(result.difference(method, best), "+") * (method != best),
            verdict(result, method, best),
        ]
        for method, outcome in result.outcomes.items()
    ]
    return ["Method", cost_title(result), f"Above {best}", ""][:width], [row[:width] for row in rows]


def objective_table(result: Simulation) -> Table:
    """The objectives that are not 0 in every run."""
    outcomes = result.outcomes.values()
    names = [name for name in OBJECTIVES if any(any(outcome.objectives[name]) for outcome in outcomes)]
    rows = [
        [
            wording.axis_title(result.shop, name),
            *(with_margin(outcome.estimate(name)) for outcome in outcomes),
        ]
        for name in names
    ]
    return ["Objective", *result.outcomes], rows


def jobs_at_risk(result: Simulation) -> list[tuple[str, list[float]]]:
    """The jobs that were ever late, the likeliest under the best method first."""
    column = list(result.outcomes).index(result.best)
    at_risk = [(job, chances) for job, chances in late_chances(result) if any(chances)]
    return sorted(at_risk, key=lambda row: (-row[1][column], -sum(row[1])))


def percent(chance: float) -> str:
    """Rounding must not turn a risk into a certainty."""
    if 0 < chance < 0.01 or 0.99 < chance < 1:
        return "< 1 %" if chance < 0.5 else "> 99 %"
    return f"{100 * chance:.0f} %"
