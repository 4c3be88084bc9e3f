"""List annealing on all workers: a population of whole schedules, or in a large shop window after window."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gnnsched.env.arrays import Indices, empty_state
from gnnsched.env.timetable import Timetable
from gnnsched.search.activity_list.arrays import empty_list, empty_trial
from gnnsched.search.activity_list.metropolis import anneal
from gnnsched.search.activity_list.opening import open_list
from gnnsched.search.path_relinking import Member, relink_paths
from gnnsched.search.windows import Window, sweep
from gnnsched.search.workers import Worker, WorkerPool, cost_of, free_part, replayed

# Temperatures, in what it costs to delay a job by a typical duration
_HOT, _WARM, _COLD = 1.8, 0.9, 0.3
_QUENCH = 0.95  # how far into a run the temperature drops to a quarter
_EXIT_HEAT = 0.1  # what a delay of all later jobs counts towards the temperature
_TRIALS_PER_OPERATION = 100  # in one run of a population
_LEAST_RUN_WORK = 4e6  # so that opening a tiny shop does not take all the time
_AMPLE_TRIALS = 100  # for each operation: with fewer, there is no time to recover from much heat
_MOST_WHOLE = 600  # operations, for a population
_WINDOW = 400  # the fewest operations. A window grows while each operation gets `_SWEEP_TRIALS`.
_SWEEP_TRIALS, _SWEEPS = 60, 4
_SOFTNESS = 0.2


class ListAnnealer:
    """One worker's search."""

    def __init__(self, worker: Worker, breaks_ties: bool = False) -> None:
        self.worker, self.shop, self.breaks_ties = worker, worker.task.arrays, breaks_ties
        shop = self.shop
        self.listed, self.trial = empty_list(shop, worker.stream), empty_trial(shop)
        self.probe = empty_state(shop)
        self.probe.totals["now"] = shop.header["now"]
        self.marks, self.free = self.listed.marks[0], len(shop.operations) - len(shop.pinned)
        self.marks["softness"] = 1e-9 if breaks_ties else _SOFTNESS
        self.run_work = _LEAST_RUN_WORK + _TRIALS_PER_OPERATION * self.free * self.trial_work(self.free)
        self.whole_jobs = 0.0 if shop.header["has_parts"][0] else 0.5

    def trial_work(self, size: int) -> float:
        return 600 + 20 * size * (1 if self.marks["simple"] else 3 + 2 * self.shop.header["has_needs"][0])

    def improve(self, sequence: Indices, until: float, is_child: bool) -> Member:
        self.worker.work += 4e5 + 300 * self.free
        best = self.anneal(
            Window(self.shop, replayed(self.shop, sequence)), until, _WARM if is_child else _HOT
        )
        sequence = free_part(self.shop, best.sequence)
        ranks = np.argsort(sequence)
        starts = best.start[self.shop.options["operation"][sequence[ranks]]]
        return Member(cost_of(self.worker.task, best), sequence[ranks], starts, ranks)

    def anneal(self, window: Window, until: float, hot: float) -> Timetable:
        """The best schedule met on the way."""
        worker, marks, size = self.worker, self.marks, len(window.options)
        open_list(window, self.listed, self.trial)
        best, seen = window.start, np.inf

        def look() -> Timetable:
            worker.offer(timetable := window.replayed(self.trial.best[:size]), or_equal=not window.is_whole)
            return min(timetable, best, key=partial(cost_of, worker.task))

        self._run(0.0)
        if not (marks["costly"] or marks["gain_weight"] or self.shop.header["setup_time_weight"][0]):
            return look()
        trials = max(0.0, until - worker.used) * worker.total / self.trial_work(size) / size
        unit = self._focus() * min(1.0, trials / _AMPLE_TRIALS) ** 0.5
        for work, along in worker.slices(until):
            marks["temperature"] = unit * (hot * (_COLD / hot) ** along if along < _QUENCH else _COLD / 4)
            self._run(work)
            if window.is_whole and marks["lowest"] < seen:
                best, seen = look(), marks["lowest"]
        return look() if marks["lowest"] < seen else best

    def _run(self, work: float) -> None:
        self.marks["work"] = 0
        anneal(self.shop, self.probe, self.listed, self.trial, work)
        self.worker.work += self.marks["work"]

    def _focus(self) -> float:
        """Share the moves between costly jobs and the exit. Return the cost of a typical delay."""
        marks, header = self.marks, self.shop.header[0]
        if self.breaks_ties:
            marks["exit_share"] = 0
            return float(marks["unit"] * header["flow_time_weight"])
        per_duration = header["tardiness_weight"] + header["late_jobs_weight"] / (3 * marks["unit"])
        per_job = per_duration * self.shop.jobs["weight"].mean() + header["flow_time_weight"]
        gain = marks["gain_weight"]
        marks["exit_share"] = gain and np.clip(gain / (gain + per_job * marks["costly"]), 0.2, 0.8)
        return float(marks["unit"] * (per_job + _EXIT_HEAT * (gain + header["setup_time_weight"])))


def list_search(pool: WorkerPool, draw: Callable[[Worker, int], Timetable]) -> None:
    """`draw(worker, turn)` gives the starts."""
    annealers = [ListAnnealer(worker) for worker in pool.workers]
    if annealers[0].free > _MOST_WHOLE:
        _sweep(pool, annealers, 1.0)
        return
    if pool.task.best is pool.task.initial:  # A population would first heat a good plan, and lose it.
        _sweep(pool, annealers, pool.used + 0.3 * (1 - pool.used))
    relink_paths(pool, annealers, draw)


def list_polish(pool: WorkerPool) -> None:
    """Lower the best schedule's flow time, under weights that rule out a loss in anything else."""
    _sweep(pool, [ListAnnealer(worker, breaks_ties=True) for worker in pool.workers], 1.0)


def _sweep(pool: WorkerPool, annealers: list[ListAnnealer], until: float) -> None:
    def improve(worker: Worker, window: Window, until: float) -> None:
        annealers[worker.number].anneal(window, until, _WARM)

    free, work = annealers[0].free, max(0.0, until - pool.used) * pool.workers[0].total
    size = int(min(free, max(_WINDOW, work / (_SWEEP_TRIALS * annealers[0].trial_work(free)))))
    windows = 1 if size == free else 2 * free / size
    # Where time is short, one thorough sweep gains more than several hasty ones.
    sweep(
        pool,
        improve,
        max(2, size),
        max(work / _SWEEPS / windows, 5 * size * annealers[0].trial_work(size)),
        until,
    )
