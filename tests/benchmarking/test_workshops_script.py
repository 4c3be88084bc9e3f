from tests.benchmarking.test_scripts import table_of  # noqa: F401


def test_no_rule_gains_over_the_best_rule_on_workshops(table_of):  # noqa: F811
    _, best, *others = table_of("workshops.py --methods lpt --jobs 12 --count 2")
    assert (best[3:], len(others)) == (["0.0", "2 of 2"], 2)
    assert all(float(row[3]) <= 0 for row in others)
