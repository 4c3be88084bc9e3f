"""Outputs are refused before the work, never replace an input, and are written whole or not at all."""

import errno
import json
import os
import signal
import stat
import tempfile
from pathlib import Path

import pytest

import gnnsched


@pytest.fixture
def no_work(monkeypatch):
    for name in ("solve", "pareto", "reschedule"):
        monkeypatch.setitem(vars(gnnsched), name, lambda *_, **__: pytest.fail("the work began"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve orders.json -o fine.json -o absent/plan.json", "there is no folder absent"),
        ("solve orders.json -o orders.csv/plan.json", "cannot be written"),
        ("solve orders.json -o folder.json", "is a folder"),
        (f"solve orders.json -o {'long' * 100}.json", "cannot be written"),
        ("solve orders.json -o plan.xls", 'Did you mean ".xlsx"'),
        ("solve orders.json --graph graph.json", ".png, .svg, .pdf"),
        ("solve orders.json -o same.png --graph same.png", "Choose another name"),
        ("pareto orders.json -o absent/front", "there is no folder absent"),
        ("solve orders.json -o orders.json", "is an input"),
        ("solve orders.json -o folder.json/../orders.json", "is an input"),
        ("solve orders.json -o soft-link.json", "is an input"),
        ("solve orders.json -o hard-link.json", "is an input"),
        ("solve orders.json --initial plan.json -o plan.json", "is an input"),
        ("reschedule orders.json --previous plan.json --now 5 -o plan.json", "is an input"),
        ("check orders.json plan.json -o plan.json", "is an input"),
        ("pareto folder.json/front.csv -o folder.json", "is an input"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(run, desk, no_work, line, message):
    Path("folder.json").mkdir()
    Path("folder.json/front.csv").write_bytes(Path("orders.csv").read_bytes())
    Path("plan.json").write_text('{"operations": []}')
    Path("soft-link.json").symlink_to("orders.json")
    Path("hard-link.json").hardlink_to("orders.json")
    before = contents(desk)
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err
    assert len(err.splitlines()) == 1
    assert contents(desk) == before


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx", "plan.svg", "plan.html"])
def test_a_full_disk_leaves_the_old_file_and_no_draft(run, desk, monkeypatch, name):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path(name).write_text("last week's plan")
    before = contents(desk)
    monkeypatch.setattr(os, "fsync", full)
    status, _, err = run(f"solve taillard:1 --method spt --output {name}")
    assert status == 2
    assert f"{name}: cannot be written: No space left" in err
    assert contents(desk) == before


def test_ctrl_c_before_there_is_a_plan_writes_nothing(run, desk, monkeypatch):
    monkeypatch.setitem(vars(gnnsched), "solve", lambda *_, **__: signal.default_int_handler(2, None))
    before = contents(desk)
    assert run("solve orders.json --output plan.json").status == 130
    assert contents(desk) == before


def test_an_output_that_fails_does_not_cost_the_others(run):
    """One table cannot hold the setups, which only shows once the shop exists."""
    status, out, err = run("generate nash --output shop.csv --output shop.json --output -")
    assert status == 2
    assert "shop.csv" in err
    assert not Path("shop.csv").exists()
    assert json.loads(out) == json.loads(Path("shop.json").read_text())


def test_a_private_file_stays_private_when_it_is_replaced(run):
    plan = Path("plan.json")
    plan.touch(0o600)
    run("solve orders.json --method spt --output plan.json")
    assert json.loads(plan.read_text())["method"] == "spt"
    assert stat.S_IMODE(plan.stat().st_mode) == 0o600


def test_a_locked_file_is_kept_and_the_plan_goes_beside_it(run, monkeypatch):
    """Windows refuses to replace a workbook that is open in Excel."""

    def replace(source, target, real=os.replace):
        if Path(target).name == "plan.xlsx":
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    for name in ("plan.xlsx", "plan (2).xlsx"):
        Path(name).write_text("last week's plan")
    monkeypatch.setattr(os, "replace", replace)
    status, _, err = run("solve orders.json --method spt --output plan.xlsx")
    assert status == 0
    assert "plan.xlsx is locked" in err and "plan (3).xlsx" in err and "Wrote plan.xlsx" not in err
    assert Path("plan.xlsx").read_text() == Path("plan (2).xlsx").read_text() == "last week's plan"
    assert gnnsched.check(gnnsched.read("orders.json"), gnnsched.read_plan("plan (3).xlsx")) == []


def test_a_folder_that_goes_during_the_run_does_not_cost_the_plan(run, desk, monkeypatch):
    def solve_and_unplug(*arguments, solve=gnnsched.solve, **options):
        Path("stick").rmdir()
        return solve(*arguments, **options)

    Path("stick").mkdir()
    monkeypatch.setitem(vars(gnnsched), "solve", solve_and_unplug)
    monkeypatch.setattr(tempfile, "tempdir", str(desk))
    status, _, err = run("solve orders.json --method spt --output stick/plan.xlsx")
    [rescued] = desk.glob("gnnsched-plan-*.json")
    assert status == 2
    assert str(rescued) in err and "there is no folder stick" in err
    assert gnnsched.check(gnnsched.read("orders.json"), gnnsched.read_plan(rescued)) == []
