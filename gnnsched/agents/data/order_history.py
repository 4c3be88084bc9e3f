"""The data module for fine-tuning the dispatch network."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from gnnsched.agents.data.shop_variations import ShopVariations
from gnnsched.agents.data.training_shops import TrainingShop
from gnnsched.shop.model import Shop

_MOST_OPERATIONS, _LEAST_TO_SPLIT = 2500, 100


class OrderHistory(ShopVariations):
    """Stretches of your own orders, which arrive at their true times but in another order.

    With fewer than four shops, the last quarter of each one's orders is held out, if it has 100 or more.
    The arguments are those of ShopVariations.
    """

    def __init__(
        self,
        shops: Sequence[Shop | str | Path],
        objective: str | dict[str, float] = "tardiness",
        online: bool = True,
        shops_per_batch: int = 2,
        batches_per_epoch: int = 20,
        validation_shops: int = 24,
        seed: int = 0,
    ) -> None:
        super().__init__(shops, objective, online, shops_per_batch, batches_per_epoch, validation_shops, seed)
        if self.held_out == self.training:
            halves = [_split(shop) for shop in self.training]
            self.training, self.held_out = [early for early, _ in halves], [late for _, late in halves]

    def draw(self, rng: Generator, progress: float, validation: bool) -> tuple[str, TrainingShop]:
        shops = self.held_out if validation else self.training
        return "own", TrainingShop(
            _reshuffled(rng, shops[rng.integers(len(shops))]), self.weights, self.online
        )


def _with_jobs(shop: Shop, indices: Sequence[int]) -> Shop:
    jobs = [shop.jobs[index] for index in indices]
    names = {job.name for job in jobs}
    jobs = [
        replace(job, after=[part for part in job.after if part in names]) if job.after else job
        for job in jobs
    ]
    return replace(shop, jobs=jobs)


def _split(shop: Shop) -> tuple[Shop, Shop]:
    """A shop whose jobs are all there at once cannot be cut without easing its due dates."""
    if len(shop.jobs) < _LEAST_TO_SPLIT or not np.ptp(shop.tables.release):
        return shop, shop
    order, cut = np.argsort(shop.tables.release, kind="stable").tolist(), 3 * len(shop.jobs) // 4
    return _with_jobs(shop, order[:cut]), _with_jobs(shop, order[cut:])


def _reshuffled(rng: Generator, shop: Shop) -> Shop:
    """Each arrival of a stretch brings a random order, with its own time allowed."""
    tables = shop.tables
    order, count = np.argsort(tables.release, kind="stable"), len(shop.jobs)
    if np.ptp(tables.release):
        count = max(1, min(count, _MOST_OPERATIONS * count // len(tables.operation_job)))
    stretch = order[(first := rng.integers(len(order) - count + 1)) : first + count]
    if len(tables.parts):  # Parts must stay with their assemblies.
        return _with_jobs(shop, stretch.tolist())
    jobs = []
    for arrival, drawn in zip(stretch, rng.integers(len(order), size=count), strict=True):
        job, slot = shop.jobs[drawn], shop.jobs[arrival]
        due = None if job.due is None else slot.release + job.due - job.release
        jobs.append(replace(job, name=slot.name, release=slot.release, due=due))
    return replace(shop, jobs=jobs)
