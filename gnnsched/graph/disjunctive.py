"""The disjunctive graph in networkx, for export, analysis and drawing."""

from collections.abc import Hashable
from itertools import pairwise, permutations

import networkx as nx
import numpy as np

from gnnsched.errors import UsageError, shown
from gnnsched.shop.checker import verified
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import tidy
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.tables import FloatArray
from gnnsched.shop.timeline import Timeline, timeline

SOURCE, SINK = "source", "sink"
Operation = tuple[str, int]  # the job's name, and the number from 1 within the job

_MOST_DISJUNCTIONS = 2_000_000
_NOISE = 1e-9


def disjunctive_graph(shop: Shop, plan: Schedule | None = None) -> nx.DiGraph:
    """The graph of a shop, or of a feasible plan for it.

    Nodes are "source", "sink" and `(job name, operation number)`. An arc's `weight` is the least time from
    the start of its tail to the start of its head, and its `kind` is the reason:

    - "release": from the source to a job's first operation.
    - "job": the duration with its pauses, the wait and the transport, on to the job's next operation or
      the sink.
    - "part": the same from a part's last operation to the first of its assembly.
    - "resource": from an operation to one that had to wait for an operator or a tool that it held.
    - "machine": the duration and the setup, on to the machine's next operation.
    - "blocking": a blocked machine is freed when its job moves on, so this arc leaves that job's next
      operation. It is negative where the job's trip is longer than the newcomer's setup and trip.
    - "downtime", "wait": from the source to an operation that starts later than its other arcs demand,
      because its machine was down or by the plan's own choice.

    With a plan, the longest path to each operation is its start, and to the sink the makespan. With none,
    jobs take their shortest times, and two operations that can share a machine have a "disjunctive" arc
    each way. Nodes and arcs on the `critical_path` have `critical=True`.
    """
    if not isinstance(shop, Shop):
        raise UsageError(f"disjunctive_graph needs a Shop first, then its plan, not {shown(shop)}.")
    nodes = [(job.name, number) for job in shop.jobs for number in range(1, len(job.operations) + 1)]
    graph = nx.DiGraph(name=shop.name)
    graph.add_node(SOURCE)
    graph.add_nodes_from((node, {"job": node[0], "operation": node[1]}) for node in nodes)
    graph.add_node(SINK)
    if plan is None:
        _add_choices(graph, shop, nodes)
    else:
        _add_decisions(graph, shop, nodes, timeline(shop, verified(shop, plan)))
    path = [SOURCE, *critical_path(graph), SINK]
    nx.set_node_attributes(graph, False, "critical")
    nx.set_edge_attributes(graph, False, "critical")
    nx.set_node_attributes(graph, dict.fromkeys(path, True), "critical")
    nx.set_edge_attributes(graph, dict.fromkeys(pairwise(path), True), "critical")
    return graph


def fixed_arcs(graph: nx.DiGraph) -> nx.DiGraph:
    """A view of the graph without the disjunctive arcs, whose direction is still open."""
    return nx.subgraph_view(graph, filter_edge=lambda tail, head: graph[tail][head]["kind"] != "disjunctive")


def critical_path(graph: nx.DiGraph) -> list[Operation]:
    """The operations on a longest path from the source to the sink. Disjunctive arcs do not count."""
    fixed = fixed_arcs(graph)
    # networkx's own longest path may stop short of either end where arcs have no length.
    length, before = {SOURCE: 0.0}, {}
    for node in nx.topological_sort(fixed):
        for head, arc in fixed[node].items():
            if length[node] + arc["weight"] > length.get(head, -np.inf):
                length[head], before[head] = length[node] + arc["weight"], node
    path = [before[SINK]]
    while path[-1] != SOURCE:
        path.append(before[path[-1]])
    return path[-2::-1]


def _require(graph: nx.DiGraph, tail: Hashable, head: Hashable, kind: str, weight: float) -> None:
    """Of two reasons to order the same operations, the stronger counts."""
    if not graph.has_edge(tail, head) or weight > graph[tail][head]["weight"]:
        graph.add_edge(tail, head, kind=kind, weight=tidy(weight))


