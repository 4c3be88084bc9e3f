"""The rules' schedules, from which every baseline starts."""

import math

from gnnsched.env.priorities import RULES
from gnnsched.env.rules import rule_pass
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.shop.objectives import named_weights


def offer_rules(task: Task, share: float = 0.3) -> list[Timetable]:
    """Offer one rule's schedule, and as many of the others' as fit in a share of the time limit."""
    budget, schedules, weights = task.budget, [], named_weights(task.weights)
    reserve = (1 - share) * budget.seconds if math.isfinite(budget.seconds) else 0.0
    first = (
        "edd" if weights.keys() & {"tardiness", "late_jobs"} else "lwkr" if "flow_time" in weights else "mwkr"
    )
    for rule in sorted(RULES, key=lambda rule: rule != first):
        run = rule_pass(task.arrays, rule)
        if rule == first:
            task.complete(run.state, run.advance, run.stop_early)
        elif not budget.run_in_slices(run.advance, reserve):
            break
        schedules.append(from_state(run.state))
        task.offer(schedules[-1])
    return schedules
