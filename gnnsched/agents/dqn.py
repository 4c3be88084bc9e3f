"""The DQN family as one Lightning module: `d3qn`, `dlddqn`, `nash`, their ablations and the GIN D3QN."""

import re
from typing import Any, Self

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from gnnsched.agents.q.deep import MAX_NORM, DeepLearner
from gnnsched.agents.q.deep_settings import DeepSettings
from gnnsched.agents.q.networks import Hierarchy
from gnnsched.agents.q.value_agent import ValueAgent
from gnnsched.files import PathLike
from gnnsched.nn.checkpoint_files import KEY
from gnnsched.papers.own_parts import Features, Priority
from gnnsched.papers.systems import system_named


class DQN(ValueAgent):
    """Deep Q-learning on one of the papers' systems. DeepSettings lists the other arguments.

    Args:
        system: Whose features, rules and rewards to use: d3qn, dlddqn, nash or aql, each also with
            `-improved`, or d3qn-all, whose rules choose among all jobs.
        rules: More rules, by name. Each maps a Queue to a number per job, and the lowest goes first.
        features: Maps a Queue and the paper's features to those that the network reads.
        encoder: A module to use in place of the stock one: see Perceptron and GINEncoder.
    """

    learner: DeepLearner
    methods = ("d3qn", "dlddqn", "nash")

    def __init__(
        self,
        system: str = "d3qn",
        rules: dict[str, Priority] | None = None,
        features: Features | None = None,
        encoder: nn.Module | None = None,
        **settings: Any,
    ) -> None:
        learner = DeepLearner(
            system_named(system).changed(rules, features), DeepSettings(**settings), encoder
        )
        family = learner.system.family
        # The method `aql` is linear and runs without torch, so `d3qn` runs a network on its rules.
        super().__init__("d3qn" if family == "aql" else family, own_encoder=encoder is not None)
        self.adopt(learner, system=system)
        self._register_networks()

    @classmethod
    def from_pretrained(cls, checkpoint: PathLike = "d3qn", **settings: Any) -> Self:
        """A module that starts from `d3qn`, `dlddqn`, `nash`, `gin-d3qn`, a file or a run's folder."""
        return cls._pretrained(checkpoint, settings)

    @classmethod
    def _fine_tuning(cls, trained: dict[str, Any]) -> dict[str, Any]:
        rate = trained.get("learning_rate", DeepSettings.learning_rate)
        return super()._fine_tuning(trained) | {"learning_rate": rate / 4, "half_life": 0, "updates": 16}

    def load_tensors(self, tensors: dict[str, Any]) -> None:
        self.learner.load(tensors)
        self._register_networks()

    def _register_networks(self) -> None:
        self.networks, self.target = self.learner.networks, self.learner.target
        self.goal_names = self.learner.system.goals if isinstance(self.networks, Hierarchy) else ()

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self.learner.new_optimizer()

    def update(self, rng: Generator) -> dict[str, float]:
        steps, [group, *_] = [], self.trainer.optimizers[0].param_groups
        if self.learner.settings.half_life:
            group["lr"] = self.learner.learning_rate
        for _ in range(self.learner.settings.updates):
            loss, value = self.learner.loss(rng)
            steps.append([loss.item(), value.item(), self.descend(loss, MAX_NORM).item()])
            self.learner.after_update()
        means = dict(zip(("loss", "value", "gradient_norm"), np.mean(steps, axis=0).tolist(), strict=True))
        return means | {"replay": float(len(self.learner.replay)), "learning_rate": group["lr"]}

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        learner = self.learner
        checkpoint["replay"] = learner.replay.state_dict()
        checkpoint["progress"] |= {"updates": learner.updates, "reward_scales": learner.reward_scales}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        # Runs stored by the first release call the networks "team".
        weights = checkpoint["state_dict"]
        checkpoint["state_dict"] = {re.sub(r"^team\.", "networks.", name): weights[name] for name in weights}
        self.learner.fit_networks_to(checkpoint[KEY]["tensors"])
        self._register_networks()
        self.learner.replay.load_state_dict(checkpoint["replay"])
        self.learner.updates = checkpoint["progress"]["updates"]
        self.learner.reward_scales = checkpoint["progress"]["reward_scales"]
        # The optimiser's stored state would undo a new learning rate.
        stored, settings = checkpoint.get("hyper_parameters", {}), self.learner.settings
        if (stored.get("learning_rate"), stored.get("half_life", 0)) != (
            settings.learning_rate,
            settings.half_life,
        ):
            for optimizer in checkpoint.get("optimizer_states", ()):
                optimizer["param_groups"][0]["lr"] = self.learner.learning_rate
