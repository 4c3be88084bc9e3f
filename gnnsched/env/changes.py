"""Look-ups of setups, trips and downtime inside kernels."""

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays
from gnnsched.kernels.compiling import inlined, inner, kernel

# Sums of decimals may overshoot a window's edge by a rounding error.
EDGE = 1e-9


@inlined
def _slot(table: Records, key: int) -> int:
    """Where the key is, or the empty slot where it would be."""
    mask = len(table) - 1
    slot = np.int64((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & mask
    while table[slot].key != key and table[slot].key != 0:
        slot = (slot + 1) & mask
    return slot  # type: ignore[return-value]


@kernel
def fill_changes(table: Records, entries: Records) -> None:
    for entry in entries:
        table[_slot(table, entry.key)] = entry


@inner
def _family_setup(table: Records, pair: int, own_key: int) -> float:
    if own_key:
        entry = table[_slot(table, own_key)]
        if entry.key != 0:
            return entry.time
    return table[_slot(table, pair)].time


@inlined
def setup_time(shop: ShopArrays, machine: int, from_job: int, to_job: int) -> float:
    if from_job < 0 or not shop.header[0].has_setups:
        return 0.0
    families = np.int64(shop.header[0].families)
    pair = shop.jobs[from_job].family * families + shop.jobs[to_job].family
    own_key = (machine + 1) * families * families + pair if shop.machines[machine].own_setups else 0
    return _family_setup(shop.changes, pair, own_key)


@inlined
def trip(shop: ShopArrays, from_machine: int, to_machine: int) -> tuple[float, float]:
    """The time and the power of the transport between two machines."""
    if from_machine < 0 or not shop.header[0].has_transport:
        return 0.0, 0.0
    entry = shop.changes[_slot(shop.changes, -1 - (from_machine * len(shop.machines) + to_machine))]
    return entry.time, entry.power


@inner
def next_window(windows: Records, machine: Records, time: float) -> int:
    """The machine's first window that ends after `time`, or its `stop_window`."""
    low, high = np.int64(machine.first_window), np.int64(machine.stop_window)
    while low < high:
        middle = (low + high) // 2
        if windows[middle].end <= time + EDGE:
            low = middle + 1
        else:
            high = middle
    return low  # type: ignore[return-value]


@inner
def after_downtime(windows: Records, machine: Records, start: float, setup: float, duration: float) -> float:
    """The first start from `start` on whose setup and run both fall between the machine's windows."""
    if setup + duration > 0:
        for index in range(next_window(windows, machine, start - setup), machine.stop_window):
            if start + duration <= windows[index].start + EDGE:
                break
            start = max(start, windows[index].end + setup)
    return start


@inner
def when_up(windows: Records, machine: Records, time: float) -> float:
    """`time`, or the end of the window that holds it."""
    index = next_window(windows, machine, time)
    return windows[index].end if index < machine.stop_window and windows[index].start <= time + EDGE else time


@inner
def after_work(windows: Records, machine: Records, start: float, work: float) -> float:
    """When the machine has been available for the time `work` since `start`."""
    if work > 0:
        for index in range(next_window(windows, machine, start), machine.stop_window):
            if start + work <= windows[index].start + EDGE:
                break
            work -= max(0.0, windows[index].start - start)
            start = windows[index].end
    return start + work


@inner
def downtime_until(windows: Records, machine: Records, time: float) -> float:
    """The machine's downtime up to `time`, plus a constant: use differences."""
    window = windows[min(next_window(windows, machine, time), machine.stop_window - 1)]
    return window.down_before + min(max(time, window.start), window.end) - window.start
