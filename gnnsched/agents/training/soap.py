"""Shampoo-style preconditioning, which a network this small can afford at every step."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor


class Soap(torch.optim.Optimizer):
    """Adam in the eigenbasis of each matrix's gradient covariances (SOAP). Vectors get plain Adam."""

    def __init__(
        self,
        parameters: Iterable[Tensor],
        lr: float,
        betas: tuple[float, float] = (0.9, 0.99),
        refresh: int = 20,
    ) -> None:
        super().__init__(parameters, {"lr": lr, "betas": betas, "refresh": refresh})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        loss = closure() if closure else None
        for group in self.param_groups:
            for parameter in group["params"]:
                if parameter.grad is not None:
                    direction = self._direction(self.state[parameter], parameter.grad, group)
                    parameter.sub_(direction, alpha=group["lr"])
        return loss

    @staticmethod
    def _direction(state: dict[str, Any], gradient: Tensor, group: dict[str, Any]) -> Tensor:
        first, second = group["betas"]
        if not state:
            state.update(count=0, mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
        state["count"] += 1
        mean = state["mean"].lerp_(gradient, 1 - first)
        if gradient.ndim == 2:
            for side, covariance in (("rows", gradient @ gradient.T), ("columns", gradient.T @ gradient)):
                state[side] = state.get(side, covariance).lerp_(covariance, 1 - second)
                if state["count"] < group["refresh"] or state["count"] % group["refresh"] == 0:
                    state[f"{side}_basis"] = torch.linalg.eigh(state[side].double())[1].to(gradient.dtype)
            rows, columns = state["rows_basis"], state["columns_basis"]
            gradient, mean = rows.T @ gradient @ columns, rows.T @ mean @ columns
        square = state["square"].lerp_(gradient.square(), 1 - second)
        correction = (1 - second ** state["count"]) ** 0.5 / (1 - first ** state["count"])
        direction = mean / (square.sqrt() + 1e-8) * correction
        direction.clamp_(-3, 3)  # Just after a change of basis, the squares are stale.
        return rows @ direction @ columns.T if gradient.ndim == 2 else direction
