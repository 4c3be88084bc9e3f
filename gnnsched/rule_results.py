"""What the plain rules make of a shop, for a report to compare a plan with."""

from gnnsched.env.past import History
from gnnsched.env.rules import RULES
from gnnsched.report.facts import RuleResults
from gnnsched.shop.schedule import Schedule
from gnnsched.solving import execute, prepare

# A scan looks at every job for each operation, and NEH tries each job in every place.
_MOST_STEPS, _MOST_OPTIONS = 100_000_000, 100_000


def rule_results(plan: Schedule) -> RuleResults:
    """Each rule's objectives, or none for a huge shop or a live one, whose future they would see.

    After `reschedule`, they keep the plan's past too.
    """
    shop = plan.shop
    if shop is None or plan.info.get("live") or (options := len(shop.tables.option_machine)) > _MOST_OPTIONS:
        return {}
    if shop.permutation and len(shop.jobs) * options > _MOST_STEPS:
        return {}
    with_neh = shop.permutation and options * len(shop.jobs) ** 2 <= _MOST_STEPS
    objective = plan.info.get("weights", "makespan")
    past = History(shop, plan, now).past if (now := plan.info.get("now")) else None
    return {
        rule: execute(*prepare(shop, rule, objective, past=past), rule).objectives
        for rule in (*RULES, *["neh"] * with_neh)
    }
