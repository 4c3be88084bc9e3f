"""A schedule: a machine, a start and an end for each operation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gnnsched.errors import ShopError, shown
from gnnsched.shop import values
from gnnsched.shop.model import Shop
from gnnsched.shop.tables import FloatArray, IntArray

SCHEDULE_FORMAT = 1
_OWN_KEYS = ("format", "method", "objectives", "operations")


class ScheduledOperation(NamedTuple):
    job: str
    operation: int  # from 1 within its job
    machine: str
    start: float
    end: float


class Columns(NamedTuple):
    """The listed operations as arrays: a large schedule needs no object per operation."""

    job_names: Sequence[str]
    machine_names: Sequence[str]
    job: IntArray  # [rows], into job_names
    operation: IntArray  # [rows], from 1
    machine: IntArray  # [rows], into machine_names
    start: FloatArray  # [rows]
    end: FloatArray  # [rows]


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A plan. One read from a file may break any rule, and has no `shop`, until it is checked against one.

    `info` holds what else the method reports, as JSON data: see docs/api.md.
    """

    columns: Columns
    method: str = ""
    objectives: Mapping[str, float] = field(default_factory=dict)
    info: Mapping[str, Any] = field(default_factory=dict)
    shop: Shop | None = None
    # Timings stay out of the schedule file, so that a repeated run writes the same bytes.
    seconds: float | None = None
    history: Sequence[tuple[float, float]] = ()  # (seconds, cost) at each improvement

    @classmethod
    def from_operations(cls, operations: Iterable[ScheduledOperation], **fields: Any) -> "Schedule":
        rows = list(operations)
        jobs = {name: index for index, name in enumerate(dict.fromkeys(row.job for row in rows))}
        machines = {name: index for index, name in enumerate(dict.fromkeys(row.machine for row in rows))}
        columns = Columns(
            tuple(jobs),
            tuple(machines),
            np.array([jobs[row.job] for row in rows], np.int64),
            np.array([row.operation for row in rows], np.int64),
            np.array([machines[row.machine] for row in rows], np.int64),
            np.array([row.start for row in rows], np.float64),
            np.array([row.end for row in rows], np.float64),
        )
        return cls(columns, **fields)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Schedule":
        """Build a schedule from the schedule file's form. Further keys go to `info`."""
        values.check_format(values.record(data, "the schedule", (), None), "the schedule", SCHEDULE_FORMAT)
        values.record(data, "the schedule", ("operations",), None)
        rows = values.items(data["operations"], '"operations"')
        return cls.from_operations(
            (_operation_from(row, f"operations, entry {number}") for number, row in enumerate(rows, 1)),
            method=str(data.get("method", "")),
            objectives=dict(values.record(data.get("objectives", {}), '"objectives"', (), None)),
            info={key: value for key, value in data.items() if key not in _OWN_KEYS},
        )

    def to_dict(self) -> dict[str, Any]:
        """The schedule file's form."""
        rows = [row._asdict() for row in self.operations]
        if self.shop is not None and self.shop.tables.operation_names:
            steps = {job.name: job.steps for job in self.shop.jobs}
            for row in rows:
                if name := steps[row["job"]][row["operation"] - 1].name:
                    row["name"] = name
        return {
            "format": SCHEDULE_FORMAT,
            "method": self.method,
            "objectives": dict(self.objectives),
            **self.info,
            "operations": rows,
        }

    @cached_property
    def operations(self) -> tuple[ScheduledOperation, ...]:
        jobs, machines, *arrays = self.columns
        return tuple(
            ScheduledOperation(jobs[job], number, machines[machine], values.plain(start), values.plain(end))
            for job, number, machine, start, end in zip(
                *(np.asarray(a).tolist() for a in arrays), strict=True
            )
        )

    def __eq__(self, other: object) -> bool:
        """Schedules are equal when they run the same operations at the same places and times."""
        return isinstance(other, Schedule) and sorted(self.operations) == sorted(other.operations)

    def __repr__(self) -> str:
        return f"Schedule({self.method!r}, {len(self.columns.job)} operations, {dict(self.objectives)})"


def as_schedule(plan: Schedule | Mapping[str, Any]) -> Schedule:
    return plan if isinstance(plan, Schedule) else Schedule.from_dict(plan)


def _operation_from(row: Any, place: str) -> ScheduledOperation:
    values.record(row, place, ScheduledOperation._fields, None)
    number = values.number(row["operation"], f"{place}: operation", signed=True)
    if not isinstance(number, int):
        raise ShopError(f"{place}: operation must be a whole number, not {shown(number)}.")
    return ScheduledOperation(
        values.name(row["job"], f"{place}: job"),
        number,
        values.name(row["machine"], f"{place}: machine"),
        values.number(row["start"], f"{place}: start", signed=True, limit=1e18),
        values.number(row["end"], f"{place}: end", signed=True, limit=1e18),
    )
