"""Deep Q-learning, with switches for double targets, dueling heads, prioritised replay and soft updates."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
import torch._dynamo  # The first optimiser would import it, inside the time limit of `solve`.
from numpy.random import Generator
from torch import Tensor, nn

from gnnsched.agents.q.deep_settings import QUICK, DeepSettings
from gnnsched.agents.q.learner import Learner, typical_reward
from gnnsched.agents.q.networks import CooperativeGame, build_networks
from gnnsched.agents.q.replay import Replay, Sample
from gnnsched.agents.q.running_agents import run_agent
from gnnsched.env.arrays import ShopArrays
from gnnsched.env.task import Task
from gnnsched.kernels.random_streams import new_stream
from gnnsched.nn.q_networks import to_inputs
from gnnsched.papers.definition import System
from gnnsched.papers.episode import Episode
from gnnsched.papers.lookahead import BranchingEpisode, LookaheadEpisode
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray, IntArray

MAX_NORM = 10.0  # of a gradient


def td_targets(rewards: Tensor, last: Tensor, judged: Tensor, picked_by: Tensor, discount: float) -> Tensor:
    """The reward, and the `judged` value of the next action that `picked_by` rates highest."""
    following = judged.gather(1, picked_by.argmax(1, keepdim=True)).squeeze(1)
    return rewards + discount * following.masked_fill(last, 0)


class DeepLearner(Learner):
    settings: DeepSettings

    def __init__(self, system: System, settings: DeepSettings, encoder: nn.Module | None = None) -> None:
        super().__init__(system, settings)
        self.by_rule = settings.actions == "rules"
        self._encoder = encoder
        self._build(settings)
        self.updates = 0
        self.reward_scales: list[float] = []  # one a member, fixed by the first episodes

    def _build(self, settings: DeepSettings) -> None:
        self.networks = build_networks(self.system, settings, self._encoder)
        self.target = deepcopy(self.networks).requires_grad_(False)
        self.replay = Replay(settings.replay_size, len(self.networks), settings.prioritised)
        self._any_weight = next(self.networks.parameters())

    def fit_networks_to(self, names: Iterable[str]) -> None:
        """Files of the first release hold one network wherever the reward is `lookahead`."""
        lone = all(name.startswith("0.") for name in names)
        if lone and self.settings.reward == "lookahead" and len(self.networks) > 1:
            self._build(replace(self.settings, single=True))

    @property
    def device(self) -> torch.device:
        return self._any_weight.device

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.system.objectives if self.settings.reward == "paper" else OBJECTIVES

    @property
    def learning_rate(self) -> float:
        rate, half_life = self.settings.learning_rate, self.settings.half_life
        return rate * 0.5 ** (self.updates / half_life) if half_life else rate

    def begin(self, shop: ShopArrays, rng: Generator, learning: bool) -> Episode:
        settings = self.settings
        graphs = settings.state == "graph" or not self.by_rule
        if learning and settings.reward == "lookahead-all":
            return BranchingEpisode(
                self.system, shop, self.frame, rng, settings.lookahead_share, graphs, self.by_rule
            )
        kind = LookaheadEpisode if learning and settings.reward == "lookahead" else Episode
        return kind(self.system, shop, self.frame, new_stream(int(rng.integers(1 << 62))), graphs)

    @torch.no_grad()
    def choose(
        self, episodes: list[Episode], epsilons: FloatArray, rng: Generator
    ) -> tuple[IntArray, IntArray]:
        return self.networks.choose(
            to_inputs([episode.views[-1] for episode in episodes], self.device), epsilons, rng
        )

    def after_episodes(self, episodes: list[Episode]) -> None:
        if self.settings.reward == "lookahead-all":
            if not self.reward_scales and (size := typical_reward(episodes)):
                self.reward_scales = [size] * len(self.networks)
            for episode in episodes:
                self.replay.add_branches(episode)
            return
        rewards = [self._members_rewards(episode) for episode in episodes]
        if rewards and not self.reward_scales:
            # Whatever the shop's unit of time, values then stay near 1, where a fresh network can reach them.
            horizon = min(len(rewards[0]), 1 / max(1 - self.settings.discount, 1e-9))
            joined = np.concatenate(rewards)
            sizes = np.maximum(np.abs(joined.mean(0)) * horizon, joined.std(0))
            if isinstance(self.networks, CooperativeGame):
                sizes[:] = sizes.max()
            self.reward_scales = np.where(sizes > 0, sizes, 1.0).tolist()
        for episode, own in zip(episodes, rewards, strict=True):
            self.replay.add(episode, own / self.reward_scales)

    def _members_rewards(self, episode: Episode) -> FloatArray:
        rewards, goals = episode.rewards(), np.array(episode.goals)
        if self.settings.reward == "paper":
            return self.networks.share(rewards, goals)
        return np.take_along_axis(rewards, self.networks.lookahead_kinds(goals), 1)

    def loss(self, rng: Generator) -> tuple[Tensor, Tensor]:
        """The squared error on a sample of the replay, summed over the members, and the mean value chosen."""
        settings = self.settings
        if not len(self.replay):  # No decision so far had a choice. Under DDP, every rank must still step.
            nothing = 0 * torch.stack([weight.sum() for weight in self.networks.parameters()]).sum()
            return nothing, nothing
        sample = self.replay.sample(settings.batch_size, rng)
        measure = self._branch_errors if settings.reward == "lookahead-all" else self._td_errors
        errors, value = measure(sample)
        if settings.prioritised:
            self.replay.reprioritise(sample.slots, errors.detach().sqrt().mean(0).cpu().numpy())
        weights = self._tensor(sample.weights.astype(np.float32))
        return (weights * errors).mean(1).sum(), value

    def _branch_errors(self, sample: Sample) -> tuple[Tensor, Tensor]:
        """The squared errors [members, states] over all legal actions, and the mean best value."""
        goals = sample.steps["goal"]
        tried = [view.rewards for view in sample.views if view.rewards is not None]
        kinds = self.networks.lookahead_kinds(goals).repeat([len(own) for own in tried], 0)
        scaled = np.take_along_axis(np.concatenate(tried), kinds, 1) / (self.reward_scales or 1.0)
        values = self.networks.values(to_inputs(sample.views, self.device), goals)
        rewards = values[-1].new_zeros(*values[-1].shape, len(values))
        # Squashed, or the few ruinous actions would take all of the network's attention.
        rewards[values[-1] != -torch.inf] = self._tensor(np.arcsinh(scaled)).to(rewards.dtype)
        return self.networks.errors(values, rewards, goals), values[-1].amax(1).mean()

    def _td_errors(self, sample: Sample) -> tuple[Tensor, Tensor]:
        """The squared errors [members, states] of the actions taken, and their mean value."""
        settings = self.settings
        goals, last = sample.steps["goal"], self._tensor(sample.steps["last"])
        with torch.no_grad():
            following = to_inputs(sample.next_views, self.device)
            judge = self.target if settings.target_network else self.networks
            judged = judge.values(following, sample.next_goals)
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
        return (chosen - torch.stack(targets)).square(), chosen.mean()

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
        self.fit_networks_to(tensors)
        for networks in (self.networks, self.target):
            networks.load_state_dict({name: torch.tensor(array) for name, array in tensors.items()})

    def _tensor(self, array: Any) -> Tensor:
        return torch.from_numpy(array.copy()).to(self.device)


def deep_agent(task: Task, variant: str, **changes: Any) -> None:
    def build(system: System, settings: dict[str, Any]) -> Learner:
        return DeepLearner(system, DeepSettings(**settings))

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # On networks this small, more threads only wait for each other.
    try:
        run_agent(task, variant, build, **QUICK | changes)
    finally:
        torch.set_num_threads(threads)
