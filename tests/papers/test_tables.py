"""benchmarks/papers.py, at a tiny size."""

import runpy
import sys
from pathlib import Path

import pytest
from pytest import approx

from gnnsched import generate, solve
from gnnsched.papers.systems import RULE_METHODS

SCRIPTS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def rows_of(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(SCRIPTS)

    def run(flags):
        monkeypatch.setattr(sys, "argv", ["papers.py", f"--results={tmp_path}", *flags.split()])
        runpy.run_path(str(SCRIPTS / "papers.py"), run_name="__main__")
        lines = capsys.readouterr().out.splitlines()
        return [line.strip("| ").split(" | ") for line in lines if line.startswith("| ")]

    return run


def test_a_checkpoint_is_measured_against_each_shops_best_published_rule(rows_of):
    def cost(shop, method, **options):
        found = solve(shop, method, "makespan=1,energy=0.1", **options).objectives
        return found["makespan"] + 0.1 * found["energy"]

    rules = [name for name, (system, own) in RULE_METHODS.items() if system.name == "aql" and len(own) == 1]
    first, second = (
        cost(shop, "aql", checkpoint="aql") / min(cost(shop, rule) for rule in rules)
        for shop in (generate("aql", 8, seed) for seed in (1000, 1001))
    )
    flags = "--studies shipped --papers aql --jobs 8 --shops 2"
    rows = rows_of(flags)
    mean, half = map(float, rows[1][1].split(" ± "))
    assert (mean, half) == approx(((first + second) / 2, 12.706 * abs(first - second) / 2), abs=0.001)
    assert rows_of(flags) == rows


def test_the_studies_print_their_tables_and_draw_their_charts(rows_of, tmp_path):
    flags = "--jobs 2 --shops 1 --episodes 8 --generations 1"
    rows = rows_of(f"--studies convergence win-rates parameters --papers aql {flags}")
    assert sum(row[0] == "step_size" or row[0] == r"step\_size" for row in rows) == 3
    assert [row[1] in ("0", "100") for row in rows if row[0] == "checkpoint nash"] == [True]
    assert (tmp_path / "aql.png").read_bytes().startswith(b"\x89PNG")
