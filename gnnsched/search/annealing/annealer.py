"""The general search: anneal the order of the jobs, then the single operations."""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays, empty_state
from gnnsched.env.task import Budget
from gnnsched.env.timetable import Timetable
from gnnsched.kernels.random_streams import Stream
from gnnsched.search.annealing import moves
from gnnsched.search.annealing.metropolis import anneal, load
from gnnsched.search.annealing.walk import (
    ANY_MACHINE,
    FIRST_READY,
    FIRST_TO_START,
    KEEP,
    LISTED,
    MOVE_STATISTICS,
    NO_SLOWER,
    NO_WISH,
    WHOLE_JOBS,
    empty_finds,
    empty_walk,
)
from gnnsched.search.workers import Pace
from gnnsched.shop.objectives import OBJECTIVES

_FRONT_ROWS = 64
ORDER_SHARE = 0.25  # of a run, for the order of the jobs
# The shares of worse trials that are accepted at the start and at the end.
_ORDER_HEAT, _OPERATION_HEAT = (0.1, 0.005), (0.08, 0.002)
_AMPLE_TRIALS = 300  # for each thing that can move


class Annealer:
    """One thread's search of one shop under one objective."""

    def __init__(
        self,
        shop: ShopArrays,
        pace: Pace,
        offer: Callable[[Timetable], None] | None = None,
        watch: Sequence[int] = (),
    ) -> None:
        self.shop, self.pace, self.offer = shop, pace, offer
        self.state, self.walk = empty_state(shop), empty_walk(shop)
        self.finds = empty_finds(shop, np.array(watch, np.int32), 1 + _FRONT_ROWS * bool(len(watch)))
        self.parameters, self.header = self.walk.parameters[0], shop.header[0]
        self.free = len(shop.operations) - len(shop.pinned)
        self.flexible = len(shop.options) > len(shop.operations)
        self.whole_jobs = self.header["permutation"] and not self.parameters["interleaved"]
        self.weights = np.array([self.header[f"{name}_weight"] for name in OBJECTIVES])
        self._offered = math.inf

    def found(self) -> list[Timetable]:
        """The best schedule, and then the non-dominated ones."""
        return [self._row(int(row)) for row in np.flatnonzero(np.isfinite(self.finds.objectives[:, 0]))]

    def reorder_jobs(self, start: Timetable, until: float, choice: int = 0) -> Timetable | None:
        """Anneal the job order, with machines chosen greedily. `choice` 0 is the best way to read it."""
        if self.pace.used >= 1 or not self.load(start, by_start=False):
            return None
        launches = [self._launch_by_product()] if self.header["has_parts"] else []
        launches.append(self.walk.launch.copy())
        ways: list[tuple[float, int, tuple[int, float]]] = []
        for way, (number, launch) in product(self._ways_to_dispatch(), enumerate(launches)):
            if (not ways or self.pace.used < until) and self._dispatch(launch, *way):
                ways.append((float(self.parameters["score"]), number, way))
        if not ways:
            return None
        self.parameters["lowest"] = math.inf
        _, number, way = sorted(ways)[choice % len(ways)]
        self._dispatch(launches[number], *way)
        kinds = [
            moves.MOVE_IN_ORDER,
            moves.SWAP_IN_ORDER,
            *[moves.MOVE_PRODUCT] * int(self.header["has_parts"]),
        ]
        move_statistics = _move_statistics(kinds, [ANY_MACHINE])
        self._cool(move_statistics, until, len(self.shop.jobs), *_ORDER_HEAT)
        return self._row(0)

    def refine(self, start: Timetable, until: float, heat: float = 1.0) -> Timetable | None:
        """Anneal single operations and their machines. None with no time, or a start that cannot be read."""
        permutation = self.header["permutation"]
        self.parameters["lowest"] = math.inf
        if self.pace.used >= 1 or not self.load(start, by_start=not permutation):
            return None
        kinds = [moves.MOVE_IN_ORDER, moves.SWAP_IN_ORDER] if permutation else []
        self.parameters["dispatch"] = WHOLE_JOBS if self.whole_jobs else FIRST_READY
        if not self.whole_jobs:
            kinds += [moves.ADVANCE, moves.DEFER, moves.EXCHANGE, moves.SWAP_JOBS, moves.SHIFT_JOB]
            kinds += [moves.JOIN_FAMILY, moves.MOVE_BATCH] if self.header["has_setups"] else []
            kinds += [moves.SHIFT_PRODUCT] if self.header["has_parts"] else []
            kinds += [moves.PASS_USER] if self.header["has_needs"] else []
        move_statistics = [_move_statistics(kinds, [KEEP, NO_SLOWER] if self.flexible else [KEEP])]
        if self.flexible:
            move_statistics.append(_move_statistics([moves.REASSIGN], [KEEP]))
        if self.parameters["waits"]:
            move_statistics.append(_move_statistics([moves.SWITCH_ON], [KEEP]))
        size = self.free if self.flexible or not self.whole_jobs else len(self.shop.jobs)
        self._cool(
            np.concatenate(move_statistics), until, size, heat * _OPERATION_HEAT[0], _OPERATION_HEAT[1]
        )
        return self._row(0)

    def _row(self, row: int) -> Timetable:
        finds = self.finds
        return Timetable(finds.sequences[row].copy(), finds.starts[row].copy(), finds.objectives[row].copy())

    def load(self, start: Timetable, by_start: bool, loose_from: int | None = None) -> bool:
        """Make a schedule the current one, in its own order or by its starts. False if it cannot be read.

        From the position `loose_from` on, operations choose their machines anew.
        """
        shop, walk, parameters = self.shop, self.walk, self.parameters
        operations = shop.options["operation"][start.sequence]
        walk.wish[operations] = start.sequence
        pinned = shop.options["operation"][shop.pinned]
        free = operations[~np.isin(operations, pinned)] if len(pinned) else operations
        if self.whole_jobs:
            free = free[np.argsort(self._job_ranks(operations)[shop.operations["job"][free]], kind="stable")]
        elif by_start:
            free = free[np.argsort(start.start[free], kind="stable")]
        walk.trial[:] = np.concatenate([pinned, free])
        if loose_from is not None:
            walk.wish[walk.trial[loose_from:]] = NO_WISH
        walk.trial_launch[:] = np.argsort(self._job_ranks(operations))
        walk.switched_on[:] = 0
        parameters["reading"], parameters["looseness"], parameters["by_start"] = LISTED, KEEP, by_start
        return self._read()

    def _job_ranks(self, operations: Records) -> Records:
        """Jobs that are under way lead, and the others follow as listed."""
        listed = self.shop.operations["job"][operations]
        return np.unique(np.concatenate([self.shop.options["job"][self.shop.pinned], listed]), True)[1]

    def _launch_by_product(self) -> Records:
        """The current schedule's jobs, each product's together, where its first parts start on average."""
        jobs, products, launch = self.shop.jobs, self.walk.links["product"], self.walk.launch
        is_first = jobs["parts"] == 0
        starts = np.bincount(products, self.walk.steps["start"][jobs["first"]] * is_first)
        middle = (starts / np.maximum(1, np.bincount(products, is_first)))[products]
        free = launch[(fixed := self.walk.saved_totals["started"][0]) :]
        return np.concatenate(
            [launch[:fixed], free[np.argsort(np.maximum(middle, jobs["release"])[free], kind="stable")]]
        )

    def _ways_to_dispatch(self) -> list[tuple[int, float]]:
        readings = [WHOLE_JOBS] if self.whole_jobs else [FIRST_READY, WHOLE_JOBS]
        if not self.whole_jobs and len(self.shop.options) * 1e5 < self.pace.total:
            readings.append(FIRST_TO_START)
        frugalities = (0.0, 1.0, 4.0) if self.flexible else (0.0,)
        return [(reading, frugality) for frugality in frugalities for reading in readings]

    def _dispatch(self, launch: Records, reading: int, frugality: float) -> bool:
        self.walk.trial_launch[:] = launch
        self.parameters["reading"] = self.parameters["dispatch"] = reading
        self.parameters["looseness"], self.parameters["frugality"] = ANY_MACHINE, frugality
        return self._read()

    def _read(self) -> bool:
        self.parameters["work"] = 0
        feasible = load(self.shop, self.state, self.walk, self.finds)
        self._account()
        return feasible

    def _account(self) -> None:
        self.pace.work += self.parameters["work"] + 2e4
        if self.offer and self.parameters["lowest"] < self._offered:
            self._offered = float(self.parameters["lowest"])
            self.offer(self._row(0))

    def _cool(self, move_statistics: Records, until: float, size: int, hot: float, cold: float) -> None:
        if not self.free:
            return
        pace, parameters = self.pace, self.parameters
        # With few trials for each thing that can move, there is no time to recover from much heat.
        trials = (until - pace.used) * pace.total / (20 * self.free + 300)
        warmth = min(1.0, max(trials, 1.0) / size / _AMPLE_TRIALS)
        hot, cold = max(hot * warmth, cold * warmth), cold * warmth
        power = self.shop.options["energy"].mean() / parameters["unit"] + self.header["waiting_power"]
        rates = (
            0.3,
            2,
            1,
            0.3 * power,
            0.3 / parameters["unit"],
            0.3,
        )  # of the objectives, for a setback in time
        parameters["temperature"] = 2 * hot * parameters["unit"] * (self.weights @ rates)
        parameters["uphill"] = hot
        for work, along in pace.slices(until):
            uphill = hot * (cold / hot) ** along
            parameters["temperature"] *= (uphill / parameters["uphill"]) ** 0.5
            parameters["uphill"], parameters["work"] = uphill, 0
            _favour_what_gains(move_statistics)
            anneal(self.shop, self.state, self.walk, self.finds, move_statistics, pace.stream, work)
            self._account()


