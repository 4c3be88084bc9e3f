"""Random changes to the current schedule. Each writes a trial, and tells whether it found one to try."""

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays
from gnnsched.kernels.compiling import inlined, inner
from gnnsched.kernels.random_streams import Stream, below, uniform
from gnnsched.search.annealing.critical_chain import is_free, pick, share_a_resource
from gnnsched.search.annealing.walk import LISTED, NO_WISH, Walk

MOVE_IN_ORDER, SWAP_IN_ORDER, MOVE_PRODUCT, ADVANCE, DEFER, REASSIGN, EXCHANGE, SWAP_JOBS = range(8)
SHIFT_JOB, JOIN_FAMILY, MOVE_BATCH, SHIFT_PRODUCT, PASS_USER, SWITCH_ON = range(8, 14)


@inner
def _distance(stream: Stream, most: int) -> int:
    """From 1 to `most`, with short ones likelier."""
    return int((most + 1.0) ** (uniform(stream) ** 1.5))


@inner
def relocate(items: Indices, source: int, target: int) -> None:
    item, step = items[source], 1 if target > source else -1
    for index in range(source, target, step):
        items[index] = items[index + step]
    items[target] = item


@inlined
def _touch(walk: Walk, one: int, other: int) -> None:
    parameters = walk.parameters[0]
    parameters.first, parameters.last = min(parameters.first, one, other), max(parameters.last, one, other)


@inlined
def _neighbour(shop: ShopArrays, walk: Walk, stream: Stream, operation: int, later: bool) -> int:
    """A free operation some places away on the same machine, or the operation itself."""
    for _ in range(_distance(stream, min(len(shop.jobs), 24))):
        other = walk.steps[operation].next if later else walk.steps[operation].previous
        if not is_free(shop, walk, other):
            break
        operation = other
    return operation


@inlined
def _option_on(shop: ShopArrays, operation: int, machine: int) -> int:
    for option in range(shop.operations[operation].first, shop.operations[operation].stop):
        if shop.options[option].machine == machine:
            return option
    return NO_WISH


@inlined
def _trade_places(shop: ShopArrays, walk: Walk, one: int, other: int) -> None:
    mine, theirs = walk.steps[one], walk.steps[other]
    walk.trial[mine.position], walk.trial[theirs.position] = other, one
    walk.wish[one] = _option_on(shop, one, shop.options[theirs.option].machine)
    walk.wish[other] = _option_on(shop, other, shop.options[mine.option].machine)
    _touch(walk, mine.position, theirs.position)


@inlined
def _family(shop: ShopArrays, operation: int) -> int:
    return shop.jobs[shop.operations[operation].job].family


@inner
def _rival(shop: ShopArrays, walk: Walk, stream: Stream, operation: int, akin: bool) -> int:
    """Another job's operation at about the same time on a machine that this one can use, or -1."""
    step = 1 if uniform(stream) < 0.5 else -1
    position, rival = walk.steps[operation].position + step, -1
    wanted = _distance(stream, min(len(shop.jobs), 8 if akin else 32))
    while wanted and len(shop.pinned) <= position < len(shop.operations):
        other = walk.order[position]
        if (
            shop.operations[other].job != shop.operations[operation].job
            and (not akin or _family(shop, other) == _family(shop, operation))
            and _option_on(shop, operation, shop.options[walk.steps[other].option].machine) != NO_WISH
        ):
            rival, wanted = other, wanted - 1
        position += step
    walk.parameters[0].work += 4 * abs(position - walk.steps[operation].position)
    return rival


@inner
def _touch_job(shop: ShopArrays, walk: Walk, rank: int, loosen: bool) -> None:
    """Have the trial read from where the job at a rank is let in. A loosened job chooses machines anew."""
    job = shop.jobs[walk.launch[rank]]
    _touch(walk, walk.steps[job.first].position, walk.steps[job.stop - 1].position)
    for operation in range(job.first, job.stop if loosen else job.first):
        walk.wish[operation] = NO_WISH
    # An assembly starts long after the jobs that are let in behind it.
    while shop.jobs[walk.launch[rank]].parts and rank + 1 < len(walk.launch):
        rank += 1
    position = walk.steps[shop.jobs[walk.launch[rank]].first].position
    _touch(walk, position, position)


@inlined
def _move_product(shop: ShopArrays, walk: Walk, source: int, target: int) -> None:
    """Move all jobs of a product as far as one of them moves."""
    fixed, count, later = walk.saved_totals[0].started, len(walk.launch), target > source
    product, edge = walk.links[walk.launch[source]].product, count - 1 if later else np.int64(fixed)
    for index in range(count - fixed):
        rank = count - 1 - index if later else fixed + index
        if walk.links[walk.launch[rank]].product == product:
            moved = min(rank + target - source, edge) if later else max(rank + target - source, edge)
            edge = moved - 1 if later else moved + 1
            relocate(walk.trial_launch, rank, moved)
            _touch_job(shop, walk, rank, np.bool_(True))
            _touch_job(shop, walk, moved, np.bool_(False))


