"""A beam search that appends jobs, on sixteen children at a time.

A child's guide is the cost so far, plus an estimate of the rest: the times at which it leaves the stages at
their slopes, and the prices of its open jobs.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gnnsched.env.arrays import Indices, Records, as_index, record_type
from gnnsched.kernels import simd
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.simd import WIDTH, is_less, larger, load, minus, plus, spread, store, times
from gnnsched.search.permutation.beams import keep_best
from gnnsched.search.permutation.flow_line import LineArrays, family_of, job_cost, run_job
from gnnsched.search.ticks import Ticks
from gnnsched.shop.tables import FloatArray

Floats = Any  # float32
_RELEASE, _DUE, _WEIGHT, _PRICE = range(4)
_FAR = 1e30
# Row i: bit i of each lane's number. The last row: each lane's own bit.
_BITS = np.array([*(np.arange(WIDTH) >> bit & 1 for bit in range(4)), 2 ** np.arange(WIDTH)], np.float32)

# threshold: the guide that a child must beat; room: the most that `width` can be
# level: jobs placed; nodes: the level's count; node: the next to expand
_CURSOR = record_type(times="work threshold", indices="room width level nodes node children")
# key: a hash of the set of jobs that are placed, and for a child also of its last family
_NODE = np.dtype([("accrued", np.float64), ("key", np.uint32), ("job", np.int32)])
_CHILD = np.dtype([("guide", np.float32), ("key", np.uint32), ("parent", np.int32), ("column", np.int32)])


class Columns(NamedTuple):
    """The jobs in packs of WIDTH. In the order of a good schedule, most packs soon have no open job."""

    jobs: Indices  # [jobs]
    facts: Floats  # [packs, 4, WIDTH]: release, due, weight, and the price at the next level
    durations: Floats  # [packs, stages, WIDTH]
    setups: Floats  # [families + 1, packs, stages, WIDTH]
    keys: Any  # [2, jobs] of uint32: a random number for each job, and one for its family


class Estimate(NamedTuple):
    """What the open jobs will add to the cost."""

    slopes: Floats  # [jobs + 1, stages]: for a tick more at each stage, by level
    prices: Floats  # [marks, jobs]: for each job that is still open, at the marked levels
    marks: FloatArray  # [jobs + 1]: where each level lies among the marked ones


class Beam(NamedTuple):
    """Even levels fill the first half of each array of nodes, and odd levels the second."""

    cursor: Records  # [1]
    nodes: Records
    leaves: Ticks  # [nodes, stages]: when the node's last job has left each stage
    open_jobs: Any  # [nodes, packs] of uint16: a bit for each lane
    trail: Indices  # [jobs, width, 2]: each level's nodes, as their parent's index and their job
    children: Records  # [2 * width + room for one node's]
    seen: Indices  # a hash table of the children, by key
    price_sums: Floats  # [packs, 4, WIDTH]: the prices of every subset of each four lanes
    scratch: Floats  # [WIDTH + stages]: a pack's guides, and the leaves of the node that is being expanded
    bits: Floats


def new_columns(line: LineArrays, order: Indices) -> Columns:
    def packed(values: Any) -> Floats:
        """From [..., jobs, rows] to [..., packs, rows, WIDTH]."""
        *outer, jobs, rows = values.shape
        padded = np.zeros((*outer, -(-jobs // WIDTH) * WIDTH, rows), np.float32)
        padded[..., :jobs, :] = values
        return np.ascontiguousarray(padded.reshape(*outer, -1, WIDTH, rows).swapaxes(-1, -2))

    jobs, random = line.jobs[order], np.random.default_rng(0)
    facts = np.stack([jobs["release"], jobs["due"], jobs["weight"], np.zeros(len(jobs))], 1)
    own, by_family = (
        random.integers(2**32, size=size, dtype=np.uint32) for size in (len(jobs), len(line.setups))
    )
    return Columns(
        order.astype(np.int32),
        packed(facts),
        packed(line.durations[order]),
        packed(line.setups[:, jobs["family"]]),
        np.stack([own, by_family[jobs["family"]] if line.header["has_setups"][0] else own // 3]),
    )


def node_bytes(durations: Ticks) -> int:
    return int(8.25 * durations.shape[0] + 8 * durations.shape[1] + 100)


def new_beam(line: LineArrays, width: int) -> Beam:
    jobs, stages = line.durations.shape
    packs, cursor, nodes = -(-jobs // WIDTH), np.zeros(1, _CURSOR), np.zeros(2 * width, _NODE)
    cursor["room"], cursor["width"], cursor["nodes"], nodes["job"][0] = width, width, 1, -1
    open_jobs = np.zeros((2 * width, packs), np.uint16)
    open_jobs[0] = 2 ** np.minimum(jobs - WIDTH * np.arange(packs), WIDTH) - 1
    return Beam(
        cursor,
        nodes,
        np.zeros((2 * width, stages), np.int32),
        open_jobs,
        np.empty((jobs, width, 2), np.int32),
        np.zeros(2 * width + WIDTH + 1, _CHILD),
        np.zeros(1 << (4 * width).bit_length(), np.int32),
        np.zeros((packs, 4, WIDTH), np.float32),
        np.zeros(WIDTH + stages, np.float32),
        _BITS,
    )


@kernel
def best_order(line: LineArrays, beam: Beam) -> Indices:
    """The best order of a finished beam."""
    cursor, index, lowest = beam.cursor[0], 0, np.inf
    first, order = cursor.level % 2 * cursor.room, np.empty(cursor.level, np.int32)
    for node in range(first, first + cursor.nodes):
        cost = beam.nodes[node].accrued + line.header[0].makespan_weight * beam.leaves[node, -1]
        if cost < lowest:
            index, lowest = node - first, cost
    for level in range(cursor.level - 1, -1, -1):
        index, order[level] = beam.trail[level, index, 0], beam.trail[level, index, 1]
    return order


@inner
def _set_prices(columns: Columns, estimate: Estimate, beam: Beam) -> None:
    cursor = beam.cursor[0]
    mark = min(int(estimate.marks[cursor.level + 1]), len(estimate.prices) - 2)
    share = np.float32(estimate.marks[cursor.level + 1] - mark)
    for column in range(np.uint64(len(columns.jobs))):
        job = np.uint64(columns.jobs[column])
        low, high = estimate.prices[np.uint64(mark), job], estimate.prices[np.uint64(mark + 1), job]
        columns.facts[column // np.uint64(WIDTH), _PRICE, column % np.uint64(WIDTH)] = low + share * (
            high - low
        )
    for pack in range(len(columns.facts)):
        for quarter in range(4):
            sums = spread(0)
            for bit in range(4):
                sums = plus(
                    sums, times(load(beam.bits, bit * WIDTH), columns.facts[pack, _PRICE, 4 * quarter + bit])
                )
            store(beam.price_sums, (4 * pack + quarter) * WIDTH, sums)
    cursor.threshold = _FAR
    cursor.work += 100 + 5 * len(columns.jobs)


@inlined
def _guides(line: LineArrays, columns: Columns, slopes: Floats, beam: Beam, family: int, pack: int) -> Any:
    """For the children with a pack's jobs, what their guides add to the node's cost and prices."""
    header, stages, level = line.header[0], line.durations.shape[1], np.uint64(beam.cursor[0].level + 1)
    facts, durations = 4 * pack * WIDTH, pack * stages * WIDTH
    setups = np.int64(family) * columns.durations.size + durations
    end, guide, slope = load(columns.facts, facts + _RELEASE * WIDTH), spread(0), np.float32(0)
    for stage in range(stages):
        free = spread(beam.scratch[np.uint64(WIDTH + stage)])
        if header.has_setups:
            free = plus(free, load(columns.setups, setups + stage * WIDTH))
        start = larger(end, free)
        guide = plus(guide, times(start if header.blocking else end, slope))
        end, slope = (
            plus(start, load(columns.durations, durations + stage * WIDTH)),
            slopes[level, np.uint64(stage)],
        )
    late = larger(minus(end, load(columns.facts, facts + _DUE * WIDTH)), 0)
    guide = plus(guide, times(end, slope + header.flow_time_weight))
    guide = plus(guide, times(late, load(columns.facts, facts + _WEIGHT * WIDTH)))
    return minus(guide, load(columns.facts, facts + _PRICE * WIDTH))


@inlined
def _open_prices(beam: Beam, node: int) -> float:
    total, sums = 0.0, beam.price_sums
    for pack in range(np.uint64(len(sums))):
        lanes = np.int64(beam.open_jobs[np.uint64(node), pack])
        if lanes:
            low = sums[pack, 0, lanes & 15] + sums[pack, 1, lanes >> 4 & 15]
            total += low + (sums[pack, 2, lanes >> 8 & 15] + sums[pack, 3, lanes >> 12])
    return total


@inner
def _cut(beam: Beam) -> None:
    keep_best(beam.cursor[0], beam.children)
    for index in range(beam.cursor[0].children):
        beam.seen[beam.children[index].key & (len(beam.seen) - 1)] = index


@inlined
def _offer(beam: Beam, guide: float, key: int, node: int, column: int) -> None:
    """Of two children with the same jobs and the same last one, the worse would only crowd out others."""
    cursor, slot = beam.cursor[0], key & (len(beam.seen) - 1)
    index = beam.seen[slot]
    if index >= cursor.children or beam.children[index].key != key:
        index = beam.seen[slot] = cursor.children
        cursor.children += 1
    elif beam.children[index].guide <= guide:
        return
    child = beam.children[index]
    child.guide, child.key, child.parent, child.column = guide, key, node, column


@inner
def _expand(line: LineArrays, columns: Columns, slopes: Floats, beam: Beam, node: int) -> None:
    cursor, stages, packs = beam.cursor[0], line.durations.shape[1], len(columns.facts)
    base, family = beam.nodes[node].accrued + _open_prices(beam, node), family_of(line, beam.nodes[node].job)
    for stage in range(np.uint64(stages)):
        beam.scratch[WIDTH + stage] = beam.leaves[np.uint64(node), stage]
    cursor.work += 45 + 2 * packs
    for pack in range(packs):
        lanes = np.int64(beam.open_jobs[node, pack])
        if lanes:
            guides = plus(_guides(line, columns, slopes, beam, family, pack), base)
            lanes &= np.int64(
                simd.total(times(is_less(guides, cursor.threshold), load(beam.bits, 4 * WIDTH)))
            )
            store(beam.scratch, 0, guides)
            cursor.work += 30 + 3.8 * stages
            while lanes:
                lane: int = trailing_zeros(lanes)  # type: ignore[call-arg]
                column, lanes = pack * WIDTH + lane, lanes & (lanes - 1)
                key = beam.nodes[node].key ^ columns.keys[0, column] ^ columns.keys[1, column]
                _offer(beam, beam.scratch[lane], key, node, column)
                cursor.work += 40
            if cursor.children >= 2 * cursor.width:
                _cut(beam)


@inner
def _descend(line: LineArrays, columns: Columns, beam: Beam) -> None:
    """Make the children the next level."""
    cursor = beam.cursor[0]
    old, new = cursor.level % 2 * cursor.room, (cursor.level + 1) % 2 * cursor.room
    for index in range(cursor.children):
        child, node = beam.children[index], beam.nodes[new + index]
        parent, job = beam.nodes[child.parent], as_index(columns.jobs[child.column])
        end = run_job(line, beam.leaves, as_index(child.parent), new + index, as_index(parent.job), job)
        node.accrued, node.job = parent.accrued + job_cost(line, job, end), job
        node.key = parent.key ^ columns.keys[0, child.column]
        for pack in range(np.uint64(len(columns.facts))):
            beam.open_jobs[np.uint64(new + index), pack] = beam.open_jobs[np.uint64(child.parent), pack]
        beam.open_jobs[new + index, child.column // WIDTH] ^= 1 << child.column % WIDTH
        beam.trail[cursor.level, index, 0], beam.trail[cursor.level, index, 1] = child.parent - old, job
    cursor.work += cursor.children * (80 + 2 * line.durations.shape[1] + len(columns.facts))
    cursor.level, cursor.nodes, cursor.node, cursor.children = cursor.level + 1, cursor.children, 0, 0


@kernel
def advance(line: LineArrays, columns: Columns, estimate: Estimate, beam: Beam, work: float) -> bool:
    """Expand nodes until `cursor.work` reaches `work`, and tell whether the beam has ended."""
    cursor = beam.cursor[0]
    while cursor.level < len(line.jobs):
        if cursor.work >= work:
            return False
        if cursor.node == 0:
            _set_prices(columns, estimate, beam)
        _expand(line, columns, estimate.slopes, beam, cursor.level % 2 * cursor.room + cursor.node)
        cursor.node += 1
        if cursor.node == cursor.nodes:
            if cursor.children > cursor.width:
                keep_best(cursor, beam.children)
            _descend(line, columns, beam)
    return True
