"""Serial schedule generation: in the list's order, each operation takes the first gap that fits."""

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays, ShopState
from gnnsched.env.changes import EDGE
from gnnsched.env.placing import holds_resources, timing_after
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.search.activity_list.arrays import ANY_MACHINE, ActivityList, Trial
from gnnsched.search.activity_list.resource_profiles import clear_profiles, hold, shortage_until

_unsigned = np.uint32  # spares the test for a negative index


@inlined
def _simple_gap(slots: Records, machine: Records, ready: float, duration: float) -> tuple[int, float, float]:
    """The slot that an operation would take, its start and its end."""
    index = np.uint64(machine.last)
    slot = index + np.uint64(1)
    while slots[index].start >= ready + duration - EDGE and slots[index].start > ready:
        room = slots[index].start - slots[index - np.uint64(1)].end
        slot = index if room >= duration - EDGE and room > 0 else slot
        index -= np.uint64(1)
    start = max(ready, slots[slot - np.uint64(1)].end)
    return np.int64(slot), start, start + duration


@inlined
def _resources_from(shop: ShopArrays, trial: Trial, option: int, start: float, end: float) -> float:
    operation, time = shop.operations[shop.options[option].operation], start
    if holds_resources(shop, option):
        for index in range(operation.first_need, operation.stop_need):
            need = shop.needs[index]
            time = max(
                time, shortage_until(trial.levels, trial.resources[need.resource], need.amount, start, end)
            )
    return time


@inlined
def _timed_gap(
    shop: ShopArrays, probe: ShopState, trial: Trial, option: int, job: Records, fills_gaps: bool
) -> tuple[int, float, float]:
    """As `_simple_gap`. The simulator times the operation, as if its machine had got as far as each gap."""
    choice, slots = shop.options[option], trial.slots
    last, view = np.int64(trial.machines[choice.machine].last), probe.machines[choice.machine]
    index, ready, source = last, job.ready, np.int64(job.machine)
    while fills_gaps and slots[index].start >= ready + choice.duration - EDGE:
        index -= 1
    while True:
        until = slots[index + 1].start + EDGE if index < last else np.inf
        if max(ready, slots[index].end) + choice.duration <= until:
            view.free, view.last_job = slots[index].end, slots[index].job
            run = timing_after(shop, probe, option, ready, source)
            if index == last or (run.end <= until and run.start < until - 2 * EDGE):
                free = _resources_from(shop, trial, option, run.start, run.end)
                if free > run.start:
                    ready, source = free, np.int64(-1)
                    continue
                if index == last or not shop.header[0].has_setups:
                    return index + 1, run.start, run.end
                view.free, view.last_job, behind = run.end, choice.job, slots[index + 1]
                if (
                    timing_after(shop, probe, np.int64(behind.option), behind.start, np.int64(-1)).start
                    <= until
                ):
                    return index + 1, run.start, run.end
        index += 1


@inlined
def _book(shop: ShopArrays, listed: ActivityList, trial: Trial, slot: int, run: Records) -> None:
    choice, slots = shop.options[_unsigned(run.option)], trial.slots
    machine, job = trial.machines[_unsigned(choice.machine)], listed.jobs[_unsigned(choice.job)]
    machine.last += 1
    index = np.int64(machine.last)
    while index > slot:
        slots[np.uint64(index)] = slots[np.uint64(index - 1)]
        index -= 1
    booked = slots[np.uint64(slot)]
    booked.start, booked.end, booked.option, booked.job = run.start, run.end, run.option, choice.job
    job.ready, job.machine = run.end, choice.machine
    if shop.header[0].plain:
        return
    operation, order = shop.operations[choice.operation], shop.jobs[choice.job]
    job.ready += operation.wait
    if choice.operation + 1 == order.stop:
        for index in range(order.first_assembly, order.stop_assembly):
            assembly = listed.jobs[shop.assemblies[index]]
            assembly.ready = max(assembly.ready, job.ready)
    if holds_resources(shop, run.option):
        for index in range(operation.first_need, operation.stop_need):
            need = shop.needs[index]
            hold(trial.levels, trial.resources[need.resource], need.amount, run.start, run.end)


@inner
def decode(shop: ShopArrays, probe: ShopState, listed: ActivityList, trial: Trial, first: int) -> None:
    """Time the trial's list. Up to the rank `first`, it is the current schedule."""
    marks = listed.marks[0]
    for index in range(marks.jobs):
        job = listed.jobs[_unsigned(trial.open_jobs[index])]
        job.ready, job.machine = job.opening_ready, job.opening_machine
    for index in range(marks.machines):
        machine = trial.machines[_unsigned(trial.open_machines[index])]
        machine.last = machine.first
    clear_profiles(trial)
    for rank in range(first):
        entry = listed.entries[np.uint64(rank)]
        _book(shop, listed, trial, trial.machines[_unsigned(entry.machine)].last + 1, entry)
    simple, tried = marks.simple, 0
    for position in range(first, marks.size):
        entry, run = (
            listed.entries[_unsigned(trial.order[np.uint64(position)])],
            trial.runs[np.uint64(position)],
        )
        job, option, stop = listed.jobs[_unsigned(entry.job)], np.int64(entry.wish), np.int64(entry.wish + 1)
        if option == ANY_MACHINE:
            operation = shop.operations[entry.operation]
            option, stop = np.int64(operation.first), np.int64(operation.stop)
        run.ready, lowest, taken = job.ready, np.inf, 0
        while True:
            choice = shop.options[np.uint64(option)]
            if simple:
                slot, start, end = _simple_gap(
                    trial.slots, trial.machines[_unsigned(choice.machine)], job.ready, choice.duration
                )
            else:
                slot, start, end = _timed_gap(shop, probe, trial, option, job, marks.fills_gaps)
            price = end + marks.frugality * choice.duration
            if price < lowest:
                lowest, taken, run.option, run.start, run.end = price, slot, option, start, end
            option, tried = option + 1, tried + 1
            # The options are sorted by duration.
            if option == stop or job.ready + (1 + marks.frugality) * shop.options[option].duration >= lowest:
                break
        _book(shop, listed, trial, taken, run)
    marks.work += (5 * first + 20 * tried) * (1 if simple else 3 + 2 * shop.header[0].has_needs)
