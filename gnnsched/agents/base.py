"""What every Lightning module here shares: safe updates, seeds, and export to a checkpoint file."""

import time
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.loggers import TensorBoardLogger
from torch import Tensor

from gnnsched.errors import GnnschedError, UsageError
from gnnsched.files import PathLike
from gnnsched.nn.checkpoint_files import KEY, Checkpoint, write_checkpoint
from gnnsched.shop.schedule import Schedule
from gnnsched.version import __version__


class TrainingError(GnnschedError):
    """Training cannot go on. The weights and the files are those from before the fault."""


class Agent(lightning.LightningModule):
    """A subclass calls `save_hyperparameters` with primitive values, and implements `export`."""

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.training_seconds = 0.0
        self._batch_started = 0.0

    def export(self) -> Checkpoint:
        """The weights and settings that `solve` needs. `card()` gives the card."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Write a checkpoint file for `solve(checkpoint=...)`."""
        write_checkpoint(self.export(), path)

    def card(self) -> dict[str, Any]:
        card = {
            "version": __version__,
            "model": dict(self.hparams),
            "training_seconds": round(self.training_seconds),
        }
        if self._trainer is not None:
            data = getattr(self.trainer, "datamodule", None)
            card |= {"data": dict(data.hparams) if data else {}, "optimiser_steps": self.global_step}
        return card

    def batch_seeds(self, seed: int, batch_index: int) -> tuple[int, ...]:
        """Seeds that differ by rank and by batch, and that a resumed run meets again."""
        return seed, self.global_rank, self.current_epoch, batch_index

    def descend(self, loss: Tensor, max_norm: float = 1.0, optimizers: Any = None) -> Tensor:
        """One optimiser step, and the gradient's norm. A loss that is not finite stops the run first."""
        chosen = self.optimizers() if optimizers is None else optimizers
        chosen = chosen if isinstance(chosen, list) else [chosen]
        self.zero_grad()
        self.manual_backward(loss)
        norm = torch.nn.utils.clip_grad_norm_(self.parameters(), max_norm, foreach=True)
        if not torch.isfinite(loss.detach() + norm):
            raise TrainingError(
                f"the loss or its gradient is not finite at step {self.global_step}, so training stopped. "
                "The last good weights are kept. Try a lower learning rate."
            )
        for optimizer in chosen:
            optimizer.step()
        return norm

    def log_gantt(self, plan: Schedule) -> None:
        boards = [logger for logger in self.loggers if isinstance(logger, TensorBoardLogger)]
        if boards and self.trainer.is_global_zero:
            from gnnsched.report.gantt import gantt_figure

            boards[0].experiment.add_figure("val/gantt", gantt_figure(plan), self.global_step, close=False)

    def setup(self, stage: str) -> None:
        if (precision := self.trainer.precision) != "32-true":
            raise UsageError(
                f"precision {precision} is not supported: the features and the compiled networks are "
                "32-bit floats. Use 32-true."
            )
        if self.trainer.strategy.root_device.type == "mps":
            raise UsageError("Apple's MPS lacks operations that training needs. Use the accelerator cpu.")

    def on_train_batch_start(self, batch: Any, batch_idx: int) -> None:
        self._batch_started = time.perf_counter()

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        self.training_seconds += time.perf_counter() - self._batch_started

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        exported = self.export()
        tensors = {name: torch.from_numpy(np.array(array)) for name, array in exported.tensors.items()}
        checkpoint[KEY] = {
            "description": exported.description(),
            "tensors": tensors,
            "seconds": self.training_seconds,
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.training_seconds = checkpoint[KEY]["seconds"]


def arrays_of(module: torch.nn.Module) -> dict[str, Any]:
    """A copy of a module's weights as numpy arrays."""
    return {name: tensor.detach().cpu().numpy().copy() for name, tensor in module.state_dict().items()}
