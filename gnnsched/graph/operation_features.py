"""Feature set `operations-1`: a move appends one operation to one machine.

The graph shows the next few operations of the jobs that can start soonest. The rest of the work enters as
sums, so a step costs the same in a shop of any size.
"""

import math
from typing import NamedTuple

from gnnsched.env.arrays import Records, ShopArrays, ShopState
from gnnsched.env.changes import setup_time, trip
from gnnsched.env.placing import Timing, is_open, timing, waiting_energy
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
    scales_of,
    soft,
    weighted_due,
)
from gnnsched.kernels.compiling import inlined, inner

POOL = 160  # open jobs that are considered
JOBS_SHOWN = 40
DEPTH = 3  # operations shown per job
ARCS = 10  # machines linked per operation
QUICKEST = 4  # moves per job, beside its fastest and its thriftiest machine
LOOK_AHEAD = 12  # operations whose machines' loads count as a job's congestion


class Frame(NamedTuple):
    origin: float  # the earliest that a machine can be occupied
    first_end: float  # the earliest that an operation can end
    bound: float  # an estimate of the makespan from below
    span: float  # from the origin to the bound
    most_work: float  # of any job shown
    most_load: float  # of any machine


def operations_buffer(machines: int) -> GraphBuffer:
    nodes = JOBS_SHOWN * DEPTH
    return empty_buffer(machines, JOBS_SHOWN, nodes, nodes * ARCS, JOBS_SHOWN * (QUICKEST + 2))


@inner
def _look_at(shop: ShopArrays, state: ShopState, shown: Records) -> None:
    operation = shop.operations[state.jobs[shown.job].next]
    shown.begin = shown.start = shown.end = FAR
    for option in range(operation.first, operation.stop):
        if is_open(shop, state, option):
            run = timing(shop, state, option)
            shown.begin = min(shown.begin, run.start - run.setup)
            if run.end < shown.end:
                shown.start, shown.end = run.start, run.end


@inlined
def _holds(shop: ShopArrays, state: ShopState, job: int) -> bool:
    return shop.header[0].blocking and state.jobs[job].machine >= 0


@inner
def _choose_jobs(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales) -> int:
    count, totals = 0, state.totals[0]
    for position in range(totals.first_open, totals.known):
        if position - totals.first_open >= POOL and buffer.shown[0].key < FAR / 2:
            break
        shown = buffer.shown[count]
        shown.job, shown.key = state.open_jobs[position], 0.0
        if scales.jobs_left > JOBS_SHOWN:
            _look_at(shop, state, shown)
            work = shop.operations[state.jobs[shown.job].next].expected_left
            due = weighted_due(shop.jobs[shown.job], scales, shown.start, shown.start + work)
            patience = scales.tardiness * soft(due, 8 * scales.unit)
            patience += (scales.flow_time - scales.makespan) * soft(work, 8 * scales.unit)
            shown.key = shown.start + scales.unit * patience
            if scales.energy > 0 and shown.start < FAR and _holds(shop, state, shown.job):
                shown.key = -FAR
        count = keep_lowest(buffer.shown, count, JOBS_SHOWN)
    return count


@inner
def _frame(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, count: int, unit: float) -> Frame:
    origin, first_end, bound, most_work, most_load = (
        FAR,
        FAR,
        state.totals[0].makespan,
        unit / 100,
        unit / 100,
    )
    for shown in buffer.shown[:count]:
        _look_at(shop, state, shown)
        origin, first_end = min(origin, shown.begin), min(first_end, shown.end)
    for shown in buffer.shown[:count]:
        operation = shop.operations[state.jobs[shown.job].next]
        if shown.end == FAR:  # All its machines are held.
            shown.start = max(first_end, state.jobs[shown.job].ready)
            shown.end = shown.start + operation.expected
        bound = max(bound, shown.end + operation.expected_left - operation.expected)
        most_work = max(most_work, operation.expected_left)
    for machine in state.machines:
        bound, most_load = max(bound, max(machine.free, origin) + machine.load), max(most_load, machine.load)
    return Frame(origin, first_end, bound, max(bound - origin, unit), most_work, most_load)


@inner
def _congestion(shop: ShopArrays, state: ShopState, frame: Frame, index: int) -> float:
    """How much work the likely machines of an operation have, against the busiest machine."""
    operation, load, shares = shop.operations[index], 0.0, 0.0
    for option in range(operation.first, min(operation.stop, operation.first + 3)):
        choice = shop.options[option]
        load, shares = load + choice.share * state.machines[choice.machine].load, shares + choice.share
    return load / (shares * frame.most_load)


