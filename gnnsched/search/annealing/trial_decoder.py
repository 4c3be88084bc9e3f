"""From a trial to a schedule, through the simulator. Any trial can be read: what is in the way goes first."""

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.placing import complete, cost, is_open, is_unfinished, occupy, timing, waiting_energy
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

_MOST_ACTIVE = 48  # jobs under way, beyond one for each machine


@inlined
def save(walk: Walk, state: ShopState, slot: int) -> None:
    walk.saved_totals[slot] = state.totals[0]
    for job in range(len(state.jobs)):
        walk.saved_jobs[slot * len(state.jobs) + job] = state.jobs[job]
    for machine in range(len(state.machines)):
        walk.saved_machines[slot * len(state.machines) + machine] = state.machines[machine]
    for unit in range(len(state.units)):
        walk.saved_units[slot * len(state.units) + unit] = state.units[unit]


@inlined
def restore(walk: Walk, state: ShopState, slot: int) -> None:
    state.totals[0] = walk.saved_totals[slot]
    for job in range(len(state.jobs)):
        state.jobs[job] = walk.saved_jobs[slot * len(state.jobs) + job]
    for machine in range(len(state.machines)):
        state.machines[machine] = walk.saved_machines[slot * len(state.machines) + machine]
    for unit in range(len(state.units)):
        state.units[unit] = walk.saved_units[slot * len(state.units) + unit]


