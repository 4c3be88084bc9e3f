"""The method `beam`: the network's likeliest schedules, in beams of doubling width."""

import math
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, ShopState, copy_state, empty_state
from gnnsched.env.dispatching import reset, step
from gnnsched.env.task import Task
from gnnsched.env.timetable import from_state
from gnnsched.graph.observing import observe
from gnnsched.kernels.compiling import inlined, kernel
from gnnsched.nn.compiled import forward
from gnnsched.nn.rollout import Actor
from gnnsched.nn.runner import PolicyRunner
from gnnsched.search.policy_passes import greedy

_MEMORY = 200e6  # bytes per beam
# mark: equal for children that reach the same partial schedule in another order
_CHILD = np.dtype(
    [("likelihood", np.float64), ("mark", np.uint64), ("parent", np.int64), ("action", np.int64)]
)


class _Beam(NamedTuple):
    states: ShopState  # end to end
    members: Records  # _CHILD


def beam(task: Task) -> None:
    """`iterations` is the widest beam."""
    greedy(task)
    actor, width = PolicyRunner(task.arrays, task.checkpoint).actor, 2
    widest = min(
        task.budget.iterations or math.inf, _MEMORY // sum(part.nbytes for part in empty_state(task.arrays))
    )
    while width <= widest and _run(task, actor, width):
        task.info["width"] = width
        width = width * 2 if width == widest else int(min(width * 2, widest))


def _run(task: Task, actor: Actor, width: int) -> bool:
    """Offer one beam's schedules, and tell whether a wider one is worth trying."""
    shop, overflowed = task.arrays, False
    current, spare = _Beam(empty_state(shop, width), np.zeros(1, _CHILD)), empty_state(shop, width)
    reset(shop, _state_at(shop, current.states, 0))
    children = np.zeros(16 * len(actor.buffer.graph.moves), _CHILD)
    while current.states.totals["first_open"][0] < len(shop.jobs):
        found = []
        for first in range(0, len(current.members), 16):
            if not task.budget.seconds_left:
                return False
            found.append(children[: _expand(shop, current, actor, first, children)].copy())
        ranked = np.concatenate(found)
        ranked = ranked[np.argsort(-ranked["likelihood"], kind="stable")[: 4 * width]]
        distinct = ranked[np.sort(np.unique(ranked["mark"], return_index=True)[1])]
        overflowed |= len(distinct) > width or len(ranked) == 4 * width
        following = _Beam(spare, distinct[:width])
        _descend(shop, current.states, following)
        current, spare = following, current.states
    for index in range(len(current.members)):
        task.offer(from_state(_state_at(shop, current.states, index)))
    return overflowed


@kernel
def _state_at(shop: ShopArrays, states: ShopState, index: int) -> ShopState:
    jobs = slice(index * len(shop.jobs), (index + 1) * len(shop.jobs))
    operations = slice(index * len(shop.operations), (index + 1) * len(shop.operations))
    return ShopState(
        states.totals[index : index + 1],
        states.jobs[jobs],
        states.machines[index * len(shop.machines) : (index + 1) * len(shop.machines)],
        states.operations[operations],
        states.sequence[operations],
        states.open_jobs[jobs],
        states.units[index * shop.header[0].units : (index + 1) * shop.header[0].units],
    )


@inlined
def _mark(shop: ShopArrays, state: ShopState, action: int) -> np.uint64:
    """A hash of an action and of what it directly follows."""
    totals = state.totals[0]
    if not shop.header[0].permutation:
        after = state.machines[shop.options[action].machine].last_job + 1
    else:
        after = totals.started if action < len(shop.jobs) else totals.placed_at_back
    bits = np.uint64((action << 24) + after + 1) * np.uint64(0x9E3779B97F4A7C15)
    return (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


@kernel
def _expand(shop: ShopArrays, parents: _Beam, actor: Actor, first: int, children: Indices) -> int:
    graph, count = actor.buffer.graph, 0
    for parent in range(first, min(first + 16, len(parents.members))):
        state = _state_at(shop, parents.states, parent)
        observe(shop, state, actor.buffer, actor.ends)
        forward(graph, actor.weights, actor.work)
        logits, top, total = actor.work.logits[: graph.extents[1].moves], -np.inf, 0.0
        for logit in logits:
            top = max(top, logit)
        for logit in logits:
            total += math.exp(logit - top)
        for move in range(len(logits)):
            child, member = children[count], parents.members[parent]
            child.parent, child.action = parent, graph.moves[move].action
            child.likelihood = member.likelihood + logits[move] - top - math.log(total)
            child.mark = member.mark + _mark(shop, state, child.action)
            count += 1
    return count


@kernel
def _descend(shop: ShopArrays, parents: ShopState, children: _Beam) -> None:
    for index in range(len(children.members)):
        source, target = (
            _state_at(shop, parents, children.members[index].parent),
            _state_at(shop, children.states, index),
        )
        copy_state(target, source)
        step(shop, target, children.members[index].action)
