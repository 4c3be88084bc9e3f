import csv
import json
from dataclasses import replace

import pytest

from gnnsched import GnnschedError, Job, Machine, Shop, bench, generate, solve
from gnnsched.benchmarking import running
from gnnsched.benchmarking.comparison import Comparison
from gnnsched.benchmarking.measures import hypervolumes
from gnnsched.benchmarking.rows import Row
from gnnsched.benchmarking.suites import cases_of
from gnnsched.cli.main import main
from gnnsched.nn.checkpoint_files import read_checkpoint, write_checkpoint
from tests.support import BENCHMARKS, needs_benchmarks


def two_jobs(long, extra=0):
    """Either order ends at long + 3."""
    jobs = [Job("A", [{"M": 1}, {"N": 1}]), Job("B", [{"M": 2}, {"N": long}])]
    return Shop([Machine(name) for name in "MNOP"[: 2 + extra]], jobs)


@pytest.fixture
def folder(tmp_path):
    suite = tmp_path / "suite"
    suite.mkdir()
    for name, shop in {"s2": two_jobs(7), "s10": two_jobs(17), "wide": two_jobs(47, 1)}.items():
        (suite / f"{name}.json").write_text(json.dumps(shop.to_dict()))
    (suite / "best_known.csv").write_text(
        "name,file,best_known\nx,s2.json,8\ny,s10.json,20\nz,wide.json,40\n"
    )
    return suite


def comparison(costs, seeds=1):
    """From {method: [a cost or None per shop and seed]}."""
    rows = [
        Row(
            f"shop {index // seeds}",
            "2x2",
            method,
            index % seeds,
            "refused" if cost is None else "solved",
            cost,
        )
        for method, values in costs.items()
        for index, cost in enumerate(values)
    ]
    return Comparison("", list(costs), ["makespan"], seeds, rows)


def test_gaps_come_from_the_folders_best_known_values(folder):
    result = bench(folder, ["spt"])
    assert [(row.instance, row.makespan, row.gap) for row in result.rows] == [
        ("s2", 10, 25),
        ("s10", 20, 0),
        ("wide", 50, 25),
    ]
    assert result.mean("gap", "spt") == pytest.approx(50 / 3)
    assert result.tables()[1][1:] == (["method", "2x2", "2x3"], [["spt", "12.50", "25.00"]])
    assert [row.instance for row in bench(folder, "spt", count=1).rows] == ["s2", "wide"]
    assert [row.gap for row in bench(folder / "s2.json", "spt").rows] == [25]
    assert {row.gap for row in bench(folder, "spt", "flow_time").rows} == {None}


@pytest.fixture
def held_up(tmp_path):
    """The jobs end at 6, 7 and 8. If the second blocks the first machine until 6, the last ends at 12."""
    times = [(1, 5), (1, 1), (5, 1)]
    jobs = [Job(f"J{n}", [{"A": first}, {"B": second}]) for n, (first, second) in enumerate(times)]
    for name in ("shops", "suite"):
        (tmp_path / name).mkdir()
    shop = Shop([Machine("A"), Machine("B")], jobs, permutation=True)
    (tmp_path / "shops" / "line.json").write_text(json.dumps(shop.to_dict()))
    return tmp_path / "suite"


def test_a_table_sets_the_objective_and_blocking_and_may_name_files_elsewhere(held_up):
    (held_up / "best_known.csv").write_text(
        "file,best_known,objective,blocking\n../shops/line.json,20,flow_time,yes\n"
    )
    assert [(row.cost, row.gap) for row in bench(held_up, "fifo").rows] == [(25, 25)]
    assert [(row.cost, row.gap) for row in bench(held_up, "fifo", "makespan").rows] == [(12, None)]
    assert [(row.cost, row.gap) for row in bench(held_up, "fifo", reading={"blocking": False}).rows] == [
        (21, None)
    ]


def test_a_public_suite_is_known_by_its_name(held_up):
    (held_up / "best_known.csv").write_text("name,file,best_known\nline,../shops/line.json,8\n")
    assert bench(held_up, "fifo").mean("gap", "fifo") == 0
    assert bench(held_up.rename(held_up.with_name("flow-blocking")), "fifo").mean("gap", "fifo") == 50


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("../shops/line.json,8,tardyness,", 'row 2: objective "tardyness".*Did you mean'),
        ("../shops/line.json,8,,perhaps", "row 2: blocking must be true or false"),
        ("../shops/gone.json,8,,", "gone.json"),
    ],
)
def test_a_bad_table_is_refused_by_its_row(held_up, row, message):
    (held_up / "best_known.csv").write_text(f"file,best_known,objective,blocking\n{row}\n")
    with pytest.raises(GnnschedError, match=message):
        bench(held_up, "fifo")


