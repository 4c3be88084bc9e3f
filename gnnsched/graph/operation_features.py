"""Feature sets `operations-1` and `operations-2`: a move appends one operation to one machine.

The graph shows the next few operations of the jobs that can start soonest. The rest of the work enters as
sums, so a step costs the same in a shop of any size. Work left counts waits and the assemblies that follow.
"""

import math
from typing import NamedTuple

from gnnsched.env.arrays import Records, ShopArrays, ShopState
from gnnsched.env.changes import setup_time, trip
from gnnsched.env.placing import Timing, is_open, timing, waiting_energy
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
    scales_of,
    soft,
    weighted_due,
)
from gnnsched.graph.workshop_features import ASSEMBLIES, choose_assemblies, put_workshop_features
from gnnsched.kernels.compiling import inlined, inner

POOL = 160  # open jobs that are considered
CANDIDATES = 40
DEPTH = 3  # operations shown per job
ARCS = 10  # machines linked per operation
QUICKEST = 4  # moves per job, beside its fastest and the one of least energy
LOOK_AHEAD = 12  # operations whose machines' loads count as a job's congestion
_FIRST_COLUMNS = len(lists.OPERATION_FEATURES)

OperationRow = lists.row_type("OperationRow", lists.OPERATION_FEATURES)
MachineRow = lists.row_type("MachineRow", lists.MACHINE_FEATURES, without=lists.SHARED_MACHINE_FEATURES)
MoveRow = lists.row_type("MoveRow", lists.MOVE_FEATURES)


class Horizon(NamedTuple):
    origin: float  # the earliest that a machine can be occupied
    first_end: float  # the earliest that an operation can end
    bound: float  # an estimate of the makespan from below
    span: float  # from the origin to the bound
    most_work: float  # of any job shown
    most_load: float  # of any machine


def operations_buffer(shop: ShopArrays, features: str) -> GraphBuffer:
    jobs = CANDIDATES + (ASSEMBLIES if features == "operations-2" else 0)
    return empty_buffer(shop, features, jobs, jobs * DEPTH, jobs * DEPTH * ARCS, CANDIDATES * (QUICKEST + 2))


@inlined
def _work_left(shop: ShopArrays, operation: Records) -> float:
    return operation.expected_left + operation.wait_left + shop.jobs[operation.job].work_after


@inner
def _time_next_operation(shop: ShopArrays, state: ShopState, entry: Records) -> None:
    operation = shop.operations[state.jobs[entry.job].next]
    entry.begin = entry.start = entry.end = FAR
    for option in range(operation.first, operation.stop):
        if is_open(shop, state, option):
            run = timing(shop, state, option)
            entry.begin = min(entry.begin, run.start - run.setup)
            if run.end < entry.end:
                entry.start, entry.end = run.start, run.end


@inlined
def _blocks(shop: ShopArrays, state: ShopState, job: int) -> bool:
    return shop.header[0].blocking and state.jobs[job].machine >= 0


@inner
def _choose_jobs(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales) -> int:
    count, totals = 0, state.totals[0]
    for position in range(totals.first_open, totals.known):
        if position - totals.first_open >= POOL and count > 0 and buffer.candidates[0].key < FAR / 2:
            break
        if state.jobs[state.open_jobs[position]].parts_left > 0:
            continue
        entry = buffer.candidates[count]
        entry.job, entry.key = state.open_jobs[position], 0.0
        if scales.jobs_left > CANDIDATES:
            _time_next_operation(shop, state, entry)
            job, work = shop.jobs[entry.job], _work_left(shop, shop.operations[state.jobs[entry.job].next])
            due = weighted_due(job, scales, entry.start, entry.start + work - job.work_after)
            patience = scales.tardiness * soft(due, 8 * scales.unit)
            patience += (scales.flow_time - scales.makespan) * soft(work, 8 * scales.unit)
            entry.key = entry.start + scales.unit * patience
            if scales.energy > 0 and entry.start < FAR and _blocks(shop, state, entry.job):
                entry.key = -FAR
        count = keep_lowest(buffer.candidates, count, CANDIDATES)
    return count


