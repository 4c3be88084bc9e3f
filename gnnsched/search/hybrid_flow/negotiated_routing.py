"""Jobs negotiate for the time of stages whose machines are all alike.

Each job in turn takes its cheapest way through a grid of stages and times that ends before a deadline.
A stage may be overbooked, at a price that rises where it is (an augmented Lagrangian). Serving the jobs
in the order of their bookings gives a schedule.
"""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, record_type
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import Stream, below, uniform
from gnnsched.search.ticks import NEVER, Ticks
from gnnsched.shop.tables import IntArray

PENALTY = 256  # for each job too many in a cell
REACH, FAR_REACH = 60, 480  # cells that an operation may move at once: usually, and now and then
_FAR_CHANCE = 0.1
_CELL_BITS = 16  # A cost and the cell that it belongs to are one number, so that a minimum finds both.
_CELL = (1 << _CELL_BITS) - 1

# cell: its ticks; deadline: in cells; step: of the prices; turn: jobs routed since they last changed
MARKS = record_type(times="work cell", indices="deadline step turn lowest")


class Grid(NamedTuple):
    marks: Records  # [1]
    widths: Indices  # [stages]
    durations: Ticks  # [stages, jobs]
    releases: Ticks  # [jobs]
    lengths: Indices  # [stages, jobs]: the durations in cells
    bookings: Indices  # [stages, jobs]: the first cells
    excess: Indices  # [stages, cells]: bookings less machines
    prices: Indices  # [stages, cells]
    queues: Indices  # [2, stages, jobs]: the order of service, forwards and backwards
    turns: Ticks  # [stages, jobs]: what the next pass sorts its queues by
    machines: Indices  # [stages, jobs]: the last pass's, numbered within their stage
    best: Indices  # [2, stages, jobs]: the queues and the machines of the lowest makespan
    ready: Ticks  # [jobs]: scratch, as are the rest
    free: Ticks  # [machines of a stage]
    tolls: Indices  # [cells]
    cheapest: IntArray  # [stages + 1, 2 * FAR_REACH + 1]: the way up to a stage, by the latest wait allowed
    spans: Indices  # [stages + 1, 2]: the least and the most wait that those stand for


@inner
def _book(grid: Grid, stage: int, job: int, change: int) -> None:
    cells = grid.excess[stage, grid.bookings[stage, job] :]
    for cell in range(np.uint64(grid.lengths[stage, job])):
        cells[cell] += change


