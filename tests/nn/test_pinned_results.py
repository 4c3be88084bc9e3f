"""Stored checkpoints keep their results. If a frozen one moves, a released feature set has changed."""

from dataclasses import replace
from pathlib import Path

import pytest

from gnnsched import read, solve

ROOT = Path(__file__).parents[2]
ORDERS = read(ROOT / "examples/orders.json")
SHOPS = {
    "orders": ORDERS,
    "orders in one sequence": replace(ORDERS, permutation=True),
    "blocking": replace(read(ROOT / "tests/samples/shop-1.json"), permutation=False),
    "ta001": read("taillard:1"),
    "ta020": read("taillard:20"),
    "ta001 in any sequence": replace(read("taillard:1"), permutation=False),
}
ALL = "makespan=1,tardiness=1,flow_time=0.2,energy=0.02"


def result(shop, objective, checkpoint=None):
    objectives = solve(SHOPS[shop], "policy", objective, checkpoint=checkpoint).objectives
    return objectives["makespan"], objectives["flow_time"]


@pytest.mark.parametrize(
    ("file", "shop", "objective", "expected"),
    [
        ("shop-policy-1.safetensors", "orders", ALL, (955, 6445)),
        ("shop-policy-1.safetensors", "blocking", ALL, (18.5, 24.5)),
        ("shop-policy-1.ckpt", "ta001 in any sequence", "makespan", (1820, 20977)),
        ("flow-policy-1.safetensors", "orders in one sequence", ALL, (1155, 7105)),
        ("flow-policy-1.safetensors", "ta020", "makespan", (1826, 24701)),
    ],
)
def test_frozen_checkpoints_of_format_1(file, shop, objective, expected):
    assert result(shop, objective, ROOT / "tests/samples" / file) == expected


@pytest.mark.parametrize(
    ("shop", "objective", "expected"),
    [
        ("ta001", "makespan", (1284, 16031)),
        ("ta020", "makespan", (1635, 23761)),
        ("ta001 in any sequence", "makespan", (1316, 15416)),
        ("orders", "tardiness", (870, 5395)),
        ("orders", ALL, (805, 4665)),
        ("orders in one sequence", "flow_time", (900, 4545)),
    ],
)
def test_the_shipped_checkpoints(shop, objective, expected):
    assert result(shop, objective) == expected
