"""Order lists as people save them give the same jobs as a clean one, or a message that says what to do."""

import random

import pytest

from gnnsched import Job, read
from tests.formats.support import refusal, routes

HEAD = "job,operation,machine,duration\n"
CLEAN = """job,operation,machine,duration,release,due,weight,family
007,10,Säge,4,0,2000,1,NA
007,10,Saw 2,3,0,2000,1,NA
007,20,Press,1250.5,0,2000,1,NA
007,100,Dryer,2.5,0,2000,1,NA
NA,10,Säge,6,5,18,2,brass
NA,20,Press,3,5,18,2,brass
"""
JOBS = (
    Job("007", [{"Säge": 4, "Saw 2": 3}, {"Press": 1250.5}, {"Dryer": 2.5}], 0, 2000, 1, "NA"),
    Job("NA", [{"Säge": 6}, {"Press": 3}], 5, 18, 2, "brass"),
)
TITLES, *ROWS = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def lines(*rows):
    return "\n".join(rows) + "\n"


SAVED = {
    "clean": CLEAN,
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "sep line": "sep=;\r\n" + GERMAN,
    "thousands with points": GERMAN.replace("1250", "1.250").replace("2000", "2.000"),
    "thousands with spaces": GERMAN.replace("1250", "1\u202f250").replace("2000", "2 000"),
    "thousands with commas": CLEAN.replace("1250.5", '"1,250.5"').replace("2000", '"2,000"'),
    "a step of a thousand": CLEAN.replace(",100,", ',"1,000",'),
    "described steps": CLEAN.replace(",10,", ",10 Saw,")
    .replace("0,P", "0 - Bend,P")
    .replace("0,D", "0. Dry,D"),
    "zeros kept by a formula": CLEAN.replace("007", '="007"'),
    "all quoted": lines(*('"' + row.replace(",", '","') + '"' for row in (TITLES, *ROWS))),
    "padded": CLEAN.replace(",", " , ").replace("Saw 2", "Saw\xa02"),
    "accents apart": CLEAN.replace("ä", "a\u0308", 1),
    "titles": lines("Orders, week 1; machine shop", "Due date:,Friday", "", CLEAN),
    "empty rows": lines(TITLES, "", *ROWS[:2], ",,,,,,,", *ROWS[2:], ""),
    "empty first column": lines(*("," + row for row in (TITLES, *ROWS))),
    "header on each page": lines(TITLES, *ROWS[:3], TITLES, *ROWS[3:]),
    "dashes under the header": lines(TITLES, "---," * 7 + "---", *ROWS),
    "totals and a footer": lines(TITLES, *ROWS, "Total,,,1269", "", "Printed on 4 January"),
    "synonyms": lines(
        "ORDER NO.,Step,Work Centre,Processing_Time,Ready,Due Date,Priority,Part family", *ROWS
    ),
    "German": lines("Auftrag,Vorgang,Arbeitsplatz,Dauer,Freigabe,Liefertermin,Priorität,Familie", *ROWS),
    "columns reversed": lines(*(",".join(row.split(",")[::-1]) for row in (TITLES, *ROWS))),
    "details once": lines(TITLES, ROWS[0], *(row[:-12] for row in ROWS[1:4]), *ROWS[4:]),
    "names once": lines(TITLES, ROWS[0], *(row[3:] for row in ROWS[1:4]), ROWS[4], ROWS[5][2:]),
    "a row twice": lines(TITLES, *ROWS, ROWS[2]),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_jobs(save, way):
    assert read(save(SAVED[way])).jobs == JOBS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_jobs(save, encoding):
    assert read(save(SAVED["sep line"], encoding=encoding)).jobs == JOBS


@pytest.mark.parametrize(
    "encoding, names",
    [
        ("cp1252", "Zoë Peña Müller Façade"),
        ("cp1250", "Piła Wałek Łożysko Złącze"),
        ("cp1250", "Vrtačka Hřídel Svařování"),
        ("cp1251", "Пила Токарный Сушка"),
        ("cp1254", "Taşlama Fırın Yağlama"),
        ("cp932", "旋盤 プレス 表面処理"),
    ],
)
def test_a_code_page_is_told_and_reported(save, caplog, encoding, names):
    text = HEAD + lines(*(f"A,{step},{name},5" for step, name in enumerate(names.split())))
    assert [machine.name for machine in read(save(text, encoding=encoding)).machines] == names.split()
    assert "--encoding" in caplog.text


def test_the_encoding_can_be_given(save):
    assert routes(read(save(HEAD + "A,1,Säge,5\n", encoding="cp850"), encoding="cp850")) == [[{"Säge": 5}]]


def test_one_foreign_byte_does_not_garble_all_other_names(save):
    assert "line 8: is not valid utf-8" in refusal(save(CLEAN.encode() + "B,1,Säge,1".encode("cp1252")))


@pytest.mark.parametrize("seed", range(5))
def test_rows_may_come_in_any_order(save, seed):
    shop = read(save(lines(TITLES, *random.Random(seed).sample(ROWS, len(ROWS)))))
    assert tuple(sorted(shop.jobs, key=lambda job: job.name)) == JOBS


def test_ignored_columns_are_named(save, caplog):
    shop = read(save("Customer,job,step,machine,time,Weight (kg)\nAcme,A,1,Saw,5,70\n"))
    assert shop.jobs == (Job("A", [{"Saw": 5}]),)
    assert 'ignored the columns "Customer", "Weight (kg)"' in caplog.text


@pytest.mark.parametrize("text", [CLEAN, "job,step,machine,duration,due\nA,1,Saw,45000,46391\n"])
def test_a_clean_table_gets_no_notice(save, caplog, text):
    read(save(text))
    assert not caplog.text


@pytest.mark.parametrize(
    "text, notice",
    [
        (HEAD + "A,1,Saw,5\nB,1,SAW,5\n", '"Saw" and "SAW" were read as two machines'),
        (HEAD + "A,1,Saw,5\nB,1,Saw / Mill,5\n", '"Saw / Mill" was read as a choice of "Saw", "Mill"'),
        (HEAD + "A,1,Wash/Dry,5\n", '"Wash/Dry" was read as one machine'),
        (HEAD + "A,cut,Saw,5\nA,bend,Press,5\n", "in the order of their rows"),
        ("job,machine,time\nA,Saw,5\nA,Press,5\n", "no step column"),
        ("job,step,machine,time,priority\nA,1,Saw,5,1\nB,1,Saw,5,3\n", "a higher number counts more"),
        ("job,step,machine,duration,due\nA,1,Saw,5,46391.5\n", "like a spreadsheet's day numbers"),
        (SAVED["names once"], "continue the job above"),
        (SAVED["totals and a footer"], "Printed on 4 January"),
    ],
)
def test_what_could_be_meant_otherwise_gets_a_notice(save, caplog, text, notice):
    read(save(text))
    assert notice in caplog.text


@pytest.mark.parametrize(
    "text, cause",
    [
        (HEAD + "A,1,Saw,\n", 'row 2, column "duration": is empty'),
        (HEAD + "A,1,,4\n", 'row 2, column "machine": is empty'),
        (HEAD + "A,1,Saw,4\n,2,Press,4\n", 'row 3, column "job": is empty'),
        (HEAD + "A,1,Saw,4\n\nB\n", "row 4"),
        (HEAD + "\nA,1,Saw,-4\n", 'row 3, column "duration": "-4" must not be negative'),
        (HEAD + "A,1,Saw,inf\n", '"inf" is not a number'),
        (HEAD + "A,1,Saw,#N/A\n", '"#N/A" is not a number'),
        (HEAD + "A,1,Saw,2,5\n", "row 2: has 5 cells, but the header has 4"),
        (HEAD + "A,1,Saw,4\nA,1,Saw,5\n", 'row 3, column "duration": contradicts row 2'),
        (HEAD + "A,1,Saw,4\nA,next,Saw,5\n", '"next" is not a step number'),
        (HEAD + 'A,1,"Saw,4\n', "quote"),
        (HEAD + "A,1.1,Saw,4\nA,1.10,Mill,5\n", '"1.10" and "1.1" are the same number'),
        (HEAD, "no orders"),
        (CLEAN.replace("2.5,0,2000", "2.5,0,21"), 'row 5, column "due": contradicts row 2'),
        (CLEAN[:-12], "cut off"),
        ("job,step,machine,durration\nA,1,Saw,4\n", 'Did you mean "durration"?'),
        ("job,step,machine,time,Time\nA,1,Saw,4,5\n", "two columns are called"),
        ("job,step,machine,time,priority\nA,1,Saw,4,Blue\n", "--column ignore=priority"),
        ("job,operation,machine,start,end\nA,1,Saw,0,4\n", "looks like a plan"),
        ("Dear colleague,\nhere is the list.\n", "no header of an order list"),
    ],
)
def test_bad_tables_are_refused_with_file_place_and_cause(save, text, cause):
    path = save(text)
    assert cause in (message := refusal(path)) and message.startswith(str(path))


@pytest.mark.parametrize("number, point, comma", [("1.250", 1.25, 1250), ("1,250", 1250, 1.25)])
def test_an_ambiguous_number_is_settled_by_the_flag_or_by_another_cell(save, number, point, comma):
    text = f"job;step;machine;time\nA;1;Saw;{number}\n"
    assert 'row 2, column "time"' in refusal(save(text)) and "--decimal" in refusal(save(text))
    for mark, other, value in (("point", "2.5", point), ("comma", "2,5", comma)):
        assert routes(read(save(text), decimal=mark)) == [[{"Saw": value}]]
        assert routes(read(save(f"{text}B;1;Saw;{other}\n")))[0] == [{"Saw": value}]
    assert "--decimal" in refusal(save(f"{text}B;1;Saw;2.5\nC;1;Saw;2,5\n"))


def test_lengths_of_time_are_converted_to_the_shops_unit(save):
    path = save("job,step,machine,Time (h)\nA,1,Saw,1.5\nA,2,Saw,0:45\nA,3,Saw,20 min\n")
    assert routes(read(path, unit="minutes")) == [[{"Saw": 90}, {"Saw": 45}, {"Saw": 20}]]
    assert "--unit" in refusal(save(HEAD + "A,1,Saw,0:45\n"))


def test_the_wide_table_has_a_column_per_stage(save, caplog):
    rows = "007;Acme;9;4;5;2,5;20", "B;Bolt;8;6;;0;", "Sum;;17;10;5;2,5"
    text = lines("Week 1", "Order;Customer;Order qty;Saw;Press;Dry;Due", *rows)
    shop = read(save(text))
    assert shop.jobs == (
        Job("007", [{"Saw": 4}, {"Press": 5}, {"Dry": 2.5}], due=20),
        Job("B", [{"Saw": 6}, {"Dry": 0}]),
    )
    assert '"Customer", "Order qty"' in caplog.text and "skips this stage" in caplog.text
    assert not shop.permutation and read(save(text), permutation=True).permutation


def test_a_wide_table_needs_no_title_over_its_names(save):
    assert routes(read(save(",1,2\nA,4,5\nB,6,7\n"))) == [[{"1": 4}, {"2": 5}], [{"1": 6}, {"2": 7}]]


@pytest.mark.parametrize(
    "row, cause",
    [
        ("C,3,5x", 'row 4, column "Press": "5x" is not a number'),
        ("A,3,5", "duplicate"),
        ("C,,", "no duration"),
    ],
)
def test_a_slip_in_a_wide_table_is_refused(save, row, cause):
    assert cause in refusal(save(f"job,Saw,Press\nA,1,2\nB,3,4\n{row}\n"))
