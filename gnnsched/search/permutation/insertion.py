"""The cost of a job at every place in an order, for about the price of one schedule.

The makespan comes from heads and tails (Taillard, 1990). Tardiness and flow time are convex in the times at
which the stages are left, so their slopes bound what a delay costs the later jobs. A place is followed
down the order only while that bound leaves it a chance.
"""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, record_type
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import Stream, new_stream, uniform
from gnnsched.search.permutation.flow_line import LineArrays, family_of, job_cost, run_job
from gnnsched.search.ticks import Ticks
from gnnsched.shop.tables import FloatArray

# heads, tails: how many rows of each are up to date, after the first
EXTENT = record_type(times="work", indices="length heads tails")
# Record i. accrued: the cost of the first i jobs' ends; rate: what a tick's delay of job i costs
# bound: for an insertion before job i; floor: the makespan that the releases of the last i jobs force
_PLACE = record_type(times="accrued rate bound", indices="floor")
_SHARES = np.linspace(0, 1, 33)  # a table spares the branches, which no processor could predict
_TIE = 1e-12  # costs that differ by this share are equal


class Order(NamedTuple):
    """Some of the jobs, in order."""

    extent: Records  # [1]
    jobs: Indices
    places: Records  # [jobs + 1]
    # [jobs + 2, stages]: row i is when the first i jobs have left each stage. The last row is scratch.
    heads: Ticks
    tails: Ticks  # [jobs + 1, stages]: row i is the time from the last i jobs' start of each stage to the end
    slopes: FloatArray  # [jobs + 1, stages]: what a tick more in each of the heads costs the later jobs


def new_order(line: LineArrays, start: Indices | None = None) -> Order:
    """An empty order, or one of all jobs."""
    jobs, stages = line.durations.shape
    order = Order(
        np.zeros(1, EXTENT),
        np.zeros(jobs, np.int32),
        np.zeros(jobs + 1, _PLACE),
        np.zeros((jobs + 2, stages), np.int32),
        np.zeros((jobs + 1, stages), np.int32),
        np.zeros((jobs + 1, stages)),
    )
    if start is not None:
        order.jobs[:], order.extent["length"] = start, jobs
    return order


@inlined
def job_at(order: Order, place: int) -> int:
    return np.int64(order.jobs[place] if 0 <= place < order.extent[0].length else -1)


@inner
def refresh_heads(line: LineArrays, order: Order) -> None:
    extent = order.extent[0]
    for place in range(extent.heads, extent.length):
        job = job_at(order, place)
        end = run_job(line, order.heads, place, place + 1, job_at(order, place - 1), job)
        order.places[place + 1].accrued = order.places[place].accrued + job_cost(line, job, end)
        is_late = end >= line.jobs[job].due
        order.places[place].rate = line.header[0].flow_time_weight + line.jobs[job].weight * is_late
    extent.work += (extent.length - extent.heads) * (1.6 * order.heads.shape[1] + 12)
    extent.heads = extent.length


@inner
def _refresh_tails(line: LineArrays, order: Order) -> None:
    extent, tails, last = order.extent[0], order.tails, np.uint64(order.tails.shape[1] - 1)
    for count in range(extent.tails, extent.length):
        job, old, new = job_at(order, extent.length - 1 - count), np.uint64(count), np.uint64(count + 1)
        own, following = family_of(line, job), family_of(line, job_at(order, extent.length - count))
        row, time = np.uint64(job), 0
        if line.header[0].blocking:
            time = tails[old, last] + line.setups[own, following, last]
            for step in range(last):
                stage, before = last - step, last - step - np.uint64(1)
                held = tails[old, before] + line.setups[own, following, before]
                tails[new, stage] = time = max(time + line.durations[row, stage], held)
            tails[new, 0] = time = time + line.durations[row, 0]
        else:
            for step in range(last + np.uint64(1)):
                stage = last - step
                time = max(time, tails[old, stage] + line.setups[own, following, stage])
                tails[new, stage] = time = time + line.durations[row, stage]
        order.places[count + 1].floor = max(order.places[count].floor, line.jobs[job].release + time)
    extent.work += (extent.length - extent.tails) * (1.6 * tails.shape[1] + 12)
    extent.tails = extent.length


