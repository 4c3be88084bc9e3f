"""The baselines and `pareto` on shops with pauses, waits, assemblies and resources."""

import pytest

from gnnsched import pareto, solve
from gnnsched.baselines.genomes import Genomes
from gnnsched.env.timetable import to_schedule
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.solving import prepare
from tests.baselines.test_baselines import HEURISTICS, cost, earliest_start_optimum
from tests.support import random_state
from tests.workshops import DETAILS, awkward_workshop, frames

TINY = {"jobs": 3, "machines": 3, "steps": 2}
GOALS = (
    {"makespan": 1},
    {"tardiness": 1, "flow_time": 0.3},
    {"late_jobs": 1},
    {"setup_time": 1},
    {"late_jobs": 5, "setup_time": 2, "makespan": 0.5},
)


@pytest.mark.parametrize("details", [*([name] for name in DETAILS), DETAILS], ids="+".join)
def test_cpsat_equals_brute_force(details):
    extras = ([], ["flexible"], ["decimals", "transport"], ["zeros", "flexible", "releases"])
    for seed in range(20):
        shop = awkward_workshop(seed, details, features=["due_dates", "setups", *extras[seed % 4]], **TINY)
        weights = GOALS[seed % 5]
        plan = solve(shop, "cpsat", weights, iterations=500, workers=1)
        assert plan.info["optimal"], seed
        assert cost(plan, weights) == pytest.approx(earliest_start_optimum(shop, weights)), seed


def test_cpsat_proves_the_cost_that_the_checker_finds_under_any_mix():
    """The bound comes from the model and the cost from the checker: they meet only if the two agree."""
    weights, proved = dict.fromkeys(OBJECTIVES, 1) | {"energy": 0.1}, 0
    for seed in range(30):
        shop = awkward_workshop(seed, **TINY)
        plan = solve(shop, "cpsat", weights, iterations=500, workers=1)
        assert cost(plan, weights) <= earliest_start_optimum(shop, weights) + 1e-6, seed
        assert plan.info.get("optimal") or shop.blocking, seed
        proved += bool(plan.info.get("optimal"))
    assert proved > 20


def test_cpsat_finds_the_optimum_worked_out_on_paper():
    """The frame is sawn first and welded from 3 to 26, the fork until 28; or the fork first, and 27."""
    plan = solve(frames(), "cpsat", iterations=100, workers=1)
    assert (plan.objectives["makespan"], plan.info["optimal"]) == (27 + 4 + 3, True)


def test_every_sequence_has_a_genome_and_every_genome_a_feasible_schedule():
    for seed in range(100):
        shop = awkward_workshop(seed)
        genomes = Genomes(prepare(shop, "ga", iterations=1, seed=seed)[1])
        state = random_state(genomes.task.arrays, seed)
        assert (genomes.timetable(genomes.encode(state.sequence)).start == state.operations["start"]).all()
        keys = genomes.rng.normal(0.5, 0.5, (1, genomes.length))
        checked = to_schedule(shop, genomes.timetable(keys[0])).objectives
        assert genomes.evaluate(keys)[0] == pytest.approx(list(checked.values())), seed


@pytest.mark.parametrize("method", HEURISTICS)
def test_heuristics_improve_on_their_first_schedule(method):
    weights, gains = GOALS[-1], 0
    for seed in range(4):
        shop = awkward_workshop(seed, DETAILS, jobs=8, features=["flexible", "setups", "due_dates"])
        first, later = (cost(solve(shop, method, weights, iterations=count), weights) for count in (1, 12))
        gains += later < first
    assert gains >= 2


@pytest.mark.parametrize("method", ["search", "nsga2"])
def test_a_front_trades_setups_against_late_jobs_and_makespan(method):
    shop = awkward_workshop(3, DETAILS, jobs=8, features=["flexible", "setups", "due_dates"])
    front = pareto(shop, ["setup_time", "makespan", "late_jobs"], method, iterations=10, workers=1)
    assert front[0].objectives["setup_time"] < front[-1].objectives["setup_time"]
    assert front[0].objectives["makespan"] > min(plan.objectives["makespan"] for plan in front)
