"""The named features, as the kernels fill them and as the PyG data and the docs show them."""

from dataclasses import replace
from pathlib import Path

import pytest
import torch

from gnnsched import Job, Machine, Shop, generate
from gnnsched.env.packing import pack
from gnnsched.graph.batch_simulator import Simulator
from gnnsched.graph.feature_lists import FEATURE_SETS
from gnnsched.graph.pyg_data import PRECEDES, to_data
from gnnsched.shop.objectives import parse_objective
from gnnsched.shop.parts import Operation, Resource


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


FRAME = Shop(
    [Machine("Saw"), Machine("Bench")],
    [
        Job("leg", [Operation({"Saw": 2}, wait=4, needs={"Fitter": 1})]),
        Job("top", [{"Saw": 2}]),
        Job("table", [{"Bench": 8}], due=12, after=["leg", "top"]),
    ],
    resources=[Resource("Fitter")],
)


def test_the_second_set_links_parts_to_their_assembly():
    """The table takes 8, so its parts are needed by 4. The leg ends at 6, which is 4 after the top."""
    shop = pack(FRAME, parse_objective("late_jobs"))
    data = to_data(Simulator([shop], features="operations-2").observe(), "operations-2")
    order = torch.tensor(column(data["operation"], "curing")).argsort(descending=True, stable=True)
    expected = {
        "inherits": [1, 1, 0],
        "curing": [2 * 4 / 12, 0, 0],
        "work_after": [2 * 8 / 28, 2 * 8 / 28, 0],
        "lead_on_other_parts": [0, 2 * 4 / 16, 0],
        "parts_left": [0, 0, 1],
        "resource_load": [2 * 0.25 / 1.25, 0, 0],
        "can_be_on_time": [-1, 1, -1],
        "slack": [2 * -2 / 10, 2 * 2 / 10, 2 * -2 / 10],
    }
    for name, values in expected.items():
        assert [column(data["operation"], name)[node] for node in order] == pytest.approx(values), name
    assert data[PRECEDES].adj_t.to_dense().tolist() == [[0, 0, 0], [0, 0, 0], [0.5, 0.5, 0]]


def test_online_a_part_tells_nothing_of_an_assembly_that_is_still_unknown():
    def seen(due):
        jobs = [*FRAME.jobs[:2], replace(FRAME.jobs[2], release=50, due=due)]
        shop = pack(replace(FRAME, jobs=jobs), parse_objective("tardiness"), online=True)
        return Simulator([shop], features="operations-2").observe().operations.tolist()

    assert seen(55) == seen(500)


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
