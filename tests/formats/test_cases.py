"""One small file for each kind that people pass around, with its right reading."""

import json

import pytest

from gnnsched import read
from tests.formats.support import SAMPLES, durations, flags_in, refusal

CASES = SAMPLES / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_bytes())
REFUSED = ("stage-named-like-a-header.csv", "uncomputed-formulas.xlsx")


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in REFUSED])
def test_a_case_is_read_right_with_no_flags(name):
    shop = read(CASES / name)
    found = {
        "routes": durations(shop),
        "durations": {job.name: [max(step.values()) for step in job.operations] for job in shop.jobs},
        "due": {job.name: job.due for job in shop.jobs},
        "machines": len(shop.machines),
        "setups": len(shop.setups),
        "heaviest_first": [job.name for job in sorted(shop.jobs, key=lambda job: -job.weight)],
    }
    expected = {key: value for key, value in EXPECTED[name].items() if key != "may_refuse"}
    assert {key: found[key] for key in expected} == expected


def test_a_stage_named_like_a_header_is_refused_with_a_flag_for_each_reading():
    path = CASES / REFUSED[0]
    as_stage, as_job = flags_in(refusal(path))
    assert durations(read(path, columns=as_stage)) == EXPECTED[path.name]["routes"]
    assert [job.name for job in read(path, columns=as_job).jobs] == ["6", "5"]


def test_a_formula_for_which_the_writer_stored_0_is_refused():
    assert 'row 2, column "duration": holds a formula with no saved result' in refusal(CASES / REFUSED[1])
