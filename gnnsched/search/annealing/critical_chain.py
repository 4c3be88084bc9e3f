"""Which operation to move: often one on the chain of waits that ends a costly job."""

from typing import Any

import numpy as np

from gnnsched.env.arrays import ShopArrays
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.kernels.random_streams import Stream, below, uniform
from gnnsched.search.annealing.walk import Walk


@inlined
def is_free(shop: ShopArrays, walk: Walk, operation: int) -> bool:
    return operation >= 0 and walk.steps[operation].position >= len(shop.pinned)


@inlined
def share_a_resource(shop: ShopArrays, one: int, other: int) -> bool:
    for mine in range(shop.operations[one].first_need, shop.operations[one].stop_need):
        for theirs in range(shop.operations[other].first_need, shop.operations[other].stop_need):
            if shop.needs[mine].resource == shop.needs[theirs].resource:
                return True
    return False


@inlined
def _ready_after(shop: ShopArrays, walk: Walk, operation: int) -> float:
    return walk.steps[operation].end + shop.operations[operation].wait


@inlined
def _job_end(shop: ShopArrays, walk: Walk, job: int) -> float:
    return _ready_after(shop, walk, shop.jobs[job].stop - 1)


@inlined
def _costly_job(shop: ShopArrays, walk: Walk, stream: Stream) -> int:
    """A job whose end counts: a late one, or the last."""
    header, job = shop.header[0], below(stream, len(shop.jobs))
    is_dated = header.tardiness_weight or header.late_jobs_weight
    if header.makespan_weight and (uniform(stream) < 0.5 or not (is_dated or header.flow_time_weight)):
        for other in range(len(shop.jobs)):
            if _job_end(shop, walk, other) > _job_end(shop, walk, job):
                job = other
    elif is_dated and not header.flow_time_weight:
        for _ in range(len(shop.jobs)):
            if _job_end(shop, walk, job) > shop.jobs[job].due:
                break
            job = below(stream, len(shop.jobs))
    return job


@inner
def _waited_for(shop: ShopArrays, walk: Walk, operation: int) -> int:
    """Of the operations that hand this one its machine, job, parts or resources, the last to do so, or -1."""
    step, job = walk.steps[operation], shop.operations[operation].job
    cause: Any = np.int64(step.previous)
    latest = walk.steps[cause].end if cause >= 0 else -1.0
    if operation == shop.jobs[job].first:
        for link in range(walk.links[job].first_part, walk.links[job].stop_part):
            if _job_end(shop, walk, walk.parts[link]) > latest:
                cause, latest = shop.jobs[walk.parts[link]].stop - 1, _job_end(shop, walk, walk.parts[link])
    elif _ready_after(shop, walk, operation - 1) > latest:
        cause, latest = operation - 1, _ready_after(shop, walk, operation - 1)
    if latest < step.start and shop.operations[operation].stop_need > shop.operations[operation].first_need:
        for position in range(max(0, step.position - 3 * len(shop.machines)), step.position):
            other: Any = np.int64(walk.order[position])
            if latest < walk.steps[other].end <= step.start and share_a_resource(shop, operation, other):
                cause, latest = other, walk.steps[other].end
        walk.parameters[0].work += 6 * len(shop.machines)
    return cause


@inlined
def pick(shop: ShopArrays, walk: Walk, stream: Stream) -> int:
    """Any free operation, or one on the chain of waits that ends a costly job."""
    picked: Any = np.int64(
        walk.order[len(shop.pinned) + below(stream, len(shop.operations) - len(shop.pinned))]
    )
    if uniform(stream) < 0.5:
        return picked
    operation: Any
    operation, seen = np.int64(shop.jobs[_costly_job(shop, walk, stream)].stop - 1), 0
    while is_free(shop, walk, operation):
        seen += 1
        if uniform(stream) * seen < 1:
            picked = operation
        operation = _waited_for(shop, walk, operation)
    walk.parameters[0].work += 10 * seen
    return picked
