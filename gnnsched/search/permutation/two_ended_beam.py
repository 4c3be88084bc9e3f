"""A beam search that places jobs at both ends (Libralesso et al., 2022), on sixteen children at a time."""

from typing import Any, NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, record_type
from gnnsched.kernels import simd
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.simd import WIDTH, is_less, larger, load, minus, over, plus, spread, store, times
from gnnsched.search.permutation.beams import keep_best
from gnnsched.search.ticks import Ticks

Floats = Any  # float32
FRONT, BACK = range(2)
_TIME, _WORK = range(2)
_FAR = 1e30

CURSOR = record_type(
    # limit: the makespan to beat; idle_weight: in the guide; threshold: the guide that a child must beat
    times="work limit idle_weight threshold survivors",
    # room: the most that `width` can be
    # level: jobs placed; nodes: the level's count; node: the next to expand; columns: open jobs of any node
    indices="room width level nodes node children columns",
    flags="overflowed",
)
CHILD = np.dtype([("guide", np.float32), ("parent", np.int32), ("job", np.int32), ("side", np.int32)])


class Beam(NamedTuple):
    """Even levels fill the first half of each array of nodes, and odd levels the second."""

    cursor: Records  # [1]
    durations: Floats  # [jobs, stages]
    loads: Floats  # [stages]
    # [nodes, side, 2, stages]: each end's length and work, with the stages in that end's own order
    ends: Floats
    places: Indices  # [nodes, jobs]: 0 while open, else the level, negative at the back
    children: Records  # [2 * width + room for one node's]
    column_jobs: Indices  # [columns]
    packed: Floats  # [columns / WIDTH, stages, WIDTH]: the columns' durations
    scores: Floats  # [3, columns]: one node's children's bounds at each side, and their guides
    open_work: Floats  # [stages]: of the node that is being expanded


def node_bytes(durations: Ticks) -> int:
    return int(8 * (durations.shape[0] + 4 * durations.shape[1]) + 2 * CHILD.itemsize)


