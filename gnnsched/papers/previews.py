"""The improved systems' features: the state in a few numbers, and the move that each rule would make in it.

The papers' features describe the shop alone, so a network cannot tell from them what a rule is about to do.
Times are in mean durations, and all values lie within 2 of zero.
"""

import math
from typing import NamedTuple

from gnnsched.env.arrays import Indices, ShopArrays, ShopState, as_index
from gnnsched.env.changes import trip
from gnnsched.env.placing import place, quickest_option, timing, waiting_energy
from gnnsched.graph.buffer import FAR, Scales, due_slack, indicator, put, scales_of, soft
from gnnsched.graph.feature_lists import row_type
from gnnsched.graph.flat_graphs import Matrix
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.papers.decision_point import TINY, copy_progress, decision_time

CONTEXT_FEATURES = {
    "makespan_share": "its part in the cost of a delay",
    "tardiness_share": "the same for tardiness",
    "flow_time_share": "the same for flow time",
    "energy_share": "the same for energy",
    "open_jobs": "known and unfinished",
    "jobs_per_machine": "open jobs over machines",
    "progress": "the share of the known operations that is placed",
    "late_share": "of the open jobs, those that cannot end in time",
    "job_bound": "when the last job would end if it never waited",
    "machine_bound": "when the last machine would end if it never idled",
    "bound_gap": "the first bound less the second",
}
PREVIEW_FEATURES = {
    "moves": "1, or 0 where this stage starts no job",
    "delay": "from the decision to the start",
    "machine_idle": "the gap that it leaves on the machine",
    "job_wait": "from the job's last end to the start",
    "duration": "on this machine",
    "over_fastest": "the duration less that on the fastest machine",
    "over_quickest": "the end less that on the machine that finishes first",
    "setup": "before it",
    "transport": "to the machine",
    "is_first": "whether it is the job's first operation",
    "operations_after": "in its job",
    "work_after": "in its job",
    "next_duration": "of the following operation",
    "bottleneck_work": "the job's work left, weighted by the cube of its machines' relative loads",
    "next_wait": "how long the job will wait for its next machine; negative if that idles",
    "slack": "to the due date, after the work left",
    "far_slack": "the same on a wider scale",
    "weight": "the job's, over the mean",
    "flexibility": "1 over the number of the operation's machines",
    "machine_load": "the machine's work to come, over the highest",
    "job_overrun": "the job's earliest end less the bound on the makespan",
    "machine_overrun": "the machine's earliest end less that bound",
    "family_share": "of the jobs at the same step, those of its family",
    "extra_energy": "over that on the thriftiest machine",
    "waiting_energy": "of the trip, and of the machine's idling and setup",
    "far_waiting_energy": "the same on a wider scale",
    "usual_trip_energy": "the mean over the operation's machines",
    "freed_power": "the blocking power of the machine that the job leaves",
    "held_power": "the blocking power of the machine that it takes",
    "spared_energy": "that power times the duration: while the machine works, it is not blocked",
}
ContextRow = row_type("ContextRow", CONTEXT_FEATURES)
PreviewRow = row_type("PreviewRow", PREVIEW_FEATURES)
_PREVIEW_WIDTH = len(PREVIEW_FEATURES)
_SAMPLED = 160  # open jobs that enter a share
_AHEAD, _MACHINES = 12, 8  # later operations, and the machines of each, that a preview reads


class _Outlook(NamedTuple):
    time: float  # of the decision
    bound: float  # on the makespan
    most_load: float


@inner
def _put_context(shop: ShopArrays, state: ShopState, scales: Scales, context: Matrix) -> _Outlook:
    totals, unit, time = state.totals[0], scales.unit, decision_time(shop, state)
    job_bound, machine_bound, most_load, late = time, time, TINY, 0
    for job in state.open_jobs[totals.first_open : totals.known]:
        end = max(state.jobs[job].ready, time) + shop.operations[state.jobs[job].next].expected_left
        job_bound, late = max(job_bound, end), late + (end > shop.jobs[job].due)
    for machine in state.machines:
        machine_bound = max(machine_bound, max(machine.free, time) + machine.load)
        most_load = max(most_load, machine.load)
    values = ContextRow(
        makespan_share=scales.makespan,
        tardiness_share=scales.tardiness,
        flow_time_share=scales.flow_time,
        energy_share=scales.energy,
        open_jobs=soft(scales.jobs_left, 20),
        jobs_per_machine=soft(scales.jobs_left, 2 * len(shop.machines)),
        progress=totals.placed / totals.known_operations,
        late_share=late / scales.jobs_left,
        job_bound=soft(job_bound - time, 10 * unit),
        machine_bound=soft(machine_bound - time, 10 * unit),
        bound_gap=soft(job_bound - machine_bound, 3 * unit),
    )
    put(context, values, 0)
    return _Outlook(time, max(job_bound, machine_bound, totals.makespan), most_load)


@inner
def _bottleneck_work(shop: ShopArrays, state: ShopState, job: int, most_load: float) -> float:
    first, work = state.jobs[job].next, 0.0
    for operation in shop.operations[first : min(shop.jobs[job].stop, first + _AHEAD)]:
        for choice in shop.options[operation.first : min(operation.stop, operation.first + _MACHINES)]:
            work += choice.share * choice.duration * (state.machines[choice.machine].load / most_load) ** 3
    return work


@inner
def _next_free(shop: ShopArrays, state: ShopState, index: int) -> float:
    operation, free = shop.operations[index], FAR
    for choice in shop.options[operation.first : min(operation.stop, operation.first + _MACHINES)]:
        free = min(free, state.machines[choice.machine].free + choice.duration - operation.fastest)
    return free