@inner
def _horizon(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, count: int, unit: float) -> Horizon:
    origin, first_end, bound = FAR, FAR, state.totals[0].makespan
    most_work = most_load = unit / 100
    for entry in buffer.candidates[:count]:
        _time_next_operation(shop, state, entry)
        origin, first_end, entry.assembly = min(origin, entry.begin), min(first_end, entry.end), -1
    for entry in buffer.candidates[:count]:
        operation = shop.operations[state.jobs[entry.job].next]
        if entry.end == FAR:  # All its machines are held.
            entry.start = max(first_end, state.jobs[entry.job].ready)
            entry.end = entry.start + operation.expected
        bound = max(bound, entry.end + _work_left(shop, operation) - operation.expected)
        most_work = max(most_work, _work_left(shop, operation))
    for machine in state.machines:
        bound, most_load = max(bound, max(machine.free, origin) + machine.load), max(most_load, machine.load)
    return Horizon(origin, first_end, bound, max(bound - origin, unit), most_work, most_load)


@inner
def _congestion(shop: ShopArrays, state: ShopState, horizon: Horizon, index: int) -> float:
    """How much work the likely machines of an operation have, against the busiest machine."""
    operation, load, shares = shop.operations[index], 0.0, 0.0
    for option in range(operation.first, min(operation.stop, operation.first + 3)):
        choice = shop.options[option]
        load, shares = load + choice.share * state.machines[choice.machine].load, shares + choice.share
    return load / (shares * horizon.most_load)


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
        machine, machine_node = state.machines[choice.machine], machine_node_for(buffer, choice.machine)
        node = buffer.machine_nodes[machine_node]
        add_arc(buffer, machine_node, choice.share / shares)
        free = min(free, machine.free + choice.duration - operation.fastest)
        node.work += choice.share * choice.duration
        node.head = min(node.head, arrival)
        node.tail = min(node.tail, _work_left(shop, operation) - operation.expected)
        if is_next:
            node.queue += choice.share * choice.duration
            node.count += choice.share
            node.setup += choice.share * setup_time(shop, choice.machine, machine.last_job, choice.job)
    return free


@inner
def _add_job(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, horizon: Horizon, entry: Records
) -> None:
    job, progress, unit = shop.jobs[entry.job], state.jobs[entry.job], scales.unit
    first, stop = progress.next, min(job.stop, progress.next + DEPTH)
    entry.node, is_ready = buffer.graph.extents[1].operations, progress.parts_left == 0
    arrival = progress.ready if is_ready else entry.start
    entry.stop_node = entry.node + stop - first
    # Backwards, so that each operation shown learns what lies behind it: on average, and soon.
    behind, crowded, soon = 0.0, 0.0, 0.0
    for index in range(min(job.stop, first + LOOK_AHEAD) - 1, first - 1, -1):
        load = _congestion(shop, state, horizon, index)
        if index < stop:
            run = buffer.runs[entry.node + index - first]
            run.congestion, run.mean_congestion_after = load, crowded / max(behind, unit / 100)
            run.congestion_soon, run.congestion_after = soon, crowded
        duration = shop.operations[index].expected
        behind, crowded = behind + duration, crowded + duration * load * load
        soon = duration * load**4 + soon * 2 * unit / (2 * unit + duration)

    per_due, blocks = math.sqrt(scales.tardiness), _blocks(shop, state, entry.job)
    held_power = shop.machines[progress.machine].blocking_power * unit if blocks else 0.0
    for index in range(first, stop):
        operation, node = shop.operations[index], entry.node + index - first
        is_next = is_ready and index == first
        free = _link(shop, state, buffer, index, arrival, is_next)
        start = entry.start if is_next else max(arrival, free)
        end = entry.end if is_next else start + operation.expected
        tail = _work_left(shop, operation) - operation.expected
        slack, run = due_slack(job, end + tail - job.work_after), buffer.runs[node]
        run.job, run.operation, run.start, run.work_left = (
            entry.job,
            index,
            start,
            _work_left(shop, operation),
        )
        run.cost = delay_cost(job, scales, end + tail - job.work_after, unit + tail + horizon.span / 8)
        values = OperationRow(
            congestion=run.congestion,
            mean_congestion_after=run.mean_congestion_after,
            congestion_soon=soft(run.congestion_soon, unit),
            congestion_after=soft(run.congestion_after, 4 * unit),
            is_next=indicator(is_next),
            duration=soft(operation.expected, 2 * unit),
            start=soft(start - horizon.origin, 2 * unit),
            wait=soft(start - arrival, 2 * unit),
            tail=soft(tail, 5 * unit),
            tail_share=2 * tail / horizon.span,
            bound_slack=soft(horizon.bound - end - tail, 3 * unit),
            bound_slack_share=2 * (horizon.bound - end - tail) / horizon.span,
            work_left=2 * run.work_left / horizon.most_work,
            operations_after=soft(job.stop - index - 1, 4),
            fastest_share=shop.options[operation.first].share,
            inflexibility=1 / (operation.stop - operation.first),
            slack=per_due * soft(slack, 2 * unit),
            slack_share=per_due * soft(slack, horizon.span / 2),
            slack_per_work=per_due * soft(slack, unit + tail),
            weight=per_due * soft(job.urgency / scales.mean_weight, 1),
            delay_cost=soft(run.cost, 1),
            delay_cost_per_work=soft(run.cost * unit, run.work_left / 3 + unit / 100),
            blocks=indicator(blocks),
            blocking_power=math.sqrt(scales.energy) * soft(held_power, scales.energy_unit / 2),
        )
        put(buffer.graph.operations[node], values, 0)
        close_node(buffer, index > first)
        arrival = end + operation.wait


