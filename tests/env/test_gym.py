import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import SyncVectorEnv

import gnnsched
from gnnsched import GnnschedError, Job, Machine, Shop
from gnnsched.env.gym import ShopEnv
from gnnsched.shop.objectives import OBJECTIVES
from tests.support import FEATURES, awkward_shop

TWO_JOBS = Shop(
    [Machine("A"), Machine("B")], [Job("x", [{"A": 3}, {"B": 2}]), Job("y", [{"A": 4, "B": 1}], due=2)]
)


def action_for(env, *described):
    return next(action for action in range(env.action_space.n) if env.describe(action) == described)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("features", [(), FEATURES, set(FEATURES) - {"permutation"}])
def test_gymnasiums_own_check_passes_with_no_warning(features):
    check_env(ShopEnv(awkward_shop(1, features=features)))


def test_an_episode_worked_out_by_hand():
    env = ShopEnv(TWO_JOBS, "makespan=1,tardiness=10")
    _, info = env.reset()
    legal = {env.describe(action) for action in np.flatnonzero(info["action_mask"])}
    assert legal == {("x", 1, "A"), ("y", 1, "A"), ("y", 1, "B")}
    steps = [env.step(action_for(env, *move)) for move in [("x", 1, "A"), ("x", 2, "B"), ("y", 1, "B")]]
    assert [step[1:3] for step in steps] == [(-3, False), (-2, False), (-1 - 10 * 4, True)]
    assert [row[3:] for row in env.schedule().operations] == [(0, 3), (3, 5), (5, 6)]


@pytest.mark.parametrize("seed", range(40))
def test_masked_random_play_is_feasible_and_its_rewards_sum_to_the_cost(seed):
    shop = awkward_shop(seed) if seed % 4 else gnnsched.generate("workshop", 6, seed)
    weights = dict(zip(OBJECTIVES, (1, 2, 0.5, 0.1, 3, 0.7), strict=True))
    env = ShopEnv(shop, weights)
    env.action_space.seed(seed)
    (observation, _), total, done = env.reset(), 0, False
    while not done:
        assert (env.action_masks() == observation["action_mask"]).all()
        observation, reward, done, _, info = env.step(env.action_space.sample(observation["action_mask"]))
        assert observation in env.observation_space
        assert not info["illegal"]
        total += reward
    plan = env.schedule()
    assert gnnsched.check(shop, plan) == []
    assert -total == pytest.approx(sum(weight * plan.objectives[name] for name, weight in weights.items()))


def test_an_illegal_action_changes_nothing():
    env = ShopEnv(TWO_JOBS)
    before, _ = env.reset()
    after, reward, done, _, info = env.step(action_for(env, "x", 2, "B"))
    assert (reward, done, info["illegal"]) == (-1 - (3 + 2 + 4), False, True)
    np.testing.assert_equal(after, before)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_one_illegal_action_scores_worse_than_any_legal_episode(objective):
    """Else an agent under a step limit or a discount would learn to stall."""
    for seed in range(15):
        shop = awkward_shop(seed) if seed % 4 else gnnsched.generate("workshop", 4, seed)
        env, total, done = ShopEnv(shop, objective), 0, False
        while not done:  # The last legal action: one job after another, on its slowest machines.
            _, reward, done, _, _ = env.step(np.flatnonzero(env.action_masks())[-1])
            total += reward
        assert env.illegal_reward < total


def test_the_registered_environment_truncates_an_agent_that_stalls():
    env = gymnasium.make("gnnsched.env.gym:gnnsched/Shop-v0", shop=TWO_JOBS, objective="tardiness")
    env.reset(seed=0)
    illegal = action_for(env.unwrapped, "x", 2, "B")
    assert [env.step(illegal)[3] for _ in range(200)] == [False] * 199 + [True]


def test_misuse_is_refused():
    env = ShopEnv(TWO_JOBS)
    with pytest.raises(GnnschedError, match="from 0 to 3"):
        env.step(4)
    with pytest.raises(GnnschedError, match="has not ended"):
        env.schedule()
    with pytest.raises(GnnschedError, match="needs a Shop"):
        ShopEnv("orders.json")


def test_copies_in_a_vector_environment_share_no_state():
    envs = SyncVectorEnv([lambda: ShopEnv(TWO_JOBS)] * 2)
    envs.reset(seed=0)
    moves = [action_for(envs.envs[0], "y", 1, machine) for machine in "AB"]
    assert envs.step(np.array(moves))[1].tolist() == [-4, -1]
