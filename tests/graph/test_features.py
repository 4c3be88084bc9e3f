"""The named features, as the kernels fill them and as the PyG data and the docs show them."""

from pathlib import Path

import pytest
import torch

from gnnsched import Job, Machine, Shop, generate
from gnnsched.env.packing import pack
from gnnsched.graph.batch_simulator import Simulator
from gnnsched.graph.feature_lists import FEATURE_SETS
from gnnsched.graph.pyg_data import to_data


def column(nodes, name):
    return nodes.x[:, nodes.feature_names.index(name)].tolist()


def test_columns_hold_what_their_names_say():
    """The mean duration is 4, so a duration d shows as 2d / (8 + d)."""
    jobs = [Job("A", [{"Saw": 2}, {"Press": 8}]), Job("B", [{"Saw": 2}])]
    shop = Shop([Machine("Saw"), Machine("Press")], jobs)
    data = to_data(Simulator([pack(shop)]).observe(), "operations-1")
    assert column(data["operation"], "is_next") == [1, 0, 1]
    assert column(data["operation"], "duration") == pytest.approx([0.4, 1, 0.4])
    assert column(data["machine"], "load") == [1, 2]
    assert column(data["machine"], "makespan_share") == [1, 1]
    assert column(data["move"], "work_left") == pytest.approx([2, 0.4])


def test_the_docs_list_every_feature_at_its_column():
    page = (Path(__file__).parents[2] / "docs/features.md").read_text()
    for features in (features for kinds in FEATURE_SETS.values() for features in kinds.values()):
        for index, (name, meaning) in enumerate(features.items()):
            assert f"| {index} | `{name}` | {meaning} |" in page


def test_every_adjacency_is_a_valid_csr_matrix():
    """An operation lists its machines fastest first, but torch needs each row's columns sorted."""
    data = to_data(Simulator([pack(generate("flexible", 8, seed)) for seed in range(3)]).observe())
    for matrix in (matrix for arcs in data.edge_stores for matrix in (arcs.adj, arcs.adj_t)):
        parts = matrix.crow_indices(), matrix.col_indices(), matrix.values()
        torch.sparse_csr_tensor(*parts, matrix.shape, check_invariants=True)
