"""What the Lightning modules of the value-based agents share: episodes, logging, validation and resuming."""

from dataclasses import asdict
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from gnnsched.agents.base import Agent
from gnnsched.agents.callbacks import MONITOR
from gnnsched.agents.data.generated_shops import Case
from gnnsched.agents.q.learner import Learner, shares
from gnnsched.agents.q.running_agents import require_objectives
from gnnsched.agents.q.saving import describe
from gnnsched.agents.training.validation import gaps
from gnnsched.env.packing import pack
from gnnsched.env.timetable import from_state, objectives_of, to_schedule
from gnnsched.errors import CheckpointError
from gnnsched.files import PathLike
from gnnsched.nn.checkpoint_files import Checkpoint, read_checkpoint
from gnnsched.papers.episode import Episode
from gnnsched.papers.lookahead import single_rule_costs
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, Objective, named_weights, parse_objective
from gnnsched.shop.schedule import Schedule


class ValueAgent(Agent):
    """Each training step plays one episode on each shop of the batch. A subclass implements `update`."""

    learner: Learner
    methods: tuple[str, ...]  # that run what it trains

    def __init__(self, method: str, goal_names: tuple[str, ...] = (), own_encoder: bool = False) -> None:
        super().__init__()
        self.method, self.goal_names, self.own_encoder = method, goal_names, own_encoder
        self.objectives: set[str] = set()  # that it has trained for
        self._ancestry: dict[str, Any] = {}

    def adopt(self, learner: Learner, **arguments: Any) -> None:
        self.learner = learner
        self.save_hyperparameters(arguments | asdict(learner.settings))

    @classmethod
    def _pretrained(cls, checkpoint: PathLike, settings: dict[str, Any]) -> Self:
        """With the settings of the checkpoint's training, and as little exploration as that ended with."""
        saved = read_checkpoint(checkpoint)
        if saved.method not in cls.methods or not {"system", "shape"} <= saved.settings.keys():
            raise CheckpointError(
                f'{checkpoint}: is for method "{saved.method}", which {cls.__name__} cannot train.'
            )
        trained = saved.card.get("model", {}) | saved.settings["shape"] | {"system": saved.settings["system"]}
        kept = {name: value for name, value in trained.items() if not name.startswith("_")}
        module = cls(**kept | cls._fine_tuning(kept) | settings)
        module._take_weights(saved, checkpoint)
        return module

    @classmethod
    def _fine_tuning(cls, trained: dict[str, Any]) -> dict[str, Any]:
        """The settings that change from training to fine-tuning."""
        return {"epsilon": trained.get("final_epsilon", 0)} if trained.get("epsilon_fall") else {}

    def start_from(self, checkpoint: PathLike) -> None:
        """Take the weights of an agent of the same system and shape."""
        self._take_weights(read_checkpoint(checkpoint, self.method), checkpoint)

    def _take_weights(self, saved: Checkpoint, source: PathLike) -> None:
        own = describe(self.learner, self.own_encoder)
        try:
            if any(saved.settings[key] != own[key] for key in ("system", "features", "architecture")):
                raise ValueError
            self.load_tensors(saved.tensors)
        except (KeyError, ValueError, RuntimeError):
            raise CheckpointError(
                f'{source}: its weights do not fit this module of the system "{own["system"]}". '
                "Keep the system, the shape and any parts of your own as they were in its training."
            ) from None
        self.objectives = set(saved.card.get("objectives", ()))
        self._ancestry = {"started_from": saved.card}

    def load_tensors(self, tensors: dict[str, Any]) -> None:
        raise NotImplementedError

    def update(self, rng: Generator) -> dict[str, float]:
        """Take the optimiser steps that follow a batch of episodes, and return what to log."""
        raise NotImplementedError

    def export(self) -> Checkpoint:
        card = self.card() | {"objectives": sorted(self.objectives), "decisions": self.learner.decisions}
        settings = describe(self.learner, self.own_encoder)
        return Checkpoint(self.method, settings, self.learner.tensors(), card | self._ancestry)

    def solve(self, shop: Shop, objective: Objective = "makespan", online: bool = False) -> Schedule:
        """One greedy pass with the current weights."""
        arrays = pack(shop, parse_objective(objective), online=online)
        [episode] = self.learner.play([arrays], np.random.default_rng(0))
        return to_schedule(shop, from_state(episode.state), self.method)

    def training_step(self, batch: list[Case], batch_idx: int) -> None:
        rng = np.random.default_rng(self.batch_seeds(self.learner.settings.seed, batch_idx))
        self._accept_objectives(batch)
        epsilon = self.learner.epsilon
        episodes = self.learner.play([case.arrays for case in batch], rng, np.full(len(batch), epsilon))
        metrics = {"epsilon": epsilon, **self.update(rng), **self._summary(episodes)}
        self.log_dict({f"train/{name}": value for name, value in metrics.items()}, batch_size=1)

    def _accept_objectives(self, batch: list[Case]) -> None:
        learner = self.learner
        for case in batch:
            require_objectives(
                case.training_shop.weights, learner.objectives, f'system "{learner.system.name}"'
            )
            self.objectives.update(named_weights(case.training_shop.weights))

    def validation_step(self, batch: list[Case], batch_idx: int) -> None:
        self._accept_objectives(batch)
        episodes = self.learner.play([case.arrays for case in batch], np.random.default_rng(0))
        best_rules = [min(single_rule_costs(self.learner.system, case.arrays).values()) for case in batch]
        gap = gaps(np.array([episode.cost for episode in episodes]), np.array(best_rules))
        self.log(MONITOR, gap.mean(), prog_bar=True, batch_size=len(batch), sync_dist=True)
        metrics = {f"val/{name}": value for name, value in self._summary(episodes).items()}
        self.log_dict(metrics, batch_size=len(batch), sync_dist=True)
        if batch_idx == 0:
            self.log_gantt(
                to_schedule(batch[0].training_shop.shop, from_state(episodes[0].state), self.method)
            )

    def _summary(self, episodes: list[Episode]) -> dict[str, float]:
        objectives = np.mean([objectives_of(episode.state) for episode in episodes], axis=0)
        goals = [goal for episode in episodes for goal in episode.goals] if self.goal_names else []
        counts = np.bincount(np.array(goals, int), minlength=len(self.goal_names))
        return {
            "cost": float(np.mean([episode.cost for episode in episodes])),
            **dict(zip(OBJECTIVES, objectives.tolist(), strict=True)),
            **{f"rule/{name}": share for name, share in self.learner.usage(episodes).items()},
            **{f"goal/{name}": share for name, share in shares(self.goal_names, counts).items()},
        }

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint["progress"] = {"decisions": self.learner.decisions, "objectives": sorted(self.objectives)}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        self.learner.decisions = checkpoint["progress"]["decisions"]
        self.objectives = set(checkpoint["progress"]["objectives"])
