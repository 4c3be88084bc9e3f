"""The dispatch network in PyTorch Geometric. `dispatch_compiled` runs the same weights in the simulator."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData
from torch_geometric.nn import MessagePassing

from gnnsched.env.arrays import Indices, ShopArrays, ShopState
from gnnsched.env.events import clipped_timing
from gnnsched.env.floor import Floor
from gnnsched.graph.flat_graphs import Matrix
from gnnsched.graph.queue_features import (
    CANDIDATE_FEATURES,
    MACHINE_FEATURES,
    NODE_FEATURES,
    WAITING_FEATURES,
    machine_features,
)
from gnnsched.kernels.compiling import kernel
from gnnsched.nn.dispatch_compiled import (
    DAMPING,
    HIDDEN,
    ROLES,
    WIDTH,
    Network,
    NetworkPass,
    count_families,
    priority,
    read_candidate,
)

WAITS = ("waiting", "waits_for", "machine")
_OTHER_SOONER = list(CANDIDATE_FEATURES).index("other_sooner")
# The untrained network is a rule: the shortest weighted duration, less some slack. It avoids setups,
# and spares a busy machine the work that others can do.
_THRIFTY = {"setup": 1.5, "batching": -0.5, "longer_queue": 0.7, "higher_load": 0.7}
_URGENT = _THRIFTY | {
    "log_duration": 1.0,
    "log_weight": -1.0,
    "slack_to_work": 1.5,
    "far_slack": 0.5,
    "lead": 0.5,
}
FIRST_RULES = {
    "static_tardiness": _URGENT
    | {"log_duration": 0.3, "log_work_left": 0.5, "slack_to_work": 0.5, "slack_to_load": 1.0},
    "live_flow_time": {"log_duration": 1.0, "next_starves": -0.3, "next_duration": 0.3} | _THRIFTY,
    "static_flow_time": {"log_duration": 0.5, "log_work_left": 1.0, "lead": 1.0},
    "makespan": {
        "log_duration": 0.1,
        "log_work_left": -1.0,
        "route_load": -0.5,
        "next_starves": -0.2,
        "lead": 1.0,
    },
    "setup_time": {"lead": 3.0, "family_share": -1.0},
}


class QueueConv(MessagePassing):
    """A GIN layer from waiting operations to machines, whose sum is damped by the queue's length."""

    def __init__(self) -> None:
        super().__init__(aggr="sum")
        self.linear = nn.Linear(len(MACHINE_FEATURES) + WIDTH, WIDTH)

    def forward(self, waiting: Tensor, machines: Tensor, edge_index: Tensor, share: Tensor) -> Tensor:
        counted = torch.cat([waiting, waiting.new_ones(len(waiting), 1)], 1)
        heard = self.propagate(edge_index, x=(counted, None), share=share, size=(len(waiting), len(machines)))
        return self.linear(torch.cat([machines, heard[:, :-1] / (heard[:, -1:] + DAMPING)], 1)).relu()

    def message(self, x_j: Tensor, share: Tensor) -> Tensor:
        return x_j * share[:, None]


