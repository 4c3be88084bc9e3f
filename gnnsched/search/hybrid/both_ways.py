"""The search over job orders, with time running forwards and backwards."""

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays
from gnnsched.env.timetable import Timetable
from gnnsched.search.hybrid.orders import MARKS, Flow, anneal, write_best
from gnnsched.search.lanes import Lane, Team, replayed
from gnnsched.search.ticks import NEVER, scale_for
from gnnsched.shop.tables import IntArray

TUNE = dict(hot=0.045, cold=0.008, spread=0.8, share=0.8, probe=0.15)


class _Way:
    """One direction of time, in one lane."""

    def __init__(self, lane: Lane, stages: IntArray, backwards: bool) -> None:
        self.lane, self.shop, self.backwards = lane, lane.task.arrays, backwards
        shop, jobs = self.shop, len(self.shop.jobs)
        durations, releases = shop.options["duration"], shop.jobs["release"]
        horizon = releases.max() + durations[shop.operations["stop"] - 1].sum()
        self.scale = scale_for(np.concatenate([releases, durations]), horizon)
        stages = stages[::-1] if backwards else stages
        self.flow = Flow(
            np.zeros(1, MARKS),
            stages.astype(np.int32, order="C"),
            _alike_widths(shop, stages),
            self.scale.ticks(shop.operations["fastest"][stages]),
            np.append(shop.operations["first"], len(durations)).astype(np.int32),
            shop.options["machine"].copy(),
            self.scale.ticks(durations),
            self.scale.ticks(releases),
            *np.zeros((3, jobs), np.int32),
            np.zeros(jobs, np.int64),
            np.zeros(len(shop.machines), np.int64),
            np.zeros(jobs, np.int32),
            np.zeros(len(shop.operations), np.int32),
        )
        self.marks = self.flow.marks[0]
        self.marks["lowest"], self.marks["spread"] = NEVER, TUNE["spread"]

    def set_out(self, start: Timetable) -> None:
        """Take a schedule's order of jobs, and the choice of machines that suits it best."""
        jobs, flow, scores = self.shop.jobs, self.flow, {}
        times = -start.start[jobs["stop"] - 1] if self.backwards else start.start[jobs["first"]]
        flow.order[:] = np.argsort(times, kind="stable")
        for frugality in (0,) if flow.widths.all() else (0, 0.5, 1.5, 4, 12):
            self.marks["frugality"] = frugality
            anneal(flow, self.lane.stream, 0.0, 0.0)
            scores[frugality] = self.marks["score"]
        self.marks["frugality"], self.marks["lowest"] = min(scores, key=scores.__getitem__), NEVER
        anneal(flow, self.lane.stream, 0.0, 0.0)

    def cool(self, until: float, hot: float, cold: float) -> None:
        lane, marks, unit = self.lane, self.marks, self.flow.durations.mean()
        for work, along in lane.slices(until):
            marks["work"] = 0
            anneal(self.flow, lane.stream, unit * hot * (cold / hot) ** along, work)
            lane.work += marks["work"]
            if marks["lowest"] < lane.makespan_in(self.scale):
                lane.offer(self.timetable())

    def timetable(self) -> Timetable:
        write_best(self.flow)
        return replayed(self.shop, self.flow.sequence[:: -1 if self.backwards else 1])


def order_search(team: Team, stages: IntArray, until: float) -> list[Timetable]:
    """Each lane tries both directions and goes on in the better one. Return the lanes' results."""

    def run(lane: Lane) -> Timetable:
        assert lane.best is not None
        since, start = lane.used, lane.best
        directions = (False,) if lane.task.arrays.jobs["release"].any() else (False, True)
        ways = [_Way(lane, stages, backwards) for backwards in directions]
        for way in ways:
            way.set_out(start)
            way.cool(lane.used + TUNE["probe"] * (until - since), TUNE["hot"], TUNE["cold"])
        way = min(ways, key=lambda each: each.marks["lowest"])
        way.cool(until, TUNE["hot"], TUNE["cold"])
        return way.timetable()

    return team.run(run)


def _alike_widths(shop: ShopArrays, stages: IntArray) -> Indices:
    operations, durations = shop.operations, shop.options["duration"]
    counts = (operations["stop"] - operations["first"])[stages]
    alike = (durations[operations["first"]] == durations[operations["stop"] - 1])[stages] & (stages >= 0)
    stage_of = np.zeros(len(operations), np.int64)
    stage_of[stages[stages >= 0]] = np.nonzero(stages >= 0)[0]
    machine_stage = np.full(len(shop.machines), len(stages))
    machine_stage[shop.options["machine"]] = stage_of[shop.options["operation"]]
    widths = np.bincount(machine_stage)[: len(stages)]
    usable = (alike & (counts == widths[:, None])).all(1) & (widths <= len(shop.jobs))
    return np.where(usable, widths, 0).astype(np.int32)
