"""A flow shop as a few matrices, and the way from an order of jobs to its schedule."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, record_type
from gnnsched.env.changes import setup_time, trip
from gnnsched.env.timetable import Timetable
from gnnsched.kernels.compiling import inlined, kernel
from gnnsched.search.ticks import Ticks, scale_for
from gnnsched.search.workers import replayed
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

_HONOURED = ("makespan", "tardiness", "flow_time")
_MOST_SETUPS = 1e7  # families x jobs x stages: the forward beam lays them all out

# sums: tardiness or flow time counts
_HEADER = record_type(times="makespan_weight flow_time_weight", flags="blocking has_setups sums")
_JOB = record_type(times="due weight", indices="release family")  # weight: of a tick of its tardiness


class LineArrays(NamedTuple):
    """In ticks. Each stage's clock lags by the trips that lead to it, so that no trip takes time."""

    header: Records  # [1]
    jobs: Records
    durations: Ticks  # [jobs, stages]
    # [families + 1, families + 1, stages]: the least time between two jobs. The last family is no job's.
    setups: Ticks


def is_line(shop: ShopArrays, weights: FloatArray) -> bool:
    """Whether a `Line` holds all that counts in this shop.

    That is a permutation shop with one route and one machine a stage, in which nothing has begun. It may
    have releases, setups, transport and blocking, under any weights on makespan, tardiness and flow time.
    It has no downtime (so nothing pauses), waits or resources.
    """
    header, stages = shop.header[0], int(shop.jobs["stop"][0])
    if (
        not header["permutation"]
        or header["online"]
        or header["now"]
        or len(shop.pinned)
        or len(shop.windows)
    ):
        return False
    if header["has_waits"] or header["has_needs"]:
        return False
    if any(weight and name not in _HONOURED for name, weight in zip(OBJECTIVES, weights, strict=True)):
        return False
    if len(shop.options) != len(shop.operations) or np.any(shop.jobs["stop"] - shop.jobs["first"] != stages):
        return False
    routes = shop.options["machine"].reshape(-1, stages)
    is_small = int(header["families"]) * routes.size <= _MOST_SETUPS
    return bool(is_small and (routes == routes[0]).all() and len(set(routes[0])) == stages)


class Line:
    def __init__(self, shop: ShopArrays) -> None:
        self.shop, header = shop, shop.header[0]
        times = shop.options["duration"].reshape(len(shop.jobs), -1)
        setups, trips = _changes(shop)
        origin = shop.jobs["release"].min()
        releases = np.round(shop.jobs["release"] - origin, 9)
        # The longest path takes each job once. Where jobs block, it may take all of each.
        longest = times + setups.max()
        path = longest.sum() if header["blocking"] else longest.max(0).sum() + longest.max(1).sum()
        horizon = releases.max() + path
        self.scale = scale_for(np.concatenate([times.ravel(), releases, setups.ravel()]), horizon)
        self.exact_as_floats = self.scale.exact and horizon / self.scale.tick < 2**23
        self.durations = self.scale.ticks(times)

        jobs, has_due = np.zeros(len(times), _JOB), np.isfinite(shop.jobs["due"])
        jobs["release"], jobs["family"] = self.scale.ticks(releases), shop.jobs["family"]
        jobs["due"] = np.where(has_due, shop.jobs["due"] - origin - trips, 0) / self.scale.tick
        jobs["weight"] = header["tardiness_weight"] * shop.jobs["weight"] * has_due
        # With no weight above 1, costs stay well within float32.
        largest = max(header["makespan_weight"], header["flow_time_weight"], jobs["weight"].max()) or 1.0
        jobs["weight"] /= largest
        weights = header["makespan_weight"] / largest, header["flow_time_weight"] / largest
        facts = (*weights, header["blocking"], setups.any(), weights[1] or jobs["weight"].any())
        self.arrays = LineArrays(np.array([facts], _HEADER), jobs, self.durations, self.scale.ticks(setups))

    def timetable(self, order: Indices) -> Timetable:
        stages = self.durations.shape[1]
        return replayed(self.shop, (order[:, None] * stages + np.arange(stages)).ravel())

    def order(self, timetable: Timetable) -> Indices:
        stages = self.durations.shape[1]
        return timetable.sequence[timetable.sequence % stages == 0] // stages

    def longest_first(self) -> Indices:
        return np.argsort(-self.durations.sum(1), kind="stable").astype(np.int32)


def _changes(shop: ShopArrays) -> tuple[FloatArray, float]:
    """The least times between jobs, and the sum of a job's trips."""
    header = shop.header[0]
    setups = np.zeros((header["families"] + 1, header["families"] + 1, shop.jobs["stop"][0]))
    if not (header["has_setups"] or header["has_transport"]):
        return setups, 0.0
    examples = np.unique(shop.jobs["family"], return_index=True)[1]
    return setups, _fill_changes(shop, examples, setups)


@kernel
def _fill_changes(shop: ShopArrays, examples: Indices, setups: FloatArray) -> float:
    trips = 0.0
    for stage in range(setups.shape[2]):
        machine = shop.options[stage].machine
        transport = trip(shop, shop.options[stage - 1].machine, machine)[0] if stage else 0.0
        trips += transport
        for one in examples:
            for other in examples:
                # In a blocking shop, the machine is reserved during the trip.
                lead = max(setup_time(shop, machine, one, other), transport * shop.header[0].blocking)
                setups[shop.jobs[one].family, shop.jobs[other].family, stage] = lead
    return trips


@inlined
def family_of(line: LineArrays, job: int) -> int:
    """The row in `setups` of a job, or of no job for -1."""
    return np.uint64(line.jobs[job].family if job >= 0 else len(line.setups) - 1)  # type: ignore[return-value]


@inlined
def run_job(line: LineArrays, leaves: Ticks, source: int, target: int, previous: int, job: int) -> int:
    """From a row of times when the previous job left each stage, write the job's own row. Return its end."""
    before, own, time = family_of(line, previous), family_of(line, job), np.int64(line.jobs[job].release)
    old, new, row = np.uint64(source), np.uint64(target), np.uint64(job)
    if line.header[0].blocking:
        time = max(time, leaves[old, 0] + line.setups[before, own, 0]) + line.durations[row, 0]
        for stage in range(np.uint64(1), np.uint64(leaves.shape[1])):
            time = max(time, leaves[old, stage] + line.setups[before, own, stage])
            leaves[new, stage - np.uint64(1)] = time
            time += line.durations[row, stage]
        leaves[new, leaves.shape[1] - 1] = time
    else:
        for stage in range(np.uint64(leaves.shape[1])):
            time = (
                max(time, leaves[old, stage] + line.setups[before, own, stage]) + line.durations[row, stage]
            )
            leaves[new, stage] = time
    return time  # type: ignore[return-value]


@inlined
def job_cost(line: LineArrays, job: int, end: int) -> float:
    """What the job's end adds to tardiness and flow time, but for a constant."""
    return line.header[0].flow_time_weight * end + line.jobs[job].weight * max(0.0, end - line.jobs[job].due)
