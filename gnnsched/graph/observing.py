"""The graph of a state, in the feature set that its kind of shop needs."""

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.graph.buffer import GraphBuffer, clear, release_machine_nodes
from gnnsched.graph.job_features import ENDS, build_job_graph, jobs_buffer
from gnnsched.graph.operation_features import build_operation_graph, operations_buffer
from gnnsched.kernels.compiling import kernel


def feature_sets_for(permutation: bool) -> tuple[str, ...]:
    """The first is the default, and each of the others adds to the one before."""
    return ("jobs-1",) if permutation else ("operations-1", "operations-2")


def buffer_for(shop: ShopArrays, features: str = "operations-1") -> GraphBuffer:
    """Room for the graph of any state of this shop, or of any of a batch of one kind laid end to end."""
    return jobs_buffer(shop) if shop.header["permutation"][0] else operations_buffer(shop, features)


def ends_for(shop: ShopArrays, ends: str = "front") -> int | None:
    """An index into ENDS for a permutation shop, else None: by its type, only one feature set is compiled."""
    return ENDS.index(ends) if shop.header["permutation"][0] else None


@kernel
def observe(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, ends: int | None) -> None:
    """Build the graph of an unfinished state. `ends` comes from `ends_for`."""
    clear(buffer)
    if ends is None:
        build_operation_graph(shop, state, buffer)
        release_machine_nodes(buffer)
    else:
        build_job_graph(shop, state, buffer, ends)
