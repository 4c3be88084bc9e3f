"""Iterated greedy (Ruiz and Stützle, 2007): take a few jobs out, put them back, and reinsert until stuck."""

import math
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, copy_into, record_type
from gnnsched.kernels.compiling import inner, kernel
from gnnsched.kernels.random_streams import Stream, below, uniform
from gnnsched.search.permutation.flow_line import Line, LineArrays
from gnnsched.search.permutation.insertion import Order, insert_each, new_order, put_in, remove
from gnnsched.search.workers import Worker

_REMOVED = 4
_TEMPERATURE = 0.04  # of what it costs to delay a job in the middle of the order by the mean duration
# cost: of the trial; failures: reinsertions since it last fell
_MARKS = record_type(times="temperature cost accepted lowest", indices="failures turn")


class Greedy(NamedTuple):
    marks: Records  # [1]
    trial: Order
    accepted: Indices  # [jobs]
    best: Indices
    turns: Indices  # the order in which jobs are reinserted


def offer_neh(line: Line, worker: Worker, until: float) -> None:
    """Offer NEH's order, if it is done by a share of the budget."""
    order, queue = new_order(line.arrays), line.longest_first()
    for work, _ in worker.slices(until):
        order.extent["work"] = 0
        done = insert_each(line.arrays, order, queue, 1 + int(work / 4 / line.durations.size))
        worker.work += order.extent["work"][0]
        if done:
            worker.offer(line.timetable(order.jobs))
            return


def polish(line: Line, worker: Worker, start: Indices | None, until: float) -> None:
    """Search from an order, by default the worker's best, up to a share of the budget."""
    assert worker.best is not None
    start = line.order(worker.best) if start is None else start
    marks, header, offered = np.zeros(1, _MARKS), line.arrays.header[0], np.inf
    search = Greedy(marks, new_order(line.arrays, start), *np.tile(start.astype(np.int32), (3, 1)))
    marks["cost"] = marks["accepted"] = marks["lowest"] = np.inf
    for work, _ in worker.slices(until):
        rate = header["makespan_weight"] + search.trial.places["rate"].sum() / 2
        marks["temperature"] = _TEMPERATURE * line.durations.mean() * rate
        search.trial.extent["work"] = 0
        _iterate(line.arrays, search, worker.stream, work)
        worker.work += search.trial.extent["work"][0]
        if marks["lowest"][0] < offered:
            offered = marks["lowest"][0]
            worker.offer(line.timetable(search.best))


@inner
def _shake(line: LineArrays, search: Greedy, stream: Stream) -> None:
    """Accept the trial or go back, and then rebuild a part of it."""
    marks, trial, turns = search.marks[0], search.trial, search.turns
    if marks.cost <= marks.accepted - marks.temperature * math.log(1 - uniform(stream)):
        marks.accepted = marks.cost
        copy_into(search.accepted, trial.jobs)
    else:
        copy_into(trial.jobs, search.accepted)
        trial.extent[0].heads = trial.extent[0].tails = 0
    for index in range(len(turns)):
        other = below(stream, index + 1)
        turns[index], turns[other] = turns[other], turns[index]
    marks.failures, marks.turn = 0, min(_REMOVED, len(turns))
    for job in turns[: marks.turn]:
        remove(trial, job)
    for job in turns[: marks.turn]:
        marks.cost = put_in(line, trial, np.int64(job), np.inf, stream, np.bool_(True))


@kernel
def _iterate(line: LineArrays, search: Greedy, stream: Stream, work: float) -> None:
    """Go on until the trial's `extent.work` reaches `work`."""
    marks, trial = search.marks[0], search.trial
    while trial.extent[0].work < work:
        trial.extent[0].work += 50
        if marks.failures >= len(trial.jobs):
            _shake(line, search, stream)
        else:
            marks.turn = (marks.turn + 1) % len(trial.jobs)
            job = np.int64(search.turns[marks.turn])
            remove(trial, job)
            cost = put_in(line, trial, job, marks.cost, stream, np.bool_(True))
            marks.cost, marks.failures = cost, 0 if cost < marks.cost * (1 - 1e-10) else marks.failures + 1
        if marks.cost < marks.lowest:
            marks.lowest = marks.cost
            copy_into(search.best, trial.jobs)
