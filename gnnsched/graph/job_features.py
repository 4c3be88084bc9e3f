"""Feature set `jobs-1`: in a permutation shop, a move places a whole job.

The graph shows the most promising jobs as each would run if it came next. The back of a plain flow shop is
its front in a mirror, so one network serves both ends.
"""

import math
from typing import NamedTuple

from gnnsched.env.arrays import Records, ShopArrays, ShopState
from gnnsched.env.placing import timing_after, waiting_energy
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
    keep_lowest,
    machine_node_for,
    put,
    put_context,
    release_machine_nodes,
    scales_of,
    soft,
    weighted_due,
)
from gnnsched.kernels.compiling import inlined, inner

POOL = 128  # open jobs that are considered
JOBS_SHOWN = 24
ENDS = ("front", "alternate", "tighter", "policy")
FRONT, ALTERNATE, TIGHTER, POLICY = range(len(ENDS))


class Side(NamedTuple):
    back: bool
    two_ended: bool
    bound: float  # the longest of any machine's front, load and back


def jobs_buffer(machines: int, longest_job: int) -> GraphBuffer:
    nodes = 2 * JOBS_SHOWN * longest_job
    return empty_buffer(machines, JOBS_SHOWN, nodes, nodes, 2 * JOBS_SHOWN)


@inlined
def _near(machine: Records, back: bool) -> float:
    return machine.back if back else machine.free


@inlined
def _pressure(machine: Records, bound: float, unit: float) -> float:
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
            run.machine, run.duration, run.setup, run.transport, run.energy = (
                choice.machine,
                choice.duration,
                0,
                0,
                0,
            )
            run.start = max(ready, _near(state.machines[run.machine], side.back))
        else:
            _preview_operation(shop, state, run, ready, previous)
        free = max(_near(state.machines[run.machine], side.back), state.totals[0].now)
        run.end, run.idle, run.wait = run.start + run.duration, run.start - free, run.start - ready
        ready, previous = run.end, run.machine
    return stop - first


@inner
def _preview_operation(shop: ShopArrays, state: ShopState, run: Records, ready: float, previous: int) -> None:
    operation, best, end = shop.operations[run.operation], 0, math.inf
    for option in range(operation.first, operation.stop):
        times = timing_after(shop, state, option, ready, previous)
        if times.end < end:
            best, end, run.start, run.setup, run.transport = (
                option,
                times.end,
                times.start,
                times.setup,
                times.transport,
            )
    choice = shop.options[best]
    run.machine, run.duration = choice.machine, choice.duration
    run.energy = (
        choice.energy - operation.least_energy + waiting_energy(shop, state, best, run.start, previous)
    )
    if shop.header[0].blocking and previous >= 0:
        run.energy += (run.start - run.transport - ready) * shop.machines[previous].blocking_power


@inner
def _waste(state: ShopState, runs: Records, bound: float, unit: float) -> float:
    """The idle time of a job's runs, each weighted by its machine's pressure."""
    waste = 0.0
    for run in runs:
        waste += run.idle * _pressure(state.machines[run.machine], bound, unit)
    return waste


@inner
def _choose_jobs(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, side: Side) -> int:
    count, first = 0, state.totals[0].first_open
    spare = buffer.runs[len(buffer.graph.nodes) :]
    for job in state.open_jobs[first : first + min(POOL, scales.jobs_left)]:
        shown = buffer.shown[count]
        shown.job, shown.key = job, 0.0
        if scales.jobs_left > JOBS_SHOWN:
            runs = spare[: _preview(shop, state, job, side, spare)]
            end, energy, loose = runs[-1].end, 0.0, 0.0
            for run in runs:
                energy, loose = energy + run.energy, loose + run.idle + run.wait
            shown.key = (
                scales.makespan * (_waste(state, runs, side.bound, scales.unit) + loose / 30)
                + scales.flow_time * end
                + scales.tardiness * weighted_due(shop.jobs[job], scales, state.totals[0].makespan, end) / 4
                + scales.energy * energy * scales.unit / scales.energy_unit
            )
        count = keep_lowest(buffer.shown, count, JOBS_SHOWN)
    return count


@inner
def _add_runs(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, side: Side, shown: Records) -> None:
    shown.node = buffer.graph.extents[1].operations
    runs = buffer.runs[shown.node :]
    steps, before = _preview(shop, state, shown.job, side, runs), 0.0
    work = shop.operations[shop.jobs[shown.job].first].expected_left
    for step in range(steps):
        run, node = runs[step], machine_node_for(buffer, runs[step].machine)
        machine_node = buffer.machine_nodes[node]
        before += shop.operations[run.operation].expected
        run.work_left = max(0.0, work - before)
        machine_node.head, machine_node.tail = (
            min(machine_node.head, run.start),
            min(machine_node.tail, run.work_left),
        )
        machine_node.count, machine_node.position = (
            machine_node.count + 1,
            machine_node.position + step / max(1, steps - 1),
        )
        machine_node.idle, machine_node.work, machine_node.setup = (
            machine_node.idle + run.idle,
            machine_node.work + run.duration,
            machine_node.setup + run.setup,
        )
        machine_node.queue += run.wait
        add_arc(buffer, node, 1.0)
        close_node(buffer, step > 0)


