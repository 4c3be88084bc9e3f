"""Feature set `queues-1`: the part of the disjunctive graph that one dispatching decision reads.

A waiting operation sends a message to each of its machines. A candidate, which is a waiting operation on a
free machine, reads that machine and those of its next two operations. A part's route goes on into its
assembly.
Times are in mean durations of the jobs known so far, and most values are squashed into (-2, 2).
"""

import math
from typing import Any, NamedTuple

from gnnsched.env.arrays import Records, ShopArrays, ShopState, as_index
from gnnsched.env.changes import next_window
from gnnsched.env.floor import Floor, typical_load
from gnnsched.env.placing import Timing
from gnnsched.graph.buffer import soft
from gnnsched.graph.feature_lists import row_type
from gnnsched.kernels.compiling import inlined

WAITING_FEATURES = {
    "log_duration": "The logarithm of the operation's expected duration",
    "duration": "That duration",
    "log_weight": "The logarithm of the job's weight over the mean one",
    "work_left": "The job's work from here on, with waits and the assemblies that follow",
    "is_last": "1 over the number of operations left",
    "near_slack": "The job's slack when it joined the queue, on a scale of 3 durations",
    "far_slack": "The same on a scale of 20",
    "slack_to_load": "The same against a typical machine's load",
}
MACHINE_FEATURES = {
    "busy_for": "The time until the machine is free, by plan",
    "short_queue": "The work that waits for it, on a scale of 2 durations",
    "long_queue": "The same on a scale of 12",
    "queue_length": "How many operations wait for it",
    "incoming": "The work that is one running operation away",
    "load": "All the work that it is known to get",
    "relative_load": "That against a typical machine's",
    "stopping": "How near its next downtime is; 2 while it is down",
}
CANDIDATE_FEATURES = {
    "log_duration": "The logarithm of the duration on this machine, with the lead",
    "duration": "That duration alone",
    "log_weight": "The logarithm of the job's weight over the mean one",
    "log_work_left": "The logarithm of the job's work from here on, with waits and later assemblies",
    "work_to_load": "That work against a typical machine's load",
    "is_last": "1 over the number of operations left",
    "next_duration": "The duration of the next operation",
    "near_slack": "The job's slack, on a scale of 2 durations",
    "far_slack": "The same on a scale of 10",
    "slack_to_work": "The same against the job's work left",
    "slack_to_load": "The same against a typical machine's load",
    "due_before_drained": "The slack if the job ended when a typical machine has run empty",
    "slack_after_queues": "The slack less the work that waits along the route",
    "route_queues": "The work that waits at the machines of the next six operations",
    "route_load": "Those machines' loads against a typical one, the nearer counting more",
    "next_starves": "How much sooner the next machine runs empty than this operation ends",
    "lead": "How long a setup or a trip keeps the machine waiting; for `setup_time`, the setup",
    "family_share": "How many others in this queue are of the same family",
    "pauses": "What pauses add to the duration",
    "slower": "The loss against the operation's fastest machine",
    "other_sooner": "How much sooner another machine would end it",
    "choice": "1 less 1 over the number of its machines",
    "resource_load": "The load of the busiest resource that it needs, against a typical machine's",
    "last_part": "1 over the number of parts that its assembly still waits for",
    "setup": "The setup alone",
    "batching": "The logarithm of how much less time for each weight its family takes, by sharing the setup",
    "longer_queue": "How much more work waits here than at the emptiest of its other machines",
    "higher_load": "The same for all the work that they are known to get",
}
NODE_FEATURES = {"waiting": WAITING_FEATURES, "machine": MACHINE_FEATURES, "candidate": CANDIDATE_FEATURES}
# Hand-made sums over the machines of later operations
ROUTE_FEATURES = ("slack_after_queues", "route_queues", "route_load", "next_starves")
WaitingFeatures = row_type("WaitingFeatures", WAITING_FEATURES)
MachineFeatures = row_type("MachineFeatures", MACHINE_FEATURES)
CandidateFeatures = row_type("CandidateFeatures", CANDIDATE_FEATURES)

_FAR = 1e30  # stands for no due date, where infinity would turn into NaN
_ROUTE_STEPS, _ROUTE_OPTIONS, _OTHER_OPTIONS = 6, 4, 8


