"""The loop that all value-based agents share: episodes in lockstep, with epsilon-greedy exploration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from gnnsched.env.arrays import ShopArrays
from gnnsched.errors import UsageError, shown
from gnnsched.kernels.random_streams import new_stream
from gnnsched.papers.definition import System
from gnnsched.papers.episode import Episode
from gnnsched.shop.tables import FloatArray, IntArray


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What all value-based agents are set by.

    Args:
        discount: Of later rewards.
        epsilon: The chance of a random action, at the start.
        epsilon_fall: How much it falls with each decision.
        final_epsilon: Where it stops falling.
        rows: How many jobs the features of `nash` and `aql` show. On a larger shop, a window slides.
        columns: How many operations a job they show (`nash`), or how many machines (`aql`).
        seed: Seeds the weights, the exploration and the replay.
    """

    discount: float = 0.95
    epsilon: float = 0.6
    epsilon_fall: float = 0.0
    final_epsilon: float = 0.0
    rows: int = 25
    columns: int = 4
    seed: int = 0

    def __post_init__(self) -> None:
        self.require(0, 1, "discount", "epsilon", "epsilon_fall", "final_epsilon")
        self.require(1, 500, "rows")
        self.require(1, 100, "columns")
        self.require(0, np.inf, "seed")

    def require(self, least: float, most: float, *names: str) -> None:
        for name in names:
            if not least <= getattr(self, name) <= most:
                limits = f"at least {least}" if most == np.inf else f"from {least} to {most}"
                raise UsageError(f"{name} must be {limits}, not {shown(getattr(self, name))}.")


def epsilon_greedy(scores: FloatArray, epsilons: FloatArray, rng: Generator) -> IntArray:
    """Each row's best column, or by chance any legal one. Illegal columns score minus infinity."""
    explores = rng.random(len(scores)) < epsilons
    if explores.any():
        noise = np.where(scores == -np.inf, -np.inf, rng.random(scores.shape))
        scores = np.where(explores[:, None], noise, scores)
    return scores.argmax(1)


class Learner:
    """A subclass chooses actions, and learns from them in its own way."""

    by_rule = True  # else it picks moves of the graph

    def __init__(self, system: System, settings: Settings) -> None:
        self.system, self.settings = system, settings
        self.frame = (settings.rows, settings.columns)
        self.decisions = 0  # that it has learned from

    @property
    def epsilon(self) -> float:
        settings = self.settings
        fallen = settings.epsilon - settings.epsilon_fall * self.decisions
        return max(fallen, min(settings.final_epsilon, settings.epsilon))

    @property
    def objectives(self) -> tuple[str, ...]:
        """Those that its rewards can follow."""
        return self.system.objectives

    def begin(self, shop: ShopArrays, rng: Generator, learning: bool) -> Episode:
        return Episode(self.system, shop, self.frame, new_stream(int(rng.integers(1 << 62))))

    def choose(self, episodes: list[Episode], epsilons: FloatArray, rng: Generator) -> tuple[Any, Any]:
        """Each episode's goal, and its action."""
        raise NotImplementedError

    def after_decision(self, episode: Episode, learning: bool) -> None:
        """For a learner that needs to see each step."""

    def after_episodes(self, episodes: list[Episode]) -> None:
        """For a learner that learns from whole episodes."""

    def improve(self, rng: Generator, goes_on: Callable[[], bool]) -> None:
        """Outside Lightning: the updates that follow a batch of episodes."""

    def tensors(self) -> dict[str, Any]:
        """A copy of the weights."""
        raise NotImplementedError

    def load(self, tensors: dict[str, Any]) -> None:
        raise NotImplementedError

    def decide(self, episodes: list[Episode], epsilons: FloatArray, rng: Generator, learning: bool) -> None:
        """One decision in each of some unfinished episodes."""
        goals, actions = self.choose(episodes, epsilons, rng)
        for episode, goal, action in zip(episodes, goals.tolist(), actions.tolist(), strict=True):
            (episode.follow if self.by_rule else episode.take)(action, goal)
            self.after_decision(episode, learning)
            if not learning:
                del episode.views[:-1]  # On a large shop, the graphs of a whole pass would fill the memory.

    def play(
        self,
        shops: Sequence[ShopArrays],
        rng: Generator,
        epsilons: FloatArray | None = None,
        goes_on: Callable[[], bool] = lambda: True,
    ) -> list[Episode]:
        """One episode a shop. With `epsilons` it explores and learns; without, it is greedy."""
        learning = epsilons is not None
        chances = np.zeros(len(shops)) if epsilons is None else epsilons
        episodes = [self.begin(shop, rng, learning) for shop in shops]
        while (members := [index for index, one in enumerate(episodes) if not one.finished]) and goes_on():
            self.decide([episodes[index] for index in members], chances[members], rng, learning)
        if learning:
            self.decisions += sum(len(episode.actions) for episode in episodes)
            self.after_episodes([episode for episode in episodes if episode.finished and episode.actions])
        return episodes

    def usage(self, episodes: list[Episode]) -> dict[str, float]:
        """The share of decisions that went to each rule."""
        counts = np.sum([episode.rule_counts for episode in episodes], axis=0)
        return shares(self.system.rules, counts) if self.by_rule else {}


def shares(names: Sequence[str], counts: Any) -> dict[str, float]:
    return dict(zip(names, (counts / max(1, counts.sum())).tolist(), strict=True))


def typical_reward(episodes: list[Episode]) -> float:
    """The median size of the rewards that branching found, leaving out those of 0. With no others, 0."""
    tried = [view.rewards[:, 0] for episode in episodes for view in episode.views if view.rewards is not None]
    sizes = np.abs(np.concatenate([[0], *tried]))
    return float(np.median(sizes[sizes > 1e-6])) if sizes.max() > 1e-6 else 0.0
