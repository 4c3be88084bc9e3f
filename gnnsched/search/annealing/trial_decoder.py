"""From a trial to a schedule, through the simulator. Any trial can be read: what is in the way goes first."""

import numpy as np

from gnnsched.env import placing
from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.placing import cost, is_open, is_unfinished, timing, waiting_energy
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.search.annealing.walk import (
    ANY_MACHINE,
    FIRST_TO_START,
    KEEP,
    LISTED,
    NO_WISH,
    WHOLE_JOBS,
    Walk,
)

# A call would cost more than the placing does.
place_at = inlined(placing.place_at.py_func)  # type: ignore[attr-defined]
_MOST_ACTIVE = 48  # jobs under way, beyond one for each machine


@inlined
def save(walk: Walk, state: ShopState, slot: int) -> None:
    walk.saved_totals[slot] = state.totals[0]
    for job in range(len(state.jobs)):
        walk.saved_jobs[slot * len(state.jobs) + job] = state.jobs[job]
    for machine in range(len(state.machines)):
        walk.saved_machines[slot * len(state.machines) + machine] = state.machines[machine]


@inlined
def restore(walk: Walk, state: ShopState, slot: int) -> None:
    state.totals[0] = walk.saved_totals[slot]
    for job in range(len(state.jobs)):
        state.jobs[job] = walk.saved_jobs[slot * len(state.jobs) + job]
    for machine in range(len(state.machines)):
        state.machines[machine] = walk.saved_machines[slot * len(state.machines) + machine]


