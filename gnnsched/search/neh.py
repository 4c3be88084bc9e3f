"""The method `neh`: take the jobs longest first, and insert each where the order so far costs least."""

from functools import partial

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, ShopState, copy_into, empty_state, record_type
from gnnsched.env.placing import cost, is_unfinished, place, quickest_option, restart
from gnnsched.env.task import Task
from gnnsched.env.timetable import from_state
from gnnsched.kernels.compiling import inner, kernel
from gnnsched.search.permutation.flow_line import Line, is_line
from gnnsched.search.permutation.insertion import insert_each, new_order

# The first `length` jobs are in order. The next is being tried at `place`, and has cost `lowest` at `best`.
_CURSOR = record_type(times="lowest", indices="length place best")


def neh(task: Task) -> None:
    """Outside flow lines, each job runs whole, on the machines that finish its operations first."""
    shop = task.arrays
    reserve = 1e-7 * (len(shop.options) + len(shop.operations))
    if is_line(shop, task.weights):
        line = Line(shop)
        order, queue = new_order(line.arrays), line.longest_first()
        task.budget.run_in_slices(partial(insert_each, line.arrays, order, queue), reserve)
        inserted = int(order.extent["length"][0])
        queue[:inserted] = order.jobs[:inserted]
        task.offer(line.timetable(queue))
    else:
        queue = _longest_first(task)
        queue = queue[~np.isin(queue, shop.options["job"][shop.pinned])]
        states, cursor = (empty_state(shop), empty_state(shop)), np.zeros(1, _CURSOR)
        task.budget.run_in_slices(partial(_try_places, shop, *states, queue, cursor), reserve)
        inserted = int(cursor["length"][0])
        _run_all(shop, states[0], queue)
        task.offer(from_state(states[0]))
    if inserted < len(queue):
        task.note(
            f"Time ran out: the last {len(queue) - inserted:,} of {len(queue):,} jobs run longest first."
        )


def _longest_first(task: Task) -> Indices:
    """A part counts the work of its assemblies too, and so comes before them."""
    shop, tables = task.arrays, task.shop.tables
    own = shop.operations["mean_left"][shop.jobs["first"]]
    work = own.copy()
    for job in tables.assembly_order[::-1]:
        if len(parts := tables.parts_of(job)):
            work[parts] = np.maximum(work[parts], own[parts] + work[job])
    return np.lexsort((np.argsort(tables.assembly_order), -work)).astype(np.int32)


@inner
def _run_job(shop: ShopArrays, state: ShopState, job: int) -> None:
    """Run a job to its end, or until every machine that it could go to is held."""
    while is_unfinished(shop, state, job):
        option, _ = quickest_option(shop, state, job)
        if option < 0:
            return
        place(shop, state, option)


@kernel
def _run_all(shop: ShopArrays, state: ShopState, jobs: Indices) -> None:
    """Finish the jobs that are under way, and then run these."""
    restart(shop, state)
    placed = -1
    while placed < state.totals[0].placed:
        placed = state.totals[0].placed
        for job in shop.admission[: state.totals[0].started]:
            _run_job(shop, state, job)
    for job in jobs:
        _run_job(shop, state, job)


@kernel
def _try_places(
    shop: ShopArrays, ahead: ShopState, trial: ShopState, queue: Indices, cursors: Records, steps: int
) -> bool:
    """Cost up to `steps` more places, and tell whether all jobs are in. `ahead` holds the jobs before."""
    cursor = cursors[0]
    while steps > 0 and cursor.length < len(queue):
        newcomer = queue[cursor.length]
        if cursor.place == 0:
            _run_all(shop, ahead, queue[:0])
            cursor.lowest = np.inf
        copy_into(trial.totals, ahead.totals)
        copy_into(trial.jobs, ahead.jobs)
        copy_into(trial.machines, ahead.machines)
        copy_into(trial.units, ahead.units)
        has_its_parts = trial.jobs[newcomer].parts_left == 0
        _run_job(shop, trial, newcomer)
        for job in queue[cursor.place : cursor.length]:
            if has_its_parts and cost(shop, trial) < cursor.lowest:
                _run_job(shop, trial, job)
        if has_its_parts and cost(shop, trial) < cursor.lowest * (1 - 1e-12):
            cursor.best, cursor.lowest = cursor.place, cost(shop, trial)
        _run_job(shop, ahead, queue[cursor.place])
        cursor.place += 1
        if cursor.place > cursor.length:
            for index in range(cursor.length, cursor.best, -1):
                queue[index] = queue[index - 1]
            queue[cursor.best], cursor.length, cursor.place = newcomer, cursor.length + 1, 0
        steps -= 1
    return cursor.length == len(queue)
