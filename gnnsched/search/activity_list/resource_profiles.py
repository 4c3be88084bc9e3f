"""How many units of each resource are in use over time, so that an operation can fill a gap."""

import numpy as np

from gnnsched.env.arrays import Records
from gnnsched.env.changes import EDGE
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.search.activity_list.arrays import Trial


@inlined
def clear_profiles(trial: Trial) -> None:
    for resource in trial.resources:
        resource.last, level = resource.first, trial.levels[resource.first]
        level.time, level.used = -np.inf, resource.count
        for unit in range(resource.count):
            time = trial.units[resource.first_unit + unit]
            resource.last += time > trial.levels[resource.last].time
            level = trial.levels[resource.last]
            level.time, level.used = time, resource.count - unit - 1


@inner
def shortage_until(levels: Records, resource: Records, amount: int, start: float, end: float) -> float:
    """The end of the last stretch within [start, end) that lacks so many units, or else `start`."""
    for index in range(resource.last - 1, resource.first - 1, -1):
        if levels[index + 1].time <= start + EDGE:
            break
        if levels[index].time < end - EDGE and levels[index].used + amount > resource.count:
            return levels[index + 1].time
    return start


@inlined
def _level_from(levels: Records, resource: Records, time: float) -> int:
    index = np.int64(resource.last)
    while levels[index].time > time:
        index -= 1
    if levels[index].time < time:
        for later in range(resource.last, index - 1, -1):
            levels[later + 1] = levels[later]
        index, resource.last = index + 1, resource.last + 1
        levels[index].time = time
    return index  # type: ignore[return-value]


@inner
def hold(levels: Records, resource: Records, amount: int, start: float, end: float) -> None:
    first = _level_from(levels, resource, start)
    for index in range(first, _level_from(levels, resource, end)):
        levels[index].used += amount
