"""The four systems in one table, and the way to change one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gnnsched.env.arrays import ShopArrays
from gnnsched.env.packing import with_weights
from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.papers import aql, d3qn, dlddqn, nash, rule_kernels
from gnnsched.papers.own_parts import Features, Priority, count_features
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

Frame = tuple[int, int]  # the rows and columns of features that grow with the shop
Rewards = Callable[[FloatArray, FloatArray], FloatArray]  # ([steps + 1, gauges], weights) -> [steps, kinds]
RANDOM = "random"


@dataclass(frozen=True)
class System:
    name: str
    paper: int  # its number in the kernels
    compiled_rules: tuple[str, ...]
    width: Callable[[int, int], int]  # of the paper's features, for a frame
    rewards: Rewards
    goals: tuple[str, ...] = ()
    players: int = 1
    arrivals_only: bool = False  # never sees a job before its release, even offline
    objectives: tuple[str, ...] = OBJECTIVES  # those that its rewards can follow
    own_rules: tuple[tuple[str, Priority], ...] = ()
    own_features: Features | None = None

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

    def feature_count(self, frame: Frame) -> int:
        papers = self.width(*frame)
        return papers if self.own_features is None else count_features(self.own_features, papers)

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


def weights_of(shop: ShopArrays) -> FloatArray:
    return np.array([shop.header[f"{name}_weight"][0] for name in OBJECTIVES])


SYSTEMS = {
    system.name: system
    for system in (
        System("d3qn", rule_kernels.D3QN, d3qn.RULES, lambda *_: 6, d3qn.d3qn_rewards),
        System(
            "dlddqn",
            rule_kernels.DLDDQN,
            dlddqn.RULES,
            lambda *_: 5,
            dlddqn.dlddqn_rewards,
            goals=dlddqn.GOALS,
            arrivals_only=True,
            objectives=("makespan", "tardiness"),
        ),
        System(
            "nash",
            rule_kernels.NASH,
            nash.RULES,
            lambda jobs, steps: 2 * jobs * steps,
            nash.nash_rewards,
            players=2,
        ),
        System(
            "aql",
            rule_kernels.AQL,
            aql.RULES,
            lambda jobs, machines: jobs + machines + aql.QUEUE_FEATURES,
            aql.aql_rewards,
            players=2,
        ),
    )
}
# Each rule as a method of its own, and the random choice among a system's rules.
RULE_METHODS = tuple(
    f"{name}-{rule}"
    for name, system in SYSTEMS.items()
    for rule in (*(system.rules[index] for index in system.single_rules), RANDOM)
)


def system_named(name: str) -> System:
    if not isinstance(name, str) or name not in SYSTEMS:
        hint = did_you_mean(name, SYSTEMS) or f" Systems: {', '.join(SYSTEMS)}."
        raise UsageError(f"there is no system {shown(name)}.{hint}")
    return SYSTEMS[name]
