"""A machine's downtime in ticks, as the sets of starts at which work pauses for equally long."""

from collections import defaultdict

import numpy as np
from ortools.sat.python.cp_model import Domain

from gnnsched.shop.tables import IntArray, offsets


class Calendar:
    """Regular shifts have only a few lengths of pause, so a model does not grow with the days ahead."""

    def __init__(self, windows: list[list[int]], horizon: int) -> None:
        self.windows, self.horizon = windows, horizon
        down, up = np.array(windows, np.int64).reshape(-1, 2).T
        self._down_before = offsets(up - down)  # [windows + 1]
        self._uptime_before = down - self._down_before[:-1]  # [windows]

    def pauses_after(self, work: int) -> dict[int, Domain]:
        """For each length of pause within this much work, the starts that lead to it."""
        uptimes = self._cuts(1 - work)
        return self._starts(uptimes, self._downtime(uptimes + work - 1) - self._downtime(uptimes))

    def pauses_before(self, work: int) -> dict[int, Domain]:
        """The same for work that runs just before the start."""
        uptimes = self._cuts(work)
        return self._starts(uptimes, self._downtime(uptimes) - self._downtime(uptimes - work))

    def _downtime(self, uptimes: IntArray) -> IntArray:
        """The downtime ahead of each tick of uptime."""
        return self._down_before[np.searchsorted(self._uptime_before, uptimes, side="right")]

    def _cuts(self, shift: int) -> IntArray:
        """The uptimes between which neither end of the work passes a window."""
        return np.unique(
            np.maximum(0, np.concatenate([[0], self._uptime_before, self._uptime_before + shift]))
        )

    def _starts(self, uptimes: IntArray, pauses: IntArray) -> dict[int, Domain]:
        firsts = uptimes + self._downtime(uptimes)
        lasts = np.minimum(self.horizon, np.append(firsts[:-1] + np.diff(uptimes) - 1, self.horizon))
        spans = defaultdict(list)
        for pause, first, last in zip(pauses.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
            if first <= last:
                spans[pause].append([first, last])
        return {pause: Domain.from_intervals(starts) for pause, starts in spans.items()}
