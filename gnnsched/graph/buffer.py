"""What the feature sets share: room to build one graph in, and the scales that make it unitless."""

import math
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, ShopState, record_type
from gnnsched.env.changes import next_window
from gnnsched.graph.feature_lists import SHARED_MACHINE_FEATURES, column_counts, row_type
from gnnsched.graph.flat_graphs import Graphs, Matrix, empty_graphs
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.shop.tables import FloatArray

FAR = 1e30  # stands for infinity where that would turn into NaN
_DELAY_PER_LATE_JOB = 4  # in mean durations: what makes one more job late, to weigh it against times

# A job in the graph. begin: when it could first occupy a machine; start, end: of its quickest option
# Its nodes are [node, stop_node). assembly: the entry of the job that waits for it, or -1
CANDIDATE = record_type(times="key begin start end", indices="job node stop_node assembly")
# A machine in the graph, with sums over the operation nodes that lead to it
MACHINE_NODE = record_type(
    times="ready slack head tail work queue count position idle setup", indices="machine last_arc"
)
# An operation node. cost: what its job's delay weighs, against the mean job's
RUN = record_type(
    times="start end duration idle wait setup transport energy work_left cost "
    "congestion mean_congestion_after congestion_soon congestion_after",
    indices="job machine operation",
)
SharedMachineRow = row_type("SharedMachineRow", SHARED_MACHINE_FEATURES)


class GraphBuffer(NamedTuple):
    graph: Graphs  # one
    candidates: Records  # the jobs in the graph
    ranking: Records  # the quickest options of one job
    machine_nodes: Records  # [machine nodes]
    runs: Records  # [operation nodes]
    machine_node_of: Indices  # [machines]: a machine's node, or -1
    arc_before: Indices  # [arcs]: the arc before to the same machine, or -1
    resource_load: FloatArray  # [resources]


def empty_buffer(
    shop: ShopArrays, features: str, jobs: int, operations: int, arcs: int, moves: int
) -> GraphBuffer:
    machines = len(shop.machines)
    machine_nodes = min(2 * machines, arcs + moves)
    return GraphBuffer(
        empty_graphs(1, operations, machine_nodes, arcs, moves, columns=column_counts(features)),
        np.zeros(jobs + 1, CANDIDATE),
        np.zeros(jobs + 1, CANDIDATE),
        np.zeros(machine_nodes, MACHINE_NODE),
        np.zeros(2 * operations, RUN),
        np.full(machines, -1, np.int32),
        np.zeros(arcs, np.int32),
        np.zeros(shop.header["resources"].max()),
    )


class Scales(NamedTuple):
    unit: float  # the mean duration
    energy_unit: float  # what a machine uses in that time
    mean_weight: float
    jobs_left: int
    # Each objective's part in the cost of a delay. They add up to 1.
    makespan: float
    tardiness: float
    flow_time: float
    energy: float
    late_jobs: float  # a part of tardiness's
    setup_time: float  # a part of the makespan's


@inner
def scales_of(shop: ShopArrays, state: ShopState, pool: int) -> Scales:
    """From known jobs alone, so that nothing leaks from jobs that are still to come."""
    totals, header = state.totals[0], shop.header[0]
    unit = totals.known_work / totals.known_operations if totals.known_work > 0 else 1.0
    energy_unit = totals.known_energy / totals.known_operations + header.waiting_power * unit
    jobs_left = totals.known - totals.first_open
    weight, dated, sampled = 0.0, 0, min(pool, jobs_left)
    per_delay = header.late_jobs_weight / (_DELAY_PER_LATE_JOB * unit)
    if header.tardiness_weight + per_delay > 0:
        for position in range(totals.first_open, totals.first_open + sampled):
            job = shop.jobs[state.open_jobs[position]]
            if job.needed_by < FAR:
                weight, dated = weight + job.urgency, dated + 1
    late_jobs = per_delay * weight / sampled * (jobs_left + 1) / 2
    tardiness = header.tardiness_weight * weight / sampled * (jobs_left + 1) / 2 + late_jobs
    setup_time = header.setup_time_weight * len(shop.machines)
    flow_time = header.flow_time_weight * (jobs_left + 1) / 2
    energy = header.energy_weight * energy_unit / unit * min(len(shop.machines), totals.known) / 2
    # With nothing left to gain, finishing early is as good an aim as any.
    makespan = header.makespan_weight + setup_time
    makespan = makespan if tardiness + flow_time + energy + setup_time > 0 else 1.0
    total = makespan + tardiness + flow_time + energy
    return Scales(
        unit,
        energy_unit if energy_unit > 0 else 1.0,
        weight / dated if weight > 0 else 1.0,
        jobs_left,
        makespan / total,
        tardiness / total,
        flow_time / total,
        energy / total,
        late_jobs / total,
        setup_time / total,
    )


@inlined
def soft(value: float, scale: float) -> float:
    """About 2 * value / scale near 0, and never past 2: shops of any size stay in a known range."""
    return 2 * value / (scale + abs(value))


