"""What defines a system: its rules, its features and its rewards."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gnnsched.env.arrays import ShopArrays
from gnnsched.env.packing import with_weights
from gnnsched.errors import UsageError, shown
from gnnsched.papers.own_parts import Features, Priority, count_features
from gnnsched.papers.previews import CONTEXT_FEATURES, PREVIEW_FEATURES
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

D3QN, DLDDQN, NASH, AQL, D3QN_ALL_JOBS = range(5)  # the sets of rules, as the kernels know them
Frame = tuple[int, int]  # the rows and columns of features that grow with the shop
Rewards = Callable[[FloatArray, FloatArray], FloatArray]  # ([steps + 1, gauges], weights) -> [steps, kinds]


@dataclass(frozen=True)
class System:
    name: str
    paper: int
    compiled_rules: tuple[str, ...]
    width: Callable[[int, int], int]  # of the paper's features, for a frame
    rewards: Rewards
    goals: tuple[str, ...] = ()
    goal_objectives: tuple[str, ...] = ()  # the objective that each goal serves
    players: int = 1
    stages: int = 1  # one decision can move a job at each
    random_rules: tuple[str, ...] = ()
    arrivals_only: bool = False  # never sees a job before its release, even offline
    objectives: tuple[str, ...] = OBJECTIVES  # those that its paper's rewards can follow
    previews: bool = False  # shows the move that each rule would make, in place of the paper's features
    own_rules: tuple[tuple[str, Priority], ...] = ()
    own_features: Features | None = None

    @property
    def family(self) -> str:
        """The name of its paper's system, setting and method."""
        return self.name.split("-")[0]

    @cached_property
    def rules(self) -> tuple[str, ...]:
        return (*self.compiled_rules, *(name for name, _ in self.own_rules))

    @cached_property
    def single_rules(self) -> tuple[int, ...]:
        """The rules that can build a whole schedule alone."""
        idle = {index for index, name in enumerate(self.compiled_rules) if "none" in name}
        return tuple(index for index in range(len(self.rules)) if index not in idle)

    @property
    def is_stock(self) -> bool:
        return not self.own_rules and self.own_features is None

    @property
    def preview_width(self) -> int:
        """A preview describes a move at each stage, and then flags the rules that make it."""
        return self.stages * len(PREVIEW_FEATURES) + len(self.rules) if self.previews else 0

    def feature_count(self, frame: Frame) -> int:
        stock = len(CONTEXT_FEATURES) if self.previews else self.width(*frame)
        return stock if self.own_features is None else count_features(self.own_features, stock)

    def improved(self, *more_rules: str) -> "System":
        rules = (*self.compiled_rules, *more_rules)
        return replace(self, name=f"{self.name}-improved", compiled_rules=rules, previews=True)

    def changed(self, rules: Mapping[str, Priority] | None, features: Features | None) -> "System":
        """With more rules, and with other features."""
        for name, priority in (rules or {}).items():
            if name in self.rules or not callable(priority):
                raise UsageError(f"rule {shown(name)} must be a function of a Queue, under a new name.")
        if features is not None and not callable(features):
            raise UsageError("features must be a function of a Queue and the paper's features.")
        return replace(self, own_rules=tuple((rules or {}).items()), own_features=features)

    def seen(self, shop: ShopArrays) -> ShopArrays:
        """The shop as this system may see it."""
        if not self.arrivals_only or shop.header["online"][0]:
            return shop
        header = shop.header.copy()
        header["online"] = True
        return with_weights(shop._replace(header=header), weights_of(shop))

    def lookahead_weights(self, weights: FloatArray) -> FloatArray:
        """[objectives, kinds]: the cost, and then what each goal or each player looks ahead to.

        A goal counts its own objective twice. The players' parts add up to the cost.
        """
        kinds = [weights * (1 + (np.array(OBJECTIVES) == name)) for name in self.goal_objectives]
        if self.players > 1:
            first = np.where(np.arange(len(weights)) == np.flatnonzero(weights)[0], weights, 0)
            kinds = [first, weights - first] if (weights - first).any() else [weights / 2] * 2
        return np.stack([weights, *kinds], axis=1)


def weights_of(shop: ShopArrays) -> FloatArray:
    return np.array([shop.header[f"{name}_weight"][0] for name in OBJECTIVES])
