import random
import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from gnnsched import GnnschedError, Job, Machine, Shop, solve
from gnnsched.baselines.archive import Archive
from gnnsched.baselines.genomes import Genomes
from gnnsched.env.rules import RULES
from gnnsched.env.timetable import to_schedule
from gnnsched.generators.taillard import taillard
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.solving import prepare
from tests.support import FEATURES, awkward_shop, random_state

HEURISTICS = ("ga", "nsga2", "mopso", "aco")
MIX = {"makespan": 1, "tardiness": 0.5, "flow_time": 0.25, "energy": 0.1}


def cost(plan, weights):
    return sum(weight * plan.objectives[name] for name, weight in weights.items())


def earliest_start_optimum(shop, weights):
    """The least cost over every order and choice of machines, with each operation as early as it can be."""
    genomes = Genomes(prepare(shop, "ga", weights, iterations=1)[1])
    tables, sequences = shop.tables, [()]
    for _ in tables.operation_job:
        sequences = [
            (*sequence, operation)
            for sequence in sequences
            for operation in range(len(tables.operation_job))
            if operation not in sequence
            and (operation in tables.first_operation or operation - 1 in sequence)
        ]
    choices = list(product(*map(range, tables.first_option[:-1], tables.first_option[1:])))
    keys = [genomes.encode(np.array(choice)[list(order)]) for order in sequences for choice in choices]
    return (genomes.evaluate(np.array(keys)) @ genomes.task.weights).min()


