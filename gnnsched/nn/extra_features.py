"""Node features written in Python: a function from the graphs' data to more columns."""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch_geometric.data import HeteroData

from gnnsched.env.packing import pack
from gnnsched.errors import UsageError, shown
from gnnsched.graph.batch_simulator import Simulator
from gnnsched.graph.pyg_data import to_data
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine

# Returns, per node type, [nodes] or [nodes, columns]. A bare tensor is for the operations.
ExtraFeatures = Callable[[HeteroData], Any]


def add_columns(data: HeteroData, function: ExtraFeatures) -> None:
    with torch.no_grad():
        result = function(data)
    for kind, values in (result if isinstance(result, Mapping) else {"operation": result}).items():
        if kind not in data.node_types:
            raise UsageError(f"extra_features: {shown(kind)} is not one of {', '.join(data.node_types)}.")
        nodes = data[kind]
        try:
            columns = torch.as_tensor(values).to(nodes.x)
        except (TypeError, ValueError, RuntimeError):
            raise UsageError(f"extra_features: must return tensors, not {shown(values)}.") from None
        if columns.ndim not in (1, 2) or len(columns) != len(nodes.x):
            raise UsageError(
                f"extra_features: needs a row for each of the {len(nodes.x)} {kind} nodes, "
                f"but returned the shape {list(columns.shape)}."
            )
        if not columns.isfinite().all():
            raise UsageError(f"extra_features: returned values for {kind} nodes that are not finite.")
        added = torch.column_stack([columns])
        nodes.x = torch.cat([nodes.x, added], 1)
        nodes.feature_names = [*nodes.feature_names, *(f"extra_{n}" for n in range(added.shape[1]))]


def count_columns(function: ExtraFeatures, features: str, permutation: bool) -> tuple[int, ...]:
    """The columns of an operation, a machine and a move, found by a trial on a small shop."""
    jobs = [Job(f"J{n}", [{"A": n}, {"B": 4 - n}], due=2 * n) for n in (1, 2, 3)]
    shop = Shop([Machine("A"), Machine("B")], jobs, permutation=permutation)
    data = to_data(Simulator([pack(shop)], features=features).observe(), features)
    add_columns(data, function)
    return tuple(data[kind].x.shape[1] for kind in data.node_types)
