"""The annealing loop. Its temperature follows a given share of accepted setbacks, so it has no unit."""

import math

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays, ShopState
from gnnsched.env.compiling import inlined, inner, kernel
from gnnsched.env.placing import cost, restart
from gnnsched.env.randomness import Stream, uniform
from gnnsched.search.general.moves import SWITCH_ON, propose
from gnnsched.search.general.reading import read_trial, save
from gnnsched.search.general.waiting import delay
from gnnsched.search.general.walk import KEEP, LISTED, Finds, Walk

_TRACKING = 0.05  # how far one accepted setback lowers the temperature


@inlined
def _tie_breaker(shop: ShopArrays, state: ShopState) -> float:
    """Most changes leave the makespan or the tardiness as it is. Finishing other work early makes room."""
    header, squares = shop.header[0], 0.0
    for machine in range(len(shop.machines)):
        squares += state.machines[machine].free ** 2
    spread = math.sqrt(squares / len(shop.machines))
    return 0.5 * header.makespan_weight * spread + 0.02 * header.tardiness_weight * state.totals[0].flow_time


@inner
def _keep(shop: ShopArrays, state: ShopState, finds: Finds, row: int) -> None:
    totals, objectives = state.totals[0], finds.objectives
    objectives[row, 0], objectives[row, 1] = totals.makespan, totals.tardiness
    objectives[row, 2], objectives[row, 3] = totals.flow_time, totals.energy
    for index in range(len(shop.operations)):
        finds.sequences[row, index] = state.sequence[index]
        finds.starts[row, index] = state.operations[index].start


@inlined
def _row_on_front(state: ShopState, finds: Finds) -> int:
    """Clear the rows that the state dominates. Return a free row for it, or -1 if it gets none."""
    totals, free = state.totals[0], -1
    values = (totals.makespan, totals.tardiness, totals.flow_time, totals.energy)
    for row in range(1, len(finds.objectives)):
        better = worse = False
        for objective in finds.watched:
            better |= values[objective] < finds.objectives[row, objective] - 1e-9
            worse |= values[objective] > finds.objectives[row, objective] + 1e-9
        if not better:
            return -1
        if not worse:
            free = row
            for objective in range(4):
                finds.objectives[row, objective] = np.inf
    return free


@inner
def _note(shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds) -> None:
    if cost(shop, state) < walk.dials[0].lowest * (1 - 1e-12):
        walk.dials[0].lowest = cost(shop, state)
        _keep(shop, state, finds, np.int64(0))
    row = _row_on_front(state, finds)
    if row > 0:
        _keep(shop, state, finds, row)


@inlined
def _reset_trial(shop: ShopArrays, state: ShopState, walk: Walk, first: int) -> None:
    """Make the trial and the simulator's state agree with the current schedule, from a position on."""
    for position in range(first, len(shop.operations)):
        operation = walk.trial[position] = walk.order[position]
        step, placed = walk.steps[operation], state.operations[operation]
        walk.wish[operation] = state.sequence[position] = placed.option = step.option
        placed.start = step.start
    for rank in range(len(shop.jobs)):
        walk.trial_launch[rank] = walk.launch[rank]
    walk.dials[0].work += 2 * (len(shop.operations) - first)


@inlined
def _list_by_start(shop: ShopArrays, state: ShopState, walk: Walk) -> None:
    """List the state's operations as the trial: by start, where a position is to stand for a time."""
    dials, pinned = walk.dials[0], len(shop.pinned)
    for position in range(dials.first - (dials.first - pinned) % dials.stride, len(shop.operations)):
        option = state.sequence[position]
        operation, index = shop.options[option].operation, position
        start = state.operations[operation].start
        while dials.by_start and index > pinned and state.operations[walk.trial[index - 1]].start > start:
            walk.trial[index] = walk.trial[index - 1]
            index -= 1
        walk.trial[index], walk.wish[operation] = operation, option
        dials.work += 4 + position - index
        if index < position:
            dials.first = min(dials.first, index)


