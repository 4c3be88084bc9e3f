"""For any line: narrow beams learn the prices, wide ones use them, and iterated greedy polishes."""

import math
from functools import partial

import numpy as np

from gnnsched.search.permutation.beams import run_to_end, widest_beam
from gnnsched.search.permutation.flow_line import Line
from gnnsched.search.permutation.forward_beam import advance, new_beam, new_columns, node_bytes, trace_best
from gnnsched.search.permutation.iterated_greedy import polish
from gnnsched.search.permutation.pricing import Pricing
from gnnsched.search.workers import Worker, WorkerPool

# Each beam's share of the budget for beams.
_SHARES = [*np.geomspace(0.0005, 0.012, 70), 0.04, 0.16, 0.54]
_GROWTH = 8  # the most from one width to the next, so that a beam's cost can be foreseen


def line_search(pool: WorkerPool) -> None:
    """Improve the task's best schedule of a shop for which `is_line` holds."""
    line, since = Line(pool.task.arrays), pool.used
    # The fewer the jobs, the sooner iterated greedy overtakes a wider beam.
    for_beams = np.interp(len(line.durations), (20, 50, 200), (0.1, 0.4, 0.75))
    pool.run(partial(_explore, line, since + for_beams * (1 - since), since + 0.93 * (1 - since)))
    pool.run(lambda worker: polish(line, worker, None, 1.0))


def _explore(line: Line, beams_until: float, until: float, worker: Worker) -> None:
    """Each worker polishes the best of its own beams, since that may end lower than a better start does."""
    assert worker.best is not None
    pricing, order, best, lowest = Pricing(line.arrays), line.order(worker.best), None, math.inf
    widest = widest_beam(node_bytes(line.durations), worker.task.workers)
    width, columns = 1 + worker.number, None
    for turn in range(len(_SHARES)):
        if worker.used >= beams_until:
            break
        if columns is None or not turn & (turn - 1):
            columns = new_columns(line.arrays, order)
        pricing.learn(order)
        estimate, worker.work = pricing.estimate(), worker.work + pricing.work
        since, beam = worker.used, new_beam(line.arrays, width)
        if not run_to_end(
            partial(advance, line.arrays, columns, estimate, beam), beam.cursor[0], worker, until
        ):
            break
        order = np.empty_like(order)
        if (cost := trace_best(line.arrays, beam, order)) < lowest:
            best, lowest = order, cost
            worker.offer(line.timetable(order))
        del beam
        following = _SHARES[turn + 1 :] or [1.0]
        time = (beams_until - worker.used) * following[0] / sum(following)
        width = int(min(widest, _GROWTH * width, 1 + width * time / max(worker.used - since, 1e-9)))
    polish(line, worker, best, until)