@inlined
def _arrival(line: LineArrays, order: Order, place: int, stage: int) -> int:
    """When the job at a place is ready for a stage."""
    job, own = job_at(order, place), np.uint64(place + 1)
    if stage == 0:
        return np.int64(line.jobs[job].release)
    before = np.uint64(stage - 1)
    if not line.header[0].blocking:
        return np.int64(order.heads[own, before])
    if stage > 1:
        return order.heads[own, np.uint64(stage - 2)] + line.durations[np.uint64(job), before]
    setup = line.setups[family_of(line, job_at(order, place - 1)), family_of(line, job), 0]
    return max(line.jobs[job].release, order.heads[place, 0] + setup) + line.durations[job, 0]


@inner
def trace_slopes(line: LineArrays, order: Order, softness: float) -> None:
    """Carry each job's rate back along the waits that decide its end.

    Where job and machine are ready within `softness` of each other, both get a part. One tick is exact.
    """
    length, slopes, blocking = order.extent[0].length, order.slopes, line.header[0].blocking
    last, steepness = slopes.shape[1] - 1, 16 / softness
    for stage in range(last + 1):
        slopes[length, stage] = 0.0
    for place in range(length - 1, -1, -1):
        before, own = family_of(line, job_at(order, place - 1)), family_of(line, job_at(order, place))
        old, new = np.uint64(place), np.uint64(place + 1)
        carried = order.places[place].rate + blocking * slopes[new, last]
        for stage in range(last, -1, -1):
            at = np.uint64(stage)
            if stage or not blocking:
                carried += slopes[new, np.uint64(stage - blocking)]
            wait = order.heads[old, at] + line.setups[before, own, at] - _arrival(line, order, place, stage)
            share = _SHARES[np.uint64(min(max(int(wait * steepness) + 16, 0), 32))]
            slopes[old, at], carried = carried * share, carried * (1 - share)
    order.extent[0].work += length * (5 * slopes.shape[1] + 12)


@inlined
def _makespan_with(line: LineArrays, order: Order, job: int, place: int, limit: float) -> int:
    """The makespan with the job at a place, or any value that is above `limit`."""
    before, after = np.uint64(place), np.uint64(order.extent[0].length - place)
    previous, following = family_of(line, job_at(order, place - 1)), family_of(line, job_at(order, place))
    own, blocking, most = family_of(line, job), line.header[0].blocking, np.int64(min(limit, 2.0**40))
    time, makespan, held = np.int64(line.jobs[job].release), np.int64(order.places[after].floor), 0
    for stage in range(np.uint64(order.heads.shape[1])):
        start = max(time, order.heads[before, stage] + line.setups[previous, own, stage])
        time = start + line.durations[np.uint64(job), stage]
        tail = order.tails[after, stage] + line.setups[own, following, stage]
        makespan, held = max(makespan, start + held, time + tail), tail * blocking
        if makespan > most:
            break
    return makespan


@inlined
def _next_chance(line: LineArrays, order: Order, job: int, place: int, limit: float) -> int:
    """The first place from this one on where the plain makespan is within `limit`, or else the last."""
    length, most, row = np.int64(order.extent[0].length), np.int64(min(limit, 2.0**40)), np.uint64(job)
    while place < length:
        before, after, time = np.uint64(place), np.uint64(length - place), 0
        for stage in range(np.uint64(order.heads.shape[1])):
            time = max(time, order.heads[before, stage]) + line.durations[row, stage]
            if time + order.tails[after, stage] > most:
                break
        else:
            break
        place += 1
    return place


