import csv

import pytest

from gnnsched import read
from gnnsched.formats.reading import shop_files
from tests.formats.support import refusal, routes
from tests.support import BENCHMARKS, needs_benchmarks

FLOW = [[{"M1": 5}, {"M2": 9}], [{"M1": 8}, {"M2": 13}], [{"M1": 12}, {"M2": 0}]]
JOB = [[{"M2": 5}, {"M1": 9}], [{"M1": 8}, {"M2": 13}], [{"M2": 12}, {"M1": 7}]]
FLEXIBLE = [[{"M1": 4, "M3": 6}, {"M2": 5}], [{"M3": 2.5}]]
HYBRID = [[{"M1": a, "M2": a}, {"M3": b}] for a, b in ((15, 19), (18, 13), (12, 30))]

LAYOUTS = {
    "a row per machine": ("3 2\n5 8 12\n9 13 0\n", FLOW),
    "a row per job": ("3\n2\n5\t9\t\n8\t13\t\n12\t0\t\n", FLOW),
    "pairs in machine order": ("3 2\n0 5 1 9\n0 8 1 13\n0 12 1 0\n", FLOW),
    "labelled flow shop": (
        "jobs, machines, seed :\n 3 2 4711 40 30\nprocessing times :\n5 8 12\n9 13 0",
        FLOW,
    ),
    "pairs from 0": ("# 3x2, from 1999\n3 2\n1 5 0 9\n0 8 1 13 # late\n1 12 0 7\n", JOB),
    "pairs from 1": ("3 2\n2 5 1 9\n1 8 2 13\n2 12 1 7\n", JOB),
    "two matrices": ("3 2\n5 9\n8 13\n12 7\n2 1\n1 2\n2 1\n", JOB),
    "labelled matrices": ("3 2 11 22 40 30\nTimes\n5 9\n8 13\n12 7\nMachines\n2 1\n1 2\n2 1\n", JOB),
    "flexible from 1": ("2 3 1.33\n2 2 1 4 3 6 1 2 5\n1 1 3 2.5\n", FLEXIBLE),
    "flexible from 0": ("2 3\n2 2 0 4 2 6 1 1 5\n1 1 2 2.5\n", FLEXIBLE),
    "flexible, wrapped": ("2 3 1,33\n2\n2 1 4 3 6\n1 2 5\n1\n1 3 2.5\n", FLEXIBLE),
    "hybrid": ("3\n2\n2 1\n15 19\n18 13\n12 30\n", HYBRID),
}
SEVERAL = """These 2 instances date from
1999

instance tiny1
Smith 3x2 instance, table 4
3 2
0 5 1 9
0 8 1 13
0 12 1 0
+++++
instance tiny2
3 2
1 5 0 9
0 8 1 13
1 12 0 7
+++ EOF +++
"""


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-8-sig", "\r"), ("utf-16", "\r\n")])
def test_the_content_tells_the_layout(save, layout, encoding, line_end):
    text, expected = LAYOUTS[layout]
    shop = read(save(text.replace("\n", line_end), "misnamed.csv", encoding))
    assert routes(shop) == expected
    assert [job.name for job in shop.jobs] == ["J1", "J2", "J3"][: len(expected)]
    assert shop.permutation == (expected is FLOW)


def test_a_square_matrix_needs_its_format(save):
    path = save("2 2\n11 12\n13 14\n")
    assert "--format machine-rows" in refusal(path) and "--format job-rows" in refusal(path)
    assert routes(read(path, format="machine-rows"))[0] == [{"M1": 11}, {"M2": 13}]
    assert routes(read(path, format="job-rows"))[0] == [{"M1": 11}, {"M2": 12}]


def test_one_of_several_instances_is_chosen_by_name_or_number(save):
    path = save(SEVERAL)
    assert "2 instances" in refusal(path) and "--instance" in refusal(path)
    assert routes(read(path, instance=1)) == FLOW
    assert routes(read(path, instance="TINY2")) == routes(read(path, instance="2")) == JOB
    assert "tiny1, tiny2" in refusal(path, instance="tiny3")


