"""Times as small whole numbers, which the specialised searches add and compare fastest."""

from typing import Any, NamedTuple

import numpy as np

from gnnsched.env.arrays import ShopArrays
from gnnsched.shop.tables import FloatArray

Ticks = Any  # int32
NEVER = 1 << 30  # later than any schedule ends, and still safe to add a schedule's length to


class Scale(NamedTuple):
    tick: float  # in the shop's unit
    exact: bool  # False if times are rounded: then nothing that a search finds is a proof

    def ticks(self, times: FloatArray) -> Ticks:
        return np.ascontiguousarray(np.rint(times / self.tick), np.int32)


def scale_for(times: FloatArray, horizon: float) -> Scale:
    """The coarsest tick that divides all the times, unless `horizon` would then be too many ticks."""
    finest = 4 * horizon / NEVER or 1.0
    for decimals in range(7):
        if horizon * 10**decimals < 2**53 and np.array_equal(np.round(times, decimals), times):
            tick = float(np.gcd.reduce(np.rint(times * 10**decimals).astype(np.int64), None)) / 10**decimals
            if tick >= finest or not times.any():
                return Scale(tick or 1.0, exact=True)
            break
    return Scale(finest, exact=False)


def shop_scale(shop: ShopArrays, ready: FloatArray | None = None) -> Scale:
    """A scale for any schedule without needless waiting, in which work is `ready` at its releases."""
    ready, durations = shop.jobs["release"] if ready is None else ready, shop.options["duration"]
    horizon = ready.max() + durations[shop.operations["stop"] - 1].sum()
    return scale_for(np.concatenate([ready, durations]), horizon)
