"""Negotiation under a deadline that starts too tight and is eased, while the prices calm down."""

import numpy as np

from gnnsched.env.arrays import Indices
from gnnsched.env.timetable import Timetable
from gnnsched.search.hybrid_flow.negotiated_routing import FAR_REACH, MARKS, PENALTY, Grid, negotiate
from gnnsched.search.ticks import NEVER, Scale, shop_scale
from gnnsched.search.workers import Worker, replayed
from gnnsched.shop.tables import IntArray

_CELLS_PER_OPERATION = 56  # at most, on average
_MOST_CELLS = 1 << 21
_FIRST_STEP, _LAST_STEP = PENALTY, 0.2 * PENALTY
_FIRST_SQUEEZE, _LAST_SQUEEZE = 0.8, 0.12  # how far the deadline is ahead of the best, in mean durations


def route(stages: IntArray, widths: Indices, until: float, worker: Worker) -> Timetable:
    """Improve the worker's best schedule."""
    assert worker.best is not None
    shop = worker.task.arrays
    scale = shop_scale(shop)
    grid = _new_grid(worker, stages, widths, scale)
    marks, unit = grid.marks[0], grid.lengths.mean()
    for work, along in worker.slices(until):
        best, bound = worker.makespan_in(scale), worker.bound / worker.task.weights[0] / scale.tick
        room = min(unit, (best - bound) / marks["cell"] + 0.1 * unit)
        squeeze = _FIRST_SQUEEZE + (_LAST_SQUEEZE - _FIRST_SQUEEZE) * along
        marks["deadline"] = max(1, best / marks["cell"] - squeeze * room)
        marks["work"], marks["step"] = 0, _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** along
        negotiate(grid, worker.stream, work)
        worker.work += marks["work"]
        if marks["lowest"] < best:
            queues, machines = grid.best
            options = shop.operations["first"][stages] + machines
            worker.offer(replayed(shop, np.take_along_axis(options, queues, 1).ravel()))
    return worker.best


def _new_grid(worker: Worker, stages: IntArray, widths: Indices, scale: Scale) -> Grid:
    assert worker.best is not None
    shop, start = worker.task.arrays, worker.best
    durations, marks = scale.ticks(shop.operations["fastest"][stages]), np.zeros(1, MARKS)
    cell = max(
        1.0, durations.mean() / _CELLS_PER_OPERATION, worker.makespan_in(scale) * len(stages) / _MOST_CELLS
    )
    marks["cell"], marks["lowest"] = cell, NEVER
    lengths, bookings = (
        np.rint(ticks / cell).astype(np.int32) for ticks in (durations, scale.ticks(start.start[stages]))
    )
    cells = int((bookings + lengths).max()) + 2 * len(stages) + 2
    edges, rows = np.zeros((len(stages), cells), np.int32), np.arange(len(stages))[:, None]
    np.add.at(edges, (rows, bookings), 1)
    np.add.at(edges, (rows, bookings + lengths), -1)
    return Grid(
        marks,
        widths,
        durations,
        scale.ticks(shop.jobs["release"]),
        lengths,
        bookings,
        excess=edges.cumsum(1, np.int32) - widths[:, None],
        prices=np.zeros_like(edges),
        queues=np.argsort([bookings, -bookings - lengths]).astype(np.int32),
        turns=np.zeros_like(durations),
        machines=np.zeros_like(durations),
        best=np.zeros((2, *stages.shape), np.int32),
        ready=np.zeros(len(shop.jobs), np.int32),
        free=np.zeros(widths.max(), np.int32),
        tolls=np.zeros(cells, np.int32),
        cheapest=np.zeros((len(stages) + 1, 2 * FAR_REACH + 1), np.int64),
        spans=np.zeros((len(stages) + 1, 2), np.int32),
    )
