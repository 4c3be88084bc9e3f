"""Changes to the list. A move gives some operations new keys, and their predecessors or successors follow."""

import math

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays
from gnnsched.env.changes import EDGE
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.kernels.random_streams import below, uniform
from gnnsched.search.activity_list.arrays import ANY_MACHINE, ActivityList

_EARLIER, _LATER = 0, 1  # rows of `first_arc`
_DELAY = 10.0  # a job's mean delay, in typical durations
_NUDGE = 1e-6  # of a typical duration: just ahead of another key
_FAMILY_SHARE, _MACHINE_SHARE, _JOB_SHARE = 0.25, 0.3, 0.65


@inlined
def _mark(listed: ActivityList, rank: int) -> None:
    if not listed.entries[rank].moved:
        listed.entries[rank].moved = True
        listed.moved[listed.marks[0].moved] = rank
        listed.marks[0].moved += 1


@inner
def _shift(listed: ActivityList, rank: int, key: float, spacing: float) -> None:
    """Keep the keys in order along all arcs. With a `spacing` of 1, leave time for each operation too."""
    entries, count = listed.entries, 1
    way = _LATER if key > entries[rank].key else _EARLIER
    entries[rank].key, listed.queue[0] = key, rank
    while count:
        count -= 1
        _mark(listed, listed.queue[count])
        entry = entries[listed.queue[count]]
        entry.queued = False
        for arc in range(listed.first_arc[way, entry.operation], listed.first_arc[way, entry.operation + 1]):
            neighbour = listed.ranks[listed.arcs[arc]]
            if neighbour < 0:
                continue
            other = entries[neighbour]
            if way == _LATER:
                key = max(other.key, entry.key + spacing * (entry.end - entry.start))
            else:
                key = min(other.key, entry.key - spacing * (other.end - other.start))
            if key != other.key and not other.queued:
                other.queued, listed.queue[count] = True, neighbour
                count += 1
            other.key = key


@inlined
def _last_predecessor(listed: ActivityList, operation: int) -> int:
    last = -1
    for arc in range(listed.first_arc[_EARLIER, operation], listed.first_arc[_EARLIER, operation + 1]):
        rank = listed.ranks[listed.arcs[arc]]
        if rank >= 0 and (last < 0 or listed.entries[rank].end > listed.entries[last].end):
            last = rank
    return last


@inner
def _on_critical_path(listed: ActivityList, rank: int, waiting: bool) -> int:
    """A random operation that holds up this one, more often a late one. If it can be, one that waits."""
    entries, found = listed.entries, rank
    time = entries[rank].end - (entries[rank].end - entries[0].start) * uniform(listed.stream) ** 2
    while rank >= 0:
        entry = entries[rank]
        waits = entry.start > entry.ready + EDGE
        if waits or not waiting:
            found = rank
            if entry.start <= time:
                break
        # Where the machine stood idle for long, something else was missing.
        queued = waits and entry.previous >= 0 and entries[entry.previous].end > entry.ready
        rank = entry.previous if queued else _last_predecessor(listed, entry.operation)
    return found


@inlined
def _some_operation(listed: ActivityList, job: Records) -> int:
    """As often the job's first in the list as any."""
    return job.first + below(listed.stream, job.stop - job.first) * (uniform(listed.stream) < 0.5)


@inner
def _rush_job(listed: ActivityList, job: Records) -> None:
    """Cut the waiting in a stretch of a job's route."""
    stream, first = listed.stream, _some_operation(listed, job)
    stop = job.stop if uniform(stream) < 0.5 else first + 1 + below(stream, job.stop - first)
    cut, gained = 1 - uniform(stream), uniform(stream) * listed.marks[0].unit
    for operation in range(first, stop):
        rank = np.int64(listed.ranks[operation])
        entry = listed.entries[rank]
        gained += cut * (entry.start - entry.ready)
        _shift(listed, rank, min(entry.key, entry.start - gained), 0.0)


@inner
def _delay_job(listed: ActivityList, job: Records) -> None:
    """Hold a job back from one operation on. Its later waits take up the delay, or they stay."""
    first, delay = (
        _some_operation(listed, job),
        -_DELAY * listed.marks[0].unit * math.log(1 - uniform(listed.stream)),
    )
    for operation in range(first, job.stop if uniform(listed.stream) < 0.5 else first + 1):
        rank = np.int64(listed.ranks[operation])
        _shift(listed, rank, max(listed.entries[rank].key, listed.entries[rank].start + delay), 1.0)


@inlined
def _move_jobs(shop: ShopArrays, listed: ActivityList, rank: int) -> None:
    """Rush an operation's job, delay another, or both where the other was in its way."""
    entries, stream, marks = listed.entries, listed.stream, listed.marks[0]
    kind, other = uniform(stream), below(stream, marks.size)
    if kind < 0.7:
        _rush_job(listed, listed.jobs[entries[rank].job])
        if shop.header[0].has_parts and uniform(stream) < 0.3:
            _shift(
                listed,
                rank,
                entries[rank].key + _DELAY * marks.unit * math.log(1 - uniform(stream)),
                1.0,
            )
        other = entries[listed.moved[below(stream, marks.moved)]].previous if kind < 0.4 else -1
    if other >= 0 and (kind >= 0.7 or entries[other].job != entries[rank].job):
        _delay_job(listed, listed.jobs[entries[other].job])
    if marks.flexible and uniform(stream) < 0.7:
        for index in range(marks.moved):
            entries[listed.moved[index]].wish = ANY_MACHINE


