"""`gnnsched dispatch` and `gnnsched simulate`."""

import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

JOB = {"name": "A", "due": 3, "operations": [{"Saw": 4}, {"machines": {"Saw": 2}, "wait": 1}]}
FIRST = {"job": "A", "operation": 1, "machine": "Saw", "start": 1, "end": 5}


@pytest.fixture
def dispatch(run, monkeypatch):
    Path("floor.json").write_text('{"machines": [{"name": "Saw"}]}')

    def replies(*lines, flags=""):
        text = b"\n".join(line if isinstance(line, bytes) else json.dumps(line).encode() for line in lines)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
        outcome = run(f"dispatch floor.json {flags}")
        assert outcome.status == 0, outcome.err
        return [json.loads(line) for line in outcome.out.splitlines()]

    return replies


def test_each_line_gets_one_reply(dispatch):
    added, begun, status, forecast = dispatch(
        {"event": "add", "at": 1, "job": JOB, "id": "first"},
        {"event": "dispatch", "at": 1},
        {"event": "status"},
        {"event": "forecast"},
    )
    assert added == {"id": "first", "ok": True, "events": 1, "wake": 1}
    assert begun == {"ok": True, "starts": [FIRST], "events": 2, "wake": None}
    assert (status["now"], status["running"], status["broken"]) == (1, [FIRST], [])
    assert forecast["forecast"]["objectives"]["tardiness"] == 5


def test_a_bad_line_gets_an_error_line_and_changes_nothing(dispatch):
    bad = [
        *(b"{", b"[]", b"\xff\xfe", b"[" * 100_000, b'{"event": "dispatch", "at": NaN}'),
        *({"event": "dispach", "at": 9}, {"event": ["add"]}, {"event": "close"}, {"event": "dispatch"}),
        {"event": "dispatch", "at": 9, "job": "A"},
        {"event": "dispatch", "at": "2027-01-04"},
        {"event": "dispatch", "at": 9, "id": {}},
        {"event": "finish", "at": 9, "job": "A"},
        {"event": "down", "at": 9, "machine": {}},
        {"event": "add", "at": 9, "job": {**JOB, "name": "B", "dew": 4}},
        {"event": "add", "at": 9, "job": "B"},
    ]
    _, *errors, begun = dispatch({"event": "add", "at": 1, "job": JOB}, *bad, {"event": "dispatch", "at": 1})
    assert [(e["ok"], e["events"], e["error"].split(":")[0]) for e in errors] == [
        (False, 1, f"line {number}") for number in range(2, len(bad) + 2)
    ]
    assert begun["starts"] == [FIRST]


def test_a_killed_process_loses_no_acknowledged_event(dispatch, run):
    command = [sys.executable, "-m", "gnnsched", "dispatch", "floor.json", "--journal", "journal"]
    events = [
        event
        for time in range(1, 150)
        for event in (
            {"event": "add", "at": time, "job": {**JOB, "name": f"J{time}"}},
            {"event": "dispatch", "at": time},
        )
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            process.stdin.write(b'{"event": "status"}\n')
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["events"] == 0
            assert "another process" in run("dispatch floor.json --journal journal").err
            process.stdin.write("".join(json.dumps(event) + "\n" for event in events).encode())
            process.stdin.flush()
            replies = [process.stdout.readline() for _ in range(40)]
        finally:
            process.kill()
        replies += [line for line in process.stdout if line.endswith(b"\n")]
    (status,) = dispatch({"event": "status"}, flags="--journal journal")
    assert status["events"] - len(replies) in (0, 1)
    resumed = dispatch(*events[status["events"] :], {"event": "forecast"}, flags="--journal journal")
    assert resumed[-1] == dispatch(*events, {"event": "forecast"})[-1]


def test_simulate_compares_methods_and_a_plan(run):
    run("generate stream --jobs 30 --output week.json")
    run("solve week.json --method lpt --output plan.json")
    line = (
        "simulate week.json --method atc:k=2,b=1 --plan plan.json --spread 0.3 --breakdowns 500,40 --runs 9"
    )
    outcome = run(f"{line} --output -")
    data = json.loads(outcome.out)
    assert (data["best"], len(data["runs"]), data["breakdowns"]) == ("atc:k=2,b=1", 18, [500, 40])
    assert "worse" in outcome.err and "Chance of being late" in outcome.err
    assert "Nothing varies" in run("simulate week.json --runs 1").err
    assert run("simulate week.json --breakdowns 500").status == 2
