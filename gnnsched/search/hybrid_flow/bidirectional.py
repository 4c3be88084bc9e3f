"""The search over job orders, with time running forwards and backwards."""

import numpy as np

from gnnsched.env.timetable import Timetable
from gnnsched.search.hybrid_flow.order_annealing import MARKS, Flow, anneal, write_best
from gnnsched.search.hybrid_flow.stages import alike_widths
from gnnsched.search.ticks import NEVER, shop_scale
from gnnsched.search.workers import Worker, replayed
from gnnsched.shop.tables import IntArray

_HOT, _COLD = 0.045, 0.008  # temperatures, in mean durations
_PROBE = 0.15  # of the time, for each direction's trial


class _Way:
    """One direction of time, in one worker."""

    def __init__(self, worker: Worker, stages: IntArray, backwards: bool) -> None:
        self.worker, self.shop, self.backwards = worker, worker.task.arrays, backwards
        shop, jobs = self.shop, len(self.shop.jobs)
        durations, releases = shop.options["duration"], shop.jobs["release"]
        self.scale = shop_scale(shop)
        stages = stages[::-1] if backwards else stages
        self.flow = Flow(
            np.zeros(1, MARKS),
            stages.astype(np.int32, order="C"),
            alike_widths(shop, stages),
            self.scale.ticks(shop.operations["fastest"][stages]),
            np.append(shop.operations["first"], len(durations)).astype(np.int32),
            shop.options["machine"].copy(),
            self.scale.ticks(durations),
            self.scale.ticks(releases),
            order=np.zeros(jobs, np.int32),
            trial=np.zeros(jobs, np.int32),
            best=np.zeros(jobs, np.int32),
            arrivals=np.zeros(jobs, np.int64),
            free=np.zeros(len(shop.machines), np.int64),
            taken=np.zeros(jobs, np.int32),
            sequence=np.zeros(len(shop.operations), np.int32),
        )
        self.marks = self.flow.marks[0]
        self.marks["lowest"] = NEVER

    def set_out(self, start: Timetable) -> None:
        """Take a schedule's order of jobs, and the choice of machines that suits it best."""
        jobs, flow, scores = self.shop.jobs, self.flow, {}
        times = -start.start[jobs["stop"] - 1] if self.backwards else start.start[jobs["first"]]
        flow.order[:] = np.argsort(times, kind="stable")
        for frugality in (0,) if flow.widths.all() else (0, 0.5, 1.5, 4, 12):
            self.marks["frugality"] = frugality
            anneal(flow, self.worker.stream, 0.0, 0.0)
            scores[frugality] = self.marks["score"]
        self.marks["frugality"], self.marks["lowest"] = min(scores, key=scores.__getitem__), NEVER
        anneal(flow, self.worker.stream, 0.0, 0.0)

    def cool(self, until: float) -> None:
        worker, marks, unit = self.worker, self.marks, self.flow.durations.mean()
        for work, along in worker.slices(until):
            marks["work"] = 0
            anneal(self.flow, worker.stream, unit * _HOT * (_COLD / _HOT) ** along, work)
            worker.work += marks["work"]
            if marks["lowest"] < worker.makespan_in(self.scale):
                worker.offer(self.timetable())

    def timetable(self) -> Timetable:
        write_best(self.flow)
        return replayed(self.shop, self.flow.sequence[:: -1 if self.backwards else 1])


def search_orders(stages: IntArray, until: float, worker: Worker) -> Timetable:
    """Try both directions from the worker's best schedule, and go on in the better one."""
    assert worker.best is not None
    since, start, ways = worker.used, worker.best, []
    for backwards in (False,) if worker.task.arrays.jobs["release"].any() else (False, True):
        if worker.used < until:
            ways.append(way := _Way(worker, stages, backwards))
            way.set_out(start)
            way.cool(min(until, worker.used + _PROBE * (until - since)))
    if not ways:
        return start
    way = min(ways, key=lambda each: each.marks["lowest"])
    way.cool(until)
    return way.timetable()