class Family(NamedTuple):
    """Sums over the other jobs of a candidate's family in its machine's queue."""

    jobs: int
    work: float
    weight: float


@inlined
def _log(ratio: float) -> float:
    return math.log(min(max(ratio, 1e-3), 1e4))


@inlined
def _work_left(job: Records, operation: Records) -> float:
    return operation.expected_left + operation.wait_left + job.work_after


@inlined
def _slack(job: Records, operation: Records, now: float) -> float:
    return min(job.needed_by, _FAR) - now - operation.expected_left - operation.wait_left


@inlined
def waiting_features(shop: ShopArrays, floor: Floor, index: int, dated: float) -> Any:
    """`dated` is 1 if due dates and weights matter, else 0."""
    clock, operation = floor.clock[0], shop.operations[index]
    job, unit = shop.jobs[operation.job], clock.unit
    slack = dated * _slack(job, operation, clock.now)
    return WaitingFeatures(
        log_duration=_log(operation.expected / unit),
        duration=soft(operation.expected, unit),
        log_weight=dated * _log(job.urgency / clock.mean_weight),
        work_left=soft(_work_left(job, operation), 5 * unit),
        is_last=1 / (job.stop - index),
        near_slack=soft(slack, 3 * unit),
        far_slack=soft(slack, 20 * unit),
        slack_to_load=soft(slack, typical_load(floor)),
    )


@inlined
def _busy_for(state: ShopState, floor: Floor, machine: int) -> float:
    return max(0.0, state.machines[machine].free - floor.clock[0].now)


@inlined
def machine_features(shop: ShopArrays, state: ShopState, floor: Floor, machine: int) -> Any:
    queue, unit, typical = floor.queues[machine], floor.clock[0].unit, typical_load(floor)
    stopping, calendar = 2.0 * queue.down, shop.machines[machine]
    if calendar.stop_window > calendar.first_window and not queue.down:
        window = next_window(shop.windows, calendar, floor.clock[0].now)
        if window < calendar.stop_window:
            stopping = 2 - soft(max(0.0, shop.windows[window].start - floor.clock[0].now), 2 * unit)
    return MachineFeatures(
        busy_for=soft(_busy_for(state, floor, machine), unit),
        short_queue=soft(queue.work, 2 * unit),
        long_queue=soft(queue.work, 12 * unit),
        queue_length=soft(queue.count, 4.0),
        incoming=soft(queue.incoming, 2 * unit),
        load=soft(queue.load, 25 * unit),
        relative_load=soft(queue.load - typical, 0.3 * typical),
        stopping=stopping,
    )


@inlined
def _assembly_of(shop: ShopArrays, floor: Floor, job: Records) -> int:
    for assembly in shop.assemblies[job.first_assembly : job.stop_assembly]:
        if floor.jobs[assembly].known:
            return assembly
    return -1


@inlined
def _following(shop: ShopArrays, floor: Floor, index: int) -> int:
    """The next operation of the job or of its assembly, or -1."""
    job = shop.jobs[shop.operations[index].job]
    if index + 1 < job.stop:
        return index + 1
    assembly = _assembly_of(shop, floor, job)
    return shop.jobs[assembly].first if assembly >= 0 else -1


@inlined
def _likeliest_machine(shop: ShopArrays, state: ShopState, floor: Floor, index: int) -> tuple[int, float]:
    """Where a later operation would end first as the queues stand, and the work ahead of it there."""
    operation, best, ahead, soonest = shop.operations[index], -1, 0.0, math.inf
    for option in range(operation.first, min(operation.stop, operation.first + _ROUTE_OPTIONS)):
        choice = shop.options[option]
        work = _busy_for(state, floor, choice.machine) + floor.queues[choice.machine].work
        if work + choice.duration < soonest:
            best, ahead, soonest = choice.machine, work, work + choice.duration
    return best, ahead


@inlined
def _busier_than_others(shop: ShopArrays, floor: Floor, option: int) -> tuple[float, float]:
    """By how much its machine's queue and load exceed the least of the operation's other machines."""
    operation, work, load = shop.operations[shop.options[option].operation], math.inf, math.inf
    for other in range(operation.first, min(operation.stop, operation.first + _OTHER_OPTIONS)):
        queue = floor.queues[shop.options[other].machine]
        if other != option and not queue.down:
            work, load = min(work, queue.work), min(load, queue.load)
    own = floor.queues[shop.options[option].machine]
    return (own.work - work, own.load - load) if work < math.inf else (0.0, 0.0)


