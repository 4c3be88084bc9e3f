"""The scripts in benchmarks/, at tiny sizes."""

import json
import runpy
import sys
from pathlib import Path

import pytest

from gnnsched import Job, Machine, Shop, generate, solve
from gnnsched.env.rules import RULES

SCRIPTS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def table_of(tmp_path, monkeypatch, capsys):
    """Run a script, and return the cells of its tables' lines."""
    monkeypatch.syspath_prepend(SCRIPTS)
    monkeypatch.chdir(tmp_path)

    def run(command):
        name, *words = command.split()
        monkeypatch.setattr(sys, "argv", [name, *words])
        runpy.run_path(str(SCRIPTS / name), run_name="__main__")
        lines = capsys.readouterr().out.splitlines()
        return [line.strip("| ").split(" | ") for line in lines if line.startswith("| ")]

    return run


def test_suites_take_the_stated_slice(table_of, tmp_path):
    """With one machine, every method's makespan is the number of jobs."""
    suite = tmp_path / "taillard-job"
    suite.mkdir()
    for count in (2, 3, 5):
        shop = Shop([Machine("M")], [Job(f"J{number}", [{"M": 1}]) for number in range(count)])
        (suite / f"s{count}.json").write_text(json.dumps(shop.to_dict()))
    (suite / "best_known.csv").write_text("name,best_known\ns2,2\ns3,2\ns5,4\n")
    _, greedy, _, timed = table_of(
        "suites.py . --suites taillard-job --slice short --methods policy --limits 9"
    )
    assert greedy[:4] == ["taillard-job", "3", "25.00", "25.00"]
    assert timed == ["policy", "12.50", "25.00", "0 of 2"]


def test_other_suites_are_measured_by_their_own_objective(table_of, tmp_path):
    """On one machine, n jobs of one unit have a flow time of 1 + 2 + ... + n."""
    suite = tmp_path / "flow-flowtime"
    suite.mkdir()
    for count in (2, 3, 4, 5):
        shop = Shop([Machine("M")], [Job(f"J{number}", [{"M": 1}]) for number in range(count)])
        (suite / f"s{count}.json").write_text(json.dumps(shop.to_dict()))
    (suite / "best_known.csv").write_text("name,best_known\ns2,1\ns3,4\ns4,1\ns5,15\n")
    _, row = table_of("suites.py . --suites flow-flowtime --every 2 --methods search auto --limits 9")
    assert row == ["flow-flowtime", "flow_time", "2 of 4", "25.00", "25.00", "nothing"]


def test_objectives_set_the_policy_against_each_shops_best_rule(table_of):
    gains = []
    for shop in (generate("aql", 6, seed) for seed in range(2)):
        own, *rules = (solve(shop, name, "energy").objectives["energy"] for name in ("policy", *RULES))
        gains.append(100 * (min(rules) - own) / min(rules))
    header, *rows = table_of("objectives.py --parts rules --kinds aql --jobs 6 --count 2")
    assert rows[2][:2] == ["aql", "energy"]
    assert float(rows[2][header.index("over classic rules")]) == pytest.approx(sum(gains) / 2, abs=0.051)


def test_a_rule_gains_nothing_over_the_best_rule(table_of):
    _, *rows = table_of("constrained.py --methods lpt --jobs 12 --count 2")
    assert len(rows) == 5
    assert all(float(row[2]) <= 0 for row in rows)


def test_one_rule_makes_a_poor_front(table_of):
    _, row = table_of("fronts.py --kinds long-line --method lpt --rival policy --jobs 6 --count 1")
    assert float(row[2]) < 1
    assert not row[-1].startswith("0 of")
