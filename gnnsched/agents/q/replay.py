"""Experience replay, uniform or prioritised (Schaul et al., 2016), over features or graphs."""

from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from gnnsched.graph.flat_graphs import Graphs, empty_graphs, join, select
from gnnsched.papers.episode import Episode, View
from gnnsched.shop.tables import FloatArray, IntArray

_PRIORITY_EXPONENT, _CORRECTION_EXPONENT, _LEAST_ERROR = 0.6, 0.4, 1e-4
_RAGGED = ("previews", "rewards")  # the fields of a view with a row per legal action


class Sample(NamedTuple):
    slots: IntArray
    weights: FloatArray  # undo the bias of prioritised sampling
    steps: Any  # records of goal, action, rewards and last
    views: list[View]
    next_views: list[View]  # after an episode's last step, its own view again
    next_goals: IntArray


class Replay:
    """A ring of decisions in order, so that the state after one is the view of the next."""

    def __init__(self, capacity: int, rewards: int, prioritised: bool = False) -> None:
        kind = [
            ("goal", "i8"),
            ("action", "i8"),
            ("rewards", "f4", rewards),
            ("last", "?"),
            ("priority", "f8"),
        ]
        self.steps = np.zeros(capacity, np.dtype([(name, *form) for name, *form in kind], align=True))
        self.views: list[View] = []
        self.added, self.highest, self.prioritised = 0, 1.0, prioritised

    def __len__(self) -> int:
        return len(self.views)

    def add(self, episode: Episode, rewards: FloatArray) -> None:
        self._add(episode, list(range(len(episode.views))), rewards)

    def add_branches(self, episode: Episode) -> None:
        """Only the decisions at which every action was tried. Their views hold the rewards."""
        if tried := [step for step, view in enumerate(episode.views) if view.rewards is not None]:
            self._add(episode, tried, np.zeros((len(episode.views), *self.steps["rewards"].shape[1:])))

    def _add(self, episode: Episode, steps: list[int], rewards: FloatArray) -> None:
        kept = steps[-len(self.steps) :]
        views = [episode.views[step] for step in kept]
        slots = (self.added + np.arange(len(views))) % len(self.steps)
        columns = {
            "goal": np.take(episode.goals, kept),
            "action": np.take(episode.actions, kept),
            "rewards": rewards[kept],
        }
        for name, values in (columns | {"last": slots == slots[-1], "priority": self.highest}).items():
            self.steps[name][slots] = values
        for slot, view in zip(slots.tolist(), views, strict=True):
            self.views[slot : slot + 1] = [view]
        self.added += len(views)

    def sample(self, count: int, rng: Generator) -> Sample:
        if self.prioritised:
            priorities = self.steps["priority"][: len(self)]
            edges = np.cumsum(priorities)
            slots = np.searchsorted(edges, rng.random(count) * edges[-1])
            weights = (priorities[slots] / priorities[slots].min()) ** -_CORRECTION_EXPONENT
        else:
            slots, weights = rng.integers(len(self), size=count), np.ones(count)
        steps = self.steps[slots]
        following = np.where(steps["last"], slots, (slots + 1) % len(self.steps))
        views, next_views = ([self.views[slot] for slot in some.tolist()] for some in (slots, following))
        return Sample(slots, weights, steps, views, next_views, self.steps["goal"][following])

    def reprioritise(self, slots: IntArray, errors: FloatArray) -> None:
        priorities = (np.abs(errors) + _LEAST_ERROR) ** _PRIORITY_EXPONENT
        self.steps["priority"][slots] = priorities
        self.highest = max(self.highest, float(priorities.max()))

    def state_dict(self) -> dict[str, Any]:
        """Tensors and numbers only, so that a checkpoint loads without unpickling."""
        state: dict[str, Any] = {"added": self.added, "highest": self.highest, "capacity": len(self.steps)}
        if self.views:
            features, legal, graphs, *ragged = zip(*self.views, strict=True)
            state["steps"] = _raw(self.steps[: len(self)])
            state["features"], state["legal"] = (
                torch.tensor(np.array(features)),
                torch.tensor(np.array(legal)),
            )
            state["graphs"] = [] if graphs[0] is None else [_raw(part) for part in join(list(graphs))]
            for name, parts in zip(_RAGGED, ragged, strict=True):
                if parts[0] is not None:
                    ends = np.cumsum([len(part) for part in parts])
                    state[name] = [torch.tensor(np.concatenate(parts)), torch.tensor(ends)]
        return state

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.added, self.highest = state["added"], state["highest"]
        self.steps = np.zeros(state["capacity"], self.steps.dtype)
        if self.added:
            steps = _cooked(state["steps"], self.steps)
            self.steps[: len(steps)] = steps
            graphs: list[Any] = [None] * len(steps)
            if state["graphs"]:
                joined = Graphs(*map(_cooked, state["graphs"], empty_graphs(0, 0, 0, 0, 0)))
                graphs = [select(joined, [index]) for index in range(len(steps))]
            ragged = [
                np.split(state[name][0].numpy(), state[name][1][:-1].numpy())
                if name in state
                else [None] * len(steps)
                for name in _RAGGED
            ]
            self.views = list(map(View, state["features"].numpy(), state["legal"].numpy(), graphs, *ragged))


def _raw(array: Any) -> torch.Tensor:
    return torch.tensor(array.reshape(-1).view(np.uint8))


def _cooked(raw: torch.Tensor, like: Any) -> Any:
    return raw.numpy().view(like.dtype).reshape(-1, *like.shape[1:])
