"""PPO with a critic on the dispatch network's decision: the rival of evolution strategies in the ablations.

It serves shops with one machine for each operation. The reward is the fall in the tardiness that is certain.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.signal import lfilter
from torch import nn
from torch_geometric.data import HeteroData
from torch_geometric.utils import scatter, softmax

from gnnsched.env.event_pass import EventPass, pass_kernel
from gnnsched.env.events import engine_for
from gnnsched.graph.queue_features import (
    CANDIDATE_FEATURES,
    MACHINE_FEATURES,
    WAITING_FEATURES,
    machine_features,
)
from gnnsched.kernels.compiling import inlined
from gnnsched.kernels.random_streams import new_stream, uniform
from gnnsched.nn.dispatch_compiled import ROLES, NetworkPass, on_queue, priority, read_candidate
from gnnsched.nn.dispatch_network import WAITS, DispatchNetwork

SHARPNESS = 4.0  # logits for each unit of priority


class Recorder(NamedTuple):
    net: Any
    stream: Any
    counts: Any  # decisions, waiting operations, candidates
    costs: Any  # [decisions]
    machines: Any  # [decisions * machines, features]
    waiting: Any  # [rows, features + machine node]
    candidates: Any  # [rows, features + machine node for each role + decision + drawn value]


@inlined
def _on_queue(shop, state, floor, recorder, index, sign):
    on_queue(shop, state, floor, recorder.net, index, sign)


@inlined
def _on_decision(shop, state, floor, recorder, deciding):
    if floor.queues[deciding].listed < 2:
        return
    counts, cost = recorder.counts, state.totals[0].tardiness
    for machine in range(len(shop.machines)):
        node, queue = counts[0] * len(shop.machines) + machine, floor.queues[machine]
        features = machine_features(shop, state, floor, machine)
        for column in range(len(features)):
            recorder.machines[node, column] = features[column]
        for position in range(queue.listed + (queue.running >= 0)):
            is_running = position == queue.listed
            choice = shop.options[queue.running if is_running else floor.shortlists[machine, position]]
            job, work = shop.jobs[choice.job], shop.operations[choice.operation].expected_left
            if is_running or state.jobs[choice.job].next == choice.operation:
                start = state.operations[choice.operation].start if is_running else floor.clock[0].now
                cost += job.weight * max(0.0, start + work - job.due)
            if state.jobs[choice.job].next == choice.operation:
                for column in range(recorder.net.waiting.shape[1]):
                    recorder.waiting[counts[1], column] = recorder.net.waiting[choice.job, column]
                recorder.waiting[counts[1], -1] = node
                counts[1] += 1
    recorder.costs[counts[0]] = cost / floor.clock[0].unit
    counts[0] += 1


@inlined
def _drawn_priority(shop, state, floor, recorder, option, run):
    """With Gumbel noise, the lowest is a draw from the softmax."""
    value = SHARPNESS * priority(shop, state, floor, recorder.net, option, run)
    value += math.log(-math.log(uniform(recorder.stream) + 1e-300))
    features, first, second = read_candidate(shop, state, floor, recorder.net, option, run)
    row, decision = recorder.candidates[recorder.counts[2]], recorder.counts[0] - 1
    for column in range(len(features)):
        row[column] = features[column]
    nodes = decision * len(shop.machines)
    row[-5], row[-4] = nodes + shop.options[option].machine, nodes + first if first >= 0 else -1
    row[-3], row[-2], row[-1] = nodes + second if second >= 0 else -1, decision, value
    recorder.counts[2] += 1
    return value


@inlined
def _never(shop, state, floor, recorder, option, run):
    return False


class RecordingPass(EventPass):
    kernel, shortlist = pass_kernel(engine_for(_on_queue, _on_decision, _drawn_priority, _never)), 1000

    def __init__(self, shop, weights, seed):
        super().__init__(shop)
        steps, rows = len(shop.operations), len(shop.operations) * len(shop.jobs)
        widths = (len(MACHINE_FEATURES), len(WAITING_FEATURES) + 1, len(CANDIDATE_FEATURES) + ROLES + 2)
        tables = [
            np.empty(shape, np.float32)
            for shape in zip((steps * len(shop.machines), rows, rows), widths, strict=True)
        ]
        net = NetworkPass(shop, weights, dated=True).agent
        self.agent = Recorder(net, new_stream(seed), np.zeros(3, np.int64), np.zeros(steps), *tables)


def episode(shop, network, seed):
    """A sampled pass as one graph, each candidate's decision, the choices, and what the critic needs."""
    run = RecordingPass(shop, network.flat().detach().numpy(), seed)
    run.run()
    recorder, data = run.agent, HeteroData()
    decisions, waiting, candidates = recorder.counts
    waiting, candidates = (
        torch.tensor(recorder.waiting[:waiting]),
        torch.tensor(recorder.candidates[:candidates]),
    )
    data["waiting"].x, data["candidate"].x = waiting[:, :-1], candidates[:, :-5]
    data["machine"].x = torch.tensor(recorder.machines[: decisions * len(shop.machines)])
    data[WAITS].edge_index = torch.stack([torch.arange(len(waiting)), waiting[:, -1].long()])
    data[WAITS].share = torch.ones(len(waiting))
    for role, nodes in enumerate(candidates[:, -5:-2].long().T):
        rows = torch.nonzero(nodes >= 0)[:, 0]
        data["machine", f"step_{role}", "candidate"].edge_index = torch.stack([nodes[rows], rows])
    decision, drawn = candidates[:, -2].long(), candidates[:, -1]
    chosen = torch.nonzero(drawn == scatter(drawn, decision, reduce="min")[decision])[:, 0]
    chosen = chosen[np.unique(decision[chosen].numpy(), return_index=True)[1]]
    costs = recorder.costs[:decisions]
    # The critic reads sums over the waiting operations and over the machines.
    owner = waiting[:, -1].long() // len(shop.machines)
    weighted = data["waiting"].x * data["waiting"].x[:, 2:3].exp()
    sums = scatter(torch.cat([data["waiting"].x, weighted], 1), owner, 0, decisions) / 30
    summary = torch.cat([sums, data["machine"].x.view(decisions, len(shop.machines), -1).mean(1)], 1)
    return data, decision, chosen, summary, -np.diff(costs, append=costs[-1]) / 100


