"""Deliberate waiting: a later start can shorten a machine's idle span, or the time a job blocks it."""

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.changes import next_window, setup_time, trip
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.search.annealing.trial_decoder import place_at, restore
from gnnsched.search.annealing.walk import Walk


@inlined
def _machine_of(shop: ShopArrays, state: ShopState, operation: int) -> int:
    return shop.options[state.operations[operation].option].machine


@inner
def _needed_back(shop: ShopArrays, state: ShopState, walk: Walk, machine: int, job: int) -> float:
    """When the job must have left the machine, for the operation that follows it there."""
    follower = walk.latest[machine]
    if follower < 0:
        return np.inf
    other = shop.operations[follower].job
    lead = setup_time(shop, machine, job, other)
    if shop.header[0].blocking and follower > shop.jobs[other].first:
        lead = max(lead, trip(shop, _machine_of(shop, state, follower - 1), machine)[0])
    return walk.steps[follower].delayed - lead


@inlined
def _latest_end(shop: ShopArrays, state: ShopState, walk: Walk, operation: int) -> float:
    """The latest end that delays nothing that is settled, and worsens no other objective."""
    header, placed = shop.header[0], state.operations[operation]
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
        latest = max(end, job.due) if header.tardiness_weight else np.inf
    latest = min(latest, _needed_back(shop, state, walk, choice.machine, choice.job))
    if header.blocking and operation > job.first:
        source = _machine_of(shop, state, operation - 1)
        arrival = _needed_back(shop, state, walk, source, choice.job) + trip(shop, source, choice.machine)[0]
        latest = min(latest, arrival + choice.duration)
    return latest


@inner
def delay(shop: ShopArrays, state: ShopState, walk: Walk) -> None:
    """Start everything in a finished state as late as is harmless, and work out its objectives anew."""
    for machine in range(len(shop.machines)):
        walk.latest[machine] = -1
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
    restore(walk, state, 0)
    for position in range(len(shop.pinned), len(shop.operations)):
        option = state.sequence[position]
        place_at(shop, state, option, walk.steps[shop.options[option].operation].delayed)
    walk.parameters[0].work += 25 * len(shop.operations)