def test_declared_machines_stay_even_if_unused(save):
    assert len(read(save("1 5 1\n1 1 2 7\n")).machines) == 5


def test_an_open_numbering_of_machines_gets_a_notice(save, caplog):
    read(save("2 5\n2 1 2 7 1 3 4\n1 1 1 9\n"))
    assert "from 0 or from 1" in caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        "1 5 0 9\n0 8\n1 12 0 7 1 2",
        "1 5 0 9 -1 -1\n0 8 -1 -1\n1 12 0 7 1 2 -1 -1",
        "2 2 5 1 9\n1 1 8\n3 2 12 1 7 2 2",
    ],
)
def test_routes_may_differ_in_length(save, rows):
    assert routes(read(save(f"3 2\n{rows}\n"))) == [JOB[0], [{"M1": 8}], [*JOB[2], {"M2": 2}]]


def test_a_short_last_row_alone_looks_cut_off(save):
    path = save("3 2\n1 5 0 9\n0 8 1 13\n1 12\n")
    assert "cut off" in refusal(path)
    assert routes(read(path, format="job-shop"))[2] == [{"M2": 12}]


@pytest.mark.parametrize(
    "text",
    [
        "3\n2\n20 -4 35\n5 9\n8 13\n12 0\n",
        "3 2\n5 9\n8 13\n12 0\nDue dates:\n20 -4 35\n",
        "3 2\ndue: 20 -4 35\nprocessing times\n5 8 12\n9 13 0\n",
        "3 2\n0 5 1 9\n0 8 1 13\n0 12 1 0\nReldue\n-1 20 -1 -1\n-1 -4 -1 -1\n-1 35 -1 -1\n",
    ],
)
def test_due_dates_stand_before_or_after_the_times(save, text):
    shop = read(save(text))
    assert routes(shop) == FLOW and shop.permutation
    assert [job.due for job in shop.jobs] == [20, -4, 35]


def test_a_square_shops_first_row_is_due_dates_or_machines_per_stage(save):
    assert [job.due for job in read(save("2 2\n30 40\n11 12\n13 14\n")).jobs] == [30, 40]
    assert len(read(save("2 2\n3 4\n11 12\n13 14\n")).machines) == 7
    assert "--format hybrid" in (message := refusal(save("2 2\n3 4\n1 2\n2 2\n"))) and "due-dates" in message


@pytest.mark.parametrize(
    "first, second", [("", ""), ("SSD\nM0\n", "M1\n"), ("Rüstzeiten Säge\n", "Presse\n")]
)
def test_each_machine_has_a_matrix_of_setups(save, first, second):
    shop = read(save(f"2\n2\n0 5 1 9\n0 8 1 13\n{first}0 3\n4 0\n{second}0 6\n7 0\n"))
    assert routes(shop) == FLOW[:2]
    assert [(setup.machine, setup.from_family, setup.to_family, setup.time) for setup in shop.setups] == [
        ("M1", "J1", "J2", 3),
        ("M1", "J2", "J1", 4),
        ("M2", "J1", "J2", 6),
        ("M2", "J2", "J1", 7),
    ]


def test_numbers_left_over_are_no_second_instance(save, caplog):
    path = save("3 2\n5 8 12\n9 13 0\nTermine\n20 30 35\n")
    assert "line 5: 3 numbers follow" in refusal(path) and "2 instances" not in refusal(path)
    assert routes(read(path, instance=1)) == FLOW and "left out" in caplog.text
    assert routes(read(save("3 2\n5 8 12\n9 13 0\nbest known\n34\n"))) == FLOW


