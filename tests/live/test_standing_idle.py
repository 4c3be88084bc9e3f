"""A machine that stands idle for a job on its way, under weights that are a known rule."""

from dataclasses import replace

import numpy as np
import pytest

from gnnsched import Dispatcher, Job, Machine, Shop
from gnnsched.graph.queue_features import CANDIDATE_FEATURES
from gnnsched.nn.checkpoint_files import read_checkpoint, write_checkpoint

SHOP = Shop([Machine("Saw"), Machine("Drill")])
RUSH = Job("rush", [{"Saw": 10}, {"Drill": 10}], due=20, weight=9)
BULK = Job("bulk", [{"Drill": 40}], due=500)


@pytest.fixture(scope="module")
def heaviest_first(tmp_path_factory):
    """Idling for one mean duration costs as much as a weight that is e times lower."""
    shipped, path = read_checkpoint("dispatch"), tmp_path_factory.mktemp("idle") / "rule.safetensors"
    tensors = {name: np.zeros_like(tensor) for name, tensor in shipped.tensors.items()}
    tensors["live_tardiness.rule"].flat[list(CANDIDATE_FEATURES).index("log_weight")] = -1
    write_checkpoint(shipped._replace(tensors=tensors), path)
    return path


def meeting(checkpoint, rush=RUSH, bulk=BULK, shop=SHOP, method="policy"):
    """The floor, and what begins, when `bulk` finds the drill free at 8 and `rush` is due there at 10."""
    floor = Dispatcher(shop, method, checkpoint=checkpoint)
    floor.add(rush, at=0)
    floor.dispatch(at=0)
    floor.add(bulk, at=8)
    return floor, jobs_begun(floor, 8)


def jobs_begun(floor, at):
    return [start.job for start in floor.dispatch(at=at)]


def test_a_machine_is_kept_free_for_an_urgent_job(heaviest_first):
    floor, begun = meeting(heaviest_first)
    assert begun == [] and floor.wake == 10
    assert floor.forecast().objectives["tardiness"] == 0
    floor.finish("rush", at=10)
    assert floor.dispatch(at=10) == [("rush", 2, "Drill", 10, 20)]


def test_the_wait_ends_when_the_job_is_overdue(heaviest_first):
    floor, _ = meeting(heaviest_first)
    assert jobs_begun(floor, 9) == []
    assert jobs_begun(floor, floor.wake) == ["bulk"]


@pytest.mark.parametrize(("event", "name"), [("cancel", "rush"), ("down", "Saw")])
def test_the_wait_ends_at_once_when_the_job_will_not_come(heaviest_first, event, name):
    floor, _ = meeting(heaviest_first)
    getattr(floor, event)(name, at=9)
    assert floor.wake == 9 and jobs_begun(floor, 9) == ["bulk"]


@pytest.mark.parametrize(
    "change",
    [
        {"rush": replace(RUSH, weight=1.05)},
        {"bulk": Job("bulk", [{"Drill": 3}], due=500)},
        {"shop": replace(SHOP, blocking=True)},
        {"method": "atc", "checkpoint": None},
    ],
    ids=["little to gain", "over half the waiting job", "blocking", "a rule"],
)
def test_when_no_machine_stands_idle(heaviest_first, change):
    assert meeting(**{"checkpoint": heaviest_first} | change)[1] == ["bulk"]


@pytest.mark.parametrize(("delay", "expected"), [(0, []), (1000, ["bulk"])])
def test_a_floor_that_misses_its_planned_ends_is_not_waited_for(heaviest_first, delay, expected):
    floor = Dispatcher(SHOP, checkpoint=heaviest_first)
    floor.add(Job("earlier", [{"Saw": 10}]), at=0)
    floor.dispatch(at=0)
    floor.finish("earlier", at=10 + delay)
    floor.add(RUSH, at=2000)
    floor.dispatch(at=2000)
    floor.add(BULK, at=2008)
    assert jobs_begun(floor, 2008) == expected
