"""The folders that hold compiled kernels. Whatever is wrong with them costs a compilation and no more."""

import hashlib
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from gnnsched.errors import FormatError, GnnschedError
from gnnsched.files import atomic_path, ensure_writable
from gnnsched.kernels.interrupts import deliver_interrupt

_CHECKSUM = hashlib.sha256().digest_size
_DAY = 86_400
_KEPT_UNUSED = 30 * _DAY
_LONGEST_WAIT = 300  # seconds, for a process that may have been stopped


def cache_folders() -> list[Path]:
    """Kernels are read from any of these, and written to the first that takes them."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "gnnsched")]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(__file__).with_name("__pycache__"), Path(user, "gnnsched")]


def load(name: str) -> bytes | None:
    for folder in cache_folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
                with suppress(OSError):
                    if _age(folder / name) > _DAY:
                        os.utime(folder / name)
                return content[_CHECKSUM:]
    return None


def store(name: str, content: bytes) -> None:
    for folder in cache_folders():
        with suppress(OSError, GnnschedError):
            folder.mkdir(parents=True, exist_ok=True)
            with atomic_path(folder / name) as draft:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
            _remove_unused(folder)
            return
    say_once(f"Every run will compile again: {_cannot_save()}")


def ensure_cache_is_writable() -> None:
    for folder in cache_folders():
        with suppress(OSError, GnnschedError):
            folder.mkdir(parents=True, exist_ok=True)
            return ensure_writable(folder / "probe")
    raise FormatError(_cannot_save())


def _cannot_save() -> str:
    folders = " or ".join(map(str, cache_folders()))
    return f"compiled code cannot be saved in {folders}. Set NUMBA_CACHE_DIR to a folder that can be written."


@contextmanager
def claimed(name: str) -> Iterator[None]:
    """Wait while another process compiles this kernel. The system frees the lock of one that dies."""
    from filelock import FileLock, Timeout

    for folder in cache_folders():
        lock, deadline = FileLock(folder / f"{name}.lock"), time.monotonic() + _LONGEST_WAIT
        with suppress(OSError, NotImplementedError):
            folder.mkdir(parents=True, exist_ok=True)
            while not lock.is_locked and time.monotonic() < deadline:
                deliver_interrupt()
                with suppress(Timeout):
                    lock.acquire(timeout=0.2)
            break
    try:
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):
                os.unlink(lock.lock_file)
            lock.release()


@cache
def say_once(message: str) -> None:
    logging.getLogger("gnnsched").warning(message)


@cache
def _remove_unused(folder: Path) -> None:
    """Every version of every kernel has a file of its own, and loading one renews its date."""
    for path in (*folder.glob("*.kernel"), *folder.glob("*.kernel.lock")):
        with suppress(OSError):
            if _age(path) > _KEPT_UNUSED:
                path.unlink()


def _age(path: Path) -> float:
    return time.time() - path.stat().st_mtime
