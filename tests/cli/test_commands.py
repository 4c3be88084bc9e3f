"""The planner's commands, from the arguments to the files and the exit status."""

import csv
import json
import re
from pathlib import Path

import pytest

import gnnsched
from gnnsched import Job, Machine, Shop


def load(path):
    return json.loads(Path(path).read_text())


def figure(text, name):
    return float(re.search(rf"^  {name} +([\d.]+)", text, re.MULTILINE)[1])


def test_version_and_help(run):
    assert run("--version") == (0, f"gnnsched {gnnsched.__version__}\n", "")
    status, out, _ = run("--help")
    assert status == 0
    for command in ("solve", "pareto", "reschedule", "check", "generate", "train", "finetune", "bench"):
        assert re.search(rf"^\W+{command} +[A-Z]", out, re.MULTILINE)


def test_the_demo_prints_makespan_gap_and_time_and_draws_a_chart(run):
    status, out, _ = run("solve taillard:20 --method policy --output demo.png --output demo.json")
    makespan = max(row["end"] for row in load("demo.json")["operations"])
    assert status == 0
    assert (figure(out, "makespan"), figure(out, "best known")) == (makespan, 1591)
    assert f"gap {100 * (makespan - 1591) / 1591:.2f} %" in out
    assert figure(out, "time") >= 0
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_changed_benchmark_is_not_compared_with_its_record(run):
    assert "best known" in run("solve taillard:1 --method spt").out
    assert "best known" not in run("solve taillard:1 --method spt --blocking").out


def test_the_flags_reach_solve(run):
    run("solve orders.json --objective tardiness=2,energy=0.5 --iterations 20 --seed 3 --workers 1 -o p.json")
    shop, weights = gnnsched.read("orders.json"), {"tardiness": 2, "energy": 0.5}
    assert (
        load("p.json") == gnnsched.solve(shop, objective=weights, iterations=20, seed=3, workers=1).to_dict()
    )


def test_an_initial_plan_is_kept_when_there_is_no_time_to_beat_it(run):
    good = run("solve orders.json --objective tardiness --iterations 100 --workers 1 -o good.csv").out
    hasty = run("solve orders.json --objective tardiness --time-limit 0").out
    kept = run("solve orders.json --objective tardiness --time-limit 0 --initial good.csv").out
    assert figure(kept, "tardiness") <= figure(good, "tardiness") < figure(hasty, "tardiness")


def test_standard_output_holds_the_schedule_file_alone(run):
    status, out, err = run("solve orders.json --method edd --output - --output plan.json")
    assert status == 0
    assert out == Path("plan.json").read_text()
    assert gnnsched.check(gnnsched.read("orders.json"), json.loads(out)) == []
    assert "makespan" in err
    assert not Path("-").exists()


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.tsv", "PLAN.XLSX"])
def test_check_accepts_what_solve_wrote_with_dates_and_shifts(run, name):
    shop = 'orders-dated.csv --start "2027-01-04 06:00" --unit minutes --shifts "Mon-Fri 06:00-14:00"'
    solved = run(f"solve {shop} --method edd --output {name}")
    checked = run(f"check {shop} {name}")
    assert (solved.status, checked.status) == (0, 0)
    assert figure(checked.out, "makespan") == figure(solved.out, "makespan") > 24 * 60
    assert "ends 2027-01-05" in checked.out
    assert "orders-dated: 12 jobs" in checked.out


def test_check_explains_an_edit_and_exits_with_1(run):
    run("solve orders.json --method edd --output plan.json")
    plan = load("plan.json")
    edited = next(row for row in plan["operations"] if (row["job"], row["operation"]) == ("WO-101", 1))
    edited["end"] -= 5
    Path("plan.json").write_text(json.dumps(plan))
    status, out, _ = run("check orders.json plan.json --output plan.html")
    assert status == 1
    assert re.search(r'"WO-101", operation 1 starts on "Saw" .* is 25, not 20', out)
    assert not Path("plan.html").exists()


def test_check_believes_no_figure_in_the_file(run):
    run("solve orders.json --method edd --output plan.json")
    plan = load("plan.json")
    claims = {"objectives": {"makespan": 1}, "optimal": True, "lower_bound": 1, "weights": "junk"}
    Path("plan.json").write_text(json.dumps(plan | claims))
    status, out, _ = run("check orders.json plan.json --output again.json")
    assert status == 0
    assert figure(out, "makespan") == max(row["end"] for row in plan["operations"])
    assert "optimal" not in load("again.json")