@inner
def _link(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, index: int, arrival: float, is_next: bool
) -> float:
    """Add an operation's arcs, and return the earliest that one of its machines is free."""
    operation, free = shop.operations[index], FAR
    stop, shares = min(operation.stop, operation.first + ARCS), 0.0
    for option in range(operation.first, stop):
        shares += shop.options[option].share
    for option in range(operation.first, stop):
        choice = shop.options[option]
        machine, node = state.machines[choice.machine], machine_node_for(buffer, choice.machine)
        machine_node = buffer.machine_nodes[node]
        add_arc(buffer, node, choice.share / shares)
        free = min(free, machine.free + choice.duration - operation.fastest)
        machine_node.work += choice.share * choice.duration
        machine_node.head, machine_node.tail = (
            min(machine_node.head, arrival),
            min(machine_node.tail, operation.expected_left - operation.expected),
        )
        if is_next:
            machine_node.queue += choice.share * choice.duration
            machine_node.count += choice.share
            machine_node.setup += choice.share * setup_time(
                shop, choice.machine, machine.last_job, choice.job
            )
    return free


@inner
def _add_job(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, frame: Frame, shown: Records
) -> None:
    job, progress, unit = shop.jobs[shown.job], state.jobs[shown.job], scales.unit
    first, stop = progress.next, min(job.stop, progress.next + DEPTH)
    shown.node, arrival = buffer.graph.extents[1].operations, progress.ready
    # Backwards, so that each operation shown learns what lies behind it: on average, and soon.
    behind, crowded, soon = 0.0, 0.0, 0.0
    for index in range(min(job.stop, first + LOOK_AHEAD) - 1, first - 1, -1):
        load = _congestion(shop, state, frame, index)
        if index < stop:
            values = (load, crowded / max(behind, unit / 100), soft(soon, unit), soft(crowded, 4 * unit))
            put(buffer.graph.operations, shown.node + index - first, 0, values)
        duration = shop.operations[index].expected
        behind, crowded = behind + duration, crowded + duration * load * load
        soon = duration * load**4 + soon * 2 * unit / (2 * unit + duration)

    per_due, holds = math.sqrt(scales.tardiness), _holds(shop, state, shown.job)
    held_power = shop.machines[progress.machine].blocking_power * unit if holds else 0.0
    for index in range(first, stop):
        operation, node = shop.operations[index], shown.node + index - first
        free = _link(shop, state, buffer, index, arrival, index == first)
        start = shown.start if index == first else max(arrival, free)
        end = shown.end if index == first else start + operation.expected
        tail = operation.expected_left - operation.expected
        slack, run = due_slack(job, end + tail), buffer.runs[node]
        run.job, run.start, run.work_left = shown.job, start, operation.expected_left
        run.cost = delay_cost(job, scales, end + tail, unit + tail + frame.span / 8)
        values = (  # type: ignore[assignment]
            1.0 if index == first else 0.0,
            soft(operation.expected, 2 * unit),
            soft(start - frame.origin, 2 * unit),
            soft(start - arrival, 2 * unit),
            soft(tail, 5 * unit),
            2 * tail / frame.span,
            soft(frame.bound - end - tail, 3 * unit),
            2 * (frame.bound - end - tail) / frame.span,
            2 * operation.expected_left / frame.most_work,
            soft(job.stop - index - 1, 4),
            shop.options[operation.first].share,
            1 / (operation.stop - operation.first),
            per_due * soft(slack, 2 * unit),
            per_due * soft(slack, frame.span / 2),
            per_due * soft(slack, unit + tail),
            per_due * soft(job.weight / scales.mean_weight, 1),
            soft(run.cost, 1),
            soft(run.cost * unit, operation.expected_left / 3 + unit / 100),
            1.0 if holds else 0.0,
            math.sqrt(scales.energy) * soft(held_power, scales.energy_unit / 2),
        )
        put(buffer.graph.operations, node, 4, values)
        close_node(buffer, index > first)
        arrival = end


