"""The front that one call of `pareto` collects, and the tasks that feed it."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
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
        self.rule_results: list[Timetable] = []  # the rules' schedules, which the front has to match or beat
        self._lock, self._seconds = threading.RLock(), task.budget.seconds
        self._check_seconds = _CHECK_SECONDS + _CHECK_SECONDS_PER_OPERATION * len(task.arrays.operations)

    def add(self, *timetables: Timetable) -> None:
        with self._lock:
            if not self._take(timetables):
                return
            self.archive.thin(_MOST_KEPT)
            count = min(len(self.archive.items), MOST_SCHEDULES)
            self.budget.seconds = max(0.0, self._seconds - count * self._check_seconds)
            if self.progress:
                self.progress(self.budget.elapsed, count)

    def gather(self, runs: Sequence[Callable[[], Sequence[Timetable]]]) -> None:
        """Run a batch on all workers. Results are added in order, so that a run repeats exactly."""
        with ThreadPoolExecutor(self.task.workers) as pool:
            started = [pool.submit(run) for run in runs]
            try:
                for run in started:
                    self.add(*run.result())
            except BaseException:
                self.budget.stop.set()
                # After Ctrl-C, the runs that were under way still hand in what they have found.
                for run in started:
                    if not run.cancel() and run.exception() is None:
                        self._take(run.result())
                raise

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

    def portion(self, share: float, iterations: int | None) -> Budget:
        """A share of the time that is left."""
        return Budget(self.budget.seconds_left * share, iterations, stop=self.budget.stop)

    def part(
        self,
        weights: FloatArray,
        budget: Budget | None = None,
        collect: Callable[[Timetable], object] | None = None,
    ) -> Part:
        """A task for one weighting. By default it has the whole budget, and feeds the front directly."""
        task = self.task
        part = Part(
            task.shop,
            with_weights(task.arrays, weights),
            weights,
            budget or self.budget,
            task.seed,
            task.checkpoint,
            task.workers,
            collect=collect or self.add,
        )
        part.info = {"notes": task.info.setdefault("notes", [])}
        return part

    def chosen(self) -> list[Timetable]:
        """An even spread of the front."""
        self.archive.thin(MOST_SCHEDULES - len(self.rule_results))
        self._take(self.rule_results)
        return self.archive.items

    def _take(self, timetables: Sequence[Timetable]) -> list[int]:
        points = np.array([timetable.objectives for timetable in timetables]).reshape(-1, len(OBJECTIVES))
        return self.archive.add(points[:, self.columns], timetables.__getitem__)
