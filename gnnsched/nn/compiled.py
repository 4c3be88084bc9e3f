"""The actor's forward pass as a kernel, over the weights of the PyG model. It needs no torch."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gnnsched.graph.flat_graphs import Graphs, Matrix
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.kernels.layer_products import LANES, add_layer, blend, rectified_layer


class Weights(NamedTuple):
    """Layers as [inputs + 1, outputs], with the bias last and widths padded with zeros."""

    operation_in: Matrix
    machine_in: Matrix
    needs: Matrix  # [layers, ...], as the next three
    machine_out: Matrix
    messages: Matrix  # predecessor, successor and machines, side by side
    operation_out: Matrix
    graph_in: Matrix
    move_in: Matrix
    middle: Matrix
    out: Matrix  # [hidden / 2]
    epsilon: Matrix  # [layers, 4]: GIN's extra weight on a node itself, for needs and the three messages


class Activations(NamedTuple):
    operations: Matrix  # [operation nodes, width]
    machines: Matrix  # [machine nodes, width]
    inner: Matrix  # [nodes, width]
    needs: Matrix  # [machine nodes, width]
    messages: Matrix  # [operation nodes, 3 * width]
    demand: Matrix  # [machine nodes]
    whole: Matrix  # [4, 2 * width]
    move_in: Matrix  # [moves, features + 2 * width]
    hidden: Matrix  # [moves, hidden]
    context: Matrix  # [4, hidden]
    middle: Matrix  # [moves, hidden / 2]
    logits: Matrix  # [moves]


def _padded(size: int) -> int:
    return -(-size // LANES) * LANES


def compile_weights(tensors: Mapping[str, Matrix], columns: Sequence[int]) -> Weights:
    """From the state dict of an ActorCritic on a GINEncoder. A missing or misshapen tensor raises."""
    width, hidden = len(tensors["encoder.operation_in.bias"]), len(tensors["actor.graph_in.bias"])
    depth = sum(name.endswith(".machine_out.bias") for name in tensors)

    def layer(names: list[str], blocks: list[int], outputs: int, pad_inputs: bool = True) -> Matrix:
        weights = np.concatenate([tensors[f"{name}.weight"] for name in names], 1).T
        if weights.shape != (sum(blocks), outputs):
            raise ValueError(f"{names[0]} has the wrong shape")
        starts = np.cumsum([0, *(_padded(size) if pad_inputs else size for size in blocks)])
        rows = np.concatenate([start + np.arange(size) for start, size in zip(starts, blocks, strict=False)])
        matrix = np.zeros((starts[-1] + 1, _padded(outputs)), np.float32)
        matrix[rows, :outputs] = weights
        matrix[-1, :outputs] = sum(tensors.get(f"{name}.bias", 0) for name in names)
        return matrix

    def per_layer(*names: str) -> Matrix:
        stack = [
            layer([f"encoder.layers.{i}.{name}" for name in names], [width] * len(names), width)
            for i in range(depth)
        ]
        return np.array(stack, np.float32).reshape(depth, len(names) * _padded(width) + 1, _padded(width))

    arcs = ("needs", "precedes", "follows", "serves")
    epsilon = [tensors[f"encoder.layers.{i}.{arc}.eps"] for i in range(depth) for arc in arcs]
    return Weights(
        layer(["encoder.operation_in"], [columns[0]], width, pad_inputs=False),
        layer(["encoder.machine_in"], [columns[1]], width, pad_inputs=False),
        per_layer("needs.nn"),
        per_layer("machine_out"),
        per_layer("precedes.nn", "follows.nn", "serves.nn"),
        per_layer("operation_out"),
        layer(["actor.graph_in"], [width, width], hidden),
        layer(["actor.move_in"], [columns[2], width, width], hidden),
        layer(["actor.middle"], [hidden], hidden // 2),
        np.ascontiguousarray(layer(["actor.out"], [hidden // 2], 1)[:-1, 0]),
        np.array(epsilon, np.float32).reshape(depth, len(arcs)),
    )


def empty_activations(weights: Weights, graph: Graphs) -> Activations:
    width, hidden = weights.operation_in.shape[1], weights.move_in.shape[1]
    operations, machines, moves = len(graph.operations), len(graph.machines), len(graph.move_features)
    shapes = (
        *((operations, width), (machines, width), (max(operations, machines), width), (machines, width)),
        *((operations, 3 * width), (machines,), (4, 2 * width), (moves, len(weights.move_in) - 1)),
        *((moves, hidden), (4, hidden), (moves, len(weights.out)), (moves,)),
    )
    return Activations(*(np.zeros(shape, np.float32) for shape in shapes))


@inner
def _update_machines(graph: Graphs, weights: Weights, work: Activations, layer: int) -> None:
    size = graph.extents[1]
    for node in range(size.machines):
        blend(work.needs[node], work.machines[node], work.machines[node], weights.epsilon[layer, 0])
    for arc in graph.arcs[: size.arcs]:
        weight = arc.weight / max(work.demand[arc.machine], 1e-6)
        blend(work.needs[arc.machine], work.needs[arc.machine], work.operations[arc.operation], weight)
    rectified_layer(work.inner, work.needs, weights.needs[layer], size.machines)
    add_layer(work.machines, work.inner, weights.machine_out[layer], size.machines)


@inner
def _update_operations(graph: Graphs, weights: Weights, work: Activations, layer: int) -> None:
    size, width, epsilon = graph.extents[1], work.operations.shape[1], weights.epsilon[layer]
    for node in range(size.operations):
        own, messages, after = work.operations[node], work.messages[node], min(node + 1, size.operations - 1)
        blend(messages, own, work.operations[max(node - 1, 0)], 1.0 if graph.nodes[node].follows else 0.0)
        precedes = after > node and graph.nodes[after].follows
        blend(messages[width:], own, work.operations[after], 1.0 if precedes else 0.0)
        blend(messages[2 * width :], own, own, epsilon[3])
        if epsilon[1] != 0 or epsilon[2] != 0:
            blend(messages, messages, own, epsilon[1])
            blend(messages[width:], messages[width:], own, epsilon[2])
    for node in range(size.operations):
        if graph.nodes[node].feeds:
            assembly = node + graph.nodes[node].feeds
            share, successor = 1 / graph.nodes[assembly].parts, work.messages[node][width:]
            blend(work.messages[assembly], work.messages[assembly], work.operations[node], share)
            blend(successor, successor, work.operations[assembly], share)
    for arc in graph.arcs[: size.arcs]:
        served = work.messages[arc.operation][2 * width :]
        blend(served, served, work.machines[arc.machine], arc.weight)
    rectified_layer(work.inner, work.messages, weights.messages[layer], size.operations)
    add_layer(work.operations, work.inner, weights.operation_out[layer], size.operations)


@inlined
def _mean(out: Matrix, rows: Matrix, first: int, stop: int) -> None:
    share = 1 / (stop - first)
    blend(out, rows[first], rows[first], share - 1)
    for row in range(first + 1, stop):
        blend(out, out, rows[row], share)


@inner
def _score_moves(graph: Graphs, weights: Weights, work: Activations) -> None:
    size, width, context = graph.extents[1], work.operations.shape[1], work.context[0]
    _mean(work.whole[0], work.operations, 0, size.operations)
    _mean(work.whole[0][width:], work.machines, 0, size.machines)
    for column in range(len(context)):
        context[column] = 0
    add_layer(work.context, work.whole, weights.graph_in, 1)
    for row in range(size.moves):
        move, inputs = graph.moves[row], work.move_in[row]
        for column in range(graph.move_features.shape[1]):
            inputs[column] = graph.move_features[row, column]
        _mean(inputs[-2 * width :], work.operations, move.first, move.stop)
        _mean(inputs[-width:], work.machines, move.machine, move.machine + 1)
        blend(work.hidden[row], context, context, 0.0)
    add_layer(work.hidden, work.move_in, weights.move_in, size.moves)
    for row in range(size.moves):
        for column in range(work.hidden.shape[1]):
            work.hidden[row, column] = max(work.hidden[row, column], np.float32(0))
    rectified_layer(work.middle, work.hidden, weights.middle, size.moves)
    for row in range(size.moves):
        logit = np.float32(0)
        for column in range(len(weights.out)):
            logit += work.middle[row, column] * weights.out[column]
        work.logits[row] = logit


@kernel
def forward(graph: Graphs, weights: Weights, work: Activations) -> None:
    """Write the logits of one graph's moves."""
    size = graph.extents[1]
    for node in range(size.machines):
        work.demand[node] = 0
    for arc in graph.arcs[: size.arcs]:
        work.demand[arc.machine] += arc.weight
    rectified_layer(work.operations, graph.operations, weights.operation_in, size.operations)
    rectified_layer(work.machines, graph.machines, weights.machine_in, size.machines)
    for layer in range(len(weights.needs)):
        _update_machines(graph, weights, work, layer)
        _update_operations(graph, weights, work, layer)
    _score_moves(graph, weights, work)
