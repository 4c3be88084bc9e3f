"""Tabu search on one critical path: N7 moves within its blocks, and reinsertion on other machines."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, record_type
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.random_streams import Stream, below, uniform
from gnnsched.search.tabu.solution_graph import Graph, is_operation, may_reach, move
from gnnsched.search.ticks import NEVER, Ticks

_THRIFT = 0.7  # the price of a longer duration, which other paths will have to bear
_MACHINE_TENURE = 0.5  # of the critical path's length

MARKS = record_type(
    # score: of the step's best moves so far, which number `ties`; tenure: the fewest steps that a ban lasts
    times="work score tenure",
    # option, after: that move; spare_*: a random one of the `banned` moves
    indices="step makespan lowest option after ties spare_option spare_after banned",
)


class Memory(NamedTuple):
    marks: Records  # [1]
    stream: Stream
    path: Indices  # a critical path, from its end
    fingers: Indices  # [machines]: the node at which the last look at each machine began
    arc_bans: Indices  # by a hash of two operations: the step until which the first may not pass the second
    option_bans: Indices  # [choices]
    best_sequence: Indices  # the choices of the lowest makespan, in running order
    best_ends: Ticks  # and their ends


class Stretch(NamedTuple):
    """Operations in a row on one machine, by the longest paths that cross them."""

    length: int  # in and out along the machine
    arriving: int  # in from a job, out along the machine
    leaving: int  # in along the machine, out to a job
    crossing: int  # in from a job, out to a job


def new_memory(graph: Graph, stream: Stream) -> Memory:
    count = len(graph.order)
    return Memory(
        np.zeros(1, MARKS),
        stream,
        np.zeros(count, np.uint32),
        np.arange(*graph.anchors, dtype=np.uint32),
        np.zeros(1 << 13, np.int32),
        np.zeros(len(graph.choices), np.int32),
        *np.zeros((2, count), np.int32),
    )


@inlined
def _alone(graph: Graph, operation: int) -> Stretch:
    node = graph.nodes[operation]
    length, head, tail = (
        np.int64(node.duration),
        graph.nodes[node.job_previous].end,
        graph.nodes[node.job_next].rest,
    )
    return Stretch(length, head + length, length + tail, head + length + tail)


@inlined
def _joined(one: Stretch, other: Stretch) -> Stretch:
    return Stretch(
        one.length + other.length,
        max(one.arriving + other.length, other.arriving),
        max(one.leaving, one.length + other.leaving),
        max(one.crossing, other.crossing, one.arriving + other.leaving),
    )


@inlined
def _longest(graph: Graph, stretch: Stretch, before: int, behind: int) -> int:
    """The longest path through a stretch between two nodes, if their own times stay as they are."""
    head, tail = graph.nodes[before].end, graph.nodes[behind].rest
    return max(stretch.crossing, head + stretch.leaving, max(stretch.arriving, head + stretch.length) + tail)


@inlined
def _arc(memory: Memory, earlier: int, later: int) -> int:
    return ((np.int64(earlier) * 40503 + np.int64(later)) * 2654435761 >> 15) & (len(memory.arc_bans) - 1)


@inner
def _passes(graph: Graph, memory: Memory, operation: int, after: int, until: int) -> bool:
    """Whether a move along the machine is banned. With `until`, ban its undoing instead."""
    node = graph.nodes[operation]
    later = is_operation(graph, after) and graph.nodes[after].rank > node.rank
    other, stop = (node.next, graph.nodes[after].next) if later else (graph.nodes[after].next, operation)
    while other != stop:
        ahead, behind = (operation, other) if later else (other, operation)
        if until:
            memory.arc_bans[_arc(memory, behind, ahead)] = until
        elif memory.arc_bans[_arc(memory, ahead, behind)] > memory.marks[0].step:
            return True
        other = graph.nodes[other].next
        memory.marks[0].work += 4
    return False


@inner
def _weigh(graph: Graph, memory: Memory, option: int, after: int, estimate: int, score: float) -> None:
    marks, operation = memory.marks[0], graph.choices[option].operation
    if option == graph.nodes[operation].option:
        banned = estimate >= marks.lowest and _passes(graph, memory, operation, after, np.int64(0))
    else:
        banned = estimate >= marks.lowest and memory.option_bans[option] > marks.step
    marks.work += 12
    if not banned:
        marks.score, marks.ties = score, marks.ties + 1 if score == marks.score else 1
        if marks.ties == 1 or uniform(memory.stream) * marks.ties < 1:
            marks.option, marks.after = option, after
    elif not marks.ties:
        marks.banned += 1
        if uniform(memory.stream) * marks.banned < 1:
            marks.spare_option, marks.spare_after = option, after


@inlined
def _try_later(graph: Graph, memory: Memory, operation: int, passed: Stretch, last: int) -> None:
    """Move an operation behind the stretch that follows it."""
    node = graph.nodes[operation]
    estimate = _longest(
        graph, _joined(passed, _alone(graph, operation)), node.previous, graph.nodes[last].next
    )
    if estimate <= memory.marks[0].score and not may_reach(graph, node.job_next, last):
        _weigh(graph, memory, node.option, last, estimate, float(estimate))


@inlined
def _try_earlier(graph: Graph, memory: Memory, operation: int, passed: Stretch, first: int) -> None:
    node, after = graph.nodes[operation], graph.nodes[first].previous
    estimate = _longest(graph, _joined(_alone(graph, operation), passed), after, node.next)
    if estimate <= memory.marks[0].score and not may_reach(graph, first, node.job_previous):
        _weigh(graph, memory, node.option, after, estimate, float(estimate))


@inner
def _try_block(graph: Graph, memory: Memory, first: int, last: int) -> None:
    """Only a new first or last operation can shorten a block, and only where a job holds that end."""
    nodes = graph.nodes
    if nodes[first].end - nodes[first].duration > nodes[nodes[first].previous].end:
        other = nodes[first].next
        between = Stretch(0, 0, 0, 0)
        while other != last:
            if other != nodes[first].next:
                _try_earlier(graph, memory, other, _joined(_alone(graph, first), between), first)
            between = _joined(between, _alone(graph, other))
            _try_later(graph, memory, first, between, other)
            other = nodes[other].next
    other, between = nodes[last].previous, Stretch(0, 0, 0, 0)
    goes_on = nodes[last].rest > nodes[last].duration + nodes[nodes[last].machine].rest
    while other != first:
        if goes_on and other != nodes[last].previous:
            _try_later(graph, memory, other, _joined(between, _alone(graph, last)), last)
        between = _joined(_alone(graph, other), between)
        if goes_on:
            _try_earlier(graph, memory, last, between, other)
        other = nodes[other].previous
    _try_later(graph, memory, first, _joined(between, _alone(graph, last)), last)
    if nodes[first].next != last:
        _try_earlier(graph, memory, last, _joined(_alone(graph, first), between), first)


@inner
def _try_machines(graph: Graph, memory: Memory, operation: int) -> None:
    """On each other machine, try the places between what its job's head and its job's tail already cover."""
    nodes, marks, node = graph.nodes, memory.marks[0], graph.nodes[operation]
    head, tail = nodes[node.job_previous].end, nodes[node.job_next].rest
    left_behind = nodes[node.previous].end + nodes[node.next].rest
    for option in range(np.int64(node.first), np.int64(node.stop)):
        choice = graph.choices[option]
        extra = _THRIFT * (choice.duration - node.duration)
        if head + choice.duration + tail + extra > marks.score:
            break
        if option == node.option:
            continue
        after = memory.fingers[choice.machine - graph.anchors[0]]
        after = after if nodes[after].machine == choice.machine else choice.machine
        while after != choice.machine and nodes[after].end > head:
            after = nodes[after].previous
        while nodes[after].next != choice.machine and nodes[nodes[after].next].end <= head:
            after = nodes[after].next
        memory.fingers[choice.machine - graph.anchors[0]] = after
        while True:
            behind = nodes[after].next
            through = max(head, nodes[after].end) + choice.duration + max(tail, nodes[behind].rest)
            estimate = max(through, left_behind)
            score = estimate + extra
            marks.work += 9
            if score <= marks.score and not (
                may_reach(graph, node.job_next, after) or may_reach(graph, behind, node.job_previous)
            ):
                _weigh(graph, memory, np.uint32(option), after, estimate, score)
            if behind == choice.machine or nodes[behind].rest <= tail:
                break
            after = behind


@inner
def _trace_path(graph: Graph, memory: Memory) -> int:
    """Write a random critical path, and return its length."""
    nodes, operation, ties, length = graph.nodes, graph.order[0], 0, 0
    for anchor in range(graph.anchors[0], graph.stop_exit):
        last = nodes[anchor].previous
        if last != anchor and nodes[last].end + nodes[anchor].rest == memory.marks[0].makespan:
            ties += 1
            operation = last if uniform(memory.stream) * ties < 1 else operation
    while is_operation(graph, operation):
        memory.path[length], node = operation, nodes[operation]
        by_job, by_machine = nodes[node.job_previous].end, nodes[node.previous].end
        along_job = by_job > by_machine or (by_job == by_machine and uniform(memory.stream) < 0.5)
        operation, length = node.job_previous if along_job else node.previous, length + 1
    return length


@inner
def _choose(graph: Graph, memory: Memory) -> int:
    marks, path, length = memory.marks[0], memory.path, _trace_path(graph, memory)
    marks.score, marks.ties, marks.banned, last = NEVER, 0, 0, 0
    for index in range(length):
        if index + 1 == length or graph.nodes[path[index]].previous != path[index + 1]:
            if index > last and graph.nodes[path[index]].machine < graph.first_fixed:
                _try_block(graph, memory, path[index], path[last])
            last = index + 1
    if len(graph.choices) > graph.anchors[0]:
        for operation in path[:length]:
            _try_machines(graph, memory, operation)
    marks.work += 100 + 25 * length + 2 * graph.stop_exit
    if not marks.ties:
        marks.option, marks.after = marks.spare_option, marks.spare_after
    return length


@kernel
def take_steps(graph: Graph, memory: Memory, work: float) -> None:
    """Go on until `marks.work` reaches `work`."""
    marks = memory.marks[0]
    while True:
        if marks.makespan < marks.lowest:
            marks.lowest = marks.makespan
            for rank in range(len(graph.order)):
                node = graph.nodes[graph.order[rank]]
                memory.best_sequence[rank], memory.best_ends[rank] = node.option, node.end
        if marks.work >= work:
            return
        length = _choose(graph, memory)
        if marks.ties or marks.banned:
            marks.step += 1
            option, after = np.int64(marks.option), np.uint32(marks.after)
            operation = graph.choices[option].operation
            node = graph.nodes[operation]
            if option == node.option:
                until = marks.step + int(marks.tenure * (1 + uniform(memory.stream)))
                _passes(graph, memory, operation, after, until)
            else:
                until = marks.step + 2 + below(memory.stream, int(_MACHINE_TENURE * length) + 2)
                for other in range(node.first, node.stop):
                    memory.option_bans[other] = until
            marks.makespan = move(graph, option, np.int64(after))
