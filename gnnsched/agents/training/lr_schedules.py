"""Learning-rate schedules, as factors on the starting rate."""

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


def _share_of_time(trainer: Trainer) -> float:
    for callback in trainer.callbacks:  # type: ignore[attr-defined]
        if isinstance(callback, Timer) and (left := callback.time_remaining()) is not None:
            elapsed = callback.time_elapsed()
            # Ranks whose rates differed would drift apart.
            return trainer.strategy.broadcast(elapsed / max(elapsed + left, 1e-9))
    return 0.0
