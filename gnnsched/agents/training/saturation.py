"""A penalty that keeps rectifiers bending.

A softmax cannot see an offset that all moves share, so under a normalised optimiser offsets drift freely.
Within minutes most rectifiers would be always on or always off, and the network nearly linear.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

_ROWS = 512  # enough for a mean and a spread
_SIZE_WEIGHT = 0.1


@contextmanager
def watching(network: nn.Module) -> Iterator[list[Tensor]]:
    """Collects a sample of the input of each `nn.ReLU` that runs."""
    samples: list[Tensor] = []

    def keep(_: nn.Module, inputs: tuple[Tensor]) -> None:
        samples.append(inputs[0][:: len(inputs[0]) // _ROWS | 1].clone())

    hooks = [part.register_forward_pre_hook(keep) for part in network.modules() if isinstance(part, nn.ReLU)]
    try:
        yield samples
    finally:
        for hook in hooks:
            hook.remove()


def penalty(samples: list[Tensor]) -> Tensor:
    """How far the units' mean inputs lie from 0, beyond one deviation, plus a little of their size."""
    moments = [torch.var_mean(sample, 0, correction=0) for sample in samples]
    variance, mean = (torch.cat(parts) for parts in zip(*moments, strict=True))
    distance = mean.abs() / (variance + 1e-4).sqrt()
    return ((distance - 1).relu().square() + _SIZE_WEIGHT * (variance + mean.square())).mean()