def _move_statistics(kinds: list[int], loosenesses: list[int]) -> Records:
    return np.array(
        [(0, 0, 1, kind, looseness) for kind in kinds for looseness in loosenesses], MOVE_STATISTICS
    )


def _favour_what_gains(move_statistics: Records) -> None:
    """Draw each kind of move by what it has lately gained for its work, but never drop one."""
    rates = move_statistics["gain"] / (move_statistics["work"] + 1)
    chances = np.cumsum(rates + 0.15 * rates.mean() + 1e-300)
    move_statistics["threshold"] = chances / chances[-1]
    move_statistics["gain"] *= 0.97
    move_statistics["work"] *= 0.97


def improve(
    shop: ShopArrays, start: Timetable, budget: Budget, stream: Stream, watch: Sequence[int] = ()
) -> list[Timetable]:
    """Search from a schedule, in the calling thread, under the weights that `shop` carries.

    The first result is the best, and no worse than `start`. The others were met on the way, and are
    non-dominated on the objectives whose indices are in `watch`.
    """
    best = [start]
    annealer = Annealer(shop, Pace(budget, stream, len(shop.operations)), best.append, watch)

    def cheapest() -> Timetable:
        return min(best, key=lambda timetable: timetable.objectives @ annealer.weights)

    annealer.reorder_jobs(start, ORDER_SHARE)
    annealer.refine(cheapest(), 1.0)
    return [cheapest(), *annealer.found()[1:]]
