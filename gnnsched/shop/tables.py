"""A shop's data as flat arrays, with look-ups. It holds no timing logic."""

from collections.abc import Sequence
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np
from numpy.typing import NDArray

from gnnsched.shop.parts import POWERS, Job, Machine, Operation, Resource, Setup, Transport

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
        resources: Sequence[Resource] = (),
        pausing: bool = False,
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
        self.resource_names = tuple(resource.name for resource in resources)
        self.resource_count = np.array([resource.count for resource in resources], np.int64)  # [resources]
        operations = [operation for job in jobs for operation in job.steps]
        self._index_operations(jobs, operations)
        self._index_details(operations, pausing)
        self._index_assemblies(jobs)
        self._index_downtime(machines)
        self._index_setups(jobs, setups)
        routes = [
            self.machine_index[trip.from_machine] * len(machines) + self.machine_index[trip.to_machine]
            for trip in trips
        ]
        self.trip_times = SparseTable(routes, [trip.time for trip in trips])
        self.trip_powers = SparseTable(routes, [trip.power for trip in trips])

    def _index_operations(self, jobs: Sequence[Job], operations: Sequence[Operation]) -> None:
        self.first_operation = offsets([len(job.operations) for job in jobs])  # [jobs + 1]
        self.first_option = offsets([len(options) for options in operations])  # [operations + 1]
        self.operation_job = np.repeat(np.arange(len(jobs)), np.diff(self.first_operation))  # [operations]
        self.option_operation = np.repeat(np.arange(len(operations)), np.diff(self.first_option))  # [options]
        machine = np.array([self.machine_index[name] for options in operations for name in options], np.int64)
        duration = np.array([time for options in operations for time in options.values()], float)
        fastest_first = np.lexsort((machine, duration, self.option_operation))
        self.option_machine = machine[fastest_first]  # [options]
        self.option_duration = duration[fastest_first]  # [options]

    def _index_details(self, operations: Sequence[Operation], pausing: bool) -> None:
        self.operation_names: dict[int, str] = {}  # of those that have one
        self.wait = np.zeros(len(operations))  # [operations]
        self.pausing = np.full(len(operations), pausing)  # [operations]
        resource_index = {name: index for index, name in enumerate(self.resource_names)}
        needs: list[tuple[int, int, int]] = []
        for index, operation in [pair for pair in enumerate(operations) if not pair[1].is_plain]:
            self.wait[index] = operation.wait
            if operation.name:
                self.operation_names[index] = operation.name
            if operation.pausing is not None:
                self.pausing[index] = operation.pausing
            needs += [(index, resource_index[name], n) for name, n in operation.needs.items() if n]
        columns = np.array(needs, np.int64).reshape(-1, 3).T.copy()
        self.need_operation, self.need_resource, self.need_amount = columns  # [needs]
        self.first_need = offsets(np.bincount(columns[0], minlength=len(operations)))  # [operations + 1]

    def _index_assemblies(self, jobs: Sequence[Job]) -> None:
        self.first_part = offsets([len(job.after) for job in jobs])  # [jobs + 1]
        self.part_assembly = np.repeat(np.arange(len(jobs)), np.diff(self.first_part))  # [links]
        self.parts = np.zeros(0, np.int64)  # [links]: the jobs that each job comes after
        self.assembly_order = np.arange(len(jobs))  # [jobs]: parts before their assemblies
        if self.first_part[-1]:
            index = {name: number for number, name in enumerate(self.job_names)}
            parts = {number: [index[name] for name in job.after] for number, job in enumerate(jobs)}
            self.parts = np.array([part for listed in parts.values() for part in listed])
            self.assembly_order = np.array(list(TopologicalSorter(parts).static_order()))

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
        self.family = np.array([number.get(job.family, 0) for job in jobs], np.int64)  # [jobs]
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

    def parts_of(self, job: int | np.integer) -> IntArray:
        return self.parts[self.first_part[job] : self.first_part[job + 1]]

    @cached_property
    def decimals(self) -> int | None:
        """How many decimals the times have, or None if more than 6."""
        parts = (self.option_duration, self.release, self.windows.ravel(), self.setups.values)
        times = np.concatenate([*parts, self.wait, self.trip_times.values])
        return next((count for count in range(7) if np.array_equal(np.round(times, count), times)), None)


def merged_windows(windows: Sequence[tuple[float, float]]) -> list[list[float]]:
    merged: list[list[float]] = []
    for start, end in sorted(windows):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif end > start:
            merged.append([start, end])
    return merged
