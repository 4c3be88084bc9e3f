"""The files of a training run."""

import math
from pathlib import Path
from typing import Any

from lightning import Callback, Trainer
from lightning.pytorch.callbacks import Checkpoint

from gnnsched.files import atomic_path
from gnnsched.nn.checkpoint_files import BEST, LAST, write_checkpoint

MONITOR = "val/gap"


class RunFolder(Checkpoint):
    """After each epoch, writes `last.ckpt` to resume from and, if `val/gap` fell, `best.safetensors`.

    With no validation, the best is the latest. Both files are replaced whole, so a kill leaves them usable.
    Lightning's own `save_last` goes stale once a metric is monitored.
    """

    def __init__(self) -> None:
        self.lowest = math.inf

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        folder = Path(trainer.default_root_dir)
        gap = float(trainer.callback_metrics.get(MONITOR, math.inf))
        improved = gap < self.lowest or self.lowest == math.inf
        self.lowest = min(self.lowest, gap)
        if not trainer.is_global_zero:  # Every rank must call it; only one writes.
            trainer.save_checkpoint(folder / LAST, weights_only=False)
            return
        folder.mkdir(parents=True, exist_ok=True)
        if improved:
            exported = pl_module.export()
            validation = {} if math.isinf(gap) else {"validation_gap": round(gap, 3)}
            write_checkpoint(exported._replace(card=exported.card | validation), folder / BEST)
        with atomic_path(folder / LAST) as draft:
            trainer.save_checkpoint(draft, weights_only=False)

    def state_dict(self) -> dict[str, Any]:
        return {"lowest": self.lowest}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.lowest = state_dict["lowest"]


class KeepBest(Callback):
    """Remembers in memory the exported module with the lowest `val/gap`."""

    def __init__(self) -> None:
        self.lowest = math.inf
        self.best: Any = None

    def on_validation_end(self, trainer: Trainer, pl_module: Any) -> None:
        gap = float(trainer.callback_metrics[MONITOR])
        if gap < self.lowest:
            self.lowest, self.best = gap, pl_module.export()
