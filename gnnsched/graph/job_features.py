"""Feature set `jobs-1`: in a permutation shop, a move places a whole job.

The graph shows the most promising jobs as each would run if it came next. The back of a plain flow shop is
its front in a mirror, so one network serves both ends.
"""

import math
from typing import NamedTuple

from gnnsched.env.arrays import Records, ShopArrays, ShopState
from gnnsched.env.placing import timing_after, waiting_energy
from gnnsched.graph import feature_lists as lists
from gnnsched.graph.buffer import (
    FAR,
    GraphBuffer,
    Scales,
    add_arc,
    add_move,
    close_node,
    delay_cost,
    due_slack,
    empty_buffer,
    indicator,
    keep_lowest,
    machine_node_for,
    put,
    put_shared_features,
    release_machine_nodes,
    scales_of,
    soft,
    weighted_due,
)
from gnnsched.kernels.compiling import inlined, inner

POOL = 128  # open jobs that are considered
CANDIDATES = 24
ENDS = ("front", "alternate", "tighter", "policy")
FRONT, ALTERNATE, TIGHTER, POLICY = range(len(ENDS))

OperationRow = lists.row_type("OperationRow", lists.FLOW_OPERATION_FEATURES)
MachineRow = lists.row_type("MachineRow", lists.FLOW_MACHINE_FEATURES, without=lists.SHARED_MACHINE_FEATURES)
MoveRow = lists.row_type("MoveRow", lists.FLOW_MOVE_FEATURES)


class Side(NamedTuple):
    back: bool
    two_ended: bool
    bound: float  # the longest of any machine's front, load and back


def jobs_buffer(shop: ShopArrays) -> GraphBuffer:
    nodes = 2 * CANDIDATES * int((shop.jobs["stop"] - shop.jobs["first"]).max())
    return empty_buffer(shop, "jobs-1", CANDIDATES, nodes, nodes, 2 * CANDIDATES)


@inlined
def _free_at(machine: Records, back: bool) -> float:
    return machine.back if back else machine.free


@inlined
def _criticality(machine: Records, bound: float, unit: float) -> float:
    """1 for the machine that sets the bound, and less with its slack."""
    return 2 * unit / (2 * unit + bound - machine.free - machine.load - machine.back)


@inner
def _preview(shop: ShopArrays, state: ShopState, job: int, side: Side, runs: Records) -> int:
    """Write the runs that the job would have at this end, in the order of that end, and count them."""
    first, stop = shop.jobs[job].first, shop.jobs[job].stop
    ready, previous = shop.jobs[job].release, -1
    for step in range(stop - first):
        run = runs[step]
        run.operation = stop - 1 - step if side.back else first + step
        if side.two_ended:
            choice = shop.options[run.operation]
            run.machine, run.duration = choice.machine, choice.duration
            run.setup = run.transport = run.energy = 0.0
            run.start = max(ready, _free_at(state.machines[run.machine], side.back))
            run.end = run.start + run.duration
        else:
            _preview_operation(shop, state, run, ready, previous)
        free = max(_free_at(state.machines[run.machine], side.back), state.totals[0].now)
        run.idle, run.wait = run.start - free, run.start - ready
        ready, previous = run.end + shop.operations[run.operation].wait, run.machine
    return stop - first


@inner
def _preview_operation(shop: ShopArrays, state: ShopState, run: Records, ready: float, previous: int) -> None:
    operation, best, run.end = shop.operations[run.operation], 0, math.inf
    for option in range(operation.first, operation.stop):
        times = timing_after(shop, state, option, ready, previous)
        if times.end < run.end:
            best, run.end = option, times.end
            run.start, run.setup, run.transport = times.start, times.setup, times.transport
    choice = shop.options[best]
    run.machine, run.duration = choice.machine, choice.duration
    run.energy = choice.energy - operation.least_energy
    run.energy += waiting_energy(shop, state, best, run.start, previous)
    if shop.header[0].blocking and previous >= 0:
        run.energy += (run.start - run.transport - ready) * shop.machines[previous].blocking_power


@inner
def _waste(state: ShopState, runs: Records, bound: float, unit: float) -> float:
    """The idle time of a job's runs, each weighted by its machine's criticality."""
    waste = 0.0
    for run in runs:
        waste += run.idle * _criticality(state.machines[run.machine], bound, unit)
    return waste


