"""What held a job up: its parts, busy machines, setups, downtime, or operators and tools."""

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from gnnsched.report import bars
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import job_ends
from gnnsched.shop.tables import FloatArray, IntArray
from gnnsched.shop.timeline import Timeline

Cause = tuple[str, str]  # "part", "machine", "setup", "downtime", "resource" or "plan", and whose
Needs = tuple[tuple[int, int], ...]  # (resource, amount)
_NOISE = 1e-7


def last_parts(shop: Shop, line: Timeline) -> dict[int, int]:
    """For each assembly that had to wait for parts, the part that ended last."""
    tables, ends = shop.tables, job_ends(shop, line)
    links = np.argsort(ends[tables.parts], kind="stable")
    links = links[ends[tables.parts[links]] > tables.release[tables.part_assembly[links]] + _NOISE]
    return dict(zip(tables.part_assembly[links].tolist(), tables.parts[links].tolist(), strict=True))


def delays(shop: Shop, line: Timeline, jobs: Collection[int]) -> dict[int, list[tuple[Cause, float]]]:
    """Each job's time from release to end that is not its own work, waits or trips, longest cause first."""
    tables, ends = shop.tables, job_ends(shop, line)
    lost: dict[int, Counter[Cause]] = {job: Counter() for job in jobs}
    ready = np.roll(line.end + tables.wait, 1) + line.transport
    ready[tables.first_operation[:-1]] = tables.release
    for job, part in last_parts(shop, line).items():
        ready[tables.first_operation[job]] = ends[part]
        if job in lost:
            lost[job]["part", tables.job_names[part]] = ends[part] - tables.release[job]
    alike: dict[tuple[int, Needs], list[int]] = defaultdict(list)
    needs = list(zip(tables.need_resource.tolist(), tables.need_amount.tolist(), strict=True))
    for index in np.flatnonzero(np.isin(tables.operation_job, list(jobs))).tolist():
        own = tuple(needs[tables.first_need[index] : tables.first_need[index + 1]])
        alike[int(line.machine[index]), own].append(index)
        lost[tables.operation_job[index]]["downtime", tables.machine_names[line.machine[index]]] += (
            line.paused[index]
        )
    obstacles = _Obstacles(shop, line)
    for (machine, own), operations in alike.items():
        for cause, times in obstacles.within(machine, own, ready[operations], line.start[operations]):
            for job, time in zip(tables.operation_job[operations].tolist(), times.tolist(), strict=True):
                lost[job][cause] += time
    return {
        job: [entry for entry in causes.most_common() if entry[1] > _NOISE] for job, causes in lost.items()
    }


class _Obstacles:
    """Why an operation could not run at a moment. Of several reasons, the first in `_spans` counts."""

    def __init__(self, shop: Shop, line: Timeline) -> None:
        self.tables, self.line, self.setup_begins = shop.tables, line, bars.setup_begins(shop, line)
        self.loads = bars.loads(shop, line)
        cuts = np.searchsorted(line.machine[line.machine_order], np.arange(len(shop.machines) + 1))
        self.queues: list[IntArray] = [line.machine_order[first:stop] for first, stop in pairwise(cuts)]

    def within(
        self, machine: int, needs: Needs, begins: FloatArray, ends: FloatArray
    ) -> list[tuple[Cause, FloatArray]]:
        """How much of each span `[begin, end)` goes to each cause."""
        spans = self._spans(machine, needs)
        edges = np.unique(np.concatenate([begins, ends, *(times for _, *both in spans for times in both)]))
        unexplained, shares = np.diff(edges), []
        for cause, first, stop in spans:
            is_covered = np.searchsorted(first, edges[:-1], "right") > np.searchsorted(
                stop, edges[:-1], "right"
            )
            shares.append((cause, unexplained * is_covered))
            unexplained = unexplained * ~is_covered
        shares.append((("plan", ""), unexplained))
        totals = [(cause, np.concatenate([[0], np.cumsum(share)])) for cause, share in shares]
        since, until = np.searchsorted(edges, np.minimum(begins, ends)), np.searchsorted(edges, ends)
        return [(cause, total[until] - total[since]) for cause, total in totals]

    def _spans(self, machine: int, needs: Needs) -> list[tuple[Cause, FloatArray, FloatArray]]:
        """Each cause with the sorted beginnings and ends of its spans."""
        tables, line, queue = self.tables, self.line, self.queues[machine]
        name, (down, up) = tables.machine_names[machine], tables.windows_of(machine).T
        spans = [
            (("downtime", name), down, up),
            (("machine", name), line.start[queue], line.leave[queue]),
            (("setup", name), self.setup_begins[queue], line.start[queue]),
        ]
        for resource, amount in needs:
            times, load = self.loads[resource]
            short = np.flatnonzero(load + amount > tables.resource_count[resource])
            spans.append((("resource", tables.resource_names[resource]), times[short], times[short + 1]))
        # A machine also idles for its downtime when its next operation cannot pause, and does not fit in.
        left = np.concatenate([[0], line.leave[queue[:-1]]])
        waited = ~tables.pausing[queue] & np.isin(np.round(self.setup_begins[queue], 6), np.round(up, 6))
        return [*spans, (("downtime", name), left[waited], line.start[queue[waited]])]
