"""For any line: narrow beams learn the prices, wide ones use them, and iterated greedy polishes."""

import math
from functools import partial

import numpy as np

from gnnsched.env.arrays import Indices
from gnnsched.search.permutation.beams import run_to_end, widest_beam
from gnnsched.search.permutation.flow_line import Line
from gnnsched.search.permutation.forward_beam import advance, best_order, new_beam, new_columns, node_bytes
from gnnsched.search.permutation.iterated_greedy import offer_neh, polish
from gnnsched.search.permutation.pricing import Pricing
from gnnsched.search.workers import Worker, WorkerPool, cost_of

# Each beam's share of the budget for beams: many narrow ones, and then the wide ones.
_NARROW = 70
_SHARES = [*np.geomspace(0.0005, 0.012, _NARROW), 0.04, 0.16, 0.54]
_GROWTH = 8  # the most from one width to the next, so that a beam's cost can be foreseen
_OUT_OF_REACH = 1.02  # narrow beams that cost this much more than a short polish of NEH are not widened


def line_search(pool: WorkerPool) -> None:
    """Improve the task's best schedule of a shop for which `is_line` holds."""
    pool.run(partial(_explore, line := Line(pool.task.arrays)))
    pool.run(lambda worker: polish(line, worker, None, 1.0))


def _explore(line: Line, worker: Worker) -> None:
    """Each worker polishes the best of its own beams, since that may end lower than a better start does."""
    since, left = worker.used, 1 - worker.used
    offer_neh(line, worker, since + 0.03 * left)
    polish(line, worker, None, since + 0.03 * left)
    # The fewer the jobs, the sooner iterated greedy overtakes a wider beam.
    for_beams = np.interp(len(line.durations), (20, 50, 200), (0.1, 0.4, 0.8))
    until = since + 0.95 * left
    polish(line, worker, _best_of_beams(line, worker, since + for_beams * left, until), until)


def _best_of_beams(line: Line, worker: Worker, planned: float, until: float) -> Indices | None:
    """The beams are sized to end at the share `planned`, and cut short at `until`."""
    assert worker.best is not None
    pricing, order, best, lowest = Pricing(line.arrays), line.order(worker.best), None, math.inf
    widest = widest_beam(node_bytes(line.durations), worker.task.workers)
    width = 1 + worker.number
    for turn in range(len(_SHARES)):
        if worker.used >= planned or (turn == _NARROW and lowest > _OUT_OF_REACH * worker.cost):
            break
        if turn & (turn - 1) == 0:
            columns = new_columns(line.arrays, order)
        pricing.learn(order)
        estimate, worker.work = pricing.estimate(), worker.work + pricing.work
        since, beam = worker.used, new_beam(line.arrays, width)
        if not run_to_end(
            partial(advance, line.arrays, columns, estimate, beam), beam.cursor[0], worker, until
        ):
            break
        order = best_order(line.arrays, beam)
        del beam
        worker.offer(timetable := line.timetable(order))
        if (cost := cost_of(worker.task, timetable)) < lowest:
            best, lowest = order, cost
        later = _SHARES[turn + 1 :] or [1.0]
        share = (planned - worker.used) * later[0] / sum(later)
        width = int(min(widest, _GROWTH * width, 1 + width * max(share, 0) / max(worker.used - since, 1e-9)))
    return best if lowest <= _OUT_OF_REACH * worker.cost else None
