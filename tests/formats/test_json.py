import json

import pytest

from gnnsched import read
from tests.formats.support import MONDAY, refusal, routes

SHOP = """{
  "machines": [{"name": "Säge"}, {"name": "Press"}],
  "jobs": [{"name": "A", "operations": [{"Säge": 4}, {"Press": 2.5}]}]
}"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_json_is_read_in_any_encoding_and_under_any_name(save, encoding):
    path = save(SHOP.replace("\n", "\r\n"), "shop.txt", encoding)
    assert routes(read(path)) == [[{"Säge": 4}, {"Press": 2.5}]]


def test_whole_numbers_may_have_a_point(save):
    shop = read(save(SHOP.replace("{", '{"format": 1.0,', 1).replace("4", "4.0")))
    assert repr(shop.jobs[0].operations[0]["Säge"]) == "4"


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("}]}]\n}", "", "cut off"),
        ("2.5}]}]", "2.5}]}],", "comma"),
        ("{\n", "// mine\n{\n", "line 1, column 1: is not valid JSON: it allows no comments"),
        ("2.5", "-1", 'job "A", operation 2: the duration on "Press" must not be negative'),
        ("2.5", "NaN", "finite"),
        ("2.5", "1e999", "finite"),
        ("2.5", "9" * 5000, "finite"),
        ("2.5", '"2.5"', "must be a number"),
        ('"Press": 2.5', '"Pres": 2.5', 'unknown machine "Pres". Did you mean "Press"?'),
        ('"Press": 2.5', "", "operation 2 has no machine"),
        ('"Press": 2.5', '"Press": 2.5, "Press": 3', '"Press" is given twice'),
        ('"name": "Press"', '"name": "Säge"', "duplicate name"),
        ('"name": "A"', '"name": "A", "relase": 1', 'Did you mean "release"?'),
    ],
    ids=lambda text: text[:20],
)
def test_bad_json_is_refused_with_file_place_and_cause(save, old, new, cause):
    path = save(SHOP.replace(old, new), "shop.json")
    assert cause in (message := refusal(path)) and message.startswith(str(path))


def test_json_may_hold_dates(save):
    data = json.loads(SHOP)
    data["jobs"][0] |= {"release": "2027-01-01", "due": "2027-01-04 08:30"}
    data["machines"][1]["unavailable"] = [["2027-01-04T07:00", 90]]
    assert "--start" in refusal(save(json.dumps(data)))
    shop = read(save(json.dumps(data)), **MONDAY)
    assert (shop.jobs[0].release, shop.jobs[0].due, shop.machines[1].unavailable) == (0, 150, ((60, 90),))
    assert read(save(json.dumps(data | {"clock": MONDAY}))) == shop


def test_what_is_no_shop_file_is_named(save, tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.json")
    assert "is a folder" in refusal(tmp_path)
    assert "is empty" in refusal(save(" \r\n"))
    assert "neither text nor" in refusal(save(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01"))
    assert "old xls" in refusal(save(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))
    assert "expected the path" in refusal({"jobs": []})


def test_options_that_cannot_apply_are_refused(save):
    path = save(SHOP)
    assert "--instance" in refusal(path, instance=2)
    assert "--sheet" in refusal(path, sheet="Orders")
    assert 'Did you mean "json"?' in refusal(path, format="jsn")
    assert "--encoding" in refusal(path, encoding="klingon")
