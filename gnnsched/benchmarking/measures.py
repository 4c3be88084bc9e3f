"""How good each run on one shop is, next to the other runs on it."""

from collections.abc import Sequence

import moocore
import numpy as np

from gnnsched.benchmarking.rows import SOLVED, Row
from gnnsched.shop.objectives import OBJECTIVES

_REFERENCE = 1.1
_TIE = 1e-9

Scores = dict[str, float]


def score_runs(rows: Sequence[Row]) -> list[Scores]:
    """The measures of each run on one shop. A run with no schedule has only `wins`, which is 0."""
    solved = [row for row in rows if row.status == SOLVED]
    scores: dict[Row, Scores] = {row: {} for row in rows}
    for name in ("cost", "gap", "seconds", *OBJECTIVES):
        measured = [row for row in solved if getattr(row, name) is not None]
        values = [getattr(row, name) for row in measured]
        for row, value, deviation in zip(measured, values, deviations(values), strict=True):
            scores[row] |= {name: value, f"{name} deviation": deviation}
    if solved and solved[0].front:
        for row, volume in zip(solved, hypervolumes([row.front for row in solved]), strict=True):
            scores[row] |= {"hypervolume": volume, "points": len(row.front)}
    merit = {row: scores[row]["hypervolume"] if row.front else -scores[row]["cost"] for row in solved}
    for row in rows:
        best = max((value for other, value in merit.items() if other.seed == row.seed), default=0)
        scores[row]["wins"] = 100.0 * (row in merit and merit[row] >= best - _TIE * abs(best))
    return [scores[row] for row in rows]


def deviations(values: Sequence[float]) -> list[float]:
    """How far each value is above the least, in % of it. Where the least is 0, in % of the largest."""
    least = min(values, default=0)
    base = least or max(values, default=0) or 1
    return [100 * (value - least) / base for value in values]


def hypervolumes(fronts: Sequence[Sequence[Sequence[float]]]) -> list[float]:
    """The share that each front dominates of a box from the best values to 10 % past the worst."""
    points = np.concatenate([np.array(front, float) for front in fronts])
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    scaled = ((np.array(front, float) - low) / np.where(span > 0, span, 1) for front in fronts)
    box = _REFERENCE ** len(low)
    return [float(moocore.hypervolume(front, ref=np.full(len(low), _REFERENCE))) / box for front in scaled]
