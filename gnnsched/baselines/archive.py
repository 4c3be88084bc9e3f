"""A set of results of which none beats another on every objective."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from gnnsched.shop.tables import FloatArray

Item = TypeVar("Item")
_NOISE = 1e-11  # Sums of decimals that differ by less than this share are equal.


def covers(points: FloatArray, others: FloatArray) -> NDArray[np.bool_]:
    """Whether each point is at least as good as its counterpart on every objective."""
    return np.asarray((points <= others + _NOISE * np.abs(others)).all(axis=-1))


def crowding(points: FloatArray) -> FloatArray:
    """The room around each point, summed over the objectives. The extremes have infinite room."""
    room = np.zeros(len(points))
    for values in points.T:
        order = np.argsort(values, kind="stable")
        room[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / (np.ptp(values) or 1)
        room[order[[0, -1]]] = np.inf
    return room


class Archive(Generic[Item]):
    def __init__(self, objectives: int) -> None:
        self.points = np.zeros((0, objectives))
        self.items: list[Item] = []

    def add(self, points: FloatArray, item_of: Callable[[int], Item]) -> list[int]:
        """Take in the rows that nothing here covers, and return their numbers."""
        added = []
        unmatched = np.flatnonzero(~covers(self.points[None], points[:, None]).any(axis=1))
        # In this order, a row is never displaced by a later one.
        for row in unmatched[np.lexsort(points[unmatched].T)].tolist():
            if not covers(self.points, points[row]).any():
                self._keep(~covers(points[row], self.points))
                self.points, self.items = np.vstack([self.points, points[row]]), [*self.items, item_of(row)]
                added.append(row)
        return added

    def thin(self, size: int) -> None:
        """Drop the most crowded points, one by one, until `size` are left."""
        while len(self.items) > size:
            self._keep(np.arange(len(self.items)) != crowding(self.points).argmin())

    def _keep(self, kept: NDArray[np.bool_]) -> None:
        self.points, self.items = self.points[kept], [self.items[row] for row in np.flatnonzero(kept)]
