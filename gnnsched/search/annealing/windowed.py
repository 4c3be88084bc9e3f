"""The general search in a large shop: anneal one window of the schedule after another, and keep the rest."""

import numpy as np

from gnnsched.env.arrays import ShopArrays
from gnnsched.env.timetable import Timetable
from gnnsched.search.annealing.annealer import Annealer
from gnnsched.search.annealing.walk import Walk
from gnnsched.search.annealing.window_shop import window_shop
from gnnsched.search.windows import Window, sweep
from gnnsched.search.workers import Worker, WorkerPool

_SIZE = 150  # operations, and up to four times as many where there are many machines
_WORK = 1e5  # for each operation in a window, in one sweep
_OPENING_WORK = 1e6
_ORDER_SHARE = 0.4  # of a window's time, for the order of its jobs
_HEAT = 0.5
_OWN_END = 0.5  # the part of a delay's cost that is put on the window's own end, and not on its exits


def anneal_windows(pool: WorkerPool, annealers: list[Annealer], until: float = 1.0) -> None:
    """Improve the task's best schedule up to a share of the budget. `annealers` has one for each worker."""
    shop = pool.task.arrays
    size = max(_SIZE, min(4 * _SIZE, 6 * len(shop.machines)))

    def improve(worker: Worker, window: Window, end: float) -> None:
        fixed = len(shop.pinned)
        first, stop, _ = window.span.indices(len(shop.operations) - fixed)
        _improve(annealers[worker.number], worker, window.start, fixed + first, fixed + stop, end)

    sweep(pool, improve, size, _WORK * size, min(until, 1.0))


def _improve(whole: Annealer, worker: Worker, start: Timetable, first: int, stop: int, until: float) -> None:
    """The whole shop's annealer costs the result, and offers it if the rest has not lost more."""
    shop, by_start = whole.shop, not whole.header["permutation"]
    if not whole.load(start, by_start):
        return
    small, plan, exits, whole_options = window_shop(shop, worker.task.shop.tables, whole.walk, first, stop)
    delay_cost = _delay_cost(shop, whole.walk, stop)
    small.header["makespan_weight"] = _OWN_END * delay_cost if len(exits.machines) else delay_cost
    annealer = Annealer(small, worker)
    annealer.walk = annealer.walk._replace(exits=exits)
    annealer.parameters["exit_weight"] = (1 - _OWN_END) * delay_cost
    worker.work += _OPENING_WORK
    if not annealer.load(plan, by_start):
        return
    sequence, before = whole.walk.steps["option"][whole.walk.order], float(annealer.parameters["lowest"])
    ordered = annealer.reorder_jobs(plan, worker.used + _ORDER_SHARE * (until - worker.used))
    if ordered is not None and annealer.parameters["lowest"] < before:
        plan = ordered
    found = annealer.refine(plan, until, _HEAT) or plan
    sequence[first:stop] = whole_options[found.sequence[len(small.pinned) :]]
    whole.load(start._replace(sequence=sequence), by_start=False)
    if whole.flexible:
        # The machines may now come free in another order than the rest expects.
        whole.load(start._replace(sequence=sequence), by_start=False, loose_from=stop)


def _delay_cost(shop: ShopArrays, walk: Walk, stop: int) -> float:
    """What it costs if all operations from a position on start one unit of time later, but for energy."""
    header, last = shop.header[0], shop.jobs["stop"] - 1
    later = walk.steps["position"][last] >= stop
    lateness = (walk.steps["end"] + shop.operations["wait"])[last][later] - shop.jobs["due"][later]
    weights, unit = shop.jobs["weight"][later], walk.parameters["unit"][0]
    return float(
        header["makespan_weight"]
        + header["flow_time_weight"] * later.sum()
        + header["tardiness_weight"] * weights[lateness > -unit].sum()
        + header["late_jobs_weight"] * weights[np.abs(lateness) < 2 * unit].sum() / (4 * unit)
    )
