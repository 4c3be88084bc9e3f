"""Taillard's insertion: the makespan of a job at every place in an order, for the price of one schedule."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, record_type
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.search.ticks import NEVER, Ticks

# heads, tails: how many rows of each are up to date, after the first
EXTENT = record_type(times="work", indices="length heads tails")


class Order(NamedTuple):
    """Some of the jobs, in order."""

    extent: Records  # [1]
    durations: Ticks  # [jobs, stages]
    jobs: Indices
    heads: Ticks  # [jobs + 1, stages]: row i is when each stage has done the first i jobs
    tails: (
        Ticks  # [jobs + 1, stages]: row i is the time from each stage's start of the last i jobs to the end
    )


def empty_order(durations: Ticks) -> Order:
    jobs, stages = durations.shape
    heads, tails = np.zeros((2, jobs + 1, stages), np.int32)
    return Order(np.zeros(1, EXTENT), durations, np.zeros(jobs, np.int32), heads, tails)


@inner
def refresh(order: Order) -> None:
    extent, stages = order.extent[0], np.uint64(order.durations.shape[1])
    for place in range(extent.heads, extent.length):
        job, row, time = np.uint64(order.jobs[place]), np.uint64(place), 0
        for stage in range(stages):
            time = max(time, order.heads[row, stage]) + order.durations[job, stage]
            order.heads[np.uint64(place + 1), stage] = time
    for place in range(extent.tails, extent.length):
        job, row, time = np.uint64(order.jobs[extent.length - 1 - place]), np.uint64(place), 0
        for step in range(stages):
            stage = np.uint64(stages - step - np.uint64(1))
            time = max(time, order.tails[row, stage]) + order.durations[job, stage]
            order.tails[np.uint64(place + 1), stage] = time
    extent.work += (2 * extent.length - extent.heads - extent.tails) * (0.6 * stages + 2)
    extent.heads = extent.tails = extent.length


@inlined
def makespan_with(order: Order, job: int, place: int, limit: int) -> int:
    """The makespan with the job at a place in a refreshed order, or any value that is above `limit`."""
    before, after = np.uint64(place), np.uint64(order.extent[0].length - place)
    time = makespan = 0
    for stage in range(np.uint64(order.durations.shape[1])):
        time = max(time, order.heads[before, stage]) + order.durations[np.uint64(job), stage]
        makespan = max(makespan, time + order.tails[after, stage])
        if makespan > limit:
            break
    return makespan


@inlined
def insert(order: Order, job: int, place: int) -> None:
    extent = order.extent[0]
    for index in range(extent.length, place, -1):
        order.jobs[index] = order.jobs[index - 1]
    order.jobs[place] = job
    extent.heads, extent.tails = min(extent.heads, place), min(extent.tails, extent.length - place)
    extent.length += 1


@inlined
def remove(order: Order, job: int) -> None:
    extent, place = order.extent[0], 0
    while order.jobs[place] != job:
        place += 1
    extent.length -= 1
    for index in range(place, extent.length):
        order.jobs[index] = order.jobs[index + 1]
    extent.heads, extent.tails = min(extent.heads, place), min(extent.tails, extent.length - place)


@kernel
def insert_each(order: Order, queue: Indices, steps: int) -> bool:
    """Put up to `steps` more jobs of the queue at their first best places. Tell whether all are in."""
    extent = order.extent[0]
    for job in queue[extent.length : extent.length + steps]:
        refresh(order)
        best, lowest = 0, NEVER
        for place in range(extent.length + 1):
            makespan = makespan_with(order, job, place, lowest)
            if makespan < lowest:
                best, lowest = place, makespan
        extent.work += extent.length * (3 + 0.5 * order.durations.shape[1])
        insert(order, job, best)
    return extent.length == len(queue)
