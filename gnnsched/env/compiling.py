"""How kernels are compiled and cached, and a clock that does not count that work."""

import hashlib
import logging
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("gnnsched")
_njit: Any = numba.njit  # Its stubs lack the options that keep compilation short.
# Fast arithmetic that still honours infinities, which stand for "no due date" and "never".
FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}


@cache
def _sources(module: str) -> frozenset[str]:
    """The module's file, and those of the gnnsched modules whose names it has imported."""
    namespace = vars(sys.modules[module])
    homes = {getattr(value, "__module__", None) for value in namespace.values()} - {module, __name__}
    layers = ("gnnsched.env.", "gnnsched.nn.", "gnnsched.search.", "gnnsched.baselines.", "gnnsched.agents.")
    inherited = (_sources(home) for home in homes if isinstance(home, str) and home.startswith(layers))
    return frozenset([namespace["__file__"]]).union(*inherited)


@cache
def _stamp(module: str) -> str:
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(_sources(module)))).hexdigest()


@cache
def _announce() -> None:
    log.warning("Compiling for this machine. This takes up to a minute, and the result is cached.")


class _Cache(caching.FunctionCache):
    """numba's own cache would miss an edit to a kernel that is called from another file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, self._impl.filename_base, _stamp(function.__module__)
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Cached code needs only the runtime. numba would first load its whole compiler, and SciPy with it.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            if (compiled := self._load_overload(signature, context)) is not None:
                return compiled
        _announce()
        return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate, releases the GIL and is cached on disk."""
    compiled = _njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    try:
        compiled._cache = _Cache(function)
    except (RuntimeError, KeyError, OSError):
        log.debug("No folder to cache %s in: it is compiled in each process.", function.__name__)
    return compiled


def _inner(**options: Any) -> Callable[[Function], Function]:
    # Counting references to every array of a tuple costs more than most of these functions do.
    return _njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)


def inner(function: Function) -> Function:
    """Compile a function that only kernels may call. It cannot allocate, slice-assign or return arrays."""
    return _inner()(function)


def inlined(function: Function) -> Function:
    """As `inner`, for a few lines in a hot loop."""
    return _inner(forceinline=True)(function)


class _CompilerTime(event.Listener):
    def __init__(self) -> None:
        self.seconds, self.since, self.depth = 0.0, 0.0, 0
        self.lock = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        with self.lock:
            self.since = self.since if self.depth else time.perf_counter()
            self.depth += 1

    def on_end(self, _: event.Event) -> None:
        with self.lock:
            if self.depth == 1:
                self.seconds += time.perf_counter() - self.since
            self.depth = max(0, self.depth - 1)


_compiler_time = _CompilerTime()
event.register("numba:compiler_lock", _compiler_time)


def clock() -> float:
    """Wall time in seconds. It stands still while kernels are compiled or loaded."""
    with _compiler_time.lock:
        return (
            _compiler_time.since if _compiler_time.depth else time.perf_counter()
        ) - _compiler_time.seconds