@inlined
def _change_order(shop: ShopArrays, walk: Walk, stream: Stream, move: int) -> bool:
    fixed, launch = walk.saved_totals[0].started, walk.trial_launch
    free = len(launch) - fixed
    source = fixed + below(stream, free)
    reach = _distance(stream, free) if uniform(stream) < 0.6 else 1 + below(stream, free)
    target = source + (reach if uniform(stream) < 0.5 else -reach)
    if not fixed <= min(source, target) <= max(source, target) < len(launch):
        return False
    _touch_job(shop, walk, source, np.bool_(True))
    _touch_job(shop, walk, target, move == SWAP_IN_ORDER)
    if move == SWAP_IN_ORDER:
        launch[source], launch[target] = launch[target], launch[source]
    elif move == MOVE_IN_ORDER:
        relocate(launch, source, target)
    else:
        _move_product(shop, walk, source, target)
    walk.parameters[0].reading = walk.parameters[0].dispatch
    return True


@inner
def _position(walk: Walk, operation: int) -> int:
    """Where an operation is in a trial that has moved only a few."""
    was, offset = np.int64(walk.steps[operation].position), 0
    while not (0 <= was + offset < len(walk.trial) and walk.trial[was + offset] == operation):
        offset = -offset if offset > 0 else 1 - offset
    return was + offset


@inner
def _move_beside(shop: ShopArrays, walk: Walk, operation: int, other: int, behind: bool) -> None:
    source, target = _position(walk, operation), _position(walk, other)
    later = target > source
    target += int(behind) - int(later)
    _touch(walk, source, target)
    # The job's later operations are taken along here; reading brings its earlier ones.
    last = shop.jobs[shop.operations[operation].job].stop - 1 if later else operation
    for moved in range(last, operation - 1, -1):
        source = _position(walk, moved)
        if moved == operation or source < target:
            relocate(walk.trial, source, target)
            target -= 1


@inlined
def _pass_neighbour(shop: ShopArrays, walk: Walk, stream: Stream, operation: int, later: bool) -> bool:
    other = _neighbour(shop, walk, stream, operation, later)
    if other != operation:
        _move_beside(shop, walk, operation, other, later)
    return other != operation


@inlined
def _pass_user(shop: ShopArrays, walk: Walk, stream: Stream, operation: int) -> bool:
    """Pass some of the operations that need the same resource."""
    if shop.operations[operation].first_need == shop.operations[operation].stop_need:
        return False
    step, wanted, user = 1 if uniform(stream) < 0.4 else -1, _distance(stream, 12), -1
    position = walk.steps[operation].position + step
    while wanted and len(shop.pinned) <= position < len(shop.operations):
        if share_a_resource(shop, operation, walk.order[position]):
            user, wanted = walk.order[position], wanted - 1
        position += step
    if user >= 0:
        _move_beside(shop, walk, operation, user, step > 0)
    return user >= 0


@inlined
def _batch_end(shop: ShopArrays, walk: Walk, operation: int, later: bool) -> int:
    """The last or the first of the operations of one family that run in a row."""
    while True:
        other = np.int64(walk.steps[operation].next if later else walk.steps[operation].previous)
        if not is_free(shop, walk, other) or _family(shop, other) != _family(shop, operation):
            return operation
        operation = other


@inlined
def _regroup(shop: ShopArrays, walk: Walk, stream: Stream, operation: int, whole_batch: bool) -> bool:
    """Move an operation next to one of its family, or its whole batch next to another batch."""
    rival = _rival(shop, walk, stream, operation, not whole_batch or uniform(stream) < 0.4)
    if rival < 0:
        return False
    behind, last, machine = uniform(stream) < 0.5, operation, shop.options[walk.steps[rival].option].machine
    if whole_batch:
        operation, last = _batch_end(shop, walk, operation, False), _batch_end(shop, walk, operation, True)
        if _batch_end(shop, walk, rival, True) == last:
            return False
        rival = _batch_end(shop, walk, rival, behind)
    while True:
        walk.wish[operation] = _option_on(shop, operation, machine)
        _move_beside(shop, walk, operation, rival, behind)
        if operation == last:
            return True
        operation, rival, behind = np.int64(walk.steps[operation].next), operation, True


@inlined
def _reassign(shop: ShopArrays, walk: Walk, stream: Stream, operation: int) -> bool:
    choices, step = shop.operations[operation], walk.steps[operation]
    if choices.stop - choices.first == 1:
        return False
    option = choices.first + int(uniform(stream) ** 1.5 * (choices.stop - choices.first - 1))
    walk.wish[operation] = option + (option >= step.option)
    source = target = np.int64(step.position)
    if not shop.header[0].permutation:
        job, reach = shop.jobs[choices.job], 2 * len(shop.machines)
        low = walk.steps[operation - 1].position + 1 if operation > job.first else 0
        high = walk.steps[operation + 1].position if operation + 1 < job.stop else len(shop.operations)
        reach = reach if uniform(stream) < 0.7 else len(shop.operations)
        low, high = max(low, source - reach, len(shop.pinned)), min(high, source + reach)
        target = low + below(stream, high - low)
        relocate(walk.trial, source, target)
    _touch(walk, source, target)
    return True


