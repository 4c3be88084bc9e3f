"""Deliberate waiting: a later start can shorten a machine's idle span, or the time a job blocks it."""

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.changes import downtime_until, next_window, setup_time, trip
from gnnsched.env.placing import complete, end_of, occupy
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.search.annealing.trial_decoder import restore
from gnnsched.search.annealing.walk import Walk


@inlined
def _machine_of(shop: ShopArrays, state: ShopState, operation: int) -> int:
    return shop.options[state.operations[operation].option].machine


@inner
def _needed_back(shop: ShopArrays, state: ShopState, walk: Walk, operation: int) -> float:
    """When the job must have left an operation's machine, for the one that follows it there."""
    machine = _machine_of(shop, state, operation)
    follower, calendar = walk.latest[machine], shop.machines[machine]
    if follower < 0:
        return np.inf
    other, start = shop.operations[follower].job, walk.steps[follower].delayed
    lead = setup_time(shop, machine, shop.operations[operation].job, other)
    if lead and shop.operations[follower].pausing and calendar.stop_window > calendar.first_window:
        since = state.operations[operation].start
        lead += downtime_until(shop.windows, calendar, start) - downtime_until(shop.windows, calendar, since)
    if shop.header[0].blocking and follower > shop.jobs[other].first:
        lead = max(lead, trip(shop, _machine_of(shop, state, follower - 1), machine)[0])
    return start - lead


@inlined
def _latest_job_end(shop: ShopArrays, state: ShopState, walk: Walk, job: int) -> float:
    header, order, end = shop.header[0], shop.jobs[job], state.jobs[job].ready
    latest = state.totals[0].makespan
    if header.tardiness_weight or header.late_jobs_weight:
        latest = min(latest, max(end, order.due))
    for index in range(order.first_assembly, order.stop_assembly):
        latest = min(latest, walk.steps[shop.jobs[shop.assemblies[index]].first].delayed)
    return latest


@inlined
def _latest_end(shop: ShopArrays, state: ShopState, walk: Walk, operation: int) -> float:
    """The latest end that delays nothing that is settled, and worsens no other objective."""
    header, placed, step = shop.header[0], state.operations[operation], shop.operations[operation]
    choice = shop.options[placed.option]
    job, end = shop.jobs[choice.job], placed.start + choice.duration
    if walk.latest[choice.machine] < 0 and shop.machines[choice.machine].idle_power:
        return end
    if operation + 1 < job.stop:
        onward = trip(shop, choice.machine, _machine_of(shop, state, operation + 1))[0]
        latest = walk.steps[operation + 1].delayed - onward
    elif header.flow_time_weight or not shop.machines[choice.machine].idle_power:
        return end
    else:
        latest = _latest_job_end(shop, state, walk, choice.job)
    latest = min(latest - step.wait, _needed_back(shop, state, walk, operation))
    for need in range(step.first_need, step.stop_need):
        latest = min(latest, walk.next_use[shop.needs[need].resource])
    if header.blocking and operation > job.first:
        source = _machine_of(shop, state, operation - 1)
        arrival = _needed_back(shop, state, walk, operation - 1) + trip(shop, source, choice.machine)[0]
        latest = min(latest, arrival + choice.duration)
    return latest


@inner
def delay(shop: ShopArrays, state: ShopState, walk: Walk) -> None:
    """Start everything in a finished state as late as is harmless, and work out its objectives anew."""
    for machine in range(len(shop.machines)):
        walk.latest[machine] = -1
    for resource in range(len(walk.next_use)):
        walk.next_use[resource] = np.inf
    for position in range(len(shop.operations) - 1, len(shop.pinned) - 1, -1):
        choice = shop.options[state.sequence[position]]
        start, calendar = state.operations[choice.operation].start, shop.machines[choice.machine]
        end = _latest_end(shop, state, walk, choice.operation)
        window = next_window(shop.windows, calendar, start)
        if window < calendar.stop_window:
            end = min(end, shop.windows[window].start)
        step = walk.steps[choice.operation]
        step.prompt, step.delayed = start, max(start, end - choice.duration)
        walk.latest[choice.machine] = choice.operation
        for need in range(
            shop.operations[choice.operation].first_need, shop.operations[choice.operation].stop_need
        ):
            walk.next_use[shop.needs[need].resource] = min(
                walk.next_use[shop.needs[need].resource], step.delayed
            )
    restore(walk, state, 0)
    for position in range(len(shop.pinned), len(shop.operations)):
        option = state.sequence[position]
        start = walk.steps[shop.options[option].operation].delayed
        end = end_of(shop, option, start)
        occupy(shop, state, option, start, end)
        complete(shop, state, option, end)
    walk.parameters[0].work += 25 * len(shop.operations)
