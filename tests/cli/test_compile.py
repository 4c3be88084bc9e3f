"""Run as a script, this file prints the kernels that `compile` has left for later."""

import gc
import os
import pkgutil
import subprocess
import sys
from importlib import import_module

import gnnsched
from gnnsched import precompiling
from gnnsched.kernels.cache import KernelCache

CASES = [("flow", "flow_time"), ("flexible", "makespan"), ("workshop", "late_jobs"), ("nash", "setup_time")]


def test_compile_leaves_nothing_to_compile_later():
    """In a process of its own, where no other test has loaded a kernel."""
    done = subprocess.run([sys.executable, __file__], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_compile_names_each_part(run, monkeypatch):
    monkeypatch.setattr(precompiling, "PARTS", {"this": os.getpid, "that": os.getcwd})
    status, _, err = run("compile --workers 2")
    assert (status, err.count("Compiled this."), err.count("Compiled that.")) == (0, 1, 1)


def test_compile_refuses_a_cache_that_cannot_be_written(run, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("orders.json"))
    status, _, err = run("compile")
    assert status == 2
    assert "cannot be saved in" in err


def every_kernel():
    for module in pkgutil.walk_packages(gnnsched.__path__, "gnnsched."):
        with open(module.module_finder.find_spec(module.name).origin, encoding="utf-8") as source:
            if "@kernel" in source.read():
                import_module(module.name)
    owners = (each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher")
    return [each for each in owners if isinstance(each._cache, KernelCache)]


if __name__ == "__main__":
    for part in precompiling.PARTS.values():
        part()
    versions = {kernel: len(kernel.overloads) for kernel in every_kernel()}
    assert len(versions) > 50
    for setting, objective in CASES:
        gnnsched.solve(gnnsched.generate(setting, 25, seed=7), objective=objective, iterations=20)
    for kernel, count in versions.items():
        if not count or len(kernel.overloads) > count:
            print(kernel.__module__, kernel.__name__)
