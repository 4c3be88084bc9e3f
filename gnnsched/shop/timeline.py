"""What a schedule implies for each operation: its setup, its trip, and when its job leaves."""

from typing import NamedTuple

import numpy as np

from gnnsched.shop.model import Shop
from gnnsched.shop.schedule import Schedule
from gnnsched.shop.tables import FloatArray, IntArray, ShopTables


class Timeline(NamedTuple):
    """Arrays of [operations], in the order of `shop.tables`."""

    machine: IntArray
    start: FloatArray
    end: FloatArray
    leave: FloatArray  # later than `end` where the job blocks its machine
    setup: FloatArray  # runs over [start - setup, start), or earlier where it pauses for downtime
    transport: FloatArray  # the time of the trip to this operation
    transport_power: FloatArray
    machine_previous: IntArray  # the operation before on the same machine, or -1
    machine_order: IntArray  # all operations, machine by machine, in running order
    paused: FloatArray  # the downtime within [start, end) of an operation that may pause


def match_rows(shop: Shop, plan: Schedule) -> tuple[IntArray, IntArray]:
    """The shop's operation and machine for each row of the plan, or -1 where the shop has none."""
    tables, columns = shop.tables, plan.columns
    job_index = {name: index for index, name in enumerate(tables.job_names)}
    job = np.array([job_index.get(name, -1) for name in columns.job_names], np.int64)[columns.job]
    machine = np.array([tables.machine_index.get(name, -1) for name in columns.machine_names], np.int64)
    exists = (
        (job >= 0) & (columns.operation >= 1) & (columns.operation <= np.diff(tables.first_operation)[job])
    )
    return np.where(exists, tables.first_operation[job] + columns.operation - 1, -1), machine[columns.machine]


def timeline(shop: Shop, plan: Schedule) -> Timeline:
    """The timeline of a plan that lists each of the shop's operations once, on a known machine."""
    tables = shop.tables
    operation, row_machine = match_rows(shop, plan)
    row = np.argsort(operation)
    machine, start, end = row_machine[row], plan.columns.start[row], plan.columns.end[row]

    transport, power = tables.transport(np.roll(machine, 1), machine)
    transport[tables.first_operation[:-1]] = 0
    leave = end
    if shop.blocking:
        leave = np.maximum(end, np.roll(start - transport, -1))
        last = tables.first_operation[1:] - 1
        leave[last] = end[last]

    # Operations of no length can share an instant: they run in the order in which the plan lists them.
    order = np.lexsort((row, np.round(leave, 7), end, start, machine))
    previous = np.full(len(order), -1)
    previous[order[1:]] = np.where(machine[order[1:]] == machine[order[:-1]], order[:-1], -1)
    setup = tables.setup_time(machine, tables.operation_job[previous], tables.operation_job)
    setup[previous < 0] = 0
    paused = np.zeros(len(order))
    if tables.pausing.any():
        paused = np.where(tables.pausing, downtime_between(tables, machine, start, end), 0)
    return Timeline(machine, start, end, leave, setup, transport, power, previous, order, paused)


def resource_load(tables: ShopTables, line: Timeline, resource: int) -> tuple[FloatArray, IntArray]:
    """The times at which a resource's load changes, and the load from each of them on."""
    needs = np.flatnonzero(tables.need_resource == resource)
    holders, amount = tables.need_operation[needs], tables.need_amount[needs]
    times, event = np.unique(np.concatenate([line.start[holders], line.end[holders]]), return_inverse=True)
    change = np.bincount(event, np.concatenate([amount, -amount]), len(times))
    return times, np.cumsum(change).astype(np.int64)


def downtime_between(tables: ShopTables, machine: IntArray, begin: FloatArray, end: FloatArray) -> FloatArray:
    """How much of each span `[begin, end)` its machine is down."""
    down = np.zeros(len(machine))
    for index in np.flatnonzero(np.diff(tables.first_window)):
        windows, here = tables.windows_of(index), machine == index
        lengths = windows[:, 1] - windows[:, 0]
        after = np.cumsum(lengths)
        edges, so_far = windows.ravel(), np.column_stack([after - lengths, after]).ravel()
        down[here] = np.interp(end[here], edges, so_far) - np.interp(begin[here], edges, so_far)
    return down
