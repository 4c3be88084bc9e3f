"""CP-SAT counts in whole numbers: the grid of ticks for a shop's times, and the limits of a model."""

import math
from typing import Any, NamedTuple

import numpy as np

from gnnsched.env.task import Task
from gnnsched.errors import UsageError
from gnnsched.shop.tables import IntArray

_MOST_TICKS = 2**38
_MOST_PAIRS = 10_000_000
_MOST_DECIMALS = 6
_TICKS_PER_OPERATION = 1000  # at least, on average, where times have to be rounded


class Grid(NamedTuple):
    scale: float  # ticks per unit of time
    exact: bool  # every time lies on a tick, so that some optimal schedule does too
    horizon: int  # some optimal schedule ends by this tick

    def ticks(self, times: Any) -> IntArray:
        return np.rint(np.asarray(times) * self.scale).astype(np.int64)


def choose_grid(task: Task) -> Grid:
    """The coarsest exact grid, if there is one. The task's best cost so far shortens the horizon."""
    tables, arrays = task.shop.tables, task.arrays
    moments = [
        tables.release,
        tables.windows.ravel(),
        arrays.header["now"],
        arrays.operations["pinned_start"],
    ]
    lengths = [tables.option_duration, tables.setups.values, tables.trip_times.values]
    # After the last fixed moment, no objective gains from a time at which nothing at all happens.
    horizon = np.concatenate(moments).max() + tables.option_duration[tables.first_option[1:] - 1].sum()
    horizon += (
        len(tables.operation_job) * sum(part.max(initial=0) for part in lengths[1:]) + tables.wait.sum()
    )
    due = tables.due[tables.due < horizon] if task.weights[1] else []
    times = np.concatenate([*moments, *lengths, tables.wait, due])
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10**decimals
        if np.array_equal(np.round(times, decimals), times) and horizon * scale < _MOST_TICKS:
            if task.weights[0]:
                horizon = min(horizon, task.cost / task.weights[0])
            return Grid(scale, True, math.ceil(horizon * scale))
    fine = _TICKS_PER_OPERATION / (tables.option_duration.mean() or horizon or 1)
    scale = min(fine, _MOST_TICKS / (horizon or 1))
    return Grid(scale, False, math.ceil(horizon * scale) + 3 * len(tables.operation_job))


def refuse_beyond_limit(pairs: int) -> None:
    if pairs > _MOST_PAIRS:
        raise UsageError(
            f'method "cpsat" cannot model this shop: its setups or its job order tie {pairs:,} pairs of '
            f'operations together, and the limit is {_MOST_PAIRS:,}. Use method "auto".'
        )
