"""Moving a running floor into new arrays, without the jobs that have left it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays
from gnnsched.env.floor import Floor
from gnnsched.live.passes import QueuePass
from gnnsched.nn.dispatch_compiled import Network
from gnnsched.shop.tables import IntArray, offsets

_MEMORY_BY_JOB = ("messages", "waiting")  # of the network


class Rows(NamedTuple):
    """Something for each of the shop's arrays that grow with its jobs."""

    jobs: Any
    operations: Any
    options: Any
    needs: Any


def rows_of(shop: ShopArrays) -> Rows:
    return Rows(shop.jobs, shop.operations, shop.options, shop.needs)


def renumber(rows: Rows, new: Rows) -> None:
    """Rewrite the rows' references to each other. `new` has a function of the old numbers for each kind."""
    for records, fields, function in (
        (rows.jobs, ("first", "stop"), new.operations),
        (rows.operations, ("job",), new.jobs),
        (rows.operations, ("first", "stop"), new.options),
        (rows.operations, ("first_need", "stop_need"), new.needs),
        (rows.options, ("job",), new.jobs),
        (rows.options, ("operation",), new.operations),
    ):
        for field in fields:
            records[field] = function(records[field])


class Compaction:
    """Kept rows stay in order, so ties are broken as before, and no later decision changes."""

    def __init__(self, old: QueuePass, used: Rows, jobs: list[int]) -> None:
        self.old = old
        operations = old.shop.operations[: used.operations]
        has_job = np.zeros(used.jobs, bool)
        has_job[jobs] = True
        has_operation = has_job[operations["job"]]
        self.is_kept = Rows(
            has_job,
            has_operation,
            np.repeat(has_operation, operations["stop"] - operations["first"]),
            np.repeat(has_operation, operations["stop_need"] - operations["first_need"]),
        )
        self.kept = Rows(*map(np.flatnonzero, self.is_kept))
        self.counts = Rows(*map(len, self.kept))
        self.new = Rows(*(_numbering(mask) for mask in self.is_kept))

    def moved(self, room: Rows, pass_for: Callable[[ShopArrays], QueuePass]) -> QueuePass:
        """The same floor in arrays of these lengths. The caller links parts to assemblies again."""
        rows = Rows(*map(_gathered, rows_of(self.old.shop), self.kept, room))
        renumber(rows, self.new)
        rows.jobs["first_assembly"] = rows.jobs["stop_assembly"] = 0
        rows.jobs["release"][self.counts.jobs :] = np.inf  # Spare rows never arrive.
        run = pass_for(self.old.shop._replace(**rows._asdict()))
        self._move_state(run)
        self._move_floor(run.floor)
        self._move_queues(run.floor)
        if isinstance(self.old.agent, Network):
            for name, source, target in zip(Network._fields, self.old.agent, run.agent, strict=True):
                if name in _MEMORY_BY_JOB:
                    source = source.reshape(len(self.old.shop.jobs), -1)[self.kept.jobs]
                    target = target.reshape(room.jobs, source.shape[1])[: self.counts.jobs]
                target[:] = source
        return run

    def _move_state(self, run: QueuePass) -> None:
        old, state = self.old.state, run.state
        state.totals[:], state.machines[:], state.units[:] = old.totals, old.machines, old.units
        jobs = state.jobs[: self.counts.jobs]
        jobs[:] = old.jobs[self.kept.jobs]
        jobs["next"] = self.new.operations(jobs["next"])
        for field in ("last_job", "holder"):
            state.machines[field] = self.new.jobs(state.machines[field])

    def _move_floor(self, floor: Floor) -> None:
        old, machines, jobs = self.old.floor, len(floor.queues), self.counts.jobs
        for name in ("clock", "queues", "dirty", "blocked", "resource_load"):
            getattr(floor, name)[:] = getattr(old, name)
        floor.clock["arrived"], floor.arrivals[:] = jobs, np.arange(len(floor.arrivals))
        floor.jobs[:jobs] = old.jobs[self.kept.jobs]
        floor.entries[: self.counts.options] = old.entries[self.kept.options]
        floor.queues["running"] = self.new.options(floor.queues["running"])
        timers = floor.timers[: floor.clock["timers"][0]]
        timers[:] = old.timers[: len(timers)]
        of_jobs = timers["owner"] >= machines
        timers["owner"][of_jobs] = machines + self.new.jobs(timers["owner"][of_jobs] - machines)
        floor.timer_of.fill(-1)
        floor.timer_of[timers["owner"]] = np.arange(len(timers))

    def _move_queues(self, floor: Floor) -> None:
        old = self.old.floor
        for machine, queue in enumerate(floor.queues):
            listed = self._surviving(old.shortlists[machine, : queue["listed"]])
            floor.shortlists[machine, : len(listed)], queue["listed"] = listed, len(listed)
            if queue["backlog"] >= 0:
                backlog = self._surviving(_linked(old.entries, queue["backlog"], ("left", "right")))
                backlog = backlog[np.lexsort((backlog, floor.entries["priority"][backlog]))]
                floor.entries["right"][backlog] = -1  # A sorted chain is a heap.
                queue["backlog"], queue["backlog_size"] = _chain(floor.entries["left"], backlog), len(backlog)
            if queue["first_promised"] >= 0:
                turns = self._surviving(_linked(old.entries, queue["first_promised"], ("next_promised",)))
                queue["first_promised"] = _chain(floor.entries["next_promised"], turns)
                queue["last_promised"] = turns[-1] if len(turns) else -1

    def _surviving(self, options: IntArray) -> IntArray:
        return self.new.options(options[self.is_kept.options[options]])


def _numbering(is_kept: Any) -> Callable[[IntArray], IntArray]:
    """From old row numbers to new ones. It also maps the end of a range, and -1 stays -1."""
    return np.append(offsets(is_kept), -1).__getitem__


def _gathered(records: Records, kept: IntArray, length: int) -> Records:
    gathered = np.zeros(length, records.dtype)
    gathered[: len(kept)] = records[kept]
    return gathered


def _linked(entries: Records, root: int, links: tuple[str, ...]) -> IntArray:
    columns, found = [entries[link] for link in links], [root]
    for option in found:
        found += [column[option] for column in columns if column[option] >= 0]
    return np.array(found)


def _chain(links: IntArray, options: IntArray) -> int:
    """Link the options in this order, and return the first, or -1."""
    chain = np.append(options, -1)
    links[options] = chain[1:]
    return chain[0]
