"""What `auto` and `search` promise about a run, in each of the searches."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from gnnsched import check, generate, reschedule, solve
from gnnsched.nn.runner import PolicyRunner
from gnnsched.search.hybrid_flow.deadline_easing import route
from gnnsched.search.hybrid_flow.stages import alike_widths, find_stages
from gnnsched.search.workers import WorkerPool
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.solving import prepare
from tests.search.shops import HARD, staged_shop
from tests.support import awkward_shop

each_search = pytest.mark.parametrize("name", HARD)


@each_search
def test_an_iteration_budget_repeats_exactly(name):
    shop = HARD[name]()
    first, second = (solve(shop, iterations=40, workers=3, seed=5) for _ in range(2))
    assert first.info["search"] == name
    assert first.operations == second.operations


def test_another_seed_takes_another_way():
    shop = HARD["annealing"]()
    assert solve(shop, iterations=5, seed=1).operations != solve(shop, iterations=5, seed=2).operations


@each_search
def test_auto_improves_on_the_policy_and_reports_its_part(name):
    shop = HARD[name]()
    plan, alone = solve(shop, iterations=30, workers=2), solve(shop, "policy")
    assert plan.objectives["makespan"] < plan.info["policy_cost"] == alone.objectives["makespan"]


def test_search_uses_no_network(monkeypatch):
    monkeypatch.delattr(PolicyRunner, "advance")
    assert "policy_cost" not in solve(HARD["tabu search"](), "search", iterations=5).info


@each_search
def test_a_given_plan_is_never_made_worse(name):
    shop = HARD[name]()
    good = solve(shop, "search", iterations=60, workers=2)
    assert solve(shop, "search", iterations=1).objectives["makespan"] > good.objectives["makespan"]
    for budget in ({"iterations": 1}, {"time_limit": 0}):
        assert solve(shop, initial=good, **budget).objectives["makespan"] <= good.objectives["makespan"]


@each_search
def test_progress_only_gets_better_and_ends_at_the_result(name):
    reports = []
    plan = solve(HARD[name](), time_limit=0.3, workers=2, progress=reports.append)
    costs = [report.cost for report in reports]
    assert costs == sorted(costs, reverse=True)
    assert (costs[-1], reports[-1].bound) == (plan.objectives["makespan"], plan.info["lower_bound"])


@each_search
def test_ctrl_c_returns_the_best_so_far_and_leaves_no_thread(name, monkeypatch):
    shop, threads, run, meetings = HARD[name](), threading.active_count(), WorkerPool.run, []

    def interrupted_in_the_search(pool, job):
        meetings.append(job)

        def job_or_interrupt(worker):
            if worker.number == 0 and len(meetings) > 1:
                raise KeyboardInterrupt
            return job(worker)

        return run(pool, job_or_interrupt)

    monkeypatch.setattr(WorkerPool, "run", interrupted_in_the_search)
    plan = solve(shop, time_limit=3600, workers=2)
    assert plan.info["interrupted"]
    assert plan.objectives["makespan"] <= plan.info["policy_cost"]
    assert threading.active_count() == threads


def test_online_auto_is_the_policy_and_looks_no_further():
    shop = generate("dlddqn", 20)
    assert solve(shop, online=True).operations == solve(shop, "policy", online=True).operations


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_constraints_passes_the_checker_and_beats_its_start(seed):
    shop, objective = awkward_shop(seed, jobs=9, machines=5, steps=4), OBJECTIVES[seed % 4]
    start = solve(shop, "neh", objective)
    plan = solve(shop, "auto", objective, iterations=4, workers=2, initial=start)
    assert check(shop, plan) == []
    assert plan.info["lower_bound"] <= plan.objectives[objective] <= start.objectives[objective]
    assert plan.history[-1][1] == pytest.approx(plan.objectives[objective])


@pytest.mark.parametrize("seed", range(32))
def test_tabu_search_copes_with_zeros_returns_releases_and_a_past(seed):
    features = [
        name for bit, name in enumerate(("flexible", "releases", "decimals", "zeros")) if seed >> bit & 1
    ]
    shop = awkward_shop(seed, jobs=8, machines=6, steps=8, features=features)
    old = solve(shop, "lwkr")
    now = seed // 16 * old.objectives["makespan"] / 4
    plan = reschedule(shop, old, now, "search", iterations=5, workers=2)
    assert {row for row in old.operations if row.start < now} <= set(plan.operations)
    assert plan.objectives["makespan"] < old.objectives["makespan"] or plan.info["optimal"]


@pytest.mark.parametrize(("unit", "first_release"), [(1, 0), (0.1, 20), (977, 10**5), (1, 10**6)])
def test_negotiation_alone_improves_on_a_rule(unit, first_release):
    rng = np.random.default_rng(1)
    shop = staged_shop(rng, 20, (3, 2, 3, 3))
    jobs = [
        replace(
            job,
            operations=[
                {name: round(time * unit, 1) for name, time in step.items()} for step in job.operations
            ],
            release=first_release + int(rng.integers(30 * unit)),
        )
        for job in shop.jobs
    ]
    run, task = prepare(replace(shop, jobs=jobs), "lwkr", iterations=30, workers=1)
    run(task)
    by_rule, stages = task.cost, find_stages(task.arrays)
    WorkerPool(task).run(lambda worker: route(stages, alike_widths(task.arrays, stages), 1.0, worker))
    assert task.cost < by_rule
