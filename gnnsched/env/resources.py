"""Operators and tools inside kernels. Each unit of a resource is free from some time on, like a machine."""

from typing import Any

import numpy as np

from gnnsched.env.arrays import Records
from gnnsched.env.changes import EDGE
from gnnsched.kernels.compiling import inner


@inner
def resources_free(needs: Records, units: Any, operation: Records) -> float:
    """When the operation can have all that it needs."""
    time = 0.0
    for index in range(operation.first_need, operation.stop_need):
        time = max(time, units[needs[index].first_unit + needs[index].amount - 1])
    return time


@inner
def take_resources(needs: Records, units: Any, operation: Records, start: float) -> None:
    """Hold units until they are given back: those freed last, which leaves the others for earlier work."""
    for index in range(operation.first_need, operation.stop_need):
        need = needs[index]
        stop = need.first_unit + need.amount
        while stop < need.stop_unit and units[stop] <= start + EDGE:
            stop += 1
        for unit in range(stop - need.amount, need.stop_unit):
            units[unit] = units[unit + need.amount] if unit + need.amount < need.stop_unit else np.inf


@inner
def give_back_resources(needs: Records, units: Any, operation: Records, end: float) -> None:
    for index in range(operation.first_need, operation.stop_need):
        need = needs[index]
        stop = need.stop_unit - need.amount
        while stop > need.first_unit and units[stop - 1] > end:
            stop -= 1
            units[stop + need.amount] = units[stop]
        for unit in range(stop, stop + need.amount):
            units[unit] = end


@inner
def hold_until(needs: Records, units: Any, operation: Records, end: float) -> None:
    """For runs that come in any order: the units keep the latest ends."""
    for index in range(operation.first_need, operation.stop_need):
        need = needs[index]
        for _ in range(need.amount):
            unit = np.int64(need.first_unit)
            if units[unit] < end:
                while unit + 1 < need.stop_unit and units[unit + 1] < end:
                    units[unit] = units[unit + 1]
                    unit += 1
                units[unit] = end
