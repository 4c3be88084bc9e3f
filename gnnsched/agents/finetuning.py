"""Fine-tuning in one call, with a guard against getting worse."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from lightning import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment

from gnnsched.agents.base import TrainingError
from gnnsched.agents.callbacks import KeepBest
from gnnsched.agents.data.order_history import OrderHistory
from gnnsched.agents.data.shop_variations import ShopVariations
from gnnsched.agents.dqn import DQN
from gnnsched.agents.evolution import EvolutionStrategy
from gnnsched.agents.ppo import PPO
from gnnsched.agents.q_learning import QLearning
from gnnsched.env.packing import pack
from gnnsched.errors import CheckpointError
from gnnsched.files import PathLike
from gnnsched.kernels.compiling import clock, log
from gnnsched.nn.checkpoint_files import Checkpoint, read_checkpoint
from gnnsched.nn.dispatch_weights import ARCHITECTURE, dispatch_policy_for
from gnnsched.nn.runner import shipped_for
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import parse_objective


class FineTuned(NamedTuple):
    checkpoint: Checkpoint  # the best on the validation shops, which may be the start
    before: float  # the gaps to the best rule there, in per cent
    after: float


def training_data(
    shops: Sequence[Shop], checkpoint: PathLike | None, objective: str, online: bool, seed: int
) -> ShopVariations:
    """What suits the checkpoint, or with none the network that `policy` would run on the first shop."""
    arrays = pack(shops[0], parse_objective(objective), online=online)
    is_policy = checkpoint is None or read_checkpoint(checkpoint).method == "policy"
    dispatches = is_policy and dispatch_policy_for(arrays, checkpoint) is not None
    if dispatches and shops[0].permutation:
        raise CheckpointError(f"{checkpoint}: is a dispatch network, and these are permutation shops.")
    return (OrderHistory if dispatches else ShopVariations)(shops, objective, online, seed=seed)


def _learner_for(checkpoint: Checkpoint) -> Any:
    if checkpoint.method != "policy":
        return QLearning if checkpoint.method.startswith("aql") else DQN
    return EvolutionStrategy if checkpoint.settings.get("architecture") == ARCHITECTURE else PPO


def finetune(
    data: ShopVariations, checkpoint: PathLike | None, seconds: float, *, progress_bar: bool = False
) -> FineTuned:
    """Train for about `seconds`. Ctrl-C, or a loss that is not finite, ends early with the best so far."""
    source = checkpoint or ("dispatch" if isinstance(data, OrderHistory) else shipped_for(data.permutation))
    module = _learner_for(read_checkpoint(source)).from_pretrained(source, seed=data.seed)
    keeper = KeepBest()

    def trainer(**settings: Any) -> Trainer:
        settings |= {"logger": False, "enable_checkpointing": False, "enable_model_summary": False}
        # One process, whatever a cluster's environment says about the job's other tasks.
        settings |= {"accelerator": "cpu", "devices": 1, "plugins": [LightningEnvironment()]}
        return Trainer(callbacks=[keeper], num_sanity_val_steps=0, **settings)

    started = clock()
    trainer(enable_progress_bar=False).validate(module, data, verbose=False)
    before, validation_seconds = keeper.lowest, clock() - started
    if (left := seconds - 2 * validation_seconds) > 0:
        try:
            trainer(max_epochs=-1, max_time=timedelta(seconds=left), enable_progress_bar=progress_bar).fit(
                module, data
            )
        except (TrainingError, SystemExit) as error:  # Lightning turns Ctrl-C into an exit.
            log.warning("Stopped early: %s", error if isinstance(error, TrainingError) else "interrupted.")
    card = keeper.best.card | {"validation_gap": round(keeper.lowest, 3)}
    return FineTuned(keeper.best._replace(card=card), before, keeper.lowest)
