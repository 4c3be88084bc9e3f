"""Threads that search side by side, on a clock that is either the wall's or a count of their work."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, empty_state
from gnnsched.env.placing import replay
from gnnsched.env.task import Budget, Task
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.kernels.random_streams import Stream, new_stream
from gnnsched.search.ticks import Scale

Result = TypeVar("Result")

# Kernels count their work in units of about a nanosecond.
SECOND = 1e9
ITERATION = 1e6
_SLICE = 2e6
_CALL = 3e4  # the way to a kernel and back
_SLICE_PER_OPERATION = 200  # so that handing in a large schedule takes a small part of the time


class Pace:
    """One thread's way through a budget."""

    def __init__(self, budget: Budget, stream: Stream, operations: int) -> None:
        self.budget, self.stream, self.work = budget, stream, 0.0
        self._slice = max(_SLICE, _SLICE_PER_OPERATION * operations)
        self.total = min(budget.seconds * SECOND, (budget.iterations or math.inf) * ITERATION)

    @property
    def used(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        counted = self.work / (self.budget.iterations * ITERATION) if self.budget.iterations else 0.0
        return min(1.0, max(counted, self.budget.used()))

    def slices(self, until: float = 1.0) -> Iterator[tuple[float, float]]:
        """The work for each kernel call up to a share of the budget, and how far along that stretch it is."""
        since = self.used
        while (used := self.used) < min(until, 1.0):
            work = min(self._slice, (until - since) * self.total / 24, (1.002 - used) * self.total / 4)
            self.work += _CALL
            yield work, (used - since) / (until - since)


class Worker(Pace):
    """One worker of a task."""

    def __init__(self, task: Task, number: int) -> None:
        super().__init__(task.budget, new_stream(task.seed, number), len(task.arrays.operations))
        self.task, self.number, self.random = task, number, np.random.default_rng([task.seed, number])
        self.timed = math.isfinite(task.budget.seconds)
        self.best: Timetable | None = None
        self.cost, self.bound = math.inf, 0.0

    @property
    def used(self) -> float:
        # A run that must repeat exactly learns of the other workers only where they meet.
        proved = self.cost <= self.bound * (1 + 1e-12) + 1e-9 or (self.timed and self.task.proved_optimal)
        return 1.0 if proved else super().used

    def offer(self, timetable: Timetable, or_equal: bool = False) -> None:
        """With `or_equal`, go on from a schedule that is just as good."""
        cost = cost_of(self.task, timetable)
        if cost < self.cost * (1 - 1e-12) or (or_equal and cost <= self.cost):
            self.best, self.cost = timetable, cost
            self.task.offer(timetable)

    def makespan_in(self, scale: Scale) -> int:
        """The ticks that a makespan must stay under to be worth offering."""
        assert self.best is not None
        return round(self.best.objectives[0] / scale.tick)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.task.raise_bound(bound)

    def catch_up(self) -> None:
        """Take over what the other workers have reported."""
        self.best, self.cost, self.bound = self.task.best, self.task.cost, self.task.bound or 0.0


class WorkerPool:
    """The task's workers. The first runs in the calling thread, which is the one that sees Ctrl-C."""

    def __init__(self, task: Task) -> None:
        self.task, self.workers = task, [Worker(task, number) for number in range(task.workers)]

    @property
    def used(self) -> float:
        return 1.0 if self.task.proved_optimal else max(worker.used for worker in self.workers)

    def run(self, job: Callable[[Worker], Result]) -> list[Result]:
        """Run a job in every worker, and meet when all have finished."""
        for worker in self.workers:
            worker.catch_up()
        try:
            with ThreadPoolExecutor(len(self.workers)) as pool:
                others = [pool.submit(self._guarded, job, worker) for worker in self.workers[1:]]
                return self._guarded(
                    lambda first: [job(first), *(other.result() for other in others)], self.workers[0]
                )
        finally:
            work = max(worker.work for worker in self.workers)
            for worker in self.workers:
                worker.work = work
            # Among equal costs the first worker wins, whichever was quicker.
            winner = min(self.workers, key=lambda worker: worker.cost)
            if winner.cost <= self.task.cost * (1 + 1e-12):
                self.task.best, self.task.cost = winner.best, winner.cost

    def _guarded(self, job: Callable[[Worker], Result], worker: Worker) -> Result:
        try:
            return job(worker)
        except BaseException:
            self.task.budget.stop.set()
            raise


def cost_of(task: Task, timetable: Timetable) -> float:
    return float(timetable.objectives @ task.weights)


def replayed(shop: ShopArrays, sequence: Indices) -> Timetable:
    """The simulator's schedule for options in running order."""
    state = empty_state(shop)
    if not replay(shop, state, sequence.astype(np.int32)):
        raise RuntimeError("a search has put the operations in an impossible order")
    return from_state(state)


def free_part(shop: ShopArrays, sequence: Indices) -> Indices:
    """The options whose operations are not pinned."""
    if not len(shop.pinned):
        return sequence
    operation = shop.options["operation"]
    return sequence[~np.isin(operation[sequence], operation[shop.pinned])]
