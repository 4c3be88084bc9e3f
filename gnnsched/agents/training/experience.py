"""Rollouts for PPO, and the advantages of their decisions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays
from gnnsched.env.timetable import objectives_of
from gnnsched.graph.batch_simulator import Simulator
from gnnsched.graph.feature_lists import column_counts
from gnnsched.graph.flat_graphs import Graphs, Matrix, join, select
from gnnsched.kernels.random_streams import new_stream
from gnnsched.nn.rollout import DECISION, Trace, empty_trace
from gnnsched.nn.runner import Policy, PolicyRunner
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray, IntArray


class Experience(NamedTuple):
    graphs: Graphs
    decisions: Records  # [graphs], episode by episode
    episode: IntArray  # [graphs]: shop * rollouts + rollout
    costs: FloatArray  # [shops, rollouts]


def weights_of(shop: ShopArrays) -> FloatArray:
    return np.array([shop.header[f"{name}_weight"][0] for name in OBJECTIVES])


class CompiledCollector:
    """Rolls out the stock network in the compiled forward pass. Its memory grows to fit, and is reused."""

    def __init__(self, thinned: bool, features: str) -> None:
        self.trace = empty_trace(1 << 18, thinned, column_counts(features))

    def __call__(
        self, policy: Policy, shops: Sequence[ShopArrays], rollouts: int, seeds: Sequence[int]
    ) -> Experience:
        trace, stream, costs, stops = self.trace, new_stream(*seeds), [], []
        trace.graphs.count[0] = 0
        for shop in shops:
            runner, weights = PolicyRunner(shop, policy), weights_of(shop)
            for _ in range(rollouts):
                costs.append(objectives_of(runner.rollout(1.0, stream, trace)) @ weights)
                stops.append(trace.graphs.count[0])
        if _fullness(trace) > 0.9:  # Decisions may have been dropped.
            self.trace = empty_trace(2 * len(trace.graphs.nodes), trace.thinned, trace.graphs.columns())
            return self(policy, shops, rollouts, seeds)
        episode = np.repeat(np.arange(len(stops)), np.diff(stops, prepend=0))
        return Experience(
            trace.graphs, trace.decisions[: stops[-1]], episode, np.reshape(costs, (-1, rollouts))
        )


def _fullness(trace: Trace) -> float:
    graphs = trace.graphs
    used = (graphs.count[0], *graphs.extents[graphs.count[0]].tolist())
    room = (trace.decisions, graphs.nodes, graphs.machines, graphs.arcs, graphs.moves)
    return max(count / len(part) for count, part in zip(used, room, strict=True))


def best_moves(graphs: Graphs, scores: Matrix) -> IntArray:
    """The row of each graph's move with the highest score, the first among equals."""
    edges = graphs.extents["moves"][: graphs.count[0] + 1]
    highest = np.flatnonzero(scores == np.repeat(np.maximum.reduceat(scores, edges[:-1]), np.diff(edges)))
    return highest[np.searchsorted(highest, edges[:-1])]


def collect_in_lockstep(
    log_probabilities: Callable[[Graphs], Matrix], simulator: Simulator, rollouts: int, seeds: Sequence[int]
) -> Experience:
    """Rolls out any network, one batched forward pass per step. Each shop is `rollouts` members in a row."""
    rng, seen, decisions, episodes = np.random.default_rng(seeds), [], [], []
    while len(members := simulator.unfinished):
        graphs = simulator.observe()
        scores = log_probabilities(graphs)
        rows = best_moves(graphs, scores + rng.gumbel(size=len(scores)))
        made = np.zeros(len(members), DECISION)
        made["move"], made["log_probability"] = rows - graphs.extents["moves"][:-1], scores[rows]
        made["cost"], made["weight"] = simulator.costs[members], 1
        seen.append(graphs), decisions.append(made), episodes.append(members)  # type: ignore[func-returns-value]
        simulator.step(graphs.moves["action"][rows])
    episode = np.concatenate(episodes)
    order = np.argsort(episode, kind="stable")
    costs = simulator.costs.reshape(-1, rollouts)
    return Experience(select(join(seen), order), np.concatenate(decisions)[order], episode[order], costs)


def group_advantages(experience: Experience) -> FloatArray:
    """[decisions]: how much better each episode ended than the others on its shop, in their spread."""
    costs = experience.costs
    spread = costs.std(1, keepdims=True) + 0.002 * np.abs(costs.mean(1, keepdims=True)) + 1e-12
    return ((costs.mean(1, keepdims=True) - costs) / spread).ravel()[experience.episode]


def critic_advantages(
    experience: Experience, values: FloatArray, discount: float, smoothing: float
) -> tuple[FloatArray, FloatArray]:
    """[decisions]: generalised advantage estimates, and returns. The reward is minus the rise in cost."""
    episode, before = experience.episode, experience.decisions["cost"]
    last = np.append(episode[1:] != episode[:-1], True)
    scale = (experience.costs.mean(1) + 1e-12)[episode // experience.costs.shape[1]]
    rewards = (before - np.where(last, experience.costs.ravel()[episode], np.roll(before, -1))) / scale
    advantages = rewards + discount * np.where(last, 0, np.roll(values, -1)) - values
    for index in np.flatnonzero(~last)[::-1]:
        advantages[index] += discount * smoothing * advantages[index + 1]
    return advantages, advantages + values
