"""Windows of a large schedule, which are improved one by one, so that a trial costs the same in any shop.

What starts before a window is fixed. What follows it keeps its order, and is seen only through the latest
times at which each job and each machine must be free for it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, empty_state, record_type
from gnnsched.env.changes import setup_time, trip
from gnnsched.env.placing import end_of, replay
from gnnsched.env.timetable import Timetable
from gnnsched.kernels.compiling import inner, kernel
from gnnsched.search.workers import Worker, WorkerPool, free_part, replayed
from gnnsched.shop.tables import FloatArray

_OPENING_WORK = (3e5, 150)  # for each window, and for each operation of the shop
_LEAST_WORK = 6  # in a window, as a multiple of that

# following: the machine of a job's first operation after the window, or the job of a machine's; or -1
EXIT = record_type(times="latest", indices="following")
# What a unit of time costs by which the exits pass their latest times: `gain` always, and `loss` above 0.
WEIGHTS = record_type(times="gain loss")


class Exits(NamedTuple):
    jobs: Records
    machines: Records
    weights: Records  # [1]


class Window:
    """The operations [first, stop) of a schedule, counted by their starts and without the pinned ones."""

    def __init__(self, shop: ShopArrays, start: Timetable, first: int = 0, stop: int | None = None) -> None:
        self.shop, self.start, self.span = shop, start, slice(first, stop)
        sequence = free_part(shop, start.sequence)
        self.sequence = sequence[np.argsort(start.start[shop.options["operation"][sequence]], kind="stable")]
        self.options, self.before = self.sequence[self.span], empty_state(shop)
        self.is_whole = len(self.options) == len(sequence)
        replay(shop, self.before, self.sequence[:first])
        self.exits = Exits(
            np.zeros(len(shop.jobs), EXIT), np.zeros(len(shop.machines), EXIT), np.zeros(1, WEIGHTS)
        )
        self.exits.weights["gain"] = weight = shop.header["makespan_weight"][0]
        self.exits.jobs[:], self.exits.machines[:] = (
            (start.objectives[0] if weight else np.inf, -1),
            (np.inf, -1),
        )
        _find_exits(shop, self.exits, self.sequence[first:], start.start, len(self.options))

    def replayed(self, options: Indices) -> Timetable:
        """The whole schedule with these options, in running order, in the window."""
        sequence = self.sequence.copy()
        sequence[self.span] = options
        return replayed(self.shop, sequence)


@inner
def _latest_end(shop: ShopArrays, exits: Exits, job: int, end: float) -> float:
    """When a job must end so as to cost no more. Also count what its delay would cost."""
    header, weights, order, latest = shop.header[0], exits.weights[0], shop.jobs[job], exits.jobs[job].latest
    if header.flow_time_weight:
        latest, weights.gain = min(latest, end), weights.gain + header.flow_time_weight
    if header.tardiness_weight and end > order.due:
        latest, weights.gain = min(latest, end), weights.gain + header.tardiness_weight * order.weight
    elif (header.tardiness_weight or header.late_jobs_weight) and end <= order.due < np.inf:
        # One more late job is as bad as a delay of a tenth of an operation's duration.
        per_time = 10 / max(shop.operations[order.first].expected_left / (order.stop - order.first), 1e-9)
        loss = order.weight * (header.tardiness_weight + header.late_jobs_weight * per_time)
        latest, weights.loss = min(latest, order.due), max(weights.loss, loss)
    return latest


@kernel
def _find_exits(shop: ShopArrays, exits: Exits, options: Indices, starts: FloatArray, size: int) -> None:
    """Go back from the schedule's end to the first `size` of these options."""
    for index in range(len(options) - 1, size - 1, -1):
        choice = shop.options[options[index]]
        job, machine, order = exits.jobs[choice.job], exits.machines[choice.machine], shop.jobs[choice.job]
        start, wait = starts[choice.operation], shop.operations[choice.operation].wait
        end, by_machine = end_of(shop, options[index], start), machine.latest
        if job.following >= 0:
            by_job = job.latest - trip(shop, choice.machine, job.following)[0]
        else:
            by_job = _latest_end(shop, exits, choice.job, end + wait)
            for assembly in shop.assemblies[order.first_assembly : order.stop_assembly]:
                by_job = min(by_job, exits.jobs[assembly].latest)
        if machine.following >= 0:
            by_machine -= setup_time(shop, choice.machine, choice.job, machine.following)
        job.latest = machine.latest = min(by_job - wait, by_machine) - (end - start)
        job.following, machine.following = choice.machine, choice.job
    for index in range(size):
        choice = shop.options[options[index]]
        job, order = exits.jobs[choice.job], shop.jobs[choice.job]
        if choice.operation + 1 == order.stop:
            for assembly in shop.assemblies[order.first_assembly : order.stop_assembly]:
                if exits.jobs[assembly].following >= 0:
                    job.latest = min(job.latest, exits.jobs[assembly].latest)


def sweep(
    pool: WorkerPool,
    improve: Callable[[Worker, Window, float], object],
    size: int,
    work: float,
    until: float = 1.0,
) -> None:
    """Call `improve(worker, window, until)` on overlapping windows of `size`, each with about `work`.

    Every worker sweeps the best schedule from its start to its end, and then they meet.
    """
    shop, step = pool.task.arrays, size // 2
    free = len(shop.operations) - len(shop.pinned)
    opening = _OPENING_WORK[0] + _OPENING_WORK[1] * free

    def once(worker: Worker) -> None:
        firsts = (
            np.arange(-worker.random.integers(step), free - step, step) if free > size else np.zeros(1, int)
        )
        affordable = max(1, int((end - worker.used) * worker.total / (_LEAST_WORK * opening)))
        firsts = firsts[-affordable:].tolist()
        for left, first in zip(range(len(firsts), 0, -1), firsts, strict=True):
            if worker.best is not None and worker.used < end:
                worker.work += opening
                window = Window(shop, worker.best, max(0, first), first + size)
                improve(worker, window, worker.used + (end - worker.used) / left)

    per_sweep = max(work, _LEAST_WORK * opening) * (free / step if free > size else 1)
    total = pool.workers[0].total
    left = max(1, round((until - pool.used) * total / per_sweep))
    while (used := pool.used) < until:
        end, left = used + (until - used) / max(1, left), left - 1
        pool.run(once)
        # A sweep ends early if its last windows have nothing to gain.
        if left <= 0 and (until - pool.used) * total < _LEAST_WORK * opening:
            return