@inner
def _family_share(shop: ShopArrays, state: ShopState, job: int) -> float:
    if not shop.header[0].has_setups:
        return 0.0
    step, first = state.jobs[job].next - shop.jobs[job].first, state.totals[0].first_open
    alike, count = 0, 0
    for other in state.open_jobs[first : min(state.totals[0].known, first + _SAMPLED)]:
        if other != job and state.jobs[other].next - shop.jobs[other].first == step:
            alike, count = alike + (shop.jobs[other].family == shop.jobs[job].family), count + 1
    return alike / max(count, 1)


@inner
def _usual_trip_energy(shop: ShopArrays, index: int, source: int) -> float:
    operation, energy = shop.operations[index], 0.0
    for choice in shop.options[operation.first : operation.stop]:
        time, power = trip(shop, source, choice.machine)
        energy += time * power
    return energy / (operation.stop - operation.first)


@inlined
def _blocking_power(shop: ShopArrays, machine: int) -> float:
    return shop.machines[machine].blocking_power if shop.header[0].blocking and machine >= 0 else 0.0


@inner
def _put_move(
    shop: ShopArrays, state: ShopState, scales: Scales, outlook: _Outlook, action: int, row: Matrix, at: int
) -> None:
    option = quickest_option(shop, state, action)[0] if shop.header[0].permutation else action
    choice, run, unit = shop.options[option], timing(shop, state, option), scales.unit
    operation, machine = shop.operations[choice.operation], state.machines[choice.machine]
    job, progress = shop.jobs[choice.job], state.jobs[choice.job]
    after, tail = job.stop - choice.operation - 1, operation.expected_left - operation.expected
    quickest, quickest_start = quickest_option(shop, state, choice.job)
    slack, per_due = due_slack(job, run.end + tail), math.sqrt(scales.tardiness)
    per_energy, energy_unit = math.sqrt(scales.energy), scales.energy_unit
    waiting = waiting_energy(shop, state, option, run.start, progress.machine)
    next_duration = next_wait = held_power = 0.0
    if after:
        next_duration = shop.operations[choice.operation + 1].expected
        next_wait = _next_free(shop, state, choice.operation + 1) - run.end
        held_power = _blocking_power(shop, choice.machine)
    values = PreviewRow(
        moves=1.0,
        delay=soft(run.start - outlook.time, 2 * unit),
        machine_idle=soft(run.start - run.setup - max(machine.free, state.totals[0].now), 2 * unit),
        job_wait=soft(run.start - progress.ready, 4 * unit),
        duration=soft(choice.duration, 2 * unit),
        over_fastest=soft(choice.duration - operation.fastest, unit),
        over_quickest=soft(run.end - quickest_start - shop.options[quickest].duration, unit),
        setup=soft(run.setup, unit / 4),
        transport=soft(run.transport, 2 * unit),
        is_first=indicator(choice.operation == job.first),
        operations_after=soft(after, 4),
        work_after=soft(tail, 5 * unit),
        next_duration=soft(next_duration, 2 * unit),
        bottleneck_work=soft(_bottleneck_work(shop, state, choice.job, outlook.most_load), 3 * unit),
        next_wait=soft(next_wait, 2 * unit),
        slack=per_due * soft(slack, 2 * unit),
        far_slack=per_due * soft(slack, 20 * unit),
        weight=per_due * soft(job.weight / scales.mean_weight, 1),
        flexibility=1 / (operation.stop - operation.first),
        machine_load=machine.load / outlook.most_load,
        job_overrun=soft(run.end + tail - outlook.bound, 3 * unit),
        machine_overrun=soft(
            run.end + machine.load - choice.share * choice.duration - outlook.bound, 3 * unit
        ),
        family_share=_family_share(shop, state, choice.job),
        extra_energy=per_energy * soft(choice.energy - operation.least_energy, energy_unit / 4),
        waiting_energy=per_energy * soft(waiting, energy_unit / 2),
        far_waiting_energy=per_energy * soft(waiting, 2 * energy_unit),
        usual_trip_energy=per_energy
        * soft(_usual_trip_energy(shop, choice.operation, progress.machine), energy_unit / 2),
        freed_power=per_energy * soft(_blocking_power(shop, progress.machine) * unit, energy_unit / 8),
        held_power=per_energy * soft(held_power * unit, energy_unit / 8),
        spared_energy=per_energy * soft(held_power * choice.duration, 2 * energy_unit),
    )
    put(row, values, at)


@inlined
def first_twin(moves: Indices, rule: int) -> int:
    """The first rule that makes the same moves."""
    twin = 0
    while moves[twin, 0] != moves[rule, 0] or moves[twin, 1] != moves[rule, 1]:
        twin += 1
    return twin


@kernel
def preview(
    shop: ShopArrays,
    state: ShopState,
    scratch: ShopState,
    moves: Indices,
    legal: Indices,
    context: Matrix,
    previews: Matrix,
) -> None:
    """Fill zeroed context [features] and previews [rules, features] from moves [rules, stages].

    Of the rules that make the same moves, only the first stays legal and gets a preview.
    """
    scales = scales_of(shop, state, _SAMPLED)
    outlook, flags = _put_context(shop, state, scales, context), previews.shape[1] - len(moves)
    for rule in range(len(moves)):
        if not legal[rule]:
            continue
        twin, before = first_twin(moves, rule), state
        previews[twin, flags + rule], legal[rule] = 1.0, twin == rule
        for stage in range(int(moves[rule, 1] >= 0), -1, -1):
            action = as_index(moves[rule, stage])
            if twin == rule and action >= 0:
                _put_move(shop, before, scales, outlook, action, previews[rule], stage * _PREVIEW_WIDTH)
                if stage:
                    copy_progress(scratch, state)
                    place(shop, scratch, action)
                    before = scratch
