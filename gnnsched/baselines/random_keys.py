"""From random keys to schedules, a population at a time.

A turn is an operation, or a job in a permutation shop. Sorted by their keys, the turns give the order in
which jobs move on. A machine key picks an operation's machine: the quickest, the most frugal, or a given one.
"""

from typing import Any

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState
from gnnsched.env.placing import is_open, is_unfinished, place, quickest_option, restart
from gnnsched.kernels.compiling import inner, kernel

# Machine keys below FRUGAL take the machine that finishes first, and those from GIVEN name an option.
FRUGAL, GIVEN = 0.4, 0.6


@inner
def _wanted_option(shop: ShopArrays, state: ShopState, job: Any, machine_keys: Any) -> int:
    """The option for the job's next operation. It is only closed if the job has to wait for it."""
    operation = shop.operations[state.jobs[job].next]
    option: Any = np.int64(operation.first)
    count = operation.stop - operation.first
    if count == 1:
        return option
    key = machine_keys[state.jobs[job].next]
    if key >= GIVEN:
        option += min(count - 1, int((key - GIVEN) / (1 - GIVEN) * count))
    elif key >= FRUGAL:
        while shop.options[option].energy > operation.least_energy:
            option += 1
    if key < FRUGAL or (shop.header[0].permutation and not is_open(shop, state, option)):
        quickest, _ = quickest_option(shop, state, job)
        return quickest if quickest >= 0 else option
    return option


@inner
def _advance(shop: ShopArrays, state: ShopState, job: int, stop: int, machine_keys: Any) -> None:
    """Place the job's operations before `stop`. Jobs that block its way move on first."""
    mover: Any = job
    while state.jobs[job].next < stop:
        option = _wanted_option(shop, state, mover, machine_keys)
        mover = np.int64(state.machines[shop.options[option].machine].holder)
        if mover < 0:
            place(shop, state, option)
            mover = job


@inner
def _catch_up(
    shop: ShopArrays, state: ShopState, job: int, reached: Any, ready: Any, machine_keys: Any
) -> None:
    """Take the job's turns so far. Once it ends, its assemblies take those that had to wait for it."""
    ready[0], count = job, 1
    while count:
        count -= 1
        mover = ready[count]
        _advance(shop, state, mover, reached[mover], machine_keys)
        if not is_unfinished(shop, state, mover):
            for link in range(shop.jobs[mover].first_assembly, shop.jobs[mover].stop_assembly):
                if state.jobs[shop.assemblies[link]].parts_left == 0:
                    ready[count], count = shop.assemblies[link], count + 1


@kernel
def decode(shop: ShopArrays, state: ShopState, turns: Indices, machine_keys: Any, objectives: Any) -> None:
    """Write the objectives of each row of `turns` (jobs) and `machine_keys`. The last stays in `state`."""
    reached, ready = np.empty(len(shop.jobs), np.int64), np.empty(len(shop.jobs), np.int64)
    for row in range(len(turns)):
        restart(shop, state)
        for index in range(len(shop.jobs)):
            order = shop.jobs[index]
            reached[index] = order.stop - 1 if shop.header[0].permutation else order.first
        # In a permutation shop, jobs that are under way have their places in the order already.
        under_way = state.totals[0].started if shop.header[0].permutation else 0
        for index in range(-under_way, turns.shape[1]):
            job: Any = np.int64(turns[row, index] if index >= 0 else shop.admission[index + under_way])
            reached[job] += 1
            if is_unfinished(shop, state, job) and state.jobs[job].parts_left == 0:
                _catch_up(shop, state, job, reached, ready, machine_keys[row])
        totals = state.totals[0]
        objectives[row, 0], objectives[row, 1] = totals.makespan, totals.tardiness
        objectives[row, 2], objectives[row, 3] = totals.flow_time, totals.energy
        objectives[row, 4], objectives[row, 5] = totals.late_jobs, totals.setup_time
