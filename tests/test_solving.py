"""What `solve` promises, whatever the method."""

import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import torch

from gnnsched import GnnschedError, check, generate, solve


def test_threads_get_the_results_of_lone_calls():
    calls = [
        (generate(setting, 10), method) for setting in ("flow", "mixed") for method in ("policy", "auto")
    ]

    def run(call):
        return solve(*call, iterations=20, workers=2)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, calls * 2)) == list(map(run, calls)) * 2


@pytest.mark.parametrize("method", ["auto", "sample", "ga", "d3qn"])
def test_the_callers_random_state_and_thread_settings_are_left_alone(method):
    def surroundings():
        states = random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()
        return states, np.random.get_state()[2], torch.get_num_threads(), numba.config.NUMBA_NUM_THREADS

    shop, before = generate("d3qn", 6), surroundings()
    solve(shop, method, iterations=3)
    assert surroundings() == before


def test_solving_loads_no_torch():
    code = "import sys, gnnsched as g; g.solve(g.generate('job', 4), iterations=2)\n"
    code += "sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("method", ["policy", "auto", "beam", "mwkr"])
@pytest.mark.parametrize("setting", ["flow", "mixed"])
def test_with_no_time_a_rule_finishes_the_plan_and_says_so(method, setting):
    shop = generate(setting, 40)
    plan = solve(shop, method, time_limit=0)
    assert check(shop, plan) == []
    assert "Time ran out" in plan.info["notes"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "polcy"}, 'Did you mean "policy"'),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"seed": 1.5}, "seed"),
        ({"iterations": 0}, "iterations"),
        ({"method": "cpsat", "online": True}, "cannot run online"),
        ({"method": "spt", "checkpoint": "shop"}, "takes no checkpoint"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(GnnschedError, match=message):
        solve(generate("job", 3), **options)
