"""A stretch of a schedule as a small shop of its own, so that a trial costs the same in any shop.

The operations that the stretch waits for are pinned in it. What follows it is seen through exits: the times
at which its machines and its unfinished jobs are needed next.
"""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays
from gnnsched.env.timetable import Timetable
from gnnsched.search.annealing.walk import EXIT, Exits, Walk
from gnnsched.shop.tables import FloatArray, ShopTables, offsets


class WindowShop(NamedTuple):
    shop: ShopArrays
    start: Timetable  # its objectives are not worked out
    exits: Exits
    options: Indices  # the whole shop's number of each option


def window_shop(shop: ShopArrays, tables: ShopTables, walk: Walk, first: int, stop: int) -> WindowShop:
    """The shop of the positions [first, stop) in a walk's current schedule."""
    kept = _kept_operations(shop, walk, first, stop)
    steps, operations = walk.steps[kept], shop.operations[kept]
    whole_jobs, own_job, counts = np.unique(operations["job"], return_inverse=True, return_counts=True)
    widths = operations["stop"] - operations["first"]
    edges, owner = offsets(widths), np.repeat(np.arange(len(kept)), widths)
    shift = operations["first"] - edges[:-1]
    whole_options = (np.arange(edges[-1]) + shift[owner]).astype(np.int32)
    options = shop.options[whole_options]
    options["operation"], options["job"] = owner, own_job[owner]
    operations["job"], operations["first"], operations["stop"] = own_job, edges[:-1], edges[1:]
    operations["pinned_start"] = steps["start"]

    jobs = shop.jobs[whole_jobs]
    is_open = walk.steps["position"][jobs["first"]] >= first
    following = kept[offsets(counts)[1:] - 1] + 1
    jobs["due"][following < jobs["stop"]] = np.inf
    exits = Exits(
        *_machine_exits(shop, tables, walk, whole_jobs, stop),
        _job_exits(shop, tables, walk, whole_jobs, following, stop),
    )
    jobs["first"], jobs["stop"] = offsets(counts)[:-1], offsets(counts)[1:]
    assemblies = _link_parts(shop, whole_jobs, jobs, is_open)

    sequence = (steps["option"] - shift)[np.argsort(steps["position"])].astype(np.int32)
    small = shop._replace(
        header=shop.header.copy(),
        jobs=jobs,
        operations=operations,
        options=options,
        admission=np.arange(len(jobs), dtype=np.int32),
        pinned=sequence[: len(kept) - (stop - first)].copy(),
        assemblies=assemblies,
    )
    return WindowShop(small, Timetable(sequence, steps["start"].copy(), np.zeros(0)), exits, whole_options)


def _kept_operations(shop: ShopArrays, walk: Walk, first: int, stop: int) -> Indices:
    """Those of the window, those that hand it something, and the ones between these in their jobs."""
    steps, jobs, job = walk.steps, shop.jobs, shop.operations["job"]
    before, inside = walk.order[:first], walk.order[first:stop]
    onward = steps["next"][before]
    last = before[(onward < 0) | (steps["position"][onward] >= first)]
    # In a blocking shop, a machine is free once its last job has moved on.
    moved_on = last[last + 1 < jobs["stop"][job[last]]] + 1 if shop.header["blocking"][0] else last
    begins = inside == jobs["first"][job[inside]]
    parts = walk.parts[np.isin(np.repeat(np.arange(len(jobs)), jobs["parts"]), job[inside[begins]])]
    users = before[shop.operations["stop_need"][before] > shop.operations["first_need"][before]]
    users = users[np.argsort(-steps["end"][users], kind="stable")[: 4 * shop.header["units"][0]]]
    chosen = np.concatenate([inside, inside[~begins] - 1, last, moved_on, jobs["stop"][parts] - 1, users])
    chosen = np.unique(chosen[steps["position"][chosen] < stop])
    _, firsts = np.unique(job[chosen], return_index=True)
    low, high = chosen[firsts], chosen[np.append(firsts[1:], len(chosen)) - 1] + 1
    return np.arange((high - low).sum()) + np.repeat(low - offsets(high - low)[:-1], high - low)


def _machine_exits(
    shop: ShopArrays, tables: ShopTables, walk: Walk, whole_jobs: Indices, stop: int
) -> tuple[Records, FloatArray]:
    after = walk.order[stop:]
    previous = walk.steps["previous"][after]
    steps = walk.steps[after[(previous < 0) | (walk.steps["position"][previous] < stop)]]
    machine, job = (shop.options[key][steps["option"]].astype(np.int64) for key in ("machine", "job"))
    setups = tables.setup_time(machine[:, None], whole_jobs[None], job[:, None])
    return _exits(steps["start"], machine), setups


def _job_exits(
    shop: ShopArrays, tables: ShopTables, walk: Walk, whole_jobs: Indices, following: Indices, stop: int
) -> Records:
    """Of the jobs that go on after the window, or whose assemblies start after it."""
    jobs, machine = shop.jobs[whole_jobs], shop.options["machine"]
    goes_on = np.flatnonzero(following < jobs["stop"])
    route = (machine[walk.steps["option"][following[goes_on] - back]].astype(np.int64) for back in (1, 0))
    parts, assemblies = _arcs(shop, jobs)
    is_done = following[parts] == jobs["stop"][parts]
    steps = walk.steps[np.concatenate([following[goes_on], shop.jobs["first"][assemblies[is_done]]])]
    steps["start"][: len(goes_on)] -= tables.transport(*route)[0]
    return _exits(steps["start"], np.concatenate([goes_on, parts[is_done]]))[steps["position"] >= stop]


def _exits(needed: FloatArray, index: Indices) -> Records:
    exits = np.zeros(len(index), EXIT)
    exits["needed"], exits["index"] = needed, index
    return exits


def _arcs(shop: ShopArrays, jobs: Records) -> tuple[Indices, Indices]:
    """Each pair of a part, as an index into `jobs`, and one of its assemblies in the whole shop."""
    counts = jobs["stop_assembly"] - jobs["first_assembly"]
    own = np.repeat(np.arange(len(jobs)), counts)
    return own, shop.assemblies[np.arange(len(own)) + (jobs["first_assembly"] - offsets(counts)[:-1])[own]]


def _link_parts(shop: ShopArrays, whole_jobs: Indices, jobs: Records, is_open: Indices) -> Indices:
    """Keep in `jobs` the links to assemblies that start in the window, and return those."""
    own, assembly = _arcs(shop, jobs)
    is_kept = np.isin(assembly, whole_jobs[is_open])
    assemblies = np.searchsorted(whole_jobs, assembly[is_kept]).astype(np.int32)
    edges = offsets(np.bincount(own[is_kept], minlength=len(jobs)))
    jobs["first_assembly"], jobs["stop_assembly"] = edges[:-1], edges[1:]
    jobs["parts"] = np.bincount(assemblies, minlength=len(jobs))
    return assemblies
