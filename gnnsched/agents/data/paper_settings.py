"""The data module of the value-based agents: one setting and one objective."""

from typing import Any

import numpy as np
from numpy.random import Generator

from gnnsched.agents.data.generated_shops import ShopData
from gnnsched.agents.data.training_shops import TrainingShop
from gnnsched.errors import UsageError
from gnnsched.formats.reading import read
from gnnsched.generating import setting_named
from gnnsched.shop.objectives import parse_objective


class PaperShops(ShopData):
    """Fresh shops of one setting, or one shop again and again.

    Args:
        setting: As for `gnnsched generate`.
        objective: A name, or weights such as `makespan=1,tardiness=1`.
        jobs: The number of jobs.
        most_jobs: If given, each shop has from `jobs` to this many.
        options: More arguments for the setting's generator, such as `machines`.
        fresh: Whether each episode gets a new shop. Otherwise all get the one that the seed gives.
        file: A shop file to learn on, in place of generated shops.
        online: Whether jobs are unknown until their release.
        shops_per_batch: Episodes in each training step.
        batches_per_epoch: Training steps between validations and checkpoints.
        validation_shops: How many fixed shops to validate on, if they are fresh.
        seed: Seeds the shops.
    """

    def __init__(
        self,
        setting: str = "d3qn",
        objective: str = "makespan=1,tardiness=1",
        jobs: int = 15,
        most_jobs: int | None = None,
        options: dict[str, Any] | None = None,
        fresh: bool = True,
        file: str | None = None,
        online: bool = False,
        shops_per_batch: int = 8,
        batches_per_epoch: int = 20,
        validation_shops: int = 16,
        seed: int = 0,
    ) -> None:
        super().__init__(
            shops_per_batch, batches_per_epoch, validation_shops if fresh and not file else 1, seed
        )
        self.save_hyperparameters(logger=False)
        self.setting, self.generator, self.options = setting, setting_named(setting), options or {}
        self.weights, self.online, self.jobs = parse_objective(objective), online, (jobs, most_jobs or jobs)
        if not 1 <= jobs <= self.jobs[1]:
            raise UsageError(f"jobs must be at least 1, and most_jobs no less, not {jobs} and {most_jobs}.")
        try:
            first = self.generator(np.random.default_rng(seed), jobs, **self.options)
        except (TypeError, ValueError) as error:
            raise UsageError(f'options: the setting "{setting}" cannot take {options}: {error}.') from None
        self.only_shop = read(file) if file else None if fresh else first

    def draw(self, rng: Generator, progress: float, validation: bool) -> tuple[str, TrainingShop]:
        shop = self.only_shop or self.generator(
            rng, int(rng.integers(*self.jobs, endpoint=True)), **self.options
        )
        return self.setting, TrainingShop(shop, self.weights, self.online)