def _add_jobs(
    graph: nx.DiGraph, shop: Shop, nodes: list[Operation], duration: FloatArray, transport: FloatArray
) -> None:
    nx.set_node_attributes(graph, dict(zip(nodes, map(tidy, duration), strict=True)), "duration")
    tables, lasting = shop.tables, duration + shop.tables.wait
    for job, (first, stop) in zip(shop.jobs, pairwise(tables.first_operation), strict=True):
        _require(graph, SOURCE, nodes[first], "release", job.release)
        for index in range(first + 1, stop):
            _require(graph, nodes[index - 1], nodes[index], "job", lasting[index - 1] + transport[index])
        _require(graph, nodes[stop - 1], SINK, "job", lasting[stop - 1])
    for part, assembly in zip(tables.parts, tables.part_assembly, strict=True):
        last = tables.first_operation[part + 1] - 1
        _require(graph, nodes[last], nodes[tables.first_operation[assembly]], "part", lasting[last])


def _add_choices(graph: nx.DiGraph, shop: Shop, nodes: list[Operation]) -> None:
    tables = shop.tables
    if (arcs := (np.bincount(tables.option_machine) ** 2).sum()) > _MOST_DISJUNCTIONS:
        raise UsageError(
            f"the shop's graph would have about {arcs:,} disjunctive arcs; the limit is "
            f"{_MOST_DISJUNCTIONS:,}. Pass a plan too: its graph has two arcs per operation."
        )
    machines = np.split(tables.option_machine, tables.first_option[1:-1])
    trips = [0.0, *(tables.transport(*np.meshgrid(a, b))[0].min() for a, b in pairwise(machines))]
    fastest = tables.option_duration[tables.first_option[:-1]]
    _add_jobs(graph, shop, nodes, fastest, np.array(trips))
    for node, options in zip(nodes, (step for job in shop.jobs for step in job.operations), strict=True):
        graph.nodes[node]["machines"] = dict(options)
    for machine in range(len(shop.machines)):
        for tail, head in permutations(tables.option_operation[tables.option_machine == machine].tolist(), 2):
            if nodes[tail][0] != nodes[head][0]:
                _require(graph, nodes[tail], nodes[head], "disjunctive", fastest[tail])


def _add_decisions(graph: nx.DiGraph, shop: Shop, nodes: list[Operation], line: Timeline) -> None:
    for node, machine, start, end in zip(nodes, line.machine, line.start, line.end, strict=True):
        graph.add_node(node, machine=shop.tables.machine_names[machine], start=tidy(start), end=tidy(end))
    _add_jobs(graph, shop, nodes, line.end - line.start, line.transport)
    lead = np.maximum(line.setup, line.transport) if shop.blocking else line.setup
    for index in np.flatnonzero(line.machine_previous >= 0):
        before = line.machine_previous[index]
        if shop.blocking and not graph.has_edge(nodes[before], SINK):
            lag = lead[index] - line.transport[before + 1]
            _require(graph, nodes[before + 1], nodes[index], "blocking", lag)
        else:
            lag = line.end[before] - line.start[before] + lead[index]
            _require(graph, nodes[before], nodes[index], "machine", lag)
    # Operations of no length at one instant can be listed in orders that contradict each other.
    while not nx.is_directed_acyclic_graph(graph):
        cycle = nx.find_cycle(graph)
        loose = ((tail, head) for tail, head in cycle if head != (tail[0], tail[1] + 1))
        graph.remove_edge(*min(loose, key=lambda arc: graph.edges[arc]["kind"] == "part"))
    _add_waits(graph, shop, nodes, line)


def _add_waits(graph: nx.DiGraph, shop: Shop, nodes: list[Operation], line: Timeline) -> None:
    tables, gave_back = shop.tables, {}
    for holder, resource in zip(tables.need_operation, tables.need_resource, strict=True):
        if line.end[holder] > line.start[holder]:
            gave_back[resource, tidy(line.end[holder])] = holder
    for index, node in enumerate(nodes):
        start, noise = line.start[index], _NOISE + 1e-12 * line.start[index]
        arcs = graph.pred[node].items()
        if start > max(graph.nodes[tail].get("start", 0) + arc["weight"] for tail, arc in arcs) + noise:
            needed = tables.need_resource[tables.first_need[index] : tables.first_need[index + 1]]
            holder = max((gave_back.get((resource, tidy(start)), -1) for resource in needed), default=-1)
            # A blocking arc can run back in time, so that this one would close a cycle.
            if holder >= 0 and not (shop.blocking and nx.has_path(graph, node, nodes[holder])):
                _require(graph, nodes[holder], node, "resource", start - line.start[holder])
                continue
            since_up = start - tables.windows_of(line.machine[index])[:, 1]
            least = 0 if tables.pausing[index] else line.setup[index]
            was_down = ((least - noise <= since_up) & (since_up <= line.setup[index] + noise)).any()
            _require(graph, SOURCE, node, "downtime" if was_down else "wait", start)
