"""Encoders: from a batch of disjunctive graphs to one vector per node."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData
from torch_geometric.nn import GINConv, global_mean_pool

from gnnsched.graph.flat_graphs import COLUMNS
from gnnsched.graph.pyg_data import FOLLOWS, NEEDS, PRECEDES, SERVES


class Embeddings(NamedTuple):
    operations: Tensor  # [operation nodes, width]
    machines: Tensor  # [machine nodes, width]


def pooled(embeddings: Embeddings, data: HeteroData) -> Tensor:
    """[graphs, 2 * width]: the mean operation beside the mean machine."""
    graphs = len(data["move"].ptr) - 1
    kinds = zip(embeddings, ("operation", "machine"), strict=True)
    return torch.cat([global_mean_pool(nodes, data[kind].batch, graphs) for nodes, kind in kinds], 1)


class _Aggregate(torch.autograd.Function):
    """A sparse product whose backward pass is given the transpose: torch would sort one each time."""

    @staticmethod
    def forward(context: Any, adj_t: Tensor, adj: Tensor, sources: Tensor) -> Tensor:
        context.adj = adj
        return adj_t @ sources

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[None, None, Tensor]:
        return None, None, context.adj @ gradients[0]


def aggregate(arcs: Any, sources: Tensor) -> Tensor:
    """The weighted sum of the sources along one arc type of `to_data`."""
    return _Aggregate.apply(arcs.adj_t, arcs.adj, sources)


class ArcConv(GINConv):
    """GINConv over one arc type of `to_data`. It holds the first layer of the GIN's MLP."""

    def __init__(self, width: int, bias: bool, learn_epsilon: bool) -> None:
        super().__init__(nn.Linear(width, width, bias=bias), train_eps=learn_epsilon)

    def propagate(self, edge_index: Any, size: Any = None, **kwargs: Any) -> Tensor:
        return aggregate(edge_index, kwargs["x"][0])


class GINLayer(nn.Module):
    """Updates machines from their operations, then operations from their neighbours and their machines."""

    def __init__(self, width: int, learn_epsilon: bool) -> None:
        super().__init__()
        self.needs, self.serves = (ArcConv(width, True, learn_epsilon) for _ in range(2))
        self.precedes, self.follows = (ArcConv(width, False, learn_epsilon) for _ in range(2))
        self.machine_out, self.operation_out = nn.Linear(width, width), nn.Linear(width, width)
        self.relu = nn.ReLU(inplace=True)

    def forward(self, embeddings: Embeddings, data: HeteroData) -> Embeddings:
        operations, machines = embeddings
        machines = machines + self.machine_out(self.relu(self.needs((operations, machines), data[NEEDS])))
        messages = self.precedes(operations, data[PRECEDES])
        messages += self.follows(operations, data[FOLLOWS])
        messages += self.serves((machines, operations), data[SERVES])
        return Embeddings(operations + self.operation_out(self.relu(messages)), machines)


class GINEncoder(nn.Module):
    """Any module with a `width` and this `forward` can stand in. With no layers, arcs play no part.

    In the data, the node types `operation` and `machine` have `x`, its `feature_names`, and `batch`.
    The arc types are operation `precedes` and `follows` operation, operation `needs` machine, and machine
    `serves` operation. Each has a weighted sparse `adj_t`, which PyG's layers take in place of `edge_index`.
    """

    def __init__(
        self, width: int = 32, layers: int = 2, columns: Sequence[int] = COLUMNS, learn_epsilon: bool = False
    ) -> None:
        super().__init__()
        self.width = width
        self.operation_in = nn.Linear(columns[0], width)
        self.machine_in = nn.Linear(columns[1], width)
        self.layers = nn.ModuleList(GINLayer(width, learn_epsilon) for _ in range(layers))
        self.relu = nn.ReLU(inplace=True)

    def forward(self, data: HeteroData) -> Embeddings:
        embeddings = Embeddings(
            self.relu(self.operation_in(data["operation"].x)), self.relu(self.machine_in(data["machine"].x))
        )
        for layer in self.layers:
            embeddings = layer(embeddings, data)
        return embeddings
