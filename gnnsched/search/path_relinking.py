"""A local search from many starts, and then from points on the paths between the best results."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from gnnsched.env.arrays import Indices
from gnnsched.env.timetable import Timetable
from gnnsched.search.workers import Worker, WorkerPool, free_part
from gnnsched.shop.tables import FloatArray

_MOST_MEMBERS, _MOST_GENERATIONS = 24, 200


class Member(NamedTuple):
    cost: float
    options: Indices  # [free operations], in the shop's order
    starts: FloatArray  # likewise
    ranks: Indices  # likewise: the place in a running order


class LocalSearch(Protocol):
    """One worker's search. A sequence is the options that are not pinned, in running order."""

    run_work: float  # what one run needs
    whole_jobs: float  # the share of its children that take each job whole from one parent

    def improve(self, sequence: Indices, until: float, is_child: bool) -> Member: ...


def relink_paths(
    pool: WorkerPool, searches: Sequence[LocalSearch], draw: Callable[[Worker, int], Timetable]
) -> None:
    """`draw(worker, turn)` gives the starts."""
    shop, workers = pool.task.arrays, len(pool.workers)
    turns, generations = _plan((1 - pool.used) * pool.workers[0].total / searches[0].run_work, workers)
    members: list[Member] = []

    def breed(until: float, worker: Worker) -> list[Member]:
        search, children = searches[worker.number], []
        for turn in range(turns):
            if worker.used >= 1:
                break
            if not members:
                sequence = free_part(shop, draw(worker, turn * workers + worker.number).sequence)
            elif search.whole_jobs and worker.random.random() < search.whole_jobs:
                sequence = _relink(members, worker.random, shop.options["job"][members[0].options])
            else:
                sequence = _relink(members, worker.random)
            share = (until - worker.used) / (turns - turn)
            children.append(search.improve(sequence, worker.used + share, bool(members)))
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


def _plan(runs: float, workers: int) -> tuple[int, int]:
    """Children per worker and generation, and generations, if each worker has time for so many runs."""
    size = min(_MOST_MEMBERS, max(2, 0.45 * (runs * workers) ** 0.5))
    turns = max(1 if workers > 1 or runs < 4 else 2, round(size / workers))
    return turns, int(max(1, min(runs / turns, _MOST_GENERATIONS)))


def _relink(members: list[Member], random: np.random.Generator, jobs: Indices | None = None) -> Indices:
    """A schedule about halfway between two. What runs first in both still does, so it is feasible.

    With the operations' `jobs`, each job is as in one of the two. That is feasible where no job has parts.
    """
    pair = random.permutation(len(members))[:2]
    one, other = members[pair[0]], members[pair[-1]]
    way = random.uniform(0.3, 0.7)
    if jobs is None:
        from_other = random.random(len(one.options)) < way
        starts = (1 - way) * one.starts + way * other.starts
    else:
        from_other = (random.random(jobs[-1] + 1) < way)[jobs]
        starts = np.where(from_other, other.starts, one.starts)
    return np.where(from_other, other.options, one.options)[np.lexsort((one.ranks, starts))]


def _spread(members: list[Member]) -> float:
    """The typical distance between two members: the mean difference of their starts."""
    return float(np.abs(np.diff([member.starts for member in members], axis=0)).mean())


def _survivors(members: list[Member], count: int, apart: float) -> list[Member]:
    """The best that keep a distance from all chosen before, or else the farthest."""
    members = sorted(members, key=lambda member: member.cost)
    starts = np.array([member.starts for member in members], np.float32)
    chosen, nearest = [0], np.full(len(members), np.inf)
    while len(chosen) < min(count, len(members)):
        nearest = np.minimum(nearest, np.abs(starts - starts[chosen[-1]]).mean(1))
        nearest[chosen[-1]] = -1
        chosen.append(int((nearest > apart).argmax() if (nearest > apart).any() else nearest.argmax()))
    return [members[index] for index in chosen]
