"""Q-networks: a paper's features or the graph in, and a value per rule or per move out."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData
from torch_geometric.utils import to_dense_batch

from gnnsched.graph.flat_graphs import COLUMNS, join
from gnnsched.graph.pyg_data import to_data
from gnnsched.nn.encoder import Embeddings, pooled
from gnnsched.nn.heads import MoveScorer

Module = TypeVar("Module", bound=nn.Module)
_HIDDEN = 64  # in the heads on a graph, and in those that score moves
_CONTRAST = 4.0  # Previews differ by much less than their size.


class Inputs(NamedTuple):
    features: Tensor  # [states, features]
    legal: Tensor  # [states, rules]
    graphs: HeteroData
    previews: Tensor | None  # [the legal rules of all states, features]


def to_inputs(views: Sequence[tuple[Any, ...]], device: torch.device) -> Inputs:
    """From views that begin with the fields of `Inputs`."""
    features, legal, graphs, previews, *_ = zip(*views, strict=True)
    return Inputs(
        torch.from_numpy(np.array(features)).to(device),
        torch.from_numpy(np.array(legal)).to(device),
        None if graphs[0] is None else to_data(join(list(graphs))).to(device),
        None if previews[0] is None else torch.from_numpy(np.concatenate(previews)).to(device),
    )


def seeded(make: Callable[[], Module], generator: torch.Generator) -> Module:
    """A module of linear layers with torch's usual weights, drawn without the global generator."""
    with torch.device("meta"):
        module = make()
    module.to_empty(device="cpu")
    for buffer in module.buffers():
        buffer.zero_()
    for layer in module.modules():
        if isinstance(layer, nn.Linear):
            for tensor in layer.parameters():
                nn.init.uniform_(tensor, -(layer.in_features**-0.5), layer.in_features**-0.5, generator)
    return module


class Perceptron(nn.Sequential):
    """Encodes features. Any module with a `width` that maps [states, features] to it can stand in."""

    def __init__(self, features: int, width: int, layers: int) -> None:
        sizes = pairwise([features, *[width] * layers])
        super().__init__(*(part for size in sizes for part in (nn.Linear(*size), nn.ReLU())))
        self.width = width


class FeatureScorer(nn.Module):
    """One number per move, from its own features and the encoded state. No graph plays a part."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(Perceptron(COLUMNS[2] + width, _HIDDEN, 2), nn.Linear(_HIDDEN, 1))

    def forward(self, _: None, whole: Tensor, data: HeteroData) -> Tensor:
        return self.layers(torch.cat([data["move"].x, whole[data["move"].batch]], 1)).squeeze(1)


class PreviewScorer(nn.Module):
    """One number per legal rule, from its preview, how that differs from the rest, and the state."""

    def __init__(self, features: int, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(Perceptron(2 * features + width, _HIDDEN, 2), nn.Linear(_HIDDEN, 1))

    def forward(self, whole: Tensor, previews: Tensor, legal: Tensor) -> Tensor:
        states = legal.nonzero()[:, 0]
        sums = previews.new_zeros(len(legal), previews.shape[1]).index_add_(0, states, previews)
        differences = _CONTRAST * (previews - (sums / legal.sum(1, keepdim=True))[states])
        scores = self.layers(torch.cat([previews, differences, whole.index_select(0, states)], 1))
        return scores.new_zeros(legal.shape).masked_scatter(legal, scores)


def dueling_values(value: Tensor, advantages: Tensor, legal: Tensor) -> Tensor:
    """Q = V + A - the mean of A over the legal actions."""
    return value + advantages - (advantages * legal).sum(1, keepdim=True) / legal.sum(1, keepdim=True)


def _head(width: int, outputs: int, on_graph: bool) -> nn.Module:
    if on_graph:
        return nn.Sequential(Perceptron(width, _HIDDEN, 1), nn.Linear(_HIDDEN, outputs))
    return nn.Linear(width, outputs)


class QNetwork(nn.Module):
    """Values `choices` fixed actions, or with None the graph's moves. Illegal ones get minus infinity.

    With `previews`, the number of features in one, the actions are rules that it values by their previews.
    """

    def __init__(
        self,
        encoder: nn.Module,
        on_graph: bool,
        choices: int | None,
        dueling: bool,
        generator: torch.Generator,
        previews: int = 0,
    ) -> None:
        super().__init__()
        width: int = encoder.width  # type: ignore[assignment]
        whole = 2 * width if on_graph else width
        self.encoder, self.on_graph, self.choices = encoder, on_graph, choices
        self.actor: nn.Module
        if choices is None:
            self.actor = seeded(
                lambda: MoveScorer(width, _HIDDEN) if on_graph else FeatureScorer(width), generator
            )
        elif previews:
            self.actor = seeded(lambda: PreviewScorer(previews, whole), generator)
        else:
            self.actor = seeded(lambda: _head(whole, choices, on_graph), generator)
        self.value = seeded(lambda: _head(whole, 1, on_graph), generator) if dueling else None

    def forward(self, inputs: Inputs) -> Tensor:
        """[states, actions]"""
        embeddings = Embeddings(*self.encoder(inputs.graphs)) if self.on_graph else None
        whole = self.encoder(inputs.features) if embeddings is None else pooled(embeddings, inputs.graphs)
        if self.choices is None:
            scores = self.actor(embeddings, whole, inputs.graphs)
            values, legal = to_dense_batch(scores, inputs.graphs["move"].batch, batch_size=len(whole))
        elif isinstance(self.actor, PreviewScorer):
            values, legal = self.actor(whole, inputs.previews, inputs.legal), inputs.legal
        else:
            values, legal = self.actor(whole), inputs.legal
        if self.value is not None:
            values = dueling_values(self.value(whole), values, legal)
        return values.masked_fill(~legal, -torch.inf)