@inner
def _settle_machine_nodes(
    state: ShopState, buffer: GraphBuffer, side: Side, first_machine_node: int
) -> float:
    """Set each machine's slack against a bound that counts the shortest head and tail, and return that."""
    bound = side.bound
    for machine_node in buffer.machine_nodes[first_machine_node : buffer.graph.extents[1].machines]:
        machine = state.machines[machine_node.machine]
        machine_node.ready, machine_node.tail = (
            _near(machine, side.back),
            max(machine_node.tail, _near(machine, not side.back)),
        )
        bound = max(bound, machine_node.head + machine.load + machine_node.tail)
    for machine_node in buffer.machine_nodes[first_machine_node : buffer.graph.extents[1].machines]:
        machine_node.slack = (
            bound
            - max(machine_node.ready, state.totals[0].now)
            - state.machines[machine_node.machine].load
            - machine_node.tail
        )
    return bound


@inner
def _put_machine(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, side: Side, node: int
) -> None:
    machine_node, unit = buffer.machine_nodes[node], scales.unit
    machine = state.machines[machine_node.machine]
    values = (
        2 * machine_node.position / machine_node.count - 1,
        soft(machine_node.slack, unit),
        soft(machine_node.slack, 5 * unit),
        soft(machine_node.slack, unit * scales.jobs_left / 8),
        soft(machine.load / max(machine.waiting, 1e-9) - unit, unit / 4),
        soft(machine_node.idle / machine_node.count, unit / 2),
        soft(machine_node.queue / machine_node.count, unit / 2),
        soft(machine_node.head - machine_node.ready, unit / 2),
        soft(machine_node.setup / machine_node.count, unit / 2),
        soft(machine_node.tail - _near(machine, not side.back), unit),
        soft(scales.jobs_left, 3),
        soft(scales.jobs_left, 80),
        soft(len(shop.machines), 10),
        1.0 if side.two_ended else 0.0,
    )
    put(buffer.graph.machines, node, 0, values)
    put_context(shop, scales, buffer.graph.machines, node, machine_node)


@inner
def _put_runs(
    state: ShopState, buffer: GraphBuffer, scales: Scales, side: Side, first: int, mirror: Records
) -> None:
    """The features of one job's operation nodes. `mirror` holds its runs at the other end."""
    steps, unit = len(mirror), scales.unit
    for step in range(steps):
        run = buffer.runs[first + step]
        machine, machine_node = (
            state.machines[run.machine],
            buffer.machine_nodes[buffer.machine_node_of[run.machine]],
        )
        later = buffer.machine_nodes[
            buffer.machine_node_of[buffer.runs[first + min(step + 1, steps - 1)].machine]
        ]
        following = buffer.runs[first + min(step + 1, steps - 1)]
        opposite, mirrored = mirror[steps - 1 - step], 1.0 if side.two_ended else 0.0
        pressure, slack = 2 * unit / (2 * unit + machine_node.slack), machine_node.slack - run.idle
        mean_rest = (machine.load - run.duration) / max(machine.waiting - 1, 1.0)
        values = (
            2 * step / max(1, steps - 1) - 1,
            1.0 if step == 0 else 0.0,
            1.0 if step == steps - 1 else 0.0,
            soft(run.duration, 2 * unit),
            soft(run.duration - mean_rest, unit),
            soft(run.duration - mean_rest, unit) * pressure,
            soft(run.idle, unit / 2),
            soft(run.idle, 3 * unit),
            soft(run.idle, unit / 2) * pressure,
            soft(run.idle, machine_node.slack / scales.jobs_left + unit / 10),
            soft(run.idle - machine_node.idle / machine_node.count, unit / 2),
            soft(run.wait, unit),
            soft(slack, unit),
            soft(slack, 5 * unit),
            # The next job fits with no idling where the gap to the following machine covers its duration.
            soft(following.end - run.end - mean_rest, unit),
            soft(following.end - run.end - mean_rest, unit) * 2 * unit / (2 * unit + later.slack),
            soft(run.work_left - machine_node.tail, 2 * unit),
            soft(run.work_left - (steps - 1 - step) * unit, 2 * unit),
            mirrored * soft(opposite.idle, unit / 2),
            mirrored * soft(opposite.wait, unit),
            soft(run.setup, unit / 2),
            soft(run.setup - machine_node.setup / machine_node.count, unit / 2),
            math.sqrt(scales.energy) * soft(run.energy, scales.energy_unit / 2),
            pressure,
        )
        put(buffer.graph.operations, first + step, 0, values)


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


