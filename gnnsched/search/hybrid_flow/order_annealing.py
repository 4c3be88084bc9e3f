"""Annealing an order of jobs. It holds at the first stage; later stages serve the jobs as they arrive."""

import math
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, copy_into, record_type
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import Stream, below, uniform
from gnnsched.search.ticks import NEVER, Ticks
from gnnsched.shop.tables import IntArray

# An arrival is a time and a place in the order as one number, so that arrivals sort as numbers do.
_SHIFT = 24
_PLACE = (1 << _SHIFT) - 1
_BLEND = 0.8  # how far the score follows the last few ends, which tell more than the last one alone

# frugality: the price of a duration, beside the end, when a machine is chosen
MARKS = record_type(times="work score frugality", indices="lowest written", flags="writing")


class Flow(NamedTuple):
    """A hybrid flow shop in one direction of time, and a search in it."""

    marks: Records  # [1]
    operations: Indices  # [stages, jobs]: -1 where a job skips a stage
    widths: Indices  # [stages]: how many machines, if all are alike and all jobs come; else 0
    durations: Ticks  # [stages, jobs]: on the fastest machine
    first_options: Indices  # [operations + 1]
    option_machines: Indices
    option_durations: Ticks
    releases: Ticks  # [jobs]
    order: Indices  # [jobs]
    trial: Indices
    best: Indices
    arrivals: IntArray  # [jobs]
    free: IntArray  # [machines]: scratch
    taken: Indices  # [jobs]: by place, the machine at the stage that is being written
    sequence: Indices  # [operations]: the options of the order that was last written


@inlined
def _sort_in(arrivals: IntArray, index: int, arrival: int) -> None:
    while index > 0 and arrivals[np.uint64(index - 1)] > arrival:
        arrivals[np.uint64(index)] = arrivals[np.uint64(index - 1)]
        index -= 1
    arrivals[np.uint64(index)] = arrival


@inlined
def _write(flow: Flow, option: int) -> None:
    flow.sequence[flow.marks[0].written] = option
    flow.marks[0].written += 1


@inlined
def _pass_alike(flow: Flow, stage: int, width: int) -> None:
    """The machine that is free first takes the next job. Its last job is then also the next to arrive."""
    free, arrivals, jobs, writing = flow.free, flow.arrivals, len(flow.trial), flow.marks[0].writing
    for slot in range(width):
        free[slot] = -1
    for index in range(jobs):
        arrival, leaver = arrivals[index], free[0]
        place = np.uint64(arrival & _PLACE)
        job = np.uint32(flow.trial[place])
        end = max(arrival, (leaver & ~_PLACE) | (arrival & _PLACE)) + (
            np.int64(flow.durations[stage, job]) << _SHIFT
        )
        arrivals[np.uint64(max(0, index - width))] = leaver
        ahead = end
        for slot in range(width - 1):
            behind = free[slot + 1]
            free[slot], ahead = min(ahead, behind), max(ahead, behind)
        free[np.uint64(width - 1)] = ahead
        if writing:
            flow.taken[place] = index if index < width else flow.taken[leaver & _PLACE]
            _write(flow, flow.first_options[flow.operations[stage, job]] + flow.taken[place])
    for slot in range(width):
        arrivals[jobs - width + slot] = free[slot]
    flow.marks[0].work += jobs * (2.5 + 0.6 * width)


@inlined
def _pass_unlike(flow: Flow, stage: int) -> None:
    marks, looked_at = flow.marks[0], 0
    for machine in range(len(flow.free)):
        flow.free[machine] = 0
    for index in range(len(flow.trial)):
        arrival = flow.arrivals[index]
        operation = flow.operations[stage, flow.trial[arrival & _PLACE]]
        if operation >= 0:
            best, lowest, ready = np.uint64(0), 1 << 62, arrival >> _SHIFT
            for option in range(
                np.uint64(flow.first_options[operation]), np.uint64(flow.first_options[operation + 1])
            ):
                weighted = np.int64(flow.option_durations[option]) * np.int64(8 + 8 * marks.frugality)
                if 8 * ready + weighted >= lowest:
                    break
                price = 8 * max(ready, flow.free[np.uint32(flow.option_machines[option])]) + weighted
                best, lowest, looked_at = (
                    option if price < lowest else best,
                    min(price, lowest),
                    looked_at + 1,
                )
            end = max(ready, flow.free[flow.option_machines[best]]) + flow.option_durations[best]
            flow.free[flow.option_machines[best]], arrival = end, (end << _SHIFT) | (arrival & _PLACE)
            if marks.writing:
                _write(flow, np.int64(best))
        _sort_in(flow.arrivals, index, arrival)
    marks.work += 12 * len(flow.trial) + 1.5 * looked_at + 0.2 * len(flow.free)


@inner
def _judge(flow: Flow) -> float:
    """The trial's makespan, blended with the ends just before it. The best order is noted."""
    marks, jobs = flow.marks[0], len(flow.trial)
    for place in range(jobs):
        _sort_in(flow.arrivals, place, (np.int64(flow.releases[flow.trial[place]]) << _SHIFT) | place)
    for stage in range(len(flow.widths)):
        if flow.widths[stage]:
            _pass_alike(flow, stage, np.int64(flow.widths[stage]))
        else:
            _pass_unlike(flow, stage)
    makespan, late, count = (
        flow.arrivals[-1] >> _SHIFT,
        0,
        min(jobs, max(2, len(flow.free) // len(flow.widths))),
    )
    for index in range(jobs - count, jobs):
        late += flow.arrivals[index] >> _SHIFT
    if makespan < marks.lowest:
        marks.lowest = makespan
        copy_into(flow.best, flow.trial)
    marks.work += 60 + 2 * jobs
    return makespan + _BLEND * (late / count - makespan)


@kernel
def anneal(flow: Flow, stream: Stream, temperature: float, work: float) -> None:
    """Judge `order`, and then change it until `marks.work` reaches `work`."""
    marks, trial, jobs = flow.marks[0], flow.trial, len(flow.trial)
    copy_into(trial, flow.order)
    marks.score = _judge(flow)
    while marks.work < work:
        source = below(stream, jobs)
        target = below(stream, jobs) if uniform(stream) < 0.5 else source + below(stream, 17) - 8
        marks.work += 10
        if target == source or not 0 <= target < jobs:
            continue
        job, step = trial[source], 1 if target > source else -1
        if uniform(stream) < 0.5:
            trial[source] = trial[target]
        else:
            for place in range(source, target, step):
                trial[place] = trial[place + step]
        trial[target] = job
        score = _judge(flow)
        if score <= marks.score - temperature * math.log(1 - uniform(stream)):
            marks.score = score
            copy_into(flow.order, trial)
        else:
            copy_into(trial, flow.order)


@kernel
def write_best(flow: Flow) -> None:
    """Put the best order's options in `sequence`."""
    marks = flow.marks[0]
    copy_into(flow.trial, flow.best)
    marks.written, marks.writing, marks.lowest = 0, True, NEVER
    _judge(flow)
    marks.writing = False
