"""The general search on all workers, in rounds that start afresh or from the best so far."""

from collections.abc import Callable
from functools import partial

from gnnsched.search.annealing.annealer import ORDER_SHARE, Annealer
from gnnsched.search.annealing.windowed import anneal_windows
from gnnsched.search.initial_schedules import InitialSchedules
from gnnsched.search.workers import Worker, WorkerPool, cost_of

_ROUND_WORK = 3e3  # times the cube of the operations: beyond this, a fresh start gains more than more time
_MOST_WHOLE = 2000  # operations: in a larger shop, windows may gain more than trials of the whole
_PROBE_SHARE = 0.15


def general_search(pool: WorkerPool, starts: InitialSchedules) -> None:
    shop = pool.task.arrays
    annealers = [Annealer(shop, worker, worker.offer) for worker in pool.workers]
    since = pool.used
    if annealers[0].free > _MOST_WHOLE:
        _search_large(pool, starts, annealers)
        return
    enough = _ROUND_WORK * max(annealers[0].free, 16) ** 3
    rounds = max(1, int((1 - since) * pool.workers[0].total / enough))
    span = (1 - since) / (rounds + 0.15)

    def explore(worker: Worker) -> None:
        annealer = annealers[worker.number]
        for number in range(rounds):
            begin, turn = since + number * span, number * len(annealers) + worker.number
            if worker.used >= 1:
                return
            start = starts.draw(worker, turn)
            ordered = annealer.reorder_jobs(start, begin + ORDER_SHARE * span, turn) or start
            if number == 0:
                ordered = min(ordered, start, key=partial(cost_of, pool.task))
            annealer.refine(ordered, begin + span)

    def polish(worker: Worker) -> None:
        if worker.best is not None and worker.used < 1:
            annealers[worker.number].refine(worker.best, 1.0, heat=0.15)

    pool.run(explore)
    pool.run(polish)


def _search_large(pool: WorkerPool, starts: InitialSchedules, annealers: list[Annealer]) -> None:
    """After the order of the jobs, try the whole shop and its windows, and go on with what gained more."""
    since, left = pool.used, 1 - pool.used

    def reorder(worker: Worker) -> None:
        start = starts.draw(worker, worker.number)
        annealers[worker.number].reorder_jobs(start, since + ORDER_SHARE * left, worker.number)

    def refine(until: float) -> None:
        pool.run(lambda worker: worker.best and annealers[worker.number].refine(worker.best, until))

    def gain_of(search: Callable[[float], None]) -> float:
        before = pool.task.cost
        search(pool.used + _PROBE_SHARE * left)
        return before - pool.task.cost

    pool.run(reorder)
    searches: list[Callable[[float], None]] = [partial(anneal_windows, pool, annealers), refine]
    max(searches, key=gain_of)(1.0)
