import os
import subprocess
import sys

PROGRAM = """
import gnnsched
for setting, objective in [("flow", "makespan"), ("flexible", "makespan"), ("workshop", "tardiness")]:
    gnnsched.solve(gnnsched.generate(setting, 25, seed=7), objective=objective, iterations=20)
"""


def test_after_compile_no_solve_compiles(run):
    status, _, err = run("compile --workers 1")
    assert (status, err.count("Compiled the")) == (0, 6)
    later = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    assert "Compiling" not in later.stderr


def test_compile_refuses_a_cache_that_cannot_be_written(run, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("orders.json"))
    status, _, err = run("compile")
    assert status == 2
    assert "cannot be saved in" in err
