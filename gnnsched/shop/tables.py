"""A shop's data as flat arrays, with look-ups. It holds no timing logic."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gnnsched.shop.parts import POWERS, Job, Machine, Setup, Transport

IntArray = NDArray[np.int64]
FloatArray = NDArray[np.float64]


def offsets(counts: Sequence[int] | IntArray) -> IntArray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


class SparseTable:
    """Values under whole-number keys, so that memory follows the entries."""

    def __init__(self, keys: Sequence[int] | IntArray, values: Sequence[float] | FloatArray) -> None:
        order = np.argsort(np.asarray(keys, np.int64))
        self.keys = np.asarray(keys, np.int64)[order]
        self.values = np.asarray(values, np.float64)[order]

    def get(self, keys: IntArray, default: float | FloatArray = 0.0) -> FloatArray:
        if not len(self.keys):
            return np.zeros(np.shape(keys)) + default
        at = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[at] == keys, self.values[at], default)


class ShopTables:
    """Jobs and machines keep the shop's order. Operations and their options are numbered job by job."""

    def __init__(
        self,
        machines: Sequence[Machine],
        jobs: Sequence[Job],
        setups: Sequence[Setup],
        trips: Sequence[Transport],
    ) -> None:
        self.job_names = tuple(job.name for job in jobs)
        self.machine_names = tuple(machine.name for machine in machines)
        self.machine_index = {name: index for index, name in enumerate(self.machine_names)}
        self.power = {
            key: np.array([getattr(m, key) for m in machines], float) for key in POWERS
        }  # [machines]
        self.release = np.array([job.release for job in jobs], float)  # [jobs]
        self.due = np.array([np.inf if job.due is None else job.due for job in jobs], float)  # [jobs]
        self.weight = np.array([job.weight for job in jobs], float)  # [jobs]
        self._index_operations(jobs)
        self._index_downtime(machines)
        self._index_setups(jobs, setups)
        routes = [
            self.machine_index[trip.from_machine] * len(machines) + self.machine_index[trip.to_machine]
            for trip in trips
        ]
        self.trip_times = SparseTable(routes, [trip.time for trip in trips])
        self.trip_powers = SparseTable(routes, [trip.power for trip in trips])

    def _index_operations(self, jobs: Sequence[Job]) -> None:
        operations = [options for job in jobs for options in job.operations]
        self.first_operation = offsets([len(job.operations) for job in jobs])  # [jobs + 1]
        self.first_option = offsets([len(options) for options in operations])  # [operations + 1]
        self.operation_job = np.repeat(np.arange(len(jobs)), np.diff(self.first_operation))  # [operations]
        self.option_operation = np.repeat(np.arange(len(operations)), np.diff(self.first_option))  # [options]
        machine = np.array([self.machine_index[name] for options in operations for name in options])
        duration = np.array([time for options in operations for time in options.values()], float)
        fastest_first = np.lexsort((machine, duration, self.option_operation))
        self.option_machine = machine[fastest_first]  # [options]
        self.option_duration = duration[fastest_first]  # [options]

    def _index_downtime(self, machines: Sequence[Machine]) -> None:
        merged = [merged_windows(machine.unavailable) for machine in machines]
        self.first_window = offsets([len(windows) for windows in merged])  # [machines + 1]
        # [windows, 2]: sorted and disjoint within each machine
        self.windows = np.array([window for windows in merged for window in windows], float).reshape(-1, 2)

    def _index_setups(self, jobs: Sequence[Job], setups: Sequence[Setup]) -> None:
        # All families that no setup names share number 0.
        named = {setup.from_family for setup in setups} | {setup.to_family for setup in setups}
        in_use = dict.fromkeys(job.family for job in jobs if job.family in named)
        number = {family: index for index, family in enumerate(in_use, 1)}
        self.families = len(number) + 1
        self.family = np.array([number.get(job.family, 0) for job in jobs])  # [jobs]
        relevant = [setup for setup in setups if setup.from_family in number and setup.to_family in number]
        sheets = [0 if setup.machine is None else self.machine_index[setup.machine] + 1 for setup in relevant]
        keys = [
            (sheet * self.families + number[setup.from_family]) * self.families + number[setup.to_family]
            for sheet, setup in zip(sheets, relevant, strict=True)
        ]
        self.setups = SparseTable(keys, [setup.time for setup in relevant])

    @cached_property
    def _options(self) -> SparseTable:
        keys = self.option_operation * len(self.machine_names) + self.option_machine
        return SparseTable(keys, np.arange(len(keys), dtype=float))

    def option(self, operation: IntArray, machine: IntArray) -> IntArray:
        """The option that runs each operation on each machine, or -1."""
        return self._options.get(operation * len(self.machine_names) + machine, -1).astype(np.int64)

    def setup_time(self, machine: IntArray, from_job: IntArray, to_job: IntArray) -> FloatArray:
        pair = self.family[from_job] * self.families + self.family[to_job]
        return self.setups.get((machine + 1) * self.families**2 + pair, self.setups.get(pair))

    def transport(self, from_machine: IntArray, to_machine: IntArray) -> tuple[FloatArray, FloatArray]:
        """The time and the power of each trip."""
        route = from_machine * len(self.machine_names) + to_machine
        return self.trip_times.get(route), self.trip_powers.get(route)

    def windows_of(self, machine: int | np.integer) -> FloatArray:
        return self.windows[self.first_window[machine] : self.first_window[machine + 1]]

    @cached_property
    def decimals(self) -> int | None:
        """How many decimals the times have, or None if more than 6."""
        parts = (self.option_duration, self.release, self.windows.ravel(), self.setups.values)
        times = np.concatenate([*parts, self.trip_times.values])
        return next((count for count in range(7) if np.array_equal(np.round(times, count), times)), None)


def merged_windows(windows: Sequence[tuple[float, float]]) -> list[list[float]]:
    merged: list[list[float]] = []
    for start, end in sorted(windows):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif end > start:
            merged.append([start, end])
    return merged