@inlined
def _overtake(shop: ShopArrays, listed: ActivityList, rank: int) -> None:
    """Put a waiting operation ahead of some that it waits for, or the nearest of these behind it."""
    entries, stream, unit = listed.entries, listed.stream, listed.marks[0].unit
    entry, ahead = entries[rank], np.int64(entries[rank].previous)
    if ahead < 0 or (shop.header[0].has_needs and uniform(stream) < 0.4):
        _shift(listed, rank, entry.start - uniform(stream) * (entry.start - entry.ready + 2 * unit), 0.0)
    elif uniform(stream) < 0.4:
        _shift(listed, ahead, entry.start + _NUDGE * unit, 0.0)
    else:
        while entries[ahead].previous >= 0 and entries[ahead].start > entry.ready and uniform(stream) < 0.5:
            ahead = np.int64(entries[ahead].previous)
        _shift(listed, rank, entries[ahead].start - _NUDGE * unit, 0.0)


@inlined
def _change_machine(shop: ShopArrays, listed: ActivityList, rank: int) -> None:
    """Take another machine, more often a fast one. An operation that runs there may then choose anew."""
    entries, stream, marks = listed.entries, listed.stream, listed.marks[0]
    entry, operation = entries[rank], shop.operations[entries[rank].operation]
    option = operation.first + int(uniform(stream) ** 1.5 * (operation.stop - operation.first - 1))
    entry.wish = option + (option >= entry.option)
    _shift(listed, rank, entry.start - uniform(stream) * (entry.start - entry.ready + marks.unit), 0.0)
    if uniform(stream) < 0.6:
        other, step = rank, 1 if uniform(stream) < 0.5 else -1
        while 0 <= other < marks.size and entries[other].machine != shop.options[entry.wish].machine:
            other += step
        if 0 <= other < marks.size:
            entries[other].wish = ANY_MACHINE
            _shift(listed, other, max(entries[other].key, entry.key + _NUDGE * marks.unit), 0.0)


@inlined
def _beside(listed: ActivityList, rank: int, way: int) -> int:
    return np.int64(listed.entries[rank].following if way == _LATER else listed.entries[rank].previous)


@inner
def _batch_end(jobs: Records, listed: ActivityList, rank: int, way: int) -> int:
    """The last of the operations of one family that run in a row from this one."""
    family = jobs[listed.entries[rank].job].family
    while True:
        other = _beside(listed, rank, way)
        if other < 0 or jobs[listed.entries[other].job].family != family:
            return rank
        rank = other


@inlined
def _move_batch(shop: ShopArrays, listed: ActivityList, rank: int) -> None:
    """Move an operation, or its batch, past other batches: as a rule, up to the next of its family."""
    entries, stream = listed.entries, listed.stream
    way, family, joins = below(stream, 2), shop.jobs[entries[rank].job].family, uniform(stream) < 0.7
    near = target = _batch_end(shop.jobs, listed, rank, way)
    other = _beside(listed, target, way)
    while other >= 0 and shop.jobs[entries[other].job].family != family:
        target = _batch_end(shop.jobs, listed, other, way)
        other = _beside(listed, target, way)
        if uniform(stream) < (0.1 if joins else 0.7):
            break
    key = entries[target].start + (2 * way - 1) * _NUDGE * listed.marks[0].unit
    extent = uniform(stream)
    far = _batch_end(shop.jobs, listed, rank, 1 - way) if extent < 0.4 else rank
    rank = near if extent < 0.6 else rank
    _shift(listed, rank, key, 1.0)
    while rank != far:
        rank = _beside(listed, rank, 1 - way)
        _shift(listed, rank, key, 1.0)


@inlined
def propose(shop: ShopArrays, listed: ActivityList) -> None:
    """Make a random move, most often one that helps a costly job or the exit of the window."""
    marks, stream, header = listed.marks[0], listed.stream, shop.header[0]
    is_own_job = marks.costly > 0 and uniform(stream) >= marks.exit_share
    if is_own_job:
        rank = np.int64(listed.costly[below(stream, marks.costly)])
    elif marks.exits and not header.setup_time_weight:
        rank = np.int64(listed.exits[below(stream, marks.exits)])
    else:
        rank = below(stream, marks.size)
    marks.frugality = 3 * uniform(stream) ** 2
    # With setups, a gap that fits is not always worth taking.
    marks.fills_gaps = not header.has_setups or uniform(stream) < 0.8
    if header.has_setups and uniform(stream) < _FAMILY_SHARE:
        _move_batch(shop, listed, _on_critical_path(listed, rank, np.bool_(False)))
        return
    if marks.flexible and uniform(stream) < _MACHINE_SHARE:
        found = _on_critical_path(listed, rank, np.bool_(False))
        found = found if uniform(stream) < 0.8 else below(stream, marks.size)
        operation = shop.operations[listed.entries[found].operation]
        if operation.stop - operation.first > 1:
            _change_machine(shop, listed, found)
            return
    found = _on_critical_path(listed, rank, np.bool_(True))
    if uniform(stream) >= _JOB_SHARE:
        _overtake(shop, listed, found)
    else:
        has_parts = shop.jobs[listed.entries[rank].job].parts > 0
        _move_jobs(shop, listed, rank if is_own_job and not (has_parts and uniform(stream) < 0.5) else found)
