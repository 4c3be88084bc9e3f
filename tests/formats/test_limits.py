"""Past a limit, a file is refused before the memory that it asks for is taken."""

import tracemalloc
import zipfile

import pytest

from gnnsched import read
from tests.formats.support import HEADER, SAMPLES, pack, parts_of, refusal

MEGABYTE = 2**20
SHEET = "xl/worksheets/sheet1.xml"
HEAD = ",".join(HEADER) + "\n"


def frugal_refusal(path, megabytes=100):
    """Reading always sets 64 MB aside for the file."""
    read(SAMPLES / "shop-1.xlsx")  # Imports are slow while memory is traced.
    tracemalloc.start()
    try:
        message = refusal(path)
        assert tracemalloc.get_traced_memory()[1] < megabytes * MEGABYTE
    finally:
        tracemalloc.stop()
    return message


TEXTS = {
    "jobs": (lambda: "1000000000 5\n1 2 3 4 5\n", "claims 1,000,000,000 jobs"),
    "machines": (lambda: "5 1000000000\n1 2 3 4 5\n", "claims 1,000,000,000 machines"),
    "operations": (lambda: "200000 2500\n1 2 3\n", "line 2"),
    "a job's operations": (lambda: "1 5 1\n1000000000 1 1 4\n", "ends before"),
    "options": (lambda: "1 5 1\n1 1000000000 1 4\n", "ends before"),
    "a stage's machines": (lambda: "1000\n3\n1000 1000 1000\n" + "5 5 5\n" * 1000, "limit is 2,500"),
    "hybrid options": (lambda: "1100\n2\n1000 1000\n" + "5 5\n" * 1100, "2,000,000 machine options"),
    "nested lists": (lambda: "[" * 100_000, "nested too deeply"),
    "nested objects": (lambda: '{"a":' * 33 + "1" + "}" * 33, "32 levels"),
    "lists": (lambda: '{"jobs": [' + "[]," * 3_000_000 + "[]]}", "lists and objects"),
    "lines": (lambda: HEAD + "\n" * 2_100_001, "2,100,000 lines"),
    "columns": (lambda: HEAD + "A,1,M,1" + "," * 20_000 + "\n", "16,384 columns"),
    "named machines": (lambda: HEAD + "".join(f"A,1,M{n},1\n" for n in range(2501)), "2,500 machines"),
}


@pytest.mark.parametrize("what", TEXTS)
def test_text_past_a_limit_is_refused(save, what):
    text, cause = TEXTS[what]
    assert cause in frugal_refusal(save(text()))


def test_a_huge_file_is_not_read_to_its_end(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(300 * MEGABYTE)
    assert "67,108,864 bytes" in frugal_refusal(tmp_path / "huge.csv")


def test_a_workbook_that_unpacks_to_too_much_is_refused(save):
    path = save((SAMPLES / "shop-1.xlsx").read_bytes())
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet9.xml", "w") as part,
    ):
        for _ in range(257):
            part.write(b" " * MEGABYTE)
    assert "when unpacked" in frugal_refusal(path)


@pytest.mark.parametrize(
    "old, new, cause",
    [
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "document type"),
        (b"</sheetData>", b"<a>" * 40 + b"</a>" * 40 + b"</sheetData>", "nested too deeply"),
        (b"</sheetData>", b"<row/>" * 2_100_001 + b"</sheetData>", "2,100,000 rows"),
        (b"</sheetData>", b"<row>" + b"<c/>" * 70_000 + b"</row></sheetData>", "16,384 columns"),
    ],
    ids=["entities", "depth", "rows", "columns"],
)
def test_a_sheet_past_a_limit_is_refused(tmp_path, old, new, cause):
    parts = parts_of(SAMPLES / "shop-1.xlsx")
    parts[SHEET] = parts[SHEET].replace(old, new)
    assert cause in frugal_refusal(pack(parts, tmp_path / "shop.xlsx"))


def test_a_count_of_machines_is_limited(workbook):
    path = workbook(Orders=[HEADER, ("A", 1, "M", 1)], Machines=[("machine", "count"), ("M", 10**9)])
    assert "from 1 to 2,500" in frugal_refusal(path)


def test_too_many_operations_are_refused_before_a_fault_at_the_end_is_seen(save):
    for text in (
        "2001 100\n" + ("7 " * 100 + "\n") * 2000 + "7 7",
        '{"machines": [], "jobs": [{"name": "A", "operations": [' + '{"M": 1},' * 200_001 + "{}]}]}",
        "job,Saw\n" + "A,1\n" * 400_001 + '"',
    ):
        assert "200,000 operations" in refusal(save(text))


def test_a_shop_of_100000_operations_on_2000_machines_is_read(save):
    rows = (" ".join(f"{(job + step * 200) % 2000} 7" for step in range(10)) for job in range(10_000))
    shop = read(save("10000 2000\n" + "\n".join(rows)), format="job-shop")
    assert (len(shop.tables.option_machine), len(shop.machines)) == (100_000, 2000)
