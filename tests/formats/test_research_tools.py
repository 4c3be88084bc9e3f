import io
import json

import numpy as np
import pytest

from gnnsched import read
from tests.formats.support import refusal, routes

TIMES, MACHINES = [[5, 9], [8, 13]], [[1, 0], [0, 1]]
ROUTES = [[{"M2": 5}, {"M1": 9}], [{"M1": 8}, {"M2": 13}]]
INSTANCE = {
    "name": "tiny",
    "duration_matrix": TIMES,
    "machines_matrix": MACHINES,
    "metadata": {"optimum": 22},
}


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_job_shop_lib_gives_one_instance_or_several(save):
    assert routes(shop := read(save(json.dumps(INSTANCE)))) == ROUTES and shop.name == "tiny"
    flexible = INSTANCE | {"machines_matrix": [[[0, 1], [0]], [[0], [1]]]}
    path = save(json.dumps({"a": INSTANCE, "b": flexible}))
    assert "--instance" in refusal(path)
    assert routes(read(path, instance="b"))[0][0] == {"M1": 5, "M2": 5}


def test_job_shop_libs_dates_become_the_jobs(save):
    dates = {"release_dates_matrix": [[3, 0], [0, 0]], "due_dates_matrix": [[None, 30], [None, None]]}
    assert [(job.release, job.due) for job in read(save(json.dumps(INSTANCE | dates))).jobs] == [
        (3, 30),
        (0, None),
    ]
    assert "later operation" in refusal(
        save(json.dumps(INSTANCE | {"release_dates_matrix": [[0, 6], [0, 0]]}))
    )
    assert "a value for each" in refusal(save(json.dumps(INSTANCE | {"machines_matrix": [[1], [0, 1]]})))


def test_l2ds_arrays_hold_times_and_machines_from_1(save):
    one = np.array([TIMES, np.add(MACHINES, 1)])
    assert routes(read(save(npy(one)))) == routes(read(save(npy(np.asfortranarray([one], ">f4"))))) == ROUTES
    path = save(npy([one[::-1], one]))
    assert "2 instances" in refusal(path) and "times first" in refusal(path, instance=1)
    assert routes(read(path, instance=2)) == ROUTES


@pytest.mark.parametrize(
    "data, cause",
    [
        (npy(np.array([TIMES, None], object)), "pickled"),
        (npy(TIMES), "shape (2, 2)"),
        (npy([TIMES, MACHINES])[:-8], "cut off"),
        (npy([TIMES, MACHINES])[:30], "header is damaged"),
    ],
    ids=["pickle", "shape", "data", "header"],
)
def test_bad_arrays_are_refused(save, data, cause):
    assert cause in refusal(save(data, "shops.npy"))


def test_lists_of_pairs_are_a_shop(save):
    jobs = [[(1, 5), (0, 9)], [(0, 8), (1, 13)]]
    assert routes(read(jobs)) == routes(read(save(json.dumps(jobs)))) == ROUTES
    assert routes(read([[("Saw", 2.5)]])) == [[{"Saw": 2.5}]]
    assert "job 1, operation 1: expected a pair" in refusal([[[(3, 0), (1, 1)]]])
    assert "no jobs" in refusal([])
