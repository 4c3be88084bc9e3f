"""Linear Q-learning as a Lightning module: `aql`, and the plain weighted learner beside it."""

import math
from typing import Any, Self

import torch
from numpy.random import Generator
from torch import nn

from gnnsched.agents.q.linear import LinearLearner, LinearSettings, linear_learner
from gnnsched.agents.q.value_agent import ValueAgent
from gnnsched.errors import UsageError, shown
from gnnsched.files import PathLike
from gnnsched.papers.own_parts import Features, Priority
from gnnsched.papers.systems import system_named


class QLearning(ValueAgent):
    """Linear Q(lambda) on the two-stage system. LinearSettings lists the other arguments.

    Args:
        rules: More rules, by name. Each maps a Queue to a number per job, and the lowest goes first.
        features: Maps a Queue and the paper's features to those that the value functions read.
        system: `aql`, or `aql-improved`, which values each rule by a preview of its move.
    """

    learner: LinearLearner
    methods = ("aql", "aql-weighted")

    def __init__(
        self,
        rules: dict[str, Priority] | None = None,
        features: Features | None = None,
        system: str = "aql",
        **settings: Any,
    ) -> None:
        chosen = system_named(system).changed(rules, features)
        if chosen.family != "aql":
            raise UsageError(f"QLearning takes the system aql or aql-improved, not {shown(system)}. Use DQN.")
        if chosen.previews and features is not None:
            raise UsageError(
                "features: a linear function cannot choose a rule by them in aql-improved. Use DQN."
            )
        learner = linear_learner(chosen, LinearSettings(**settings))
        adaptive = learner.settings.adaptive
        goals = ("first", "second") if adaptive and not chosen.previews else ()
        super().__init__("aql" if adaptive else "aql-weighted", goals)
        self.weights = nn.Parameter(torch.tensor(learner.weights))
        self.adopt(learner, system=system)

    @classmethod
    def from_pretrained(cls, checkpoint: PathLike = "aql", **settings: Any) -> Self:
        """A module that starts from `aql`, a checkpoint file or a run's folder."""
        return cls._pretrained(checkpoint, settings)

    @torch.no_grad()
    def load_tensors(self, tensors: dict[str, Any]) -> None:
        self.learner.load(tensors)
        self.weights.copy_(torch.tensor(self.learner.weights))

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