@pytest.mark.parametrize(
    "text, cause",
    [
        ("3 2\n1 5 0 9\n0 8 1 13\n", "cut off"),
        ("3 2\n1 5 0 9\n0 8 1 13\n1 12 0", "line 4: has 3 numbers, not 4"),
        ("2 3 1\n1 1 1 4\n2 1 3 5 2 1", "line 3: ends before its 2 operations"),
        ("2 4\n2 3 1 2\n41 52 63 74\n", "cut off"),
        ("3 2\n", "cut off"),
        ("2 2\n1 5 -1 -1\n0 8 1 13", "line 3: does not end in -1"),
        ("3 2\n5 8 12\n9 13 0\nsetups\n0 1 2\n1 0 2\n", "line 5: expected setups"),
        ("3 2\n5 8 12\n9 13 0\nweights\n1 2\n", "has 2 numbers, not 3"),
        ("3 2\n5 -8 12\n9 13 0\n", "line 2: -8 is negative"),
        ("3 2\n5 8 12\n9 nan 0\n", 'line 3: "nan" is not a finite number'),
        ("3 2\n5 8 12\n9 1e999 0\n", "line 3: inf is above the limit"),
        ("3 2\n1 5 0 9\n0 8 7 13\n1 12 0 7\n", "line 3: unknown machine 7"),
        ("1 3 1\n2 0 1 2 5\n", "line 2: operation 1 has no machine"),
        ("1 4 1\n1 2 2 5 2 6\n", "lists a machine twice"),
    ],
)
def test_bad_text_is_refused_with_file_place_and_cause(save, text, cause):
    path = save(text, "shop.txt")
    assert cause in (message := refusal(path)) and message.startswith(str(path))


def test_taillards_first_job_is_the_published_one():
    shop = read("taillard:1")
    assert routes(shop)[0] == [{"M1": 54}, {"M2": 79}, {"M3": 16}, {"M4": 66}, {"M5": 58}]
    assert shop.permutation
    assert "120" in refusal("taillard:121")
    assert "taillard:20" in refusal("taillard:x")


def test_a_folders_shops_are_listed_in_natural_order(save, tmp_path):
    for name in ("mk10.fjs", "mk2.fjs", "best_known.csv", "README.md", "~$orders.xlsx", ".hidden"):
        save("", name)
    assert [path.name for path in shop_files(tmp_path)] == ["mk2.fjs", "mk10.fjs"]


@needs_benchmarks
def test_public_suites_have_their_listed_sizes():
    tables = list(BENCHMARKS.glob("*/best_known.csv"))
    assert tables
    for table in tables:
        for row in list(csv.DictReader(table.read_text().splitlines()))[::10]:
            if "jobs" in row:
                shop = read(table.parent / row["file"])
                assert (len(shop.jobs), len(shop.machines)) == (int(row["jobs"]), int(row["machines"]))


@needs_benchmarks
def test_public_suites_beyond_makespan_need_no_flags():
    square = read(BENCHMARKS / "flow-setups" / "sdst100_ta021.txt")
    assert routes(square) == routes(read("taillard:21")) and len(square.setups) == 20 * 20 * 19
    assert read(BENCHMARKS / "flow-tardiness" / "I_0.6_1_50_50_1.txt").jobs[1].due == 3369
    assert routes(read(BENCHMARKS / "job-large" / "bel00.txt"))[0][:2] == [{"M42": 646}, {"M22": 75}]


@needs_benchmarks
def test_public_spellings_of_one_instance_agree():
    folder = BENCHMARKS / "formats"
    for pattern, same in (
        ("ta001_*", read("taillard:1")),
        ("ta001_*", read(folder / "tai20_5.txt", instance=1)),
        ("ta01_*", read(folder / "tai15_15.txt", instance=1)),
        ("mk01_*", read(BENCHMARKS / "brandimarte" / "mk01.fjs")),
        ("car1*", read(folder / "flowshop1.txt", instance="car1")),
        ("ft06*", read(folder / "jobshop1.txt", instance="ft06")),
    ):
        assert {read(path).jobs == same.jobs for path in folder.glob(pattern)} == {True}