@inner
def _adopt(shop: ShopArrays, state: ShopState, walk: Walk) -> bool:
    """Make the listed trial the current schedule, with its snapshots."""
    dials = walk.dials[0]
    dials.reading, dials.looseness, dials.recording = LISTED, KEEP, True
    feasible = read_trial(shop, state, walk)
    dials.recording = False
    if not feasible:
        return False
    for machine in range(len(shop.machines)):
        walk.latest[machine], walk.switched_on[machine] = -1, walk.saved_machines[machine].free
    for position in range(len(shop.operations)):
        option = state.sequence[position]
        operation, machine = shop.options[option].operation, shop.options[option].machine
        step = walk.steps[operation]
        step.position, step.option, step.start = position, option, state.operations[operation].start
        step.previous, step.next = walk.latest[machine], -1
        if step.previous >= 0:
            walk.steps[step.previous].next = operation
        walk.order[position] = walk.trial[position] = walk.latest[machine] = operation
    for job in range(len(shop.jobs)):
        walk.launch[state.jobs[job].rank] = walk.trial_launch[state.jobs[job].rank] = job
    dials.work += 6 * len(shop.operations)
    return True


@inner
def _judge(shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds) -> tuple[float, float, float]:
    """A finished state's cost, its score, and what waiting saves. The state keeps its earliest starts."""
    dials, prompt, tie_breaker = walk.dials[0], cost(shop, state), _tie_breaker(shop, state)
    _note(shop, state, walk, finds)
    saving = 0.0
    if dials.waits and prompt + tie_breaker - 1.5 * dials.saving - dials.temperature <= dials.limit:
        delay(shop, state, walk)
        saving = max(0.0, prompt - cost(shop, state))
        _note(shop, state, walk, finds)
        for position in range(len(shop.pinned), len(shop.operations)):
            operation = shop.options[state.sequence[position]].operation
            state.operations[operation].start = walk.steps[operation].prompt
    return prompt - saving, prompt - saving + tie_breaker, saving


@kernel
def load(shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds) -> bool:
    """Make the trial, read as the dials say, the current schedule. False if it cannot be read."""
    dials = walk.dials[0]
    restart(shop, state)
    for machine in range(len(shop.machines)):
        if state.machines[machine].last_job < 0:
            state.machines[machine].free = walk.switched_on[machine]
    save(walk, state, 0)
    dials.first, dials.last, dials.limit, dials.score = len(shop.pinned), len(shop.operations), np.inf, 0.0
    if not read_trial(shop, state, walk):
        return False
    dials.cost, dials.score, dials.saving = _judge(shop, state, walk, finds)
    for position in range(len(shop.operations)):
        choice = shop.options[state.sequence[position]]
        walk.trial[position], walk.wish[choice.operation] = choice.operation, state.sequence[position]
    return _adopt(shop, state, walk)


@inlined
def _try(shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds, arm: Records) -> None:
    """Read the trial, and accept it or go back."""
    dials, accepted, setback = walk.dials[0], False, True
    if read_trial(shop, state, walk):
        value, score, saving = _judge(shop, state, walk, finds)
        accepted, setback = score <= dials.limit, value > dials.cost + 1e-9
        if accepted:
            arm.gain += max(0.0, dials.score - score)
            dials.cost, dials.score, dials.saving = value, score, saving
            _list_by_start(shop, state, walk)
            _adopt(shop, state, walk)
    if setback:
        dials.temperature *= 1 + _TRACKING * (dials.uphill - accepted)
    if not accepted:
        _reset_trial(shop, state, walk, dials.first - (dials.first - len(shop.pinned)) % dials.stride)


@kernel
def anneal(
    shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds, arms: Records, stream: Stream, work: float
) -> None:
    """Try moves until `dials.work` reaches `work`."""
    dials = walk.dials[0]
    while dials.work < work:
        draw, index, before = uniform(stream), 0, dials.work
        while index + 1 < len(arms) and arms[index].threshold < draw:
            index += 1
        arm = arms[index]
        if propose(shop, walk, stream, np.int64(arm.move)):
            dials.looseness = arm.looseness
            dials.limit = dials.score - dials.temperature * math.log(1 - uniform(stream)) + 1e-9
            _try(shop, state, walk, finds, arm)
        if arm.move == SWITCH_ON:
            for machine in range(len(shop.machines)):
                walk.saved_machines[machine].free = walk.switched_on[machine]
        arm.work += dials.work - before
