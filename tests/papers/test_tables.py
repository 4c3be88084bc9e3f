"""benchmarks/papers.py, at a tiny size."""

import json
import runpy
from pathlib import Path


def test_a_table_keeps_saved_rows_and_measures_against_the_best_rule(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "papers.py"))
    paper = script["Paper"]("aql", {"makespan": 1, "energy": 0.1}, (3,), {"widths": (2, 2)}, 4, ())
    trial = script["Trial"](paper, 3, 0, tmp_path)
    saved = {rule: {f"`{rule}`": {"makespan": 900, "energy": 3000}} for rule in paper.rules}
    saved["aql-sso-lpt"]["`aql-sso-lpt`"]["energy"] = 1000
    saved |= {"gin-d3qn": {}, "policy": {"`policy`, one pass": {"makespan": 0, "energy": 0}}}
    (tmp_path / "aql-3-0.json").write_text(json.dumps(saved))

    results = script["measure"](trial, redo=["policy"])
    table = script["table"](paper, [(trial, results)])
    assert "| `aql-spt-spt` | +20.0 ± 0.0 (900 / 3,000) |" in table
    assert "1 of 1 optimal" in table
    measured = ("`policy`, one pass", "`aql`, best episode", "Random rules, mean")
    assert all(trial.cost(results[label]) >= trial.cost(results["`cpsat`"]) - 1e-9 for label in measured)
