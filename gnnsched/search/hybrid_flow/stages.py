"""Whether a shop's machines form stages that all jobs pass in one direction."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays
from gnnsched.shop.tables import IntArray

_LEAST_FILL = 0.5  # the share of (job, stage) pairs that are operations


def find_stages(shop: ShopArrays) -> IntArray | None:
    """[stages, jobs]: each job's operation at each stage, or -1. None if the shop has no such stages."""
    job, group = shop.operations["job"], _groups(shop)
    labels, group = np.unique(group, return_inverse=True)
    if len(labels) * len(shop.jobs) * _LEAST_FILL > len(job):
        return None
    count, within_job = len(labels), job[1:] == job[:-1]
    steps = np.unique((group[:-1] * count + group[1:])[within_job])
    if np.isin(steps % count * count + steps // count, steps).any():
        return None
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(count), ()))
    for step in steps.tolist():
        sorter.add(step % count, step // count)
    try:
        order = list(sorter.static_order())
    except CycleError:
        return None
    operations = np.full((count, len(shop.jobs)), -1)
    operations[group, job] = np.arange(len(job))
    return operations[order]


def alike_widths(shop: ShopArrays, stages: IntArray) -> Indices:
    """[stages]: how many machines, if any of them can run any of the jobs in the same time. Else 0."""
    operations, durations = shop.operations, shop.options["duration"]
    counts = (operations["stop"] - operations["first"])[stages]
    alike = (durations[operations["first"]] == durations[operations["stop"] - 1])[stages] & (stages >= 0)
    stage_of = np.zeros(len(operations), np.int64)
    stage_of[stages[stages >= 0]] = np.nonzero(stages >= 0)[0]
    machine_stage = np.full(len(shop.machines), len(stages))
    machine_stage[shop.options["machine"]] = stage_of[shop.options["operation"]]
    widths = np.bincount(machine_stage)[: len(stages)]
    usable = (alike & (counts == widths[:, None])).all(1) & (widths <= len(shop.jobs))
    return np.where(usable, widths, 0).astype(np.int32)


def _groups(shop: ShopArrays) -> IntArray:
    """[operations]: a label that is shared with all that compete for a machine, directly or not."""
    machine, operation = shop.options["machine"], shop.options["operation"]
    label = np.arange(len(shop.machines))
    while True:
        lowest, before = np.minimum.reduceat(label[machine], shop.operations["first"]), label.copy()
        np.minimum.at(label, machine, lowest[operation])
        label = label[label]
        if np.array_equal(label, before):
            return lowest
