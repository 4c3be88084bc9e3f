"""What the plain rules make of a shop, for a report to compare a plan with."""

from gnnsched.env.rules import RULES
from gnnsched.report.facts import RuleResults
from gnnsched.shop.schedule import Schedule
from gnnsched.solving import solve

# A rule looks at every job for each operation, and NEH tries each job in every place.
_MOST_RULE_STEPS, _MOST_NEH_STEPS = 100_000_000, 100_000_000


def rule_results(plan: Schedule) -> RuleResults:
    """Each rule's objectives. There are none for a huge shop, nor for a plan that had to keep a past."""
    shop = plan.shop
    if shop is None or "now" in plan.info:
        return {}
    steps = len(shop.jobs) * len(shop.tables.option_machine)
    if steps > _MOST_RULE_STEPS:
        return {}
    with_neh = shop.permutation and steps * len(shop.jobs) <= _MOST_NEH_STEPS
    objective = plan.info.get("weights", "makespan")
    return {rule: solve(shop, rule, objective).objectives for rule in (*RULES, *["neh"] * with_neh)}
