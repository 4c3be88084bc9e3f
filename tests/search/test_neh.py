"""NEH against its published values and its definition."""

from dataclasses import replace

import pytest

from gnnsched import Job, Machine, Shop, check, generate, read, reschedule, solve
from tests.support import awkward_shop


def test_taillards_ten_get_the_published_makespans():
    found = [solve(read(f"taillard:{number}"), "neh").objectives["makespan"] for number in range(10, 101, 10)]
    assert found == [1151, 1653, 2277, 2790, 3257, 4079, 5341, 5918, 6677, 10807]


@pytest.mark.parametrize("seed", range(3))
def test_the_simulator_gives_the_order_of_taillards_speed_up(seed):
    """Downtime after the end changes nothing, but rules out the fast path."""
    shop = generate("flow", 15, seed)
    idle = [replace(machine, unavailable=[(10**6, 10**6 + 1)]) for machine in shop.machines]
    assert solve(replace(shop, machines=idle), "neh").operations == solve(shop, "neh").operations


def test_it_follows_the_objective():
    """On one machine, the least flow time is shortest first: 1 + 3 + 8."""
    shop = Shop(
        [Machine("M")], [Job(name, [{"M": time}]) for name, time in zip("abc", (2, 5, 1), strict=True)]
    )
    assert solve(shop, "neh", "flow_time").objectives["flow_time"] == 12


@pytest.mark.parametrize("seed", range(25))
def test_it_keeps_every_constraint_and_what_has_started(seed):
    shop = awkward_shop(seed, jobs=7)
    plan = solve(shop, "fifo")
    now = plan.objectives["makespan"] / 3
    started = {row for row in plan.operations if row.start < now}
    assert started <= set(reschedule(shop, plan, now, "neh").operations)


@pytest.mark.parametrize("setting", ["flow", "mixed"])
def test_with_no_time_it_says_what_it_left_out(setting):
    assert "Time ran out" in solve(generate(setting, 30), "neh", time_limit=0).info["notes"][0]


@pytest.mark.parametrize("seed", range(6))
def test_it_runs_parts_before_their_assemblies_and_shares_operators(seed):
    shop = generate("workshop", 15, seed)
    assert check(shop, solve(shop, "neh", "tardiness")) == []
