"""Evolution strategies (Salimans et al., 2017) on the dispatch network's own greedy results."""

import math
from collections import deque
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from gnnsched.agents.base import Agent
from gnnsched.agents.data.generated_shops import Case
from gnnsched.agents.training.validation import BEST_RULE, gaps, rule_costs
from gnnsched.env.event_pass import AS_PLANNED, varied_durations
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.errors import CheckpointError, UsageError
from gnnsched.files import PathLike
from gnnsched.graph.queue_features import CANDIDATE_FEATURES, ROUTE_FEATURES
from gnnsched.nn.checkpoint_files import Checkpoint, read_checkpoint
from gnnsched.nn.dispatch_compiled import LAYERS, WEIGHT_COUNT, NetworkPass
from gnnsched.nn.dispatch_network import DispatchNetwork
from gnnsched.nn.dispatch_weights import (
    ARCHITECTURE,
    DATED_TASKS,
    FEATURE_SET,
    TASKS,
    DispatchPolicy,
    dispatch_policy_from,
    task_for,
)
from gnnsched.shop.tables import FloatArray

_SPREAD = 0.3  # of uncertain durations
_LEAST_DIFFERENCE = 0.002
_MESSAGES = ("none", "sums", "learned")


class _Remembered(NamedTuple):
    task: int
    run: NetworkPass
    floor: float  # keeps a shop whose cost is near 0 from swamping the others
    squares: list[float]  # of its pairs' differences so far


