from datetime import datetime, time, timedelta

import pytest

from gnnsched import Job, Machine, Setup, Shop, Transport, read
from tests.formats.support import HEADER, MONDAY, editing, pack, parts_of, refusal, routes

ORDERS = [HEADER, ("A", 1, "Saw", 4), ("A", 2, "Press", 5)]


def test_the_optional_sheets_say_all_that_json_can(workbook):
    path = workbook(
        Orders=[("Week 1",), (), (*HEADER, "family"), ("A", 1, "Saw", 4, "steel"), ("A", 2, "Press", 5)],
        Machines=[
            ("Name", "Count", "Group", "Power (kW)", "Idle power", "Blocking power", "Steam"),
            ("Saw", 2, None, 6, 1),
            ("Big", None, "Press", 14, None, 2, 3),
        ],
        Changeovers=[
            ("From", "To", "Time", "Machine"),
            ("steel", "steel", 1),
            ("steel", "steel", 2, "Press"),
        ],
        Transport=[("From", "To", "Time", "Power"), ("Saw", "Big", 1.5, 2)],
        Maintenance=[("Machine", "From", "Until"), ("Saw 2", 12, 15), ("all", 20, 21)],
        Settings=[("Name", "Line 1"), ("Blocking", True), ("Permutation", "yes")],
    )
    assert read(path) == Shop(
        [
            Machine("Saw 1", 6, 1, unavailable=[(20, 21)]),
            Machine("Saw 2", 6, 1, unavailable=[(12, 15), (20, 21)]),
            Machine("Big", 14, 0, 2, 3, [(20, 21)]),
        ],
        [Job("A", [{"Saw 1": 4, "Saw 2": 4}, {"Big": 5}], family="steel")],
        [Setup("steel", "steel", 1), Setup("steel", "steel", 2, "Big")],
        [Transport("Saw 1", "Big", 1.5, 2), Transport("Saw 2", "Big", 1.5, 2)],
        permutation=True,
        blocking=True,
        name="Line 1",
    )


def test_setups_may_be_a_matrix(workbook):
    path = workbook(
        Orders=[("job", "Saw"), ("A", 4), ("B", 5)],
        Setups=[("from/to", "A", "B"), ("A", "-", 2), ("B", 3, None)],
    )
    assert read(path).setups == (Setup("A", "B", 2), Setup("B", "A", 3))


def test_a_wide_tables_stage_may_be_a_group(workbook):
    path = workbook(
        Sheet1=[("job", "Saw", "Press"), ("A", 4, 5)],
        Machines=[("machine", "count"), ("Saw", 2), ("Press", 1)],
    )
    assert routes(read(path)) == [[{"Saw 1": 4, "Saw 2": 4}, {"Press": 5}]]


def test_due_dates_may_have_a_sheet_of_their_own(workbook):
    assert read(workbook(Routing=ORDERS, Orders=[("order", "due"), ("A", 30)])).jobs[0].due == 30


def test_cells_mean_what_the_spreadsheet_shows(workbook):
    path = workbook(
        Orders=[
            (*HEADER, "due"),
            (7, 10.0, 4711, time(1, 30), datetime(2027, 1, 4, 12)),
            (None, 20, "Press", timedelta(hours=25)),
            (1001.0, "10", "Press", "2,5", "05.01.2027 06:00"),
        ]
    )
    with editing(path) as book:
        book["Orders"]["A2"].number_format = "000"
        book["Orders"].merge_cells("A2:A3")
    assert read(path, **MONDAY).jobs == (
        Job("007", [{"4711": 90}, {"Press": 1500}], due=360),
        Job("1001", [{"Press": 2.5}], due=1440),
    )


def test_a_formula_counts_with_its_saved_result(workbook):
    path = workbook(Orders=[HEADER, ("A", 1, "Saw", "=2*3")])
    assert 'row 2, column "duration": holds a formula with no saved result' in refusal(path)
    parts = parts_of(path)
    before, _, after = parts["xl/worksheets/sheet1.xml"].partition(b"</f>")
    parts["xl/worksheets/sheet1.xml"] = before + b"</f><v>6</v>" + after[after.index(b"</c>") :]
    assert routes(read(pack(parts, path))) == [[{"Saw": 6}]]


def test_an_error_in_an_ignored_column_does_no_harm(workbook):
    assert routes(read(workbook(Orders=[(*HEADER, "cost"), ("A", 1, "Saw", 4, "#REF!")]))) == [[{"Saw": 4}]]


def test_other_sheets_are_named_and_two_order_lists_need_a_choice(workbook, caplog):
    assert len(read(workbook(Notes=[("Call Acme",)], Data=ORDERS)).jobs) == 1
    assert 'ignored the sheet "Notes"' in caplog.text
    path = workbook(March=ORDERS, April=[HEADER, ("B", 1, "Saw", 9)])
    assert '--sheet one of "March", "April"' in refusal(path)
    assert read(path, sheet="april").jobs[0].name == "B"
    assert 'no sheet "May"' in refusal(path, sheet="May")


@pytest.mark.parametrize(
    "sheets, cause",
    [
        (
            {"Machines": [("machine",), ("Saw",), ("Presse",)]},
            'sheet "Orders", row 3, column "machine": machine "Press" is not in the machines sheet. '
            'Did you mean "Presse"?',
        ),
        ({"Machines": [("machine",), ("Saw",), ("Saw",)]}, 'row 3, column "machine": duplicate name'),
        ({"Machines": [("machine", "count"), ("Saw", 1.5)]}, "must be a whole number"),
        ({"Downtime": [("machine", "start", "end"), ("Saw", 5, 3)]}, "ends before it starts"),
        ({"Downtime": [("machine", "start", "end"), ("Sawe", 3, 5)]}, 'Did you mean "Saw"?'),
        ({"Setups": [("from", "to", "time"), ("A", "A", 1), ("A", "A", 2)]}, "contradicts row 2"),
        ({"Transport": [("from", "to", "time"), ("Saw", "Press", "#DIV/0!")]}, "error #DIV/0!"),
        ({"Shop": [("blockng", "yes")]}, 'Did you mean "blocking"?'),
        ({"Shop": [("blocking", "maybe")]}, "must be yes or no"),
    ],
)
def test_bad_sheets_are_refused_with_sheet_row_and_column(workbook, sheets, cause):
    assert cause in refusal(workbook(Orders=ORDERS, **sheets))


def test_a_workbook_that_is_not_whole_is_refused(workbook, save):
    path = workbook(Orders=ORDERS, Downtime=[("machine", "start", "end"), ("Saw", 3, 5)])
    assert "cut off" in refusal(save(path.read_bytes()[:-200], "cut.xlsx"))
    parts = parts_of(path)
    del parts["xl/worksheets/sheet2.xml"]
    assert "a sheet is missing" in refusal(pack(parts, path))
    assert "no xlsx workbook" in refusal(pack({"content.xml": "<a/>"}, path))
