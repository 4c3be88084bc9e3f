"""The simulator's graphs as PyTorch Geometric data."""

import warnings

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import Tensor
from torch_geometric.data import HeteroData

from gnnsched.env.arrays import Indices, Records
from gnnsched.graph.feature_lists import FEATURE_SETS
from gnnsched.graph.flat_graphs import Graphs

PRECEDES = ("operation", "precedes", "operation")
FOLLOWS = ("operation", "follows", "operation")
NEEDS = ("operation", "needs", "machine")
SERVES = ("machine", "serves", "operation")
PART_OF = ("operation", "part_of", "move")


def to_data(graphs: Graphs, features: str | None = None) -> HeteroData:
    """A batch of disjunctive graphs.

    The node types `operation`, `machine` and `move` each have `x`, `batch` and `ptr`; a move also has its
    `action` and its `machine` node. Each arc type has `adj_t`, a transposed CSR adjacency whose values
    turn sums into means, and `adj`, its transpose. Given the name of the graphs' feature set, each node type
    also has the `feature_names` of its columns.
    """
    extents = graphs.extents[: graphs.count[0] + 1]
    size = extents[-1]
    nodes, arcs = graphs.nodes[: size["operations"]], graphs.arcs[: size["arcs"]]
    moves, data = graphs.moves[: size["moves"]], HeteroData()
    matrices = {"operation": graphs.operations, "machine": graphs.machines, "move": graphs.move_features}
    for kind, matrix in matrices.items():
        if features is not None:
            data[kind].feature_names = list(FEATURE_SETS[features][kind])
        edges = extents[f"{kind}s"].astype(np.int64)
        data[kind].x = torch.from_numpy(matrix[: edges[-1]])
        data[kind].ptr = torch.from_numpy(edges)
        data[kind].batch = torch.from_numpy(np.repeat(np.arange(len(edges) - 1), np.diff(edges)))
    data["move"].action = torch.from_numpy(moves["action"].astype(np.int64))
    data["move"].machine = torch.from_numpy(moves["machine"].astype(np.int64))

    chain, lengths = _precedence(nodes), moves["stop"] - moves["first"]
    served = _rows(arcs["weight"], arcs["machine"], nodes["stop_arc"], size["machines"])
    demand = np.bincount(arcs["machine"], arcs["weight"], size["machines"])[arcs["machine"]]
    shares = arcs["weight"] / np.maximum(demand, 1e-6)
    needed = _rows(shares, arcs["machine"], nodes["stop_arc"], size["machines"])
    members = np.arange(lengths.sum()) + np.repeat(moves["stop"] - np.cumsum(lengths), lengths)
    parts = _rows(np.repeat(1 / lengths, lengths), members, np.cumsum(lengths), len(nodes))
    data[PRECEDES].adj_t, data[PRECEDES].adj = data[FOLLOWS].adj, data[FOLLOWS].adj_t = _both_ways(chain)
    data[SERVES].adj_t, data[SERVES].adj = _both_ways(served)
    data[NEEDS].adj, data[NEEDS].adj_t = _both_ways(needed)
    data[PART_OF].adj_t, data[PART_OF].adj = _both_ways(parts)
    return data


def _precedence(nodes: Records) -> csr_array:
    """Each operation's predecessor in its job, or the mean of its parts."""
    follows, parts = np.flatnonzero(nodes["follows"]), np.flatnonzero(nodes["feeds"])
    assemblies = parts + nodes["feeds"][parts]
    values = np.concatenate([np.ones(len(follows)), 1 / nodes["parts"][assemblies]], dtype=np.float32)
    cells = np.concatenate([[follows, follows - 1], [assemblies, parts]], 1, dtype=np.int32)
    return csr_array((values, tuple(cells)), (len(nodes), len(nodes)))


def _rows(values: Indices, columns: Indices, row_stops: Indices, width: int) -> csr_array:
    edges, shape = np.concatenate([[0], row_stops]).astype(np.int32), (len(row_stops), int(width))
    matrix = csr_array((values.astype(np.float32), columns.astype(np.int32), edges), shape)
    matrix.sort_indices()  # torch's CSR demands it, and an operation's machines come fastest first.
    return matrix


def _both_ways(matrix: csr_array) -> tuple[Tensor, Tensor]:
    return _tensor(matrix), _tensor(matrix.T.tocsr())


def _tensor(matrix: csr_array) -> Tensor:
    parts = (torch.from_numpy(part) for part in (matrix.indptr, matrix.indices, matrix.data))
    return torch.sparse_csr_tensor(*parts, size=matrix.shape, check_invariants=False)  # type: ignore[misc, arg-type]


warnings.filterwarnings("ignore", "Sparse CSR tensor support is in beta", UserWarning, __name__)
