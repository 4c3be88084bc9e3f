"""Schedules over a run: factors on the starting learning rate, and the growth of the shops."""

import math

from lightning import Trainer
from lightning.pytorch.callbacks import Timer

_WARM_UP_STEPS = 10
_DECAY_STEPS = 3000


def stepwise(trainer: Trainer, decay: float) -> float:
    return decay ** (trainer.global_step // _DECAY_STEPS)


def linear(trainer: Trainer, steps_per_batch: int) -> float:
    """Falls to 0 over the run's steps, or over its `max_time` if it has no other end."""
    limits = (trainer.num_training_batches * steps_per_batch * (trainer.max_epochs or 0), trainer.max_steps)
    steps = min((limit for limit in limits if limit > 0), default=math.inf)
    done = trainer.global_step / steps if steps < math.inf else _share_of_time(trainer)
    return min(1.0, (trainer.global_step + 1) / _WARM_UP_STEPS) * max(0.0, 1 - done)


def progress(trainer: Trainer) -> float:
    """From 0 to 1, by whichever of `max_epochs` and `max_steps` is nearer, or else by `max_time`."""
    epochs = trainer.max_epochs or -1
    shares = [trainer.current_epoch / max(1, epochs - 1)] if epochs > 0 else []
    shares += [trainer.global_step / trainer.max_steps] if trainer.max_steps > 0 else []
    return min(1.0, max(shares) if shares else _share_of_time(trainer))


def _share_of_time(trainer: Trainer) -> float:
    for callback in trainer.callbacks:  # type: ignore[attr-defined]
        if isinstance(callback, Timer) and (left := callback.time_remaining()) is not None:
            elapsed = callback.time_elapsed()
            # Ranks whose rates differed would drift apart.
            return trainer.strategy.broadcast(elapsed / max(elapsed + left, 1e-9))
    return 0.0