def train(draw_shop, seconds, seed, learning_rate=0.003, discount=0.99, gae_lambda=0.95, clip=0.2):
    """The network's weights after this much processor time."""
    torch.manual_seed(seed)
    network, rng = DispatchNetwork(), np.random.default_rng(seed)
    inputs = 2 * len(WAITING_FEATURES) + len(MACHINE_FEATURES)
    critic = nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 1), nn.Flatten(0))
    optimizer = torch.optim.Adam([*network.parameters(), *critic.parameters()], learning_rate, fused=True)

    def log_chances(data, decision, chosen):
        return softmax(-SHARPNESS * network(data)[0], decision)[chosen].clamp_min(1e-12).log()

    episode(draw_shop(rng), network, 0)  # Compiling is not counted.
    started = time.process_time()
    while (spent := (time.process_time() - started) / seconds) < 1:
        optimizer.param_groups[0]["lr"] = learning_rate * (1 - spent)
        batch = []
        for _ in range(4):
            *graph, summary, rewards = episode(draw_shop(rng), network, int(rng.integers(2**31)))
            with torch.no_grad():
                old, values = log_chances(*graph), critic(summary).numpy()
            errors = rewards + discount * np.append(values[1:], 0) - values
            advantages = lfilter([1], [1, -discount * gae_lambda], errors[::-1])[::-1].astype(np.float32)
            targets = torch.tensor(advantages + values)
            batch.append(
                (
                    graph,
                    summary,
                    old,
                    torch.tensor(advantages - advantages.mean()) / advantages.std(),
                    targets,
                )
            )
        for graph, summary, old, advantages, targets in batch * 2:
            ratio = (log_chances(*graph) - old).exp()
            gain = torch.min(ratio * advantages, ratio.clamp(1 - clip, 1 + clip) * advantages).mean()
            optimizer.zero_grad()
            (nn.functional.smooth_l1_loss(critic(summary), targets) - gain).backward()
            optimizer.step()
    return network.flat().detach().numpy()
