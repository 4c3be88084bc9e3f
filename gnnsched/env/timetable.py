"""A whole schedule in the simulator's terms, and the way to and from a Schedule."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, ShopState
from gnnsched.env.packing import pack
from gnnsched.env.placing import ends_of
from gnnsched.shop.checker import verified
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.schedule import Columns, Schedule
from gnnsched.shop.tables import FloatArray, IntArray
from gnnsched.shop.timeline import Timeline, timeline


class Timetable(NamedTuple):
    sequence: Indices  # [operations]: every operation's option, in an order that `replay` accepts
    start: FloatArray  # [operations], by operation
    objectives: FloatArray  # in the order of OBJECTIVES


def objectives_of(state: ShopState) -> FloatArray:
    return np.array([state.totals[name][0] for name in OBJECTIVES])


def from_state(state: ShopState) -> Timetable:
    """A copy of a finished state."""
    return Timetable(state.sequence.copy(), state.operations["start"].copy(), objectives_of(state))


def ends(shop: Shop, options: Indices, starts: FloatArray) -> FloatArray:
    """When options end that begin at these starts, pauses included."""
    if shop.tables.pausing.any() and len(shop.tables.windows):
        return ends_of(pack(shop), np.array(options, np.int32), np.array(starts, float))
    return starts + shop.tables.option_duration[options]


def to_schedule(shop: Shop, timetable: Timetable, method: str = "") -> Schedule:
    """The checked schedule, listed by start. Operations that share an instant keep their order."""
    tables = shop.tables
    start = timetable.start[tables.option_operation[timetable.sequence]]
    end = ends(shop, timetable.sequence, start)
    if tables.decimals:
        start, end = _without_noise(start, tables.decimals), _without_noise(end, tables.decimals)
    order = np.argsort(start, kind="stable")
    option = timetable.sequence[order]
    operation = tables.option_operation[option]
    job = tables.operation_job[operation]
    number = operation - tables.first_operation[job] + 1
    columns = Columns(
        tables.job_names,
        tables.machine_names,
        job,
        number,
        tables.option_machine[option],
        start[order],
        end[order],
    )
    return verified(shop, Schedule(columns, method))


def _without_noise(times: FloatArray, decimals: int) -> FloatArray:
    rounded = np.round(times, decimals)
    # A start that is pinned, or held to a `now`, may have more decimals than the shop.
    return np.where(np.abs(rounded - times) < 1e-8 + 1e-14 * times, rounded, times)


def from_schedule(shop: Shop, plan: Schedule) -> Timetable:
    """A feasible plan with its own start times."""
    plan = verified(shop, plan)
    line = timeline(shop, plan)
    order = running_order(shop, line)
    objectives = np.array([plan.objectives[name] for name in OBJECTIVES], float)
    return Timetable(shop.tables.option(order, line.machine[order]).astype(np.int32), line.start, objectives)


def running_order(shop: Shop, line: Timeline) -> IntArray:
    """The operations by start, as far as jobs, parts and machines allow: by job in a permutation shop."""
    job = shop.tables.operation_job
    after = np.flatnonzero(line.machine_previous >= 0)
    before = line.machine_previous[after]
    if shop.permutation:
        first_start = line.start[shop.tables.first_operation[:-1]]
        arcs, node_start = [(job[before], job[after])], first_start
    else:
        chained = np.flatnonzero(job[1:] == job[:-1])
        # In a blocking shop, a machine is only free once its last job has moved on.
        moves_on = np.isin(before, chained) & shop.blocking
        arcs, node_start = [(before + moves_on, after), (chained, chained + 1)], line.start
        first = shop.tables.first_operation
        arcs.append((first[shop.tables.parts + 1] - 1, first[shop.tables.part_assembly]))
    if all((node_start[sources] < node_start[targets]).all() for sources, targets in arcs):
        order = np.argsort(node_start, kind="stable")
    else:
        rank = np.argsort(shop.tables.assembly_order)
        order = _along_arcs(arcs, node_start, rank if shop.permutation else rank[job])
    return np.argsort(np.argsort(order)[job], kind="stable") if shop.permutation else order


def _along_arcs(arcs: list[tuple[IntArray, IntArray]], start: FloatArray, rank: IntArray) -> IntArray:
    """Nodes by start, as far as the arcs allow. A cycle, of operations of no length, goes by rank."""
    import networkx as nx

    graph = nx.empty_graph(len(start), nx.DiGraph)
    for sources, targets in arcs:
        graph.add_edges_from(zip(sources.tolist(), targets.tolist(), strict=True))
    groups = nx.condensation(graph)
    members = {
        group: sorted(nodes, key=lambda node: (rank[node], node))
        for group, nodes in groups.nodes(data="members")
    }
    by_start = nx.lexicographical_topological_sort(groups, key=lambda group: start[members[group][0]])
    return np.array([node for group in by_start for node in members[group]])
