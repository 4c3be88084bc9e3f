"""How a policy's greedy passes compare with a rule's."""

from collections.abc import Sequence

import numpy as np

from gnnsched.agents.data.generated_shops import Case
from gnnsched.env.rules import RULES, rule_state
from gnnsched.shop.tables import FloatArray

BEST_RULE = "best"  # the best classic rule for each shop


def rule_costs(cases: Sequence[Case], rule: str) -> FloatArray:
    rules = RULES if rule == BEST_RULE else [rule]
    return np.array([min(case.cost_of(rule_state(case.arrays, name)) for name in rules) for case in cases])


def gaps(costs: FloatArray, references: FloatArray) -> FloatArray:
    """In per cent, capped at 100: a reference near zero, as tardiness can be, would swamp the mean."""
    return np.minimum(100, 100 * (costs - references) / np.maximum(references, 1e-9))
