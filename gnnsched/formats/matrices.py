"""Job shops from researchers' tools: job_shop_lib's JSON, L2D's arrays and OR-Tools' lists of pairs."""

import io
import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from gnnsched.errors import FormatError, shown
from gnnsched.formats.instances import choose
from gnnsched.formats.limits import require_shop_size
from gnnsched.formats.places import notice
from gnnsched.shop import values
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine

NPY_MARK = b"\x93NUMPY"
_TIMES, _MACHINES = "duration_matrix", "machines_matrix"
_DATES = ("release_dates_matrix", "due_dates_matrix", "deadlines_matrix")


def is_job_shop_lib(data: Any) -> bool:
    """One instance, or several under their names."""
    if not isinstance(data, dict) or not data:
        return False
    return _TIMES in data or all(isinstance(entry, dict) and _TIMES in entry for entry in data.values())


def read_job_shop_lib(data: Mapping[str, Any], instance: str | int | None) -> Shop:
    instances = {str(data.get("name", "")): data} if _TIMES in data else data
    name = list(instances)[choose(list(instances), instance)]
    entry = values.record(instances[name], "the instance", (_TIMES, _MACHINES), ("name", "metadata", *_DATES))
    times = [values.items(row, f"a row of {_TIMES}") for row in values.items(entry[_TIMES], _TIMES)]
    machines, *dates = (_shaped_like(times, entry.get(key), key) for key in (_MACHINES, *_DATES))
    routes = [list(zip(*rows, strict=True)) for rows in zip(machines, times, strict=True)]
    details = [_job_dates(number, *rows) for number, rows in enumerate(zip(times, *dates, strict=True), 1)]
    if any(time is not None for row in dates[1] for time in row[:-1]):
        notice("only the due date of each job's last operation is used.")
    if any(time is not None for row in dates[2] for time in row):
        notice(
            "deadlines are no hard limits here. That of a job's last operation is its due date, if it has "
            "none."
        )
    return _shop(routes, name.strip(), first=0, details=details)


def _shaped_like(times: Sequence[Sequence[Any]], matrix: Any, key: str) -> Sequence[Sequence[Any]]:
    if not matrix and key != _MACHINES:
        return [[None] * len(row) for row in times]
    rows = [values.items(row, f"a row of {key}") for row in values.items(matrix, key)]
    if list(map(len, rows)) != list(map(len, times)):
        raise FormatError(f'"{key}" must have a value for each one in "{_TIMES}".')
    return rows


def _job_dates(number: int, times: Sequence[Any], *dates: Sequence[Any]) -> dict[str, Any]:
    if not times:
        return {}
    releases = [values.number(time or 0, f"job {number}: a release date") for time in dates[0]]
    earliest = accumulate(
        (values.number(time, f"job {number}: a duration") for time in times), initial=releases[0]
    )
    if any(release > start for release, start in zip(releases, earliest, strict=False)):
        raise FormatError(
            f"job {number}: a later operation has a release date of its own, which only a job can have."
        )
    return {"release": releases[0], "due": dates[2][-1] if dates[1][-1] is None else dates[1][-1]}


def read_npy(data: bytes, instance: str | int | None, name: str) -> Shop:
    """L2D's shape is [instances, 2, jobs, machines]: the times, and then the machines from 1."""
    array = _array(data)
    if array.ndim not in (3, 4) or array.shape[-3] != 2 or not array.size:
        raise FormatError(
            f"holds an array of shape {array.shape}, and not (instances, 2, jobs, operations) with the times "
            "and then the machines."
        )
    instances = array.reshape(-1, *array.shape[-3:])
    times, machines = instances[choose([""] * len(instances), instance)]
    require_shop_size(times.size)
    if not _could_be_machines(machines):
        swapped = " The first would fit: put the times first." * _could_be_machines(times)
        raise FormatError(
            f"its second matrix must hold machines, numbered from 0 or 1 without gaps.{swapped}"
        )
    rows = zip(machines.astype(int).tolist(), times.tolist(), strict=True)
    return _shop([list(zip(*row, strict=True)) for row in rows], name)


def _could_be_machines(matrix: np.ndarray) -> bool:
    used = np.unique(matrix)
    return bool(used[0] in (0, 1) and np.array_equal(used, used[0] + np.arange(len(used))))


def _array(data: bytes) -> np.ndarray:
    """No memory is taken on the word of the header, and nothing is unpickled."""
    file, npy = io.BytesIO(data), np.lib.format
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, is_fortran, kind = read_header(file)
    except Exception:  # The header is Python text, whose parsers raise many kinds of error.
        raise FormatError("is not a whole .npy file: its header is damaged.") from None
    if kind.kind not in "iuf":
        cause = "pickled objects, which could run code" if kind.hasobject else f"values of type {kind}"
        raise FormatError(f"holds {cause}. Save it as one array of numbers.")
    if min(shape, default=0) <= 0 or math.prod(shape) * kind.itemsize != len(data) - file.tell():
        raise FormatError(
            f"does not hold the array of shape {shown(shape)} that it announces. Is the file cut off?"
        )
    return np.frombuffer(data, kind, offset=file.tell()).reshape(shape, order="F" if is_fortran else "C")


def read_pairs(jobs: Sequence[Any], name: str = "") -> Shop:
    """A list of `(machine, duration)` for each job."""
    for number, job in enumerate(jobs, 1):
        for step, pair in enumerate(values.items(job, f"job {number}"), 1):
            if not isinstance(pair, list | tuple) or len(pair) != 2 or isinstance(pair[1], list | tuple):
                raise FormatError(
                    f"job {number}, operation {step}: expected a pair (machine, duration), not "
                    f"{shown(pair)}. "
                    'Give a choice of machines as Job("A", [{"M1": 4, "M2": 6}]).'
                )
    return _shop(jobs, name)


def _shop(
    routes: Sequence[Sequence[Any]],
    name: str,
    first: int | None = None,
    details: Sequence[dict[str, Any]] = (),
) -> Shop:
    """Each step is a machine, or a list of them, and a duration. The machine numbered `first` becomes M1."""
    steps = [[(_choice(machines), time) for machines, time in route] for route in routes]
    used = [machine for route in steps for machines, _ in route for machine in machines]
    require_shop_size(sum(map(len, steps)), len(used))
    if all(isinstance(machine, str) for machine in used):
        names = {machine: machine for machine in used}
    else:
        for machine in used:
            if (
                isinstance(machine, bool)
                or not isinstance(machine, int | np.integer)
                or not 0 <= machine <= values.MAX_MACHINES
            ):
                raise FormatError(
                    f"machine {shown(machine)} is not a whole number from 0 to {values.MAX_MACHINES:,}."
                )
        first = min(1, *used) if first is None else first
        names = {machine: f"M{machine + 1 - first}" for machine in range(first, max(used) + 1)}
    jobs = [
        Job(
            f"J{at + 1}",
            [{names[m]: time for m in machines} for machines, time in route],
            **(details[at] if details else {}),
        )
        for at, route in enumerate(steps)
    ]
    if not jobs:
        raise FormatError("the shop has no jobs.")
    return Shop([Machine(machine) for machine in names.values()], jobs, name=name)


def _choice(machines: Any) -> Sequence[Any]:
    return machines if isinstance(machines, list | tuple) else [machines]
