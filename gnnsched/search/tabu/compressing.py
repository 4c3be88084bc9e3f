"""Tabu search for sums over jobs: every job gets a target, and the most by which one passes it is lowered.

That moves all costly jobs earlier at once. It gains much where machines and jobs both wait, as in a shop
with few jobs for each machine, and nothing where the machines are always busy.
"""

import numpy as np

from gnnsched.env.arrays import empty_state
from gnnsched.env.placing import replay
from gnnsched.search.tabu.tabu_search import shorten
from gnnsched.search.windows import Window, sweep
from gnnsched.search.workers import Worker, WorkerPool

_WINDOW = 6000  # operations
_ROUNDS, _ROUND_SHARE = 5, 0.15  # of the budget that is left
_LEAST_GAIN = 0.005  # of the cost, for another round


def _with_targets(worker: Worker, window: Window, until: float) -> None:
    """A job that ends in the window should do so no later than now, or than its due date if that is free."""
    shop, exits, state = window.shop, window.exits.jobs, empty_state(window.shop)
    replay(shop, state, window.sequence)
    targets = state.jobs["ready"]
    if not shop.header["flow_time_weight"][0]:
        targets = np.maximum(targets, shop.jobs["due"])
    exits["latest"] = np.where(exits["following"] < 0, np.minimum(exits["latest"], targets), exits["latest"])
    shorten(worker, window, until)


def compress(pool: WorkerPool) -> None:
    share = _ROUND_SHARE * (1 - pool.used)
    for _ in range(_ROUNDS):
        before = pool.task.cost
        sweep(pool, _with_targets, _WINDOW, np.inf, min(1.0, pool.used + share))
        if pool.task.cost > (1 - _LEAST_GAIN) * before:
            return
