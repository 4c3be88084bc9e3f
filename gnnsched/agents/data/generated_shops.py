"""Data modules for PPO: endless generated shops to train on, and a fixed set to validate on."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from lightning import LightningDataModule
from numpy.random import Generator

from gnnsched.agents.data.training_shops import TRAINING_SHOPS, TrainingShop
from gnnsched.agents.training import lr_schedules
from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.packing import pack
from gnnsched.env.timetable import objectives_of
from gnnsched.errors import UsageError, did_you_mean, shown

_TRAINING, _VALIDATION = 0, 1  # keep the two streams of shops apart


class Case(NamedTuple):
    kind: str
    training_shop: TrainingShop
    arrays: ShopArrays

    def cost_of(self, state: ShopState) -> float:
        return float(objectives_of(state) @ self.training_shop.weights)


class _Batches:
    def __init__(self, count: int, make: Callable[[int], list[Case]]) -> None:
        self.count, self.make = count, make

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[list[Case]]:
        return map(self.make, range(self.count))


class ShopData(LightningDataModule):
    """A subclass implements `draw`. Shops follow from seed, rank, epoch and batch, so runs resume."""

    def __init__(
        self, shops_per_batch: int, batches_per_epoch: int, validation_shops: int, seed: int
    ) -> None:
        super().__init__()
        if min(shops_per_batch, batches_per_epoch, validation_shops) < 1 or seed < 0:
            raise UsageError("the counts of shops and batches must be at least 1, and the seed at least 0.")
        self.shops_per_batch, self.batches_per_epoch = shops_per_batch, batches_per_epoch
        self.validation_shops, self.seed = validation_shops, seed

    def draw(self, rng: Generator, progress: float, validation: bool) -> tuple[str, TrainingShop]:
        """A shop with its objective, and the name of its kind. `progress` runs from 0 to 1 over the run."""
        raise NotImplementedError

    def cases(self, count: int, rng: Generator, progress: float = 1.0, validation: bool = True) -> list[Case]:
        drawn = (self.draw(rng, progress, validation) for _ in range(count))
        return [Case(kind, each, pack(each.shop, each.weights, online=each.online)) for kind, each in drawn]

    def _training_batch(self, index: int) -> list[Case]:
        trainer: Any = self.trainer
        rank, epoch = (trainer.global_rank, trainer.current_epoch) if trainer else (0, 0)
        rng = np.random.default_rng([self.seed, _TRAINING, rank, epoch, index])
        progress = lr_schedules.progress(trainer) if trainer else 0.0
        return self.cases(self.shops_per_batch, rng, progress, validation=False)

    @cached_property
    def validation_cases(self) -> list[Case]:
        return self.cases(self.validation_shops, np.random.default_rng([self.seed, _VALIDATION]))

    def transfer_batch_to_device(self, batch: Any, device: Any, dataloader_idx: int) -> Any:
        # Shops stay with the simulator, on the CPU. Only graphs and features go to the device.
        return batch

    def train_dataloader(self) -> _Batches:
        return _Batches(self.batches_per_epoch, self._training_batch)

    def val_dataloader(self) -> _Batches:
        return _Batches(1, lambda _: self.validation_cases)


class GeneratedShops(ShopData):
    """Shops from a weighted mix of the built-in distributions.

    Args:
        mix: The weight of each distribution, by name. All must be permutation shops, or none.
        size: Stretches the largest shops at the start of the run; 1 is small and quick.
        final_size: The same at its end, and for validation. By default `size`.
        shops_per_batch: Fresh shops in each training step.
        batches_per_epoch: Training steps between validations and checkpoints.
        validation_shops: How many fixed shops to validate on.
        seed: Seeds the shops.
    """

    def __init__(
        self,
        mix: dict[str, float],
        size: float = 1.0,
        final_size: float | None = None,
        shops_per_batch: int = 8,
        batches_per_epoch: int = 100,
        validation_shops: int = 100,
        seed: int = 0,
    ) -> None:
        super().__init__(shops_per_batch, batches_per_epoch, validation_shops, seed)
        self.save_hyperparameters(logger=False)
        for name in mix:
            if name not in TRAINING_SHOPS:
                hint = did_you_mean(name, TRAINING_SHOPS) or f" Known: {', '.join(TRAINING_SHOPS)}."
                raise UsageError(f"mix: there is no distribution {shown(name)}.{hint}")
        if min(mix.values(), default=0) < 0 or not sum(mix.values()) > 0:
            raise UsageError("mix: the weights must not be negative, and one must be above 0.")
        self.kinds, self.chances = list(mix), np.array(list(mix.values())) / sum(mix.values())
        self.size, self.final_size = size, final_size or size

    def draw(self, rng: Generator, progress: float, validation: bool) -> tuple[str, TrainingShop]:
        kind = self.kinds[rng.choice(len(self.kinds), p=self.chances)]
        return kind, TRAINING_SHOPS[kind](rng, self.size + (self.final_size - self.size) * progress**2)
