"""From a Shop to the simulator's arrays."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import (
    CHANGE,
    HEADER,
    JOB,
    MACHINE,
    NEED,
    OPERATION,
    OPTION,
    WINDOW,
    Records,
    ShopArrays,
)
from gnnsched.env.changes import fill_changes
from gnnsched.errors import ShopError, shown
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, parse_objective
from gnnsched.shop.tables import FloatArray, IntArray, ShopTables, offsets

_MOST_UNITS = 100_000


class Past(NamedTuple):
    """What has happened by `now` and cannot change."""

    now: float
    options: IntArray  # what started, by start, and in an order that keeps each job's and each machine's
    starts: FloatArray  # [len(options)]
    prepared: IntArray  # options whose setup or trip is under way


def pack(
    shop: Shop, weights: FloatArray | None = None, *, online: bool = False, past: Past | None = None
) -> ShopArrays:
    """The shop with its objective weights, by default makespan alone."""
    tables = shop.tables
    jobs, operations, options = pack_jobs(tables)
    if past is not None:
        operations["pinned_start"][tables.option_operation[past.options]] = past.starts
        options["prepared"][past.prepared] = True
    _inherit_urgency(tables, jobs, operations, online)
    arrays = ShopArrays(
        _header(shop, online, past),
        jobs,
        operations,
        options,
        _machines(tables),
        _windows(tables),
        _changes(tables),
        admission=np.zeros(0, np.int32),
        pinned=np.array([] if past is None else past.options, np.int32),
        needs=_needs(tables),
        assemblies=tables.part_assembly[np.argsort(tables.parts, kind="stable")].astype(np.int32),
    )
    return with_weights(arrays, parse_objective("makespan") if weights is None else weights)


def pack_jobs(tables: ShopTables) -> tuple[Records, Records, Records]:
    """The jobs, their operations and their options, before parts inherit from assemblies."""
    options = _options(tables)
    return _jobs(tables), _operations(tables, options), options


def with_weights(shop: ShopArrays, weights: FloatArray) -> ShopArrays:
    """The same shop under another objective. The large arrays are shared."""
    header = shop.header.copy()
    for name, weight in zip(OBJECTIVES, weights, strict=True):
        header[f"{name}_weight"] = weight
    free_to_mirror = header["plain"] & ~header["online"] & (header["now"] == 0) & (not weights[1:].any())
    header["two_ended"] = header["permutation"] & free_to_mirror & _is_simple_flow(shop)
    return shop._replace(header=header, admission=_admission(shop._replace(header=header), weights))


def _is_simple_flow(shop: ShopArrays) -> bool:
    """Whether all jobs are there at time 0, and take one route with no choice and no return."""
    stages = int(shop.jobs["stop"][0])
    if len(shop.options) != len(shop.operations) or np.any(shop.jobs["stop"] - shop.jobs["first"] != stages):
        return False
    routes = shop.options["machine"].reshape(-1, stages)
    return bool(
        (routes == routes[0]).all() and len(set(routes[0])) == stages and not shop.jobs["release"].any()
    )


def _admission(shop: ShopArrays, weights: FloatArray) -> IntArray:
    """Jobs in the order in which a very large shop should look at them."""
    jobs = shop.jobs
    if shop.header["online"][0]:
        expected_start = jobs["release"]
    else:
        work = shop.operations["expected_left"][jobs["first"]]
        length = work.sum() / len(shop.machines)
        # A job that would be late anyway is ranked by its work per weight instead.
        urgency = np.maximum(jobs["needed_by"] - work, 0) + work / np.maximum(jobs["urgency"], 1e-9)
        header = shop.header[0]
        on_time = header["tardiness_weight"] + header["late_jobs_weight"]
        claims = (weights[0], on_time * np.isfinite(jobs["due"]).sum(), weights[2] * len(jobs))
        keys = (-work - jobs["work_after"], urgency, work)
        ranks = [np.argsort(np.argsort(key, kind="stable")) for key in keys]
        blend = np.average(ranks, axis=0, weights=claims) if any(claims) else ranks[0]
        expected_start = np.maximum(jobs["release"], blend / len(jobs) * length)
    # Jobs that have started lead, in the order of their first starts.
    started = np.full(len(jobs), len(shop.pinned))
    np.minimum.at(started, shop.options["job"][shop.pinned], np.arange(len(shop.pinned)))
    return np.lexsort((expected_start, started)).astype(np.int32)


def _records(kind: np.dtype[np.void], **fields: object) -> Records:
    records = np.zeros(np.size(next(iter(fields.values()))), kind)  # type: ignore[arg-type]
    for name, values in fields.items():
        records[name] = values
    return records


def _header(shop: Shop, online: bool, past: Past | None) -> Records:
    tables = shop.tables
    has = {
        "has_setups": tables.setups.values.any(),
        "has_transport": tables.trip_times.values.any(),
        "has_waits": tables.wait.any(),
        "has_parts": len(tables.parts) > 0,
        "has_needs": len(tables.need_resource) > 0,
    }
    return _records(
        HEADER,
        now=0 if past is None else past.now,
        waiting_power=(tables.power["idle_power"] + tables.power["blocking_power"] * shop.blocking).mean()
        + tables.trip_powers.values.sum() / max(1, len(shop.transport)),
        families=tables.families,
        permutation=shop.permutation,
        blocking=shop.blocking,
        online=online,
        resources=len(tables.resource_count),
        units=_units(tables)[0][-1],
        plain=not (any(has.values()) or len(tables.windows) or shop.blocking or past is not None),
        **has,
    )


def _jobs(tables: ShopTables) -> Records:
    first_assembly = offsets(np.bincount(tables.parts, minlength=len(tables.due)))
    return _records(
        JOB,
        release=tables.release,
        due=tables.due,
        weight=tables.weight,
        needed_by=tables.due,
        urgency=tables.weight,
        family=tables.family,
        first=tables.first_operation[:-1],
        stop=tables.first_operation[1:],
        parts=np.diff(tables.first_part),
        first_assembly=first_assembly[:-1],
        stop_assembly=first_assembly[1:],
    )


def _inherit_urgency(tables: ShopTables, jobs: Records, operations: Records, online: bool) -> None:
    order = np.asarray(tables.assembly_order)
    for assembly in order[jobs["parts"][order] > 0][::-1]:
        for part in tables.parts_of(assembly):
            # Online, a part must not tell of an assembly that is still unknown.
            if not online or jobs["release"][assembly] <= jobs["release"][part]:
                inherit(jobs[part], jobs[assembly], operations)


def inherit(part: Records, assembly: Records, operations: Records) -> None:
    """Make a part as urgent as an assembly that waits for it."""
    route = operations[assembly["first"]]
    work = route["expected_left"] + route["wait_left"]
    part["work_after"] = max(part["work_after"], work + assembly["work_after"])
    if assembly["needed_by"] < np.inf:
        part["urgency"] = max(assembly["urgency"], part["urgency"] if part["needed_by"] < np.inf else 0)
        part["needed_by"] = min(part["needed_by"], assembly["needed_by"] - work)


def _units(tables: ShopTables) -> tuple[IntArray, IntArray]:
    """Each resource's first unit, and each need's amount, in the largest units that lose nothing."""
    resource, amount = tables.need_resource, tables.need_amount.astype(np.int64)
    most, size = np.zeros((2, len(tables.resource_count)), np.int64)
    np.maximum.at(most, resource, amount)
    np.gcd.at(size, resource, amount)
    # No more are kept than all machines together could hold.
    counts = np.minimum(tables.resource_count, most * len(tables.machine_names)) // np.maximum(size, 1)
    if counts.max(initial=0) > _MOST_UNITS:
        name = tables.resource_names[counts.argmax()]
        raise ShopError(
            f"resource {shown(name)}: has over {_MOST_UNITS:,} units in use. Count in larger ones."
        )
    return offsets(counts), amount // size[resource]


def _needs(tables: ShopTables) -> Records:
    (first, amount), resource = _units(tables), tables.need_resource
    return _records(
        NEED, resource=resource, amount=amount, first_unit=first[resource], stop_unit=first[resource + 1]
    )


def _options(tables: ShopTables) -> Records:
    duration, operation, first = tables.option_duration, tables.option_operation, tables.first_option[:-1]
    speed = (
        np.divide(duration[first][operation], duration, out=np.ones(len(duration)), where=duration > 0) ** 3
    )
    power = tables.power["processing_power"] + tables.power["steam_power"]
    return _records(
        OPTION,
        duration=duration,
        energy=duration * power[tables.option_machine],
        share=speed / np.add.reduceat(speed, first)[operation],
        operation=operation,
        job=tables.operation_job[operation],
        machine=tables.option_machine,
    )


def _operations(tables: ShopTables, options: Records) -> Records:
    first = tables.first_option[:-1]
    durations = {
        "fastest": options["duration"][first],
        "mean": np.add.reduceat(options["duration"], first) / np.diff(tables.first_option),
        "expected": np.add.reduceat(options["duration"] * options["share"], first),
        "wait": tables.wait,
    }
    return _records(
        OPERATION,
        job=tables.operation_job,
        first=first,
        stop=tables.first_option[1:],
        first_need=tables.first_need[:-1],
        stop_need=tables.first_need[1:],
        pausing=tables.pausing,
        least_energy=np.minimum.reduceat(options["energy"], first),
        **durations,
        **{f"{name}_left": _sums_to_job_end(tables, values) for name, values in durations.items()},
    )


def _sums_to_job_end(tables: ShopTables, values: FloatArray) -> FloatArray:
    # By doubling, not by one running sum, whose rounding would let one job's times touch another's.
    sums, stop, index = (
        values.copy(),
        tables.first_operation[1:][tables.operation_job],
        np.arange(len(values)),
    )
    reach = 1
    while values.any() and len(inside := np.flatnonzero(index + reach < stop)):
        sums[inside] += sums[inside + reach]
        reach *= 2
    return sums


def _machines(tables: ShopTables) -> Records:
    sheets = tables.setups.keys // tables.families**2
    return _records(
        MACHINE,
        idle_power=tables.power["idle_power"],
        blocking_power=tables.power["blocking_power"],
        first_window=tables.first_window[:-1],
        stop_window=tables.first_window[1:],
        own_setups=np.bincount(sheets, minlength=len(tables.machine_names) + 1)[1:] > 0,
    )


def _windows(tables: ShopTables) -> Records:
    start, end = tables.windows.T
    return _records(WINDOW, start=start, end=end, down_before=np.cumsum(end - start) - (end - start))


def _changes(tables: ShopTables) -> Records:
    entries = _records(
        CHANGE,
        key=np.concatenate([tables.setups.keys, -1 - tables.trip_times.keys]),
        time=np.concatenate([tables.setups.values, tables.trip_times.values]),
        power=np.concatenate([np.zeros(len(tables.setups.keys)), tables.trip_powers.values]),
    )
    table = np.zeros(1 << (3 * len(entries)).bit_length(), CHANGE)
    if len(entries):
        fill_changes(table, entries)
    return table