def test_rows_saved_without_the_newer_objectives_resume(folder, tmp_path):
    output = tmp_path / "rows.csv"
    before = bench(folder, "spt", output=output)
    output.write_text("".join(line.rsplit(",", 2)[0] + "\n" for line in output.read_text().splitlines()))
    after = bench(folder, "spt", output=output, resume=True, progress=pytest.fail)
    assert [row.seconds for row in after.rows] == [row.seconds for row in before.rows]


def test_deviation_wins_and_spread_worked_on_paper():
    result = comparison({"a": [100, 110, 50, 50], "b": [120, 105, 50, 60]}, seeds=2)
    assert result.mean("deviation", "a") == pytest.approx((0 + 10 + 0 + 0) / 4)
    assert result.mean("deviation", "b") == pytest.approx((20 + 5 + 0 + 20) / 4)
    assert (result.mean("wins", "a"), result.mean("wins", "b")) == (75, 50)
    assert result.spread("deviation", "a") == pytest.approx(5 / 2**0.5)


def test_a_best_result_of_zero_still_tells_methods_apart():
    result = comparison({"a": [0, 0], "b": [10, 0], "c": [40, 0]})
    assert [result.mean("deviation", method) for method in "abc"] == [0, 12.5, 50]


def test_a_method_that_skips_the_hard_shop_gets_no_mean():
    result = comparison({"picky": [10, None], "steady": [11, 500]})
    assert result.mean("deviation", "picky") is None
    assert result.mean("wins", "picky") == 50
    assert result.tables()[0].rows[0][1] == "refused: 1 of 2"


def test_a_refusal_is_shown_with_its_cause(folder):
    result = bench(folder, ["fifo", "ga"], online=True, iterations=1)
    assert result.tables()[0].rows[1][:2] == ["ga", "refused"]
    assert "cannot run online" in result.markdown()


def test_hypervolume_worked_on_paper():
    """Scaled to the unit square, the fronts are its two corners, and its centre."""
    corners, centre = hypervolumes([[(10, 300), (20, 100)], [(15, 200)]])
    assert (corners, centre) == pytest.approx((0.21 / 1.21, 0.36 / 1.21))


def test_fronts_are_compared_and_survive_the_file(tmp_path):
    options = {"objectives": "makespan,energy", "iterations": 5, "sizes": [6], "count": 2}
    first = bench("aql", ["nsga2", "spt"], output=tmp_path / "rows.csv", **options)
    assert first.mean("hypervolume", "nsga2") > first.mean("hypervolume", "spt")
    assert first.mean("wins", "nsga2") == 100
    assert bench("aql", ["nsga2", "spt"], output=tmp_path / "rows.csv", resume=True, **options) == first


def test_generated_suites_are_the_shops_of_generate():
    rows = bench("job", ["mwkr"], sizes=[3, 5], count=2).rows
    expected = [solve(generate("job", jobs, seed), "mwkr") for jobs in (3, 5) for seed in (0, 1)]
    assert [row.cost for row in rows] == [plan.objectives["makespan"] for plan in expected]


def test_taillards_suite_needs_no_files():
    cases = cases_of("taillard-flow", [20], 2)
    assert [case.name for case in cases] == ["ta001", "ta002", "ta011", "ta012", "ta021", "ta022"]
    assert [(case.name, case.best_known) for case in cases_of("taillard:20")] == [("ta020", 1591)]


def test_an_interrupted_run_keeps_its_rows_and_resumes(folder, tmp_path):
    output, ran = tmp_path / "rows.csv", []

    def press(row, done, total):
        if done == 3:
            raise KeyboardInterrupt

    cut = bench(folder, ["spt", "lpt"], output=output, progress=press)
    assert cut.interrupted
    assert cut.mean("gap", "spt") == 25, "the second shop has only one method's run, so it is in no mean"
    with output.open("a") as file:
        file.write("s10,2x2,lpt,0,solved,2")
    whole = bench(
        folder, ["spt", "lpt"], output=output, resume=True, progress=lambda *args: ran.append(args[1])
    )
    assert (ran, whole.rows[:3]) == ([4, 5, 6], cut.rows)
    with output.open(newline="") as file:
        assert [row["makespan"] for row in csv.DictReader(file)] == ["10", "10", "20", "20", "50", "50"]


