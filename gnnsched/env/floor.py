"""A running shop's memory beside its schedule: the clock, timers, and each machine's queue and load."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, as_index, record_type
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.shop.tables import FloatArray

CLOCK = record_type(
    # known_*: sums over the jobs that have arrived; unit, mean_weight: their mean duration and weight
    # load, load_squares: sums over the machines; version: changes whenever the floor does
    # deviation: how far the latest operations have ended from their planned ends, on average
    times="now known_work known_operations known_weight known_jobs unit mean_weight "
    "load load_squares version deviation",
    # arrived: a position in `arrivals`; outages: one in Luck.outages; timers, dirty, blocked: lengths
    indices="arrived outages open_jobs waiting running timers dirty blocked",
    flags="patient",  # a machine may stand idle for a job that is on its way
)
QUEUE = record_type(
    # Work is split over an operation's machines by their shares.
    # work, count: what waits; incoming: the next operations of running jobs; load: all that is known
    # end: when the running operation truly ends, which no decision may read
    times="work count incoming load end",
    # jobs: how many wait; listed, backlog, backlog_size, fresh_for: see `queues`
    # running: an option, or -1; first_promised, last_promised: see `queues`
    indices="jobs listed backlog backlog_size fresh_for running first_promised last_promised",
    # dirty: it may have something to decide; blocked: a job here waits for a resource
    # watched: another machine left a job to this one
    flags="dirty blocked watched down",
)
FLOOR_JOB = record_type(flags="known waiting incoming declined")
ENTRY = record_type(times="priority arrival", indices="left right next_promised")
TIMER = record_type(times="time", indices="owner")


class Floor(NamedTuple):
    clock: Records  # [1]
    queues: Records  # [machines]
    jobs: Records
    entries: Records  # [options]: their places in the queues
    shortlists: Indices  # [machines, room]
    timers: Records  # a binary heap. Owners: the machines, then the jobs.
    timer_of: Indices  # [machines + jobs]: a position in `timers`, or -1
    dirty: Indices  # a stack of machines
    blocked: Indices  # likewise
    resource_load: FloatArray  # [resources]: the known work for each unit
    arrivals: Indices  # the jobs by release


def empty_floor(shop: ShopArrays, shortlist: int) -> Floor:
    """Room for a floor, which `clear` sets up. `shortlist` is how many waiting jobs a decision scores."""
    machines, jobs = len(shop.machines), len(shop.jobs)
    return Floor(
        np.zeros(1, CLOCK),
        np.zeros(machines, QUEUE),
        np.zeros(jobs, FLOOR_JOB),
        np.zeros(len(shop.options), ENTRY),
        np.zeros((machines, shortlist + 2), np.int32),
        np.zeros(machines + jobs, TIMER),
        np.zeros(machines + jobs, np.int32),
        np.zeros(machines, np.int32),
        np.zeros(machines, np.int32),
        np.zeros(shop.header["resources"][0]),
        np.argsort(shop.jobs["release"], kind="stable").astype(np.int32),
    )


def clear(floor: Floor, now: float) -> None:
    for part in (floor.clock, floor.queues, floor.jobs, floor.resource_load):
        part.view(np.uint8).fill(0)
    floor.timer_of.fill(-1)
    for link in ("backlog", "running", "first_promised"):
        floor.queues[link] = -1
    floor.clock["now"] = now


@inner
def _settle_timer(timers: Records, timer_of: Indices, count: int, at: int, owner: int, time: float) -> None:
    while at > 0 and timers[(at - 1) // 2].time > time:
        timers[at] = timers[(at - 1) // 2]
        timer_of[timers[at].owner], at = at, (at - 1) // 2
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and timers[child + 1].time < timers[child].time:
            child += 1
        if timers[child].time >= time:
            break
        timers[at] = timers[child]
        timer_of[timers[at].owner], at = at, child
    timers[at].time, timers[at].owner, timer_of[owner] = time, owner, at


@inlined
def set_timer(floor: Floor, owner: int, time: float) -> None:
    clock, at = floor.clock[0], floor.timer_of[owner]
    if at < 0:
        at, clock.timers = clock.timers, clock.timers + 1
    _settle_timer(floor.timers, floor.timer_of, clock.timers, as_index(at), as_index(owner), time)


@inlined
def clear_timer(floor: Floor, owner: int) -> None:
    clock, at = floor.clock[0], floor.timer_of[owner]
    if at >= 0:
        clock.timers, floor.timer_of[owner] = clock.timers - 1, -1
        if at < clock.timers:
            last = floor.timers[clock.timers]
            _settle_timer(
                floor.timers, floor.timer_of, clock.timers, as_index(at), as_index(last.owner), last.time
            )


@inlined
def next_timer(floor: Floor) -> float:
    return floor.timers[0].time if floor.clock[0].timers else np.inf


@inlined
def mark_dirty(floor: Floor, machine: int) -> None:
    clock, queue = floor.clock[0], floor.queues[machine]
    if not queue.dirty and queue.running < 0:
        floor.dirty[clock.dirty], queue.dirty = machine, True
        clock.dirty += 1


@inlined
def mark_blocked(floor: Floor, machine: int) -> None:
    clock, queue = floor.clock[0], floor.queues[machine]
    if not queue.blocked:
        floor.blocked[clock.blocked], queue.blocked = machine, True
        clock.blocked += 1


@inlined
def unblock_all(floor: Floor) -> None:
    for machine in floor.blocked[: floor.clock[0].blocked]:
        floor.queues[machine].blocked = False
        mark_dirty(floor, machine)
    floor.clock[0].blocked = 0


@inlined
def add_load(shop: ShopArrays, floor: Floor, index: int, sign: float) -> None:
    """Count an operation into the loads of its machines and resources, or out of them."""
    clock, operation = floor.clock[0], shop.operations[index]
    for option in range(operation.first, operation.stop):
        choice = shop.options[option]
        queue, work = floor.queues[choice.machine], sign * choice.share * choice.duration
        clock.load, clock.load_squares = (
            clock.load + work,
            clock.load_squares + work * (2 * queue.load + work),
        )
        queue.load += work
    for position in range(operation.first_need, operation.stop_need):
        need = shop.needs[position]
        share = need.amount / (need.stop_unit - need.first_unit)
        floor.resource_load[need.resource] += sign * share * operation.expected


@inlined
def typical_load(floor: Floor) -> float:
    """The load of the machine that a piece of work goes to, on average. Idle machines do not thin it out."""
    clock = floor.clock[0]
    return max(clock.load_squares, 0.0) / (max(clock.load, 0.0) + clock.unit) + clock.unit


@inlined
def add_incoming(shop: ShopArrays, floor: Floor, index: int, sign: float) -> None:
    operation = shop.operations[index]
    floor.jobs[operation.job].incoming = sign > 0
    for option in range(operation.first, operation.stop):
        choice = shop.options[option]
        floor.queues[choice.machine].incoming += sign * choice.share * choice.duration
