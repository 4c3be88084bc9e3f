"""The examples of docs/live.md, and the scaling benchmark at a small size."""

import io
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from gnnsched.cli.main import main

ROOT = Path(__file__).parents[2]


def test_the_examples_print_what_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```\w+\n(.*?)^```", (ROOT / "docs" / "live.md").read_text("utf-8"), re.M | re.S)
    dispatching, session, replies, commands, simulating = blocks

    def run(line):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(shlex.split(line.removeprefix("gnnsched ")))

    exec(dispatching + simulating, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*# (.*)", dispatching)
    echo, command, *events, _ = session.splitlines()
    Path("floor.json").write_text(shlex.split(echo)[1])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("\n".join(events).encode())))
    run(command.partition(" <<")[0])
    assert capsys.readouterr().out == replies
    for line in commands.replace("\\\n", "").splitlines():
        run(line)
    assert "Chance of being late" in Path("simulation.html").read_text("utf-8")


def test_the_scaling_benchmark_finds_no_growth_in_memory(monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    script = runpy.run_path(str(ROOT / "benchmarks" / "dispatcher_scaling.py"))
    monkeypatch.setitem(script["main"].__globals__, "BLOCK", 200)
    monkeypatch.setitem(script["main"].__globals__, "_TIMED_BLOCKS", 1)
    monkeypatch.setattr(sys, "argv", ["dispatcher_scaling.py", "--jobs", "1000"])
    script["main"]()
    rows = [
        line.split(" | ")
        for line in capsys.readouterr().out.splitlines()
        if re.match(r"\| (added|in the)", line)
    ]
    assert len(rows) == 2 and all(float(row[4]) < 2 for row in rows)
