"""The network, its compiled forward pass, and the methods that only decode it."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from gnnsched import GnnschedError, generate, solve
from gnnsched.agents.ppo import PPO
from gnnsched.env.packing import pack
from gnnsched.graph.batch_simulator import Simulator
from gnnsched.graph.feature_lists import FEATURE_SETS
from gnnsched.graph.pyg_data import to_data
from gnnsched.nn.runner import PolicyRunner, policy_from
from gnnsched.shop.objectives import OBJECTIVES
from tests.support import awkward_shop


@pytest.mark.parametrize("features", FEATURE_SETS)
@pytest.mark.parametrize(
    "shape", [{}, {"width": 20, "layers": 3, "hidden": 50, "learn_epsilon": True}, {"width": 40, "layers": 0}]
)
def test_the_compiled_forward_pass_equals_the_pyg_model(features, shape):
    permutation = features == "jobs-1"
    module = PPO(permutation, features=features, **shape)
    with torch.no_grad():  # Fresh weights are too small to show a wrong arc.
        for name, parameter in module.named_parameters():
            parameter.mul_(1.5).add_(len(name) / 100 if name.endswith(".eps") else 0)
    shops = [replace(awkward_shop(seed, jobs=6), permutation=permutation) for seed in range(6)]
    shops += [generate("flow", 7)] if permutation else [generate("flexible", 7), generate("workshop", 9)]
    packed = [pack(shop, np.ones(len(OBJECTIVES)) if shop.name == "" else None) for shop in shops]
    simulator = Simulator(packed, "alternate", features)
    policy = policy_from(module.export())._replace(ends="alternate")
    while len(members := simulator.unfinished):
        graphs = simulator.observe()
        compiled = [
            PolicyRunner(shop, policy).scores(state)[1] for shop, state in map(simulator.member, members)
        ]
        expected = module.network(to_data(graphs))[0].detach().numpy()
        assert np.concatenate(compiled) == pytest.approx(expected, abs=1e-4, rel=1e-4)
        simulator.step(graphs.moves["action"][graphs.extents["moves"][:-1]])


@pytest.mark.parametrize("online", [False, True])
def test_the_policy_schedules_every_mix_of_constraints(online):
    """`solve` raises where the checker finds a fault."""
    for seed in range(200):
        shop = awkward_shop(seed, jobs=3 + seed % 50 // 45 * 60)
        objective = ("makespan", "tardiness", "flow_time", "energy")[seed % 4]
        plan = solve(shop, "policy", objective, online=online)
        assert len(plan.operations) == sum(len(job.operations) for job in shop.jobs)


@pytest.mark.parametrize("setting", ["flow", "job", "flexible"])
def test_the_unit_of_time_changes_nothing(setting):
    shop = generate(setting, 12)
    jobs = [
        replace(job, operations=[{name: 64 * time for name, time in step.items()} for step in job.operations])
        for job in shop.jobs
    ]
    scaled = solve(replace(shop, jobs=jobs), "policy")
    assert scaled.objectives["makespan"] == 64 * solve(shop, "policy").objectives["makespan"]


@pytest.mark.parametrize("method", ["sample", "beam"])
@pytest.mark.parametrize("setting", ["flow", "job", "mixed"])
def test_many_passes_beat_one_and_repeat_exactly(method, setting):
    shops = [generate(setting, 12, seed) for seed in range(4)]
    greedy = np.array([solve(shop, "policy").objectives["makespan"] for shop in shops])
    plans = [solve(shop, method, iterations=32, workers=2) for shop in shops]
    found = np.array([plan.objectives["makespan"] for plan in plans])
    assert (found <= greedy).all() and (found < greedy).any()
    assert solve(shops[0], method, iterations=32, workers=1) == plans[0]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_larger_policies_schedule_workshops(objective):
    """`solve` raises where the checker finds a fault. 300 jobs are more than the graph's pool."""
    second_set = PPO.from_pretrained("shop", features="operations-2")
    for seed, jobs in enumerate([4, 12, 12, 30, 60, 300]):
        shop, online = generate("workshop", jobs, seed), seed % 2 == 0
        line = replace(shop, jobs=[replace(job, after=()) for job in shop.jobs[:30]], permutation=True)
        for plan in (
            solve(shop, "policy", objective, checkpoint="shop", online=online),
            second_set.solve(shop, objective, online),
        ):
            assert len(plan.operations) == len(shop.tables.operation_job)
        assert solve(line, "policy", objective, online=online).method == "policy"


def test_late_jobs_reaches_the_network():
    shops = [generate("workshop", 20, seed) for seed in range(30)]
    for_late_jobs, for_makespan = (
        sum(solve(shop, "policy", goal, checkpoint="shop").objectives["late_jobs"] for shop in shops)
        for goal in ("late_jobs", "makespan")
    )
    assert for_late_jobs < 0.9 * for_makespan


def test_the_second_feature_set_starts_as_the_first(tmp_path):
    PPO.from_pretrained("shop", features="operations-2", width=48).save(path := tmp_path / "second")
    shop = generate("mixed", 12, 1)
    assert solve(shop, "policy", checkpoint=path) == solve(shop, "policy", checkpoint="shop")
    with pytest.raises(GnnschedError, match="has features=operations-2"):
        PPO.from_pretrained(path, features="operations-1")


@pytest.mark.parametrize("method", ["sample", "beam"])
def test_many_passes_refuse_the_dispatch_network_by_name(method):
    with pytest.raises(GnnschedError, match="is a dispatch network"):
        solve(generate("job", 4), method, checkpoint="dispatch", iterations=2)
