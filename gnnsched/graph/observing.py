"""The graph of a state, in the feature set that its kind of shop needs."""

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.graph.buffer import GraphBuffer, clear, release_machine_nodes
from gnnsched.graph.job_features import ENDS, draw_jobs, jobs_buffer
from gnnsched.graph.operation_features import draw_operations, operations_buffer
from gnnsched.kernels.compiling import kernel

FEATURE_SETS = ("operations-1", "jobs-1")


def feature_set_for(permutation: bool) -> str:
    return FEATURE_SETS[bool(permutation)]


def buffer_for(shop: ShopArrays) -> GraphBuffer:
    """Room for the graph of any state of this shop, or of any of a batch of one kind laid end to end."""
    if shop.header["permutation"][0]:
        return jobs_buffer(len(shop.machines), int((shop.jobs["stop"] - shop.jobs["first"]).max()))
    return operations_buffer(len(shop.machines))


def ends_for(shop: ShopArrays, ends: str = "front") -> int | None:
    """An index into ENDS for a permutation shop, else None: by its type, only one feature set is compiled."""
    return ENDS.index(ends) if shop.header["permutation"][0] else None


@kernel
def observe(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, ends: int | None) -> None:
    """Draw the graph of an unfinished state. `ends` comes from `ends_for`."""
    clear(buffer)
    if ends is None:
        draw_operations(shop, state, buffer)
        release_machine_nodes(buffer)
    else:
        draw_jobs(shop, state, buffer, ends)
