"""A reward that follows the result: the fall in the cost at which the shop's best rule would finish.

Each look ahead builds a whole schedule, so an episode takes time quadratic in the shop's size.
"""

from functools import cached_property

import numpy as np
from numpy.random import Generator

from gnnsched.env.arrays import Indices, ShopArrays, empty_state
from gnnsched.env.dispatching import reset
from gnnsched.kernels.random_streams import new_stream
from gnnsched.papers.definition import Frame, System, weights_of
from gnnsched.papers.episode import Episode
from gnnsched.papers.rule_kernels import NO_MOVE, look_ahead
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

_AS_IT_IS = np.full((1, 2), NO_MOVE, np.int32)


def single_rule_costs(system: System, shop: ShopArrays) -> dict[int, float]:
    """The cost of each compiled rule's own schedule."""
    shop, weights = system.seen(shop), weights_of(shop)
    start, scratch = empty_state(shop), empty_state(shop)
    reset(shop, start)
    costs, objectives = {}, np.zeros((1, len(OBJECTIVES)))
    for rule in system.single_rules:
        if rule < len(system.compiled_rules):
            look_ahead(shop, start, scratch, system.paper, rule, _AS_IT_IS, new_stream(0), objectives)
            costs[rule] = float(objectives[0] @ weights)
    return costs


def _saved(before: FloatArray, after: FloatArray, cost: float) -> FloatArray:
    """The fall, as a share of a cost that may be near 0."""
    return (before - after) / max(cost, 1e-3 * after[:, 0].max(initial=0), 1e-9)


class _Looking(Episode):
    @cached_property
    def base_rule(self) -> int:
        """Never a random rule, whose luck would drown what a decision changes."""
        system, costs = self.system, single_rule_costs(self.system, self.shop)
        return min(
            (rule for rule in costs if system.rules[rule] not in system.random_rules), key=costs.__getitem__
        )

    @cached_property
    def _kinds(self) -> FloatArray:
        return self.system.lookahead_weights(self.weights)

    def _outlooks_after(self, moves: Indices) -> FloatArray:
        """[moves, kinds]: where the rule ends after each row of moves."""
        objectives, paper = np.zeros((len(moves), len(OBJECTIVES))), self.system.paper
        look_ahead(self.shop, self.state, self.scratch, paper, self.base_rule, moves, self.stream, objectives)
        return objectives @ self._kinds


class LookaheadEpisode(_Looking):
    """Looks ahead from each state that it reaches."""

    @cached_property
    def _outlooks(self) -> list[FloatArray]:
        return []

    def rewards(self) -> FloatArray:
        """[decisions, kinds]: the first kind adds up to the share of the rule's cost that was saved."""
        outlooks = np.array(self._outlooks)
        return _saved(outlooks[:-1], outlooks[1:], outlooks[0, 0])

    def _look(self) -> None:
        self._outlooks.append(self._outlooks_after(_AS_IT_IS)[0])
        super()._look()


class BranchingEpisode(_Looking):
    """At a random `share` of its decisions, looks ahead from every legal action, and notes it in the view."""

    def __init__(
        self,
        system: System,
        shop: ShopArrays,
        frame: Frame,
        rng: Generator,
        share: float,
        graphs: bool = False,
        by_rule: bool = True,
    ) -> None:
        self._rng, self._share, self._by_rule = rng, share, by_rule
        super().__init__(system, shop, frame, new_stream(int(rng.integers(1 << 62))), graphs)

    def _look(self) -> None:
        super()._look()
        if self.finished or self._rng.random() >= self._share:
            return
        view = self.views[-1]
        if self._by_rule or view.graph is None:
            moves = self.moves()[view.legal]
        else:
            moves = _AS_IT_IS.repeat(len(view.graph.moves), 0)
            moves[:, 0] = view.graph.moves["action"]
        if len(moves) > 1:
            outlooks = self._outlooks_after(np.concatenate([_AS_IT_IS, moves]))
            # In a shop of twice the size, one decision moves half the share of the cost.
            rewards = _saved(outlooks[0], outlooks[1:], outlooks[0, 0]) * len(self.shop.operations)
            self.views[-1] = view._replace(rewards=rewards.astype(np.float32))
