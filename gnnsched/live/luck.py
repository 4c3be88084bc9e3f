"""The chance in a simulated run: true durations, and breakdowns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import MACHINE, WINDOW, Records, ShopArrays
from gnnsched.env.event_pass import OUTAGE, Luck, varied_durations
from gnnsched.errors import UsageError
from gnnsched.shop.tables import FloatArray, merged_windows, offsets

_MOST_BREAKDOWNS = 4_000_000  # in one run


class Breakdowns(NamedTuple):
    between: float  # the mean time from a repair to the next failure
    repair: float  # the mean time that a repair takes


def calendars(
    shop: ShopArrays, machines: Sequence[int], outages: Sequence[FloatArray]
) -> tuple[Records, Records]:
    """These machines, and their windows with the outages merged in. Each has sorted [outages, 2]."""
    merged = []
    for machine, stops in zip(shop.machines[list(machines)], outages, strict=True):
        planned = shop.windows[machine["first_window"] : machine["stop_window"]]
        if len(planned):
            stops = np.reshape(
                merged_windows(planned[["start", "end"]].tolist() + list(map(tuple, stops.tolist()))), (-1, 2)
            )
        merged.append(stops)
    first = offsets([len(stops) for stops in merged])
    records, windows = np.zeros(len(merged), MACHINE), np.zeros(first[-1], WINDOW)
    records["first_window"], records["stop_window"] = first[:-1], first[1:]
    windows["start"], windows["end"] = np.concatenate(merged).T
    return records, windows


def draw_luck(
    shop: ShopArrays, spread: float, breakdowns: Breakdowns | None, seed: tuple[int, int], until: float
) -> tuple[Luck, float]:
    """One run's luck, and the time up to which it holds, from `until` on. A later `until` only extends it."""
    luck = varied_durations(shop, spread, np.random.default_rng([*seed, 0]))
    if breakdowns is None:
        return luck, np.inf
    machines, opening = len(shop.machines), shop.jobs["release"].min()
    cycles = 8 + 1.2 * (until - opening) / sum(breakdowns)
    while True:
        if cycles * machines > _MOST_BREAKDOWNS:
            raise UsageError(
                f"breakdowns: a run would have over {_MOST_BREAKDOWNS:,} of them. "
                "Give the two times in the unit of the shop's durations."
            )
        spans = np.random.default_rng([*seed, 1]).exponential(size=(int(cycles), machines, 2)) * breakdowns
        times = opening + spans.transpose(1, 0, 2).reshape(machines, -1).cumsum(axis=1)  # down, up, down, ...
        if (horizon := times[:, -1].min()) >= until:
            break
        cycles *= 2
    order = np.argsort(times, axis=None, kind="stable")
    outages = np.zeros(times.size, OUTAGE)
    outages["time"], outages["machine"], outages["down"] = (
        times.flat[order],
        order // times.shape[1],
        order % 2 == 0,
    )
    records, windows = calendars(shop, range(machines), list(times.reshape(machines, -1, 2)))
    return luck._replace(machines=records, windows=windows, outages=outages), horizon
