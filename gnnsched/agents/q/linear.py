"""Xu et al.'s linear Q(lambda): one value function per objective, and a t-test to pick which to follow."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from gnnsched.agents.q.learner import Learner, Settings, epsilon_greedy, typical_reward
from gnnsched.agents.q.running_agents import run_agent
from gnnsched.env.arrays import ShopArrays
from gnnsched.env.task import Task
from gnnsched.graph.flat_graphs import Matrix
from gnnsched.kernels.compiling import kernel
from gnnsched.kernels.random_streams import new_stream
from gnnsched.papers.definition import System
from gnnsched.papers.episode import Episode
from gnnsched.papers.lookahead import BranchingEpisode
from gnnsched.papers.nash import player_costs
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray, IntArray

SAMPLES = 10  # the latest targets, on which the t-test runs
_RIDGE = 1e-3


@dataclass(frozen=True, kw_only=True)
class LinearSettings(Settings):
    """What a linear Q-learner is set by, beside the common settings.

    The system `aql-improved` has no use for `adaptive`, `trace_decay` and `discount`: see PreviewLearner.

    Args:
        adaptive: Whether a t-test picks the objective. Otherwise one function learns their weighted sum.
        step_size: Of an update, before it is divided by the features' squared norm.
        trace_decay: The lambda of the eligibility traces.
    """

    adaptive: bool = True
    step_size: float = 0.1
    trace_decay: float = 0.1
    discount: float = 0.99
    epsilon: float = 0.2
    rows: int = 15
    columns: int = 12

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(0, 1, "step_size", "trace_decay")


@kernel
def action_values(weights: FloatArray, features: Matrix, legal: Any) -> FloatArray:
    """Equation 34: [objectives, actions], with minus infinity for illegal actions."""
    values = np.empty(weights.shape[:2])
    for objective in range(len(weights)):
        for action in range(len(legal)):
            total = 0.0 if legal[action] else -np.inf
            for index in range(len(features) if legal[action] else 0):
                total += weights[objective, action, index] * features[index]
            values[objective, action] = total
    return values


@kernel
def most_confident(values: FloatArray, targets: FloatArray) -> int:
    """Equations 36-38: the objective whose best value lies furthest from its latest targets, by |t|.

    All tests have the same degrees of freedom, so the largest |t| has the highest confidence level.
    """
    chosen, highest = 0, -1.0
    for objective in range(len(values)):
        best, mean, squares = -np.inf, 0.0, 0.0
        for value in values[objective]:
            best = max(best, value)
        for target in targets[:, objective]:
            mean += target / len(targets)
        for target in targets[:, objective]:
            squares += (target - mean) ** 2
        t = abs(mean - best) / (math.sqrt(squares / (len(targets) - 1) / len(targets)) + 1e-12)
        if t > highest:
            chosen, highest = objective, t
    return chosen


@kernel
def learn_step(
    weights: FloatArray, traces: FloatArray, features: Matrix, action: int, steps: FloatArray, decay: float
) -> None:
    """Equations 39 and 41. `steps` holds each objective's step size times its error."""
    norm = 0.0
    for index in range(len(features)):
        traces[action, index] = decay * traces[action, index] + features[index]
        norm += features[index] ** 2
    for objective in range(len(weights)):
        for index in range(len(features)):
            weights[objective, action, index] += steps[objective] / max(norm, 1.0) * traces[action, index]


class _Pass(Episode):
    """An episode with what the learner remembers along it."""

    def prepare(self, weights: FloatArray, adaptive: bool) -> None:
        self.traces, self.targets = np.zeros(weights.shape[1:]), np.zeros((SAMPLES, len(weights)))
        unit_costs = player_costs(np.eye(len(OBJECTIVES)), self.weights)
        self.shares = unit_costs if adaptive else self.weights[:, None]  # [objectives, value functions]
        self.values = np.zeros(0) if self.finished else action_values(weights, *self.views[-1][:2])


