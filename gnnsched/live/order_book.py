"""A running shop's jobs by name: which are still to come, which wait for which, and which have ended."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gnnsched.errors import ShopError, UsageError, did_you_mean, shown
from gnnsched.formats.shifts import end_of_shifts
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job
from gnnsched.shop.tables import merged_windows


class OrderBook:
    def __init__(self, shop: Shop) -> None:
        self.empty_shop = replace(shop, jobs=())
        self.shifts_end = end_of_shifts(shop)
        self.jobs: dict[str, Job] = {}  # A cancelled job keeps the operations that had begun, if any.
        self.assemblies: dict[str, list[str]] = {}  # of each part that has not ended
        self.ends: dict[str, float] = {}
        self.cancelled: set[str] = set()
        self._listed = sorted(shop.jobs, key=lambda job: job.release)[::-1]
        self._added: list[tuple[float, int, Job]] = []  # a heap
        self._numbers = itertools.count()
        self._machines_only = replace(self.empty_shop, setups=(), transport=())
        self._moves: set[tuple[str, str]] = set()  # from machine to machine, in a blocking shop
        self._longest_shift = _longest_shifts(shop) if self.shifts_end < math.inf else {}
        for job in shop.jobs:
            self._enter(job)

    def find(self, name: object) -> Job:
        """A job that has neither ended nor been cancelled."""
        if not isinstance(name, str) or name not in self.jobs:
            latest = itertools.islice(reversed(self.jobs), 200)
            raise UsageError(f"there is no job {shown(name)}.{did_you_mean(name, latest)}")
        if name in self.cancelled or name in self.ends:
            raise UsageError(
                f"job {shown(name)} {'was cancelled' if name in self.cancelled else 'has ended'}."
            )
        return self.jobs[name]

    def check_new(self, job: Job) -> None:
        if job.name in self.jobs:
            raise ShopError(f"duplicate name: there is already a job called {shown(job.name)}.")
        shop = self._machines_only
        if job.after and (shop.blocking or shop.permutation):
            replace(shop, jobs=[job])  # The shop words the refusal.
        replace(shop, jobs=[replace(job, after=()) if job.after else job])
        for part in job.after:
            if part not in self.jobs or part in self.cancelled:
                cause = "was cancelled" if part in self.cancelled else "is unknown. Add parts first"
                raise ShopError(f'job {shown(job.name)}: the part {shown(part)} in "after" {cause}.')
        if shop.blocking and not self._moves.issuperset(_moves_of(job)):
            moves = sorted(self._moves.union(_moves_of(job)))
            try:
                replace(shop, jobs=[Job(str(n), [{a: 0}, {b: 0}]) for n, (a, b) in enumerate(moves)])
            except ShopError as error:
                raise ShopError(f"job {shown(job.name)}: {error}") from None
        for number, step in enumerate(job.steps if self._longest_shift else (), 1):
            may_pause = shop.pausing if step.pausing is None else step.pausing
            if not may_pause and all(time > self._longest_shift[name] for name, time in step.items()):
                raise ShopError(
                    f"job {shown(job.name)}, operation {number} is longer than any shift of its machines. "
                    'Split it into steps, or let it pause with "pausing" or --pausing.'
                )

    def add(self, job: Job) -> None:
        self._enter(job)
        heapq.heappush(self._added, (job.release, next(self._numbers), job))

    def _enter(self, job: Job) -> None:
        self.jobs[job.name] = job
        for part in job.after:
            if part not in self.ends:
                self.assemblies.setdefault(part, []).append(job.name)
        if self.empty_shop.blocking:
            self._moves.update(_moves_of(job))

    def end(self, name: str, time: float) -> None:
        self.ends[name] = time
        self.assemblies.pop(name, None)

    def cancel(self, job: Job, begun: int) -> None:
        """Drop all but the job's first `begun` operations."""
        for part in job.after:
            if part in self.assemblies:
                self.assemblies[part].remove(job.name)
        if begun:
            self.jobs[job.name] = replace(job, operations=job.operations[:begun], due=None)
            self.cancelled.add(job.name)
        else:
            del self.jobs[job.name]

    def next_release(self) -> float:
        listed, added = self._listed, self._added
        while listed and self._was_dropped(listed[-1]):
            listed.pop()
        while added and self._was_dropped(added[0][2]):
            heapq.heappop(added)
        return min(listed[-1].release if listed else math.inf, added[0][0] if added else math.inf)

    def take_released(self, now: float) -> list[Job]:
        released = []
        while (release := self.next_release()) <= now:
            is_listed = self._listed and self._listed[-1].release == release
            released.append(self._listed.pop() if is_listed else heapq.heappop(self._added)[2])
        return released

    def upcoming(self) -> list[Job]:
        """The jobs that have not been taken yet, in the order in which they will be."""
        jobs = [*reversed(self._listed), *(job for *_, job in sorted(self._added))]
        return sorted((job for job in jobs if not self._was_dropped(job)), key=lambda job: job.release)

    def _was_dropped(self, job: Job) -> bool:
        return self.jobs.get(job.name) is not job


def _moves_of(job: Job) -> Iterator[tuple[str, str]]:
    for sources, targets in itertools.pairwise(job.operations):
        yield from itertools.product(sources, targets)


def _longest_shifts(shop: Shop) -> dict[str, float]:
    edges = {machine.name: np.ravel(merged_windows(machine.unavailable)) for machine in shop.machines}
    return {name: np.diff(times, prepend=0)[::2].max() for name, times in edges.items()}
