"""How one or two Q-networks come to one action: alone, in a game, or with a goal set from above."""

from copy import deepcopy

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from gnnsched.agents.q.deep_settings import DeepSettings
from gnnsched.agents.q.learner import epsilon_greedy
from gnnsched.env.task import log
from gnnsched.errors import UsageError
from gnnsched.nn.encoder import GINEncoder
from gnnsched.nn.q_networks import Inputs, Perceptron, QNetwork, seeded
from gnnsched.papers.definition import System
from gnnsched.shop.tables import FloatArray, IntArray


class QNetworks(nn.ModuleList):
    """A lone network, which learns from the mean of the rewards."""

    def values(self, inputs: Inputs, goals: IntArray) -> list[Tensor]:
        """Each member's [states, choices]."""
        return [member(inputs) for member in self]

    def choose(self, inputs: Inputs, epsilons: FloatArray, rng: Generator) -> tuple[IntArray, IntArray]:
        """Each state's goal and action."""
        return np.zeros(len(epsilons), int), epsilon_greedy(self._scores(inputs), epsilons, rng)

    def choices(self, goals: IntArray, actions: IntArray) -> list[IntArray]:
        """What each member chose."""
        return [actions] * len(self)

    def share(self, rewards: FloatArray, goals: IntArray) -> FloatArray:
        """[steps, members], from [steps, kinds of reward]."""
        return rewards.mean(1, keepdims=True)

    def lookahead_kinds(self, goals: IntArray) -> IntArray:
        """[steps, members]: the kind of lookahead reward that each learns from. Kind 0 is the cost."""
        return np.zeros((len(goals), 1), int)

    def errors(self, values: list[Tensor], rewards: Tensor, goals: IntArray) -> Tensor:
        """[members, states]: the mean squared error against rewards [states, actions, members]."""
        return torch.stack([_legal_error(own, rewards[..., index]) for index, own in enumerate(values)])

    def _scores(self, inputs: Inputs) -> FloatArray:
        return self[0](inputs).cpu().numpy()


def _legal_error(values: Tensor, rewards: Tensor) -> Tensor:
    legal = values != -torch.inf
    return torch.where(legal, values - rewards, 0).square().sum(1) / legal.sum(1)


def joint_scores(values: FloatArray) -> FloatArray:
    """From [players, states, actions]: an action that gains for both beats one that gains for one.

    A gain is an advantage above 0. Ties go to the sum of the advantages, each divided by its largest.
    """
    legal = values[0] != -np.inf
    finite = np.where(legal, values, 0)
    advantages = (finite - finite.sum(2, keepdims=True) / legal.sum(1, keepdims=True)) * legal
    normalised = advantages / (np.abs(advantages).max(2, keepdims=True) + 1e-30)
    # The sums lie within 2 of zero, so 5 a player keeps the classes apart.
    return np.where(legal, (5 * (advantages > 0) + normalised).sum(0), -np.inf)


class Game(QNetworks):
    """Zhang et al.: a player per objective, and their joint choice."""

    def share(self, rewards: FloatArray, goals: IntArray) -> FloatArray:
        return rewards

    def _scores(self, inputs: Inputs) -> FloatArray:
        return joint_scores(torch.stack([member(inputs) for member in self]).cpu().numpy())


class CooperativeGame(QNetworks):
    """A player per objective under a lookahead reward. Their values are parts of one cost, so they add up."""

    def lookahead_kinds(self, goals: IntArray) -> IntArray:
        return np.tile(1 + np.arange(len(self)), (len(goals), 1))

    def _scores(self, inputs: Inputs) -> FloatArray:
        return torch.stack([member(inputs) for member in self]).sum(0).cpu().numpy()


class Hierarchy(QNetworks):
    """Wu et al.: the upper network picks a goal, the lower one reads it, and both get that goal's reward.

    Under a lookahead reward, the upper one learns the cost, and the lower one what the goal stresses.
    """

    def values(self, inputs: Inputs, goals: IntArray) -> list[Tensor]:
        return [self._upper(inputs), self._lower(inputs, goals)]

    def choose(self, inputs: Inputs, epsilons: FloatArray, rng: Generator) -> tuple[IntArray, IntArray]:
        goals = epsilon_greedy(self._upper(inputs).cpu().numpy(), epsilons, rng)
        return goals, epsilon_greedy(self._lower(inputs, goals).cpu().numpy(), epsilons, rng)

    def choices(self, goals: IntArray, actions: IntArray) -> list[IntArray]:
        return [goals, actions]

    def share(self, rewards: FloatArray, goals: IntArray) -> FloatArray:
        return np.take_along_axis(rewards, goals[:, None], 1).repeat(2, 1)

    def lookahead_kinds(self, goals: IntArray) -> IntArray:
        return np.stack([np.zeros_like(goals), 1 + goals], axis=1)

    def errors(self, values: list[Tensor], rewards: Tensor, goals: IntArray) -> Tensor:
        """A goal is worth what the lower network's choice under it saves."""
        upper, lower = values
        states = torch.arange(len(goals), device=upper.device)
        missed = upper[states, states.new_tensor(goals)] - rewards[states, lower.argmax(1), 0]
        return torch.stack([missed.square(), _legal_error(lower, rewards[..., 1])])

    def _upper(self, inputs: Inputs) -> Tensor:
        goals: int = self[0].choices  # type: ignore[assignment]
        return self[0](inputs._replace(legal=inputs.legal.new_ones(len(inputs.legal), goals)))

    def _lower(self, inputs: Inputs, goals: IntArray) -> Tensor:
        column = inputs.features.new_tensor(goals + 1)[:, None]
        return self[1](inputs._replace(features=torch.cat([inputs.features, column], 1)))


def build_networks(system: System, settings: DeepSettings, encoder: nn.Module | None) -> QNetworks:
    if encoder is not None and not isinstance(getattr(encoder, "width", None), int):
        raise UsageError("an encoder needs an attribute `width`: the length of the vectors that it returns.")
    generator, on_graph = torch.Generator().manual_seed(settings.seed % 2**63), settings.state == "graph"
    features = system.feature_count((settings.rows, settings.columns))
    actions = len(system.rules) if settings.actions == "rules" else None

    def member(inputs: int, choices: int | None, previews: int = system.preview_width) -> QNetwork:
        def stock() -> nn.Module:
            size = (settings.width, settings.layers)
            return GINEncoder(*size) if on_graph else Perceptron(inputs, *size)

        own = seeded(stock, generator) if encoder is None else deepcopy(encoder)
        return QNetwork(own, on_graph, choices, settings.dueling, generator, previews)

    if settings.single or (not system.goals and system.players == 1):
        return QNetworks([member(features, actions)])
    if not system.goals:
        game = Game if settings.reward == "paper" else CooperativeGame
        return game([member(features, actions) for _ in range(system.players)])
    if not on_graph and encoder is None:
        return Hierarchy([member(features, len(system.goals), 0), member(features + 1, actions)])
    cause = f'the lower network of "{system.name}" reads the goal as one more feature'
    if settings.reward == "paper":
        raise UsageError(f"{cause}. For a graph or an encoder of your own, set single=True.")
    log.warning("One network takes the place of two: %s, which this encoder cannot take.", cause)
    return QNetworks([member(features, actions)])
