"""Previews, the added rules and the lookahead rewards, on cases worked out by hand."""

import logging

import numpy as np
import pytest
import torch
from pytest import approx

from gnnsched import Job, Machine, Setup, Shop, Transport, check, generate, solve
from gnnsched.agents.q.deep import DeepLearner, DeepSettings
from gnnsched.agents.q.networks import CooperativeGame, Hierarchy
from gnnsched.env.packing import pack
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.kernels.random_streams import new_stream
from gnnsched.papers.episode import Episode
from gnnsched.papers.lookahead import BranchingEpisode, LookaheadEpisode, single_rule_costs
from gnnsched.papers.previews import PREVIEW_FEATURES
from gnnsched.papers.systems import SYSTEMS
from gnnsched.shop.objectives import named_weights, parse_objective
from tests.papers.test_formulas import TWO_THEN_ONE, choice, flow_job, shop_of
from tests.support import awkward_shop

IMPROVED = [name for name in SYSTEMS if name.endswith("improved")]
ONE_MACHINE = pack(
    shop_of(flow_job("A", 1), flow_job("B", 2), flow_job("C", 4)), parse_objective("flow_time")
)


def test_the_papers_form_of_a_rule_takes_a_job_that_cannot_move_yet():
    assert choice("d3qn-all", "spt-fcfs", TWO_THEN_ONE, "B>M1") == "B>M3"


def test_the_mills_added_rules_see_changeovers_and_power():
    """After P, a job of its family needs no changeover on Big, which is also faster, but uses more energy."""
    jobs = [
        Job("P", [{"Big": 1}], family="a"),
        Job("Q", [{"Small": 1}], family="c"),
        *(
            Job(name, [{"Big": time, "Small": time + 1}], family=family)
            for name, time, family in (("Other", 9, "b"), ("Long", 5, "a"), ("Short", 2, "a"))
        ),
    ]
    shop = Shop(
        [Machine("Big", 10), Machine("Small", 1)], jobs, [Setup(*pair, 3) for pair in ("ab", "ca", "cb")]
    )
    rules = ("1", "setup-long", "setup-short", "setup-energy", "energy")
    chosen = [choice("nash-improved", rule, shop, "P>Big Q>Small") for rule in rules]
    assert chosen == ["Other>Big", "Long>Big", "Short>Big", "Long>Small", "Other>Small"]


def test_the_blocking_lines_added_rules_see_the_trips_energy():
    """The trips cost 50 to Near, 10 to Far and 2 to Busy, for which X would block for 4 at power 1."""
    jobs = [Job("P", [{"Busy": 5}]), Job("X", [{"A": 1}, dict.fromkeys(("Near", "Far", "Busy"), 3)])]
    trips = [Transport("A", "Near", 1, 50), Transport("A", "Far", 5, 2), Transport("A", "Busy", 2, 1)]
    machines = [Machine("A", blocking_power=1), *map(Machine, ("Near", "Far", "Busy"))]
    shop = Shop(machines, jobs, transport=trips, blocking=True)
    chosen = [
        choice("aql-improved", rule, shop, "P>Busy X>A") for rule in ("spt-fcfs", "spt-idle", "spt-wait")
    ]
    assert chosen == ["X>Near", "X>Far", "X>Busy"]


def test_rules_that_make_one_move_share_its_preview_and_its_credit():
    """With no due dates and no next operations, LPT takes C and every other rule takes A."""
    system = SYSTEMS["d3qn-improved"]
    episode = Episode(system, ONE_MACHINE, (1, 1), new_stream(0))
    view, longest = episode.views[0], np.array([rule.startswith("lpt") for rule in system.rules])
    assert np.array(system.rules)[view.legal].tolist() == ["spt-fcfs", "lpt-fcfs"]
    durations = np.array([1, 4])
    assert view.previews[:, list(PREVIEW_FEATURES).index("duration")] == approx(
        2 * durations / (14 / 3 + durations)
    )
    assert view.previews[:, len(PREVIEW_FEATURES) :].tolist() == [(~longest).tolist(), longest.tolist()]
    episode.follow(1)
    assert episode.rule_counts == approx(longest / 2)


@pytest.mark.parametrize("name", IMPROVED)
def test_a_previewed_rule_builds_the_schedule_that_it_builds_alone(name):
    system = SYSTEMS[name]
    for seed in range(10):
        shop = awkward_shop(seed) if seed < 8 else generate("workshop", 6, seed)
        arrays = pack(shop, parse_objective("makespan=1,tardiness=1,energy=0.1,late_jobs=3,setup_time=2"))
        for rule, cost in single_rule_costs(system, arrays).items():
            if system.rules[rule] not in system.random_rules:
                episode = Episode(system, arrays, (1, 1), new_stream(0))
                while not episode.finished:
                    assert np.abs(episode.views[-1].previews).max() <= 2
                    episode.follow(rule)
                assert episode.cost == approx(cost)
        assert not check(shop, to_schedule(shop, from_state(episode.state), name))