@inlined
def weight_of(floor: Floor, job: Records, dated: float) -> float:
    """A job's weight over the mean one, and never quite 0."""
    return max(1e-3, job.urgency / floor.clock[0].mean_weight) if dated else 1.0


@inlined
def _batching(duration: float, weight: float, setup: float, family: Family) -> float:
    if not (setup and family.jobs):
        return 0.0
    return _log((setup + duration) / (setup + duration + family.work) * (1 + family.weight / weight))


@inlined
def candidate_features(
    shop: ShopArrays,
    state: ShopState,
    floor: Floor,
    option: int,
    run: Timing,
    dated: float,
    family: Family,
    other_end: float,
) -> tuple[Any, int, int]:
    """The features, and the machines of the next two operations (-1 for none)."""
    clock, choice = floor.clock[0], shop.options[option]
    operation, job = shop.operations[choice.operation], shop.jobs[choice.job]
    unit, typical, duration = clock.unit, typical_load(floor), choice.duration
    first = second = -1
    index, route_queues, route_load, fading, next_duration, next_starves = (
        as_index(choice.operation),
        0.0,
        0.0,
        1.0,
        0.0,
        0.0,
    )
    for step in range(_ROUTE_STEPS):
        index = _following(shop, floor, index)
        if index < 0:
            break
        machine, ahead = _likeliest_machine(shop, state, floor, index)
        if step == 0:
            first, next_duration = machine, shop.operations[index].expected
            next_starves = soft(duration + operation.wait - ahead, unit)
        elif step == 1:
            second = machine
        route_queues, route_load = (
            route_queues + ahead,
            route_load + fading * (floor.queues[machine].load - typical),
        )
        fading *= 0.7
    resource_load = 0.0
    for position in range(operation.first_need, operation.stop_need):
        resource_load = max(resource_load, floor.resource_load[shop.needs[position].resource])
    slack, work_left, assembly = (
        _slack(job, operation, clock.now),
        _work_left(job, operation),
        _assembly_of(shop, floor, job),
    )
    # Offline, a setup or a trip may have run while the machine or the job waited.
    lead = max(0.0, run.start - max(clock.now, state.machines[choice.machine].free))
    if shop.header[0].setup_time_weight:
        lead = run.setup
    other_sooner = soft(run.end - other_end, unit) if other_end < math.inf else 0.0
    last_part = 1 / max(1, state.jobs[assembly].parts_left) if assembly >= 0 else 0.0
    longer_queue, higher_load = _busier_than_others(shop, floor, option)
    features = CandidateFeatures(
        log_duration=_log((duration + lead) / unit),
        duration=soft(duration, unit),
        log_weight=dated * _log(job.urgency / clock.mean_weight),
        log_work_left=_log(work_left / (4 * unit)),
        work_to_load=soft(work_left, typical),
        is_last=1 / (job.stop - choice.operation),
        next_duration=soft(next_duration, unit),
        near_slack=dated * soft(slack, 2 * unit),
        far_slack=dated * soft(slack, 10 * unit),
        slack_to_work=dated * soft(slack, 2 * work_left + unit),
        slack_to_load=dated * soft(slack, typical),
        due_before_drained=dated * soft(slack - typical, 0.3 * typical),
        slack_after_queues=dated * soft(slack - route_queues, 8 * unit),
        route_queues=soft(route_queues, 15 * unit),
        route_load=soft(route_load, typical),
        next_starves=next_starves,
        lead=soft(lead, 0.5 * unit),
        family_share=soft(family.jobs, 3.0),
        pauses=soft(run.end - run.start - duration, 2 * unit),
        slower=soft(duration - operation.fastest, 0.5 * unit),
        other_sooner=other_sooner,
        choice=1 - 1 / (operation.stop - operation.first),
        resource_load=soft(resource_load, typical),
        last_part=last_part,
        setup=soft(run.setup, 0.5 * unit),
        batching=_batching(duration, weight_of(floor, job, dated), run.setup, family),
        longer_queue=soft(longer_queue, 4 * unit),
        higher_load=soft(higher_load, 0.5 * typical),
    )
    return features, first, second
