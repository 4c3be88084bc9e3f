"""The graph of a state, in the feature set that its kind of shop needs."""

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.compiling import kernel
from gnnsched.env.features.canvas import Canvas, clear, release_sites
from gnnsched.env.features.jobs import ENDS, draw_jobs, jobs_canvas
from gnnsched.env.features.operations import draw_operations, operations_canvas

FEATURE_SETS = ("operations-1", "jobs-1")


def feature_set_for(permutation: bool) -> str:
    return FEATURE_SETS[bool(permutation)]


def canvas_for(shop: ShopArrays) -> Canvas:
    """Room for the graph of any state of this shop, or of any of a batch of one kind laid end to end."""
    if shop.header["permutation"][0]:
        return jobs_canvas(len(shop.machines), int((shop.jobs["stop"] - shop.jobs["first"]).max()))
    return operations_canvas(len(shop.machines))


def ends_for(shop: ShopArrays, ends: str = "front") -> int | None:
    """An index into ENDS for a permutation shop, else None: by its type, only one feature set is compiled."""
    return ENDS.index(ends) if shop.header["permutation"][0] else None


@kernel
def observe(shop: ShopArrays, state: ShopState, canvas: Canvas, ends: int | None) -> None:
    """Draw the graph of an unfinished state. `ends` comes from `ends_for`."""
    clear(canvas)
    if ends is None:
        draw_operations(shop, state, canvas)
        release_sites(canvas)
    else:
        draw_jobs(shop, state, canvas, ends)