def test_reschedule_fits_in_a_rush_order_and_says_what_moved(run):
    run("solve orders-dated.xlsx --method edd --output old.json")
    shop = gnnsched.read("orders-dated.xlsx").to_dict()
    shop["jobs"].append({"name": "Rush", "due": 0, "operations": [{"Saw": 30}]})
    Path("rush.json").write_text(json.dumps(shop))
    outputs = "--output new.json --output new.svg"
    status, out, _ = run(
        f'reschedule rush.json --previous old.json --now "2027-01-04 08:00" --method edd {outputs}'
    )
    old, new = (load(name)["operations"] for name in ("old.json", "new.json"))
    assert status == 0
    assert {str(row) for row in old if row["start"] < 120} == {str(row) for row in new if row["start"] < 120}
    assert re.search(r"Rush +1 +new +Saw at 2027-01-04", out)
    assert "Planned again" in Path("new.svg").read_text()


def test_pareto_fills_a_folder_with_a_table_a_plot_and_a_file_per_schedule(run):
    status, out, _ = run("pareto orders.json --objectives makespan,energy --iterations 30 -o front -o -")
    shop, front = gnnsched.read("orders.json"), json.loads(out)
    files = sorted(Path("front").glob("schedule-*.json"))
    table = list(csv.DictReader(Path("front/front.csv").read_text().splitlines()))
    assert status == 0
    assert len(front) > 1
    assert [load(file) for file in files] == front
    assert [float(row["energy"]) for row in table] == [plan["objectives"]["energy"] for plan in front]
    assert not any(gnnsched.check(shop, plan) for plan in front)
    assert {"front.png", "front.html"} < {file.name for file in Path("front").iterdir()}


def test_generate_writes_the_same_shop_to_every_output(run):
    status, out, _ = run("generate mixed --jobs 6 --seed 2 --output shop.xlsx --output -")
    assert status == 0
    assert gnnsched.read("shop.xlsx") == Shop.from_dict(json.loads(out)) == gnnsched.generate("mixed", 6, 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.json", "absent.json: there is no such file"),
        ("solve cut.json", "cut.json, line 2, column 1: is not valid JSON: the file is cut off"),
        ("solve orders-dated.csv", '"Due date".*--start'),
        ("solve taillard:121", "taillard:1 to taillard:120"),
        ("solve orders.json --method polcy", 'Did you mean "policy"'),
        ("solve orders.json --objective speed", '"speed" is not one of'),
        ("solve orders.json --checkpoint cut.json", "cut.json: is cut off"),
        ("solve orders.json --method beam --online", '"beam" .* cannot run online'),
        ("solve orders.json --time-limit inf", "time_limit must be"),
        ("solve taillard:20 --graph graph.png", "up to 120 operations"),
        ("check orders.json orders.json", '"operations" is missing'),
        ("pareto orders.json --objectives makespan", "two or three"),
        ("reschedule orders.json --previous empty.json --now soon", '--now: "soon"'),
        ("generate flw --output shop.json", 'Did you mean "flow"'),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, line, message):
    Path("cut.json").write_text('{"machines": [\n')
    Path("empty.json").write_text('{"operations": []}')
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert re.fullmatch(f"Error: .*{message}.*", err.splitlines()[-1])
    assert err.count("Error:") == 1


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("solve", "FILE"),
        ("slove orders.json", "slove"),
        ("solve orders.json --metod spt", "--method"),
        ("solve orders.json --time-limit soon", "--time-limit"),
        ("solve orders.json --seed -1", "--seed"),
        ("reschedule orders.json --now 4", "--previous"),
        ("generate flow", "--output"),
    ],
)
def test_bad_usage_names_the_argument_and_exits_with_2(run, line, named):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert named in err


def test_names_stay_text_on_the_terminal(run):
    names = ["[red]x[/red]", "[/bold]", ":smile:", "\x1b[2Jclear"]
    shop = Shop([Machine("[link]")], [Job(name, [{"[link]": 1}]) for name in names], name="[/i]{shop}")
    gnnsched.write(shop, "shop.json")
    Path("empty.json").write_text('{"operations": []}')
    table = run("reschedule shop.json --previous empty.json --now 0 --method fifo").out
    violations = run("check shop.json empty.json").out
    for text in (table, violations):
        assert all(name.removeprefix("\x1b") in text for name in names)
        assert "\x1b" not in text
    assert "[/i]{shop}" in table
    assert "[link] at 0" in table
    assert "[/red].json" in run("solve [/red].json").err


def test_generate_passes_on_the_flags_of_a_stream(run):
    run("generate stream --jobs 20 --load 0.95 --routes line --choice 2 --output shop.json")
    assert gnnsched.read("shop.json") == gnnsched.generate("stream", 20, load=0.95, routes="line", choice=2)
    assert "takes no load" in run("generate job --load 0.95 --output other.json").err


def test_freeze_keeps_the_near_future(run):
    run("solve orders.json --method lpt --output old.json")
    line = "reschedule orders.json --previous old.json --now 0 --method edd --objective tardiness"
    run(f"{line} --freeze 200 --output frozen.json"), run(f"{line} --output free.json")
    old, frozen, free = (set(gnnsched.read_plan(f"{n}.json").operations) for n in ("old", "frozen", "free"))
    soon = {row for row in old if row.start < 200}
    assert soon <= frozen and not soon <= free
