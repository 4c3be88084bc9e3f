"""Linear Q-learning as a Lightning module: `aql`, and the plain weighted learner beside it."""

import math
from typing import Any

import torch
from numpy.random import Generator
from torch import nn

from gnnsched.agents.q.linear import LinearLearner, LinearSettings
from gnnsched.agents.q.value_agent import ValueAgent
from gnnsched.papers.own_parts import Features, Priority
from gnnsched.papers.systems import SYSTEMS


class QLearning(ValueAgent):
    """Linear Q(lambda) on the two-stage system. LinearSettings lists the other arguments.

    Args:
        rules: More rules, by name. Each maps a Queue to a number per job, and the lowest goes first.
        features: Maps a Queue and the paper's features to those that the value functions read.
    """

    learner: LinearLearner

    def __init__(
        self, rules: dict[str, Priority] | None = None, features: Features | None = None, **settings: Any
    ) -> None:
        learner = LinearLearner(SYSTEMS["aql"].changed(rules, features), LinearSettings(**settings))
        adaptive = learner.settings.adaptive
        super().__init__("aql" if adaptive else "aql-weighted", ("first", "second") if adaptive else ())
        self.weights = nn.Parameter(torch.tensor(learner.weights))
        self.adopt(learner)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.SGD([self.weights], lr=1.0)

    def update(self, rng: Generator) -> dict[str, float]:
        """The learner has moved its own copy. That change is the gradient, which DDP averages."""
        change = self.weights.new_tensor(self.learner.weights) - self.weights.detach()
        try:
            return {"change": self.descend(-(self.weights * change).sum(), math.inf).item()}
        finally:
            self.learner.load({"weights": self.weights.detach().cpu().numpy()})

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        self.learner.load({"weights": checkpoint["state_dict"]["weights"].cpu().numpy()})
