"""One classic rule as a method."""

from functools import partial

from gnnsched.env.arrays import empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.rules import ALL_JOBS, RULES, follow_rule
from gnnsched.env.task import Task


def by_rule(task: Task, variant: str) -> None:
    state = empty_state(task.arrays)
    reset(task.arrays, state)
    task.complete(state, partial(follow_rule, task.arrays, state, RULES.index(variant), ALL_JOBS))
