"""One of the papers' rules as a method, or the random choice among a paper's rules."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState, empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.task import Task
from gnnsched.env.timetable import from_state
from gnnsched.kernels.random_streams import new_stream
from gnnsched.papers.definition import System
from gnnsched.papers.rule_kernels import follow
from gnnsched.papers.systems import RULE_METHODS

Advance = Callable[[int], bool]


def by_paper_rule(task: Task, variant: str) -> None:
    complete(task, *_pass_by(task, *RULE_METHODS[variant]))


def best_single_rule(task: Task, system: System) -> str:
    """Offer each rule's schedule while time lasts, the first one's in any case, and name the best."""
    best, *others = system.single_rules
    complete(task, *_pass_by(task, system, [best]))
    for rule in others:
        if not task.budget.allows():
            break
        _, state, advance = _pass_by(task, system, [rule])
        if task.budget.run_in_slices(advance) and task.offer(from_state(state)):
            best = rule
    return system.rules[best]


def complete(task: Task, seen: ShopArrays, state: ShopState, advance: Advance) -> None:
    """Task.complete, on the shop as a system sees it: its jobs may come into view in another order."""
    arrays, task.arrays = task.arrays, seen
    try:
        task.complete(state, advance)
    finally:
        task.arrays = arrays


def _pass_by(task: Task, system: System, rules: Sequence[int]) -> tuple[ShopArrays, ShopState, Advance]:
    shop = system.seen(task.arrays)
    state = empty_state(shop)
    reset(shop, state)
    chosen = np.array(rules, np.int32)
    return shop, state, partial(follow, shop, state, system.paper, chosen, new_stream(task.seed))