class LinearLearner(Learner):
    """An episode's `goals` record which objective was followed."""

    settings: LinearSettings

    def __init__(self, system: System, settings: LinearSettings) -> None:
        super().__init__(system, settings)
        functions = 2 if settings.adaptive else 1
        self.weights: FloatArray = np.ones((functions, len(system.rules), system.feature_count(self.frame)))

    def begin(self, shop: ShopArrays, rng: Generator, learning: bool) -> Episode:
        episode = _Pass(self.system, shop, self.frame, new_stream(int(rng.integers(1 << 62))))
        episode.prepare(self.weights, self.settings.adaptive)
        return episode

    def choose(self, episodes: list[Any], epsilons: FloatArray, rng: Generator) -> tuple[IntArray, IntArray]:
        followed = [
            most_confident(one.values, one.targets[: len(one.actions)]) if len(one.actions) > 1 else 0
            for one in episodes
        ]
        scores = np.array([one.values[objective] for one, objective in zip(episodes, followed, strict=True)])
        return np.array(followed), epsilon_greedy(scores, epsilons, rng)

    def after_decision(self, episode: Any, learning: bool) -> None:
        settings, step, action = self.settings, len(episode.actions) - 1, episode.actions[-1]
        targets = (episode.gauges[-2] - episode.gauges[-1]) @ episode.shares  # Equations 28 and 29.
        if not episode.finished:
            episode.values = action_values(self.weights, *episode.views[-1][:2])
            targets += settings.discount * episode.values.max(1)
        episode.targets[step % SAMPLES] = targets
        if learning:
            features = episode.views[step].features
            # Valued afresh: other episodes in lockstep have moved the weights since this one chose.
            steps = settings.step_size * (targets - self.weights[:, action] @ features)
            learn_step(self.weights, episode.traces, features, action, steps, settings.trace_decay)
            if not episode.finished:
                episode.values = action_values(self.weights, *episode.views[-1][:2])

    def tensors(self) -> dict[str, Any]:
        return {"weights": self.weights.copy()}

    def load(self, tensors: dict[str, Any]) -> None:
        self.weights = tensors["weights"].astype(float).reshape(self.weights.shape)


class PreviewLearner(LinearLearner):
    """The improved system's: one linear function values every rule by its preview.

    It learns the lookahead reward of all rules at each decision. After a batch of episodes, the weights move
    `step_size` of the way to that batch's least-squares fit.
    """

    def __init__(self, system: System, settings: LinearSettings) -> None:
        super().__init__(system, settings)
        self.weights = np.zeros(system.preview_width)

    def begin(self, shop: ShopArrays, rng: Generator, learning: bool) -> Episode:
        return BranchingEpisode(self.system, shop, self.frame, rng, share=float(learning))

    def choose(self, episodes: list[Any], epsilons: FloatArray, rng: Generator) -> tuple[IntArray, IntArray]:
        views = [episode.views[-1] for episode in episodes]
        scores = np.full((len(views), len(self.system.rules)), -np.inf)
        for row, view in zip(scores, views, strict=True):
            row[view.legal] = view.previews @ self.weights
        return np.zeros(len(views), int), epsilon_greedy(scores, epsilons, rng)

    def after_decision(self, episode: Any, learning: bool) -> None:
        pass

    def after_episodes(self, episodes: list[Any]) -> None:
        if not (size := typical_reward(episodes)):
            return
        views = [view for episode in episodes for view in episode.views if view.rewards is not None]
        # Only differences within a decision matter, so each is centred.
        rows = [np.column_stack([view.previews, np.arcsinh(view.rewards[:, 0] / size)]) for view in views]
        table = np.concatenate([own - own.mean(0) for own in rows]).astype(float)
        inputs, errors = table[:, :-1], table[:, -1] - table[:, :-1] @ self.weights
        squares = inputs.T @ inputs + _RIDGE * len(inputs) * np.eye(len(self.weights))
        self.weights = self.weights + self.settings.step_size * np.linalg.solve(squares, inputs.T @ errors)


def linear_learner(system: System, settings: LinearSettings) -> LinearLearner:
    return (PreviewLearner if system.previews else LinearLearner)(system, settings)


def linear_agent(task: Task, variant: str) -> None:
    def build(system: System, settings: dict[str, Any]) -> Learner:
        return linear_learner(system, LinearSettings(**settings))

    run_agent(task, variant, build, adaptive=variant == "aql")