class Field(NamedTuple):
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
    field: Field,
    shown: Records,
) -> None:
    job, unit, spare = shop.jobs[shown.job], scales.unit, buffer.runs[len(buffer.graph.nodes) :]
    steps = job.stop - job.first
    runs = buffer.runs[shown.node : shown.node + steps]
    mirror, mirrored = runs, 1.0 if side.two_ended else 0.0
    if side.two_ended:
        mirror = spare[: _preview(shop, state, shown.job, Side(not side.back, True, side.bound), spare)]
    _put_runs(state, buffer, scales, side, shown.node, mirror)
    own, other, end = _sums(buffer, runs), _sums(buffer, mirror), runs[-1].end
    waste, other_waste = _waste(state, runs, side.bound, unit), _waste(state, mirror, side.bound, unit)
    span, per_due = max(side.bound - field.first_end, unit), math.sqrt(scales.tardiness)
    cost = delay_cost(job, scales, end, unit + span / 8)
    values = (
        soft(own.idle, unit / 4),
        soft(own.idle, 2 * unit),
        soft(own.early_idle, unit / 4),
        soft(own.wait, unit / 2),
        soft(own.work - unit, unit / 3),
        soft(own.slope, unit / 3),
        soft(own.overrun, unit / 2),
        soft(own.overrun, 3 * unit),
        soft(waste, unit),
        soft(waste - field.least_waste, unit / 2),
        soft(waste - field.mean_waste, unit),
        soft(field.least_waste, unit),
        soft(end - field.first_end, unit),
        soft(end - field.first_end, 5 * unit),
        soft(runs[0].idle, unit),
        mirrored * soft(other.idle, unit / 4),
        mirrored * soft(other.overrun, unit),
        mirrored * soft(other_waste - field.other_waste, unit),
        mirrored * soft(field.mean_waste - field.other_waste, unit),
        soft(own.setup, unit / 2),
        math.sqrt(scales.energy) * soft(own.energy, scales.energy_unit / 4),
        per_due * soft(due_slack(job, end), 2 * unit),
        per_due * soft(due_slack(job, end), span / 2),
        per_due * soft(job.weight / scales.mean_weight, 1),
        soft(cost, 1),
        soft(cost * unit, own.work + own.idle + unit / 100),
        soft(scales.jobs_left, 10),
        scales.makespan,
        scales.tardiness,
        scales.flow_time,
        scales.energy,
        mirrored,
    )
    action = shown.job + (len(shop.jobs) if side.back else 0)
    put(
        buffer.graph.move_features,
        add_move(buffer, action, shown.node, shown.node + steps, own.tightest),
        0,
        values,
    )


@inner
def _mean_waste(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, side: Side) -> float:
    spare, first, total = buffer.runs[len(buffer.graph.nodes) :], state.totals[0].first_open, 0.0
    count = min(JOBS_SHOWN, scales.jobs_left)
    for job in state.open_jobs[first : first + count]:
        total += _waste(state, spare[: _preview(shop, state, job, side, spare)], side.bound, scales.unit)
    return total / count


@inner
def _draw_side(
    shop: ShopArrays,
    state: ShopState,
    buffer: GraphBuffer,
    scales: Scales,
    side: Side,
    waste: float,
    other_waste: float,
) -> None:
    count, first_machine_node = (
        _choose_jobs(shop, state, buffer, scales, side),
        buffer.graph.extents[1].machines,
    )
    first_end, least_waste = FAR, FAR
    for shown in buffer.shown[:count]:
        _add_runs(shop, state, buffer, side, shown)
        runs = buffer.runs[shown.node : buffer.graph.extents[1].operations]
        first_end, least_waste = (
            min(first_end, runs[-1].end),
            min(least_waste, _waste(state, runs, side.bound, scales.unit)),
        )
    _settle_machine_nodes(state, buffer, side, first_machine_node)
    for shown in buffer.shown[:count]:
        _add_move(shop, state, buffer, scales, side, Field(first_end, least_waste, waste, other_waste), shown)
    for node in range(first_machine_node, buffer.graph.extents[1].machines):
        _put_machine(shop, state, buffer, scales, side, node)
    release_machine_nodes(buffer)


@inner
def draw_jobs(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, ends: int) -> None:
    scales, two_ended, bound = scales_of(shop, state, POOL), shop.header[0].two_ended and ends != FRONT, 0.0
    for machine in state.machines:
        bound = max(bound, machine.free + machine.load + machine.back)
    at_front = _mean_waste(shop, state, buffer, scales, Side(bound < 0, two_ended, bound))
    at_back = (
        _mean_waste(shop, state, buffer, scales, Side(two_ended, two_ended, bound)) if two_ended else at_front
    )
    back_next = at_back > at_front if ends == TIGHTER else state.totals[0].first_open % 2 == 1
    for index in range(2 if two_ended else 1):
        back = index == 1
        if not two_ended or ends == POLICY or back == back_next:
            waste, other_waste = (at_back, at_front) if back else (at_front, at_back)
            _draw_side(shop, state, buffer, scales, Side(back, two_ended, bound), waste, other_waste)