@inlined
def _exchange(shop: ShopArrays, walk: Walk, stream: Stream, operation: int, whole_jobs: bool) -> bool:
    """Trade places and machines with a rival, alone or with the operations before or after."""
    rival = _rival(shop, walk, stream, operation, np.bool_(False))
    if rival < 0:
        return False
    mine, theirs = shop.jobs[shop.operations[operation].job], shop.jobs[shop.operations[rival].job]
    before = after = 0
    if whole_jobs:
        part = uniform(stream)
        before = min(operation - mine.first, rival - theirs.first) if part < 0.8 else 0
        after = min(mine.stop - operation, theirs.stop - rival) - 1 if part > 0.2 else 0
    for offset in range(-before, after + 1):
        if is_free(shop, walk, operation + offset) and is_free(shop, walk, rival + offset):
            _trade_places(shop, walk, operation + offset, rival + offset)
    return True


@inner
def _shift(walk: Walk, source: int, reach: int, edge: int) -> int:
    """Move an operation up to an edge, free to choose its machine. Return the edge for the next one."""
    target = min(source + reach, edge) if reach > 0 else max(source + reach, edge)
    walk.wish[walk.order[source]] = NO_WISH
    relocate(walk.trial, source, target)
    _touch(walk, source, target)
    return target - 1 if reach > 0 else target + 1


@inlined
def _shift_job(shop: ShopArrays, walk: Walk, stream: Stream, operation: int) -> bool:
    """Move all of a job by about the same time, onto whichever machines suit it there."""
    job, later = shop.jobs[shop.operations[operation].job], uniform(stream) < 0.5
    reach = len(shop.machines) // 2 + _distance(stream, len(shop.operations))
    edge = len(shop.operations) - 1 if later else len(shop.pinned)
    for index in range(job.stop - job.first):
        moved = job.stop - 1 - index if later else job.first + index
        if is_free(shop, walk, moved):
            edge = _shift(walk, np.int64(walk.steps[moved].position), reach if later else -reach, edge)
    return True


@inlined
def _shift_product(shop: ShopArrays, walk: Walk, stream: Stream, operation: int) -> bool:
    """As `_shift_job`, with all the parts and assemblies that the job belongs with."""
    product, later = walk.links[shop.operations[operation].job].product, uniform(stream) < 0.5
    count, reach = len(shop.operations), len(shop.machines) // 2 + _distance(stream, len(shop.operations))
    edge = count - 1 if later else len(shop.pinned)
    for index in range(count - len(shop.pinned)):
        source = count - 1 - index if later else len(shop.pinned) + index
        if walk.links[shop.operations[walk.order[source]].job].product == product:
            edge = _shift(walk, source, reach if later else -reach, edge)
    walk.parameters[0].work += 2 * count
    return True


@inlined
def _switch_on(shop: ShopArrays, walk: Walk, stream: Stream, operation: int) -> bool:
    """Change the time before which a machine takes no work."""
    machine = walk.saved_machines[shop.options[walk.steps[operation].option].machine]
    if machine.last_job >= 0:
        return False
    while walk.steps[operation].previous >= 0:
        operation = walk.steps[operation].previous
    change = walk.parameters[0].unit * 0.05 * 100 ** uniform(stream)
    grain = walk.parameters[0].grain
    change = np.ceil(change / grain) * grain
    draw = uniform(stream)
    start = walk.steps[operation].start
    machine.free = 0.0 if draw < 0.15 else max(0.0, start + (change if draw < 0.6 else -change))
    _touch(walk, len(shop.pinned), len(shop.operations))
    return True


@inner
def propose(shop: ShopArrays, walk: Walk, stream: Stream, move: int) -> bool:
    parameters = walk.parameters[0]
    parameters.first, parameters.last, parameters.reading = len(shop.operations), 0, LISTED
    parameters.work += 100
    if move <= MOVE_PRODUCT:
        return _change_order(shop, walk, stream, move)
    operation = pick(shop, walk, stream)
    if move <= DEFER:
        return _pass_neighbour(shop, walk, stream, operation, move == DEFER)
    if move == REASSIGN:
        return _reassign(shop, walk, stream, operation)
    if move <= SWAP_JOBS:
        return _exchange(shop, walk, stream, operation, move == SWAP_JOBS)
    if move == SHIFT_JOB:
        return _shift_job(shop, walk, stream, operation)
    if move <= MOVE_BATCH:
        return _regroup(shop, walk, stream, operation, move == MOVE_BATCH)
    if move == SHIFT_PRODUCT:
        return _shift_product(shop, walk, stream, operation)
    if move == PASS_USER:
        return _pass_user(shop, walk, stream, operation)
    return _switch_on(shop, walk, stream, operation)