@inner
def _choose_jobs(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, side: Side) -> int:
    count, first = 0, state.totals[0].first_open
    spare = buffer.runs[len(buffer.graph.nodes) :]
    for job in state.open_jobs[first : first + min(POOL, scales.jobs_left)]:
        entry = buffer.candidates[count]
        entry.job, entry.key = job, 0.0
        if scales.jobs_left > CANDIDATES:
            runs = spare[: _preview(shop, state, job, side, spare)]
            end, energy, loose = runs[-1].end, 0.0, 0.0
            for run in runs:
                energy, loose = energy + run.energy, loose + run.idle + run.wait
            entry.key = (
                scales.makespan * (_waste(state, runs, side.bound, scales.unit) + loose / 30)
                + scales.flow_time * end
                + scales.tardiness * weighted_due(shop.jobs[job], scales, state.totals[0].makespan, end) / 4
                + scales.energy * energy * scales.unit / scales.energy_unit
            )
        count = keep_lowest(buffer.candidates, count, CANDIDATES)
    return count


@inner
def _add_runs(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, side: Side, entry: Records) -> None:
    entry.node = buffer.graph.extents[1].operations
    runs = buffer.runs[entry.node :]
    steps, before = _preview(shop, state, entry.job, side, runs), 0.0
    work = shop.operations[shop.jobs[entry.job].first].expected_left
    for step in range(steps):
        run, machine_node = runs[step], machine_node_for(buffer, runs[step].machine)
        node = buffer.machine_nodes[machine_node]
        before += shop.operations[run.operation].expected
        run.work_left = max(0.0, work - before)
        node.head, node.tail = min(node.head, run.start), min(node.tail, run.work_left)
        node.count, node.position = node.count + 1, node.position + step / max(1, steps - 1)
        node.idle, node.work = node.idle + run.idle, node.work + run.duration
        node.setup, node.queue = node.setup + run.setup, node.queue + run.wait
        add_arc(buffer, machine_node, 1.0)
        close_node(buffer, step > 0)


@inner
def _set_machine_slack(state: ShopState, nodes: Records, side: Side) -> None:
    """Against a bound that counts each machine's shortest head and tail."""
    bound, now = side.bound, state.totals[0].now
    for node in nodes:
        machine = state.machines[node.machine]
        node.ready, node.tail = _free_at(machine, side.back), max(node.tail, _free_at(machine, not side.back))
        bound = max(bound, node.head + machine.load + node.tail)
    for node in nodes:
        node.slack = bound - max(node.ready, now) - state.machines[node.machine].load - node.tail


@inner
def _put_machine(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, side: Side, node: int
) -> None:
    machine_node, unit = buffer.machine_nodes[node], scales.unit
    machine = state.machines[machine_node.machine]
    values = MachineRow(
        position=2 * machine_node.position / machine_node.count - 1,
        bound_slack=soft(machine_node.slack, unit),
        bound_slack_coarse=soft(machine_node.slack, 5 * unit),
        bound_slack_per_job=soft(machine_node.slack, unit * scales.jobs_left / 8),
        extra_duration=soft(machine.load / max(machine.waiting, 1e-9) - unit, unit / 4),
        mean_idle=soft(machine_node.idle / machine_node.count, unit / 2),
        mean_wait=soft(machine_node.queue / machine_node.count, unit / 2),
        head=soft(machine_node.head - machine_node.ready, unit / 2),
        mean_setup=soft(machine_node.setup / machine_node.count, unit / 2),
        extra_tail=soft(machine_node.tail - _free_at(machine, not side.back), unit),
        jobs_left_fine=soft(scales.jobs_left, 3),
        jobs_left_coarse=soft(scales.jobs_left, 80),
        machines=soft(len(shop.machines), 10),
        two_ended=indicator(side.two_ended),
    )
    put(buffer.graph.machines[node], values, 0)
    put_shared_features(shop, scales, machine_node, buffer.graph.machines[node])


