"""Iterated greedy (Ruiz and Stützle, 2007): take a few jobs out, put them back, and reinsert until stuck."""

import math
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, copy_into, record_type
from gnnsched.kernels.compiling import inner, kernel
from gnnsched.kernels.random_streams import Stream, below, uniform
from gnnsched.search.permutation.insertion import Order, empty_order, insert, makespan_with, refresh, remove
from gnnsched.search.ticks import NEVER, Ticks

_REMOVED = 4
_TEMPERATURE = 0.04  # of the mean duration
# makespan: of the trial; failures: reinsertions since it last fell
_MARKS = record_type(times="temperature", indices="makespan accepted lowest failures turn")


class Greedy(NamedTuple):
    marks: Records  # [1]
    trial: Order
    accepted: Indices  # [jobs]
    best: Indices
    turns: Indices  # the order in which jobs are reinserted


def new_greedy(durations: Ticks, start: Indices) -> Greedy:
    marks, trial = np.zeros(1, _MARKS), empty_order(durations)
    marks["temperature"] = _TEMPERATURE * durations.mean()
    marks["makespan"] = marks["accepted"] = marks["lowest"] = NEVER
    trial.jobs[:], trial.extent["length"] = start, len(start)
    return Greedy(marks, trial, *np.tile(start.astype(np.int32), (3, 1)))


@inner
def _put_back(order: Order, job: int, limit: int, stream: Stream) -> int:
    """Insert a job at one of its best places, of which none is above `limit`. Return the makespan."""
    refresh(order)
    best, ties = 0, 0
    for place in range(order.extent[0].length + 1):
        makespan = makespan_with(order, job, place, limit)
        if makespan <= limit:
            ties = ties + 1 if makespan == limit else 1
            best, limit = place if uniform(stream) * ties < 1 else best, makespan
    order.extent[0].work += order.extent[0].length * (10 + 0.6 * order.durations.shape[1])
    insert(order, job, best)
    return limit


@inner
def _shake(search: Greedy, stream: Stream) -> None:
    """Accept the trial or go back, and then rebuild a part of it."""
    marks, trial, turns = search.marks[0], search.trial, search.turns
    if marks.makespan <= marks.accepted - marks.temperature * math.log(1 - uniform(stream)):
        marks.accepted = marks.makespan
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
        marks.makespan = _put_back(trial, job, np.int64(NEVER), stream)


@kernel
def iterate(search: Greedy, stream: Stream, work: float) -> None:
    """Go on until the trial's `extent.work` reaches `work`."""
    marks, trial = search.marks[0], search.trial
    while trial.extent[0].work < work:
        if marks.failures >= len(trial.jobs):
            _shake(search, stream)
        else:
            marks.turn = (marks.turn + 1) % len(trial.jobs)
            remove(trial, search.turns[marks.turn])
            makespan = _put_back(trial, search.turns[marks.turn], np.int64(marks.makespan), stream)
            marks.makespan, marks.failures = makespan, 0 if makespan < marks.makespan else marks.failures + 1
        if marks.makespan < marks.lowest:
            marks.lowest = marks.makespan
            copy_into(search.best, trial.jobs)
