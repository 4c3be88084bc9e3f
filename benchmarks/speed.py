"""Speed and memory, as ratios within one run. It needs an idle machine with Linux or macOS."""

import argparse
import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from harness import add_choice, figure, markdown, parser_for, result_file
from shop_kinds import MACHINES, SCALABLE

import gnnsched
from gnnsched.generators.random_shops import from_routes
from gnnsched.kernels.compiling import clock

COMMAND = str(Path(sys.executable).with_name("gnnsched"))


def shop_of(kind: str, operations: int) -> gnnsched.Shop:
    return SCALABLE[kind](np.random.default_rng(0), operations // MACHINES)


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """Wall time, less any that this process spends on compiling or loading kernels."""
    began = clock()
    result = call()
    return clock() - began, result


def warm_seconds(call: Callable[[], Any], repeats: int) -> float:
    """The median, after one call that loads and compiles."""
    call()
    return median(timed(call)[0] for _ in range(repeats))


def run(*command: object, **environment: str) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(
        list(map(str, command)), env=os.environ | environment, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"{' '.join(done.args)} failed:\n{done.stderr}")
    return done


def library_table(options: argparse.Namespace) -> str:
    python, rows = options.job_shop_lib / "bin" / "python", []
    for name, method in (("ta71", "mwkr"), ("ta41", "policy")):
        script = Path(__file__).with_name("job_shop_lib_timing.py")
        theirs = json.loads(run(python, script, name, options.repeats).stdout)
        call = partial(gnnsched.solve, from_routes(theirs["routes"], theirs["machines"]), method)
        own, rival = warm_seconds(call, options.repeats), median(theirs["seconds"])
        makespans = f"{call().objectives['makespan']} / {theirs['makespan']}"
        rows.append([name, method, figure(own, 4), figure(rival, 4), figure(rival / own), makespans])
    version = run(python, "-c", "from importlib.metadata import version; print(version('job-shop-lib'))")
    header = ["shop", "method", "seconds", "its seconds", "times as fast", "makespan / its makespan"]
    return markdown(f"Against the MWKR rule of job-shop-lib {version.stdout.strip()}", header, rows)


def command_table(options: argparse.Namespace) -> str:
    commands = {
        "gnnsched solve taillard:50 --method policy": [COMMAND, "solve", "taillard:50", "--method", "policy"],
        'python -c "import torch"': [sys.executable, "-c", "import torch"],
    }
    seconds = {name: warm_seconds(partial(run, *words), options.repeats) for name, words in commands.items()}
    *_, reference = seconds.values()
    rows = [[name, figure(taken), figure(taken / reference)] for name, taken in seconds.items()]
    return markdown("Whole commands, once compiled", ["command", "seconds", "ratio"], rows)


def greedy_passes(kind: str, sizes: list[int], repeats: int) -> tuple[list[float], float]:
    """The seconds at each size, and the most megabytes that this process has held."""
    calls = (partial(gnnsched.solve, shop_of(kind, size), "policy") for size in sizes)
    seconds, peak = [warm_seconds(call, repeats) for call in calls], resource.getrusage(resource.RUSAGE_SELF)
    return seconds, peak.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def growth_table(options: argparse.Namespace) -> str:
    sizes, rows = [options.operations, 10 * options.operations], []
    for kind in SCALABLE:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            (small, large), megabytes = process.submit(greedy_passes, kind, sizes, options.repeats).result()
        rows.append(
            [kind, figure(small, 3), figure(large, 3), figure(large / small, 1), figure(megabytes, 0)]
        )
    header = ["shop", *(f"{size:,} operations, s" for size in sizes), "ratio", "peak memory, MB"]
    return markdown(f"One greedy pass on {MACHINES} machines", header, rows)


def limited_call(method: str, shop: gnnsched.Shop, limit: float) -> gnnsched.Schedule:
    if method == "pareto":
        return gnnsched.pareto(shop, ["makespan", "flow_time"], time_limit=limit)[0]
    return gnnsched.solve(shop, method, time_limit=limit)


def limits_table(options: argparse.Namespace) -> str:
    sizes = [options.operations // 10, options.operations, 10 * options.operations, 50 * options.operations]
    shops, rows = [[shop_of(kind, size) for kind in SCALABLE] for size in sizes], []
    for method in options.methods:
        for shop in shops[0]:
            limited_call(method, shop, min(options.limits))  # A limit does not count imports.
        for limit in options.limits:
            cells = [method, f"{limit:g}"]
            for alike in shops:
                # A copy has none of the arrays that an earlier call has built.
                runs = [timed(partial(limited_call, method, replace(shop), limit)) for shop in alike]
                hasty = any("Time ran out" in note for _, plan in runs for note in plan.info.get("notes", ()))
                cells.append(figure(max(seconds for seconds, _ in runs) / limit) + " (rule)" * hasty)
            rows.append(cells)
    header = ["method", "limit, s", *(f"{size:,} operations" for size in sizes)]
    note = "(rule): time ran out on at least one shop, and the plan says that a rule finished it."
    return markdown("Wall time over time_limit: the worst of three kinds of shop", header, rows, [note])


def compilation_table(options: argparse.Namespace) -> str:
    rows = []
    for setting, method in (call.split(":") for call in options.first_calls):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "shop.json")
            gnnsched.write(gnnsched.generate(setting), file)
            words = [COMMAND, "solve", file, "--method", method, "--time-limit", 1]
            (first, said), (second, _) = (timed(partial(run, *words, NUMBA_CACHE_DIR=folder)) for _ in "12")
        announced = "yes" if "Compiling" in said.stderr else "no"
        rows.append([setting, method, figure(first, 1), figure(second, 1), announced])
    header = ["shop", "method", "first run, s", "second run, s", "announced"]
    return markdown("gnnsched solve --time-limit 1, from an empty cache", header, rows)


TABLES = {
    # First, because a new process starts with its parent's peak memory.
    "growth": growth_table,
    "library": library_table,
    "command": command_table,
    "limits": limits_table,
    "compilation": compilation_table,
}


def main() -> None:
    parser = parser_for(__doc__)
    add_choice(parser, "--parts", TABLES)
    parser.add_argument("--job-shop-lib", type=Path, metavar="VENV", help="an environment that has it")
    parser.add_argument("--repeats", type=int, default=3, help="of each timing, for its median")
    parser.add_argument("--operations", type=int, default=2000, help="other sizes are multiples of this")
    parser.add_argument("--methods", nargs="+", default=["policy", "auto", "pareto"], help="under limits")
    parser.add_argument("--limits", nargs="+", type=float, default=[0.1, 1], help="in seconds")
    parser.add_argument(
        "--first-calls", nargs="+", default=["flow:auto", "mixed:auto"], help="SETTING:METHOD to compile"
    )
    options = parser.parse_args()
    if "library" in options.parts and options.job_shop_lib is None:
        parser.error("the part library needs --job-shop-lib.")
    for part in options.parts:
        file = result_file(options, f"speed {part}", ".md")
        if options.fresh or not file.exists():
            file.write_text(TABLES[part](options))
        else:
            print(
                f"{part}: kept from an earlier run, whatever its flags. --fresh repeats it.", file=sys.stderr
            )
        print(file.read_text(), flush=True)


if __name__ == "__main__":
    main()
