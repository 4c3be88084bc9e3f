"""A network's weights, laid into one with more features or units so that it computes the same."""

from collections.abc import Mapping

from torch import Tensor

# These layers read the embeddings of an operation and of a machine, after any features.
_READ_TWO_EMBEDDINGS = ("actor.move_in.weight", "actor.graph_in.weight", "critic.0.weight")


def widened(saved: Mapping[str, Tensor], fresh: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Old units ignore the new inputs. New units keep their fresh weights, or they could never learn."""
    width, new_width = (weights["actor.graph_in.weight"].shape[1] // 2 for weights in (saved, fresh))
    result = {name: tensor.clone() for name, tensor in fresh.items()}
    for name in saved.keys() & fresh.keys():
        old, new = saved[name], result[name]
        if old.shape == new.shape:
            new.copy_(old)
        elif old.ndim == 1:
            new[: len(old)] = old
        else:
            columns = list(range(old.shape[1]))
            if name in _READ_TWO_EMBEDDINGS:
                first = new.shape[1] - 2 * new_width
                columns[-2 * width :] = [
                    first + side + unit for side in (0, new_width) for unit in range(width)
                ]
            new[: len(old)] = 0
            new[: len(old), columns] = old
    return result
