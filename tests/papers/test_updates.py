"""Targets, replay, the joint choices and the linear update, against values computed by hand."""

import numpy as np
import pytest
import torch
from pytest import approx
from scipy.stats import ttest_1samp

from gnnsched import Job, Machine, Shop, generate
from gnnsched.agents.q.deep import DeepLearner, DeepSettings
from gnnsched.agents.q.learner import epsilon_greedy
from gnnsched.agents.q.linear import LinearLearner, LinearSettings, learn_step, most_confident
from gnnsched.agents.q.networks import joint_scores
from gnnsched.agents.q.replay import Replay
from gnnsched.env.packing import pack
from gnnsched.kernels.random_streams import new_stream
from gnnsched.nn.q_networks import dueling_values, to_inputs
from gnnsched.papers.episode import Episode
from gnnsched.papers.systems import SYSTEMS
from gnnsched.shop.objectives import parse_objective


def played(operations, system="nash"):
    """An episode of one job, by the first rule throughout."""
    shop = Shop([Machine("M")], [Job("J", [{"M": 2}] * operations)])
    episode = Episode(SYSTEMS[system], pack(shop), (1, 4), new_stream(0))
    while not episode.finished:
        episode.follow(0)
    return episode


def fix_outputs(network, advantages, value=None):
    with torch.no_grad():
        for head, outputs in ((network.actor, advantages), (network.value, [value])):
            if head is not None:
                head.weight.zero_()
                head.bias.copy_(torch.tensor(outputs))


@pytest.mark.parametrize(
    ("double", "dueling", "chosen", "following"),
    [
        (False, False, 1, 8),  # the target network's own best
        (True, False, 1, 2),  # its value of the action that the learning network rates highest
        (False, True, 10 + 1 - 3, 20 + 8 - 4),
        (True, True, 10 + 1 - 3, 20 + 2 - 4),
    ],
)
def test_targets(double, dueling, chosen, following):
    """Two steps with rewards 3 and 5. Nothing follows the second."""
    settings = DeepSettings(single=True, double=double, dueling=dueling, discount=0.5, rows=1, batch_size=9)
    learner = DeepLearner(SYSTEMS["nash"], settings)
    fix_outputs(learner.networks[0], [1, 6, 3, 2], 10)
    fix_outputs(learner.target[0], [4, 2, 8, 2], 20)
    learner.replay.add(played(2), np.array([[3], [5]]))
    slots = learner.replay.sample(9, np.random.default_rng(0)).slots
    errors = np.array([chosen - (3 + 0.5 * following), chosen - 5])
    assert set(slots) == {0, 1}
    assert learner.loss(np.random.default_rng(0))[0].item() == approx(np.mean(errors[slots] ** 2))


def test_a_plain_dqn_values_the_next_state_with_its_only_network():
    settings = DeepSettings(
        single=True, double=False, dueling=False, target_network=False, discount=0.5, rows=1
    )
    learner = DeepLearner(SYSTEMS["nash"], settings)
    fix_outputs(learner.networks[0], [1, 6, 3, 2])
    fix_outputs(learner.target[0], [4, 2, 8, 2])
    learner.replay.add(played(2), np.array([[3], [3 + 0.5 * 6]]))
    assert learner.loss(np.random.default_rng(0))[0].item() == approx((1 - 6) ** 2)


def test_dueling_centres_on_the_legal_actions_only():
    legal = torch.tensor([[True, True, False]])
    values = dueling_values(torch.tensor([[5.0]]), torch.tensor([[1.0, 3.0, 100.0]]), legal)
    assert values[legal].tolist() == [4, 6]


@pytest.mark.parametrize(("every", "rate", "expected"), [(2, 1.0, [0, 8, 8]), (1, 0.5, [4, 6, 7])])
def test_hard_and_soft_target_updates(every, rate, expected):
    learner = DeepLearner(SYSTEMS["d3qn"], DeepSettings(target_every=every, target_rate=rate))
    fix_outputs(learner.networks[0], [0] * 14, 8)
    fix_outputs(learner.target[0], [0] * 14, 0)
    for value in expected:
        learner.after_update()
        assert learner.target[0].value.bias.item() == value


def test_prioritised_replay_favours_large_errors_and_corrects_for_it():
    replay = Replay(10, 1, prioritised=True)
    replay.add(played(2), np.zeros((2, 1)))
    replay.reprioritise(np.array([0, 1]), np.array([1, -32]))  # 32 ** 0.6 is 8
    sample = replay.sample(4000, np.random.default_rng(0))
    assert sample.slots.mean() == approx(8 / 9, abs=0.02)
    assert sample.weights == approx(np.where(sample.slots, 8**-0.4, 1), rel=1e-3)


