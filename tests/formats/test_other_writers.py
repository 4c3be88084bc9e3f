"""Workbooks that neither Excel's usual mode nor openpyxl wrote."""

import re
from datetime import datetime

import pytest

from gnnsched import read
from tests.formats.support import HEADER, MONDAY, editing, pack, parts_of, refusal, routes


def rewritten(path, *changes):
    parts = parts_of(path)
    for old, new in changes:
        assert any(re.search(old, part) for part in parts.values())
        parts = {name: re.sub(old, new, part) for name, part in parts.items()}
    return pack(parts, path)


def test_cells_may_lack_a_place_or_a_value(workbook):
    path = workbook(Orders=[("job", "note", "machine", "time"), ("A", 77, "Saw", 4)])
    rewritten(path, (rb'<c r="B2".*?</c>', b'<c t="s"/>'), (rb' r="\w+"', b""))
    assert routes(read(path)) == [[{"Saw": 4}]]
    path = rewritten(workbook(Orders=[(*HEADER, "due"), ("A", 1, "Saw", 4, "=2*3")]), (rb' r="\w+"', b""))
    assert 'row 2, column "due": holds a formula with no saved result' in refusal(path)


@pytest.mark.parametrize(
    "formula, asks_to_recalculate, is_true",
    [
        ("=B2*2", False, False),
        ("=(B2-1)*2", True, True),
        ("=SUM(B2:B2)", True, False),
        ("=MIN(0,B2)", False, True),
    ],
)
def test_a_stored_0_counts_only_if_it_was_computed(workbook, formula, asks_to_recalculate, is_true):
    path = workbook(Orders=[(*HEADER, "release"), ("A", 1, "Saw", 4, formula)])
    rewritten(
        path,
        (rb"</f><v ?/?>(</v>)?", b"</f><v>0</v>"),
        *[(rb'fullCalcOnLoad="1"', b"")] * (not asks_to_recalculate),
    )
    assert read(path).jobs[0].release == 0 if is_true else "no saved result" in refusal(path)


@pytest.mark.parametrize("date_format, time_format", [(31, 32), (57, 33), (27, 55)])
def test_east_asian_formats_are_dates_and_times(workbook, date_format, time_format):
    path = workbook(Orders=[(*HEADER, "due"), ("A", 1, "Saw", 1.5 / 24, 46392.25)])
    with editing(path) as book:
        book["Orders"]["D2"].number_format, book["Orders"]["E2"].number_format = "0%", "0.00%"
    rewritten(
        path,
        (b'numFmtId="9"', b'numFmtId="%d"' % time_format),
        (b'numFmtId="10"', b'numFmtId="%d"' % date_format),
    )
    job = read(path, **MONDAY).jobs[0]
    assert (job.operations[0]["Saw"], job.due) == (90, 1440)


@pytest.mark.parametrize(
    "length, date",
    [
        ("1時間30分", "2027年1月5日(火) 午後2時30分"),
        ("90分钟", "2027/1/5 下午2:30"),
        ("1시간 30분", "2027. 1. 5. 오후 2:30"),
    ],
)
def test_east_asian_text_gives_dates_and_times(save, length, date):
    job = read(save(f"job,machine,time,due\nA,Saw,{length},{date}\n"), **MONDAY).jobs[0]
    assert (job.operations[0]["Saw"], job.due) == (90, 1950)


def test_strict_open_xml_is_read(workbook):
    path = workbook(Orders=[(*HEADER, "due"), ("A", 1, "Saw", 4, datetime(2027, 1, 5, 6))])
    rewritten(
        path,
        (
            rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/",
            rb"purl.oclc.org/ooxml/\1/",
        ),
        (b"<workbook ", b'<workbook conformance="strict" '),
        (rb't="n"><v>46392.25<', b't="d"><v>2027-01-05T05:59:59.99999999997<'),
    )
    assert read(path, **MONDAY).jobs[0].due == 1440
