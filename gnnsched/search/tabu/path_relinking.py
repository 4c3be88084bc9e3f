"""Tabu search from many starts, and then from points on the paths between the best results."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices
from gnnsched.env.timetable import Timetable
from gnnsched.search.tabu.n7_steps import new_memory, take_steps
from gnnsched.search.tabu.solution_graph import load, new_graph
from gnnsched.search.ticks import NEVER
from gnnsched.search.workers import Worker, WorkerPool, replayed
from gnnsched.shop.tables import FloatArray

_TENURES = (3.5, 7.5)  # each run draws its own
_STEPS_PER_OPERATION = 8  # in one run
_MOST_MEMBERS, _MOST_GENERATIONS = 24, 200


class Member(NamedTuple):
    makespan: int  # in ticks
    options: Indices  # [free operations], in the shop's order
    starts: FloatArray  # likewise
    ranks: Indices  # likewise: the place in a running order

    @property
    def sequence(self) -> Indices:
        return self.options[np.argsort(self.ranks)]


class Searcher:
    """One worker's tabu search."""

    def __init__(self, worker: Worker) -> None:
        self.worker, self.shop = worker, worker.task.arrays
        self.graph, self.scale = new_graph(self.shop)
        self.memory = new_memory(self.graph, worker.stream)
        self.marks = self.memory.marks[0]

    def improve(self, sequence: Indices, until: float) -> Member:
        worker, memory, marks = self.worker, self.memory, self.marks
        memory.arc_bans[:] = memory.option_bans[:] = marks["step"] = 0
        marks["makespan"], marks["lowest"] = load(self.graph, sequence), NEVER
        marks["tenure"] = worker.random.uniform(*_TENURES)
        take_steps(self.graph, memory, 0.0)
        for work, _ in worker.slices(until):
            marks["work"] = 0
            take_steps(self.graph, memory, work)
            worker.work += marks["work"]
            if marks["lowest"] < worker.makespan_in(self.scale):
                worker.offer(replayed(self.shop, memory.best_sequence))
        ranks = np.argsort(memory.best_sequence)
        options = memory.best_sequence[ranks]
        starts = memory.best_ends[ranks] - self.graph.choices["duration"][options]
        return Member(int(marks["lowest"]), options, starts.astype(float), ranks)

    def free_part(self, timetable: Timetable) -> Indices:
        operation = self.shop.options["operation"]
        return timetable.sequence[~np.isin(operation[timetable.sequence], operation[self.shop.pinned])]


def tabu_search(pool: WorkerPool, draw: Callable[[Worker, int], Timetable]) -> None:
    """`draw(worker, turn)` gives the starts."""
    searchers, workers = [Searcher(worker) for worker in pool.workers], len(pool.workers)
    turns, generations = _plan(
        len(searchers[0].graph.order), (1 - pool.used) * pool.workers[0].total, workers
    )
    members: list[Member] = []

    def breed(until: float, worker: Worker) -> list[Member]:
        searcher, children = searchers[worker.number], []
        for turn in range(turns):
            if worker.used >= 1:
                break
            if members:
                sequence = _relink(members, worker.random)
            else:
                sequence = searcher.free_part(draw(worker, turn * workers + worker.number))
            children.append(searcher.improve(sequence, worker.used + (until - worker.used) / (turns - turn)))
        return children

    spread = 0.0
    for left in range(generations, 0, -1):
        if (used := pool.used) >= 1:
            return
        children = [child for brood in pool.run(partial(breed, used + (1 - used) / left)) for child in brood]
        members = children + members
        if left > 1 and len(members) > 1:
            spread = spread or _spread(members)
            # The distance that members must keep falls to nothing as the budget runs out.
            members = _survivors(members, turns * workers, 0.5 * spread * (left - 2) / generations)


def _plan(operations: int, work: float, workers: int) -> tuple[int, int]:
    """Children per worker and generation, and generations. A child needs steps in proportion to its size."""
    runs = work / (_STEPS_PER_OPERATION * operations * (4 * operations + 600))
    size = min(_MOST_MEMBERS, max(2, 0.45 * (runs * workers) ** 0.5))
    turns = max(1 if workers > 1 or runs < 4 else 2, round(size / workers))
    return turns, int(max(1, min(runs / turns, _MOST_GENERATIONS)))


def _relink(members: list[Member], random: np.random.Generator) -> Indices:
    """A schedule about halfway between two. What runs first in both still does, so it is feasible."""
    pair = random.permutation(len(members))[:2]
    one, other = members[pair[0]], members[pair[-1]]
    way = random.uniform(0.3, 0.7)
    options = np.where(random.random(len(one.options)) < way, other.options, one.options)
    order = np.lexsort((one.ranks, (1 - way) * one.starts + way * other.starts))
    return options[order]


def _spread(members: list[Member]) -> float:
    """The typical distance between two members: the mean difference of their starts."""
    return float(np.abs(np.diff([member.starts for member in members], axis=0)).mean())


def _survivors(members: list[Member], count: int, apart: float) -> list[Member]:
    """The best that keep a distance from all chosen before, or else the farthest."""
    members = sorted(members, key=lambda member: member.makespan)
    starts = np.array([member.starts for member in members], np.float32)
    chosen, nearest = [0], np.full(len(members), np.inf)
    while len(chosen) < min(count, len(members)):
        nearest = np.minimum(nearest, np.abs(starts - starts[chosen[-1]]).mean(1))
        nearest[chosen[-1]] = -1
        chosen.append(int((nearest > apart).argmax() if (nearest > apart).any() else nearest.argmax()))
    return [members[index] for index in chosen]
