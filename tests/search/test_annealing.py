"""The general search on shops with pauses, waits, assemblies and resources."""

from types import SimpleNamespace

import pytest

from gnnsched import Job, Machine, Setup, Shop, check, generate, reschedule, solve
from gnnsched.env.rules import RULES, rule_state
from gnnsched.env.task import Budget
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.kernels.random_streams import new_stream
from gnnsched.search.annealing import restarts, windowed
from gnnsched.search.annealing.annealer import Annealer, improve
from gnnsched.search.annealing.restarts import general_search
from gnnsched.search.annealing.window_shop import window_shop
from gnnsched.search.workers import Worker, WorkerPool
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
    plan = annealed(shop, objective, 150 if shop.permutation and shop.resources else 15)
    assert plan.objectives[objective] == pytest.approx(best.objectives[objective])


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
    by_rule, rule = min((solve(shop, rule, "tardiness").objectives["tardiness"], rule) for rule in RULES)
    assert annealed(shop, "tardiness", 100, rule).objectives["tardiness"] < 0.8 * by_rule


@pytest.mark.parametrize("seed", range(30))
def test_a_window_alone_runs_as_it_does_in_the_whole_shop(seed):
    shop = awkward_workshop(seed, jobs=20, machines=5, steps=4, details=("waits", "pausing", "parts"))
    task = prepare(shop, "search", iterations=1)[1]
    whole, first, stop = Annealer(task.arrays, Worker(task, 0)), 2 * (seed % 15), 2 * (seed % 15) + 25
    assert whole.load(from_state(rule_state(task.arrays, "fifo")), by_start=False)
    small, plan, _, options = window_shop(task.arrays, shop.tables, whole.walk, first, stop)
    part = Annealer(small, Worker(task, 0))
    assert part.load(plan, by_start=False)
    inside, own = whole.walk.steps[whole.walk.order[first:stop]], part.walk.steps[part.walk.order[-25:]]
    assert options[own["option"]].tolist() == inside["option"].tolist()
    assert own["start"] == pytest.approx(inside["start"])


def test_a_window_is_no_larger_in_a_larger_shop():
    sizes = []
    for jobs in (200, 2000):
        task = prepare(shop := generate("aql", jobs), "search", iterations=1)[1]
        whole = Annealer(task.arrays, Worker(task, 0))
        whole.load(from_state(rule_state(task.arrays, "fifo", view=10)), by_start=True)
        sizes.append(
            len(window_shop(task.arrays, shop.tables, whole.walk, 2 * jobs, 2 * jobs + 100).shop.operations)
        )
    assert max(sizes) < 100 + 3 * len(shop.machines)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_windows_alone_improve_on_a_rule_with_feasible_plans(objective, monkeypatch):
    monkeypatch.setattr(windowed, "_SIZE", 8)
    gains = 0
    for seed in range(6):
        shop = awkward_workshop(seed, jobs=20, machines=5, steps=4)
        task = prepare(shop, "search", objective, iterations=30, workers=1)[1]
        task.offer(from_state(rule_state(task.arrays, "fifo")))
        pool, before = WorkerPool(task), task.cost
        windowed.anneal_windows(
            pool, [Annealer(task.arrays, worker, worker.offer) for worker in pool.workers]
        )
        assert to_schedule(shop, task.best).objectives[objective] == pytest.approx(task.cost)
        gains += task.cost < before
    assert gains


def test_the_search_of_a_large_shop_repeats_exactly(monkeypatch):
    monkeypatch.setattr(restarts, "_MOST_WHOLE", 100)
    shop = generate("aql", 150)
    first, second = (annealed(shop, "energy", 60, workers=2) for _ in range(2))
    assert first.operations == second.operations
    assert first.objectives["energy"] < solve(shop, "fifo").objectives["energy"]
