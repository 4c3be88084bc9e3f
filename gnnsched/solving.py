"""`solve`: run one method on one shop, and return a checked schedule."""

import math
import numbers
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from gnnsched.env.packing import Past, pack
from gnnsched.env.task import Budget, Progress, Task
from gnnsched.env.timetable import from_schedule, to_schedule
from gnnsched.errors import NoScheduleError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.methods import find_method
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import Objective, named_weights, parse_objective, tidy
from gnnsched.shop.schedule import Schedule, as_schedule

DEFAULT_SECONDS = 5.0
_CHECK_SECONDS = 1e-6  # per operation: kept back from the time limit for the checker


def solve(
    shop: Shop,
    method: str = "auto",
    objective: Objective = "makespan",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    checkpoint: PathLike | None = None,
    online: bool = False,
    iterations: int | None = None,
    initial: Schedule | Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Schedule:
    """Schedule a shop. The result has passed the checker. Ctrl-C returns the best so far.

    Methods that keep improving stop after `time_limit` seconds or `iterations`, and after 5 s with neither.
    With `iterations` alone, the same `seed` and `workers` repeat a run exactly. `initial` is a feasible plan
    to start from. `progress` is called, from any thread, whenever the cost or its lower bound improves.
    """
    run, task = prepare(
        shop,
        method,
        objective,
        time_limit,
        seed,
        checkpoint=checkpoint,
        online=online,
        iterations=iterations,
        initial=initial,
        workers=workers,
        progress=progress,
    )
    return execute(run, task, method)


def prepare(
    shop: Shop,
    method: str = "auto",
    objective: Objective = "makespan",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    online: bool = False,
    iterations: int | None = None,
    initial: Schedule | Mapping[str, Any] | None = None,
    workers: int | None = None,
    past: Past | None = None,
    **task_fields: Any,
) -> tuple[Callable[[Task], None], Task]:
    """Check the options, load the method and start the clock."""
    if not isinstance(shop, Shop):
        raise UsageError(f"expected a Shop, as read() or Shop.from_dict() returns, not {shown(shop)}.")
    if not shop.jobs:
        raise UsageError("the shop has no jobs.")
    entry, weights = find_method(method), parse_objective(objective)
    for asked, able, refusal in (
        (online, entry.online, "looks at every job in advance, so it cannot run online"),
        (task_fields.get("checkpoint") is not None, entry.checkpoint, "takes no checkpoint"),
        (initial is not None, entry.initial and not online, "cannot start from a given plan here"),
    ):
        if asked and not able:
            raise UsageError(f'method "{method}" {refusal}.')
    run = entry.load(method)
    if initial is not None:
        import networkx  # noqa: F401  Ordering a plan may need it, and loading it must not use up the limit.
    budget = make_budget(shop, time_limit, iterations, entry.anytime)
    task = Task(
        shop,
        pack(shop, weights, online=bool(online), past=past),
        weights,
        budget,
        seed=whole_number(seed, "seed", 0),
        workers=core_count() if workers is None else whole_number(workers, "workers", 1),
        initial=None if initial is None else from_schedule(shop, as_schedule(initial)),
        **task_fields,
    )
    return run, task


def execute(run: Callable[[Task], None], task: Task, method: str) -> Schedule:
    try:
        run(task)
    except KeyboardInterrupt:
        task.budget.stop.set()
        if task.best is None:
            raise
        task.info["interrupted"] = True
        task.note("Interrupted: this is the best schedule so far.")
    if task.best is None:
        raise NoScheduleError(f'method "{method}" found no schedule within its budget. Give it more time.')
    plan = to_schedule(task.shop, task.best, method)
    info = {"weights": named_weights(task.weights), **task.info}
    if task.bound is not None:
        info |= {"lower_bound": tidy(min(task.bound, task.cost)), "optimal": task.proved_optimal}
    history = tuple((round(seconds, 4), tidy(cost)) for seconds, cost in task.history)
    return replace(plan, info=info, history=history, seconds=task.budget.elapsed)


def make_budget(shop: Shop, time_limit: float | None, iterations: int | None, anytime: bool) -> Budget:
    budget = Budget(iterations=None if iterations is None else whole_number(iterations, "iterations", 1))
    if time_limit is None:
        time_limit = DEFAULT_SECONDS if anytime and iterations is None else math.inf
    elif (
        isinstance(time_limit, bool)
        or not isinstance(time_limit, numbers.Real)
        or not 0 <= time_limit < math.inf
    ):
        raise UsageError(f"time_limit must be a number of seconds from 0, not {shown(time_limit)}.")
    budget.seconds = max(0.0, float(time_limit) - _CHECK_SECONDS * len(shop.tables.operation_job))
    return budget


def whole_number(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise UsageError(f"{name} must be a whole number from {least}, not {shown(value)}.")
    return int(value)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