@inlined
def _resume(shop: ShopArrays, state: ShopState, walk: Walk) -> None:
    """Go back to the last snapshot that the trial leaves as it is."""
    parameters = walk.parameters[0]
    restore(walk, state, (parameters.first - len(shop.pinned)) // parameters.stride)
    parameters.work += 150 + 2 * (len(shop.jobs) + len(shop.machines))


@inlined
def _choose(shop: ShopArrays, state: ShopState, walk: Walk, job: int) -> tuple[int, float, float]:
    """The option for the job's next operation, its start and its end; -1 if no machine is open to it."""
    parameters, weights, index = walk.parameters[0], shop.header[0], state.jobs[job].next
    first, stop, wish = shop.operations[index].first, shop.operations[index].stop, walk.wish[index]
    slowest = np.inf
    if wish != NO_WISH and parameters.looseness != ANY_MACHINE:
        slowest = shop.options[wish].duration
        if parameters.looseness == KEEP:
            first, stop = wish, wish + 1
    haste = weights.makespan_weight + weights.tardiness_weight + weights.flow_time_weight + 1e-6
    haste += weights.late_jobs_weight / parameters.unit
    best, start, end, lowest = -1, 0.0, 0.0, np.inf
    for option in range(first, stop):
        choice = shop.options[option]
        if choice.duration > slowest:
            break
        if not is_open(shop, state, option):
            continue
        run = timing(shop, state, option)
        parameters.work += parameters.timing_work
        if stop - first == 1:
            return option, run.start, run.end
        # Among equals, the machine that has waited least leaves the others free for earlier work.
        gap = run.start - state.machines[choice.machine].free
        price = haste * (run.end + parameters.frugality * (choice.duration + run.setup) + 1e-6 * gap)
        price += weights.setup_time_weight * run.setup
        if weights.energy_weight:
            energy = choice.energy + waiting_energy(shop, state, option, run.start, state.jobs[job].machine)
            price += weights.energy_weight * (1 + parameters.frugality) * energy
        if price < lowest:
            best, start, end, lowest = option, run.start, run.end, price
    return best, start, end


@inlined
def _job_in_the_way(shop: ShopArrays, state: ShopState, walk: Walk, job: int) -> int:
    """A part that this job waits for, or the job that holds a machine which it needs, or -1."""
    for link in range(walk.links[job].first_part, walk.links[job].stop_part):
        if is_unfinished(shop, state, walk.parts[link]):
            return walk.parts[link]
    index = state.jobs[job].next
    if walk.wish[index] != NO_WISH and walk.parameters[0].looseness != ANY_MACHINE:
        return state.machines[shop.options[walk.wish[index]].machine].holder
    found = -1
    for option in range(shop.operations[index].first, shop.operations[index].stop):
        holder = state.machines[shop.options[option].machine].holder
        if holder >= 0 and (found < 0 or state.jobs[holder].ready < state.jobs[found].ready):
            found = holder
    return found


@inner
def _job_overtaken(shop: ShopArrays, state: ShopState, walk: Walk, option: int) -> int:
    """The job before this one in a permutation shop, if it has yet to pass the option's machine, or -1."""
    rank = state.jobs[shop.options[option].job].rank
    ahead = walk.trial_launch[rank - 1]
    if rank > 0 and state.jobs[ahead].rank == rank - 1:
        for index in range(state.jobs[ahead].next, shop.jobs[ahead].stop):
            first, stop = shop.operations[index].first, shop.operations[index].stop
            if stop - first == 1 and shop.options[first].machine == shop.options[option].machine:
                return ahead
    return -1


@inlined
def _let_in(shop: ShopArrays, state: ShopState, walk: Walk, count: int) -> int:
    """Add the next job of the order to `count` active ones, and return their new count."""
    job = walk.trial_launch[walk.parameters[0].launched]
    walk.parameters[0].launched += 1
    walk.active[count], walk.due_at[count] = (
        job,
        np.inf if state.jobs[job].parts_left else state.jobs[job].ready,
    )
    return count + is_unfinished(shop, state, job)


@inlined
def _gather_active(shop: ShopArrays, state: ShopState, walk: Walk) -> int:
    count = seen = walk.parameters[0].launched = 0
    while seen < state.totals[0].started:
        seen += state.jobs[walk.trial_launch[walk.parameters[0].launched]].rank >= 0
        count = _let_in(shop, state, walk, count)
    return count


@inlined
def _retire(shop: ShopArrays, state: ShopState, walk: Walk, slot: int, count: int) -> None:
    """Take a finished job out of the active ones, of which `count` stay, and wake its assemblies."""
    job = shop.jobs[walk.active[slot]]
    for other in range(slot, count):
        walk.active[other], walk.due_at[other] = walk.active[other + 1], walk.due_at[other + 1]
    for other in range(count if job.stop_assembly > job.first_assembly else 0):
        if walk.due_at[other] == np.inf and not state.jobs[walk.active[other]].parts_left:
            walk.due_at[other] = state.jobs[walk.active[other]].ready


@inlined
def _next_active(shop: ShopArrays, state: ShopState, walk: Walk, count: int) -> tuple[int, int]:
    """The slot of the active job whose turn it is, and how many are active.

    Jobs start in order, so one at a time waits to be started. An assembly holds up no other job.
    """
    parameters, most = walk.parameters[0], _MOST_ACTIVE + len(shop.machines)
    while True:
        last = walk.active[count - 1]
        waiting = count > 0 and state.jobs[last].rank < 0 and not shop.jobs[last].parts
        if not waiting and parameters.launched < len(shop.jobs) and count < most:
            count = _let_in(shop, state, walk, count)
            continue
        slot, earliest = 0, np.inf
        for other in range(count):
            if walk.due_at[other] < earliest:
                slot, earliest = other, walk.due_at[other]
                if parameters.reading == WHOLE_JOBS:
                    break
        parameters.work += 6 + count
        job = walk.active[slot]
        if earliest == np.inf:
            most = count + 1
        elif not is_unfinished(shop, state, job):
            count -= 1
            _retire(shop, state, walk, slot, count)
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
    patience, detours = len(shop.machines) + 4, 0
    hopeful_until, allowance = (
        parameters.last + patience,
        parameters.limit - parameters.score + parameters.saving,
    )
    while totals.placed < len(shop.operations):
        in_turn = job < 0
        detours = 0 if in_turn else detours + 1
        if detours > len(shop.jobs):
            # The jobs are in each other's way.
            return False
        if in_turn and listed:
            while state.jobs[shop.operations[walk.trial[cursor]].job].next > walk.trial[cursor]:
                cursor += 1
            job = shop.operations[walk.trial[cursor]].job
        elif in_turn:
            slot, count = _next_active(shop, state, walk, count)
            job = walk.active[slot]
        option, start, end = _choose(shop, state, walk, job)
        if option < 0:
            job = _job_in_the_way(shop, state, walk, job)
            if job < 0:
                return False
            continue
        job = _job_overtaken(shop, state, walk, option) if parameters.interleaved else -1
        if job >= 0:
            continue
        if in_turn and not listed:
            overtaken = start > walk.due_at[slot] and (
                parameters.reading == FIRST_TO_START or state.jobs[walk.active[slot]].rank < 0
            )
            walk.due_at[slot] = start if overtaken else end
            if overtaken and parameters.reading != WHOLE_JOBS:
                continue
        position = totals.placed
        occupy(shop, state, option, start, end)
        complete(shop, state, option, end)
        parameters.work += 8 + 10 * shop.header[0].has_needs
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
