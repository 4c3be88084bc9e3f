"""What only a process of its own shows: imports, compilation, terminals, pipes and Ctrl-C."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import gnnsched

pty = pytest.importorskip("pty", reason="these tests need POSIX terminals and signals")

LONG_SEARCH = "--objective flow_time --time-limit 600 --workers 2"


@contextmanager
def started(line, env=None, **streams):
    process = subprocess.Popen(
        [sys.executable, "-m", "gnnsched", *line.split()],
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams},
        env=os.environ | (env or {}),
        text=True,
        # A test run in the background would hand down an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def finished(line, env=None, **streams):
    with started(line, env, **streams) as process:
        out, err = process.communicate(timeout=600)
    return process.returncode, out, err


@pytest.mark.parametrize(
    ("line", "spared"),
    [
        ("--help", {"numba"}),
        ("generate flow --output shop.json", {"numba"}),
        ("solve taillard:50 --method policy", {"scipy.linalg"}),
    ],
)
def test_commands_load_no_heavy_library_that_they_do_not_need(run, line, spared):
    run(line)  # fills the compiler's cache
    status, _, err = finished(line, {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = set(re.findall(r"\| +([\w.]+)$", err, re.MULTILINE))
    assert status == 0
    assert "gnnsched.cli.planning" in loaded
    assert not loaded & {"torch", "lightning", "matplotlib", "networkx", "openpyxl", *spared}


def test_the_first_compilation_is_announced_once_and_cached(desk):
    line, cache = "solve orders.json --method spt --output -", {"NUMBA_CACHE_DIR": str(desk / "cache")}
    (_, first_plan, first), (_, second_plan, second) = finished(line, cache), finished(line, cache)
    assert (first.count("Compiling"), second.count("Compiling")) == (1, 0)
    assert json.loads(first_plan) == json.loads(second_plan)


def test_ctrl_c_writes_the_best_so_far_even_if_pressed_twice(run):
    """The plan is more than a pipe holds, so the process is still there for the second press."""
    run("generate job --jobs 120 --output shop.json")
    run("solve shop.json --objective flow_time --iterations 5")  # fills the compiler's cache
    with started(f"solve shop.json {LONG_SEARCH} --output plan.xlsx --output -") as process:
        progress = next(line for line in process.stderr if "auto: best" in line)
        process.send_signal(signal.SIGINT)
        next(line for line in process.stderr if "Interrupted" in line)
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate(timeout=120)
    shop, plan = gnnsched.read("shop.json"), json.loads(out)
    assert process.returncode == 0
    assert plan["interrupted"]
    assert plan["objectives"]["flow_time"] <= float(re.search(r"best ([\d,]+)", progress)[1].replace(",", ""))
    assert gnnsched.check(shop, plan) == gnnsched.check(shop, gnnsched.read_plan("plan.xlsx")) == []


def test_a_terminal_shows_live_progress_while_the_plan_is_piped():
    screen, terminal = pty.openpty()
    shown, deadline = "", time.monotonic() + 300
    with started(
        f"solve orders.json {LONG_SEARCH} --output -", {"TERM": "xterm"}, stderr=terminal
    ) as process:
        os.close(terminal)
        while not re.search(r"\d:\d\d:\d\d.*auto: best [\d,]+", shown) and time.monotonic() < deadline:
            shown += os.read(screen, 4096).decode(errors="replace")
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # how a terminal tells that its process has ended
            while chunk := os.read(screen, 4096):
                shown += chunk.decode(errors="replace")
        out, _ = process.communicate(timeout=120)
    os.close(screen)
    assert "Ctrl-C keeps it" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l"), "the cursor stays hidden"
    assert json.loads(out)["interrupted"]


@pytest.mark.parametrize("piped", ["", "--output -"])
def test_a_reader_that_leaves_early_does_not_cost_the_file(piped):
    """As in `gnnsched ... | head -1`."""
    reader, writer = os.pipe()
    os.close(reader)
    status, _, err = finished(f"generate flow --jobs 3 --output shop.json {piped}", stdout=writer)
    os.close(writer)
    assert status == 0
    assert "Error" not in err
    assert len(gnnsched.read("shop.json").jobs) == 3


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(("stream", "expected"), [("stdout", 2), ("stderr", 0)])
def test_a_full_stream_does_not_cost_the_files(stream, expected):
    with open("/dev/full", "w") as full:
        status, _, err = finished("generate flow --jobs 3 -o shop.json -o copy.json", **{stream: full})
    assert status == expected
    assert stream == "stderr" or err.endswith("standard output cannot be written: No space left on device.\n")
    assert len(gnnsched.read("shop.json").jobs) == len(gnnsched.read("copy.json").jobs) == 3


def test_a_terminal_that_cannot_spell_a_name_does_not_cost_the_plan(run):
    """This is how Windows sets up a redirected standard output."""
    Path("車間.csv").write_text("job,machine,duration\n訂單,旋盤,4\n", "utf-8")
    run("solve 車間.csv --method spt --output plan.json")
    windows = {"PYTHONIOENCODING": "cp1252:surrogateescape"}
    status, out, _ = finished("check 車間.csv plan.json --output again.json", windows)
    assert status == 0
    assert "??: 1 job" in out
    assert gnnsched.read_plan("again.json").operations[0].job == "訂單"
