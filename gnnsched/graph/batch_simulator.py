"""A batch of shops in flat arrays, stepped together."""

from collections.abc import Sequence

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState, empty_state
from gnnsched.env.dispatching import is_finished, reset, step
from gnnsched.errors import UsageError
from gnnsched.graph.buffer import GraphBuffer
from gnnsched.graph.flat_graphs import Graphs, append, empty_graphs, select
from gnnsched.graph.observing import buffer_for, ends_for, observe
from gnnsched.kernels.compiling import kernel
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray, IntArray, offsets


class Simulator:
    """Shops of any sizes, all of them permutation shops or none. See `dispatching` for states and actions."""

    def __init__(
        self, shops: Sequence[ShopArrays], ends: str = "front", features: str = "operations-1"
    ) -> None:
        if len({bool(shop.header["permutation"][0]) for shop in shops}) != 1:
            raise UsageError("a batch holds either permutation shops or other shops, and at least one.")
        self.shops = ShopArrays(
            *(np.concatenate(parts, dtype=parts[0].dtype) for parts in zip(*shops, strict=True))
        )
        sizes = [[*map(len, shop), shop.header["units"][0]] for shop in shops]
        self.edges = np.stack([offsets(column) for column in zip(*sizes, strict=True)], 1)
        self.states, self.ends = empty_state(self.shops), ends_for(self.shops, ends)
        self._buffer = buffer_for(self.shops, features)
        one = self._buffer.graph
        machines = min(len(one.machines), 2 * max(len(shop.machines) for shop in shops))
        room = len(one.nodes), machines, len(one.arcs), len(one.moves)
        self._graphs = empty_graphs(len(shops), *(len(shops) * size for size in room), columns=one.columns())
        self.reset()

    def reset(self) -> None:
        _reset_all(self.shops, self.states, self.edges)

    @property
    def unfinished(self) -> IntArray:
        """The members that still need actions."""
        return np.flatnonzero(self.states.totals["first_open"] < np.diff(self.edges[:, 1]))

    @property
    def costs(self) -> FloatArray:
        """[shops]: the weighted objective of what is placed."""
        return np.sum(
            [self.shops.header[f"{name}_weight"] * self.states.totals[name] for name in OBJECTIVES], 0
        )

    def observe(self) -> Graphs:
        """One graph per unfinished member. Its `moves["action"]` are legal actions."""
        _observe_all(self.shops, self.states, self.edges, self._buffer, self.ends, self._graphs)
        return select(self._graphs, np.arange(self._graphs.count[0]))

    def step(self, actions: Indices) -> None:
        """Take one legal action in each unfinished member."""
        if len(actions) != len(self.unfinished):
            raise UsageError(
                f"expected {len(self.unfinished)} actions, one per unfinished shop, not {len(actions)}."
            )
        _step_all(self.shops, self.states, self.edges, self.unfinished, np.asarray(actions, np.int64))

    def member(self, index: int) -> tuple[ShopArrays, ShopState]:
        """Views of one member, for any function of a shop and its state."""
        return _member(self.shops, self.states, self.edges, index)


@kernel
def _member(
    shops: ShopArrays, states: ShopState, edges: IntArray, index: int
) -> tuple[ShopArrays, ShopState]:
    first, stop = edges[index], edges[index + 1]
    jobs, operations, machines = slice(first[1], stop[1]), slice(first[2], stop[2]), slice(first[4], stop[4])
    shop = ShopArrays(
        shops.header[index : index + 1],
        shops.jobs[jobs],
        shops.operations[operations],
        shops.options[first[3] : stop[3]],
        shops.machines[machines],
        shops.windows[first[5] : stop[5]],
        shops.changes[first[6] : stop[6]],
        shops.admission[jobs],
        shops.pinned[first[8] : stop[8]],
        shops.needs[first[9] : stop[9]],
        shops.assemblies[first[10] : stop[10]],
    )
    state = ShopState(
        states.totals[index : index + 1],
        states.jobs[jobs],
        states.machines[machines],
        states.operations[operations],
        states.sequence[operations],
        states.open_jobs[jobs],
        states.units[first[11] : stop[11]],
    )
    return shop, state


@kernel
def _reset_all(shops: ShopArrays, states: ShopState, edges: IntArray) -> None:
    for index in range(len(shops.header)):
        shop, state = _member(shops, states, edges, index)
        reset(shop, state)


@kernel
def _step_all(
    shops: ShopArrays, states: ShopState, edges: IntArray, members: IntArray, actions: IntArray
) -> None:
    for position in range(len(members)):
        shop, state = _member(shops, states, edges, members[position])
        step(shop, state, actions[position])


@kernel
def _observe_all(
    shops: ShopArrays,
    states: ShopState,
    edges: IntArray,
    buffer: GraphBuffer,
    ends: int | None,
    graphs: Graphs,
) -> None:
    graphs.count[0] = 0
    for index in range(len(shops.header)):
        shop, state = _member(shops, states, edges, index)
        if not is_finished(shop, state):
            observe(shop, state, buffer, ends)
            append(graphs, buffer.graph, np.int64(0))  # type: ignore[arg-type]
