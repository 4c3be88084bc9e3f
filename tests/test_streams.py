import numpy as np
import pytest

from gnnsched import GnnschedError, generate


def test_the_standard_stream_is_the_literatures():
    shop = generate("stream", 8000, load=0.95, tightness=4)
    tables = shop.tables
    work = np.add.reduceat(tables.option_duration, tables.first_operation[:-1])
    assert set(np.diff(tables.first_operation)) == set(range(2, 11))
    assert (tables.option_duration.min(), tables.option_duration.max(), len(shop.machines)) == (1, 99, 10)
    assert work.sum() / 10 / tables.release.max() == pytest.approx(0.95, abs=0.03)
    assert (tables.due == tables.release + 4 * work).all()
    assert [(tables.weight == weight).mean() for weight in (1, 2, 4)] == pytest.approx(
        [0.2, 0.6, 0.2], abs=0.02
    )


def test_options_shape_a_varied_stream():
    shop = generate("varied-stream", 600, 2, 5, routes="line", choice=3, setups=0.5, bursts=6)
    assert {len(job.operations) for job in shop.jobs} == {5}
    assert max(len(step) for step in shop.jobs[0].operations) > 1
    assert np.mean([setup.time for setup in shop.setups]) == pytest.approx(25, abs=6)
    assert 600 / len(set(shop.tables.release)) == pytest.approx(6, abs=1.5)


@pytest.mark.parametrize(
    ("setting", "options", "cause"),
    [
        ("stream", {"load": 0}, "load must be"),
        ("stream", {"choice": 1.5}, "whole number"),
        ("stream", {"laod": 1}, 'mean "load"'),
        ("stream", {"routes": "zigzag"}, "one-way"),
        ("job", {"load": 1}, "takes no load"),
    ],
)
def test_a_bad_option_is_named(setting, options, cause):
    with pytest.raises(GnnschedError, match=cause):
        generate(setting, 5, **options)
