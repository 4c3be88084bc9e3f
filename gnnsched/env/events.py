"""The simulator, event by event: when a machine is free and jobs wait for it, an agent picks one.

Jobs become known at their release. Online, a trip or a setup begins at the decision; offline, as early as
it can. Times come from `placing`.
An agent is a few kernel functions, which `engine_for` compiles into the loop.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gnnsched.env.arrays import Records, ShopArrays, ShopState, as_index
from gnnsched.env.changes import EDGE, when_up
from gnnsched.env.floor import (
    Floor,
    add_incoming,
    add_load,
    clear_timer,
    mark_blocked,
    mark_dirty,
    set_timer,
    unblock_all,
)
from gnnsched.env.placing import Timing, complete, holds_resources, is_unfinished, occupy, timing
from gnnsched.env.queues import (
    announce,
    demote,
    detach_one,
    first_announced,
    first_promised,
    is_next,
    promise_turns,
    push_backlog,
    refill_shortlist,
    try_shortlist,
)
from gnnsched.env.resources import resources_free
from gnnsched.kernels.compiling import inlined, inner

Agent = Any  # a rule's parameters, or a network's weights and memory
_MOST_ALTERNATIVES = 12  # the fastest of an operation's machines
_RESCORED_PER_DECISION = 16  # of a backlog, on average
_ENDS_REMEMBERED = 32
_LONGEST_WAIT = 0.5  # of the time for which the best waiting job would take the machine


@inlined
def set_time(shop: ShopArrays, state: ShopState, floor: Floor, now: float) -> None:
    floor.clock[0].now = now
    floor.clock[0].version += 1
    if shop.header[0].online:
        state.totals[0].now = now


@inner
def admit(shop: ShopArrays, state: ShopState, floor: Floor, job: int) -> None:
    """Make a job known. Its timer puts it in the queues, once all who arrive with it are known too."""
    clock, order = floor.clock[0], shop.jobs[job]
    floor.jobs[job].known = True
    clock.known_jobs, clock.known_weight = clock.known_jobs + 1, clock.known_weight + order.urgency
    clock.known_work += shop.operations[order.first].expected_left
    clock.known_operations += order.stop - order.first
    clock.unit = clock.known_work / clock.known_operations if clock.known_work > 0 else 1.0
    clock.mean_weight = clock.known_weight / clock.known_jobs if clock.known_weight > 0 else 1.0
    for index in range(state.jobs[job].next, order.stop):
        add_load(shop, floor, index, 1.0)
    if is_unfinished(shop, state, job):
        clock.open_jobs += 1
        if state.jobs[job].parts_left == 0:
            set_timer(floor, len(shop.machines) + job, state.jobs[job].ready)


@inlined
def mark_machines_of(shop: ShopArrays, floor: Floor, operation: Records) -> None:
    for option in range(operation.stop - 1, operation.first - 1, -1):  # The fastest decides first.
        mark_dirty(floor, shop.options[option].machine)


@inner
def alert_watchers(shop: ShopArrays, floor: Floor, machine: int) -> None:
    """Let the machines that left jobs to this one think again."""
    floor.queues[machine].watched = False
    for option in floor.shortlists[machine, : floor.queues[machine].listed]:
        if floor.jobs[shop.options[option].job].declined:
            mark_machines_of(shop, floor, shop.operations[shop.options[option].operation])


@inner
def set_down(shop: ShopArrays, floor: Floor, machine: int, down: bool) -> None:
    floor.queues[machine].down = down
    floor.clock[0].version += 1
    mark_dirty(floor, machine)
    alert_watchers(shop, floor, machine)
    running = floor.queues[machine].running
    if floor.clock[0].patient and running >= 0 and floor.jobs[shop.options[running].job].incoming:
        # Its next machines may stand idle for the job.
        mark_machines_of(shop, floor, shop.operations[shop.options[running].operation + 1])


@inlined
def finish(shop: ShopArrays, state: ShopState, floor: Floor, machine: int, end: float) -> None:
    """End the operation that runs on a machine. Timers bring its job, or its assemblies, to the queues."""
    clock, queue = floor.clock[0], floor.queues[machine]
    option, queue.running, clock.running = queue.running, -1, clock.running - 1
    job = shop.options[option].job
    clock.deviation += (abs(end - state.machines[machine].free) - clock.deviation) / _ENDS_REMEMBERED
    complete(shop, state, option, end)
    clock.version += 1
    unblock_all(floor)
    if queue.watched:
        alert_watchers(shop, floor, machine)
    mark_dirty(floor, machine)
    if is_unfinished(shop, state, job):
        set_timer(floor, len(shop.machines) + job, state.jobs[job].ready)
        return
    clock.open_jobs -= 1
    for assembly in shop.assemblies[shop.jobs[job].first_assembly : shop.jobs[job].stop_assembly]:
        if state.jobs[assembly].parts_left == 0 and floor.jobs[assembly].known:
            set_timer(floor, len(shop.machines) + assembly, state.jobs[assembly].ready)


@inlined
def best_alternative(shop: ShopArrays, state: ShopState, floor: Floor, option: int) -> tuple[float, bool]:
    """When another machine could end the operation at best, and whether any such machine is busy."""
    operation, end, busy = shop.operations[shop.options[option].operation], np.inf, False
    for other in range(operation.first, min(operation.stop, operation.first + _MOST_ALTERNATIVES)):
        machine = shop.options[other].machine
        if other != option and not floor.queues[machine].down and state.machines[machine].holder < 0:
            end, busy = min(end, timing(shop, state, other).end), busy or floor.queues[machine].running >= 0
    return end, busy


@inlined
def clipped_timing(shop: ShopArrays, state: ShopState, floor: Floor, option: int) -> Timing:
    """As `timing`, but an option whose resource is held until further notice counts as starting now."""
    run, now = timing(shop, state, option), floor.clock[0].now
    if run.start == np.inf:
        return Timing(now, now + shop.options[option].duration, run.setup, run.transport)
    return run


@inlined
def _can_begin_at(shop: ShopArrays, state: ShopState, option: int, run: Timing) -> float:
    """When taking a machine that is up would not leave it waiting for downtime or for a resource."""
    operation, start = shop.operations[shop.options[option].operation], run.start
    if len(shop.windows) and operation.pausing:
        start = resources_free(shop.needs, state.units, operation) if holds_resources(shop, option) else 0.0
    return start - max(run.setup, run.transport)


@inlined
def _has_a_choice(shop: ShopArrays, state: ShopState, floor: Floor, machine: int) -> bool:
    queue, now = floor.queues[machine], floor.clock[0].now
    if queue.running >= 0 or queue.down or queue.jobs == 0 or state.machines[machine].holder >= 0:
        return False
    free = when_up(shop.windows, shop.machines[machine], max(now, state.machines[machine].free))
    if free > now + EDGE:
        set_timer(floor, machine, free)
    return free <= now + EDGE


@inlined
def _count_waiting(shop: ShopArrays, floor: Floor, operation: Records, sign: int) -> None:
    floor.jobs[operation.job].waiting, floor.jobs[operation.job].declined = sign > 0, False
    floor.clock[0].waiting += sign
    floor.clock[0].version += 1
    for option in range(operation.first, operation.stop):
        choice = shop.options[option]
        queue = floor.queues[choice.machine]
        queue.jobs += sign
        # An empty queue sheds the rounding errors of its running sums.
        queue.count = queue.count + sign * choice.share if queue.jobs else 0.0
        queue.work = queue.work + sign * choice.share * choice.duration if queue.jobs else 0.0


@inlined
def _never_idles(shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent) -> float:
    return np.inf


class Engine(NamedTuple):
    """Kernel functions of (shop, state, floor, agent, ...)."""

    join: Callable[..., None]  # (job): its next operation waits for its machines
    leave: Callable[..., None]  # (job): it waits no longer
    choose: Callable[..., int]  # (): an option to begin now, or -1
    begin: Callable[..., Timing]  # (option)


def engine_for(
    on_queue: Callable[..., None],
    on_decision: Callable[..., None],
    priority: Callable[..., float],
    declines: Callable[..., bool],
    idle_rate: Callable[..., float] = _never_idles,
) -> Engine:
    """The engine for an agent. Each function takes (shop, state, floor, agent) and then:

    on_queue(operation, sign): an operation has joined (1) or left (-1) the queues.
    on_decision(machine): the machine's shortlist is about to be scored.
    priority(option, run): the lowest goes first.
    declines(option, run): right after `priority`, whether to leave the job to another machine. That is
    safe only if `best_alternative` is busy or ends sooner.
    idle_rate(): right after `priority` of a job that is on its way, what each unit of time adds to that
    while the machine stands idle for it. Only a patient floor asks.
    """

    @inner
    def score(shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, option: int) -> float:
        return priority(shop, state, floor, agent, option, clipped_timing(shop, state, floor, option))

    @inlined
    def shelve(shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, option: int) -> None:
        push_backlog(floor, shop.options[option].machine, option, score(shop, state, floor, agent, option))

    @inlined
    def join(shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, job: int) -> None:
        index = as_index(state.jobs[job].next)
        operation = shop.operations[index]
        if floor.jobs[job].incoming:
            add_incoming(shop, floor, index, -1.0)
        _count_waiting(shop, floor, operation, 1)
        on_queue(shop, state, floor, agent, index, 1.0)
        mark_machines_of(shop, floor, operation)
        if not shop.header[0].permutation or index == shop.jobs[job].first:
            for option in range(as_index(operation.first), as_index(operation.stop)):
                if not try_shortlist(floor, shop.options[option].machine, option):
                    shelve(shop, state, floor, agent, option)

    @inlined
    def leave(shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, job: int) -> None:
        _count_waiting(shop, floor, shop.operations[state.jobs[job].next], -1)
        on_queue(shop, state, floor, agent, as_index(state.jobs[job].next), -1.0)

    @inlined
    def update_shortlist(
        shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, machine: int
    ) -> None:
        queue = floor.queues[machine]
        queue.fresh_for -= queue.backlog >= 0
        if queue.fresh_for < 0:
            rest, queue.backlog, queue.backlog_size = as_index(queue.backlog), -1, 0
            while rest >= 0:
                option, rest = detach_one(floor.entries, rest)
                if is_next(shop, state, option):
                    shelve(shop, state, floor, agent, option)
            queue.fresh_for = queue.backlog_size // _RESCORED_PER_DECISION
        refill_shortlist(shop, state, floor, machine)

    @inlined
    def best_on(
        shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, machine: int
    ) -> tuple[int, float]:
        header, queue, now = shop.header[0], floor.queues[machine], floor.clock[0].now
        promised = first_promised(shop, state, floor, machine) if header.permutation else -1
        if promised >= 0:
            count = int(is_next(shop, state, promised) and floor.jobs[shop.options[promised].job].waiting)
        else:
            update_shortlist(shop, state, floor, agent, machine)
            count = as_index(queue.listed)
        on_decision(shop, state, floor, agent, machine)
        best, worst = as_index(-1), as_index(-1)
        lowest, highest, wake = np.inf, -np.inf, np.inf
        for position in range(count):
            option = as_index(promised) if promised >= 0 else as_index(floor.shortlists[machine, position])
            operation, run = shop.operations[shop.options[option].operation], timing(shop, state, option)
            begins = now if header.plain else _can_begin_at(shop, state, option, run)
            if begins > now + EDGE:
                wake = min(wake, begins)
                if begins == np.inf:
                    mark_blocked(floor, machine)
                continue
            is_flexible = operation.stop - operation.first > 1 and not header.permutation
            if count == 1 and not is_flexible and not header.resources:
                return option, 0.0
            value = priority(shop, state, floor, agent, option, run)
            if value > highest:
                worst, highest = position, value
            if best < 0 or (value, option) < (lowest, best):
                if is_flexible and declines(shop, state, floor, agent, option, run):
                    floor.jobs[operation.job].declined = True
                    for other in range(operation.first, operation.stop):
                        floor.queues[shop.options[other].machine].watched = True
                else:
                    best, lowest = option, value
        if promised < 0 and queue.backlog >= 0 and worst >= 0:
            demote(floor, machine, worst, highest)
        if best < 0 and wake < np.inf:
            set_timer(floor, machine, wake)
        return best, lowest

    @inlined
    def holds_back(shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, best: int) -> bool:
        """Whether to stand idle for a job on its way. The machine decides anew when that is due."""
        machine, now, lowest = as_index(shop.options[best].machine), floor.clock[0].now, np.inf
        option = first_announced(shop, state, floor, machine)
        if option < 0:
            return False
        busy = timing(shop, state, best).end - now
        while option >= 0:
            entry, origin = floor.entries[option], state.jobs[shop.options[option].job].machine
            idle = entry.arrival - now + floor.clock[0].deviation
            if idle < _LONGEST_WAIT * busy and not floor.queues[origin].down:
                if lowest == np.inf:
                    lowest = score(shop, state, floor, agent, best)
                value = score(shop, state, floor, agent, option)
                if value + idle * idle_rate(shop, state, floor, agent) < lowest:
                    set_timer(floor, machine, entry.arrival)
                    return True
            option = as_index(entry.next_promised)
        return False

    @inlined
    def choose(shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent) -> int:
        clock, best, lowest = floor.clock[0], -1, np.inf
        if clock.waiting and not clock.running and not clock.timers:
            # Nothing else will happen, so no machine may go on counting on another.
            for machine in range(len(shop.machines)):
                mark_dirty(floor, machine)
        for position in range(clock.dirty - 1, -1, -1):
            machine, option, value = as_index(floor.dirty[position]), -1, 0.0
            if _has_a_choice(shop, state, floor, machine):
                option, value = best_on(shop, state, floor, agent, machine)
            if option < 0 or (clock.patient and holds_back(shop, state, floor, agent, option)):
                clock.dirty, floor.queues[machine].dirty = clock.dirty - 1, False
                floor.dirty[position] = floor.dirty[clock.dirty]
            elif not shop.header[0].resources:
                return option
            elif best < 0 or value < lowest:  # Machines compete for resources.
                best, lowest = option, value
        return best

    @inlined
    def begin(shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, option: int) -> Timing:
        choice, run = shop.options[option], timing(shop, state, option)
        queue, came_from = floor.queues[choice.machine], state.jobs[choice.job].machine
        leave(shop, state, floor, agent, choice.job)
        add_load(shop, floor, choice.operation, -1.0)
        occupy(shop, state, option, run.start, run.end)
        queue.running, floor.clock[0].running = option, floor.clock[0].running + 1
        clear_timer(floor, choice.machine)
        if is_unfinished(shop, state, choice.job):
            add_incoming(shop, floor, choice.operation + 1, 1.0)
            if floor.clock[0].patient:
                announce(shop, floor, choice.operation + 1, run.end + shop.operations[choice.operation].wait)
        if shop.header[0].blocking and came_from >= 0:
            mark_dirty(floor, came_from)
        if shop.header[0].permutation:
            mark_machines_of(shop, floor, shop.operations[choice.operation])
            if came_from < 0:
                promise_turns(shop, floor, choice.job)
        if queue.watched:
            alert_watchers(shop, floor, choice.machine)
        return run

    return Engine(join, leave, choose, begin)
