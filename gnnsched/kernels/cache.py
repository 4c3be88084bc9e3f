"""Compiled kernels on disk, each in one file named by a hash of all that went into it.

With no index, processes cannot undo each other's writes, and no file is ever stale.
"""

import dis
import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, event, serialize
from numba.core.runtime import rtsys

from gnnsched.kernels import cache_files


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(part) for part in code.co_consts if isinstance(part, CodeType)))


def _global_names(code: CodeType) -> set[str]:
    loaded = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    return loaded.union(*(_global_names(part) for part in code.co_consts if isinstance(part, CodeType)))


def _described(value: Any, names: set[str]) -> Any:
    """What the compiler takes from a value, in a function that uses these names."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_described(part, names) for part in value.co_consts]
    if hasattr(value, "py_func"):
        return _fingerprint(value.py_func), _described(set(map(str, value.targetoptions.items())), names)
    if isinstance(value, ModuleType):
        used = sorted(names & vars(value).keys()) if value.__name__.startswith("gnnsched") else []
        return value.__name__, [_described(vars(value)[name], set()) for name in used]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, type) and hasattr(value, "_fields"):
        return value.__module__, value.__name__, value._fields
    if callable(value) and (home := getattr(value, "__module__", None) or "").startswith("gnnsched"):
        return value.__name__, Path(vars(sys.modules[home])["__file__"]).read_bytes()  # LLVM intrinsics
    return getattr(value, "__name__", None) or repr(value)


@cache
def _fingerprint(function: Any) -> str:
    """A hash of the code, and of every function and constant that it reaches, in any file."""
    names = _names(function.__code__)
    used = _global_names(function.__code__) & function.__globals__.keys()
    reached = [function.__globals__[name] for name in sorted(used)]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = [_described(value, names) for value in (function.__code__, *reached, *enclosed)]
    return hashlib.sha256(repr((function.__module__, function.__defaults__, parts)).encode()).hexdigest()


def _field_names(kind: Any) -> Any:
    """numba's name for the type of a named tuple leaves these out, but the code depends on their order."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        parts: Any = kind
        return getattr(kind, "fields", ()), [_field_names(part) for part in parts]
    return None


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.claim = ExitStack()  # held from a miss until the kernel is saved

    def _file_name(self, signature: Any, codegen: Any) -> str:
        compiling = Path(__file__).with_name("compiling.py").read_bytes()
        checks_bounds = vars(numba.config)["BOUNDSCHECK"]
        versions = sys.implementation.cache_tag, numba.__version__, checks_bounds, compiling
        arguments = str(signature), _field_names(signature)
        key = repr((_fingerprint(self.function), arguments, codegen.magic_tuple(), versions))
        return f"{self.function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Cached code needs only the runtime. numba would first load its whole compiler, and SciPy with it.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        if (content := cache_files.load(name)) is None:
            cache_files.say_once(
                "Compiling for this machine. This takes a minute or two, and the result is cached."
            )
            self.claim.enter_context(cache_files.claimed(name))
            if (content := cache_files.load(name)) is None:
                return None
            self.claim.close()
        return compiler.CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with self.claim:
            if not compiled.library.has_dynamic_globals:
                name = self._file_name(signature, compiled.codegen)
                cache_files.store(name, serialize.dumps(compiled._reduce()))


class _FailedCompilations(event.Listener):
    """numba does not tell a cache that nothing will be saved."""

    def on_start(self, _: event.Event) -> None:
        pass

    def on_end(self, happening: event.Event) -> None:
        kernel = happening.data["dispatcher"]
        store = getattr(kernel, "_cache", None)
        if isinstance(store, KernelCache) and tuple(happening.data["args"]) not in kernel.overloads:
            store.claim.close()


event.register("numba:compile", _FailedCompilations())
