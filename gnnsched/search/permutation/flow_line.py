"""A flow shop as a matrix of durations, and the way from an order of jobs to its schedule."""

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays
from gnnsched.env.timetable import Timetable
from gnnsched.search.ticks import scale_for
from gnnsched.search.workers import replayed


class Line:
    def __init__(self, shop: ShopArrays) -> None:
        self.shop = shop
        times = shop.options["duration"].reshape(len(shop.jobs), -1)
        horizon = times.max(0).sum() + times.max(1).sum()
        self.scale = scale_for(times, horizon)
        self.exact_as_floats = self.scale.exact and horizon / self.scale.tick < 2**23
        self.durations = self.scale.ticks(times)  # [jobs, stages]

    def timetable(self, order: Indices) -> Timetable:
        stages = self.durations.shape[1]
        return replayed(self.shop, (order[:, None] * stages + np.arange(stages)).ravel())

    def order(self, timetable: Timetable) -> Indices:
        stages = self.durations.shape[1]
        return timetable.sequence[timetable.sequence % stages == 0] // stages

    def longest_first(self) -> Indices:
        return np.argsort(-self.durations.sum(1), kind="stable").astype(np.int32)
