"""One pass over a shop, decision by decision, with a record of what was seen and chosen.

State: a system's features, and the disjunctive graph if it is asked for.
Action: one of the system's rules, or a move of the graph.
Reward: the paper's. `lookahead` has the episodes with another one.
"""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, empty_state
from gnnsched.env.dispatching import reset, step
from gnnsched.env.timetable import objectives_of
from gnnsched.graph.flat_graphs import Graphs, Matrix, select
from gnnsched.graph.observing import buffer_for, ends_for
from gnnsched.graph.observing import observe as draw_graph
from gnnsched.kernels.random_streams import Stream
from gnnsched.papers.aql import legal_form
from gnnsched.papers.definition import Frame, System, weights_of
from gnnsched.papers.own_parts import own_action, own_features, queue_of
from gnnsched.papers.previews import CONTEXT_FEATURES, preview
from gnnsched.papers.rule_kernels import NO_MOVE, follow, observe, rule_moves
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray


class View(NamedTuple):
    features: Matrix  # [features]
    legal: Indices  # [rules]: flags
    graph: Graphs | None
    previews: Matrix | None = None  # [legal rules, features]
    rewards: Matrix | None = None  # [legal actions, kinds], where each action was tried


class Episode:
    def __init__(
        self, system: System, shop: ShopArrays, frame: Frame, stream: Stream, graphs: bool = False
    ) -> None:
        self.system, self.shop, self.frame, self.stream = system, system.seen(shop), frame, stream
        self.weights, self.state, self.scratch = weights_of(shop), empty_state(shop), empty_state(shop)
        self.views: list[View] = []  # one per decision, the coming one included
        self.gauges: list[FloatArray] = []  # the objectives so far, then the goals; the end has one too
        self.goals: list[int] = []
        self.actions: list[int] = []
        self.rule_counts = np.zeros(len(system.rules))  # Rules with one preview share a decision.
        self._buffer = buffer_for(shop) if graphs else None
        self._rules = np.arange(len(system.compiled_rules), dtype=np.int32)
        self._width = system.feature_count(frame)
        self._moves: Indices = None
        reset(self.shop, self.state)
        self.finished = bool(self.state.totals["first_open"][0] == len(shop.jobs))
        self._look()

    @property
    def cost(self) -> float:
        return float(objectives_of(self.state) @ self.weights)

    def follow(self, rule: int, goal: int = 0) -> None:
        """Make one decision by a rule."""
        rule = rule if self._allowed[rule] else legal_form(rule, self._allowed)
        if self._moves is not None:
            for action in self._moves[rule, ::-1].tolist():
                if action != NO_MOVE:
                    self.finished = step(self.shop, self.state, action)
        elif rule >= len(self._rules):
            self.finished = step(self.shop, self.state, self._own_action(rule))
        else:
            only = self._rules[rule : rule + 1]
            self.finished = follow(self.shop, self.state, self.system.paper, only, self.stream, 1)
        alike = (self._moves == self._moves[rule]).all(1) if self.system.previews else [rule]
        self.rule_counts[alike] += 1 / len(self.rule_counts[alike])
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

    def moves(self) -> Indices:
        """[rules, 2]: the action that each rule would take now at each stage. `follow` then keeps to them."""
        if self._moves is None:
            self._moves = np.full((len(self._allowed), 2), NO_MOVE, np.int32)
            compiled = self._allowed[: len(self._rules)]
            rule_moves(
                self.shop, self.state, self.scratch, self.system.paper, compiled, self.stream, self._moves
            )
            for rule in range(len(self._rules), len(self._moves)):
                self._moves[rule, 0] = self._own_action(rule)
        return self._moves

    def _own_action(self, rule: int) -> int:
        return own_action(self.shop, self.state, *self.system.own_rules[rule - len(self._rules)])

    def _record(self, goal: int, action: int) -> None:
        self.goals.append(goal)
        self.actions.append(action)
        self._look()

    def _look(self) -> None:
        system, graph, previews = self.system, None, None
        features: Matrix = np.zeros(system.width(*self.frame))
        gauges = np.zeros(len(OBJECTIVES) + len(system.goals))
        legal = self._allowed = np.ones(len(system.rules), bool)
        self._moves = None
        observe(self.shop, self.state, system.paper, self.frame, features, gauges, legal)
        self.gauges.append(gauges)
        if self.finished:
            return
        if system.previews:
            context, legal = np.zeros(len(CONTEXT_FEATURES), np.float32), legal.copy()
            previews = np.zeros((len(legal), system.preview_width), np.float32)
            preview(self.shop, self.state, self.scratch, self.moves(), legal, context, previews)
            features, previews = context, previews[legal]
        if system.own_features is not None:
            queue, _ = queue_of(self.shop, self.state)
            features = own_features(system.own_features, queue, features, self._width)
        if self._buffer is not None:
            draw_graph(self.shop, self.state, self._buffer, ends_for(self.shop))
            graph = select(self._buffer.graph, [0])
        self.views.append(View(features.astype(np.float32), legal, graph, previews))
