"""The dispatch network as an agent of the event engine: the compiled twin of `dispatch_network`.

An operation is embedded once, when it joins the queues, and a machine keeps the running sum of its messages.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gnnsched.env.arrays import Indices, Records, ShopArrays, ShopState, as_index, record_type
from gnnsched.env.changes import EDGE
from gnnsched.env.event_pass import EventPass, pass_kernel
from gnnsched.env.events import best_alternative, engine_for
from gnnsched.env.floor import Floor
from gnnsched.env.placing import Timing
from gnnsched.graph.queue_features import (
    CANDIDATE_FEATURES,
    MACHINE_FEATURES,
    WAITING_FEATURES,
    Family,
    candidate_features,
    machine_features,
    waiting_features,
    weight_of,
)
from gnnsched.kernels import simd
from gnnsched.kernels.compiling import inlined

WIDTH, HIDDEN, ROLES = 8, simd.WIDTH, 3  # roles: a candidate's own machine, and its next two
DAMPING = 4.0  # added to a queue's length before its sum is divided by it, so that long queues stay in range
# Each layer as [inputs, outputs]. A last input row is the bias.
LAYERS = {
    "operation": (len(WAITING_FEATURES) + 1, WIDTH),
    "machine": (len(MACHINE_FEATURES) + WIDTH + 1, WIDTH),
    "neighbours": (ROLES * WIDTH, HIDDEN),
    "candidate": (len(CANDIDATE_FEATURES) + 1, HIDDEN),
    "rule": (len(CANDIDATE_FEATURES), 1),  # straight from the features to the priority
    "outputs": (3, HIDDEN),  # transposed: the priority, leaving the job to another machine, and idling for it
    "decline": (1, 1),  # the second output's weight on `other_sooner`
    "idling": (1, 1),  # the third output's bias
}
# In the kernel, each row of a layer is one vector register.
_ROW = simd.WIDTH
_STARTS = np.cumsum([0, *(rows * _ROW for rows, _ in LAYERS.values())]).tolist()
_OPERATION, _MACHINE, _NEIGHBOURS, _CANDIDATE, _RULE, _OUTPUTS, _DECLINE, _IDLING, _SIZE = _STARTS
_PLACES = np.concatenate(
    [
        (start + _ROW * np.arange(rows)[:, None] + np.arange(columns)).ravel()
        for start, (rows, columns) in zip(_STARTS, LAYERS.values(), strict=False)
    ]
)
WEIGHT_COUNT = len(_PLACES)

_CROWD, _SHORTLIST_IN_A_CROWD = 5000, 10  # With so many jobs, every queue is long all the time.
# dated: 1 if due dates and weights matter; the others: of the candidate that was scored last
_NOTES = record_type(times="dated declining idling", flags="may_decline")
_FAMILY = record_type(times="work weight", indices="jobs")


class Network(NamedTuple):
    """float32 arrays, in rows of one register."""

    weights: Any
    messages: Any  # [jobs]: the embedding of each one's waiting operation
    sums: Any  # [machines]
    projections: (
        Any  # [machines * ROLES + 1]: what a machine adds to a candidate's hidden layer; then scratch
    )
    waiting: Any  # [jobs, WAITING_FEATURES]: as they were embedded
    versions: Any  # [machines], float64: the floor's version for which those hold
    families: Records  # sums over the shortlist that is being scored
    counted: Indices  # the families in that shortlist, up to a 0
    notes: Records  # [1]


@inlined
def _weighted(weights: Any, start: int, inputs: Any) -> Any:
    """The rows from `start` on, weighted by an even number of inputs. Two sums halve the latency."""
    even, odd = simd.spread(0.0), simd.spread(0.0)
    for row in range(0, len(inputs), 2):
        even = simd.plus(even, simd.times(simd.load(weights, start + row * _ROW), inputs[row]))
        odd = simd.plus(odd, simd.times(simd.load(weights, start + (row + 1) * _ROW), inputs[row + 1]))
    return simd.plus(even, odd)


@inlined
def _affine(weights: Any, start: int, inputs: Any) -> Any:
    return simd.plus(_weighted(weights, start, inputs), simd.load(weights, start + len(inputs) * _ROW))


@inlined
def on_queue(shop: ShopArrays, state: ShopState, floor: Floor, net: Network, index: int, sign: float) -> None:
    operation = shop.operations[index]
    if sign > 0:
        features = waiting_features(shop, floor, index, net.notes[0].dated)
        for column in range(len(features)):
            net.waiting[operation.job, column] = features[column]
        simd.store(
            net.messages, operation.job * _ROW, simd.larger(_affine(net.weights, _OPERATION, features), 0.0)
        )
    message = simd.load(net.messages, operation.job * _ROW)
    for option in range(operation.first, operation.stop):
        choice = shop.options[option]
        total = simd.plus(
            simd.load(net.sums, choice.machine * _ROW), simd.times(message, sign * choice.share)
        )
        simd.store(
            net.sums, choice.machine * _ROW, simd.times(total, min(1, floor.queues[choice.machine].jobs))
        )


@inlined
def _embed_machine(shop: ShopArrays, state: ShopState, floor: Floor, net: Network, machine: int) -> None:
    features, scratch = machine_features(shop, state, floor, machine), len(net.projections) - _ROW
    after = _MACHINE + len(features) * _ROW
    heard = _weighted(net.weights, after, net.sums[machine * _ROW : machine * _ROW + WIDTH])
    total = simd.plus(
        _weighted(net.weights, _MACHINE, features), simd.load(net.weights, after + WIDTH * _ROW)
    )
    total = simd.plus(total, simd.times(heard, 1 / (floor.queues[machine].count + DAMPING)))
    simd.store(net.projections, scratch, simd.larger(total, 0.0))
    for role in range(ROLES):
        part = _weighted(
            net.weights, _NEIGHBOURS + role * WIDTH * _ROW, net.projections[scratch : scratch + WIDTH]
        )
        simd.store(net.projections, (machine * ROLES + role) * _ROW, part)
    net.versions[machine] = floor.clock[0].version


@inlined
def count_families(shop: ShopArrays, state: ShopState, floor: Floor, net: Network, machine: int) -> None:
    if len(net.families) > 1:
        count = 0
        while net.counted[count]:
            sums, count = net.families[net.counted[count]], count + 1
            sums.jobs, sums.work, sums.weight = 0, 0.0, 0.0
        count = 0
        for option in floor.shortlists[machine, : floor.queues[machine].listed]:
            job = shop.jobs[shop.options[option].job]
            if job.family:
                sums = net.families[job.family]
                sums.jobs, sums.work = sums.jobs + 1, sums.work + shop.options[option].duration
                sums.weight += weight_of(floor, job, net.notes[0].dated)
                net.counted[count], count = job.family, count + 1
        net.counted[count] = 0


@inlined
def _rest_of_family(shop: ShopArrays, floor: Floor, net: Network, option: int) -> Family:
    choice = shop.options[option]
    job, own = shop.jobs[choice.job], int(floor.jobs[choice.job].waiting)
    sums = net.families[job.family]
    if sums.jobs <= own:
        return Family(0, 0.0, 0.0)
    work, weight = own * choice.duration, own * weight_of(floor, job, net.notes[0].dated)
    return Family(sums.jobs - own, max(0.0, sums.work - work), max(0.0, sums.weight - weight))


@inlined
def read_candidate(
    shop: ShopArrays, state: ShopState, floor: Floor, net: Network, option: int, run: Timing
) -> tuple[Any, int, int]:
    other_end, is_busy = best_alternative(shop, state, floor, option)
    net.notes[0].may_decline = is_busy or other_end < run.end - EDGE
    family = _rest_of_family(shop, floor, net, option)
    return candidate_features(shop, state, floor, option, run, net.notes[0].dated, family, other_end)


@inlined
def priority(
    shop: ShopArrays, state: ShopState, floor: Floor, net: Network, option: int, run: Timing
) -> float:
    features, first, second = read_candidate(shop, state, floor, net, option, run)
    hidden, machine = _affine(net.weights, _CANDIDATE, features), as_index(shop.options[option].machine)
    for role in range(ROLES):
        if machine >= 0:
            if net.versions[machine] != floor.clock[0].version:
                _embed_machine(shop, state, floor, net, machine)
            hidden = simd.plus(hidden, simd.load(net.projections, (machine * ROLES + role) * _ROW))
        machine = first if role == 0 else second
    hidden = simd.larger(hidden, 0.0)
    if net.notes[0].may_decline:
        learned = simd.total(simd.times(hidden, simd.load(net.weights, _OUTPUTS + _ROW)))
        net.notes[0].declining = learned + net.weights[_DECLINE] * features.other_sooner
    if floor.clock[0].patient:
        learned = simd.total(simd.times(hidden, simd.load(net.weights, _OUTPUTS + 2 * _ROW)))
        net.notes[0].idling = learned + net.weights[_IDLING]
    scores = simd.plus(
        simd.times(hidden, simd.load(net.weights, _OUTPUTS)), _weighted(net.weights, _RULE, features)
    )
    value = simd.total(scores) + 0.0
    return value if math.isfinite(value) else 0.0


@inlined
def _declines(
    shop: ShopArrays, state: ShopState, floor: Floor, net: Network, option: int, run: Timing
) -> bool:
    return net.notes[0].may_decline and net.notes[0].declining > 0


@inlined
def _idle_rate(shop: ShopArrays, state: ShopState, floor: Floor, net: Network) -> float:
    return math.exp(net.notes[0].idling) / floor.clock[0].unit


class NetworkPass(EventPass):
    """The network on one shop. `weights` are the LAYERS end to end, and `load` swaps in others.

    If it is `patient`, a machine may stand idle for a job that is on its way, where jobs can overtake.
    """

    engine = engine_for(on_queue, count_families, priority, _declines, _idle_rate)
    kernel, shortlist = pass_kernel(engine), 62

    def __init__(self, shop: ShopArrays, weights: Any, dated: bool, patient: bool = False) -> None:
        self._patient = patient and not (shop.header["permutation"][0] or shop.header["blocking"][0])
        if len(shop.jobs) > _CROWD and not shop.header["online"][0]:
            self.shortlist = _SHORTLIST_IN_A_CROWD
        super().__init__(shop)
        machines = len(shop.machines)
        self.agent = Network(
            weights=np.zeros(_SIZE, np.float32),
            messages=np.zeros(_ROW * len(shop.jobs), np.float32),
            sums=np.zeros(_ROW * machines, np.float32),
            projections=np.zeros(_ROW * (ROLES * machines + 1), np.float32),
            waiting=np.zeros((len(shop.jobs), len(WAITING_FEATURES)), np.float32),
            versions=np.zeros(machines),
            families=np.zeros(shop.header["families"][0], _FAMILY),
            counted=np.zeros(self.shortlist + 3, np.int32),
            notes=np.zeros(1, _NOTES),
        )
        self.agent.notes["dated"] = dated
        self.load(weights)
        self.reset()

    def load(self, weights: Any) -> None:
        self.agent.weights[_PLACES] = weights

    def reset(self) -> None:
        super().reset()
        self.floor.clock["patient"] = self._patient
        for memory in (self.agent.sums, self.agent.families, self.agent.counted):
            memory.fill(0)
        self.agent.versions.fill(-1)
