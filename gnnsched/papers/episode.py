"""One pass over a shop, decision by decision, with a record of what was seen and chosen.

State: a system's features, and the disjunctive graph if it is asked for.
Action: one of the system's rules, or a move of the graph.
Reward: the paper's, or the fall in the cost at which the shop's best single rule would finish the schedule.
"""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, empty_state
from gnnsched.env.dispatching import reset, step
from gnnsched.env.timetable import objectives_of
from gnnsched.graph.flat_graphs import Graphs, Matrix, select
from gnnsched.graph.observing import buffer_for, ends_for
from gnnsched.graph.observing import observe as draw_graph
from gnnsched.kernels.random_streams import Stream, new_stream
from gnnsched.papers.aql import legal_form
from gnnsched.papers.own_parts import own_action, own_features, queue_of
from gnnsched.papers.rule_kernels import finished_cost, follow, observe
from gnnsched.papers.systems import Frame, System, weights_of
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray


class View(NamedTuple):
    features: Matrix  # [features]
    legal: Indices  # [rules]: flags
    graph: Graphs | None


def single_rule_costs(system: System, shop: ShopArrays) -> dict[int, float]:
    """The cost of each compiled rule's own schedule."""
    shop = system.seen(shop)
    start, scratch = empty_state(shop), empty_state(shop)
    reset(shop, start)
    return {
        rule: finished_cost(shop, start, scratch, system.paper, rule, new_stream(0))
        for rule in system.single_rules
        if rule < len(system.compiled_rules)
    }


class Episode:
    def __init__(
        self, system: System, shop: ShopArrays, frame: Frame, stream: Stream, graphs: bool = False
    ) -> None:
        self.system, self.shop, self.frame, self.stream = system, system.seen(shop), frame, stream
        self.weights, self.state = weights_of(shop), empty_state(shop)
        self.views: list[View] = []  # one per decision, the coming one included
        self.gauges: list[FloatArray] = []  # the objectives so far, then the goals; the end has one too
        self.goals: list[int] = []
        self.actions: list[int] = []
        self._buffer = buffer_for(shop) if graphs else None
        self._rules = np.arange(len(system.compiled_rules), dtype=np.int32)
        self._width, self._all_legal = system.feature_count(frame), np.ones(len(system.rules), bool)
        reset(self.shop, self.state)
        self.finished = bool(self.state.totals["first_open"][0] == len(shop.jobs))
        self._look()

    @property
    def cost(self) -> float:
        return float(objectives_of(self.state) @ self.weights)

    def follow(self, rule: int, goal: int = 0) -> None:
        """Make one decision by a rule."""
        if rule >= len(self._rules):
            action = own_action(self.shop, self.state, *self.system.own_rules[rule - len(self._rules)])
            self.finished = step(self.shop, self.state, action)
        else:
            rule = rule if self.views[-1].legal[rule] else legal_form(rule, self.views[-1].legal)
            only = self._rules[rule : rule + 1]
            self.finished = follow(self.shop, self.state, self.system.paper, only, self.stream, 1)
        self._record(goal, rule)

    def take(self, move: int, goal: int = 0) -> None:
        """Make one of the graph's moves."""
        graph = self.views[-1].graph
        assert graph is not None
        self.finished = step(self.shop, self.state, int(graph.moves["action"][move]))
        self._record(goal, move)

    def rewards(self) -> FloatArray:
        """[decisions, kinds of reward]"""
        return self.system.rewards(np.array(self.gauges), self.weights)

    def _record(self, goal: int, action: int) -> None:
        self.goals.append(goal)
        self.actions.append(action)
        self._look()

    def _look(self) -> None:
        system, graph = self.system, None
        features = np.zeros(system.width(*self.frame))
        gauges, legal = np.zeros(len(OBJECTIVES) + len(system.goals)), self._all_legal.copy()
        observe(self.shop, self.state, system.paper, self.frame, features, gauges, legal)
        self.gauges.append(gauges)
        if self.finished:
            return
        if system.own_features is not None:
            queue, _ = queue_of(self.shop, self.state)
            features = own_features(system.own_features, queue, features, self._width)
        if self._buffer is not None:
            draw_graph(self.shop, self.state, self._buffer, ends_for(self.shop))
            graph = select(self._buffer.graph, [0])
        self.views.append(View(features.astype(np.float32), legal, graph))


class LookaheadEpisode(Episode):
    """Also finishes each state with the shop's best single rule, which takes time quadratic in its size."""

    def rewards(self) -> FloatArray:
        """[decisions, 1]: they add up to the share of the rule's cost that the episode saved."""
        outlooks = np.array(self._outlooks)
        return -np.diff(outlooks)[:, None] / max(outlooks[0], 1e-3 * outlooks.max(), 1e-9)

    def _look(self) -> None:
        if not self.gauges:
            costs = single_rule_costs(self.system, self.shop)
            self._base_rule, self._scratch = min(costs, key=costs.__getitem__), empty_state(self.shop)
            self._outlooks: list[float] = []
        self._outlooks.append(
            finished_cost(
                self.shop, self.state, self._scratch, self.system.paper, self._base_rule, self.stream
            )
        )
        super()._look()
