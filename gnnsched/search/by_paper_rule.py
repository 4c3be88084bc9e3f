"""One of the papers' rules as a method, or the random choice among a paper's rules."""

from functools import partial

import numpy as np

from gnnsched.env.arrays import empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.papers.kernels import follow
from gnnsched.env.papers.systems import RANDOM, SYSTEMS
from gnnsched.env.randomness import new_stream
from gnnsched.env.task import Task


def by_paper_rule(task: Task, variant: str) -> None:
    name, rule = variant.split("-", 1)
    system = SYSTEMS[name]
    rules = np.array(system.single_rules if rule == RANDOM else [system.rules.index(rule)], np.int32)
    shop = system.seen(task.arrays)
    state = empty_state(shop)
    reset(shop, state)
    task.complete(state, partial(follow, shop, state, system.paper, rules, new_stream(task.seed)))