def test_a_full_replay_still_pairs_each_step_with_the_next_of_its_episode():
    replay = Replay(5, 1)
    for length in (4, 3):
        replay.add(played(length), np.full((length, 1), length))
    sample = replay.sample(100, np.random.default_rng(0))
    seen = {
        (step["rewards"][0], view.features[4:].sum(), following.features[4:].sum(), step["last"])
        for step, view, following in zip(sample.steps, sample.views, sample.next_views, strict=True)
    }
    assert seen == {(4, 2, 3, False), (4, 3, 3, True), (3, 0, 1, False), (3, 1, 2, False), (3, 2, 2, True)}


def test_exploration_takes_any_legal_action_and_no_other():
    scores = np.tile([1, -np.inf, 5, 2], (3000, 1))
    chosen = epsilon_greedy(scores, np.full(3000, 0.6), np.random.default_rng(0))
    assert np.bincount(chosen) / 3000 == approx([0.2, 0, 0.6, 0.2], abs=0.03)
    assert 1 not in chosen


def test_epsilon_falls_with_each_decision_to_its_floor():
    learner = DeepLearner(SYSTEMS["d3qn"], DeepSettings(epsilon=0.9, epsilon_fall=0.1, final_epsilon=0.2))
    shop = pack(generate("d3qn", 1))
    for expected in (0.3, 0.2):
        learner.play([shop], np.random.default_rng(0), np.ones(1))
        assert learner.epsilon == approx(expected)


def test_the_joint_choice_ranks_a_gain_for_both_then_for_one():
    """Both players' means are 0. The first action has the highest sum, but the second player loses by it."""
    values = np.array([[[90, 1, -30, -61]], [[-1, 1, 50, -50]]], float)
    assert np.argsort(-joint_scores(values)[0]).tolist() == [1, 0, 2, 3]


@torch.no_grad()
def test_the_lower_network_reads_the_goal_and_both_get_its_reward():
    networks = DeepLearner(SYSTEMS["dlddqn"], DeepSettings(dueling=False)).networks
    fix_outputs(networks[0], [0, 0, 0, 9, 0, 0])
    inputs = to_inputs(played(2, "dlddqn").views[:1] * 2, torch.device("cpu"))
    assert networks.choose(inputs, np.zeros(2), np.random.default_rng(0))[0].tolist() == [3, 3]
    assert not torch.equal(*networks.values(inputs, np.array([0, 5]))[1])
    assert networks.share(np.arange(12).reshape(2, 6), np.array([3, 1])).tolist() == [[3, 3], [7, 7]]


def test_the_t_test_picks_the_objective_with_the_lowest_p_value():
    rng = np.random.default_rng(0)
    for _ in range(30):
        values, targets = rng.normal(size=(2, 24)), rng.normal(2, [0.5, 2], (10, 2))
        assert most_confident(values, targets) == ttest_1samp(targets, values.max(1)).pvalue.argmin()


def test_the_linear_step_follows_the_trace_and_is_divided_by_the_squared_norm():
    weights, traces = np.ones((2, 2, 2)), np.array([[9.0, 9.0], [10.0, 0.0]])
    learn_step(weights, traces, np.array([3, 4], np.float32), 1, np.array([25.0, -50.0]), 0.1)
    assert traces.tolist() == [[9, 9], [4, 4]]
    assert weights.tolist() == [[[1, 1], [5, 5]], [[1, 1], [-7, -7]]]


@pytest.mark.parametrize(("adaptive", "rewards"), [(True, [-2, -6]), (False, [-2 - 0.5 * 6])])
def test_a_linear_value_moves_a_tenth_of_the_way_to_its_target(adaptive, rewards):
    """With all weights at 1, each value is the sum of its state's features."""
    shop = Shop([Machine("A", 3), Machine("B")], [Job("J", [{"A": 2}, {"B": 4}])])
    learner = LinearLearner(SYSTEMS["aql"], LinearSettings(adaptive=adaptive, rows=1, columns=2))
    rng = np.random.default_rng(0)
    episode = learner.begin(pack(shop, parse_objective("makespan=1,energy=0.5")), rng, learning=True)
    learner.decide([episode], np.zeros(1), rng, learning=True)
    before, after = (view.features for view in episode.views)
    targets = np.array(rewards) + 0.99 * after.sum()
    assert learner.weights[:, episode.actions[0]] @ before == approx(0.9 * before.sum() + 0.1 * targets)