@inlined
def indicator(condition: bool) -> float:
    return 1.0 if condition else 0.0


@inlined
def due_slack(job: Records, end: float) -> float:
    return min(job.needed_by, FAR) - end


@inlined
def delay_cost(job: Records, scales: Scales, end: float, reach: float) -> float:
    """What delaying a job that could end at `end` costs, fading with its slack over `reach`."""
    fading = reach / (reach + max(0.0, due_slack(job, end)))
    return scales.flow_time + scales.tardiness * job.urgency / scales.mean_weight * fading * fading


@inlined
def weighted_due(job: Records, scales: Scales, now: float, end: float) -> float:
    """The weighted modified due date, from now: low for jobs that are urgent, short or heavy."""
    return (max(min(job.needed_by, FAR), end) - now) * scales.mean_weight / max(job.urgency, 1e-9)


@inlined
def put(row: Matrix, values: tuple[float, ...], first: int) -> None:
    for offset in range(len(values)):
        row[first + offset] = values[offset]


@inner
def keep_lowest(candidates: Records, count: int, limit: int) -> int:
    """Sort the entry at `count` into the list before it, by key, and return the list's new length."""
    position = count
    while position > 0 and candidates[position - 1].key > candidates[position].key:
        ahead, behind = candidates[position - 1], candidates[position]
        ahead.key, behind.key = behind.key, ahead.key
        ahead.job, behind.job = behind.job, ahead.job
        position -= 1
    return min(count + 1, limit)


@inlined
def clear(buffer: GraphBuffer) -> None:
    size = buffer.graph.extents[1]
    size.operations = size.machines = size.arcs = size.moves = 0
    buffer.graph.count[0] = 1


@inlined
def machine_node_for(buffer: GraphBuffer, machine: int) -> int:
    """The machine's node, which is added on first use."""
    if buffer.machine_node_of[machine] < 0:
        size = buffer.graph.extents[1]
        node = buffer.machine_nodes[size.machines]
        node.machine, node.last_arc, node.head, node.tail = machine, -1, FAR, FAR
        node.work = node.queue = node.count = node.position = node.idle = node.setup = 0.0
        buffer.machine_node_of[machine] = size.machines
        size.machines += 1
    return buffer.machine_node_of[machine]


@inlined
def release_machine_nodes(buffer: GraphBuffer) -> None:
    for index in range(buffer.graph.extents[1].machines):
        buffer.machine_node_of[buffer.machine_nodes[index].machine] = -1


@inlined
def add_arc(buffer: GraphBuffer, machine_node: int, weight: float) -> None:
    """Link the operation node that is being added to a machine node."""
    size = buffer.graph.extents[1]
    arc = buffer.graph.arcs[size.arcs]
    arc.operation, arc.machine, arc.weight = size.operations, machine_node, weight
    buffer.arc_before[size.arcs] = buffer.machine_nodes[machine_node].last_arc
    buffer.machine_nodes[machine_node].last_arc = size.arcs
    size.arcs += 1


@inlined
def close_node(buffer: GraphBuffer, follows: bool) -> None:
    size = buffer.graph.extents[1]
    node = buffer.graph.nodes[size.operations]
    node.stop_arc, node.follows, node.parts, node.feeds = size.arcs, follows, 0, 0
    size.operations += 1


@inlined
def add_move(buffer: GraphBuffer, action: int, first: int, stop: int, machine_node: int) -> int:
    size = buffer.graph.extents[1]
    move = buffer.graph.moves[size.moves]
    move.action, move.first, move.stop, move.machine = action, first, stop, machine_node
    size.moves += 1
    return size.moves - 1


@inner
def put_shared_features(shop: ShopArrays, scales: Scales, node: Records, row: Matrix) -> None:
    """The last features of a machine node: its next downtime, its powers, and the objective."""
    machine, until_down, down_for = shop.machines[node.machine], FAR, 0.0
    index = next_window(shop.windows, machine, node.ready)
    if index < machine.stop_window:
        window = shop.windows[index]
        until_down, down_for = max(0.0, window.start - node.ready), window.end - max(window.start, node.ready)
    near, per_power = 2 - soft(until_down, 2 * scales.unit), math.sqrt(scales.energy)
    power_unit, blocking = scales.energy_unit / scales.unit, indicator(shop.header[0].blocking)
    values = SharedMachineRow(
        downtime_near=near,
        downtime_length=near * soft(down_for, 2 * scales.unit) / 2,
        idle_power=per_power * soft(machine.idle_power, power_unit / 2),
        blocking_power=per_power * soft(machine.blocking_power, power_unit / 2) * blocking,
        blocking_shop=blocking,
        jobs_left=soft(scales.jobs_left, 15),
        makespan_share=scales.makespan,
        tardiness_share=scales.tardiness,
        flow_time_share=scales.flow_time,
        energy_share=scales.energy,
    )
    put(row, values, len(row) - len(values))
