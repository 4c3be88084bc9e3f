"""What the two beams share: their memory, the way through a budget, and the choice among children."""

from collections.abc import Callable

from gnnsched.env.arrays import Records
from gnnsched.kernels.compiling import inner
from gnnsched.search.workers import Worker

_MEMORY = 4e8  # bytes, for the beams of all workers


def widest_beam(node_bytes: int, workers: int) -> int:
    return max(1, int(_MEMORY / workers / node_bytes))


def run_to_end(advance: Callable[[float], bool], cursor: Records, worker: Worker, until: float) -> bool:
    """Advance a beam up to a share of the budget, and tell whether it has ended."""
    width = cursor["room"]
    for work, along in worker.slices(until):
        # A beam that is running out of time hurries to its end.
        cursor["work"], cursor["width"] = 0, width if along < 0.93 else 1 + width // 64
        done = advance(work)
        worker.work += cursor["work"]
        if done:
            return True
    return False


@inner
def keep_best(cursor: Records, children: Records) -> None:
    """Cut the children down to the beam's width, by Hoare's selection. The last record is scratch."""
    low, high, cut = 0, cursor.children - 1, cursor.width - 1
    while low < high:
        pivot, left, right = children[cut].guide, low, high
        while left <= right:
            while children[left].guide < pivot:
                left += 1
            while children[right].guide > pivot:
                right -= 1
            if left <= right:
                children[-1] = children[left]
                children[left] = children[right]
                children[right] = children[-1]
                left, right = left + 1, right - 1
        low, high = left if right < cut else low, right if cut < left else high
    cursor.work += 15 * cursor.children
    cursor.children, cursor.threshold = cursor.width, children[cut].guide
