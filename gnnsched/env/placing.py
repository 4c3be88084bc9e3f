"""The simulator's core: when an operation can start on a machine, and what placing it there changes.

`restart` and `place` are all that a search needs to cost a sequence. Rules and policies act through
`dispatching`, which also tracks the open jobs and the machines' loads.
"""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState
from gnnsched.env.changes import after_downtime, after_work, downtime_until, setup_time, trip, when_up
from gnnsched.env.resources import give_back_resources, hold_until, resources_free, take_resources
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.shop.objectives import ON_TIME
from gnnsched.shop.tables import FloatArray


class Timing(NamedTuple):
    start: float
    end: float
    setup: float
    transport: float


@inlined
def end_of(shop: ShopArrays, option: int, start: float) -> float:
    choice = shop.options[option]
    if len(shop.windows) and shop.operations[choice.operation].pausing:
        return after_work(shop.windows, shop.machines[choice.machine], start, choice.duration)
    return start + choice.duration


@inlined
def holds_resources(shop: ShopArrays, option: int) -> bool:
    return shop.header[0].has_needs and shop.options[option].duration > 0


@inlined
def timing_after(shop: ShopArrays, state: ShopState, option: int, ready: float, from_machine: int) -> Timing:
    """The earliest run of an option whose job is ready at `ready` on `from_machine` (-1 for none)."""
    choice = shop.options[option]
    machine, now = state.machines[choice.machine], state.totals[0].now
    if shop.header[0].plain:
        start = max(ready, machine.free, now)
        return Timing(start, start + choice.duration, 0.0, 0.0)
    setup = setup_time(shop, choice.machine, machine.last_job, choice.job)
    transport, _ = trip(shop, from_machine, choice.machine)
    lead = max(setup, transport)
    # Reserved during the trip in a blocking shop: there is no buffer to wait in.
    start = max(ready + transport, machine.free + (lead if shop.header[0].blocking else setup))
    start = max(start, now if choice.prepared else now + lead)
    calendar = shop.machines[choice.machine]
    if holds_resources(shop, option):
        start = max(start, resources_free(shop.needs, state.units, shop.operations[choice.operation]))
    if calendar.stop_window == calendar.first_window:
        return Timing(start, start + choice.duration, setup, transport)
    if shop.operations[choice.operation].pausing:
        setup_from = machine.free if choice.prepared else max(machine.free, now)
        start = max(start, after_work(shop.windows, calendar, setup_from, setup))
        start = when_up(shop.windows, calendar, start) if choice.duration > 0 else start
    else:
        start = after_downtime(shop.windows, calendar, start, setup, choice.duration)
    return Timing(start, end_of(shop, option, start), setup, transport)


@inlined
def timing(shop: ShopArrays, state: ShopState, option: int) -> Timing:
    """The earliest run of an option of its job's next operation."""
    job = state.jobs[shop.options[option].job]
    return timing_after(shop, state, option, job.ready, job.machine)


@inlined
def is_open(shop: ShopArrays, state: ShopState, option: int) -> bool:
    """Whether the job has its parts, nobody holds the machine, and no job overtakes in a permutation shop."""
    machine, job = state.machines[shop.options[option].machine], state.jobs[shop.options[option].job]
    if shop.header[0].permutation and job.rank >= 0 and machine.last_job >= 0 and machine.holder < 0:
        return state.jobs[machine.last_job].rank <= job.rank
    return machine.holder < 0 and job.parts_left == 0


@inlined
def is_unfinished(shop: ShopArrays, state: ShopState, job: int) -> bool:
    return state.jobs[job].next < shop.jobs[job].stop


@inlined
def is_done(shop: ShopArrays, state: ShopState) -> bool:
    return state.totals[0].placed == len(shop.operations)


@inner
def quickest_option(shop: ShopArrays, state: ShopState, job: int) -> tuple[int, float]:
    """The open option that finishes the job's next operation first, and its start; -1 if none is open."""
    operation = shop.operations[state.jobs[job].next]
    best, start, end = -1, np.inf, np.inf
    for option in range(operation.first, operation.stop):
        if is_open(shop, state, option):
            run = timing(shop, state, option)
            if run.end < end:
                best, start, end = option, run.start, run.end
    return best, start


@inlined
def waiting_energy(shop: ShopArrays, state: ShopState, option: int, start: float, from_machine: int) -> float:
    """The energy of the trip to a run at `start`, and of the machine's idling before it."""
    index = shop.options[option].machine
    transport, power = trip(shop, from_machine, index)
    machine, calendar = state.machines[index], shop.machines[index]
    if machine.last_job < 0 or calendar.idle_power == 0:
        return transport * power
    idle = start - machine.free
    if calendar.stop_window > calendar.first_window:
        idle -= downtime_until(shop.windows, calendar, start) - downtime_until(
            shop.windows, calendar, machine.free
        )
    return transport * power + idle * calendar.idle_power