@inner
def _put_rivalry(
    buffer: GraphBuffer, scales: Scales, frame: Frame, job: int, node: int, end: float, row: int
) -> None:
    """What holding a machine until `end` does to the other jobs that are heading for it."""
    delay, cost, overrun, longest, arrival = 0.0, 0.0, -FAR, 0.0, FAR
    index, unit = buffer.machine_nodes[node].last_arc, scales.unit
    while index >= 0:
        arc = buffer.graph.arcs[index]
        rival = buffer.runs[arc.operation]
        if rival.job != job:
            arrival = min(arrival, rival.start)
            if rival.start < end:
                held = arc.weight * (end - rival.start)
                delay, cost = delay + held, cost + held * rival.cost
                overrun = max(overrun, rival.start + held + rival.work_left - frame.bound)
                longest = max(longest, arc.weight * rival.work_left)
        index = buffer.arc_before[index]
    values = (
        soft(delay, 2 * unit),
        soft(cost, 2 * unit),
        soft(overrun, 2 * unit),
        2 * longest / frame.most_work,
        soft(arrival - end, unit),
    )
    put(buffer.graph.move_features, row, 27, values)


@inner
def _onward(shop: ShopArrays, state: ShopState, option: int, end: float) -> tuple[float, float]:
    """The least wait and the least energy of going on to the job's next operation from a run until `end`.

    The wait is negative if a machine stands idle and no trip lies between.
    """
    choice, blocking = shop.options[option], shop.header[0].blocking
    if choice.operation + 1 == shop.jobs[choice.job].stop:
        return 0.0, 0.0
    following, least_wait, least_energy = shop.operations[choice.operation + 1], FAR, FAR
    blocked_power = shop.machines[choice.machine].blocking_power if blocking else 0.0
    for onward in shop.options[following.first : min(following.stop, following.first + ARCS)]:
        machine, (time, power) = state.machines[onward.machine], trip(shop, choice.machine, onward.machine)
        wait = (machine.free if machine.holder < 0 else max(machine.free, end) + following.expected) - end
        energy = onward.energy - following.least_energy + time * power + blocked_power * max(0.0, wait)
        if time > 0:
            wait = max(0.0, wait) + time if blocking else max(wait, time)
        least_wait, least_energy = min(least_wait, wait), min(least_energy, energy)
    return least_wait, least_energy


@inner
def _arrival_energy(shop: ShopArrays, state: ShopState, option: int, run: Timing) -> float:
    """The energy of the trip to a run, of idling before it, and of blocking the job's last machine."""
    job = state.jobs[shop.options[option].job]
    energy = waiting_energy(shop, state, option, run.start, job.machine)
    if shop.header[0].blocking and job.machine >= 0:
        energy += (run.start - run.transport - job.ready) * shop.machines[job.machine].blocking_power
    return energy


@inner
def _add_move(
    shop: ShopArrays,
    state: ShopState,
    buffer: GraphBuffer,
    scales: Scales,
    frame: Frame,
    shown: Records,
    option: int,
    thriftiest: float,
) -> None:
    """`thriftiest` is the least avoidable energy among the job's options."""
    choice, run, unit = shop.options[option], timing(shop, state, option), scales.unit
    operation, job, machine = (
        shop.operations[choice.operation],
        state.jobs[choice.job],
        state.machines[choice.machine],
    )
    node = machine_node_for(buffer, choice.machine)
    row, machine_node = add_move(buffer, option, shown.node, shown.node + 1, node), buffer.machine_nodes[node]
    tail, begin = operation.expected_left - operation.expected, run.start - run.setup
    load = machine.load - choice.share * choice.duration
    wait_after, onward_energy = _onward(shop, state, option, run.end)
    arrival_energy = _arrival_energy(shop, state, option, run)
    extra_energy, per_energy = choice.energy - operation.least_energy, math.sqrt(scales.energy)
    waste = max(0.0, extra_energy + arrival_energy + onward_energy - thriftiest)
    values = (
        soft(begin - frame.origin, unit / 2),
        soft(begin - max(machine.free, frame.origin), unit / 2),
        soft(begin - machine.free, unit),
        soft(begin - max(machine.free, machine_node.head), unit / 2),
        soft(run.start - job.ready, 2 * unit),
        soft(choice.duration, 2 * unit),
        soft(choice.duration - operation.fastest, unit / 2),
        choice.share,
        soft(run.end - frame.first_end, unit),
        soft(run.end - shown.end, unit / 2),
        soft(run.start - shown.start, unit / 2),
        soft(run.end + tail - frame.bound, 2 * unit),
        soft(run.end + load - frame.bound, 2 * unit),
        2 * operation.expected_left / frame.most_work,
        soft(wait_after, unit),
        soft(run.setup, unit / 2),
        soft(run.setup - machine_node.setup / max(machine_node.count, 1e-9), unit / 2),
        soft(run.transport, unit / 2),
        per_energy * soft(extra_energy, scales.energy_unit / 4),
        per_energy * soft(arrival_energy, scales.energy_unit / 2),
        per_energy * soft(onward_energy, scales.energy_unit / 2),
        per_energy * (1.0 if machine.last_job < 0 else 0.0),
        soft(buffer.runs[shown.node].cost * unit, choice.duration + run.setup + unit / 100),
        math.sqrt(scales.tardiness) * soft(due_slack(shop.jobs[choice.job], run.end + tail), 2 * unit),
        scales.makespan,
        scales.flow_time,
        per_energy * (2 - soft(waste, scales.energy_unit / 8)),
    )
    put(buffer.graph.move_features, row, 0, values)
    _put_rivalry(buffer, scales, frame, choice.job, node, run.end, row)


