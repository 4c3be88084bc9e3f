"""What both feature sets draw on: one graph, its working notes, and the scales that make it unitless."""

import math
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, ShopState, record_type
from gnnsched.env.changes import next_window
from gnnsched.env.compiling import inlined, inner
from gnnsched.env.graphs import MACHINE_FEATURES, Graphs, Matrix, empty_graphs

FAR = 1e30  # stands for infinity where that would turn into NaN

# A job in view. begin: when it could first occupy a machine; start, end: of its quickest option
SHOWN = record_type(times="key begin start end", indices="job node")
# A machine in view, with sums over the operation nodes that lead to it
SITE = record_type(
    times="ready slack head tail work queue count position idle setup", indices="machine last_arc"
)
# An operation node. cost: what its job's delay weighs, against the mean job's
RUN = record_type(
    times="start end duration idle wait setup transport energy work_left cost",
    indices="job machine operation",
)


class Canvas(NamedTuple):
    graph: Graphs  # one
    shown: Records
    ranking: Records  # the quickest options of one job
    sites: Records  # [machine nodes]
    runs: Records  # [operation nodes]
    site_of: Indices  # [machines]: a machine's node, or -1
    arc_before: Indices  # [arcs]: the arc before to the same machine, or -1


def empty_canvas(machines: int, jobs: int, operations: int, arcs: int, moves: int) -> Canvas:
    sites = min(2 * machines, arcs + moves)
    return Canvas(
        empty_graphs(1, operations, sites, arcs, moves),
        np.zeros(jobs + 1, SHOWN),
        np.zeros(jobs + 1, SHOWN),
        np.zeros(sites, SITE),
        np.zeros(2 * operations, RUN),
        np.full(machines, -1, np.int32),
        np.zeros(arcs, np.int32),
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


@inner
def scales_of(shop: ShopArrays, state: ShopState, pool: int) -> Scales:
    """From known jobs alone, so that nothing leaks from jobs that are still to come."""
    totals, header = state.totals[0], shop.header[0]
    unit = totals.known_work / totals.known_operations if totals.known_work > 0 else 1.0
    energy_unit = totals.known_energy / totals.known_operations + header.waiting_power * unit
    jobs_left = totals.known - totals.first_open
    weight, dated, sampled = 0.0, 0, min(pool, jobs_left)
    if header.tardiness_weight > 0:
        for position in range(totals.first_open, totals.first_open + sampled):
            job = shop.jobs[state.open_jobs[position]]
            if job.due < FAR:
                weight, dated = weight + job.weight, dated + 1
    tardiness = header.tardiness_weight * weight / sampled * (jobs_left + 1) / 2
    flow_time = header.flow_time_weight * (jobs_left + 1) / 2
    energy = header.energy_weight * energy_unit / unit * min(len(shop.machines), totals.known) / 2
    # With nothing left to gain, finishing early is as good an aim as any.
    makespan = header.makespan_weight if tardiness + flow_time + energy > 0 else 1.0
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
    )


@inlined
def soft(value: float, scale: float) -> float:
    """About 2 * value / scale near 0, and never past 2: shops of any size stay in a known range."""
    return 2 * value / (scale + abs(value))


@inlined
def due_slack(job: Records, end: float) -> float:
    return min(job.due, FAR) - end


@inlined
def delay_cost(job: Records, scales: Scales, end: float, reach: float) -> float:
    """What delaying a job that could end at `end` costs, fading with its slack over `reach`."""
    fading = reach / (reach + max(0.0, due_slack(job, end)))
    return scales.flow_time + scales.tardiness * job.weight / scales.mean_weight * fading * fading


@inlined
def weighted_due(job: Records, scales: Scales, now: float, end: float) -> float:
    """The weighted modified due date, from now: low for jobs that are urgent, short or heavy."""
    return (max(min(job.due, FAR), end) - now) * scales.mean_weight / max(job.weight, 1e-9)


@inlined
def put(rows: Matrix, row: int, column: int, values: tuple[float, ...]) -> None:
    for offset in range(len(values)):
        rows[row, column + offset] = values[offset]


@inner
def keep_lowest(shown: Records, count: int, limit: int) -> int:
    """Sort the entry at `count` into the list before it, by key, and return the list's new length."""
    position = count
    while position > 0 and shown[position - 1].key > shown[position].key:
        ahead, behind = shown[position - 1], shown[position]
        ahead.key, behind.key = behind.key, ahead.key
        ahead.job, behind.job = behind.job, ahead.job
        position -= 1
    return min(count + 1, limit)


@inlined
def clear(canvas: Canvas) -> None:
    size = canvas.graph.extents[1]
    size.operations = size.machines = size.arcs = size.moves = 0
    canvas.graph.count[0] = 1


@inlined
def site_for(canvas: Canvas, machine: int) -> int:
    """The machine's node, which is added on first use."""
    if canvas.site_of[machine] < 0:
        size = canvas.graph.extents[1]
        site = canvas.sites[size.machines]
        site.machine, site.last_arc, site.head, site.tail = machine, -1, FAR, FAR
        site.work = site.queue = site.count = site.position = site.idle = site.setup = 0.0
        canvas.site_of[machine] = size.machines
        size.machines += 1
    return canvas.site_of[machine]


@inlined
def release_sites(canvas: Canvas) -> None:
    for index in range(canvas.graph.extents[1].machines):
        canvas.site_of[canvas.sites[index].machine] = -1


@inlined
def add_arc(canvas: Canvas, site: int, weight: float) -> None:
    """Link the operation node that is being added to a machine node."""
    size = canvas.graph.extents[1]
    arc = canvas.graph.arcs[size.arcs]
    arc.operation, arc.machine, arc.weight = size.operations, site, weight
    canvas.arc_before[size.arcs], canvas.sites[site].last_arc = canvas.sites[site].last_arc, size.arcs
    size.arcs += 1


@inlined
def close_node(canvas: Canvas, follows: bool) -> None:
    size = canvas.graph.extents[1]
    node = canvas.graph.nodes[size.operations]
    node.stop_arc, node.follows = size.arcs, follows
    size.operations += 1


@inlined
def add_move(canvas: Canvas, action: int, first: int, stop: int, site: int) -> int:
    size = canvas.graph.extents[1]
    move = canvas.graph.moves[size.moves]
    move.action, move.first, move.stop, move.machine = action, first, stop, site
    size.moves += 1
    return size.moves - 1


@inner
def put_context(shop: ShopArrays, scales: Scales, machines: Matrix, row: int, site: Records) -> None:
    """The last ten features of a machine node: its powers, its next downtime, and the objective."""
    machine, until_down, down_for = shop.machines[site.machine], FAR, 0.0
    index = next_window(shop.windows, machine, site.ready)
    if index < machine.stop_window:
        window = shop.windows[index]
        until_down, down_for = max(0.0, window.start - site.ready), window.end - max(window.start, site.ready)
    near, per_power = 2 - soft(until_down, 2 * scales.unit), math.sqrt(scales.energy)
    power_unit, blocking = scales.energy_unit / scales.unit, 1.0 if shop.header[0].blocking else 0.0
    values = (
        near,
        near * soft(down_for, 2 * scales.unit) / 2,
        per_power * soft(machine.idle_power, power_unit / 2),
        per_power * soft(machine.blocking_power, power_unit / 2) * blocking,
        blocking,
        soft(scales.jobs_left, 15),
        scales.makespan,
        scales.tardiness,
        scales.flow_time,
        scales.energy,
    )
    put(machines, row, MACHINE_FEATURES - 10, values)
