"""A machine's queue of options. A decision costs the same however long the queue is.

A decision scores the shortlist. What does not fit waits in the backlog, a skew heap by its last priority.
Options whose operation has begun elsewhere are dropped when they are next met.
In a permutation shop, a job that starts is promised its turn at all its machines. In other shops,
the same list holds the options of the jobs that are one running operation away.
"""

from gnnsched.env.arrays import Records, ShopArrays, ShopState, as_index
from gnnsched.env.changes import EDGE
from gnnsched.env.floor import Floor
from gnnsched.kernels.compiling import inlined, inner


@inlined
def is_next(shop: ShopArrays, state: ShopState, option: int) -> bool:
    return state.jobs[shop.options[option].job].next == shop.options[option].operation


@inlined
def _goes_before(entries: Records, one: int, other: int) -> bool:
    return (entries[one].priority, one) < (entries[other].priority, other)


@inner
def _merge(entries: Records, one: int, other: int) -> int:
    if one < 0 or other < 0:
        return max(one, other)
    if _goes_before(entries, other, one):
        one, other = other, one
    root = one
    while True:
        following = as_index(entries[one].right)
        entries[one].right = entries[one].left
        if following < 0:
            entries[one].left = other
            return root
        if _goes_before(entries, other, following):
            following, other = other, following
        entries[one].left, one = following, following


@inlined
def push_backlog(floor: Floor, machine: int, option: int, priority: float) -> None:
    queue, entry = floor.queues[machine], floor.entries[option]
    entry.priority, entry.left, entry.right = priority, -1, -1
    queue.backlog = _merge(floor.entries, as_index(queue.backlog), as_index(option))
    queue.backlog_size += 1


@inlined
def detach_one(entries: Records, root: int) -> tuple[int, int]:
    """Any option of a heap that is being taken apart, and the root of the rest."""
    while entries[root].left >= 0:
        left = entries[root].left
        entries[root].left, entries[left].right, root = entries[left].right, root, as_index(left)
    return root, as_index(entries[root].right)


@inlined
def try_shortlist(floor: Floor, machine: int, option: int) -> bool:
    queue = floor.queues[machine]
    # Two places stay free for the best of the backlog.
    if queue.backlog >= 0 or queue.listed + 2 >= floor.shortlists.shape[1]:
        return False
    floor.shortlists[machine, queue.listed] = option
    queue.listed += 1
    return True


@inlined
def refill_shortlist(shop: ShopArrays, state: ShopState, floor: Floor, machine: int) -> None:
    queue, shortlist, count = floor.queues[machine], floor.shortlists[machine], 0
    for position in range(queue.listed):
        shortlist[count] = shortlist[position]
        count += is_next(shop, state, shortlist[position])
    while queue.backlog >= 0 and count < len(shortlist):
        best = shortlist[count] = queue.backlog
        queue.backlog = _merge(
            floor.entries, as_index(floor.entries[best].left), as_index(floor.entries[best].right)
        )
        queue.backlog_size -= 1
        count += is_next(shop, state, best)
    queue.listed = count


@inlined
def demote(floor: Floor, machine: int, position: int, priority: float) -> None:
    """Move a shortlisted option to the backlog, so that poor ones do not clog the shortlist."""
    queue, shortlist = floor.queues[machine], floor.shortlists[machine]
    push_backlog(floor, machine, shortlist[position], priority)
    queue.listed -= 1
    shortlist[position] = shortlist[queue.listed]


@inlined
def _promise(shop: ShopArrays, floor: Floor, option: int) -> None:
    queue = floor.queues[shop.options[option].machine]
    if queue.first_promised < 0:
        queue.first_promised = option
    else:
        floor.entries[queue.last_promised].next_promised = option
    queue.last_promised, floor.entries[option].next_promised = option, -1


@inner
def promise_turns(shop: ShopArrays, floor: Floor, job: int) -> None:
    order = shop.jobs[job]
    for option in range(shop.operations[order.first].first, shop.operations[order.stop - 1].stop):
        _promise(shop, floor, option)


@inlined
def announce(shop: ShopArrays, floor: Floor, index: int, arrival: float) -> None:
    """Tell an operation's machines when it is planned to join their queues."""
    for option in range(shop.operations[index].first, shop.operations[index].stop):
        floor.entries[option].arrival = arrival
        _promise(shop, floor, option)


@inlined
def first_announced(shop: ShopArrays, state: ShopState, floor: Floor, machine: int) -> int:
    """Drop the options that have arrived, are overdue or were cancelled, and return the first of the rest."""
    queue, due_after = floor.queues[machine], floor.clock[0].now + EDGE
    following, queue.first_promised = as_index(queue.first_promised), -1
    while following >= 0:
        option, following = following, as_index(floor.entries[following].next_promised)
        is_incoming = floor.jobs[shop.options[option].job].incoming and is_next(shop, state, option)
        if is_incoming and floor.entries[option].arrival > due_after:
            _promise(shop, floor, option)
    return as_index(queue.first_promised)


@inlined
def first_promised(shop: ShopArrays, state: ShopState, floor: Floor, machine: int) -> int:
    """The option whose turn it is, or -1 if the machine is free to start a new job."""
    queue = floor.queues[machine]
    while queue.first_promised >= 0:
        choice = shop.options[queue.first_promised]
        if choice.operation >= state.jobs[choice.job].next:
            break
        queue.first_promised = floor.entries[queue.first_promised].next_promised
    return queue.first_promised
