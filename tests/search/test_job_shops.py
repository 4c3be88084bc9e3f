"""List annealing, tabu search with waits and parts, windows, adapted dispatchers, and ties."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from gnnsched import Job, Machine, Operation, Resource, Shop, check, generate, reschedule, solve
from gnnsched.env.arrays import empty_state
from gnnsched.env.dispatching import legal_actions, reset, step
from gnnsched.env.priorities import RULES
from gnnsched.env.timetable import objectives_of
from gnnsched.generators.random_shops import constrained, from_routes, job_shop
from gnnsched.generators.workshops import workshop
from gnnsched.nn.dispatch_weights import dispatch_policy_for
from gnnsched.search import ties
from gnnsched.search.activity_list import list_annealer
from gnnsched.search.adapting import Adaptation, NetworkWeights, RuleParameters
from gnnsched.search.initial_schedules import InitialSchedules
from gnnsched.search.tabu import tabu_search
from gnnsched.search.tabu.compressing import compress
from gnnsched.search.windows import Window
from gnnsched.search.workers import WorkerPool, replayed
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.solving import prepare
from tests.search.shops import dated_job_shop

TIMED_OBJECTIVES = [name for name in OBJECTIVES if name != "energy"]


def started(shop, objective, **budget):
    task = prepare(shop, "search", objective, **budget)[1]
    InitialSchedules(pool := WorkerPool(task), with_policy=False).build_quickly()
    return pool


def brute_force(shop, objective):
    """The best of all orders and machines, each operation starting as early as it can."""
    arrays = prepare(shop, "search", objective)[1].arrays
    state, actions = empty_state(arrays), np.zeros(len(arrays.options), np.int32)

    def best_after(taken):
        reset(arrays, state)
        for action in taken:
            step(arrays, state, action)
        choices = actions[: legal_actions(arrays, state, actions)].tolist()
        if not choices:
            return objectives_of(state)[OBJECTIVES.index(objective)]
        return min(best_after([*taken, action]) for action in choices)

    return best_after([])


def tiny_shop(seed, arcs_only):
    """Five or six operations with zeros, decimals, waits and parts; and downtime, pauses and an operator."""
    rng = np.random.default_rng(seed)

    def time():
        return float(rng.integers(0, 40) / 10 * (rng.random() < 0.85))

    def operation():
        machines = {name: time() for name in rng.permutation(["A", "B", "C"])[: rng.integers(1, 3)].tolist()}
        needs = None if arcs_only or rng.random() < 0.4 else {"Ann": int(rng.integers(1, 3))}
        return Operation(machines, wait=time() * (rng.random() < 0.4), needs=needs)

    jobs = [
        Job(
            f"J{number}",
            [operation() for _ in range(length)],
            release=time(),
            due=2 * time(),
            weight=int(rng.integers(1, 4)),
            after=[f"J{part}" for part in range(number) if rng.random() < 0.35],
        )
        for number, length in enumerate((2, 1, 2) if seed % 4 else (2, 1, 2, 1))
    ]
    if arcs_only:
        return Shop([Machine(name) for name in "ABC"], jobs)
    machines = [Machine(name, unavailable=[(at := 1 + time(), at + 1.5)]) for name in "ABC"]
    return Shop(machines, jobs, resources=[Resource("Ann", 2)], pausing=bool(seed % 2))


@pytest.mark.parametrize("seed", range(12))
def test_tabu_search_meets_brute_force_with_waits_and_parts(seed):
    shop = tiny_shop(seed, arcs_only=True)
    pool = started(shop, "makespan", iterations=10, workers=1)
    start = pool.task.best
    tabu_search.tabu_search(pool, lambda *_: start)
    assert pool.task.cost == pytest.approx(brute_force(shop, "makespan"))


@pytest.mark.parametrize("seed", range(16))
def test_list_annealing_meets_brute_force_and_no_bound_exceeds_it(seed):
    shop, objective = tiny_shop(seed, arcs_only=False), TIMED_OBJECTIVES[seed // 2 % 4]
    plan, best = solve(shop, "search", objective, iterations=10, workers=1), brute_force(shop, objective)
    assert plan.info["lower_bound"] - 1e-9 <= best == pytest.approx(plan.objectives[objective])


def test_a_machine_waits_for_an_urgent_job():
    """No rule would leave the machine idle until 1, and the long job has time."""
    jobs = [Job("Long", [{"M": 10}], due=20), Job("Urgent", [{"M": 2}], release=1, due=3)]
    assert solve(Shop([Machine("M")], jobs), "search", "tardiness", iterations=5).objectives["tardiness"] == 0


@pytest.mark.parametrize(
    ("changes", "objective", "name"),
    [
        ({}, "makespan", "tabu search"),
        ({}, "makespan=1,flow_time=0.1", "list annealing"),
        ({}, "makespan=1,energy=0.1", "annealing"),
        ({"needs": {"Ann": 1}}, "makespan", "list annealing"),
        ({"wait": 30}, "makespan", "tabu search"),
    ],
)
def test_no_search_gets_what_it_cannot_honour(changes, objective, name):
    shop = generate("job", 12, machines=12)
    jobs = [replace(job, operations=[Operation(step, **changes) for step in job.steps]) for job in shop.jobs]
    plan = solve(replace(shop, jobs=jobs, resources=[Resource("Ann", 7)]), "search", objective, iterations=2)
    assert plan.info["search"] == name


def test_a_window_sees_how_much_it_can_delay_what_follows():
    """After J1 on A until 3, A has 2 + 4 to go, and J1 has 1 on B, which then has 4; the makespan is 9."""
    shop = from_routes([[{"M1": 3}, {"M2": 1}], [{"M1": 2}, {"M2": 4}]], 2)
    arrays = prepare(shop)[1].arrays
    exits = Window(arrays, replayed(arrays, np.arange(4)), 0, 1).exits
    assert exits.machines["latest"].tolist() == [3, 4]
    assert exits.jobs["latest"].tolist() == [4, 3]


@pytest.mark.parametrize("objective", TIMED_OBJECTIVES[1:])
def test_windows_improve_a_workshop_and_keep_its_past(objective, monkeypatch):
    monkeypatch.setattr(list_annealer, "_WINDOW", 40)
    monkeypatch.setattr(list_annealer, "_MOST_WHOLE", 40)
    shop = workshop(np.random.default_rng(1), 40, chance=1)
    old = solve(shop, "lpt")
    now = old.objectives["makespan"] / 8
    plan = reschedule(shop, old, now, "search", objective, iterations=60, workers=2)
    rules = min(reschedule(shop, old, now, rule, objective).objectives[objective] for rule in RULES)
    assert check(shop, plan) == []
    assert {row for row in old.operations if row.start < now} <= set(plan.operations)
    assert plan.objectives[objective] < rules


def test_tabu_windows_shorten_a_shop_with_waits_and_parts(monkeypatch):
    monkeypatch.setattr(tabu_search, "_WINDOW", 120)
    monkeypatch.setattr(tabu_search, "_MOST_WHOLE", 120)
    shop = generate("job", 20, machines=20)
    jobs = [
        replace(
            job,
            operations=[Operation(step, wait=number % 3) for step in job.steps],
            after=["J1"] * (number == 9),
        )
        for number, job in enumerate(shop.jobs)
    ]
    shop = replace(shop, jobs=jobs)
    pool = started(shop, "makespan", iterations=60, workers=2)
    by_rule = pool.task.cost
    tabu_search.tabu_search(pool, None)
    assert pool.task.cost < 0.97 * by_rule


def test_jobs_that_advance_in_step_find_a_schedule_with_no_idling():
    """Each round, the jobs trade machines, and all run for the same time."""
    rng = np.random.default_rng(0)
    rounds = [(rng.permutation(8), int(rng.integers(1, 100))) for _ in range(30)]
    routes = [[{f"M{machines[job] + 1}": time} for machines, time in rounds] for job in range(8)]
    starts = InitialSchedules(WorkerPool(prepare(from_routes(routes, 8), iterations=1)[1]), with_policy=False)
    starts.build_quickly()
    starts.build(patience=1)
    assert starts.task.cost == sum(time for _, time in rounds)


@pytest.mark.parametrize("kind", ["network", "rule"])
def test_adapting_gains_and_its_frozen_start_is_that_of_the_best_schedule(kind):
    pool = started(dated_job_shop(40, 10, 3), "tardiness", iterations=100, workers=2)
    shop, pool.task.cost = pool.task.arrays, np.inf
    policy = dispatch_policy_for(shop, "dispatch")
    dispatchers = [
        NetworkWeights(shop, policy) if kind == "network" else RuleParameters(shop) for _ in range(2)
    ]
    adaptation = Adaptation(pool, dispatchers)
    adaptation.set_out(1.0)
    first = adaptation.best.cost
    adaptation.climb(1.0, freezes=True)
    assert adaptation._frozen > len(shop.operations) / 2
    assert adaptation._tried(pool.workers[1], adaptation.best.vector).cost == pool.task.cost < first
    assert replayed(shop, pool.task.best.sequence).objectives[1] == pool.task.cost


def test_a_large_shop_repeats_and_says_what_was_adapted():
    shop = dated_job_shop(120, 10, 10)
    first, second = (solve(shop, "auto", "tardiness", iterations=60, workers=2) for _ in range(2))
    assert first.operations == second.operations
    assert first.objectives["tardiness"] < min(first.info["adapted"].values()) < first.info["policy_cost"]
    assert list(solve(shop, "search", "tardiness", iterations=20).info["adapted"]) == ["rule"]


@pytest.mark.parametrize("objective", ["tardiness", "flow_time", "makespan"])
def test_no_rule_is_ahead_after_one_iteration(objective):
    rng = np.random.default_rng(2)
    shop = constrained(rng, job_shop(rng, 60, 4, options=2), {"due_dates", "weights", "setups"})
    rules = min(solve(shop, rule, objective).objectives[objective] for rule in RULES)
    assert solve(shop, "auto", objective, iterations=1).objectives[objective] <= rules


@pytest.mark.parametrize("permutation", [False, True])
def test_a_proved_optimum_is_followed_by_the_least_flow_time_that_keeps_it(permutation):
    times, dues = (9, 1, 5, 2, 7), (10, 24, 17, 24, 24)
    jobs = [
        Job(f"J{number}", [{"M": time}], due=due)
        for number, (time, due) in enumerate(zip(times, dues, strict=True))
    ]
    orders = [np.array(order) for order in permutations(range(5))]
    on_time = [
        ends.sum()
        for order in orders
        if ((ends := np.take(times, order).cumsum()) <= np.take(dues, order)).all()
    ]
    plan = solve(Shop([Machine("M")], jobs, permutation=permutation), "search", "tardiness", iterations=10**6)
    assert (plan.objectives["tardiness"], plan.info["optimal"]) == (0, True)
    assert plan.objectives["flow_time"] == min(on_time)


def test_a_tie_break_gives_nothing_back():
    pool = started(dated_job_shop(6, 3, 1.3), "tardiness", iterations=1)
    task, best = pool.task, pool.task.best
    worse = best._replace(objectives=best.objectives + np.array([0, 1e-3, -1e3, 0, 0, 0]))
    ties.break_ties(task, lambda second: second.task.offer(worse))
    assert task.best is best


def test_a_given_plan_gets_the_time_and_is_improved():
    shop = dated_job_shop(120, 10, 10)
    given = solve(shop, "auto", "tardiness", iterations=40, workers=2)
    plan = solve(shop, "search", "tardiness", iterations=100, workers=2, initial=given, seed=1)
    assert "adapted" not in plan.info
    assert plan.objectives["tardiness"] < given.objectives["tardiness"]


def test_targets_let_tabu_search_lower_tardiness():
    pool = started(dated_job_shop(25, 25, 1.2), "tardiness", iterations=60, workers=1)
    by_rule = pool.task.cost
    compress(pool)
    assert pool.task.cost < 0.9 * by_rule
