"""The annealing loop. Its temperature follows a given share of accepted setbacks, so it has no unit."""

import math

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays, ShopState, copy_into
from gnnsched.env.placing import cost, end_of, restart
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import Stream, uniform
from gnnsched.search.annealing.idle_insertion import delay
from gnnsched.search.annealing.moves import SWITCH_ON, propose
from gnnsched.search.annealing.trial_decoder import read_trial, save
from gnnsched.search.annealing.walk import KEEP, LISTED, Finds, Walk

_TRACKING = 0.05  # how far one accepted setback lowers the temperature
_NEARLY_ON_TIME = 5  # typical durations


@inlined
def _tie_breaker(shop: ShopArrays, state: ShopState, walk: Walk) -> float:
    """Most changes leave the objective as it is. Finishing other work early makes room."""
    header, unit, squares, lateness = shop.header[0], walk.parameters[0].unit, 0.0, 0.0
    for machine in range(len(shop.machines)):
        squares += state.machines[machine].free ** 2
    spread = math.sqrt(squares / len(shop.machines))
    # A job that is only just late is worth saving, and one that is far behind can as well wait.
    for job in range(len(shop.jobs) if header.late_jobs_weight else 0):
        late = max(0.0, state.jobs[job].ready - shop.jobs[job].due)
        lateness += shop.jobs[job].weight * late / (late + _NEARLY_ON_TIME * unit)
    haste = 0.02 * header.tardiness_weight + 0.002 * header.late_jobs_weight / unit
    room = 0.5 * header.makespan_weight * spread + haste * state.totals[0].flow_time
    return room + header.late_jobs_weight * lateness


@inlined
def _exit_cost(shop: ShopArrays, state: ShopState, walk: Walk) -> float:
    """What follows a window moves as far as the latest exit. Until then, its machines are idle."""
    exits, shift, energy, idle_power = walk.exits, -np.inf, 0.0, 0.0
    for index in range(len(exits.machines)):
        machine, calendar = (
            state.machines[exits.machines[index].index],
            shop.machines[exits.machines[index].index],
        )
        gap = exits.machines[index].needed - machine.free
        shift = max(shift, exits.setups[index, machine.last_job] * (machine.last_job >= 0) - gap)
        energy, idle_power = energy + calendar.idle_power * gap, idle_power + calendar.idle_power
    for index in range(len(exits.jobs)):
        shift = max(shift, state.jobs[exits.jobs[index].index].ready - exits.jobs[index].needed)
    if not len(exits.machines):
        return 0.0
    return walk.parameters[0].exit_weight * shift + shop.header[0].energy_weight * (
        energy + idle_power * shift
    )


@inlined
def _objectives(state: ShopState) -> tuple[float, ...]:
    totals = state.totals[0]
    return (
        totals.makespan,
        totals.tardiness,
        totals.flow_time,
        totals.energy,
        totals.late_jobs,
        totals.setup_time,
    )


@inner
def _keep(shop: ShopArrays, state: ShopState, finds: Finds, row: int) -> None:
    for objective, value in enumerate(_objectives(state)):
        finds.objectives[row, objective] = value
    for index in range(len(shop.operations)):
        finds.sequences[row, index] = state.sequence[index]
        finds.starts[row, index] = state.operations[index].start


@inlined
def _row_on_front(state: ShopState, finds: Finds) -> int:
    """Clear the rows that the state dominates. Return a free row for it, or -1 if it gets none."""
    values, free = _objectives(state), -1
    for row in range(1, len(finds.objectives)):
        better = worse = False
        for objective in finds.watched:
            better |= values[objective] < finds.objectives[row, objective] - 1e-9
            worse |= values[objective] > finds.objectives[row, objective] + 1e-9
        if not better:
            return -1
        if not worse:
            free = row
            for objective in range(len(values)):
                finds.objectives[row, objective] = np.inf
    return free


@inner
def _note(shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds) -> None:
    parameters = walk.parameters[0]
    total = cost(shop, state) + parameters.held_up
    if total + 1e-12 * abs(total) < parameters.lowest:
        parameters.lowest = total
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
    walk.parameters[0].work += 2 * (len(shop.operations) - first)


@inlined
def _list_by_start(shop: ShopArrays, state: ShopState, walk: Walk) -> None:
    """List the state's operations as the trial: by start, where a position is to stand for a time."""
    parameters, pinned = walk.parameters[0], len(shop.pinned)
    for position in range(
        parameters.first - (parameters.first - pinned) % parameters.stride, len(shop.operations)
    ):
        option = state.sequence[position]
        operation, index = shop.options[option].operation, position
        start = state.operations[operation].start
        while (
            parameters.by_start and index > pinned and state.operations[walk.trial[index - 1]].start > start
        ):
            walk.trial[index] = walk.trial[index - 1]
            index -= 1
        walk.trial[index], walk.wish[operation] = operation, option
        parameters.work += 4 + position - index
        if index < position:
            parameters.first = min(parameters.first, index)