class EvolutionStrategy(Agent):
    """Trains the dispatch network. Each shop trains the weights of its own task.

    Args:
        pairs: Mirrored pairs of perturbed weights in a step. Both halves of a pair run the same shop.
        noise: The perturbations' standard deviation.
        learning_rate: Adam's. It falls linearly to 0 over a run of known length.
        memory: Pairs take one of this many latest shops: drawing one costs more than running it.
        uncertain: The share of online pairs whose durations vary by 30 %.
        messages: What a candidate learns of machines: "learned", the hand-made "sums" alone, or "none".
        equalise: Divide a difference by the usual one on its shop, so that shops with less to gain count.
        tasks: The tasks whose weights are trained; by default all that the shops call for.
        seed: Seeds the weights and the noise.
    """

    def __init__(
        self,
        pairs: int = 48,
        noise: float = 0.06,
        learning_rate: float = 0.02,
        memory: int = 600,
        uncertain: float = 0.25,
        messages: str = "learned",
        equalise: bool = False,
        tasks: list[str] | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.save_hyperparameters()
        if min(pairs, memory) < 1 or not min(noise, learning_rate) > 0 or not 0 <= uncertain <= 1 or seed < 0:
            raise UsageError(
                "pairs, memory, noise and learning_rate must be above 0, uncertain from 0 to 1, "
                "and seed from 0."
            )
        if messages not in _MESSAGES:
            raise UsageError(f"messages must be one of {', '.join(_MESSAGES)}.")
        if not set(tasks or ()) <= set(TASKS):
            raise UsageError(f"tasks must be among {', '.join(TASKS)}.")
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            self.networks = nn.ModuleDict({task: DispatchNetwork(task) for task in TASKS})
        self._shops: deque[_Remembered] = deque(maxlen=memory)
        self._in_use = _weights_in_use(messages)
        self._references: tuple[Any, FloatArray] = (None, np.zeros(0))

    @classmethod
    def from_pretrained(cls, checkpoint: PathLike = "dispatch", **settings: Any) -> "EvolutionStrategy":
        """A module with a checkpoint's weights, and by default a step size for fine-tuning."""
        gentle: dict[str, Any] = {"learning_rate": 0.006, "noise": 0.05}
        module = cls(**gentle | settings)
        module.start_from(checkpoint)
        return module

    def start_from(self, source: PathLike) -> None:
        checkpoint = read_checkpoint(source, "policy")
        if checkpoint.settings.get("architecture") != ARCHITECTURE:
            raise CheckpointError(f"{source}: is not a dispatch network. Train it with PPO.")
        for task, weights in dispatch_policy_from(checkpoint, str(source)).weights.items():
            self._network(task).load_flat(weights)

    def _network(self, task: str) -> Any:
        return self.networks[task]

    def policy(self) -> DispatchPolicy:
        flat = {task: self._network(task).flat().detach().float().cpu().numpy() for task in TASKS}
        return DispatchPolicy({task: weights * self._in_use for task, weights in flat.items()})

    def export(self) -> Checkpoint:
        return Checkpoint(
            "policy",
            {"architecture": ARCHITECTURE, "features": FEATURE_SET},
            self.policy().tensors(),
            self.card(),
        )

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), self.hparams["learning_rate"], fused=True)

    def training_step(self, batch: list[Case], batch_idx: int) -> None:
        settings, policy = self.hparams, self.policy()
        self._shops.extend(_remembered(policy, case) for case in self._of_own_tasks(batch))
        rng = np.random.default_rng(self.batch_seeds(settings["seed"], batch_idx))
        weights, gradient = list(policy.weights.values()), np.zeros((len(TASKS), WEIGHT_COUNT), np.float32)
        differences = []
        for index in rng.integers(len(self._shops), size=settings["pairs"]) if self._shops else ():
            shop, direction = self._shops[index], rng.standard_normal(WEIGHT_COUNT, np.float32) * self._in_use
            differences.append(self._difference(shop, weights[shop.task], settings["noise"] * direction, rng))
            shop.squares.append(differences[-1] ** 2)
            usual = math.sqrt(fmean(shop.squares)) + _LEAST_DIFFERENCE if settings["equalise"] else 1.0
            gradient[shop.task] += differences[-1] / usual * direction
        rate = settings["learning_rate"] * (1 - self._progress())
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = rate
        # A loss whose gradient is the estimate, so that Lightning averages it over processes.
        flat = torch.stack([self._network(task).flat() for task in TASKS])
        norm = self.descend((flat * flat.new_tensor(gradient)).sum() / settings["pairs"], math.inf)
        metrics = {
            "pair_difference": np.abs(differences).sum() / settings["pairs"],
            "gradient_norm": norm,
            "learning_rate": rate,
        }
        self.log_dict({f"train/{name}": float(value) for name, value in metrics.items()}, batch_size=1)

    def _of_own_tasks(self, cases: list[Case]) -> list[Case]:
        return [case for case in cases if task_for(case.arrays) in (self.hparams["tasks"] or TASKS)]

    def _progress(self) -> float:
        steps = self.trainer.estimated_stepping_batches
        return min(1.0, self.global_step / steps) if 0 < steps < math.inf else 0.0

    def _difference(self, shop: _Remembered, weights: Any, change: Any, rng: Generator) -> float:
        """Of the costs with a change added and taken away, over their sum."""
        is_uncertain = shop.run.shop.header["online"][0] and rng.random() < self.hparams["uncertain"]
        luck, costs = varied_durations(shop.run.shop, _SPREAD, rng) if is_uncertain else AS_PLANNED, []
        for perturbed in (weights + change, weights - change):
            shop.run.load(perturbed)
            costs.append(shop.run.run(luck))
        return (costs[0] - costs[1]) / (sum(costs) + shop.floor)

    def validation_step(self, batch: list[Case], batch_idx: int) -> None:
        batch = self._of_own_tasks(batch) or batch
        if self._references[0] is not batch[0].arrays.jobs:
            self._references = batch[0].arrays.jobs, rule_costs(batch, BEST_RULE)
        policy = self.policy()
        runs = [policy.pass_for(case.arrays) for case in batch]
        costs, kinds = np.array([run.run() for run in runs]), np.array([case.kind for case in batch])
        # Of sums, since the tardiness of a single shop can be near 0.
        by_kind = {
            kind: float(gaps(costs[kinds == kind].sum(), self._references[1][kinds == kind].sum()))
            for kind in sorted(set(kinds))
        }
        metrics = {f"val/gap/{kind}": gap for kind, gap in by_kind.items()}
        self.log_dict(
            metrics | {"val/gap": float(np.mean(list(by_kind.values())))}, batch_size=1, sync_dist=True
        )
        smallest = min(range(len(batch)), key=lambda index: len(batch[index].arrays.operations))
        self.log_gantt(
            to_schedule(batch[smallest].training_shop.shop, from_state(runs[smallest].state), "policy")
        )


def _remembered(policy: DispatchPolicy, case: Case) -> _Remembered:
    header, jobs, task = case.arrays.header[0], case.arrays.jobs, task_for(case.arrays)
    unit, weight = case.arrays.operations["expected"].mean(), jobs["weight"].sum() * (task in DATED_TASKS)
    floor = weight * (2 * unit * header["tardiness_weight"] + 0.2 * header["late_jobs_weight"])
    return _Remembered(
        TASKS.index(task), policy.pass_for(case.arrays), floor + unit * header["setup_time_weight"] + 1e-9, []
    )


def _weights_in_use(messages: str) -> Any:
    """1 for each weight that counts, and 0 for those that an ablation holds at 0."""
    in_use = {layer: np.ones(shape, np.float32) for layer, shape in LAYERS.items()}
    in_use["neighbours"] *= messages == "learned"
    if messages == "none":
        rows = [list(CANDIDATE_FEATURES).index(name) for name in ROUTE_FEATURES]
        in_use["candidate"][rows] = in_use["rule"][rows] = 0
    return np.concatenate([part.ravel() for part in in_use.values()])