@inner
def _conflict(buffer: GraphBuffer, job: int, node: int, end: float, bound: float) -> tuple[float, ...]:
    """What holding a machine until `end` does to the other jobs that are heading for it."""
    delay, cost, overrun, longest, arrival = 0.0, 0.0, -FAR, 0.0, FAR
    index = buffer.machine_nodes[node].last_arc
    while index >= 0:
        arc = buffer.graph.arcs[index]
        other = buffer.runs[arc.operation]
        if other.job != job:
            arrival = min(arrival, other.start)
            if other.start < end:
                held = arc.weight * (end - other.start)
                delay, cost = delay + held, cost + held * other.cost
                overrun = max(overrun, other.start + held + other.work_left - bound)
                longest = max(longest, arc.weight * other.work_left)
        index = buffer.arc_before[index]
    return delay, cost, overrun, longest, arrival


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
    horizon: Horizon,
    entry: Records,
    option: int,
    least_energy: float,
) -> None:
    """`least_energy` is the least avoidable energy among the job's options."""
    choice, run, unit = shop.options[option], timing(shop, state, option), scales.unit
    operation, job = shop.operations[choice.operation], state.jobs[choice.job]
    machine, node = state.machines[choice.machine], machine_node_for(buffer, choice.machine)
    machine_node = buffer.machine_nodes[node]
    row = add_move(buffer, option, entry.node, entry.node + 1, node)
    tail, begin = _work_left(shop, operation) - operation.expected, run.start - run.setup
    load = machine.load - choice.share * choice.duration
    wait_after, onward_energy = _onward(shop, state, option, run.end)
    arrival_energy = _arrival_energy(shop, state, option, run)
    extra_energy, per_energy = choice.energy - operation.least_energy, math.sqrt(scales.energy)
    waste = max(0.0, extra_energy + arrival_energy + onward_energy - least_energy)
    own_cost, order = buffer.runs[entry.node].cost, shop.jobs[choice.job]
    slack = due_slack(order, run.end + tail - order.work_after)
    delay, cost, overrun, longest, arrival = _conflict(buffer, choice.job, node, run.end, horizon.bound)
    values = MoveRow(
        begin=soft(begin - horizon.origin, unit / 2),
        idle=soft(begin - max(machine.free, horizon.origin), unit / 2),
        total_idle=soft(begin - machine.free, unit),
        avoidable_idle=soft(begin - max(machine.free, machine_node.head), unit / 2),
        wait=soft(run.start - job.ready, 2 * unit),
        duration=soft(choice.duration, 2 * unit),
        extra_duration=soft(choice.duration - operation.fastest, unit / 2),
        machine_share=choice.share,
        end=soft(run.end - horizon.first_end, unit),
        end_in_job=soft(run.end - entry.end, unit / 2),
        start_in_job=soft(run.start - entry.start, unit / 2),
        job_overrun=soft(run.end + tail - horizon.bound, 2 * unit),
        machine_overrun=soft(run.end + load - horizon.bound, 2 * unit),
        work_left=2 * _work_left(shop, operation) / horizon.most_work,
        wait_after=soft(wait_after, unit),
        setup=soft(run.setup, unit / 2),
        extra_setup=soft(run.setup - machine_node.setup / max(machine_node.count, 1e-9), unit / 2),
        transport=soft(run.transport, unit / 2),
        extra_energy=per_energy * soft(extra_energy, scales.energy_unit / 4),
        arrival_energy=per_energy * soft(arrival_energy, scales.energy_unit / 2),
        onward_energy=per_energy * soft(onward_energy, scales.energy_unit / 2),
        first_use=per_energy * indicator(machine.last_job < 0),
        delay_cost_per_duration=soft(own_cost * unit, choice.duration + run.setup + unit / 100),
        slack=math.sqrt(scales.tardiness) * soft(slack, 2 * unit),
        makespan_share=scales.makespan,
        flow_time_share=scales.flow_time,
        energy_efficiency=per_energy * (2 - soft(waste, scales.energy_unit / 8)),
        delay_to_others=soft(delay, 2 * unit),
        cost_to_others=soft(cost, 2 * unit),
        overrun_of_others=soft(overrun, 2 * unit),
        work_of_others=2 * longest / horizon.most_work,
        next_arrival=soft(arrival - run.end, unit),
    )
    put(buffer.graph.move_features[row], values, 0)