@inner
def _sums_with(line: LineArrays, order: Order, job: int, place: int, limit: float) -> float:
    """Tardiness and flow time with the job at a place, or a lower bound that is above `limit`."""
    extent, heads, places = order.extent[0], order.heads, order.places
    scratch, stages = np.uint64(len(heads) - 1), np.uint64(heads.shape[1])
    previous, following = job_at(order, place - 1), job_at(order, place)
    # All else is counted against the order without the job.
    cost = places[extent.length].accrued + job_cost(
        line, job, run_job(line, heads, place, scratch, previous, job)
    )
    if line.header[0].has_setups:
        old, own, new = family_of(line, previous), family_of(line, job), family_of(line, following)
        for stage in range(stages):
            heads[scratch, stage] += line.setups[own, new, stage] - line.setups[old, new, stage]
    for row in range(place, extent.length):
        extent.work += 4 * stages + 18
        bound = cost
        for stage in range(stages):
            bound += order.slopes[np.uint64(row), stage] * (
                heads[scratch, stage] - heads[np.uint64(row), stage]
            )
        if bound > limit:
            return bound
        end = run_job(line, heads, scratch, scratch, job_at(order, row - 1), job_at(order, row))
        cost += job_cost(line, job_at(order, row), end) - (places[row + 1].accrued - places[row].accrued)
    return cost


@inlined
def _cost_with(line: LineArrays, order: Order, job: int, place: int, limit: float) -> float:
    """The cost with the job at a place, or a lower bound that is above `limit`."""
    header, cost = line.header[0], 0.0
    if header.makespan_weight:
        cost = header.makespan_weight * _makespan_with(
            line, order, job, place, limit / header.makespan_weight
        )
    if header.sums and cost <= limit:
        cost += _sums_with(line, order, job, place, limit - cost)
    return cost


@inner
def put_in(line: LineArrays, order: Order, job: int, limit: float, stream: Stream, at_random: bool) -> float:
    """Insert a job at its first best place, or a random best one. Return the cost.

    `limit` is a cost that some place is known to meet.
    """
    header, extent, places, best, ties = line.header[0], order.extent[0], order.places, 0, 0
    refresh_heads(line, order)
    if header.makespan_weight:
        _refresh_tails(line, order)
        extent.work += extent.length * (12 + 1.6 * order.heads.shape[1])
    first = 0
    if header.sums:
        trace_slopes(line, order, np.float64(1))
        for place in range(extent.length + 1):
            places[place].bound = _sums_with(line, order, job, place, -np.inf)
            first = place if places[place].bound < places[first].bound else first
        # The likeliest place sets a limit that cuts most others short.
        limit += 1e-9 * (limit + 1)
        best, limit = first, min(limit, _cost_with(line, order, job, first, limit))
        first = int(uniform(stream) * (extent.length + 1)) * at_random
    step, is_plain = -1, not (header.sums or header.has_setups or header.blocking)
    while step < extent.length:
        step += 1
        if is_plain:
            step = _next_chance(line, order, job, step, limit - (ties > 0 and not at_random))
        place = first + step - (extent.length + 1) * (first + step > extent.length)
        # Proving a tie of sums takes the whole rest of the order, so there the scan starts at random instead.
        most = limit + (abs(limit) + 1) * (-_TIE if ties and (header.sums or not at_random) else _TIE)
        cost = _cost_with(line, order, job, place, most) if places[place].bound <= most else np.inf
        if cost <= most:
            ties = ties + 1 if cost == limit else 1
            best, limit = place if uniform(stream) * ties < 1 else best, cost
    for index in range(extent.length, best, -1):
        order.jobs[index] = order.jobs[index - 1]
    order.jobs[best] = job
    extent.heads, extent.tails = min(extent.heads, best), min(extent.tails, extent.length - best)
    extent.length += 1
    return limit


@inlined
def remove(order: Order, job: int) -> None:
    extent, place = order.extent[0], 0
    while order.jobs[place] != job:
        place += 1
    extent.length -= 1
    for index in range(place, extent.length):
        order.jobs[index] = order.jobs[index + 1]
    extent.heads, extent.tails = min(extent.heads, place), min(extent.tails, extent.length - place)


def insert_each(line: LineArrays, order: Order, queue: Indices, steps: int) -> bool:
    """Put up to `steps` more jobs of the queue at their first best places. Tell whether all are in."""
    return _insert_each(line, order, queue, steps, new_stream(0))


@kernel
def _insert_each(line: LineArrays, order: Order, queue: Indices, steps: int, stream: Stream) -> bool:
    extent = order.extent[0]
    for job in queue[extent.length : extent.length + steps]:
        put_in(line, order, np.int64(job), np.inf, stream, np.bool_(False))
    return extent.length == len(queue)