@inlined
def _resume(shop: ShopArrays, state: ShopState, walk: Walk) -> None:
    """Go back to the last snapshot that the trial leaves as it is."""
    parameters = walk.parameters[0]
    restore(walk, state, (parameters.first - len(shop.pinned)) // parameters.stride)
    parameters.work += 150 + 2 * (len(shop.jobs) + len(shop.machines))


@inlined
def _choose(shop: ShopArrays, state: ShopState, walk: Walk, job: int) -> tuple[int, float]:
    """The option for the job's next operation, and its start; -1 if no machine that it may use is open."""
    parameters, weights, index = walk.parameters[0], shop.header[0], state.jobs[job].next
    first, stop, wish = shop.operations[index].first, shop.operations[index].stop, walk.wish[index]
    slowest = np.inf
    if wish != NO_WISH and parameters.looseness != ANY_MACHINE:
        slowest = shop.options[wish].duration
        if parameters.looseness == KEEP:
            first, stop = wish, wish + 1
    haste = weights.makespan_weight + weights.tardiness_weight + weights.flow_time_weight + 1e-6
    best, start, lowest = -1, 0.0, np.inf
    for option in range(first, stop):
        choice = shop.options[option]
        if choice.duration > slowest:
            break
        if not is_open(shop, state, option):
            continue
        run = timing(shop, state, option)
        parameters.work += 5 if weights.plain else 12
        if stop - first == 1:
            return option, run.start
        # Among equals, the machine that has waited least leaves the others free for earlier work.
        gap = run.start - state.machines[choice.machine].free
        price = haste * (run.end + parameters.frugality * (choice.duration + run.setup) + 1e-6 * gap)
        if weights.energy_weight:
            energy = choice.energy + waiting_energy(shop, state, option, run.start, state.jobs[job].machine)
            price += weights.energy_weight * (1 + parameters.frugality) * energy
        if price < lowest:
            best, start, lowest = option, run.start, price
    return best, start


@inlined
def _job_in_the_way(shop: ShopArrays, state: ShopState, walk: Walk, job: int) -> int:
    """The job that holds a machine which this one needs, or -1."""
    index = state.jobs[job].next
    if walk.wish[index] != NO_WISH and walk.parameters[0].looseness != ANY_MACHINE:
        return state.machines[shop.options[walk.wish[index]].machine].holder
    found = -1
    for option in range(shop.operations[index].first, shop.operations[index].stop):
        holder = state.machines[shop.options[option].machine].holder
        if holder >= 0 and (found < 0 or state.jobs[holder].ready < state.jobs[found].ready):
            found = holder
    return found


@inlined
def _gather_active(shop: ShopArrays, state: ShopState, walk: Walk) -> int:
    count = 0
    for rank in range(state.totals[0].started):
        job = walk.trial_launch[rank]
        if is_unfinished(shop, state, job):
            walk.active[count], walk.due_at[count] = job, state.jobs[job].ready
            count += 1
    return count


@inlined
def _next_active(shop: ShopArrays, state: ShopState, walk: Walk, count: int) -> tuple[int, int]:
    """The slot of the active job whose turn it is, and how many are active. One job waits to be started."""
    started = state.totals[0].started
    while True:
        waiting = count > 0 and state.jobs[walk.active[count - 1]].rank < 0
        if not waiting and started < len(shop.jobs) and count < _MOST_ACTIVE + len(shop.machines):
            walk.active[count], walk.due_at[count] = walk.trial_launch[started], 0.0
            count += 1
        slot, earliest = 0, walk.due_at[0]
        if walk.parameters[0].reading != WHOLE_JOBS:
            for other in range(1, count):
                if walk.due_at[other] < earliest:
                    slot, earliest = other, walk.due_at[other]
            walk.parameters[0].work += 6 + count
        job = walk.active[slot]
        if not is_unfinished(shop, state, job):
            count -= 1
            for other in range(slot, count):
                walk.active[other], walk.due_at[other] = walk.active[other + 1], walk.due_at[other + 1]
        elif state.jobs[job].ready > earliest:
            walk.due_at[slot] = state.jobs[job].ready
        else:
            return slot, count


@inner
def read_trial(shop: ShopArrays, state: ShopState, walk: Walk) -> bool:
    """Build the trial's schedule from its first change on. False if it is given up as too costly."""
    parameters, totals, pinned = walk.parameters[0], state.totals[0], len(shop.pinned)
    _resume(shop, state, walk)
    cursor, slot, job, listed = np.int64(totals.placed), 0, -1, parameters.reading == LISTED
    count = 0 if listed else _gather_active(shop, state, walk)
    patience = len(shop.machines) + 4
    hopeful_until, allowance = (
        parameters.last + patience,
        parameters.limit - parameters.score + parameters.saving,
    )
    while totals.placed < len(shop.operations):
        in_turn = job < 0
        if in_turn and listed:
            while state.jobs[shop.operations[walk.trial[cursor]].job].next > walk.trial[cursor]:
                cursor += 1
            job = shop.operations[walk.trial[cursor]].job
        elif in_turn:
            slot, count = _next_active(shop, state, walk, count)
            job = walk.active[slot]
        option, start = _choose(shop, state, walk, job)
        if option < 0:
            job = _job_in_the_way(shop, state, walk, job)
            if job < 0:
                return False
            continue
        job = -1
        if in_turn and not listed:
            overtaken = start > walk.due_at[slot] and (
                parameters.reading == FIRST_TO_START or state.jobs[walk.active[slot]].rank < 0
            )
            walk.due_at[slot] = start if overtaken else start + shop.options[option].duration
            if overtaken and parameters.reading != WHOLE_JOBS:
                continue
        position = totals.placed
        place_at(shop, state, option, start)
        parameters.work += 8
        accrued = cost(shop, state) - shop.header[0].makespan_weight * totals.makespan
        if parameters.recording:
            walk.accrued[position] = accrued
            if (totals.placed - pinned) % parameters.stride == 0:
                save(walk, state, (totals.placed - pinned) // parameters.stride)
        elif start < walk.steps[shop.options[option].operation].start:
            hopeful_until = max(hopeful_until, position + patience)
        elif position > hopeful_until and accrued - walk.accrued[position] > allowance:
            # Nothing has started earlier for a while, so the loss will hardly be made good.
            return False
    return True