@inlined
def _rank_key(state: ShopState, horizon: Horizon, unit: float, machine: int, run: Timing) -> float:
    return run.end + unit / 100 * state.machines[machine].load / horizon.span


@inner
def _add_moves(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, horizon: Horizon, entry: Records
) -> None:
    operation, ranking = shop.operations[state.jobs[entry.job].next], buffer.ranking
    count, fastest, efficient, least_open, least = 0, -1, -1, FAR, FAR
    for option in range(operation.first, operation.stop):
        choice, run, energy = shop.options[option], timing(shop, state, option), FAR
        if scales.energy > 0:
            energy = choice.energy - operation.least_energy + _arrival_energy(shop, state, option, run)
            energy += _onward(shop, state, option, run.end)[1]
            least = min(least, energy)  # A held machine counts: it may be worth waiting for.
        if is_open(shop, state, option):
            ranking[count].job = option
            ranking[count].key = _rank_key(state, horizon, scales.unit, choice.machine, run)
            count = keep_lowest(ranking, count, QUICKEST)
            fastest = option if fastest < 0 else fastest
            efficient, least_open = (option, energy) if energy < least_open else (efficient, least_open)
    for ranked in ranking[:count]:
        _add_move(shop, state, buffer, scales, horizon, entry, ranked.job, least)
        if fastest >= 0 and shop.options[ranked.job].duration == shop.options[fastest].duration:
            fastest = -1
        efficient = -1 if ranked.job == efficient else efficient
    for option in (fastest, -1 if efficient == fastest else efficient):
        if option >= 0:
            _add_move(shop, state, buffer, scales, horizon, entry, option, least)


@inner
def _put_machine(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, horizon: Horizon, node: int
) -> None:
    machine_node, unit = buffer.machine_nodes[node], scales.unit
    machine = state.machines[machine_node.machine]
    machine_node.ready = max(machine.free, horizon.origin)
    slack = horizon.bound - machine_node.ready - machine.load
    values = MachineRow(
        ready=soft(machine_node.ready - horizon.origin, unit),
        bound_slack=soft(slack, 2 * unit),
        bound_slack_share=2 * slack / horizon.span,
        load=2 * machine.load / horizon.most_load,
        sole_load=2 * machine.sole_load / horizon.most_load,
        queue_work=soft(machine_node.queue, 2 * unit),
        queue_length=soft(machine_node.count, 2),
        work_in_graph=soft(machine_node.work, 4 * unit),
        head=soft(machine_node.head - machine_node.ready, unit),
        tail=soft(machine_node.tail, 2 * unit),
        queue_setup=soft(machine_node.setup / max(machine_node.count, 1e-9), unit / 2),
        blocked=indicator(machine.holder >= 0),
        span=soft(horizon.span, 12 * unit),
        longest_job_share=2 * horizon.most_work / horizon.span,
    )
    put(buffer.graph.machines[node], values, 0)
    put_shared_features(shop, scales, machine_node, buffer.graph.machines[node])


@inner
def build_operation_graph(shop: ShopArrays, state: ShopState, buffer: GraphBuffer) -> None:
    scales = scales_of(shop, state, POOL)
    count = _choose_jobs(shop, state, buffer, scales)
    horizon = _horizon(shop, state, buffer, count, scales.unit)
    is_second_set = buffer.graph.operations.shape[1] > _FIRST_COLUMNS
    total = choose_assemblies(shop, state, buffer.candidates, count) if is_second_set else count
    for entry in buffer.candidates[:total]:
        _add_job(shop, state, buffer, scales, horizon, entry)
    for entry in buffer.candidates[:count]:
        # A job that cannot begin before another operation ends loses nothing by waiting for a later step.
        # But others may want the machine that it blocks.
        if (
            entry.begin < horizon.first_end
            or entry.begin == horizon.origin
            or _blocks(shop, state, entry.job)
        ):
            _add_moves(shop, state, buffer, scales, horizon, entry)
    for node in range(buffer.graph.extents[1].machines):
        _put_machine(shop, state, buffer, scales, horizon, node)
    if is_second_set:
        put_workshop_features(shop, state, buffer, scales, total)
