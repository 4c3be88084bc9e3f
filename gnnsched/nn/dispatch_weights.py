"""A `dispatch` checkpoint: one network's weights for each task, and the fixed rule that picks among them."""

from typing import Any, NamedTuple

import numpy as np

from gnnsched.env.arrays import ShopArrays
from gnnsched.errors import CheckpointError, UsageError, shown
from gnnsched.files import PathLike
from gnnsched.nn.checkpoint_files import Checkpoint, cached_policy
from gnnsched.nn.dispatch_compiled import LAYERS, NetworkPass

ARCHITECTURE, FEATURE_SET = "dispatch-1", "queues-1"
TASKS = (
    "live_tardiness",
    "static_tardiness",
    "late_jobs",
    "live_flow_time",
    "static_flow_time",
    "makespan",
    "setup_time",
)
DATED_TASKS = TASKS[:3]
PATIENT_TASKS = ("live_tardiness", "live_flow_time", "setup_time")
_MANY_JOBS, _MANY_OPERATIONS = 200, 2000  # Up to here, `shop` does better offline.
# How much a unit of weight counts towards an objective's lead. Sums over jobs outgrow the makespan.
_CLAIMS = {"makespan": 1, "tardiness": 10, "flow_time": 20, "late_jobs": 1, "setup_time": 1}


def task_for(shop: ShopArrays) -> str:
    """By the leading objective, and by whether jobs keep arriving. Online, it reads nothing of the jobs."""
    header = shop.header[0]
    claims = {name: claim * header[f"{name}_weight"] for name, claim in _CLAIMS.items()}
    objective = max(claims, key=claims.__getitem__)
    if not claims[objective]:
        raise UsageError('the dispatch network does not know energy. Use checkpoint "shop", or a rule.')
    if objective in TASKS:
        return objective
    if header["online"]:
        return f"live_{objective}"
    load = np.bincount(shop.options["machine"], shop.options["share"] * shop.options["duration"]).max()
    is_live = shop.jobs["release"].max() - max(shop.jobs["release"].min(), header["now"]) > 0.6 * load
    return f"{'live' if is_live else 'static'}_{objective}"


class DispatchPolicy(NamedTuple):
    weights: dict[str, Any]  # by task: float32, the LAYERS end to end

    def pass_for(self, shop: ShopArrays) -> NetworkPass:
        task = task_for(shop)
        return NetworkPass(shop, self.weights[task], task in DATED_TASKS, task in PATIENT_TASKS)

    def tensors(self) -> dict[str, Any]:
        edges = np.cumsum([rows * columns for rows, columns in LAYERS.values()])[:-1]
        return {
            f"{task}.{layer}": part.reshape(shape)
            for task, weights in self.weights.items()
            for (layer, shape), part in zip(LAYERS.items(), np.split(weights, edges), strict=True)
        }


def dispatch_policy_from(checkpoint: Checkpoint, source: str) -> DispatchPolicy:
    if (features := checkpoint.settings.get("features")) != FEATURE_SET:
        raise CheckpointError(f"{source}: has the unknown features {shown(features)}. Upgrade gnnsched.")
    for name, shape in ((f"{task}.{layer}", shape) for task in TASKS for layer, shape in LAYERS.items()):
        if name not in checkpoint.tensors or checkpoint.tensors[name].shape != shape:
            raise CheckpointError(f"{source}: is damaged: the weights {name} do not fit its architecture.")
    layers = {task: [checkpoint.tensors[f"{task}.{layer}"].ravel() for layer in LAYERS] for task in TASKS}
    return DispatchPolicy({task: np.concatenate(parts, dtype=np.float32) for task, parts in layers.items()})


def suits_dispatching(shop: ShopArrays) -> bool:
    """The fixed rule by which `policy` takes `dispatch`. Online, it reads nothing of the jobs."""
    header = shop.header[0]
    if header["permutation"] or header["blocking"] or header["energy_weight"]:
        return False
    if header["late_jobs_weight"] or header["setup_time_weight"]:
        return True
    if header["online"]:  # A machine waits out each trip there, which `shop` weighs better.
        return not header["has_transport"]
    return len(shop.jobs) > _MANY_JOBS or len(shop.operations) > _MANY_OPERATIONS


def _if_dispatching(checkpoint: Checkpoint, source: str) -> DispatchPolicy | None:
    is_dispatching = checkpoint.settings.get("architecture") == ARCHITECTURE
    return dispatch_policy_from(checkpoint, source) if is_dispatching else None


def dispatch_policy_for(shop: ShopArrays, checkpoint: PathLike | None = None) -> DispatchPolicy | None:
    """The dispatch network that `policy` runs on this shop, or None if it runs another kind."""
    if checkpoint is None and not suits_dispatching(shop):
        return None
    return cached_policy("dispatch" if checkpoint is None else checkpoint, _if_dispatching)
