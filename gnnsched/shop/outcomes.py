"""What `simulate` returns: each method's runs under the same luck, and what can be concluded from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gnnsched.errors import UsageError, did_you_mean, shown
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, tidy
from gnnsched.shop.tables import FloatArray

SIMULATION_FORMAT = 1
CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean, and its 95 % confidence interval by Student's t. One run gives no interval."""

    mean: float
    low: float | None
    high: float | None

    @classmethod
    def of(cls, samples: FloatArray) -> "Estimate":
        from scipy.special import stdtrit

        mean, count = samples.mean(), len(samples)
        if count < 2:
            return cls(tidy(mean), None, None)
        margin = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * samples.std(ddof=1) / np.sqrt(count)
        return cls(tidy(mean), tidy(mean - margin), tidy(mean + margin))


@dataclass(frozen=True, repr=False)
class Outcome:
    """One method's runs."""

    objectives: Mapping[str, tuple[float, ...]]  # each one's value, run by run
    cost: tuple[float, ...]  # the weighted objective, run by run
    late_chance: Mapping[str, float]  # by job: the share of runs in which it ended after its due date

    def values(self, objective: str | None = None) -> FloatArray:
        """Run by run; by default of the weighted objective."""
        if objective is not None and objective not in OBJECTIVES:
            raise UsageError(f"objective {shown(objective)} is not one of {', '.join(OBJECTIVES)}.")
        return np.array(self.cost if objective is None else self.objectives[objective], float)

    def estimate(self, objective: str | None = None) -> Estimate:
        return Estimate.of(self.values(objective))

    def __repr__(self) -> str:
        return f"Outcome({len(self.cost)} runs, {self.estimate()})"


@dataclass(frozen=True, repr=False)
class Simulation:
    """`result["atc"]` is a method's Outcome, and a fixed plan's is under "plan"."""

    shop: Shop
    outcomes: Mapping[str, Outcome]
    weights: Mapping[str, float]
    spread: float
    breakdowns: tuple[float, float] | None
    seed: int

    def __getitem__(self, method: str) -> Outcome:
        if method not in self.outcomes:
            hint = did_you_mean(method, self.outcomes) or f" These were: {', '.join(self.outcomes)}."
            raise UsageError(f"{shown(method)} was not simulated.{hint}")
        return self.outcomes[method]

    @property
    def objectives(self) -> Mapping[str, tuple[float, ...]]:
        """Those of the first method."""
        return next(iter(self.outcomes.values())).objectives

    @property
    def late_chance(self) -> Mapping[str, float]:
        """That of the first method."""
        return next(iter(self.outcomes.values())).late_chance

    @property
    def runs(self) -> int:
        return len(self.objectives["makespan"])

    @property
    def best(self) -> str:
        """The method with the lowest mean of the weighted objective."""
        return min(self.outcomes, key=lambda method: sum(self[method].cost))

    def difference(self, method: str, other: str, objective: str | None = None) -> Estimate:
        """How much higher `method` is than `other`. Runs are paired, so the luck that they share cancels."""
        return Estimate.of(self[method].values(objective) - self[other].values(objective))

    def to_dict(self) -> dict[str, Any]:
        """The form of a .json output."""
        best = self.best
        return {
            "format": SIMULATION_FORMAT,
            "weights": dict(self.weights),
            "spread": self.spread,
            "breakdowns": self.breakdowns and list(self.breakdowns),
            "seed": self.seed,
            "best": best,
            "methods": [
                {
                    "method": method,
                    "cost": outcome.estimate()._asdict(),
                    "above_best": self.difference(method, best)._asdict(),
                    "objectives": {name: outcome.estimate(name)._asdict() for name in OBJECTIVES},
                    "late_chance": dict(outcome.late_chance),
                }
                for method, outcome in self.outcomes.items()
            ],
            "runs": [
                {"run": run + 1, "method": method, "cost": outcome.cost[run]}
                | {name: outcome.objectives[name][run] for name in OBJECTIVES}
                for run in range(self.runs)
                for method, outcome in self.outcomes.items()
            ],
        }

    def __repr__(self) -> str:
        means = {method: outcome.estimate().mean for method, outcome in self.outcomes.items()}
        return f"Simulation({self.runs} runs, {means})"
