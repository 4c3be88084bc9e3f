"""The actor-critic network. It scores each move from its own nodes, so it serves shops of any size."""

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData
from torch_geometric.utils import scatter

from gnnsched.graph.flat_graphs import COLUMNS
from gnnsched.graph.pyg_data import PART_OF
from gnnsched.nn.encoder import Embeddings, aggregate, pooled


class MoveScorer(nn.Module):
    """One number per move, from its features, its operations, its machine and the whole graph."""

    def __init__(self, width: int, hidden: int = 64, columns: int = COLUMNS[2]) -> None:
        super().__init__()
        self.move_in = nn.Linear(columns + 2 * width, hidden, bias=False)
        self.graph_in = nn.Linear(2 * width, hidden)
        self.middle = nn.Linear(hidden, hidden // 2)
        self.out = nn.Linear(hidden // 2, 1, bias=False)
        self.relu = nn.ReLU(inplace=True)

    def forward(self, embeddings: Embeddings, whole: Tensor, data: HeteroData) -> Tensor:
        moves = data["move"]
        operations = aggregate(data[PART_OF], embeddings.operations)
        own = torch.cat([moves.x, operations, embeddings.machines.index_select(0, moves.machine)], 1)
        hidden = self.move_in(own) + self.graph_in(whole).index_select(0, moves.batch)
        return self.out(self.relu(self.middle(self.relu(hidden)))).squeeze(1)


class ActorCritic(nn.Module):
    def __init__(
        self, encoder: nn.Module, hidden: int = 64, critic: bool = False, columns: int = COLUMNS[2]
    ) -> None:
        super().__init__()
        width: int = encoder.width  # type: ignore[assignment]
        self.encoder = encoder
        self.actor = MoveScorer(width, hidden, columns)
        self.critic = (
            nn.Sequential(nn.Linear(2 * width, hidden), nn.ReLU(), nn.Linear(hidden, 1)) if critic else None
        )

    def forward(self, data: HeteroData) -> tuple[Tensor, Tensor | None]:
        """Each move's logit, and each graph's value if there is a critic."""
        embeddings = Embeddings(*self.encoder(data))
        whole = pooled(embeddings, data)
        values = None if self.critic is None else self.critic(whole).squeeze(1)
        return self.actor(embeddings, whole, data), values


def log_probabilities(logits: Tensor, data: HeteroData) -> Tensor:
    """The log-softmax over each graph's moves."""
    graph, graphs = data["move"].batch, len(data["move"].ptr) - 1
    shifted = logits - scatter(logits.detach(), graph, 0, graphs, "max")[graph]
    return shifted - scatter(shifted.exp(), graph, 0, graphs).log()[graph]
