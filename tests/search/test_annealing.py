"""The general search on shops with pauses, waits, assemblies and resources."""

from types import SimpleNamespace

import pytest

from gnnsched import Job, Machine, Setup, Shop, check, generate, reschedule, solve
from gnnsched.env.rules import RULES, rule_state
from gnnsched.env.task import Budget
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.kernels.random_streams import new_stream
from gnnsched.search.annealing.annealer import improve
from gnnsched.search.annealing.restarts import general_search
from gnnsched.search.workers import WorkerPool
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.solving import prepare
from tests.workshops import awkward_workshop


def annealed(shop, objective, iterations, rule="fifo", workers=1):
    """The checked plan that annealing alone makes of a rule's."""
    task = prepare(shop, "search", objective, iterations=iterations, workers=workers)[1]
    task.offer(start := from_state(rule_state(task.arrays, rule)))
    general_search(WorkerPool(task), SimpleNamespace(draw=lambda *_: start))
    plan = to_schedule(shop, task.best)
    assert [plan.objectives[name] for name in OBJECTIVES] == pytest.approx(task.best.objectives)
    return plan


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_whatever_it_finds_is_feasible_and_has_the_objectives_that_it_claims(objective):
    for seed in range(40):
        shop = awkward_workshop(seed, jobs=8, machines=5, steps=4)
        arrays = prepare(shop, "search", {"energy": seed % 2} | {objective: 1})[1].arrays
        start = from_state(rule_state(arrays, "fifo"))
        for found in improve(arrays, start, Budget(iterations=2), new_stream(seed), watch=(3, 4, 5)):
            plan = to_schedule(shop, found)
            assert [plan.objectives[name] for name in OBJECTIVES] == pytest.approx(found.objectives), seed


@pytest.mark.parametrize("seed", range(30))
def test_tiny_workshops_reach_the_optimum(seed):
    pytest.importorskip("ortools")
    shop, objective = (
        awkward_workshop(seed, jobs=3),
        [name for name in OBJECTIVES if name != "energy"][seed % 5],
    )
    best = solve(shop, "cpsat", objective, time_limit=120, workers=1)
    assert best.info["optimal"]
    assert annealed(shop, objective, 15).objectives[objective] == pytest.approx(best.objectives[objective])


@pytest.mark.parametrize("seed", range(20))
def test_what_has_started_stays(seed):
    shop = awkward_workshop(seed, jobs=8)
    old = solve(shop, "fifo")
    now = old.objectives["makespan"] / 3
    plan = reschedule(shop, old, now, "search", "flow_time=1,energy=0.1", iterations=3, workers=1)
    assert check(shop, plan) == []
    assert {row for row in old.operations if row.start < now} <= set(plan.operations)


def test_one_long_job_is_given_up_to_save_the_others():
    """By due date, all 20 are late. With the long one last, only that is."""
    jobs = [Job("long", [{"M": 30}], due=29), *(Job(f"J{n}", [{"M": 2}], due=30 + n // 2) for n in range(19))]
    assert annealed(Shop([Machine("M")], jobs), "late_jobs", 10, "edd").objectives["late_jobs"] == 1


def test_families_get_a_machine_each_to_spare_all_setups():
    jobs = [Job(f"J{number}", [{"A": 1, "B": 9}], family="xy"[number % 2]) for number in range(20)]
    shop = Shop([Machine("A"), Machine("B")], jobs, [Setup("x", "y", 1), Setup("y", "x", 1)])
    assert annealed(shop, "setup_time", 10).objectives["setup_time"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_workshop_gets_far_less_tardiness_than_from_any_rule(seed):
    shop = generate("workshop", 30, seed)
    by_rules = min(solve(shop, rule, "tardiness").objectives["tardiness"] for rule in RULES)
    assert annealed(shop, "tardiness", 100).objectives["tardiness"] < 0.8 * by_rules
