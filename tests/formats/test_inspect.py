"""What the user is shown of how a file was read."""

import pytest

from gnnsched import read
from gnnsched.cli.main import main
from gnnsched.report.reading_notes import empty_objectives, reading_in_short
from tests.formats.support import EXAMPLES, durations, flags_in

ORDERS = "Order,Product,Qty,Customer,Latest\nS-1,Hinge,10,Acme,200\nS-2,Hinge,2,Bolt,90\n"
ROUTINGS = "Product,Machine,Time per piece\nHinge,Saw|Laser,2\nHinge,Drill,3\n"


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    printed = capsys.readouterr()
    return stop.value.code, [" ".join(line.split()) for line in (printed.out + printed.err).splitlines()]


def test_inspect_shows_columns_the_first_route_and_loads(save, capsys):
    files = save(ORDERS), "--routings", save(ROUTINGS, "steps.csv")
    status, lines = command(capsys, "inspect", *files, "--column", "due=Latest")
    assert status == 0
    assert {"Latest due", "Customer ignored", "Time per piece piece_time"} <= set(lines)
    assert {"1 Saw (20) or Laser (20)", "2 Drill (30)", "Saw 2 12", "Drill 2 36"} <= set(lines)


def test_bad_flags_are_refused(save, capsys):
    files = save(ORDERS), "--routings", save(ROUTINGS, "steps.csv")
    assert "FIELD=HEADER" in command(capsys, "inspect", *files, "--column", "due")[1][0]
    assert "would be overwritten" in command(capsys, "solve", *files, "--output", files[2])[1][0]


def test_an_objective_with_nothing_to_work_on_names_the_columns_that_might_help(save):
    path, routings = save(ORDERS), save(ROUTINGS, "steps.csv")
    shop = read(path, routings=routings)
    [warning] = empty_objectives(shop, ["makespan", "tardiness"])
    assert "no job has a due date" in warning and '"Latest", "Customer"' in warning
    assert empty_objectives(read(path, routings=routings, columns=flags_in(warning)[0]), ["tardiness"]) == []
    assert ("Ignored columns", '"Customer", "Latest"') in reading_in_short(shop)


def test_powers_may_be_in_an_ignored_column_of_the_machines(workbook):
    path = workbook(Orders=[("job", "Saw"), ("A", 4)], Machines=[("machine", "Draw"), ("Saw", 6)])
    [warning] = empty_objectives(read(path), ["energy"])
    assert read(path, columns=flags_in(warning)[0]).machines[0].processing_power == 6


def test_the_guides_examples_are_read_as_it_says():
    sales = read(EXAMPLES / "sales-orders.csv", routings=EXAMPLES / "routings.csv")
    assert durations(sales)["S-1"] == [{"Saw": 70, "Laser": 70}, {"Drill": 85}]
    frames = read(EXAMPLES / "frames.csv", start="2027-01-04 06:00", shifts="Mon-Fri 6-14", pausing=True)
    assert (frames.jobs[2].after, frames.jobs[2].due, len(frames.resources)) == (("Frame", "Fork"), 56, 1)


def test_due_dates_under_an_unknown_header_may_have_become_a_stage(save):
    path = save("job,Saw,Eräpäivä\nA,4,20\n")
    [warning] = empty_objectives(read(path), ["late_jobs"])
    assert read(path, columns=flags_in(warning)[0]).jobs[0].due == 20
