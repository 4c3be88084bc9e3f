"""The solution graph of a window, or of a whole shop.

Waits and parts become nodes of fixed length on machines of their own, so the kernels need not know of them.
A wait follows its operation. A part's route ends with a node that runs just before one at the head of its
assembly's route.
"""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays
from gnnsched.search.tabu.solution_graph import CHOICE, NODE, Graph, load
from gnnsched.search.ticks import Scale, scale_for
from gnnsched.search.windows import Window
from gnnsched.shop.tables import FloatArray, IntArray, offsets


class _Fixed(NamedTuple):
    """Nodes that never move."""

    host: IntArray  # the operation beside which each stands
    place: IntArray  # in the route, counted from the host
    machine: IntArray  # from 0
    duration: FloatArray


def _fixed_nodes(shop: ShopArrays, operations: IntArray) -> _Fixed:
    jobs, waits = shop.jobs, operations[shop.operations["wait"][operations] > 0]
    last = np.repeat(jobs["stop"] - 1, jobs["stop_assembly"] - jobs["first_assembly"])
    first = jobs["first"][shop.assemblies]
    inside = np.isin(last, operations) & np.isin(first, operations) if len(last) else np.zeros(0, bool)
    links = np.arange(np.count_nonzero(inside))
    return _Fixed(
        np.concatenate([last[inside], first[inside], waits]),
        np.repeat([2, -1, 1], [len(links), len(links), len(waits)]),
        np.concatenate([links, links, len(links) + np.arange(len(waits))]),
        np.concatenate([np.zeros(2 * len(links)), shop.operations["wait"][waits]]),
    )


class WindowGraph:
    """A graph, and the way between its choices and the shop's options."""

    def __init__(self, window: Window) -> None:
        self.shop = shop = window.shop
        operations = np.sort(shop.options["operation"][window.options]).astype(np.int64)
        fixed, first = _fixed_nodes(shop, operations), shop.operations["first"][operations]
        widths = shop.operations["stop"][operations] - first
        self.options = np.repeat(first - offsets(widths)[:-1], widths) + np.arange(widths.sum())
        machines, machine = np.unique(shop.options["machine"][self.options], return_inverse=True)

        # Nodes are numbered along the routes. The fixed ones' choices come after all options.
        host = np.concatenate([operations, fixed.host])
        by_route = np.lexsort((np.concatenate([np.zeros(len(operations)), fixed.place]), host))
        self.host, widths = host[by_route], np.append(widths, np.ones(len(fixed.host), int))
        jobs, job = np.unique(shop.operations["job"][self.host], return_inverse=True)
        count, first_fixed = len(host), len(host) + len(machines)
        first_job = first_fixed + fixed.machine.max(initial=-1) + 1
        durations = np.append(shop.options["duration"][self.options], fixed.duration)
        ready, rests = _anchor_times(window, machines, first_job - first_fixed, jobs)
        horizon = ready.max() + rests.max() + durations[offsets(widths)[1:] - 1].sum()
        self.scale: Scale = scale_for(np.concatenate([ready, rests, durations]), horizon)

        choices, nodes = np.zeros(len(durations), CHOICE), np.zeros(first_job + len(jobs), NODE)
        choices["operation"], choices["duration"] = (
            np.repeat(np.argsort(by_route), widths),
            self.scale.ticks(durations),
        )
        choices["machine"] = np.append(count + machine, first_fixed + fixed.machine)
        nodes["end"][count:], nodes["rest"][count:] = self.scale.ticks(ready), self.scale.ticks(rests)
        own, index = nodes[:count], np.arange(count)
        own["first"], own["stop"] = offsets(widths)[by_route], offsets(widths)[by_route + 1]
        is_last = np.diff(job, append=-1) != 0
        own["job_previous"] = np.where(np.roll(is_last, 1), first_job + job, index - 1)
        own["job_next"] = np.where(is_last, first_job + job, index + 1)
        nodes["previous"][first_job:] = index[is_last]
        order, carried = np.zeros((2, count), np.uint32)
        exits = len(nodes) if rests.any() else first_job
        self.graph = Graph(nodes, choices, order, carried, (count, int(first_job)), first_fixed, int(exits))

    def load(self, sequence: Indices) -> int:
        """Take the window's options in running order. Return the makespan."""
        operation = self.shop.options["operation"][sequence]
        rank = np.argsort(operation)[np.searchsorted(np.sort(operation), self.host)]
        chosen = self.graph.nodes["first"][: len(rank)].astype(np.int32)
        chosen[chosen < len(self.options)] = np.searchsorted(self.options, np.sort(sequence))
        return load(self.graph, chosen[np.argsort(rank, kind="stable")])


def _anchor_times(
    window: Window, machines: IntArray, fixed: int, jobs: IntArray
) -> tuple[FloatArray, FloatArray]:
    """When the machines, those of the fixed nodes and the jobs may begin, and the time that must follow."""
    before, exits = window.before, window.exits
    ready = np.concatenate([before.machines["free"][machines], np.zeros(fixed), before.jobs["ready"][jobs]])
    ready = np.maximum(ready, window.shop.header["now"])
    latest = np.concatenate(
        [exits.machines["latest"][machines], np.full(fixed, np.inf), exits.jobs["latest"][jobs]]
    )
    last = latest.max(initial=window.start.objectives[0], where=latest < np.inf)
    return ready, np.maximum(0, last - latest)
