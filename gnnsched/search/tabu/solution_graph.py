"""A schedule as its disjunctive graph with every machine's order fixed, and its longest paths."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records
from gnnsched.kernels.compiling import inlined, inner, kernel

# end: the longest path up to its end; rest: from its start on; rank: its place in `order`
# Links are unsigned, which spares the test for a negative index.
NODE = np.dtype(
    [(name, np.int32) for name in ("end", "rest", "duration", "rank")]
    + [(name, np.uint32) for name in ("job_previous", "job_next", "previous", "next")]
    + [(name, np.uint32) for name in ("machine", "option", "first", "stop")]
)
CHOICE = np.dtype([("operation", np.uint32), ("machine", np.uint32), ("duration", np.int32)])


class Graph(NamedTuple):
    """Each machine's and each job's operations form a ring with an anchor.

    An anchor ends when they may begin, and its rest is the time that must follow them.
    """

    nodes: Records  # the operations, then the machines' anchors, then the jobs'
    choices: Records  # a node on a machine each; `machine` is its anchor
    order: Indices  # the operations, in a topological order
    carried: Indices  # like `order`: scratch
    anchors: tuple[int, int]  # the machines' are [first, stop)
    first_fixed: int  # the machines from this anchor on keep their order
    stop_exit: int  # a longest path ends at an anchor before this one


@inlined
def is_operation(graph: Graph, node: int) -> bool:
    return node < graph.anchors[0]


@inlined
def may_reach(graph: Graph, source: int, target: int) -> bool:
    """False only if no path leads from one node to the other."""
    one, other = graph.nodes[source], graph.nodes[target]
    if not (is_operation(graph, source) and is_operation(graph, target)):
        return False
    in_time = one.end <= other.end - other.duration and one.rest - one.duration >= other.rest
    return source == target or (in_time and one.rank < other.rank)


@inlined
def _link(graph: Graph, option: int, after: int) -> None:
    choice = graph.choices[option]
    node = graph.nodes[choice.operation]
    node.option, node.machine, node.duration = option, choice.machine, choice.duration
    node.previous, node.next = after, graph.nodes[after].next
    graph.nodes[node.next].previous = graph.nodes[after].next = choice.operation


@inner
def _retime(graph: Graph, first: int, last: int) -> int:
    """Work out the ends from one rank on and the rests up to another. Return the makespan."""
    nodes, makespan = graph.nodes, 0
    for rank in range(first, len(graph.order)):
        node = nodes[graph.order[np.uint64(rank)]]
        node.end = max(nodes[node.job_previous].end, nodes[node.previous].end) + node.duration
    for rank in range(last, -1, -1):
        node = nodes[graph.order[np.uint64(rank)]]
        node.rest = max(nodes[node.job_next].rest, nodes[node.next].rest) + node.duration
    for anchor in range(graph.anchors[0], graph.stop_exit):
        if nodes[anchor].previous != anchor:
            makespan = max(makespan, nodes[nodes[anchor].previous].end + nodes[anchor].rest)
    return makespan


@inner
def _carry(graph: Graph, source: int, target: int) -> None:
    """Move an operation just past another rank, along with all on the way that must stay on its far side."""
    nodes, step, count = graph.nodes, 1 if target > source else -1, 0
    free = source
    for rank in range(source, target + step, step):
        operation = graph.order[rank]
        node = nodes[operation]
        one, other = (node.job_previous, node.previous) if step > 0 else (node.job_next, node.next)
        if rank == source or nodes[one].rank < 0 or nodes[other].rank < 0:
            graph.carried[count], node.rank = operation, -1
            count += 1
        else:
            graph.order[free], node.rank = operation, free
            free += step
    for operation in graph.carried[:count]:
        graph.order[free], nodes[operation].rank = operation, free
        free += step


@inlined
def move(graph: Graph, option: int, after: int) -> int:
    """Run an option's operation right after a node of its machine. Return the makespan."""
    nodes = graph.nodes
    node = nodes[graph.choices[option].operation]
    before, behind = node.previous, node.next
    nodes[before].next, nodes[behind].previous = behind, before
    _link(graph, option, after)
    source = target = np.int64(node.rank)
    if is_operation(graph, after) and nodes[after].rank > source:
        target = np.int64(nodes[after].rank)
    elif is_operation(graph, node.next) and nodes[node.next].rank < source:
        target = np.int64(nodes[node.next].rank)
    _carry(graph, source, target)
    return _retime(graph, min(source, target), max(source, target))


@kernel
def load(graph: Graph, sequence: Indices) -> int:
    """Take a choice for each operation, in running order. Return the makespan."""
    for anchor in range(*graph.anchors):
        graph.nodes[anchor].previous = graph.nodes[anchor].next = graph.nodes[anchor].machine = anchor
    for rank in range(len(sequence)):
        choice = graph.choices[sequence[rank]]
        _link(graph, np.int64(sequence[rank]), np.int64(graph.nodes[choice.machine].previous))
        graph.order[rank], graph.nodes[choice.operation].rank = choice.operation, rank
    return _retime(graph, np.int64(0), len(sequence) - 1)
