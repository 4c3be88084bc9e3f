import math

import pytest

from gnnsched import GnnschedError, Shop
from gnnsched.shop.objectives import parse_objective
from tests.support import awkward_shop


def shop_data(job=(), **fields):
    jobs = [{"name": "A", "operations": [{"Saw": 2}, {"Press": 3}], **dict(job)}]
    return {"machines": [{"name": "Saw"}, {"name": "Press"}], "jobs": jobs, **fields}


def test_the_json_form_gives_back_the_same_shop():
    for seed in range(100):
        shop = awkward_shop(seed)
        assert Shop.from_dict(shop.to_dict()) == shop


def test_defaults():
    [job] = Shop.from_dict(shop_data()).jobs
    assert (job.release, job.due, job.weight, job.family) == (0, None, 1, "A")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            shop_data({"operations": [{"Pres": 1}]}),
            'operation 1: unknown machine "Pres". Did you mean "Press"',
        ),
        (shop_data({"operations": [{"Saw": 1}, {}]}), 'job "A", operation 2 has no machine'),
        (shop_data({"operations": []}), 'job "A" has no operations'),
        (shop_data({"operations": [{"Saw": -1}]}), "must not be negative"),
        (shop_data({"operations": [{"Saw": math.nan}]}), "must be finite"),
        (shop_data({"release": math.inf}), "release must be finite"),
        (shop_data({"weight": True}), "weight must be a number"),
        (shop_data({"realease": 1}), 'unknown key "realease". Did you mean "release"'),
        (shop_data(machines=[{"name": "Saw"}, {"name": "Saw"}]), 'two machines are called "Saw"'),
        (shop_data(machines=[{"name": "Saw", "unavailable": [[5, 2]]}]), "ends at 2, before it starts at 5"),
        (shop_data(transport=[{"from": "Saw", "to": "Oven", "time": 1}]), 'unknown machine "Oven"'),
        (shop_data(setups=[{"from": "a", "to": "b", "time": 1}] * 2), "listed twice"),
        (shop_data(blocking="yes"), "true or false"),
        (shop_data(format=99, novelty=1), "Upgrade gnnsched"),
        (shop_data({"operations": [{"Saw": 1}, {"Press": 1}, {"Saw": 1}]}, blocking=True), "form a cycle"),
    ],
)
def test_bad_data_is_refused_with_its_place_and_cause(data, message):
    with pytest.raises(GnnschedError, match=message):
        Shop.from_dict(data)


def test_an_objective_is_a_name_or_weights():
    assert parse_objective("flow_time").tolist() == [0, 0, 1, 0, 0, 0]
    assert parse_objective("makespan=1, energy=0.02").tolist() == [1, 0, 0, 0.02, 0, 0]
    assert parse_objective({"tardiness": 3}).tolist() == [0, 3, 0, 0, 0, 0]


@pytest.mark.parametrize(
    "objective", ["makespam", "energy=-1", "energy=x", "energy=0", "energy,energy", {}, 3]
)
def test_a_bad_objective_is_refused(objective):
    with pytest.raises(GnnschedError):
        parse_objective(objective)
