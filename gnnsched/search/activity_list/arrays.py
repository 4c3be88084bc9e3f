"""The search's memory. Only a window of the schedule is in the list: what starts before it is fixed."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, record_type
from gnnsched.kernels.random_streams import Stream
from gnnsched.shop.tables import offsets

ANY_MACHINE = -1

MARKS = record_type(
    # unit: a typical duration; frugality: what a machine's time costs an operation that chooses one
    # lateness: how far the window holds up what follows it, which costs `gain_weight`, and more above 0
    # softness: exits count that are so many units less late than the latest; exit_share: of the moves
    # score: the cost with terms that guide the search; lowest: the best cost
    times="work temperature unit frugality lateness gain_weight loss_weight exit_share softness score lowest",
    indices="size jobs machines moved costly exits",  # how much of each array is in use
    # simple: no setup, transport, downtime or resource
    flags="simple flexible fills_gaps",
)
ENTRY = record_type(
    # ready: as far as its job goes; key: its place in the trial's list, as a time
    times="start end ready key",
    # previous, following: the ranks of its neighbours on the machine, or -1; wish: its option in the trial
    indices="operation option machine job previous following wish",
    flags="moved queued",
)
RUN = record_type(times="start end ready", indices="option")
SLOT = record_type(times="start end", indices="option job")
# latest: when it must be free for what follows the window, which is next_job or on next_machine, or -1
# A machine's slots are [first, last], by time. The first stands for all before the window.
MACHINE = record_type(times="latest lateness", indices="first last next_job last_rank", flags="in_use")
JOB = record_type(
    times="ready opening_ready latest lateness",
    indices="machine opening_machine next_machine first stop",  # its operations in the list are [first, stop)
)
# From a level's time to the next one's, so many units are in use. A resource's levels are [first, last].
LEVEL = record_type(times="time", indices="used")
RESOURCE = record_type(indices="first last first_unit count")


class ActivityList(NamedTuple):
    marks: Records  # [1]
    stream: Stream
    entries: Records  # the current schedule, by start. An index is a rank.
    ranks: Indices  # [operations]: -1 outside the window
    jobs: Records
    first_arc: Indices  # [2, operations + 1]: where its predecessors, and its successors, are in `arcs`
    arcs: Indices
    moved: Indices  # the ranks that the trial changes
    queue: Indices  # those whose neighbours have yet to follow
    costly: Indices  # the ranks that end a job at a cost
    exits: Indices  # the ranks that hold up most what follows the window


class Trial(NamedTuple):
    order: Indices  # the ranks in the trial's list
    runs: Records  # in that order
    machines: Records
    slots: Records
    resources: Records
    levels: Records
    units: np.ndarray  # as the simulator has them when the window opens
    open_jobs: Indices  # those in the list
    open_machines: Indices  # those that could run something in the list
    best: Indices  # the options of the lowest cost, by start


def empty_list(shop: ShopArrays, stream: Stream) -> ActivityList:
    count, header, marks = len(shop.operations), shop.header[0], np.zeros(1, MARKS)
    marks["unit"] = shop.operations["expected"].mean() or 1.0
    marks["flexible"] = len(shop.options) > count
    marks["simple"] = not (
        header["has_setups"] or header["has_transport"] or header["has_needs"] or len(shop.windows)
    )
    tails, heads = precedence_arcs(shop)
    first_arc = [offsets(np.bincount(ends, minlength=count)) for ends in (heads, tails)]
    arcs = np.concatenate([tails[np.argsort(heads, kind="stable")], heads[np.argsort(tails, kind="stable")]])
    return ActivityList(
        marks,
        stream,
        np.zeros(count, ENTRY),
        np.zeros(count, np.int32),
        np.zeros(len(shop.jobs), JOB),
        np.array([first_arc[0], first_arc[1] + len(tails)], np.int32),
        arcs.astype(np.int32),
        *np.zeros((4, count), np.int32),
    )


def precedence_arcs(shop: ShopArrays) -> tuple[Indices, Indices]:
    """Each operation with the next in its job, and each part's last with its assemblies' first."""
    jobs, job = shop.jobs, shop.operations["job"]
    chained = np.flatnonzero(job[1:] == job[:-1])
    last_of_part = np.repeat(jobs["stop"] - 1, jobs["stop_assembly"] - jobs["first_assembly"])
    return np.concatenate([chained, last_of_part]), np.concatenate(
        [chained + 1, jobs["first"][shop.assemblies]]
    )


def empty_trial(shop: ShopArrays) -> Trial:
    count, needs = len(shop.operations), shop.needs
    machines, resources = (
        np.zeros(len(shop.machines), MACHINE),
        np.zeros(shop.header["resources"][0], RESOURCE),
    )
    first_slot = offsets(1 + np.bincount(shop.options["machine"], minlength=len(machines)))
    resources["first_unit"][needs["resource"]] = needs["first_unit"]
    resources["count"][needs["resource"]] = needs["stop_unit"] - needs["first_unit"]
    first_level = offsets(
        1 + resources["count"] + 2 * np.bincount(needs["resource"], minlength=len(resources))
    )
    machines["first"], resources["first"] = first_slot[:-1], first_level[:-1]
    return Trial(
        np.zeros(count, np.int32),
        np.zeros(count, RUN),
        machines,
        np.zeros(first_slot[-1], SLOT),
        resources,
        np.zeros(first_level[-1], LEVEL),
        np.zeros(shop.header["units"][0]),
        np.zeros(len(shop.jobs), np.int32),
        np.zeros(len(machines), np.int32),
        np.zeros(count, np.int32),
    )
