"""The annealing loop: change the list, decode it, and keep the result or not."""

import math

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays, ShopState
from gnnsched.env.changes import setup_time, trip
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import uniform
from gnnsched.search.activity_list.arrays import ActivityList, Trial
from gnnsched.search.activity_list.decoder import decode
from gnnsched.search.activity_list.moves import propose
from gnnsched.shop.objectives import ON_TIME

_LATE_GUIDE = 0.5  # what a very late job adds to the score, beyond being late at all


@inlined
def _goes_before(entries: Records, one: int, other: int) -> bool:
    """Equal keys keep their order, which is one of precedence."""
    return entries[one].key < entries[other].key or (entries[one].key == entries[other].key and one < other)


@inlined
def _merge_moved(listed: ActivityList, trial: Trial) -> int:
    """Write the trial's list, from the first rank that changes. Return that rank."""
    entries, moved, count, size = listed.entries, listed.moved, listed.marks[0].moved, listed.marks[0].size
    first = np.int64(size)
    for index in range(count):
        rank, first = moved[index], min(first, moved[index])
        while index and _goes_before(entries, rank, moved[index - 1]):
            moved[index], index = moved[index - 1], index - 1
        moved[index] = rank
    while count and first and _goes_before(entries, moved[0], first - 1):
        first -= 1
    taken, position = 0, first
    for rank in range(first, size):
        if not entries[np.uint64(rank)].moved:
            while taken < count and _goes_before(entries, np.uint32(moved[taken]), np.uint64(rank)):
                trial.order[position], position, taken = moved[taken], position + 1, taken + 1
            trial.order[np.uint64(position)], position = rank, position + 1
    for index in range(taken, count):
        trial.order[position + index - taken] = moved[index]
    return first


@inlined
def _ends_in_list(shop: ShopArrays, listed: ActivityList, job: int) -> bool:
    return listed.jobs[job].stop == shop.jobs[job].stop


@inlined
def _jobs_cost(shop: ShopArrays, listed: ActivityList, trial: Trial) -> tuple[float, float]:
    """The cost of the jobs that end in the window, and what guides the search beside it."""
    weights, marks, cost, guide = shop.header[0], listed.marks[0], 0.0, 0.0
    for index in range(marks.jobs):
        number = np.uint32(trial.open_jobs[index])
        job, order = listed.jobs[number], shop.jobs[number]
        if _ends_in_list(shop, listed, number):
            tardiness = max(0.0, job.ready - order.due)
            cost += weights.tardiness_weight * order.weight * tardiness + weights.flow_time_weight * job.ready
            if weights.late_jobs_weight and tardiness > ON_TIME:
                cost += weights.late_jobs_weight * order.weight
                guide += weights.late_jobs_weight * order.weight * tardiness / (tardiness + 3 * marks.unit)
    return cost, _LATE_GUIDE * guide


@inlined
def _setups_cost(shop: ShopArrays, listed: ActivityList, trial: Trial) -> float:
    total = 0.0
    for number in trial.open_machines[: listed.marks[0].machines]:
        machine = trial.machines[number]
        for index in range(machine.first, machine.last + (machine.next_job >= 0)):
            job = trial.slots[index + 1].job if index < machine.last else machine.next_job
            total += setup_time(shop, number, trial.slots[index].job, job)
    return shop.header[0].setup_time_weight * total


@inlined
def _lateness(shop: ShopArrays, listed: ActivityList, trial: Trial) -> tuple[float, float]:
    """How far the jobs and machines hold up what follows the window: the most, and a soft maximum."""
    marks, most, total = listed.marks[0], -np.inf, 0.0
    jobs, machines = trial.open_jobs[: marks.jobs], trial.open_machines[: marks.machines]
    for number in jobs:
        job = listed.jobs[number]
        job.lateness = job.ready - job.latest
        if job.next_machine >= 0:
            job.lateness += trip(shop, job.machine, job.next_machine)[0]
        most = max(most, job.lateness)
    for number in machines:
        machine = trial.machines[number]
        machine.lateness = trial.slots[machine.last].end - machine.latest
        if machine.next_job >= 0:
            machine.lateness += setup_time(shop, number, trial.slots[machine.last].job, machine.next_job)
        most = max(most, machine.lateness)
    if most == -np.inf:
        return 0.0, 0.0
    softness = marks.softness * marks.unit
    for index in range(len(jobs) + len(machines)):
        is_job = index < len(jobs)
        lateness = (
            listed.jobs[jobs[index]].lateness
            if is_job
            else trial.machines[machines[index - len(jobs)]].lateness
        )
        if lateness > most - 6 * softness:
            total += math.exp((lateness - most) / softness)
    marks.work += 6 * (len(jobs) + len(machines))
    return most, most + softness * math.log(total)