@pytest.mark.parametrize("feature", [*FEATURES, None, None, None, None])
def test_cpsat_equals_brute_force_with_each_constraint(feature, request):
    for seed in range(4):
        seed = sum(request.node.name.encode()) * 10 + seed
        features = feature and {feature, "due_dates", *(["flexible"] if seed % 2 else [])}
        shop = awkward_shop(seed, jobs=3, machines=3, steps=2, features=features)
        weights = [{"makespan": 1}, {"tardiness": 1, "flow_time": 0.3}][seed // 2 % 2]
        plan = solve(shop, "cpsat", weights, iterations=500, workers=1)
        best = earliest_start_optimum(shop, weights)
        assert plan.info["optimal"], seed
        assert cost(plan, weights) == pytest.approx(best) == plan.info["lower_bound"], seed


def test_cpsat_proves_the_cost_that_the_checker_finds_under_any_mix():
    """The bound comes from the model and the cost from the checker: they meet only if the two agree."""
    for seed in range(60):
        shop = awkward_shop(seed, jobs=3, machines=3, steps=2, features=None if seed % 3 else FEATURES)
        weights = MIX if seed % 2 else {"energy": 1}
        plan = solve(shop, "cpsat", weights, iterations=500, workers=1)
        assert plan.info["optimal"], seed
        assert plan.info["lower_bound"] <= earliest_start_optimum(shop, weights) + 1e-6, seed


def test_cpsat_delays_a_start_to_save_idle_energy():
    """Started at once, A would leave the oven idle until B's release. Downtime is not idle time."""
    oven = Machine("oven", idle_power=2, unavailable=[(4, 5)])
    shop = Shop([oven], [Job("A", [{"oven": 2}]), Job("B", [{"oven": 1}], release=6)])
    weights = {"makespan": 3, "energy": 1}
    plan = solve(shop, "cpsat", weights, iterations=100, workers=1)
    assert [(row.job, row.start) for row in plan.operations] == [("A", 2), ("B", 6)]
    assert plan.info["lower_bound"] == 3 * 7 + 2 * 1


@pytest.mark.parametrize("blocking", [False, True])
def test_cpsat_pools_identical_machines(blocking):
    stages = [("a1", "a2"), ("b1", "b2")]
    times = [(4, 3), (2, 6), (5, 2)]
    jobs = [
        Job(f"J{number}", [dict.fromkeys(stage, time) for stage, time in zip(stages, row, strict=True)])
        for number, row in enumerate(times)
    ]
    shop = Shop([Machine(name) for stage in stages for name in stage], jobs, blocking=blocking)
    plan = solve(shop, "cpsat", "flow_time", iterations=500, workers=1)
    assert (
        plan.objectives["flow_time"] == earliest_start_optimum(shop, "flow_time") == plan.info["lower_bound"]
    )


def test_cpsat_claims_no_bound_for_times_that_it_has_to_round():
    for seed in range(6):
        shop = awkward_shop(
            seed, jobs=3, steps=2, features=["flexible", ("blocking", "permutation")[seed % 2]]
        )
        thirds = [
            replace(
                job,
                operations=[
                    {name: time / 3 + 1 / 7 for name, time in options.items()} for options in job.operations
                ],
            )
            for job in shop.jobs
        ]
        shop = replace(shop, jobs=thirds)
        plan = solve(shop, "cpsat", iterations=500, workers=1)
        assert "lower_bound" not in plan.info
        assert plan.objectives["makespan"] == pytest.approx(
            earliest_start_optimum(shop, "makespan"), rel=1e-3
        )


def test_cpsat_reaches_the_published_optimum_of_a_flow_shop():
    plan = solve(taillard(1), "cpsat", iterations=300, workers=1)
    assert (plan.objectives["makespan"], plan.info["optimal"]) == (1278, True)


def test_every_sequence_has_a_genome_and_every_genome_a_feasible_schedule():
    for seed in range(150):
        shop = awkward_shop(seed)
        genomes = Genomes(prepare(shop, "ga", iterations=1, seed=seed)[1])
        state = random_state(genomes.task.arrays, seed)
        assert (
            genomes.timetable(genomes.encode(state.sequence)).start.tolist()
            == state.operations["start"].tolist()
        )
        keys = genomes.rng.normal(0.5, 0.5, (2, genomes.length))
        checked = to_schedule(shop, genomes.timetable(keys[0])).objectives
        assert genomes.evaluate(keys)[0] == pytest.approx([checked[name] for name in OBJECTIVES]), seed


@pytest.mark.parametrize("method", HEURISTICS)
def test_heuristics_improve_on_the_best_rule(method):
    ratios = []
    for seed in range(6):
        shop = awkward_shop(seed, jobs=8)
        best_rule = min(cost(solve(shop, rule, MIX), MIX) for rule in RULES)
        ratios.append(cost(solve(shop, method, MIX, iterations=12), MIX) / best_rule)
    assert max(ratios) <= 1 + 1e-9
    assert np.mean(ratios) < 0.97


@pytest.mark.parametrize("method", [*HEURISTICS, "cpsat"])
def test_runs_repeat_and_leave_global_random_state_alone(method):
    shop = awkward_shop(1, jobs=12, features=["flexible", "setups", "due_dates"])
    before = random.getstate(), np.random.get_state()[1].tolist()
    first, again = (solve(shop, method, MIX, seed=3, iterations=4, workers=2) for _ in range(2))
    assert first.to_dict() == again.to_dict()
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before


@pytest.mark.parametrize("method", [*HEURISTICS, "cpsat"])
def test_ctrl_c_and_a_limit_of_zero_still_give_a_schedule(method):
    shop = awkward_shop(2, jobs=10, features=["flexible"])
    best_rule, pressed = min(solve(shop, rule, "flow_time").objectives["flow_time"] for rule in RULES), []

    def press(progress):
        if progress.cost < best_rule and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    plan = solve(shop, method, "flow_time", time_limit=600, progress=press)
    assert plan.info["interrupted"]
    assert plan.objectives["flow_time"] < best_rule
    assert "Time ran out" in solve(shop, method, time_limit=0).info["notes"][0]


@pytest.mark.parametrize(
    ("method", "module", "package"), [("cpsat", "cpsat", "ortools"), ("ga", "genetic", "pymoo")]
)
def test_a_missing_extra_is_named(method, module, package, monkeypatch):
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"gnnsched.baselines.{module}", raising=False)
    with pytest.raises(GnnschedError, match=r"pip install .*\[compare\]"):
        solve(awkward_shop(0), method)


def test_the_archive_keeps_what_nothing_beats_and_thins_where_it_is_crowded():
    archive, points = Archive(2), np.array([[5, 5], [1, 9], [4, 4], [9, 1], [4, 4], [4.1, 3.9], [7, 2]])
    assert sorted(archive.add(points, int)) == [1, 2, 3, 5, 6]
    archive.thin(4)
    assert sorted(archive.items) == [1, 2, 3, 6]
