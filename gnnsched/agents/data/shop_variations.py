"""The data module for fine-tuning."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from gnnsched.agents.data.generated_shops import ShopData
from gnnsched.agents.data.training_shops import TrainingShop
from gnnsched.errors import UsageError
from gnnsched.formats import reading
from gnnsched.generators.variations import variation
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import named_weights, parse_objective


class ShopVariations(ShopData):
    """Variations of your own shops, for fine-tuning.

    From four shops up, a quarter of them is held out for validation. With fewer, validation takes other
    variations of the same shops.

    Args:
        shops: Shops, shop files, or folders of them.
        objective: As for `solve`.
        online: Whether jobs are unknown until their release.
        shops_per_batch: Fresh variations in each training step.
        batches_per_epoch: Training steps between validations.
        validation_shops: How many fixed variations to validate on.
        seed: Seeds the variations and the split.
    """

    def __init__(
        self,
        shops: Sequence[Shop | str | Path],
        objective: str | dict[str, float] = "makespan",
        online: bool = False,
        shops_per_batch: int = 4,
        batches_per_epoch: int = 50,
        validation_shops: int = 100,
        seed: int = 0,
    ) -> None:
        super().__init__(shops_per_batch, batches_per_epoch, validation_shops, seed)
        loaded = list(_load([shops] if isinstance(shops, Shop | str | Path) else shops))
        if len({shop.permutation for shop in loaded}) != 1:
            raise UsageError(
                "fine-tuning needs at least one shop, and either permutation shops or others, not both."
            )
        self.permutation, self.online = loaded[0].permutation, online
        self.weights = parse_objective(objective)
        objective = named_weights(self.weights)
        self.hparams.update(shops=len(loaded), objective=objective, online=online, seed=seed)
        loaded = [loaded[index] for index in np.random.default_rng(seed).permutation(len(loaded))]
        held_out = len(loaded) // 4
        self.training, self.held_out = loaded[held_out:], loaded[:held_out] or loaded

    def draw(self, rng: Generator, progress: float, validation: bool) -> tuple[str, TrainingShop]:
        shops, most_operations = (self.held_out, 500) if validation else (self.training, 200)
        shop = variation(rng, shops[rng.integers(len(shops))], most_operations)
        return "own", TrainingShop(shop, self.weights, self.online)


def _load(sources: Sequence[Shop | str | Path]) -> Iterator[Shop]:
    for source in sources:
        if isinstance(source, Shop):
            yield source
        else:
            files = reading.shop_files(Path(source)) if Path(source).is_dir() else [source]
            yield from map(reading.read, files)