def test_the_lookahead_reward_is_the_share_of_the_best_rules_cost_that_is_saved():
    """The flow time is 1 + 3 + 7 by SPT, and 4 + 5 + 7 if the longest job goes first."""
    system = SYSTEMS["d3qn"]
    episode = LookaheadEpisode(system, ONE_MACHINE, (1, 1), new_stream(0))
    for rule in ("lpt-fcfs", "spt-fcfs", "spt-fcfs"):
        episode.follow(system.rules.index(rule))
    assert episode.rewards()[:, 0] == approx([-5 / 11, 0, 0])


@pytest.mark.parametrize(("by_rule", "lost"), [(True, [0, 5]), (False, [0, 1, 5])])
def test_branching_rewards_every_action_and_leaves_the_state_alone(by_rule, lost):
    """With A, B or C first, SPT ends at 11, 12 or 16. Rewards are multiplied by the 3 operations."""
    rng = np.random.default_rng(0)
    episode = BranchingEpisode(SYSTEMS["d3qn-improved"], ONE_MACHINE, (1, 1), rng, 1, not by_rule, by_rule)
    assert episode.views[0].rewards[:, 0] == approx(-3 * np.array(lost) / 11)
    assert episode.state.totals["placed"][0] == 0


def test_lookahead_never_stands_on_the_random_rule():
    """Where it is the luckiest, too. Following the base rule then earns exactly nothing."""
    system, luckiest = SYSTEMS["nash"], 0
    for seed in range(12):
        shop = pack(generate("nash", 8, seed), parse_objective("energy"))
        costs = single_rule_costs(system, shop)
        luckiest += system.rules[min(costs, key=costs.get)] == "4"
        episode = LookaheadEpisode(system, shop, (1, 1), new_stream(seed))
        while not episode.finished:
            episode.follow(episode.base_rule)
        assert np.abs(episode.rewards()).max() < 1e-12
    assert luckiest


@pytest.mark.parametrize("reward", ["lookahead", "lookahead-all"])
def test_lookahead_keeps_both_layers_and_both_players(reward):
    for name, kind in (("dlddqn", Hierarchy), ("nash", CooperativeGame)):
        learner = DeepLearner(SYSTEMS[name], DeepSettings(reward=reward, discount=0, width=4))
        rng = np.random.default_rng(0)
        learner.play([pack(generate("nash", 5))], rng, np.ones(1))
        learner.loss(rng)[0].backward()
        assert isinstance(learner.networks, kind)
        assert all(member.actor.bias.grad.any() for member in learner.networks)


def test_a_graph_has_one_network_for_both_layers_and_says_so(caplog):
    with caplog.at_level(logging.WARNING, "gnnsched"):
        learner = DeepLearner(SYSTEMS["dlddqn"], DeepSettings(reward="lookahead", state="graph", width=4))
    assert len(learner.networks) == 1 and "One network takes the place of two" in caplog.text


def test_players_split_the_cost_and_a_goal_counts_its_objective_twice():
    weights = parse_objective("makespan=2,tardiness=3")
    assert SYSTEMS["nash"].lookahead_weights(weights)[:2].tolist() == [[2, 2, 0], [3, 0, 3]]
    assert SYSTEMS["dlddqn"].lookahead_weights(weights)[:2].tolist() == [
        [2, 4, 4, 4, 2, 2, 2],
        [3, 3, 3, 3, 6, 6, 6],
    ]


def test_a_goal_is_judged_by_the_lower_networks_choice():
    """The lower one prefers action 1, which saves 5 of the cost. Action 2 is illegal."""
    values = [torch.tensor([[0.0, 2.0]]), torch.tensor([[1.0, 3.0, -torch.inf]])]
    rewards = torch.tensor([[[9.0, 2.0], [5.0, 6.0], [0.0, 0.0]]])
    assert Hierarchy().errors(values, rewards, np.array([1])).tolist() == [[(5 - 2) ** 2], [(1 + 9) / 2]]


@pytest.mark.parametrize(
    ("checkpoint", "jobs", "objective", "most"),
    [
        ("d3qn", 50, "makespan=1,tardiness=1", 1.0),
        ("gin-d3qn", 30, "makespan=1,tardiness=1", 1.01),
        ("dlddqn", 40, "makespan=1,tardiness=1", 0.99),
        ("nash", 25, "makespan=1,energy=0.0004", 0.99),
        ("aql", 30, "makespan=1,energy=0.1", 0.9),
    ],
)
def test_a_shipped_agent_beats_its_papers_best_rule(checkpoint, jobs, objective, most):
    """Three shops show that weights and features still fit. benchmarks/papers.py measures the lead."""
    method, weights, ratios = checkpoint.removeprefix("gin-"), parse_objective(objective), []
    for seed in range(3):
        shop = generate(method, jobs, seed)
        plan = solve(shop, method, objective, checkpoint=checkpoint, iterations=1)
        cost = sum(float(weight) * plan.objectives[name] for name, weight in named_weights(weights).items())
        ratios.append(cost / min(single_rule_costs(SYSTEMS[method], pack(shop, weights)).values()))
    assert np.mean(ratios) <= most