@inner
def _put_runs(
    state: ShopState, buffer: GraphBuffer, scales: Scales, side: Side, first: int, mirror: Records
) -> None:
    """The features of one job's operation nodes. `mirror` holds its runs at the other end."""
    steps, unit = len(mirror), scales.unit
    for step in range(steps):
        run, following = buffer.runs[first + step], buffer.runs[first + min(step + 1, steps - 1)]
        machine, node = state.machines[run.machine], buffer.machine_nodes[buffer.machine_node_of[run.machine]]
        later = buffer.machine_nodes[buffer.machine_node_of[following.machine]]
        opposite, mirrored = mirror[steps - 1 - step], 1.0 if side.two_ended else 0.0
        criticality, slack = 2 * unit / (2 * unit + node.slack), node.slack - run.idle
        mean_rest = (machine.load - run.duration) / max(machine.waiting - 1, 1.0)
        # The next job fits with no idling where the gap to the following machine covers its duration.
        gap = soft(following.end - run.end - mean_rest, unit)
        values = OperationRow(
            position=2 * step / max(1, steps - 1) - 1,
            is_first=indicator(step == 0),
            is_last=indicator(step == steps - 1),
            duration=soft(run.duration, 2 * unit),
            extra_duration=soft(run.duration - mean_rest, unit),
            critical_extra_duration=soft(run.duration - mean_rest, unit) * criticality,
            idle=soft(run.idle, unit / 2),
            idle_coarse=soft(run.idle, 3 * unit),
            critical_idle=soft(run.idle, unit / 2) * criticality,
            idle_per_slack=soft(run.idle, node.slack / scales.jobs_left + unit / 10),
            extra_idle=soft(run.idle - node.idle / node.count, unit / 2),
            wait=soft(run.wait, unit),
            bound_slack=soft(slack, unit),
            bound_slack_coarse=soft(slack, 5 * unit),
            gap=gap,
            critical_gap=gap * 2 * unit / (2 * unit + later.slack),
            extra_tail=soft(run.work_left - node.tail, 2 * unit),
            tail=soft(run.work_left - (steps - 1 - step) * unit, 2 * unit),
            opposite_idle=mirrored * soft(opposite.idle, unit / 2),
            opposite_wait=mirrored * soft(opposite.wait, unit),
            setup=soft(run.setup, unit / 2),
            extra_setup=soft(run.setup - node.setup / node.count, unit / 2),
            energy=math.sqrt(scales.energy) * soft(run.energy, scales.energy_unit / 2),
            criticality=criticality,
        )
        put(buffer.graph.operations[first + step], values, 0)


class Sums(NamedTuple):
    """Over one job's runs, per run."""

    idle: float
    early_idle: float  # weighted towards the first machines
    wait: float
    work: float
    slope: float
    setup: float
    energy: float
    overrun: float  # the most by which the job lengthens a machine past the bound
    tightest: int  # that machine's node


@inner
def _sums(buffer: GraphBuffer, runs: Records) -> Sums:
    idle = early_idle = wait = work = slope = setup = energy = 0.0
    overrun, tightest, count = -FAR, 0, len(runs)
    for step in range(count):
        run, position = runs[step], (step + 0.5) / count
        idle, early_idle, wait = idle + run.idle, early_idle + run.idle * (2 - 2 * position), wait + run.wait
        work, slope = work + run.duration, slope + run.duration * (4 * position - 2)
        setup, energy = setup + run.setup, energy + run.energy
        node = buffer.machine_node_of[run.machine]
        if run.idle - buffer.machine_nodes[node].slack > overrun:
            overrun, tightest = run.idle - buffer.machine_nodes[node].slack, node
    return Sums(
        idle / count,
        early_idle / count,
        wait / count,
        work / count,
        slope / count,
        setup / count,
        energy / count,
        overrun,
        tightest,
    )


class Alternatives(NamedTuple):
    """Over the jobs shown at one end."""

    first_end: float
    least_waste: float
    mean_waste: float
    other_waste: float  # the mean at the other end


