"""Tabu search on all workers: a population of whole schedules, or in a large shop window after window."""

from collections.abc import Callable, Iterator

import numpy as np

from gnnsched.env.arrays import Indices
from gnnsched.env.timetable import Timetable
from gnnsched.search.path_relinking import Member, relink_paths
from gnnsched.search.tabu.building import WindowGraph
from gnnsched.search.tabu.n7_steps import new_memory, take_steps
from gnnsched.search.ticks import NEVER
from gnnsched.search.windows import Window, sweep
from gnnsched.search.workers import Worker, WorkerPool, replayed

_TENURES = (3.5, 7.5)  # each run draws its own
_STEPS_PER_OPERATION = 8  # in one run of a population
_MOST_WHOLE = 3000  # operations: a larger shop gets no population
_WINDOW, _WINDOW_STEPS = 2000, 3  # operations, and steps for each
_ROUNDS, _RETRY = 10, 1e-4  # what the way that rests is credited with each round, as a share of the makespan


def _run_work(operations: int, steps_per_operation: float) -> float:
    return steps_per_operation * operations * (4 * operations + 600)


class TabuSearch:
    """One worker's search of one window."""

    whole_jobs = 0.0

    def __init__(self, worker: Worker, window: Window) -> None:
        self.worker, self.window, self.built = worker, window, WindowGraph(window)
        self.memory = new_memory(self.built.graph, worker.stream)
        self.run_work = _run_work(len(window.options), _STEPS_PER_OPERATION)

    def improve(self, sequence: Indices, until: float, is_child: bool) -> Member:
        memory, built = self.memory, self.built
        for lowest in self.run(sequence, until):
            if lowest < self.worker.makespan_in(built.scale):
                self.worker.offer(replayed(self.window.shop, self.best()))
        ranks = np.argsort(memory.best_sequence)[: len(sequence)]
        choices = memory.best_sequence[ranks]
        starts = memory.best_ends[ranks] - built.graph.choices["duration"][choices]
        return Member(
            int(memory.marks["lowest"][0]),
            built.options[choices].astype(np.int32),
            starts.astype(float),
            ranks,
        )

    def run(self, sequence: Indices, until: float) -> Iterator[int]:
        """The lowest makespan so far, in ticks, at the start and after each slice of work."""
        worker, memory, marks = self.worker, self.memory, self.memory.marks[0]
        memory.arc_bans[:] = memory.option_bans[:] = marks["step"] = 0
        marks["makespan"], marks["lowest"] = self.built.load(sequence), NEVER
        marks["tenure"] = worker.random.uniform(*_TENURES)
        take_steps(self.built.graph, memory, 0.0)
        yield marks["lowest"]
        for work, _ in worker.slices(until):
            marks["work"] = 0
            take_steps(self.built.graph, memory, work)
            worker.work += marks["work"]
            yield marks["lowest"]

    def best(self) -> Indices:
        choices = self.memory.best_sequence
        return self.built.options[choices[choices < len(self.built.options)]]


def shorten(worker: Worker, window: Window, until: float) -> None:
    """Let what follows a window start sooner."""
    search = TabuSearch(worker, window)
    worker.work += 6e5 + 400 * len(window.options)
    makespans = list(search.run(window.options, until))
    if makespans[-1] < makespans[0]:
        worker.offer(window.replayed(search.best()), or_equal=True)


def _search_large(pool: WorkerPool) -> None:
    """Search the whole shop or its windows, whichever has lately gained more.

    Steps are cheaper in a window, but it cannot move an operation far, as a shop with short routes needs.
    """
    gains = dict.fromkeys((len(pool.task.arrays.operations), _WINDOW), np.inf)  # by size
    share = (1 - pool.used) / _ROUNDS
    while (used := pool.used) < 1:
        size, before = max(gains, key=gains.__getitem__), pool.task.cost
        work = _run_work(size, _WINDOW_STEPS)
        sweep(pool, shorten, size, work, min(1.0, used + share * (2 if size == _WINDOW else 1)))
        gains = {other: gain + _RETRY * before for other, gain in gains.items()}
        gains[size] = (before - pool.task.cost) / (2 if size == _WINDOW else 1)


def tabu_search(pool: WorkerPool, draw: Callable[[Worker, int], Timetable]) -> None:
    """`draw(worker, turn)` gives the starts."""
    shop = pool.task.arrays
    if len(shop.operations) - len(shop.pinned) > _MOST_WHOLE:
        _search_large(pool)
    elif pool.task.best is not None:
        whole = Window(shop, pool.task.best)
        relink_paths(pool, [TabuSearch(worker, whole) for worker in pool.workers], draw)
