"""What the commands print about plans and fronts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Console

from gnnsched.cli.terminal import print_table, say
from gnnsched.report import wording
from gnnsched.report.front_table import front_rows, traded
from gnnsched.report.reading_notes import empty_objectives
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import parse_objective, weighted_cost
from gnnsched.shop.schedule import Schedule

_MOST_CHANGES = 30
_SHOWN_IF_TELLING = ("late_jobs", "setup_time")


def print_shop(screen: Console, shop: Shop) -> None:
    say(screen, f"{shop.name or 'Shop'}: {wording.shop_size(shop)}", "bold")


def print_plan(screen: Console, shop: Shop, plan: Schedule, best_known: int | None = None) -> None:
    """Figures are printed in full and with no separators, so that they can be copied."""
    weights = plan.info.get("weights", {})
    for warning in empty_objectives(shop, weights):
        say(screen, warning, "bold yellow")
    print_shop(screen, shop)
    remarks = wording.remarks(shop, plan)
    for name, value in plan.objectives.items():
        if name in _SHOWN_IF_TELLING and not wording.is_telling(plan, name):
            continue
        _line(screen, name, f"{value} {wording.unit_of(shop, name)}", remarks.get(name, ""), name in weights)
    if weights:
        cost = weighted_cost(plan.objectives, parse_objective(weights))
        if wording.is_weighted(weights):
            _line(screen, "objective", str(cost), wording.goal(weights), True)
        if "lower_bound" in plan.info:
            _line(screen, "lower bound", str(plan.info["lower_bound"]), wording.optimality(cost, plan.info))
    if best_known is not None:
        gap = 100 * (plan.objectives["makespan"] / best_known - 1)
        _line(screen, "best known", str(best_known), f"gap {gap:.2f} %")
    if plan.seconds is not None:
        _line(screen, "time", f"{plan.seconds:.3f} s", f"method {plan.method}")


def _line(screen: Console, name: str, value: str, remark: str, bold: bool = False) -> None:
    say(screen, f"  {name:<13}{value.strip():<15} {remark}".rstrip(), "bold" if bold else "")


def print_front(screen: Console, shop: Shop, front: Sequence[Schedule]) -> None:
    for warning in empty_objectives(shop, traded(front)):
        say(screen, warning, "bold yellow")
    print_shop(screen, shop)
    header, rows = front_rows(front)
    print_table(screen, header, ([str(value) for value in row] for row in rows))


def print_changes(screen: Console, shop: Shop, changes: Sequence[Mapping[str, Any]]) -> None:
    if not changes:
        say(screen, "\nNothing moved.", "bold")
        return

    counts = Counter(change["change"] for change in changes)
    say(screen, "\nOperations: " + ", ".join(f"{count} {kind}" for kind, count in counts.items()), "bold")
    rows = (wording.change_row(shop, change) for change in changes[:_MOST_CHANGES])
    print_table(screen, wording.CHANGE_HEADER, rows, left=len(wording.CHANGE_HEADER))
    if len(changes) > _MOST_CHANGES:
        say(screen, f"And {len(changes) - _MOST_CHANGES} more. A .json or .html output lists them all.")
