"""The front that one call of `pareto` collects, and the tasks that feed it."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gnnsched.baselines.archive import Archive
from gnnsched.env.packing import with_weights
from gnnsched.env.task import Budget, Task
from gnnsched.env.timetable import Timetable
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

MOST_SCHEDULES = 100
_MOST_KEPT = 3 * MOST_SCHEDULES
_CHECK_SECONDS, _CHECK_SECONDS_PER_OPERATION = 4e-4, 8e-7  # kept back from the limit for each schedule


@dataclass
class Part(Task):
    """A task for one weighting. Every schedule that its method offers goes to `collect`, best or not."""

    collect: Callable[[Timetable], object] = field(default=id)

    def offer(self, timetable: Timetable) -> bool:
        self.collect(timetable)
        return super().offer(timetable)


class Front:
    def __init__(self, task: Task, names: list[str], progress: Callable[[float, int], None] | None) -> None:
        self.task, self.budget, self.progress = task, task.budget, progress
        self.columns = [OBJECTIVES.index(name) for name in names]
        self.archive = Archive[Timetable](len(names))
        self.yardsticks: list[Timetable] = []  # the rules' schedules, which the front has to match or beat
        self._lock, self._seconds = threading.RLock(), task.budget.seconds
        self._check_seconds = _CHECK_SECONDS + _CHECK_SECONDS_PER_OPERATION * len(task.arrays.operations)

    def add(self, timetable: Timetable) -> None:
        with self._lock:
            if not self.archive.add(timetable.objectives[None, self.columns], lambda _: timetable):
                return
            self.archive.thin(_MOST_KEPT)
            count = min(len(self.archive.items), MOST_SCHEDULES)
            self.budget.seconds = max(0.0, self._seconds - count * self._check_seconds)
            if self.progress:
                self.progress(self.budget.elapsed, count)

    def spans(self) -> FloatArray:
        """Each objective's range over the front. A narrow one is widened, or it would take all the weight."""
        points = self.archive.points
        spans = np.maximum(np.ptp(points, axis=0), 0.01 * points.max(axis=0))
        return np.where(spans > 0, spans, 1.0)

    def weights(self, direction: FloatArray) -> FloatArray:
        """Weights on the raw objectives, from shares of importance."""
        weights = np.zeros(len(OBJECTIVES))
        weights[self.columns] = direction / self.spans() if self.archive.items else direction
        return weights / weights.max()

    def part(self, weights: FloatArray, share: float = 1.0, iterations: int | None = None) -> Part:
        """A task with a share of the time that is left."""
        task, left = self.task, self.budget.seconds_left
        seconds = left * share if math.isfinite(left) else left
        part = Part(
            task.shop,
            with_weights(task.arrays, weights),
            weights,
            self.budget if share == 1 else Budget(seconds, iterations, stop=self.budget.stop),
            task.seed,
            task.checkpoint,
            task.workers,
            collect=self.add,
        )
        part.info = {"notes": task.info.setdefault("notes", [])}
        return part

    def chosen(self) -> list[Timetable]:
        """An even spread of the front."""
        self.archive.thin(MOST_SCHEDULES - len(self.yardsticks))
        for timetable in self.yardsticks:
            self.archive.add(timetable.objectives[None, self.columns], [timetable].__getitem__)
        return self.archive.items