class DispatchNetwork(nn.Module):
    """Scores the candidates of `decision_graph`, or of a batch of such graphs."""

    def __init__(self, task: str = "live_tardiness") -> None:
        super().__init__()
        self.operation = nn.Linear(len(WAITING_FEATURES), WIDTH)
        self.machine = QueueConv()
        self.neighbours = nn.Linear(ROLES * WIDTH, HIDDEN, bias=False)
        self.candidate = nn.Linear(len(CANDIDATE_FEATURES), HIDDEN)
        self.rule = nn.Parameter(
            torch.tensor([FIRST_RULES.get(task, _URGENT).get(name, 0.0) for name in CANDIDATE_FEATURES])
        )
        self.outputs = nn.Parameter(0.05 * torch.randn(3, HIDDEN))
        self.decline = nn.Parameter(torch.ones(1))
        self.idling = nn.Parameter(torch.tensor([0.0 if task == "setup_time" else 2.5]))
        for layer in (self.operation, self.machine.linear):
            nn.init.normal_(layer.weight, std=layer.in_features**-0.5)
            nn.init.constant_(layer.bias, 0.2)

    def forward(self, data: HeteroData) -> tuple[Tensor, Tensor, Tensor]:
        """Three outputs for each candidate.

        The lowest priority goes first. Above 0, the second leaves the job to another machine. The third is
        the logarithm of what idling for a mean duration would add to the priority of a job on its way.
        """
        waiting, features = self.operation(data["waiting"].x).relu(), data["candidate"].x
        machines = self.machine(waiting, data["machine"].x, data[WAITS].edge_index, data[WAITS].share)
        read = features.new_zeros(ROLES, len(features), WIDTH)
        for role in range(ROLES):
            machine, candidate = data["machine", f"step_{role}", "candidate"].edge_index
            read[role, candidate] = machines[machine]
        hidden = (self.candidate(features) + self.neighbours(torch.cat(tuple(read), 1))).relu()
        priority, declining, idling = self.outputs @ hidden.T
        declining = declining + self.decline * features[:, _OTHER_SOONER]
        return priority + features @ self.rule, declining, idling + self.idling

    def _parts(self) -> list[Tensor]:
        """Views of the parameters, in the order and the layout of LAYERS."""
        first, machine, head = self.operation, self.machine.linear, self.candidate
        layers = [first.weight.T, first.bias, machine.weight.T, machine.bias, self.neighbours.weight.T]
        return [*layers, head.weight.T, head.bias, self.rule, self.outputs, self.decline, self.idling]

    def flat(self) -> Tensor:
        """The weights as the compiled twin takes them."""
        return torch.cat([part.reshape(-1) for part in self._parts()])

    @torch.no_grad()
    def load_flat(self, weights: Matrix) -> None:
        parts = self._parts()
        for part, values in zip(
            parts, torch.tensor(weights).split([part.numel() for part in parts]), strict=True
        ):
            part.copy_(values.view(part.shape))


class _Observation(NamedTuple):
    machines: Matrix  # [machines, features]
    candidates: Matrix  # [candidates, features]
    routes: Indices  # [ROLES, candidates]: machines, or -1
    scores: Matrix  # [candidates, 3]


@kernel
def _observe(
    shop: ShopArrays, state: ShopState, floor: Floor, net: Network, options: Indices, seen: _Observation
) -> None:
    for machine in range(len(seen.machines)):
        for column, value in enumerate(machine_features(shop, state, floor, machine)):
            seen.machines[machine, column] = value
    for row, option in enumerate(options):
        seen.routes[0, row], run = shop.options[option].machine, clipped_timing(shop, state, floor, option)
        count_families(shop, state, floor, net, seen.routes[0, row])
        features, seen.routes[1, row], seen.routes[2, row] = read_candidate(
            shop, state, floor, net, option, run
        )
        for column, value in enumerate(features):
            seen.candidates[row, column] = value
        seen.scores[row, 0] = priority(shop, state, floor, net, option, run)
        seen.scores[row, 1] = net.notes[0].declining if net.notes[0].may_decline else np.nan
        seen.scores[row, 2] = net.notes[0].idling if floor.clock[0].patient else np.nan


def decision_graph(run: NetworkPass) -> HeteroData:
    """A pass as it stands. Each pair of a waiting operation and one of its machines is a candidate.

    `data["candidate"].compiled` has the compiled twin's outputs, with NaN where one does not apply.
    """
    shop, state, floor, data = run.shop, run.state, run.floor, HeteroData()
    jobs = np.flatnonzero(floor.jobs["waiting"])
    options = np.flatnonzero(np.isin(shop.options["operation"], state.jobs["next"][jobs]))
    machines, candidates, routes, scores = seen = _Observation(
        np.zeros((len(shop.machines), len(MACHINE_FEATURES)), np.float32),
        np.zeros((len(options), len(CANDIDATE_FEATURES)), np.float32),
        np.zeros((ROLES, len(options)), np.int64),
        np.zeros((len(options), 3), np.float32),
    )
    _observe(shop, state, floor, run.agent, options, seen)
    data["waiting"].x = torch.from_numpy(run.agent.waiting[jobs])
    data["machine"].x, data["candidate"].x = torch.from_numpy(machines), torch.from_numpy(candidates)
    data["candidate"].option, data["candidate"].compiled = torch.from_numpy(options), torch.from_numpy(scores)
    data[WAITS].edge_index = torch.from_numpy(
        np.stack([np.searchsorted(jobs, shop.options["job"][options]), routes[0]])
    )
    data[WAITS].share = torch.from_numpy(shop.options["share"][options].astype(np.float32))
    for role, route in enumerate(routes):
        rows = np.flatnonzero(route >= 0)
        data["machine", f"step_{role}", "candidate"].edge_index = torch.from_numpy(
            np.stack([route[rows], rows])
        )
    for kind, features in NODE_FEATURES.items():
        data[kind].feature_names = list(features)
    return data
