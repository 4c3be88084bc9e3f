"""How kernels are compiled, and a clock that does not count that work."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import binding as llvm
from numba.core import codegen, compiler, event

from gnnsched.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("gnnsched")
_njit: Any = numba.njit  # Its stubs lack the options that keep compilation short.


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate, releases the GIL and is cached on disk."""
    compiled = _njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    compiled._cache = KernelCache(function)
    return compiled


class _InnerLibrary(codegen.JITCodeLibrary):
    """Code that runs only as the copy in a kernel, which optimises it and makes its machine code.

    numba would do both again at each level of calls, for a third of all the time that compiling takes.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        whole = self._final_module
        environments = (str(each) for each in whole.global_variables if "NumbaEnv" in each.name)
        self._final_module = llvm.parse_assembly("\n".join(environments))  # numba still fills these in.
        super()._finalize_final_module()
        self._final_module = whole


class _InnerCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


def _inner(**options: Any) -> Callable[[Function], Function]:
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # Counting references to every array of a tuple costs more than most of these functions do.
    return _njit(_nrt=False, error_model="numpy", pipeline_class=_InnerCompiler, **wrappers, **options)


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
