"""The network, its compiled forward pass, and the methods that only decode it."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from gnnsched import generate, solve
from gnnsched.agents.ppo import PPO
from gnnsched.env.packing import pack
from gnnsched.graph.batch_simulator import Simulator
from gnnsched.graph.pyg_data import to_data
from gnnsched.nn.runner import PolicyRunner, policy_from
from tests.support import awkward_shop


@pytest.mark.parametrize("permutation", [False, True])
@pytest.mark.parametrize(
    "shape", [{}, {"width": 20, "layers": 3, "hidden": 50, "learn_epsilon": True}, {"width": 40, "layers": 0}]
)
def test_the_compiled_forward_pass_equals_the_pyg_model(permutation, shape):
    module = PPO(permutation, **shape)
    with torch.no_grad():  # Fresh weights are too small to show a wrong arc.
        for name, parameter in module.named_parameters():
            parameter.mul_(1.5).add_(len(name) / 100 if name.endswith(".eps") else 0)
    shops = [replace(awkward_shop(seed, jobs=6), permutation=permutation) for seed in range(6)]
    shops.append(generate("flow" if permutation else "flexible", 7))
    simulator = Simulator(
        [pack(shop, np.ones(4) if shop.name == "" else None) for shop in shops], "alternate"
    )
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