@inner
def _adopt(shop: ShopArrays, state: ShopState, walk: Walk) -> bool:
    """Make the listed trial the current schedule, with its snapshots."""
    parameters = walk.parameters[0]
    parameters.reading, parameters.looseness, parameters.recording = LISTED, KEEP, True
    feasible = read_trial(shop, state, walk)
    parameters.recording = False
    if not feasible:
        return False
    for machine in range(len(shop.machines)):
        walk.latest[machine], walk.switched_on[machine] = -1, walk.saved_machines[machine].free
    for position in range(len(shop.operations)):
        option = state.sequence[position]
        operation, machine = shop.options[option].operation, shop.options[option].machine
        step = walk.steps[operation]
        step.position, step.option, step.start = position, option, state.operations[operation].start
        step.end, step.previous, step.next = end_of(shop, option, step.start), walk.latest[machine], -1
        if step.previous >= 0:
            walk.steps[step.previous].next = operation
        walk.order[position] = walk.trial[position] = walk.latest[machine] = operation
    for job in range(len(shop.jobs)):
        if not shop.header[0].has_parts:
            walk.trial_launch[state.jobs[job].rank] = job
    copy_into(walk.launch, walk.trial_launch)
    parameters.work += 6 * len(shop.operations)
    return True


@inner
def _judge(shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds) -> tuple[float, float, float]:
    """A finished state's cost, its score, and what waiting saves. The state keeps its earliest starts."""
    parameters, tie_breaker = walk.parameters[0], _tie_breaker(shop, state, walk)
    parameters.held_up = _exit_cost(shop, state, walk)
    prompt = cost(shop, state) + parameters.held_up
    _note(shop, state, walk, finds)
    saving = 0.0
    if (
        parameters.waits
        and prompt + tie_breaker - 1.5 * parameters.saving - parameters.temperature <= parameters.limit
    ):
        delay(shop, state, walk)
        saving = max(0.0, prompt - parameters.held_up - cost(shop, state))
        _note(shop, state, walk, finds)
        for position in range(len(shop.pinned), len(shop.operations)):
            operation = shop.options[state.sequence[position]].operation
            state.operations[operation].start = walk.steps[operation].prompt
    return prompt - saving, prompt - saving + tie_breaker, saving


@kernel
def load(shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds) -> bool:
    """Make the trial, read as the parameters say, the current schedule. False if it cannot be read."""
    parameters = walk.parameters[0]
    restart(shop, state)
    for machine in range(len(shop.machines)):
        if state.machines[machine].last_job < 0:
            state.machines[machine].free = walk.switched_on[machine]
    save(walk, state, 0)
    parameters.first, parameters.last, parameters.limit, parameters.score = (
        len(shop.pinned),
        len(shop.operations),
        np.inf,
        0.0,
    )
    if not read_trial(shop, state, walk):
        return False
    parameters.cost, parameters.score, parameters.saving = _judge(shop, state, walk, finds)
    for position in range(len(shop.operations)):
        choice = shop.options[state.sequence[position]]
        walk.trial[position], walk.wish[choice.operation] = choice.operation, state.sequence[position]
    return _adopt(shop, state, walk)


@inlined
def _try(shop: ShopArrays, state: ShopState, walk: Walk, finds: Finds, statistics: Records) -> None:
    """Read the trial, and accept it or go back."""
    parameters, accepted, setback = walk.parameters[0], False, True
    if read_trial(shop, state, walk):
        value, score, saving = _judge(shop, state, walk, finds)
        accepted, setback = score <= parameters.limit, value > parameters.cost + 1e-9
        if accepted:
            statistics.gain += max(0.0, parameters.score - score)
            parameters.cost, parameters.score, parameters.saving = value, score, saving
            _list_by_start(shop, state, walk)
            _adopt(shop, state, walk)
            if parameters.by_start and shop.header[0].has_needs:
                # In the order of their starts, operations may find a resource free sooner.
                parameters.limit = np.inf
                parameters.cost, parameters.score, parameters.saving = _judge(shop, state, walk, finds)
    if setback:
        parameters.temperature *= 1 + _TRACKING * (parameters.uphill - accepted)
    if not accepted:
        _reset_trial(
            shop, state, walk, parameters.first - (parameters.first - len(shop.pinned)) % parameters.stride
        )


@kernel
def anneal(
    shop: ShopArrays,
    state: ShopState,
    walk: Walk,
    finds: Finds,
    move_statistics: Records,
    stream: Stream,
    work: float,
) -> None:
    """Try moves until `parameters.work` reaches `work`."""
    parameters = walk.parameters[0]
    while parameters.work < work:
        draw, index, before = uniform(stream), 0, parameters.work
        while index + 1 < len(move_statistics) and move_statistics[index].threshold < draw:
            index += 1
        statistics = move_statistics[index]
        if propose(shop, walk, stream, np.int64(statistics.move)):
            parameters.looseness = statistics.looseness
            parameters.limit = (
                parameters.score - parameters.temperature * math.log(1 - uniform(stream)) + 1e-9
            )
            _try(shop, state, walk, finds, statistics)
        if statistics.move == SWITCH_ON:
            for machine in range(len(shop.machines)):
                walk.saved_machines[machine].free = walk.switched_on[machine]
        statistics.work += parameters.work - before
