"""The classic rules' schedules, from which every baseline starts."""

import math
from functools import partial

from gnnsched.env.arrays import empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.rules import ALL_JOBS, RULES, follow_rule
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable, from_state


def offer_rules(task: Task, share: float = 0.3) -> list[Timetable]:
    """Offer one rule's schedule, and as many of the others' as fit in a share of the time limit."""
    state, budget, schedules = empty_state(task.arrays), task.budget, []
    reserve = (1 - share) * budget.seconds if math.isfinite(budget.seconds) else 0.0
    first = "edd" if task.weights[1] else "lwkr" if task.weights[2] else "mwkr"
    for rule in sorted(RULES, key=lambda rule: rule != first):
        reset(task.arrays, state)
        advance = partial(follow_rule, task.arrays, state, RULES.index(rule), ALL_JOBS)
        if rule == first:
            task.complete(state, advance)
        elif not budget.run_in_slices(advance, reserve):
            break
        schedules.append(from_state(state))
        task.offer(schedules[-1])
    return schedules
