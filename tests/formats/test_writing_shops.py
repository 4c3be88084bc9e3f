from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

from gnnsched import GnnschedError, Job, Machine, Setup, Shop, Transport, generate, read, write
from gnnsched.formats.spreadsheets import delimited
from gnnsched.shop.clock import Clock
from tests.formats.support import EXAMPLES, MONDAY
from tests.support import awkward_shop

NAMES = (
    *("<script>", "$x$", "[red]", "=1+1", "+49", "-", "@a", "'=1", "'quoted", "007", "7", "1e5", "1,5", "NA"),
    *("TRUE", "#N/A", "2027-01-04", "Total", "all", "job", "machine", "# note", " padded ", "a\tb", "a\r\nb"),
    *('a "b", c; d', "_x000D_", "\x07", "Sa\u0308ge", "Säge", "a\xa0b", "旋盤 🔧"),
)


def again(shop, path):
    write(shop, path)
    return read(path)


def test_the_example_gives_the_same_jobs_in_every_format():
    shop = read(EXAMPLES / "orders.json")
    assert read(EXAMPLES / "orders.xlsx") == shop
    assert read(EXAMPLES / "orders.csv").jobs == shop.jobs
    assert read(EXAMPLES / "orders-dated.csv", **MONDAY).jobs == shop.jobs
    assert read(EXAMPLES / "orders-dated.xlsx").jobs == shop.jobs


@pytest.mark.parametrize("extension", ["xlsx", "json"])
@pytest.mark.parametrize("seed", range(16))
def test_any_shop_survives_a_round_trip(tmp_path, seed, extension):
    unit = (None, "seconds", "minutes", "days")[seed % 4]
    shop = replace(awkward_shop(seed), clock=unit and Clock(datetime(2027, 1, 4, 6), unit))
    assert again(shop, tmp_path / f"shop.{extension}") == shop


@pytest.mark.parametrize("setting", ["flow", "mixed", "d3qn", "dlddqn", "nash", "aql"])
def test_a_generated_template_reads_back_without_a_notice(tmp_path, caplog, setting):
    shop = generate(setting, 25 if setting == "nash" else 4)
    assert again(shop, tmp_path / "shop.xlsx") == shop and not caplog.text
    sheets = openpyxl.load_workbook(tmp_path / "shop.xlsx").sheetnames
    assert sheets == ["Operations", "Machines", "Setups", "Transport", "Downtime", "Shop"]


@pytest.mark.parametrize("extension", ["xlsx", "json", "csv", "tsv"])
def test_names_and_digits_survive(tmp_path, extension):
    times = (0.1 + 0.2, 1.234, 1e-9, 1e12, 0)
    jobs = [Job(name, [{name: time} for time in times], due=-1.125, family=name + "x") for name in NAMES]
    shop = Shop([Machine(name) for name in NAMES], jobs)
    assert again(shop, tmp_path / f"shop.{extension}") == shop


@pytest.mark.parametrize("name", NAMES[3::2])
def test_names_survive_on_every_sheet_and_are_no_formulas(tmp_path, name):
    shop = Shop(
        [Machine(name, unavailable=[(1, 2)]), Machine("other")],
        [Job(name, [{name: 1}])],
        [Setup(name, name, 1, name)],
        [Transport(name, name, 1)],
        name=name,
    )
    assert again(shop, tmp_path / "shop.xlsx") == shop
    book = openpyxl.load_workbook(tmp_path / "shop.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_a_name_is_no_formula_in_csv(tmp_path):
    write(Shop([Machine("@a")], [Job("=1+1", [{"@a": 1}])]), tmp_path / "shop.csv")
    assert (tmp_path / "shop.csv").read_text().splitlines()[1].startswith("'=1+1,1,'@a,1")


def test_a_time_that_looks_like_a_day_number_survives(tmp_path):
    clock = Clock(datetime(2027, 1, 4), "seconds")
    shop = Shop([Machine("M")], [Job("A", [{"M": 1}], due=46400.125)], clock=clock)
    assert again(shop, tmp_path / "shop.xlsx") == shop


def test_csv_refuses_to_lose_a_rule(tmp_path):
    with pytest.raises(GnnschedError, match="would lose the shop's setups, blocking rule"):
        write(awkward_shop(0, features=["setups", "blocking"], jobs=20), tmp_path / "shop.csv")
    assert not list(tmp_path.iterdir())


def test_a_full_disk_leaves_the_old_file(save, tmp_path, monkeypatch):
    def fail_halfway(listing, path, delimiter):
        path.write_text("job,oper")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(delimited, "write_sheet", fail_halfway)
    path = save("old")
    with pytest.raises(GnnschedError, match="No space left"):
        write(generate("job", 2), path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
