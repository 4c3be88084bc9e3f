"""A flow shop as a matrix of durations, and the way from an order of jobs to its schedule."""

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, empty_state
from gnnsched.env.placing import replay
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.search.ticks import scale_for


class Line:
    def __init__(self, shop: ShopArrays) -> None:
        self.shop = shop
        times = shop.options["duration"].reshape(len(shop.jobs), -1)
        self.scale = scale_for(times, times.max(0).sum() + times.max(1).sum())
        self.durations = self.scale.ticks(times)  # [jobs, stages]

    def timetable(self, order: Indices) -> Timetable:
        state, stages = empty_state(self.shop), self.durations.shape[1]
        replay(self.shop, state, (order[:, None] * stages + np.arange(stages)).astype(np.int32).ravel())
        return from_state(state)

    def order(self, timetable: Timetable) -> Indices:
        stages = self.durations.shape[1]
        return timetable.sequence[timetable.sequence % stages == 0] // stages

    def longest_first(self) -> Indices:
        return np.argsort(-self.durations.sum(1), kind="stable").astype(np.int32)