@inlined
def _rank_key(state: ShopState, frame: Frame, unit: float, machine: int, run: Timing) -> float:
    return run.end + unit / 100 * state.machines[machine].load / frame.span


@inner
def _add_moves(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, frame: Frame, shown: Records
) -> None:
    operation, ranking = shop.operations[state.jobs[shown.job].next], buffer.ranking
    count, fastest, thriftiest, least_open, least = 0, -1, -1, FAR, FAR
    for option in range(operation.first, operation.stop):
        choice, run, energy = shop.options[option], timing(shop, state, option), FAR
        if scales.energy > 0:
            energy = choice.energy - operation.least_energy + _arrival_energy(shop, state, option, run)
            energy += _onward(shop, state, option, run.end)[1]
            least = min(least, energy)  # A held machine counts: it may be worth waiting for.
        if is_open(shop, state, option):
            ranking[count].job = option
            ranking[count].key = _rank_key(state, frame, scales.unit, choice.machine, run)
            count = keep_lowest(ranking, count, QUICKEST)
            fastest = option if fastest < 0 else fastest
            thriftiest, least_open = (option, energy) if energy < least_open else (thriftiest, least_open)
    for entry in ranking[:count]:
        _add_move(shop, state, buffer, scales, frame, shown, entry.job, least)
        if fastest >= 0 and shop.options[entry.job].duration == shop.options[fastest].duration:
            fastest = -1
        thriftiest = -1 if entry.job == thriftiest else thriftiest
    for option in (fastest, -1 if thriftiest == fastest else thriftiest):
        if option >= 0:
            _add_move(shop, state, buffer, scales, frame, shown, option, least)


@inner
def _put_machine(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, frame: Frame, node: int
) -> None:
    machine_node, unit = buffer.machine_nodes[node], scales.unit
    machine = state.machines[machine_node.machine]
    machine_node.ready = max(machine.free, frame.origin)
    slack = frame.bound - machine_node.ready - machine.load
    values = (
        soft(machine_node.ready - frame.origin, unit),
        soft(slack, 2 * unit),
        2 * slack / frame.span,
        2 * machine.load / frame.most_load,
        2 * machine.sole_load / frame.most_load,
        soft(machine_node.queue, 2 * unit),
        soft(machine_node.count, 2),
        soft(machine_node.work, 4 * unit),
        soft(machine_node.head - machine_node.ready, unit),
        soft(machine_node.tail, 2 * unit),
        soft(machine_node.setup / max(machine_node.count, 1e-9), unit / 2),
        1.0 if machine.holder >= 0 else 0.0,
        soft(frame.span, 12 * unit),
        2 * frame.most_work / frame.span,
    )
    put(buffer.graph.machines, node, 0, values)
    put_context(shop, scales, buffer.graph.machines, node, machine_node)


@inner
def draw_operations(shop: ShopArrays, state: ShopState, buffer: GraphBuffer) -> None:
    scales = scales_of(shop, state, POOL)
    count = _choose_jobs(shop, state, buffer, scales)
    frame = _frame(shop, state, buffer, count, scales.unit)
    for shown in buffer.shown[:count]:
        _add_job(shop, state, buffer, scales, frame, shown)
    for shown in buffer.shown[:count]:
        # A job that cannot begin before another operation ends loses nothing by waiting for a later step.
        # But others may want the machine that it holds.
        if shown.begin < frame.first_end or shown.begin == frame.origin or _holds(shop, state, shown.job):
            _add_moves(shop, state, buffer, scales, frame, shown)
    for node in range(buffer.graph.extents[1].machines):
        _put_machine(shop, state, buffer, scales, frame, node)
