"""What a method is given, and where it leaves its results. A method is a function of one Task."""

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gnnsched.env.arrays import ShopArrays, ShopState
from gnnsched.env.rules import finish_hastily, hasty_seconds
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.files import PathLike
from gnnsched.kernels.compiling import clock
from gnnsched.shop.model import Shop
from gnnsched.shop.tables import FloatArray

log = logging.getLogger("gnnsched")
_SLICE_SECONDS = 0.02  # A kernel cannot see Ctrl-C, so it must return to Python this often.


@dataclass
class Budget:
    """A time limit, an iteration count, or both. With iterations alone, no decision may read the clock."""

    seconds: float = math.inf
    iterations: int | None = None
    started: float = field(default_factory=clock)
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def elapsed(self) -> float:
        return clock() - self.started

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.seconds - self.elapsed)

    def used(self, iterations: int = 0) -> float:
        """The share that is spent after this many iterations, from 0 to 1."""
        if self.stop.is_set() or self.seconds <= 0:
            return 1.0
        by_count = 0.0 if self.iterations is None else iterations / self.iterations
        return min(1.0, max(by_count, self.elapsed / self.seconds))

    def allows(self, iterations: int = 0) -> bool:
        return self.used(iterations) < 1

    def run_in_slices(self, advance: Callable[[int], bool], reserve: float = 0.0) -> bool:
        """Call `advance(steps)` until it returns True, or only `reserve` seconds are left. Tell which."""
        steps = 16
        while (left := self.seconds_left - reserve) > 0:
            before = clock()
            if advance(steps):
                return True
            pace = max(clock() - before, 1e-6) / steps
            steps = max(1, min(8 * steps, int(min(_SLICE_SECONDS, left / 4) / pace)))
        return False


class Progress(NamedTuple):
    seconds: float
    cost: float
    bound: float | None


@dataclass
class Task:
    """One call of a method. Threads may share it."""

    shop: Shop
    arrays: ShopArrays  # also carries `online` and what is pinned
    weights: FloatArray
    budget: Budget = field(default_factory=Budget)
    seed: int = 0
    checkpoint: PathLike | None = None
    workers: int = 1
    initial: Timetable | None = None  # a plan to start from
    progress: Callable[[Progress], None] | None = None

    best: Timetable | None = field(default=None, init=False)
    cost: float = field(default=math.inf, init=False)
    bound: float | None = field(default=None, init=False)
    history: list[tuple[float, float]] = field(default_factory=list, init=False)  # (seconds, cost)
    info: dict[str, Any] = field(default_factory=dict, init=False)  # JSON data for the schedule file
    _lock: threading.RLock = field(default_factory=threading.RLock, init=False)

    @property
    def online(self) -> bool:
        return bool(self.arrays.header["online"][0])

    @property
    def proved_optimal(self) -> bool:
        return (
            self.best is not None and self.bound is not None and self.cost <= self.bound * (1 + 1e-12) + 1e-9
        )

    def offer(self, timetable: Timetable) -> bool:
        """Keep a schedule if it is the best so far, and tell whether it was."""
        cost = float(timetable.objectives @ self.weights)
        with self._lock:
            if cost >= self.cost * (1 - 1e-12):
                return False
            self.best, self.cost = timetable, cost
            self.history.append((self.budget.elapsed, cost))
            self._report()
        return True

    def raise_bound(self, bound: float) -> None:
        """Record a proved lower bound on the cost of any feasible schedule."""
        with self._lock:
            if self.bound is None or bound > self.bound:
                self.bound = float(bound)
                self._report()

    def note(self, message: str) -> None:
        """Tell the user something about this run, now and in the schedule file."""
        with self._lock:
            if message not in self.info.setdefault("notes", []):
                self.info["notes"].append(message)
                log.warning(message)

    def complete(
        self, state: ShopState, advance: Callable[[int], bool], stop_early: Callable[[], None] = lambda: None
    ) -> None:
        """Build one schedule by `advance(steps)` and offer it. A rule finishes it if time runs out."""
        if not self.budget.run_in_slices(advance, reserve=hasty_seconds(self.arrays)):
            stop_early()
            left = len(state.sequence) - int(state.totals["placed"][0])
            finish_hastily(self.arrays, state)
            self.note(
                f"Time ran out: a quick rule placed the last {left:,} of {len(state.sequence):,} operations."
            )
        self.offer(from_state(state))

    def _report(self) -> None:
        if self.progress and self.best is not None:
            self.progress(Progress(self.budget.elapsed, self.cost, self.bound))