@inlined
def _extend_ways(grid: Grid, stage: int, length: int, head: int, tie_flip: int) -> None:
    """The cheapest ways through one more stage. A wait is how much later than `head` a job starts there."""
    least, count = grid.spans[stage + 1, 0], grid.spans[stage + 1, 1] - grid.spans[stage + 1, 0] + 1
    excess, prices, tolls = grid.excess[stage, head + least :], grid.prices[stage, head + least :], grid.tolls
    for cell in range(np.uint64(count + length)):
        tolls[cell] = max(np.int32(0), np.int32(prices[cell] + PENALTY * excess[cell] + PENALTY // 2))
    toll, lowest, entering = 0, 1 << 62, tolls[length:]
    for cell in range(np.uint64(length)):
        toll += tolls[cell]
    before, after = grid.cheapest[stage], grid.cheapest[stage + 1]
    shift, last = least - grid.spans[stage, 0], grid.spans[stage, 1] - grid.spans[stage, 0]
    for wait in range(count):
        at, earlier = np.uint64(wait), before[np.uint64(min(wait + shift, last))] & ~_CELL
        after[at] = lowest = min(lowest, earlier + (toll << _CELL_BITS) + (wait ^ tie_flip))
        toll += entering[at] - tolls[at]
    grid.marks[0].work += 90 + 1.3 * count + 0.4 * length


@inner
def _reroute(grid: Grid, job: int, stream: Stream) -> None:
    stages, head = len(grid.widths), np.int64(grid.releases[job] / grid.marks[0].cell)
    slack = grid.marks[0].deadline - head
    for stage in range(stages):
        slack -= grid.lengths[stage, job]
    reach = FAR_REACH if uniform(stream) < _FAR_CHANCE else REACH
    slack, tie_flip, wait = max(0, slack), _CELL if uniform(stream) < 0.5 else 0, 0
    for stage in range(stages):
        wait = max(wait, min(grid.bookings[stage, job] - head, slack))
        grid.spans[stage + 1, 0], grid.spans[stage + 1, 1] = max(0, wait - reach), min(slack, wait + reach)
        _book(grid, stage, job, np.int64(-1))
        _extend_ways(grid, stage, grid.lengths[stage, job], head, tie_flip)
        head += grid.lengths[stage, job]
    wait = slack
    for stage in range(stages - 1, -1, -1):
        least, most = grid.spans[stage + 1, 0], grid.spans[stage + 1, 1]
        wait = least + ((grid.cheapest[stage + 1, min(wait, most) - least] & _CELL) ^ tie_flip)
        head -= grid.lengths[stage, job]
        grid.bookings[stage, job] = head + wait
        _book(grid, stage, job, np.int64(1))


@inner
def _serve(grid: Grid, backwards: int) -> int:
    """Run each stage's jobs by their turns, as early as can be. The ends give the next pass's turns."""
    stages, jobs, makespan = len(grid.widths), len(grid.ready), 0
    for job in range(jobs):
        grid.ready[job] = 0 if backwards else grid.releases[job]
    for step in range(stages):
        stage = stages - 1 - step if backwards else step
        queue, turns = grid.queues[backwards, stage], grid.turns[stage]
        for index in range(1, jobs):
            job = queue[index]
            while index > 0 and turns[queue[index - 1]] > turns[job]:
                queue[index] = queue[index - 1]
                index -= 1
            queue[index] = job
        for machine in range(grid.widths[stage]):
            grid.free[machine] = 0
        for job in queue:
            # The machine that has waited least, or else the one that is free first.
            ready, chosen, lowest = grid.ready[job], 0, 1 << 62
            for machine in range(grid.widths[stage]):
                wait = grid.free[machine] - ready
                rank = wait + NEVER if wait > 0 else -wait
                chosen, lowest = machine if rank < lowest else chosen, min(rank, lowest)
            end = max(ready, grid.free[chosen]) + grid.durations[stage, job]
            grid.ready[job], grid.free[chosen], grid.machines[stage, job], turns[job] = end, end, chosen, -end
            makespan = max(makespan, end)
        grid.marks[0].work += jobs * (18 + grid.widths[stage])
    return makespan


@inner
def _settle(grid: Grid) -> None:
    """Serve the bookings, and then shift the schedule to its end and back while that looks promising."""
    marks, before = grid.marks[0], NEVER
    for stage in range(len(grid.widths)):
        for job in range(len(grid.ready)):
            grid.turns[stage, job] = grid.bookings[stage, job] * marks.cell + 0.3 * grid.durations[stage, job]
    while True:
        makespan = _serve(grid, np.int64(0))
        if makespan < marks.lowest:
            marks.lowest = makespan
            for stage in range(len(grid.widths)):
                for job in range(len(grid.ready)):
                    grid.best[0, stage, job] = grid.queues[0, stage, job]
                    grid.best[1, stage, job] = grid.machines[stage, job]
        if makespan >= before or _serve(grid, np.int64(1)) > marks.lowest + 8 * marks.cell:
            return
        before = makespan


@kernel
def negotiate(grid: Grid, stream: Stream, work: float) -> None:
    """Go on until `marks.work` reaches `work`."""
    marks, jobs = grid.marks[0], len(grid.ready)
    while marks.work < work:
        _reroute(grid, below(stream, jobs), stream)
        marks.turn += 1
        if marks.turn % jobs == 0:
            for stage in range(len(grid.widths)):
                prices, excess, step = grid.prices[stage], grid.excess[stage], marks.step
                for cell in range(np.uint64(marks.deadline)):
                    prices[cell] = min(1 << 24, max(0, prices[cell] + step * excess[cell]))
        if marks.turn == 2 * jobs:
            marks.turn = 0
            _settle(grid)
