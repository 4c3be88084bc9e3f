"""Disjunctive graphs of states, one or many, as flat arrays.

Nodes are unscheduled operations and machines: a machine stands for its clique of disjunctive arcs, so
arcs grow linearly. A move is a legal action, tied to the nodes that it concerns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, record_type
from gnnsched.graph.feature_lists import column_counts
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.layer_products import ROW_PADDING, Matrix

# Of an operation, a machine and a move, in the feature sets that are the default.
COLUMNS = column_counts("operations-1")

EXTENT = record_type(indices="operations machines arcs moves")
# follows: the node before is its job predecessor; feeds: how many nodes on its job's assembly begins, or 0;
# parts: how many nodes feed it. Stored replays hold these 8 bytes as they are.
NODE = np.dtype([("stop_arc", np.int32), ("follows", np.bool_), ("parts", np.uint8), ("feeds", np.int16)])
ARC = np.dtype([("operation", np.int32), ("machine", np.int32), ("weight", np.float32)])
MOVE = record_type(indices="action first stop machine")  # [first, stop) are its operation nodes


class Graphs(NamedTuple):
    count: Indices  # [1]
    extents: Records  # [graphs + 1]: where each graph's rows begin
    operations: Matrix  # [operation nodes, features]
    machines: Matrix  # [machine nodes, features]
    move_features: Matrix  # [moves, features]
    nodes: Records  # [operation nodes]
    arcs: Records  # [arcs], sorted by operation node
    moves: Records  # [moves]

    def columns(self) -> tuple[int, ...]:
        return self.operations.shape[1], self.machines.shape[1], self.move_features.shape[1]


def empty_graphs(
    graphs: int, operations: int, machines: int, arcs: int, moves: int, *, columns: Sequence[int] = COLUMNS
) -> Graphs:
    """Room for at most this many of each."""
    operation_rows, machine_rows, move_rows = (
        np.zeros((rows + ROW_PADDING, width), np.float32)
        for rows, width in zip((operations, machines, moves), columns, strict=True)
    )
    return Graphs(
        np.zeros(1, np.int32),
        np.zeros(graphs + 1, EXTENT),
        operation_rows,
        machine_rows,
        move_rows,
        np.zeros(operations, NODE),
        np.zeros(arcs, ARC),
        np.zeros(moves, MOVE),
    )


def select(graphs: Graphs, indices: Indices) -> Graphs:
    """A copy of some of the graphs, with no room to spare."""
    indices, extents = (
        np.asarray(indices, np.int64),
        graphs.extents.view(np.int32).reshape(len(graphs.extents), -1),
    )
    sizes = extents[indices + 1] - extents[indices]
    chosen = empty_graphs(len(indices), *sizes.sum(0), columns=graphs.columns())
    _append_all(chosen, graphs, indices)
    return chosen


def join(batches: list[Graphs]) -> Graphs:
    """A copy of all the graphs of several batches, in order."""
    totals = np.sum([batch.extents[batch.count[0]].tolist() for batch in batches], axis=0)
    count = sum(int(batch.count[0]) for batch in batches)
    joined = empty_graphs(count, *totals, columns=batches[0].columns())
    for batch in batches:
        _append_all(joined, batch, np.arange(batch.count[0], dtype=np.int64))
    return joined


@kernel
def _append_all(target: Graphs, source: Graphs, indices: Indices) -> None:
    for index in indices:
        append(target, source, index)


@inlined
def has_room(target: Graphs, source: Graphs) -> bool:
    """Whether the source's first graph fits."""
    used, size = target.extents[target.count[0]], source.extents[1]
    return (
        target.count[0] + 1 < len(target.extents)
        and used.operations + size.operations <= len(target.nodes)
        and used.machines + size.machines + ROW_PADDING <= len(target.machines)
        and used.arcs + size.arcs <= len(target.arcs)
        and used.moves + size.moves <= len(target.moves)
    )


@inner
def _copy_rows(target: Matrix, at: int, source: Matrix, first: int, stop: int) -> None:
    for row in range(stop - first):
        for column in range(source.shape[1]):
            target[at + row, column] = source[first + row, column]


@inner
def append(target: Graphs, source: Graphs, index: int) -> None:
    at, first, stop = target.extents[target.count[0]], source.extents[index], source.extents[index + 1]
    _copy_rows(target.operations, at.operations, source.operations, first.operations, stop.operations)
    _copy_rows(target.machines, at.machines, source.machines, first.machines, stop.machines)
    _copy_rows(target.move_features, at.moves, source.move_features, first.moves, stop.moves)
    operations, machines = at.operations - first.operations, at.machines - first.machines
    arcs, moves = at.arcs - first.arcs, at.moves - first.moves
    for row in range(first.operations, stop.operations):
        target.nodes[row + operations] = source.nodes[row]
        target.nodes[row + operations].stop_arc += arcs
    for row in range(first.arcs, stop.arcs):
        target.arcs[row + arcs] = source.arcs[row]
        target.arcs[row + arcs].operation += operations
        target.arcs[row + arcs].machine += machines
    for row in range(first.moves, stop.moves):
        target.moves[row + moves] = source.moves[row]
        move = target.moves[row + moves]
        move.first, move.stop = move.first + operations, move.stop + operations
        move.machine += machines
    target.count[0] += 1
    end = target.extents[target.count[0]]
    end.operations, end.machines = stop.operations + operations, stop.machines + machines
    end.arcs, end.moves = stop.arcs + arcs, stop.moves + moves
