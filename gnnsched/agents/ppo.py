"""Proximal policy optimisation of the GIN policy."""

from collections import defaultdict
from typing import Any, Literal, Self

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData

from gnnsched.agents.base import Agent, arrays_of
from gnnsched.agents.callbacks import MONITOR
from gnnsched.agents.data.generated_shops import Case
from gnnsched.agents.training import lr_schedules, saturation, teacher
from gnnsched.agents.training.experience import (
    CompiledCollector,
    Experience,
    best_moves,
    collect_in_lockstep,
    critic_advantages,
    group_advantages,
)
from gnnsched.agents.training.soap import Soap
from gnnsched.agents.training.validation import BEST_RULE, gaps, rule_costs
from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.packing import pack
from gnnsched.env.rules import RULES
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.errors import CheckpointError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.graph.batch_simulator import Simulator
from gnnsched.graph.feature_lists import column_counts
from gnnsched.graph.flat_graphs import Graphs, Matrix, select
from gnnsched.graph.observing import feature_sets_for
from gnnsched.graph.pyg_data import to_data
from gnnsched.nn.checkpoint_files import Checkpoint, read_checkpoint
from gnnsched.nn.encoder import GINEncoder
from gnnsched.nn.extra_features import ExtraFeatures, add_columns, count_columns
from gnnsched.nn.heads import ActorCritic, log_probabilities
from gnnsched.nn.runner import ARCHITECTURE, PolicyRunner, policy_from
from gnnsched.nn.widening import widened
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import Objective, parse_objective
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.tables import FloatArray, IntArray

_SHAPE = ("permutation", "width", "layers", "hidden", "ends")


