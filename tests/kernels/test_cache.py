"""The kernel cache, under the faults of real machines. The kernels are tiny, so each compiles in a moment."""

import errno
import importlib
import os
import signal
import subprocess
import sys
import time
from collections import namedtuple
from contextlib import suppress
from pathlib import Path

import pytest
from filelock import FileLock
from numba.core import codegen, errors

import gnnsched
from gnnsched.kernels import cache_files
from gnnsched.kernels.compiling import clock, kernel

PARTS = """
from gnnsched.kernels.compiling import inner
OFFSET = {offset}
@inner
def scaled(x):
    return {factor} * x
"""
KERNELS = """
from gnnsched.kernels.compiling import kernel
from toy_parts import OFFSET, scaled
@kernel
def line(x):
    return scaled(x) + OFFSET
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return tmp_path / "cache/gnnsched"


@pytest.fixture
def fresh(folder, tmp_path):
    """The kernel as a new process would import it."""

    def load(factor=2, offset=1):
        (tmp_path / "toy_parts.py").write_text(PARTS.format(factor=factor, offset=offset))
        (tmp_path / "toy.py").write_text(KERNELS)
        for name in ("toy", "toy_parts"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("toy").line

    return load


def run(line):
    """The result, and whether it took a compilation."""
    return line(10), bool(line.stats.cache_misses)


def refuse(*_, **__):
    raise OSError(errno.EROFS, "Read-only file system")


def test_an_edit_in_another_file_is_seen(fresh):
    assert [run(fresh()), run(fresh())] == [(21, True), (21, False)]
    assert [run(fresh(offset=5)), run(fresh(factor=3))] == [(25, True), (31, True)]


def test_an_edit_of_the_compiling_module_is_seen(fresh, monkeypatch):
    run(fresh())
    read = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * (path.name == "compiling.py"))
    assert run(fresh()) == (21, True)


def test_a_new_order_of_an_arguments_fields_is_seen(folder):
    def first_of(fields):
        return kernel(lambda pair: pair.first)(namedtuple("Pair", fields)(first=1, second=2))

    assert [first_of("first second"), first_of("second first")] == [1, 1]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:-99], lambda old: old[:-1] + b"?"])
def test_a_damaged_file_is_compiled_again_and_mended(fresh, folder, damage):
    run(fresh())
    [file] = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [run(fresh()), run(fresh())] == [(21, True), (21, False)]


def test_a_failed_write_leaves_no_old_kernel_in_use_and_says_so(fresh, monkeypatch, caplog):
    run(fresh())
    monkeypatch.setattr(os, "fsync", refuse)
    assert [run(fresh(offset=5)), run(fresh(offset=5))] == [(25, True), (25, True)]
    assert caplog.text.count("cannot be saved") == 1


def test_a_warm_read_only_cache_is_used_and_a_miss_still_runs(fresh, folder, monkeypatch):
    run(fresh())
    os.utime(*folder.iterdir(), (0, 0))
    for name in ("open", "mkdir", "utime", "replace"):  # Root would ignore file modes.
        monkeypatch.setattr(os, name, refuse)
    assert [run(fresh()), run(fresh(offset=5))] == [(21, False), (25, True)]


def test_files_go_after_a_month_without_use(fresh, folder):
    run(fresh()), run(fresh(offset=2))
    for file in folder.iterdir():
        os.utime(file, (time.time() - 40 * 86_400,) * 2)
    run(fresh())
    cache_files._remove_unused.cache_clear()
    run(fresh(offset=3))
    assert [run(fresh()), run(fresh(offset=2))] == [(21, False), (22, True)]


def test_a_process_waits_for_the_one_that_is_compiling(fresh, folder, tmp_path):
    run(fresh())
    [file] = folder.iterdir()
    compiled, _ = file.read_bytes(), file.unlink()
    script = "from toy import line; print(line(10), bool(line.stats.cache_misses))"
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{Path(gnnsched.__file__).parents[1]}"}
    with FileLock(f"{file}.lock"):
        other = subprocess.Popen(
            [sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
        assert b"Compiling" in other.stderr.readline()
        with suppress(subprocess.TimeoutExpired):
            other.wait(1)
        file.write_bytes(compiled)
    assert other.communicate(timeout=120)[0].split() == [b"21", b"False"]


def test_a_compilation_that_fails_keeps_nobody_waiting(fresh, folder):
    with pytest.raises(errors.TypingError):
        fresh(offset="None")(10)
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(("function", "stage"), [("scaled", "_finalized"), ("line", "_compiled")])
def test_ctrl_c_inside_llvm_is_an_ordinary_interrupt(fresh, folder, monkeypatch, function, stage):
    """As the inner function is finished, and in the callback by which LLVM hands over the kernel's code."""
    line, waiting = fresh(), {function}

    def receive(library, value):
        vars(library)[stage] = value
        if value and library.name in waiting:
            waiting.clear()
            signal.raise_signal(signal.SIGINT)

    spy = property(lambda library: vars(library).get(stage, False), receive)
    monkeypatch.setattr(codegen.JITCodeLibrary, stage, spy, raising=False)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            line(10)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert line(10) == 21
    assert run(fresh()) == (21, False)
    started, _ = clock(), time.sleep(0.01)
    assert clock() > started