@inner
def _add_move(
    shop: ShopArrays,
    state: ShopState,
    buffer: GraphBuffer,
    scales: Scales,
    side: Side,
    others: Alternatives,
    entry: Records,
) -> None:
    job, unit, spare = shop.jobs[entry.job], scales.unit, buffer.runs[len(buffer.graph.nodes) :]
    steps = job.stop - job.first
    runs = buffer.runs[entry.node : entry.node + steps]
    mirror, mirrored = runs, 1.0 if side.two_ended else 0.0
    if side.two_ended:
        mirror = spare[: _preview(shop, state, entry.job, Side(not side.back, True, side.bound), spare)]
    _put_runs(state, buffer, scales, side, entry.node, mirror)
    own, other, end = _sums(buffer, runs), _sums(buffer, mirror), runs[-1].end
    waste, other_waste = _waste(state, runs, side.bound, unit), _waste(state, mirror, side.bound, unit)
    span, per_due = max(side.bound - others.first_end, unit), math.sqrt(scales.tardiness)
    cost = delay_cost(job, scales, end, unit + span / 8)
    values = MoveRow(
        idle=soft(own.idle, unit / 4),
        idle_coarse=soft(own.idle, 2 * unit),
        early_idle=soft(own.early_idle, unit / 4),
        wait=soft(own.wait, unit / 2),
        extra_duration=soft(own.work - unit, unit / 3),
        slope=soft(own.slope, unit / 3),
        overrun=soft(own.overrun, unit / 2),
        overrun_coarse=soft(own.overrun, 3 * unit),
        critical_idle=soft(waste, unit),
        critical_idle_over_least=soft(waste - others.least_waste, unit / 2),
        critical_idle_over_mean=soft(waste - others.mean_waste, unit),
        least_critical_idle=soft(others.least_waste, unit),
        end=soft(end - others.first_end, unit),
        end_coarse=soft(end - others.first_end, 5 * unit),
        first_idle=soft(runs[0].idle, unit),
        opposite_idle=mirrored * soft(other.idle, unit / 4),
        opposite_overrun=mirrored * soft(other.overrun, unit),
        opposite_critical_idle=mirrored * soft(other_waste - others.other_waste, unit),
        end_disadvantage=mirrored * soft(others.mean_waste - others.other_waste, unit),
        setup=soft(own.setup, unit / 2),
        energy=math.sqrt(scales.energy) * soft(own.energy, scales.energy_unit / 4),
        slack=per_due * soft(due_slack(job, end), 2 * unit),
        slack_share=per_due * soft(due_slack(job, end), span / 2),
        weight=per_due * soft(job.weight / scales.mean_weight, 1),
        delay_cost=soft(cost, 1),
        delay_cost_per_duration=soft(cost * unit, own.work + own.idle + unit / 100),
        jobs_left=soft(scales.jobs_left, 10),
        makespan_share=scales.makespan,
        tardiness_share=scales.tardiness,
        flow_time_share=scales.flow_time,
        energy_share=scales.energy,
        two_ended=mirrored,
    )
    action = entry.job + (len(shop.jobs) if side.back else 0)
    row = add_move(buffer, action, entry.node, entry.node + steps, own.tightest)
    put(buffer.graph.move_features[row], values, 0)


@inner
def _mean_waste(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, side: Side) -> float:
    spare, first, total = buffer.runs[len(buffer.graph.nodes) :], state.totals[0].first_open, 0.0
    count = min(CANDIDATES, scales.jobs_left)
    for job in state.open_jobs[first : first + count]:
        total += _waste(state, spare[: _preview(shop, state, job, side, spare)], side.bound, scales.unit)
    return total / count


@inner
def _build_side(
    shop: ShopArrays,
    state: ShopState,
    buffer: GraphBuffer,
    scales: Scales,
    side: Side,
    waste: float,
    other_waste: float,
) -> None:
    count, size = _choose_jobs(shop, state, buffer, scales, side), buffer.graph.extents[1]
    first_machine_node = size.machines
    first_end, least_waste = FAR, FAR
    for entry in buffer.candidates[:count]:
        _add_runs(shop, state, buffer, side, entry)
        runs = buffer.runs[entry.node : size.operations]
        first_end = min(first_end, runs[-1].end)
        least_waste = min(least_waste, _waste(state, runs, side.bound, scales.unit))
    others = Alternatives(first_end, least_waste, waste, other_waste)
    _set_machine_slack(state, buffer.machine_nodes[first_machine_node : size.machines], side)
    for entry in buffer.candidates[:count]:
        _add_move(shop, state, buffer, scales, side, others, entry)
    for node in range(first_machine_node, size.machines):
        _put_machine(shop, state, buffer, scales, side, node)
    release_machine_nodes(buffer)


@inner
def build_job_graph(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, ends: int) -> None:
    scales, two_ended, bound = scales_of(shop, state, POOL), shop.header[0].two_ended and ends != FRONT, 0.0
    for machine in state.machines:
        bound = max(bound, machine.free + machine.load + machine.back)
    at_front = _mean_waste(shop, state, buffer, scales, Side(bound < 0, two_ended, bound))
    at_back = at_front
    if two_ended:
        at_back = _mean_waste(shop, state, buffer, scales, Side(two_ended, two_ended, bound))
    back_next = at_back > at_front if ends == TIGHTER else state.totals[0].first_open % 2 == 1
    for index in range(2 if two_ended else 1):
        back = index == 1
        if not two_ended or ends == POLICY or back == back_next:
            waste, other_waste = (at_back, at_front) if back else (at_front, at_back)
            _build_side(shop, state, buffer, scales, Side(back, two_ended, bound), waste, other_waste)
