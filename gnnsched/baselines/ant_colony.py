"""A MAX-MIN ant system. Ants build schedules in the simulator, led by trails and by early ends.

A turn is an operation, or a job in a permutation shop. One trail tells by which part of the sequence each
turn should be taken (the summation rule), and another which machine each operation should take.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gnnsched.baselines.rule_seeds import offer_rules
from gnnsched.env.arrays import Indices, ShopArrays, ShopState, as_index, empty_state
from gnnsched.env.dispatching import act, action_for, begin, is_finished, open_options, reset
from gnnsched.env.placing import cost, replay, timing
from gnnsched.env.task import Task
from gnnsched.env.timetable import from_state
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import Stream, new_stream, uniform

_ANTS, _EVAPORATION = 20, 0.2
_DETOURS = 6.0  # how often an ant leaves settled trails, before its preference for early ends thins that out
_TRAIL_CELLS = 500_000


class Colony(NamedTuple):
    order_trail: Any  # [turns, parts]
    due_part: Indices  # [turns]: the first part in which the turn's trail reaches a half
    machine_trail: Any  # [options]
    sequences: Indices  # [ants, operations]
    costs: Any  # [ants]
    finished: Indices  # [1]: how many ants are home
    candidates: Indices  # [options]: scratch
    appeal: Any  # [options]: scratch


@inlined
def _turn(shop: ShopArrays, option: int) -> int:
    return shop.options[option].job if shop.header[0].permutation else shop.options[option].operation


@inner
def _choose(shop: ShopArrays, state: ShopState, colony: Colony, stream: Stream, patience: float) -> int:
    count = open_options(shop, state, colony.candidates)
    # The part follows the most overdue turn, so that a detour does not shift later turns off their trails.
    soonest, part = np.inf, colony.order_trail.shape[1] - 1
    for index in range(count):
        option = as_index(colony.candidates[index])
        fastest = shop.operations[shop.options[option].operation].fastest
        colony.appeal[index] = timing(shop, state, option).end - fastest  # until the next loop weighs it
        soonest = min(soonest, colony.appeal[index])
        part = min(part, colony.due_part[_turn(shop, option)])
    floor, total = _DETOURS / (len(colony.due_part) * max(count, _DETOURS)), 0.0
    for index in range(count):
        option = as_index(colony.candidates[index])
        trail = colony.order_trail[_turn(shop, option), part] * colony.machine_trail[option]
        total += max(trail, floor) / (1 + (colony.appeal[index] - soonest) / patience)
        colony.appeal[index] = total
    drawn, index = uniform(stream) * total, 0
    while index < count - 1 and colony.appeal[index] <= drawn:
        index += 1
    return action_for(shop, as_index(colony.candidates[index]))


@kernel
def walk(
    shop: ShopArrays, state: ShopState, colony: Colony, stream: Stream, patience: float, steps: int
) -> bool:
    """Take up to `steps` steps, ant after ant, and tell whether all are home."""
    for _ in range(steps):
        if not is_finished(shop, state):
            act(shop, state, np.int64(_choose(shop, state, colony, stream, patience)))  # type: ignore[arg-type]
            continue
        ant = colony.finished[0]
        colony.costs[ant] = cost(shop, state)
        for index in range(len(state.sequence)):
            colony.sequences[ant, index] = state.sequence[index]
        colony.finished[0] += 1
        begin(shop, state)
        if colony.finished[0] == len(colony.costs):
            return True
    return False


def aco(task: Task) -> None:
    shop, state, colony, stream = (
        task.arrays,
        empty_state(task.arrays),
        _new_colony(task),
        new_stream(task.seed),
    )
    starts = offer_rules(task)
    for count, schedule in enumerate(starts, 1):
        _lay_trails(task, colony, schedule.sequence, 1 / count)
    patience = 2 * float(shop.operations["mean"].mean()) or 1.0
    best = min(starts, key=lambda schedule: schedule.objectives @ task.weights).sequence
    best_cost, generation = task.cost, 0
    while task.budget.allows(generation):
        reset(shop, state)
        colony.finished[0] = 0
        task.budget.run_in_slices(partial(walk, shop, state, colony, stream, patience))
        if colony.finished[0] == 0:
            return
        ant = colony.costs[: colony.finished[0]].argmin()
        if colony.costs[ant] <= best_cost:
            best, best_cost = colony.sequences[ant].copy(), colony.costs[ant]
            replay(shop, state, best)
            task.offer(from_state(state))
        generation += 1
        _lay_trails(task, colony, best if generation % 4 else colony.sequences[ant], _EVAPORATION)


def _new_colony(task: Task) -> Colony:
    operations, options = len(task.arrays.operations), len(task.arrays.options)
    turns = len(task.shop.jobs) if task.shop.permutation else operations
    return Colony(
        np.zeros((turns, min(turns, max(8, _TRAIL_CELLS // turns))), np.float32),
        np.zeros(turns, np.int32),
        np.ones(options),
        np.zeros((_ANTS, operations), np.int32),
        np.zeros(_ANTS),
        np.zeros(1, np.int32),
        np.zeros(options, np.int32),
        np.zeros(options),
    )


def _lay_trails(task: Task, colony: Colony, sequence: Indices, share: float) -> None:
    """Let a share of every trail evaporate, and lay as much along a schedule."""
    tables, (turns, parts) = task.shop.tables, colony.order_trail.shape
    position = np.argsort(tables.option_operation[sequence])
    if task.shop.permutation:
        position = np.argsort(np.argsort(position[tables.first_operation[:-1]]))
    else:
        colony.machine_trail[:] *= 1 - share
        colony.machine_trail[sequence] += share
    is_due = np.arange(parts) >= (position * parts // turns)[:, None]
    # The floor keeps the trails clear of denormal numbers, which are slow.
    colony.order_trail[:] = np.maximum((1 - share) * colony.order_trail + np.float32(share) * is_due, 1e-12)
    colony.due_part[:] = (colony.order_trail >= 0.5).argmax(axis=1)