@inner
def _evaluate(shop: ShopArrays, listed: ActivityList, trial: Trial) -> tuple[float, float, float]:
    """The trial's cost, up to a constant; its score; and its lateness."""
    marks, most, soft = listed.marks[0], 0.0, 0.0
    cost, guide = _jobs_cost(shop, listed, trial)
    if shop.header[0].setup_time_weight:
        cost += _setups_cost(shop, listed, trial)
    if marks.gain_weight or marks.loss_weight:
        most, soft = _lateness(shop, listed, trial)
    cost += marks.loss_weight * max(0.0, most)
    return cost + marks.gain_weight * most, cost + guide + marks.gain_weight * soft, most


@inner
def _adopt(shop: ShopArrays, listed: ActivityList, trial: Trial, first: int) -> None:
    """Make the trial the current schedule."""
    marks, entries, runs, order = listed.marks[0], listed.entries, trial.runs, trial.order
    for position in range(marks.size):
        run, index = runs[position], position
        if position < first:
            entry = entries[position]
            run.start, run.end, run.ready, run.option = entry.start, entry.end, entry.ready, entry.option
        while index and runs[np.uint32(order[np.uint64(index - 1)])].start > run.start:
            order[np.uint64(index)], index = order[np.uint64(index - 1)], index - 1
        order[np.uint64(index)] = position
    for number in trial.open_machines[: marks.machines]:
        trial.machines[number].last_rank = -1
    for rank in range(marks.size):
        entry, run = entries[rank], runs[np.uint32(order[rank])]
        choice = shop.options[np.uint32(run.option)]
        machine = trial.machines[np.uint32(choice.machine)]
        entry.start, entry.key, entry.end, entry.ready = run.start, run.start, run.end, run.ready
        entry.operation, entry.machine, entry.job = choice.operation, choice.machine, choice.job
        entry.option = entry.wish = run.option
        entry.previous, entry.following = machine.last_rank, -1
        if machine.last_rank >= 0:
            entries[np.uint32(machine.last_rank)].following = rank
        machine.last_rank = listed.ranks[np.uint32(choice.operation)] = rank
    marks.work += 20 * marks.size


@inner
def _find_costly(shop: ShopArrays, listed: ActivityList, trial: Trial) -> None:
    marks, weights = listed.marks[0], shop.header[0]
    marks.costly = marks.exits = 0
    has_exits, late = marks.gain_weight or marks.loss_weight, marks.lateness - marks.softness * marks.unit
    for number in trial.open_jobs[: marks.jobs]:
        job = listed.jobs[number]
        is_late = (weights.tardiness_weight or weights.late_jobs_weight) and job.ready > shop.jobs[number].due
        if _ends_in_list(shop, listed, number) and (is_late or weights.flow_time_weight):
            listed.costly[marks.costly] = listed.ranks[job.stop - 1]
            marks.costly += 1
        if has_exits and job.lateness >= late:
            listed.exits[marks.exits] = listed.ranks[job.stop - 1]
            marks.exits += 1
    for number in trial.open_machines[: marks.machines]:
        machine = trial.machines[number]
        if has_exits and machine.lateness >= late and machine.last_rank >= 0 and marks.exits < marks.size:
            listed.exits[marks.exits] = machine.last_rank
            marks.exits += 1


@inner
def _try(shop: ShopArrays, probe: ShopState, listed: ActivityList, trial: Trial, work: float) -> None:
    marks = listed.marks[0]
    while marks.work < work or marks.lowest == np.inf:
        first = np.int64(0)  # A window that has just been opened is decoded as it is.
        if marks.lowest < np.inf:
            propose(shop, listed)
            first = _merge_moved(listed, trial)
        decode(shop, probe, listed, trial, first)
        cost, score, lateness = _evaluate(shop, listed, trial)
        for rank in listed.moved[: marks.moved]:
            entry = listed.entries[rank]
            entry.key, entry.wish, entry.moved = entry.start, entry.option, False
        marks.work += 400 + 30 * marks.moved + 3 * marks.jobs
        marks.moved = 0
        is_best = cost < marks.lowest
        if is_best or score <= marks.score - marks.temperature * math.log(1 - uniform(listed.stream)):
            marks.score, marks.lateness = score, lateness
            _adopt(shop, listed, trial, first)
            _find_costly(shop, listed, trial)
        if is_best:
            marks.lowest = cost
            for rank in range(marks.size):
                trial.best[rank] = listed.entries[rank].option


@kernel
def anneal(shop: ShopArrays, probe: ShopState, listed: ActivityList, trial: Trial, work: float) -> None:
    """Go on until `marks.work` reaches `work`. `probe` is an empty schedule, on which gaps are timed."""
    _try(shop, probe, listed, trial, work)  # Inside, no references are counted.
