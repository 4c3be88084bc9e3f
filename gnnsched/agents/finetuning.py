"""Fine-tuning in one call, with a guard against getting worse."""

from datetime import timedelta
from typing import Any, NamedTuple

from lightning import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment

from gnnsched.agents.base import TrainingError
from gnnsched.agents.callbacks import KeepBest
from gnnsched.agents.data.shop_variations import ShopVariations
from gnnsched.agents.ppo import PPO
from gnnsched.files import PathLike
from gnnsched.kernels.compiling import clock, log
from gnnsched.nn.checkpoint_files import Checkpoint
from gnnsched.nn.runner import shipped_for


class FineTuned(NamedTuple):
    checkpoint: Checkpoint  # the best on the validation shops, which may be the start
    before: float  # the gaps to the best rule there, in per cent
    after: float


def finetune(
    data: ShopVariations, checkpoint: PathLike | None, seconds: float, *, progress_bar: bool = False
) -> FineTuned:
    """Train for about `seconds`. Ctrl-C, or a loss that is not finite, ends early with the best so far."""
    module = PPO.from_pretrained(checkpoint or shipped_for(data.permutation), seed=data.seed)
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
