"""Among the schedules that are proved optimal, a short search for one with less flow time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gnnsched.env.packing import with_weights
from gnnsched.env.task import Budget, Task
from gnnsched.search.bounds import lower_bound
from gnnsched.search.workers import WorkerPool, cost_of
from gnnsched.shop.objectives import OBJECTIVES

SECONDS, ITERATIONS = 0.2, 100
_FLOW_TIME, _LATE_JOBS = OBJECTIVES.index("flow_time"), OBJECTIVES.index("late_jobs")
_PRECEDENCE = 100  # a unit of the objective outweighs so many units of time for every job


def break_ties(task: Task, improve: Callable[[WorkerPool], object]) -> None:
    """`improve` searches from the best schedule. The task's own cost never rises."""
    budget, shop = task.budget, task.arrays
    if task.best is None or task.weights[_FLOW_TIME] or not budget.seconds_left:
        return
    weights = task.weights / task.weights[task.weights > 0].min() * _PRECEDENCE * len(shop.jobs)
    weights[_LATE_JOBS] *= max(1.0, shop.operations["expected"].mean())
    flow_time = np.eye(len(weights))[_FLOW_TIME]
    short = Budget(
        min(SECONDS, budget.seconds_left) if budget.seconds < np.inf else np.inf,
        budget.iterations and min(ITERATIONS, budget.iterations),
        stop=budget.stop,
    )
    second = replace(
        task,
        arrays=with_weights(shop, weights + flow_time),
        weights=weights + flow_time,
        budget=short,
        progress=None,
    )
    second.offer(task.best)
    second.raise_bound(task.best.objectives @ weights + lower_bound(replace(second, weights=flow_time)))
    try:
        if not second.proved_optimal:
            improve(WorkerPool(second))
    finally:
        if second.best is not None and cost_of(task, second.best) <= task.cost * (1 + 1e-12):
            task.best = second.best
