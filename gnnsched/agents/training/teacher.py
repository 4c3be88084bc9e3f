"""Search as a teacher: its schedules, replayed as the decisions that a policy would face."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from gnnsched.agents.data.generated_shops import Case
from gnnsched.env.arrays import Indices, ShopArrays, empty_state
from gnnsched.env.dispatching import reset, step
from gnnsched.env.task import Budget, Task
from gnnsched.graph.flat_graphs import Graphs, join, select
from gnnsched.graph.observing import buffer_for, ends_for, observe
from gnnsched.nn.heads import ActorCritic, log_probabilities
from gnnsched.search.auto import search


class Demonstration(NamedTuple):
    graph: Graphs  # one
    right: NDArray[np.bool_]  # [moves]: those that lead to the teacher's schedule


def demonstrations(
    cases: Sequence[Case], ends: str, features: str, iterations: int, seed: int
) -> list[Demonstration]:
    """Online shops are left out: their teacher would know the future."""
    shown: list[Demonstration] = []
    for case in cases:
        if not case.training_shop.online:
            shop, weights, _ = case.training_shop
            task = Task(shop, case.arrays, weights, Budget(iterations=iterations), seed)
            search(task)
            assert task.best is not None
            shown += replayed(case.arrays, task.best.sequence, ends, features)
    return shown


def loss(network: ActorCritic, shown: Sequence[Demonstration], to_data: Callable[..., Any]) -> torch.Tensor:
    """Minus the mean log-probability of choosing any of the right moves."""
    data = to_data(join([graph for graph, _ in shown]))
    right = torch.as_tensor(np.concatenate([moves for _, moves in shown]), device=data["move"].x.device)
    chances = log_probabilities(network(data)[0], data).exp() * right
    return -(chances.new_zeros(len(shown)).index_add(0, data["move"].batch, chances) + 1e-6).log().mean()


def replayed(shop: ShopArrays, sequence: Indices, ends: str, features: str) -> Iterator[Demonstration]:
    """The decisions on the way to a schedule at which the graph offers both right and wrong moves."""
    state, buffer, jobs = empty_state(shop), buffer_for(shop, features), len(shop.jobs)
    permutation = shop.header["permutation"][0]
    pending = np.array(list(dict.fromkeys(shop.options["job"][sequence]))) if permutation else sequence
    reset(shop, state)
    while len(pending):
        observe(shop, state, buffer, ends_for(shop, ends))
        actions = buffer.graph.moves["action"][: buffer.graph.extents["moves"][1]]
        if permutation:
            next_up = np.array([pending[0], jobs + pending[-1]])
        else:
            next_up = pending[np.unique(shop.options["machine"][pending], return_index=True)[1]]
        right = np.isin(actions, next_up)
        if right.any() and not right.all():
            yield Demonstration(select(buffer.graph, [0]), right)
        action = int(actions[right.argmax()] if right.any() else pending[0])
        step(shop, state, action)
        pending = pending[pending != (action % jobs if permutation else action)]
