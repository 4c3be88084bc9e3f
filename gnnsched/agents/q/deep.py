"""Deep Q-learning, with switches for double targets, dueling heads, prioritised replay and soft updates."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import torch
import torch._dynamo  # The first optimiser would import it, inside the time limit of `solve`.
from numpy.random import Generator
from torch import Tensor, nn

from gnnsched.agents.q.learner import Learner, Settings
from gnnsched.agents.q.networks import Game, Hierarchy, QNetworks
from gnnsched.agents.q.replay import Replay
from gnnsched.agents.q.running_agents import run_agent
from gnnsched.env.arrays import ShopArrays
from gnnsched.env.task import Task
from gnnsched.errors import UsageError, shown
from gnnsched.kernels.random_streams import new_stream
from gnnsched.nn.encoder import GINEncoder
from gnnsched.nn.q_networks import Perceptron, QNetwork, seeded, to_inputs
from gnnsched.papers.episode import Episode, LookaheadEpisode
from gnnsched.papers.systems import System
from gnnsched.shop.tables import FloatArray, IntArray

MAX_NORM = 10.0  # of a gradient
# The papers update after every decision, for hours. Within a time limit, a few large steps do more.
QUICK = {
    "updates": 32,
    "batch_size": 128,
    "learning_rate": 1e-3,
    "replay_size": 100_000,
    "target_every": 4,
    "target_rate": 1.0,
}


@dataclass(frozen=True, kw_only=True)
class DeepSettings(Settings):
    """What a deep Q-learner is set by, beside the common settings.

    Args:
        state: What the encoder reads: the system's `features`, or the disjunctive `graph`.
        actions: The system's `rules`, or `operations` directly (jobs, in a permutation shop).
        reward: The `paper`'s, or `lookahead`: the fall in the cost at which the best rule would finish.
        single: One network in place of the two of `dlddqn` or `nash`, on the mean of their rewards.
        double: Whether the learning network picks the action that the target network values.
        dueling: Whether a value head and an advantage head make up Q.
        prioritised: Whether replay favours decisions with a large error.
        width: Of the encoder's layers.
        layers: Of the encoder.
        learning_rate: Adam's.
        replay_size: Decisions kept.
        batch_size: Decisions in an update.
        updates: After each batch of episodes.
        target_every: Updates between two moves of the target network.
        target_rate: How far it moves: 1 is a hard copy, less a soft update.
    """

    state: Literal["features", "graph"] = "features"
    actions: Literal["rules", "operations"] = "rules"
    reward: Literal["paper", "lookahead"] = "paper"
    single: bool = False
    double: bool = True
    dueling: bool = True
    prioritised: bool = False
    width: int = 64
    layers: int = 2
    learning_rate: float = 1e-3
    replay_size: int = 100_000
    batch_size: int = 64
    updates: int = 32
    target_every: int = 100
    target_rate: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(1, np.inf, "replay_size", "batch_size", "updates", "target_every")
        self.require(1, 1024, "width")
        self.require(1, 16, "layers")
        self.require(0, 1, "learning_rate", "target_rate")
        for name in ("state", "actions", "reward"):
            known = DeepSettings.__annotations__[name].__args__
            if getattr(self, name) not in known:
                raise UsageError(f"{name} must be {' or '.join(known)}, not {shown(getattr(self, name))}.")


def td_targets(rewards: Tensor, last: Tensor, judged: Tensor, picked_by: Tensor, discount: float) -> Tensor:
    """The reward, and the `judged` value of the next action that `picked_by` rates highest."""
    following = judged.gather(1, picked_by.argmax(1, keepdim=True)).squeeze(1)
    return rewards + discount * following.masked_fill(last, 0)


def _build_networks(system: System, settings: DeepSettings, encoder: nn.Module | None) -> QNetworks:
    if encoder is not None and not isinstance(getattr(encoder, "width", None), int):
        raise UsageError("an encoder needs an attribute `width`: the length of the vectors that it returns.")
    generator, on_graph = torch.Generator().manual_seed(settings.seed % 2**63), settings.state == "graph"
    features = system.feature_count((settings.rows, settings.columns))
    actions = len(system.rules) if settings.actions == "rules" else None

    def member(inputs: int, choices: int | None) -> QNetwork:
        def stock() -> nn.Module:
            size = (settings.width, settings.layers)
            return GINEncoder(*size) if on_graph else Perceptron(inputs, *size)

        own = seeded(stock, generator) if encoder is None else deepcopy(encoder)
        return QNetwork(own, on_graph, choices, settings.dueling, generator)

    if settings.single or settings.reward == "lookahead" or (not system.goals and system.players == 1):
        return QNetworks([member(features, actions)])
    if not system.goals:
        return Game([member(features, actions) for _ in range(system.players)])
    if on_graph or encoder is not None:
        raise UsageError(
            f'the lower network of "{system.name}" reads the goal as one more feature. '
            "For a graph or an encoder of your own, set single=True."
        )
    return Hierarchy([member(features, len(system.goals)), member(features + 1, actions)])


class DeepLearner(Learner):
    settings: DeepSettings

    def __init__(self, system: System, settings: DeepSettings, encoder: nn.Module | None = None) -> None:
        super().__init__(system, settings)
        self.by_rule = settings.actions == "rules"
        self.networks = _build_networks(system, settings, encoder)
        self.target = deepcopy(self.networks).requires_grad_(False)
        self.replay = Replay(settings.replay_size, len(self.networks), settings.prioritised)
        self._any_weight = next(self.networks.parameters())
        self.updates = 0
        self.reward_scales: list[float] = []  # one a member, fixed by the first episodes

    @property
    def device(self) -> torch.device:
        return self._any_weight.device

    def begin(self, shop: ShopArrays, rng: Generator, learning: bool) -> Episode:
        kind = LookaheadEpisode if learning and self.settings.reward == "lookahead" else Episode
        graphs = self.settings.state == "graph" or not self.by_rule
        return kind(self.system, shop, self.frame, new_stream(int(rng.integers(1 << 62))), graphs)

    @torch.no_grad()
    def choose(
        self, episodes: list[Episode], epsilons: FloatArray, rng: Generator
    ) -> tuple[IntArray, IntArray]:
        return self.networks.choose(
            to_inputs([episode.views[-1] for episode in episodes], self.device), epsilons, rng
        )

    def after_episodes(self, episodes: list[Episode]) -> None:
        rewards = [self.networks.share(episode.rewards(), np.array(episode.goals)) for episode in episodes]
        if rewards and not self.reward_scales:
            # Whatever the shop's unit of time, values then stay near 1, where a fresh network can reach them.
            horizon = min(len(rewards[0]), 1 / max(1 - self.settings.discount, 1e-9))
            joined = np.concatenate(rewards)
            sizes = np.maximum(np.abs(joined.mean(0)) * horizon, joined.std(0))
            self.reward_scales = np.where(sizes > 0, sizes, 1.0).tolist()
        for episode, own in zip(episodes, rewards, strict=True):
            self.replay.add(episode, own / self.reward_scales)

    def loss(self, rng: Generator) -> tuple[Tensor, Tensor]:
        """The squared error on a sample of the replay, summed over the members, and the mean value chosen."""
        sample, settings = self.replay.sample(self.settings.batch_size, rng), self.settings
        goals, last = sample.steps["goal"], self._tensor(sample.steps["last"])
        with torch.no_grad():
            following = to_inputs(sample.next_views, self.device)
            judged = self.target.values(following, sample.next_goals)
            picked_by = self.networks.values(following, sample.next_goals) if settings.double else judged
            targets = [
                td_targets(rewards, last, values, ranks, settings.discount)
                for rewards, values, ranks in zip(
                    self._tensor(sample.steps["rewards"].T), judged, picked_by, strict=True
                )
            ]
        values = self.networks.values(to_inputs(sample.views, self.device), goals)
        choices = self.networks.choices(goals, sample.steps["action"])
        chosen = torch.stack(
            [
                own.gather(1, self._tensor(choice)[:, None]).squeeze(1)
                for own, choice in zip(values, choices, strict=True)
            ]
        )
        errors = chosen - torch.stack(targets)
        if settings.prioritised:
            self.replay.reprioritise(sample.slots, errors.detach().abs().mean(0).cpu().numpy())
        weights = self._tensor(sample.weights.astype(np.float32))
        return (weights * errors.square()).mean(1).sum(), chosen.mean()

    @torch.no_grad()
    def after_update(self) -> None:
        self.updates += 1
        if self.updates % self.settings.target_every == 0:
            for target, source in zip(self.target.parameters(), self.networks.parameters(), strict=True):
                target.lerp_(source, self.settings.target_rate)

    def new_optimizer(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.networks.parameters(), self.settings.learning_rate, fused=True)

    @cached_property
    def _optimizer(self) -> torch.optim.Optimizer:
        return self.new_optimizer()

    @torch.enable_grad()
    def improve(self, rng: Generator, goes_on: Callable[[], bool]) -> None:
        for _ in range(self.settings.updates):
            if not (len(self.replay) and goes_on()):
                return
            self._optimizer.zero_grad()
            self.loss(rng)[0].backward()
            if nn.utils.clip_grad_norm_(self.networks.parameters(), MAX_NORM, foreach=True).isfinite():
                self._optimizer.step()
                self.after_update()

    def tensors(self) -> dict[str, Any]:
        return {name: tensor.cpu().numpy().copy() for name, tensor in self.networks.state_dict().items()}

    def load(self, tensors: dict[str, Any]) -> None:
        for networks in (self.networks, self.target):
            networks.load_state_dict({name: torch.tensor(array) for name, array in tensors.items()})

    def _tensor(self, array: Any) -> Tensor:
        return torch.from_numpy(array.copy()).to(self.device)


def deep_agent(task: Task, variant: str, **changes: Any) -> None:
    run_agent(
        task,
        variant,
        lambda system, settings: DeepLearner(system, DeepSettings(**settings)),
        **QUICK | changes,
    )