@inlined
def occupy(shop: ShopArrays, state: ShopState, option: int, start: float, end: float) -> None:
    """Give an option its machine and its resources. `end` is an estimate until `complete` is called."""
    choice, totals = shop.options[option], state.totals[0]
    job, machine = state.jobs[choice.job], state.machines[choice.machine]
    totals.energy += choice.energy + waiting_energy(shop, state, option, start, job.machine)
    if not shop.header[0].plain:
        totals.setup_time += setup_time(shop, choice.machine, machine.last_job, choice.job)
        if holds_resources(shop, option):
            take_resources(shop.needs, state.units, shop.operations[choice.operation], start)
    if job.machine < 0:
        job.rank = totals.started
        totals.started += 1
    elif shop.header[0].blocking:
        held = state.machines[job.machine]
        blocked = max(0.0, start - trip(shop, job.machine, choice.machine)[0] - held.free)
        held.free, held.holder = held.free + blocked, -1
        totals.energy += blocked * shop.machines[job.machine].blocking_power
    job.next, job.machine = job.next + 1, choice.machine
    machine.free, machine.busy, machine.last_job = end, machine.busy + choice.duration, choice.job
    state.operations[choice.operation].start, state.operations[choice.operation].option = start, option
    state.sequence[totals.placed] = option
    totals.placed += 1


@inlined
def complete(shop: ShopArrays, state: ShopState, option: int, end: float) -> None:
    """End an option that occupies its machine."""
    choice, totals = shop.options[option], state.totals[0]
    job, order, machine = state.jobs[choice.job], shop.jobs[choice.job], state.machines[choice.machine]
    machine.free = job.ready = end
    if not shop.header[0].plain:
        job.ready += shop.operations[choice.operation].wait
        if holds_resources(shop, option):
            give_back_resources(shop.needs, state.units, shop.operations[choice.operation], end)
    totals.makespan = max(totals.makespan, job.ready)
    if job.next == order.stop:
        totals.tardiness += order.weight * max(0.0, job.ready - order.due)
        totals.late_jobs += order.weight if job.ready > order.due + ON_TIME else 0.0
        totals.flow_time += job.ready - order.release
        for index in range(order.first_assembly, order.stop_assembly):
            assembly = state.jobs[shop.assemblies[index]]
            assembly.ready, assembly.parts_left = max(assembly.ready, job.ready), assembly.parts_left - 1
    elif shop.header[0].blocking:
        machine.holder = choice.job


@inner
def place_at(shop: ShopArrays, state: ShopState, option: int, start: float) -> None:
    """Append an option at a start that the caller knows to be feasible."""
    end = end_of(shop, option, start)
    occupy(shop, state, option, start, end)
    complete(shop, state, option, end)


@inlined
def place(shop: ShopArrays, state: ShopState, option: int) -> None:
    """Append an open option of a job's next operation, as early as it can run."""
    place_at(shop, state, option, timing(shop, state, option).start)


@inner
def restart(shop: ShopArrays, state: ShopState) -> None:
    """Empty the schedule, but for the pinned operations."""
    totals = state.totals[0]
    totals.makespan = totals.tardiness = totals.flow_time = totals.energy = 0.0
    totals.late_jobs = totals.setup_time = 0.0
    totals.placed, totals.started, totals.now = 0, 0, shop.header[0].now
    for index in range(len(shop.jobs)):
        job = state.jobs[index]
        job.next, job.ready, job.machine, job.rank = shop.jobs[index].first, shop.jobs[index].release, -1, -1
        job.parts_left = shop.jobs[index].parts
    for index in range(len(state.units)):
        state.units[index] = 0.0
    for index in range(len(shop.machines)):
        machine = state.machines[index]
        machine.free, machine.busy, machine.last_job, machine.holder = 0.0, 0.0, -1, -1
    for option in shop.pinned:
        place_at(shop, state, option, shop.operations[shop.options[option].operation].pinned_start)
    if shop.header[0].has_needs and (shop.header[0].permutation or shop.header[0].blocking):
        # Here the pinned operations do not come in the order of their starts.
        for index in range(len(state.units)):
            state.units[index] = 0.0
        for option in shop.pinned:
            if holds_resources(shop, option):
                operation = shop.operations[shop.options[option].operation]
                hold_until(shop.needs, state.units, operation, end_of(shop, option, operation.pinned_start))


@inlined
def cost(shop: ShopArrays, state: ShopState) -> float:
    """The weighted objective of what is placed."""
    weights, totals = shop.header[0], state.totals[0]
    return (
        weights.makespan_weight * totals.makespan
        + weights.tardiness_weight * totals.tardiness
        + weights.flow_time_weight * totals.flow_time
        + weights.energy_weight * totals.energy
        + weights.late_jobs_weight * totals.late_jobs
        + weights.setup_time_weight * totals.setup_time
    )


@kernel
def ends_of(shop: ShopArrays, options: Indices, starts: FloatArray) -> FloatArray:
    ends = np.empty(len(options))
    for index in range(len(options)):
        ends[index] = end_of(shop, options[index], starts[index])
    return ends


@kernel
def replay(shop: ShopArrays, state: ShopState, sequence: Indices) -> bool:
    """Place the options that are not pinned, in order. False if one is illegal or some are missing."""
    restart(shop, state)
    for option in sequence:
        ahead = shop.options[option].operation - state.jobs[shop.options[option].job].next
        if ahead > 0 or (ahead == 0 and not is_open(shop, state, option)):
            return False
        if ahead == 0:
            place(shop, state, option)
    return is_done(shop, state)
