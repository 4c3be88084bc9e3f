"""The searches and their bounds, against optima that come from elsewhere."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from gnnsched import Job, Machine, Setup, Shop, generate, read, solve
from gnnsched.generators.random_shops import flexible_job_shop, flow_shop, from_routes, job_shop
from gnnsched.generators.taillard import best_known
from gnnsched.shop.objectives import OBJECTIVES
from tests.search.shops import staged_shop
from tests.support import awkward_shop


def optimum(shop, objective="makespan"):
    pytest.importorskip("ortools")
    plan = solve(shop, "cpsat", objective, time_limit=120, workers=1)
    assert plan.info["optimal"]
    return plan.objectives[objective]


def line_makespan(times):
    free = [0] * len(times[0])
    for job in times:
        end = 0
        for stage, time in enumerate(job):
            free[stage] = end = max(end, free[stage]) + time
    return free[-1]


@pytest.mark.parametrize("unit", [1, 0.1, 3600])
@pytest.mark.parametrize("seed", range(4))
def test_the_beam_proves_the_best_of_all_orders(seed, unit):
    times = (np.random.default_rng(seed).integers(0, 30, (6, 5)) * unit).round(1).tolist()
    routes = [[{f"M{stage}": time} for stage, time in enumerate(job, 1)] for job in times]
    plan = solve(from_routes(routes, 5, permutation=True), "search", iterations=200, workers=2)
    assert plan.objectives["makespan"] == pytest.approx(min(map(line_makespan, permutations(times))))
    assert plan.info["optimal"]


def test_times_that_had_to_be_rounded_prove_nothing():
    times = np.random.default_rng(0).uniform(1, 30, (6, 5)).tolist()
    routes = [[{f"M{stage}": time} for stage, time in enumerate(job, 1)] for job in times]
    plan = solve(from_routes(routes, 5, permutation=True), "search", iterations=20, workers=1)
    assert plan.objectives["makespan"] == pytest.approx(min(map(line_makespan, permutations(times))))
    assert not plan.info["optimal"]


def test_the_best_common_order_is_no_bound_where_jobs_may_overtake():
    """Conway's two jobs need 14 in either common order, and 12 if they trade places halfway."""
    routes = [[{f"M{n}": time} for n, time in enumerate(job, 1)] for job in ((4, 1, 1, 4), (1, 4, 4, 1))]
    assert solve(from_routes(routes, 4), "search", iterations=20).objectives["makespan"] == 12
    assert (
        solve(from_routes(routes, 4, permutation=True), "search", iterations=20).objectives["makespan"] == 14
    )


@pytest.mark.parametrize("number", [1, 12, 31, 62])
def test_easy_taillard_shops_end_early_with_their_published_optimum(number):
    plan = solve(read(f"taillard:{number}"), time_limit=3600, workers=2)
    assert plan.objectives["makespan"] == plan.info["lower_bound"] == best_known(number)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: job_shop(rng, 8, 6),
        lambda rng: job_shop(rng, 6, 5, options=2),
        lambda rng: flexible_job_shop(rng, 6, 5, 4),
        lambda rng: replace(flow_shop(rng, 6, 4), permutation=False),
        lambda rng: staged_shop(rng, 6, (2, 2, 2)),
        lambda rng: staged_shop(rng, 6, (2, 1, 3), alike=False),
    ],
    ids=["job", "stand-ins", "flexible", "overtaking", "alike stages", "unlike stages"],
)
def test_small_plain_shops_reach_the_optimum(make, seed):
    shop = make(np.random.default_rng(seed))
    plan = solve(shop, "search", iterations=100, workers=2)
    assert plan.info["lower_bound"] <= optimum(shop) == plan.objectives["makespan"]


@pytest.mark.parametrize("seed", range(48))
def test_tiny_constrained_shops_reach_the_optimum_and_no_bound_exceeds_it(seed):
    """Energy is the exception: it can pay to wait in ways that the search does not try."""
    shop, objective = awkward_shop(seed, jobs=3), OBJECTIVES[seed % 4]
    plan, best = solve(shop, "search", objective, iterations=15, workers=2), optimum(shop, objective)
    assert plan.info["lower_bound"] <= best + 1e-6
    assert plan.objectives[objective] == pytest.approx(best, rel=0.03 if objective == "energy" else 1e-9)


def test_families_are_batched():
    """Forty unit jobs of five families on one machine need four changeovers."""
    jobs = [Job(f"J{number}", [{"M": 1}], family="abcde"[number % 5]) for number in range(40)]
    setups = [Setup(one, other, 7) for one, other in permutations("abcde", 2)]
    assert (
        solve(Shop([Machine("M")], jobs, setups), "search", iterations=30).objectives["makespan"]
        == 40 + 4 * 7
    )


def test_the_bound_sees_a_stage_that_must_wait_to_start():
    """Two machines wait 1 and 2 for their first jobs, and share 4 * 10 of work: (1 + 2 + 40) / 2."""
    routes = [[{f"M{number}": number}, {"M5": 10, "M6": 10}] for number in (1, 2, 3, 4)]
    plan = solve(from_routes(routes, 6), "search", time_limit=3600)
    assert plan.objectives["makespan"] == plan.info["lower_bound"] == 22


@pytest.mark.parametrize(
    ("setting", "objective"),
    [("flow", "makespan"), ("flexible", "makespan"), ("d3qn", "tardiness"), ("aql", "energy")],
)
def test_a_short_search_is_well_ahead_of_the_rules(setting, objective):
    shop = generate(setting, 30, seed=1)
    rules = min(solve(shop, rule, objective).objectives[objective] for rule in ("spt", "edd", "mwkr", "fifo"))
    assert solve(shop, "search", objective, iterations=100, workers=1).objectives[objective] < 0.95 * rules