def new_beam(durations: Ticks, width: int, idle_weight: float, limit: float) -> Beam:
    jobs, stages = durations.shape
    columns, cursor = -(-jobs // WIDTH) * WIDTH, np.zeros(1, CURSOR)
    cursor["room"], cursor["width"], cursor["nodes"] = width, width, 1
    cursor["idle_weight"], cursor["limit"] = idle_weight, limit
    return Beam(
        cursor,
        durations.astype(np.float32),
        durations.sum(0).astype(np.float32),
        np.zeros((2 * width, 2, 2, stages), np.float32),
        np.zeros((2 * width, jobs), np.int32),
        np.zeros(2 * width + columns + 1, CHILD),
        np.arange(columns, dtype=np.int32) % np.int32(jobs),
        np.zeros((columns // WIDTH, stages, WIDTH), np.float32),
        np.zeros((3, columns), np.float32),
        np.zeros(stages, np.float32),
    )


def best_order(beam: Beam) -> Indices | None:
    """The best order of a finished beam, or None if none beat its limit."""
    cursor, jobs = beam.cursor[0], len(beam.durations)
    if not cursor["nodes"]:
        return None
    first = jobs % 2 * cursor["room"]
    lengths = beam.ends[first : first + cursor["nodes"], :, _TIME]
    places = beam.places[first + (lengths[:, FRONT] + lengths[:, BACK, ::-1]).max(1).argmin()]
    return np.argsort(places % (2 * jobs + 1)).astype(np.int32)


@inlined
def _stage(beam: Beam, side: int, step: int) -> int:
    return step if side == FRONT else len(beam.loads) - 1 - step


@inner
def _pack_columns(beam: Beam) -> None:
    """Keep a column for each job that is open in some node. Nodes share most of their past."""
    cursor, count = beam.cursor[0], 0
    first = cursor.level % 2 * cursor.room
    for column in range(cursor.columns if cursor.level else len(beam.durations)):
        job, node = beam.column_jobs[column], first
        while node < first + cursor.nodes and beam.places[node, job]:
            node += 1
        if node < first + cursor.nodes:
            if count != column or not cursor.level:
                beam.column_jobs[count] = job
                for stage in range(len(beam.loads)):
                    beam.packed[count // WIDTH, stage, count % WIDTH] = beam.durations[job, stage]
            count += 1
    cursor.work += cursor.columns * (3 + 0.3 * len(beam.loads))
    cursor.columns, cursor.threshold, cursor.survivors = count, _FAR, 0


@inner
def _bound_children(beam: Beam, node: int) -> tuple[int, float]:
    """Write the children's bounds. Return the side with fewer children under the limit, and their count."""
    cursor, stages, row = beam.cursor[0], len(beam.loads), beam.scores.shape[1]
    for column in range(np.uint64(cursor.columns)):
        beam.scores[2, column] = _FAR * (
            beam.places[np.uint64(node), np.uint32(beam.column_jobs[column])] != 0
        )
    for column in range(cursor.columns, -(-cursor.columns // WIDTH) * WIDTH):
        beam.scores[2, column] = _FAR
    ends, last = beam.ends[node], stages - 1
    front_count = back_count = lead = spread(0)
    for column in range(0, cursor.columns, WIDTH):
        front = back = spread(0)
        front_bound = back_bound = load(beam.scores, 2 * row + column)
        for step in range(stages):
            own, mirrored = np.uint64(step), np.uint64(last - step)
            front, back = larger(front, ends[FRONT, _TIME, own]), larger(back, ends[BACK, _TIME, own])
            front_bound = larger(front_bound, plus(front, beam.open_work[own] + ends[BACK, _TIME, mirrored]))
            back_bound = larger(
                back_bound, plus(back, beam.open_work[mirrored] + ends[FRONT, _TIME, mirrored])
            )
            front = plus(front, load(beam.packed, column * stages + step * WIDTH))
            back = plus(back, load(beam.packed, column * stages + (last - step) * WIDTH))
        store(beam.scores, column, front_bound)
        store(beam.scores, row + column, back_bound)
        in_front, in_back = is_less(front_bound, cursor.limit), is_less(back_bound, cursor.limit)
        front_count, back_count = plus(front_count, in_front), plus(back_count, in_back)
        lead = plus(lead, minus(times(front_bound, in_front), times(back_bound, in_back)))
    at_front, at_back = simd.total(front_count), simd.total(back_count)
    side = int(at_back < at_front or (at_back == at_front and simd.total(lead) < 0))
    # Each end gets a job first, so that all nodes' idle shares compare.
    side = cursor.level if cursor.level < 2 else side
    return side, at_back if side else at_front


@inner
def _offer_children(beam: Beam, node: int, side: int) -> None:
    """The guide blends the bound with the ends' shares of idle time, and trusts the bound more with depth."""
    cursor, stages, row, ends = beam.cursor[0], len(beam.loads), beam.scores.shape[1], beam.ends[node]
    depth = (cursor.level + 1) / len(beam.durations)
    weight, other_idle = cursor.idle_weight * (1 - depth) / depth**0.5, np.float32(0)
    for step in range(np.uint64(stages)):
        length = ends[1 - side, _TIME, step]
        other_idle += (length - ends[1 - side, _WORK, step]) / max(length, np.float32(1))
    for column in range(0, cursor.columns, WIDTH):
        bound = load(beam.scores, side * row + column)
        time, idle = spread(0), spread(other_idle)
        for step in range(stages):
            start = larger(time, ends[np.uint64(side), _TIME, np.uint64(step)])
            time = plus(start, load(beam.packed, column * stages + _stage(beam, side, step) * WIDTH))
            waited = minus(start, ends[np.uint64(side), _WORK, np.uint64(step)])
            idle = plus(idle, over(waited, larger(time, 1)))
        guide = plus(bound, times(times(idle, weight), bound))
        wanted = times(is_less(bound, cursor.limit), is_less(guide, cursor.threshold))
        if simd.total(wanted):
            store(beam.scores, column, wanted)
            store(beam.scores, 2 * row + column, guide)
            for index in range(column, column + WIDTH):
                child = beam.children[cursor.children]
                child.guide, child.job = beam.scores[2, index], beam.column_jobs[index]
                child.parent, child.side = node, side
                cursor.children += beam.scores[0, index] > 0


@inner
def _descend(beam: Beam) -> None:
    """Make the children the next level."""
    cursor = beam.cursor[0]
    cursor.level += 1
    for index in range(cursor.children):
        child, node, time = beam.children[index], cursor.level % 2 * cursor.room + index, np.float32(0)
        places, ends = beam.places[node], beam.ends[node]
        old_places, old_ends = beam.places[child.parent], beam.ends[child.parent]
        for job in range(np.uint64(len(places))):
            places[job] = old_places[job]
        places[child.job] = cursor.level if child.side == FRONT else -cursor.level
        side, other = np.uint64(child.side), np.uint64(1 - child.side)
        for step in range(len(beam.loads)):
            duration, at = beam.durations[child.job, _stage(beam, child.side, step)], np.uint64(step)
            time = max(time, old_ends[side, _TIME, at]) + duration
            ends[side, _TIME, at], ends[side, _WORK, at] = time, old_ends[side, _WORK, at] + duration
            ends[other, _TIME, at], ends[other, _WORK, at] = (
                old_ends[other, _TIME, at],
                old_ends[other, _WORK, at],
            )
    cursor.work += cursor.children * (30 + 0.1 * len(beam.durations) + 2 * len(beam.loads))
    cursor.overflowed |= cursor.survivors > cursor.width
    cursor.nodes, cursor.node, cursor.children = cursor.children, 0, 0


@kernel
def advance(beam: Beam, work: float) -> bool:
    """Expand nodes until `cursor.work` reaches `work`, and tell whether the beam has ended."""
    cursor, stages = beam.cursor[0], len(beam.loads)
    while cursor.nodes and cursor.level < len(beam.durations):
        if cursor.work >= work:
            return False
        if cursor.node == 0:
            _pack_columns(beam)
        node = cursor.level % 2 * cursor.room + cursor.node
        for stage in range(stages):
            done = beam.ends[node, FRONT, _WORK, stage] + beam.ends[node, BACK, _WORK, stages - 1 - stage]
            beam.open_work[stage] = beam.loads[stage] - done
        side, survivors = _bound_children(beam, node)
        if survivors:
            _offer_children(beam, node, side)
        cursor.node, cursor.survivors = cursor.node + 1, cursor.survivors + survivors
        cursor.work += 60 + (cursor.columns + WIDTH) * (1 + 0.2 * stages)
        is_last = cursor.node == cursor.nodes
        if cursor.children > (cursor.width if is_last else 2 * cursor.width - 1):
            keep_best(cursor, beam.children)
        if is_last:
            _descend(beam)
    return True