class PPO(Agent):
    """Each training step rolls the policy out on a batch of shops, then learns from those decisions.

    Args:
        permutation: Whether the policy is for permutation shops, or for all others.
        width: The size of a node's embedding.
        layers: GIN layers. With 0 the network sees features but no graph.
        hidden: The size of the heads' first layer.
        ends: Where jobs go in a plain flow shop: see docs/features.md.
        baseline: `group` compares rollouts of one shop; `critic` learns a value, with GAE.
        rollouts: Episodes per shop.
        passes: How often each decision is learned from.
        minibatches: Optimiser steps per pass.
        optimizer: `soap` learns more per step; `adam` is the papers' choice.
        learning_rate: At the start.
        decay: The rate's factor per 3000 steps. Without it, the rate falls linearly to 0 over the run.
        clip: How far a probability ratio may move from 1.
        policy_weight: Of the clipped surrogate in the loss.
        value_weight: Of the critic's squared error.
        entropy_weight: Of the entropy bonus.
        saturation_weight: Of the penalty on rectifiers that are nearly always on, or always off.
        imitation_weight: Of the likelihood of each shop's best rollout.
        teacher_weight: Of the likelihood of the schedule that search finds for each batch's first shops.
        teacher_shops: How many shops that is.
        teacher_iterations: The search's budget on each.
        discount: Of rewards, for the critic.
        gae_lambda: The smoothing of advantages, for the critic.
        reference: The rule that `val/gap` is measured against, or `best` for the best one on each shop.
        seed: Seeds the weights and the sampling.
        encoder: A module to use in place of the GIN: see GINEncoder.
        extra_features: A function from the graphs' data to more columns: see docs/features.md.
        learn_epsilon: Whether the GIN learns the weight of a node itself against its neighbours.
        features: The feature set. `operations-2` also shows assemblies, waits and resources.
    """

    def __init__(
        self,
        permutation: bool = False,
        width: int = 32,
        layers: int = 2,
        hidden: int = 64,
        ends: Literal["front", "alternate", "tighter", "policy"] = "alternate",
        baseline: Literal["group", "critic"] = "group",
        rollouts: int = 8,
        passes: int = 1,
        minibatches: int = 8,
        optimizer: Literal["soap", "adam"] = "soap",
        learning_rate: float = 5e-3,
        decay: float | None = None,
        clip: float = 0.2,
        policy_weight: float = 1.0,
        value_weight: float = 0.5,
        entropy_weight: float = 0.0,
        saturation_weight: float = 0.05,
        imitation_weight: float = 0.0,
        teacher_weight: float = 0.0,
        teacher_shops: int = 2,
        teacher_iterations: int = 100,
        discount: float = 1.0,
        gae_lambda: float = 0.95,
        reference: str = BEST_RULE,
        seed: int = 0,
        encoder: nn.Module | None = None,
        extra_features: ExtraFeatures | None = None,
        learn_epsilon: bool = False,
        features: str | None = None,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(ignore=["encoder", "extra_features"])
        if reference not in (*RULES, BEST_RULE):
            raise UsageError(f"reference {shown(reference)} is not one of {', '.join([*RULES, BEST_RULE])}.")
        if rollouts < (2 if baseline == "group" else 1) or min(passes, minibatches, width, hidden // 2) < 1:
            raise UsageError("counts and sizes must be at least 1, and the group baseline needs 2 rollouts.")
        self.config: Any = self.hparams
        self.compiled, self.extra_features = encoder is None and extra_features is None, extra_features
        known = feature_sets_for(permutation)
        self.features = features or known[0]
        if self.features not in known:
            raise UsageError(f"features: with permutation={permutation}, take {' or '.join(known)}.")
        self.columns = column_counts(self.features)
        if extra_features is not None:
            self.columns = count_columns(extra_features, self.features, permutation)
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            encoder = encoder or GINEncoder(width, layers, self.columns, learn_epsilon)
            self.network = ActorCritic(encoder, hidden, baseline == "critic", self.columns[2])
        self._collector = CompiledCollector(baseline == "group", self.features)
        self._ancestor: dict[str, Any] | None = None

    @classmethod
    def from_pretrained(cls, checkpoint: PathLike = "shop", **settings: Any) -> Self:
        """A module that starts from `flow`, `shop`, a checkpoint file or a run's folder."""
        saved = read_checkpoint(checkpoint, "policy")
        if settings.get("encoder") is None and settings.get("extra_features") is None:
            policy_from(saved, str(checkpoint))
        shape = {key: saved.settings[key] for key in (*_SHAPE, "features")}
        module = cls(**{**shape, "learning_rate": 2e-3, **settings})
        module._take_weights(saved, str(checkpoint))
        return module

    def start_from(self, checkpoint: PathLike) -> None:
        """Take the weights of a policy that is no wider. A critic that it lacks stays as it is."""
        saved = read_checkpoint(checkpoint, "policy")
        if self.compiled:
            policy_from(saved, str(checkpoint))
        self._take_weights(saved, str(checkpoint))

    def _take_weights(self, saved: Checkpoint, source: str) -> None:
        for key in ("permutation", "layers", "width", "hidden"):
            theirs, ours = saved.settings[key], self.config[key]
            if theirs != ours and not (key in ("width", "hidden") and theirs < ours):
                raise CheckpointError(f"{source}: has {key}={theirs}, but the module has {ours}.")
        theirs, known = saved.settings["features"], feature_sets_for(self.config.permutation)
        earlier = () if "columns" in saved.settings else known[: known.index(self.features)]
        if theirs not in (*earlier, self.features):
            raise CheckpointError(f"{source}: has features={theirs}, but the module has {self.features}.")
        own, loaded = self.network.state_dict(), {name: torch.tensor(x) for name, x in saved.tensors.items()}
        lacking = [name for name in own.keys() - loaded.keys() if not name.startswith("critic.")]
        if lacking or saved.settings.get("columns") not in (None, list(self.columns)):
            raise CheckpointError(f"{source}: was trained with another encoder, or other extra features.")
        self.network.load_state_dict(widened(loaded, own))
        self._ancestor = saved.card

    def export(self) -> Checkpoint:
        settings = {key: self.config[key] for key in _SHAPE} | {"features": self.features}
        if self.extra_features is not None:
            settings["columns"] = list(self.columns)
        settings["architecture"] = ARCHITECTURE if self.compiled else "custom"
        ancestry = {} if self._ancestor is None else {"started_from": self._ancestor}
        return Checkpoint("policy", settings, arrays_of(self.network), self.card() | ancestry)

    def solve(self, shop: Shop, objective: Objective = "makespan", online: bool = False) -> Schedule:
        """One greedy pass with the current weights."""
        [state] = self._greedy([pack(shop, parse_objective(objective), online=online)])
        return to_schedule(shop, from_state(state), "policy")

    def configure_optimizers(self) -> torch.optim.Optimizer:
        kind: Any = Soap if self.config.optimizer == "soap" else torch.optim.Adam
        return kind(self.parameters(), self.config.learning_rate)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        saved = {"learn_epsilon": False, **checkpoint["hyper_parameters"]}
        for key in ("optimizer", "baseline", "learn_epsilon") if self._trainer is not None else ():
            if saved[key] != self.config[key]:
                raise CheckpointError(
                    f"{self.trainer.ckpt_path}: was run with {key}={saved[key]}, and its state cannot go on "
                    f"with {self.config[key]}. Start a new run from its weights, with --start_from."
                )

    def training_step(self, batch: list[Case], batch_idx: int) -> None:
        seeds = self.batch_seeds(self.config.seed, batch_idx)
        experience = self._collect([case.arrays for case in batch], seeds)
        advantages, returns = self._advantages(experience)
        rng, metrics = np.random.default_rng(seeds), defaultdict(list)
        taught = self._demonstrations(batch, int(rng.integers(2**31)))
        for _ in range(self.config.passes):
            # Every rank takes the same number of steps, however many decisions it has.
            count = self.config.minibatches
            for part, indices in enumerate(np.array_split(rng.permutation(len(advantages)), count)):
                metrics["learning_rate"].append(self._set_learning_rate())
                loss, parts = self._loss(experience, np.sort(indices), advantages, returns)
                if taught[part::count]:
                    parts["teacher_loss"] = teacher.loss(self.network, taught[part::count], self._data)
                    loss = loss + self.config.teacher_weight * parts["teacher_loss"]
                for name, value in {"loss": loss, **parts, "gradient_norm": self.descend(loss)}.items():
                    metrics[name].append(float(value.detach()))
        for name, values in metrics.items():
            self.log(f"train/{name}", float(np.mean(values)), batch_size=1)

    def _loss(
        self, experience: Experience, indices: IntArray, advantages: FloatArray, returns: FloatArray
    ) -> tuple[Tensor, dict[str, Tensor]]:
        config, decisions = self.config, experience.decisions[indices]
        if not len(indices):
            return 0 * torch.stack([parameter.sum() for parameter in self.parameters()]).sum(), {}
        data = self._data(select(experience.graphs, indices))
        with saturation.watching(self.network) as rectified:
            logits, values = self.network(data)
        every = log_probabilities(logits, data)
        chosen = every[data["move"].ptr[:-1] + self._tensor(decisions["move"], torch.int64)]
        weight = self._tensor(decisions["weight"] / decisions["weight"].sum())
        advantage = self._tensor(advantages[indices])

        log_ratio = chosen - self._tensor(decisions["log_probability"])
        ratio = log_ratio.exp()
        clipped = ratio.clamp(1 - config.clip, 1 + config.clip)
        surrogate = torch.minimum(ratio * advantage, clipped * advantage)
        parts = {
            "policy_loss": -(weight * surrogate).sum(),
            "entropy": -(weight[data["move"].batch] * every.exp() * every).sum(),
            "kl": (weight * (ratio - 1 - log_ratio)).sum(),
            "clip_fraction": (weight * ((ratio - 1).abs() > config.clip)).sum(),
        }
        loss = config.policy_weight * parts["policy_loss"] - config.entropy_weight * parts["entropy"]
        if values is not None:
            parts["value_loss"] = (weight * (values - self._tensor(returns[indices])).square()).sum()
            loss = loss + config.value_weight * parts["value_loss"]
        if config.saturation_weight and rectified:
            parts["saturation_loss"] = saturation.penalty(rectified)
            loss = loss + config.saturation_weight * parts["saturation_loss"]
        if config.imitation_weight:
            shop, rollout = np.divmod(experience.episode[indices], config.rollouts)
            is_best = self._tensor(rollout == experience.costs.argmin(1)[shop])
            parts["imitation_loss"] = -config.rollouts * (weight * is_best * chosen).sum()
            loss = loss + config.imitation_weight * parts["imitation_loss"]
        return loss, parts

    def _demonstrations(self, batch: list[Case], seed: int) -> list[teacher.Demonstration]:
        config = self.config
        taught = batch[: config.teacher_shops] if config.teacher_weight else []
        return teacher.demonstrations(taught, config.ends, self.features, config.teacher_iterations, seed)

    def _advantages(self, experience: Experience) -> tuple[FloatArray, FloatArray]:
        if self.network.critic is None or not len(experience.episode):
            return group_advantages(experience), np.zeros(0)
        with torch.no_grad():
            values = self.network(self._data(experience.graphs))[1].cpu().numpy()
        config = self.config
        advantages, returns = critic_advantages(experience, values, config.discount, config.gae_lambda)
        return (advantages - advantages.mean()) / (advantages.std() + 1e-8), returns

    def _set_learning_rate(self) -> float:
        config, trainer = self.config, self.trainer
        if config.decay is None:
            factor = lr_schedules.linear(trainer, config.passes * config.minibatches)
        else:
            factor = lr_schedules.stepwise(trainer, config.decay)
        for group in trainer.optimizers[0].param_groups:
            group["lr"] = config.learning_rate * factor
        return config.learning_rate * factor

    def validation_step(self, batch: list[Case], batch_idx: int) -> None:
        states = self._greedy([case.arrays for case in batch])
        costs = np.array([case.cost_of(state) for case, state in zip(batch, states, strict=True)])
        gap = gaps(costs, rule_costs(batch, self.config.reference))
        kinds = np.array([case.kind for case in batch])
        self.log(MONITOR, gap.mean(), prog_bar=True, batch_size=len(batch), sync_dist=True)
        if len(set(kinds)) > 1:
            by_kind = {f"{MONITOR}/{kind}": gap[kinds == kind].mean() for kind in sorted(set(kinds))}
            self.log_dict(by_kind, batch_size=len(batch), sync_dist=True)
        if batch_idx == 0:
            self.log_gantt(to_schedule(batch[0].training_shop.shop, from_state(states[0]), "policy"))

    def _collect(self, shops: list[ShopArrays], seeds: tuple[int, ...]) -> Experience:
        self._check_kind(shops)
        rollouts = self.config.rollouts
        if self.compiled:
            return self._collector(policy_from(self.export()), shops, rollouts, seeds)
        copies = Simulator([shop for shop in shops for _ in range(rollouts)], self.config.ends, self.features)
        return collect_in_lockstep(self._log_probabilities, copies, rollouts, seeds)

    def _greedy(self, shops: list[ShopArrays]) -> list[ShopState]:
        self._check_kind(shops)
        if self.compiled:
            policy = policy_from(self.export())
            return [PolicyRunner(shop, policy).rollout() for shop in shops]
        simulator = Simulator(shops, self.config.ends, self.features)
        while len(simulator.unfinished):
            graphs = simulator.observe()
            simulator.step(graphs.moves["action"][best_moves(graphs, self._log_probabilities(graphs))])
        return [simulator.member(index)[1] for index in range(len(shops))]

    def _check_kind(self, shops: list[ShopArrays]) -> None:
        if any(shop.header["permutation"][0] != self.config.permutation for shop in shops):
            raise UsageError(
                f"the module has permutation={self.config.permutation}, but got a shop of the other kind. "
                'Permutation shops need a policy of their own, such as "flow"; all others one such as "shop".'
            )

    def _data(self, graphs: Graphs) -> HeteroData:
        data = to_data(graphs, self.features).to(self.device)
        if self.extra_features is not None:
            add_columns(data, self.extra_features)
        return data

    @torch.no_grad()
    def _log_probabilities(self, graphs: Graphs) -> Matrix:
        data = self._data(graphs)
        return log_probabilities(self.network(data)[0], data).cpu().numpy()

    def _tensor(self, array: Any, dtype: torch.dtype = torch.float32) -> Tensor:
        return torch.as_tensor(np.array(array), dtype=dtype, device=self.device)
