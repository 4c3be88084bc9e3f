"""The policy acting on the simulator, in one kernel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays, ShopState, record_type
from gnnsched.env.dispatching import is_finished, step
from gnnsched.env.placing import cost
from gnnsched.graph.buffer import GraphBuffer
from gnnsched.graph.flat_graphs import COLUMNS, Graphs, Matrix, append, empty_graphs, has_room
from gnnsched.graph.observing import observe
from gnnsched.kernels.compiling import inner, kernel
from gnnsched.kernels.random_streams import Stream, uniform
from gnnsched.nn.compiled import Activations, Weights, forward

# cost: of the schedule before the move; weight: 1 / the chance that the decision was recorded
DECISION = record_type(times="log_probability cost weight", indices="move")


class Actor(NamedTuple):
    weights: Weights
    work: Activations
    buffer: GraphBuffer
    ends: int | None


class Trace(NamedTuple):
    """Decisions that are recorded for training, for as long as there is room."""

    graphs: Graphs
    decisions: Records  # [graphs]
    thinned: bool  # record near-certain decisions, whose gradient is near zero, only now and then


def empty_trace(nodes: int = 0, thinned: bool = False, columns: Sequence[int] = COLUMNS) -> Trace:
    graphs = empty_graphs(nodes // 4, nodes, nodes, 4 * nodes, nodes, columns=columns)
    return Trace(graphs, np.zeros(nodes // 4, DECISION), thinned)


@inner
def _choose(logits: Matrix, temperature: float, stream: Stream) -> tuple[int, float]:
    """A move and its probability."""
    best = 0
    for move in range(len(logits)):
        best = move if logits[move] > logits[best] else best
    if temperature == 0:
        return best, 1.0
    top, total = logits[best], 0.0
    for move in range(len(logits)):
        logits[move] = math.exp((logits[move] - top) / temperature)
        total += logits[move]
    draw = uniform(stream) * total
    for move in range(len(logits)):
        draw -= logits[move]
        if draw < 0:
            return move, logits[move] / total
    return best, 1 / total


@kernel
def advance(
    shop: ShopArrays,
    state: ShopState,
    actor: Actor,
    steps: int,
    temperature: float,
    stream: Stream,
    trace: Trace,
) -> bool:
    """Take up to `steps` actions, greedy at temperature 0, and tell whether the schedule is whole."""
    graph = actor.buffer.graph
    while steps > 0 and not is_finished(shop, state):
        observe(shop, state, actor.buffer, actor.ends)
        move, moves = 0, graph.extents[1].moves
        if moves > 1:
            forward(graph, actor.weights, actor.work)
            move, probability = _choose(actor.work.logits[:moves], temperature, stream)
            chance = min(1.0, 1.03 - probability) if trace.thinned else 1.0
            if has_room(trace.graphs, graph) and uniform(stream) < chance:
                decision = trace.decisions[trace.graphs.count[0]]
                decision.move, decision.log_probability = move, math.log(probability)
                decision.cost, decision.weight = cost(shop, state), 1 / chance
                append(trace.graphs, graph, np.int64(0))  # type: ignore[arg-type]
        step(shop, state, np.int64(graph.moves[move].action))  # type: ignore[arg-type]
        steps -= 1
    return is_finished(shop, state)