def test_a_run_that_ctrl_c_cut_short_is_no_result(folder, monkeypatch):
    monkeypatch.setattr(
        running, "solve", lambda shop, *_, **__: replace(solve(shop, "spt"), info={"interrupted": 1})
    )
    result = bench(folder, "spt")
    assert (result.interrupted, result.rows, result.tables()) == (True, (), [])


def test_resume_repeats_runs_whose_shop_or_budget_changed(folder, tmp_path):
    output, ran = tmp_path / "rows.csv", []
    options = {"output": output, "resume": True, "progress": lambda row, *_: ran.append(row.instance)}
    bench(folder, "spt", output=output)
    (folder / "s2.json").write_text(json.dumps(two_jobs(9).to_dict()))
    bench(folder, "spt", **options)
    bench(folder, "spt", time_limit=5, count=1, **options)
    assert ran == ["s2", "s2", "wide"]
    assert len(output.read_text().splitlines()) == 1 + 3 + 3


def test_resume_repeats_only_the_runs_of_a_checkpoint_that_changed(folder, tmp_path):
    mine, ran = tmp_path / "mine.safetensors", []
    shipped, methods = read_checkpoint("shop"), ["spt", "policy", f"policy@{mine}"]
    options = {"count": 1, "output": tmp_path / "rows.csv", "resume": True}
    write_checkpoint(shipped, mine)
    bench(folder, methods, **options)
    write_checkpoint(shipped._replace(tensors={key: -each for key, each in shipped.tensors.items()}), mine)
    bench(folder, methods, progress=lambda row, *_: ran.append(row.method), **options)
    assert ran == [f"policy@{mine}"] * 2


def test_names_stay_text_in_the_file_and_in_markdown(tmp_path):
    shops, output = [replace(two_jobs(3), name="=1+1|<b>")], tmp_path / "rows.csv"
    first = bench(shops, "ga", online=True, output=output)
    assert output.read_text().splitlines()[1].startswith("'=1+1")
    assert r"=1+1\|\<b\>" in first.markdown()
    assert bench(shops, "ga", online=True, output=output, resume=True) == first


def test_other_files_are_left_out_but_a_listed_one_must_be_readable(folder, caplog):
    (folder / "README.md").write_text("Some shops.\n")
    (folder / "seeds.csv").write_text("name,jobs,machines,time_seed\ns2,2,2,4711\n")
    assert len(cases_of(folder)) == 3
    assert "README.md" in caplog.text and "seeds.csv" in caplog.text
    (folder / "s2.json").write_text("{")
    with pytest.raises(GnnschedError, match=r"s2\.json"):
        cases_of(folder)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["sptt"]}, 'Did you mean "spt"'),
        ({"methods": ["spt@x"]}, "takes no checkpoint"),
        ({"methods": ["policy@absent"]}, "no such checkpoint"),
        ({"methods": ["policy@s2.json"]}, "not a checkpoint"),
        ({"methods": []}, "list of names"),
        ({"suite": "taillard-flw"}, 'Did you mean "taillard-flow"'),
        ({"sizes": [7]}, "no shop of 7 jobs"),
        ({"seeds": 0}, "seeds"),
        ({"time_limit": "soon"}, "time_limit"),
        ({"iterations": 0}, "iterations"),
        ({"objective": "energy", "objectives": ["makespan", "energy"]}, "not both"),
        ({"objectives": ["makespan"]}, "two or three"),
        ({"resume": True}, "needs --output"),
        ({"output": "rows.xlsx"}, "as CSV"),
        ({"output": "best_known.csv"}, "is an input"),
        ({"output": "../other.csv", "resume": True}, "does not hold rows"),
    ],
)
def test_mistakes_are_refused_before_any_run(folder, monkeypatch, options, message):
    (folder.parent / "other.csv").write_text("a,b\n1,2\n")
    monkeypatch.chdir(folder)
    with pytest.raises(GnnschedError, match=message):
        bench(**{"suite": folder, "methods": ["spt"], "progress": pytest.fail, **options})


def test_the_command_prints_gaps_per_size(folder, capsys):
    with pytest.raises(SystemExit) as exit:
        main(["bench", str(folder), "--method", "spt", "--method", "policy@shop", "--markdown"])
    assert not exit.value.code
    assert "| spt | 12.50 | 25.00 |" in capsys.readouterr().out


@needs_benchmarks
def test_a_file_of_several_instances_is_a_suite():
    assert [case.size for case in cases_of(BENCHMARKS / "formats" / "tai20_5.txt")] == ["20x5"] * 10
