"""A damaged file gives a valid shop or plan, or a GnnschedError that names it, and never anything else."""

import json
import random
import re
from dataclasses import replace
from datetime import datetime, time

import pytest

from gnnsched import GnnschedError, Shop, check, read, read_plan
from tests.formats.support import MONDAY, SAMPLES, editing, pack, parts_of
from tests.formats.test_benchmark_text import LAYOUTS, SEVERAL
from tests.formats.test_text_tables import SAVED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:openpyxl")

SHOP = read(SAMPLES / "shop-1.json")
SHOP_TEXTS = {
    **{name: text.encode() for name, (text, _) in LAYOUTS.items()},
    "several instances": SEVERAL.encode(),
    "json": (SAMPLES / "shop-1.json").read_bytes(),
    "csv": SAVED["totals and a footer"].encode(),
    "code page": SAVED["sep line"].encode("cp1252"),
    "utf-16": SAVED["tabs"].encode("utf-16"),
    "names once": SAVED["names once"].encode(),
    **{
        path.name: path.read_bytes()
        for path in (SAMPLES / "cases").glob("[cfpt]*.*")
        if path.suffix != ".xlsx"
    },
    "per piece": b"job,machine,qty,setup,min/pc,wait,operator,after\nA,M1|M2,5,1,2|3,1,Ann,\nB,M1,2,,1,,,A\n",
    "pairs of columns": b"job,Machine 1,Time 1,Machine 2,Time 2\nA,Saw,4,Mill,5\nB,Mill,2,,\n",
    "job_shop_lib": b'{"duration_matrix": [[5, 9]], "machines_matrix": [[[0, 1], 0]]}',
    "wide": b"job;Saw (h);Press;due;priority\nA;1,5;0:30;5.1.27 8:00;1\nB;2;-;13/01/2027;2\nSum;3,5;0:30\n",
}
WORDS = (
    *(
        "",
        " ",
        "0",
        "-1",
        "1.5",
        "1,000",
        "1e999",
        "1e12",
        "nan",
        "9" * 30,
        "9" * 5000,
        "²",
        "٣",
        "1_0",
        "1:30",
    ),
    *(
        "\0",
        "\n",
        "\r",
        '"',
        "'",
        ",",
        ";",
        "\t",
        "#",
        "[",
        "{",
        "}",
        "null",
        "true",
        "\\ud800",
        "é",
        "\ufeff",
    ),
    *(
        "job",
        "machine",
        "total",
        "all",
        "sep=",
        "5 h",
        "0001-01-01",
        "9999-12-31 24:00",
        "31/02/27",
        "t1/nan",
    ),
)
VALUES = (None, True, -1, 0, 0.5, 2, 1e12, 1e300, "", "Saw", "x", "2027-01-05", "1 day")


def damaged_bytes(data, rng):
    for _ in range(rng.randint(1, 3)):
        at, lines = rng.randrange(len(data) + 1), data.splitlines(keepends=True)
        words = list(re.finditer(rb"[\w.:-]+", data))
        word = rng.choice(words).span() if words else (0, 0)
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[at + rng.randint(1, 12) :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + rng.choice(WORDS).encode() + data[at:],
                *[data[: word[0]] + rng.choice(WORDS).encode() + data[word[1] :]] * 3,
                b"".join(line * rng.choice([0, 1, 1, 1, 1, 2]) for line in lines),
            ]
        )
    return data


def damaged_json(source, rng, path):
    def slots(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from slots(node[key])

    data = json.loads(source.read_bytes())
    node, key = rng.choice(list(slots(data)))
    if rng.random() < 0.2:
        del node[key]
    else:
        node[key] = rng.choice([*VALUES, [], {}, [[]], [None, "x"], {"name": []}, float("nan")])
    path.write_text(json.dumps(data))


def damaged_file(source, rng, path):
    path.write_bytes(damaged_bytes(source.read_bytes(), rng))


def damaged_part(source, rng, path):
    parts = parts_of(source)
    name = rng.choice([name for name in parts if "theme" not in name])
    parts[name] = damaged_bytes(parts[name], rng)
    pack(parts, path)


def damaged_cells(source, rng, path):
    path.write_bytes(source.read_bytes())
    with editing(path) as book:
        sheet = rng.choice(book.worksheets)
        for _ in range(rng.randint(1, 3)):
            cell = sheet.cell(rng.randint(1, sheet.max_row + 1), rng.randint(1, sheet.max_column))
            cell.value = rng.choice([*VALUES, "=A1", "#N/A", datetime(1900, 3, 1), time(1), "Mon 6-7"])


def is_accepted(path, as_plan=False, **options):
    try:
        if as_plan:
            plan = read_plan(path, SHOP)
            check(replace(SHOP, clock=None), plan)  # A damaged time can lie off the calendar.
        else:
            shop = read(path, **options)
            assert Shop.from_dict(json.loads(json.dumps(shop.to_dict(), allow_nan=False))) == shop
    except GnnschedError as error:
        assert str(error).startswith(str(path)) and len(str(error)) < 1500
        return False
    return True


@pytest.mark.parametrize("kind", SHOP_TEXTS)
def test_damaged_text(save, kind, seed=0, trials=80):
    rng = random.Random(f"{kind}{seed}")
    options = MONDAY if kind == "wide" else {"instance": 2} if kind == "several instances" else {}
    assert is_accepted(save(SHOP_TEXTS[kind]), **options)
    outcomes = [is_accepted(save(damaged_bytes(SHOP_TEXTS[kind], rng)), **options) for _ in range(trials)]
    assert not all(outcomes)


@pytest.mark.parametrize(
    "name, damage, trials",
    [
        ("shop-1.json", damaged_json, 300),
        ("shop-2.json", damaged_json, 100),
        *(
            (name, damaged_cells, 20)
            for name in ("shop-2.xlsx", "cases/orders-and-routings.xlsx", "cases/times-and-machines.xlsx")
        ),
        ("schedule-1.json", damaged_json, 200),
        ("schedule-1.json", damaged_file, 100),
        ("schedule-1.csv", damaged_file, 200),
        *(
            (name, damage, 30)
            for name in ("shop-1.xlsx", "schedule-1.xlsx")
            for damage in (damaged_file, damaged_part, damaged_cells)
        ),
    ],
)
def test_damaged_samples(tmp_path, name, damage, trials, seed=0):
    rng, outcomes = random.Random(f"{name}{seed}"), []
    path = tmp_path / (SAMPLES / name).name
    for _ in range(trials):
        damage(SAMPLES / name, rng, path)
        outcomes.append(is_accepted(path, as_plan=name.startswith("schedule")))
    assert not all(outcomes)
