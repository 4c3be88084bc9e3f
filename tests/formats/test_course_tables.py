"""Tables with a row for each job: a column for each stage, or a machine and a time for each step."""

import pytest

from gnnsched import read
from tests.formats.support import durations, refusal

TIMES, MACHINES = [(21, 34, 15), (12, 40, 26)], [(1, 2, 3), (3, 1, 2)]
JOBS = {"J1": [{"1": 21}, {"2": 34}, {"3": 15}], "J2": [{"3": 12}, {"1": 40}, {"2": 26}]}


def framed(rows, header=(None, "O1", "O2", "O3")):
    return [header, *((f"J{number}", *row) for number, row in enumerate(rows, 1))]


@pytest.mark.parametrize(
    "header",
    [
        *(
            "Colour code",
            "Article no.",
            "Drawing #",
            "ItemID",
            "Width mm",
            "DEPTH MM",
            "Days until due",
            "Area (m²)",
            "Temperature °C",
            "Weight_kg",
        ),
        *(
            "Sheet thickness",
            "Farbnummer",
            "Fläche",
            "Code peinture",
            "Superficie",
            "Longueur (mm)",
            "Volume [l]",
            "面积",
        ),
    ],
)
def test_codes_and_measures_are_no_stages(save, caplog, header):
    assert durations(read(save(f"job,Wash,{header},Dry\nA,4,12,30\n"))) == {"A": [{"Wash": 4}, {"Dry": 30}]}
    assert f'ignored the column "{header}"' in caplog.text


@pytest.mark.parametrize(
    "header",
    [
        "Size press",
        "Machine No 2",
        "Line M2",
        "Surface treatment",
        "Coding",
        "Setup",
        "Wait",
        "Shipping",
        "Oven 1/2",
        *("Routing", "Cut to length", "Bake 180°C", "Drill 8 mm"),
    ],
)
def test_stages_that_sound_like_something_else_stay(save, header):
    assert list(durations(read(save(f"job,Wash,{header}\nA,4,1440\n")))["A"][1]) == [header]


@pytest.mark.parametrize(
    "names", [("Processing Time", "Machines Sequence"), ("Zeiten", "Maschinen"), ("A", "B")]
)
@pytest.mark.parametrize(
    "frame",
    [
        framed,
        list,
        lambda rows: framed(rows, ("Job", 1, 2, 3)),
        lambda rows: list(zip(*framed(rows), strict=True)),
    ],
    ids=["framed", "bare", "numbered", "turned"],
)
def test_a_sheet_of_times_may_stand_beside_a_sheet_of_machines(workbook, names, frame):
    assert durations(read(workbook(**{names[1]: frame(MACHINES), names[0]: frame(TIMES)}))) == JOBS


def test_a_third_sheet_gives_due_dates(workbook):
    dates = framed([(2, 100), (1, 90)], (None, "Priority", "Due date"))
    path = workbook(Times=framed(TIMES), Machines=framed(MACHINES), **{"Priority and Due date": dates})
    assert [(job.weight, job.due) for job in read(path).jobs] == [(2, 100), (1, 90)]


def test_times_under_machines_belong_to_those_machines(workbook):
    header = ("Job", "M1", "M2", "M3")
    shop = read(workbook(Times=framed(TIMES, header), Machines=framed(MACHINES)))
    assert durations(shop)["J2"] == [{"3": 26}, {"1": 12}, {"2": 40}]
    assert "could belong" in refusal(workbook(Times=framed(TIMES, header), Machines=framed(MACHINES, header)))


@pytest.mark.parametrize(
    "machines, cause",
    [
        ([(1, 2, 3), (3, 1)], 'row 3, column "O3": names no machine'),
        ([*MACHINES, (1, 2, 3)], '"J3" has no row'),
    ],
)
def test_sheets_that_do_not_match_are_refused(workbook, machines, cause):
    assert cause in refusal(workbook(Times=framed(TIMES), Machines=framed(machines)))


@pytest.mark.parametrize(
    "pair", ["Machine {0},Time {0}", "Op{0} machine,Op{0} duration", "M{0},T{0}", "Machine,Time"]
)
def test_machines_and_times_may_take_turns(save, pair):
    header = ",".join(pair.format(number) for number in (1, 2, 3))
    assert durations(read(save(f"Job,{header}\nJ1,1,21,2,34,3,15\nJ2,3,12,1,40,2,26\n"))) == JOBS


def test_a_table_with_a_column_for_each_job_is_turned(save):
    shop = read(save("Machine,J1,J2\nSaw,4,5\nDry,6,7\n"))
    assert durations(shop) == {"J1": [{"Saw": 4}, {"Dry": 6}], "J2": [{"Saw": 5}, {"Dry": 7}]}


def test_a_margin_totals_and_the_order_of_columns_do_not_matter(workbook):
    times, machines = framed(TIMES, ("Job", "O1", "O2", "O3")), framed(MACHINES)
    times = [("Week 1",), *((None, *row[::-1]) for row in [*times, ("Total", 33, 74, 41)])]
    assert durations(read(workbook(Times=times, Machines=machines))) == JOBS
    assert "no times" in refusal(workbook(Times=times[:2], Machines=machines))


def test_each_machine_may_have_a_column_of_times(save):
    text = "job,operation,M1,M2,M3,due\nA,1,4,-,5,20\nA,2,,3,,\n"
    assert (
        durations(shop := read(save(text))) == {"A": [{"M1": 4, "M3": 5}, {"M2": 3}]}
        and shop.jobs[0].due == 20
    )
    assert "row 2: 0 could be" in refusal(save(text.replace("-", "0")))
