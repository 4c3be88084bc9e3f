"""The comparison of Zhou et al. (2023), on Taillard's ta010, ta020 .. ta100.

Every budget is a count. Trained networks and finished rows are kept, so a second call goes on from there.
"""

import argparse
from pathlib import Path

import numpy as np
from harness import figure, markdown, parser_for, result_file
from paper_charts import gap_chart

from gnnsched.benchmarking.running import Trial, compare
from gnnsched.benchmarking.suites import cases_of
from gnnsched.cli.train import train
from gnnsched.nn.checkpoint_files import read_checkpoint

CASES = [case for number in range(10, 101, 10) for case in cases_of(f"taillard:{number}")]
# With the rules of Gong et al., on the shops that the PPO runs learn on.
_D3QN = (
    *(
        "--data.setting=flow",
        "--data.objective=makespan",
        "--data.options={machines: 5}",
        "--data.fresh=true",
    ),
    *("--data.jobs=5", "--data.most_jobs=100", "--data.shops_per_batch=20", "--model.updates=20"),
)
TRAINED = {
    "D3QN, no graph": ("d3qn", *_D3QN),
    "PPO, no graph": ("ppo-no-graph",),
    "GIN-PPO": ("gin-ppo",),
}


def gaps(options: argparse.Namespace, method: str, seeds: int = 1) -> list[list[float]]:
    """[shops, seeds]"""
    trial = Trial(iterations=options.generations if method in ("aco", "ga") else None, workers=1)
    output = result_file(options, f"gin-ppo {method}", ".csv")
    rows = compare("", CASES, [method], trial, seeds, output, resume=not options.fresh).rows
    return [[row.gap for row in rows if row.instance == case.name] for case in CASES]


def trained(options: argparse.Namespace, seed: int, config: str, *flags: str) -> str:
    folder = result_file(options, f"gin-ppo {config} {options.epochs} {seed}", "")
    quiet = (
        "--trainer.logger=false",
        "--trainer.enable_progress_bar=false",
        "--trainer.enable_model_summary=false",
    )
    run = (f"--trainer.default_root_dir={folder}", f"--trainer.max_epochs={options.epochs}")
    train(["--config", config, *flags, *quiet, *run, f"--model.seed={seed}", f"--data.seed={seed}"])
    return f"{read_checkpoint(folder).method}@{folder}"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--epochs", type=int, default=20, help="of 500 training shops each")
    parser.add_argument("--charts", type=Path, help="a folder for the chart, if not that of the results")
    parser.add_argument("--generations", type=int, default=200, help="of aco and ga")
    options = parser.parse_args()
    results = {rule: gaps(options, rule) for rule in ("spt", "neh")}
    results |= {method: gaps(options, method, options.seeds) for method in ("aco", "ga")}
    for label, recipe in TRAINED.items():
        results[label] = np.hstack(
            [gaps(options, trained(options, seed, *recipe)) for seed in range(options.seeds)]
        )
    results["policy"] = gaps(options, "policy")
    rows = []
    for label, table in results.items():
        by_seed = np.mean(table, axis=0)
        spread = f" ± {by_seed.std(ddof=1):.2f}" if len(by_seed) > 1 else ""
        rows.append(
            [label, *(figure(gap, 1) for gap in np.mean(table, axis=1)), figure(by_seed.mean()) + spread]
        )
    print(markdown("Gap to best known, %", ["method", *(case.name for case in CASES), "mean"], rows))
    means = {label: float(np.mean(table)) for label, table in results.items()}
    gap_chart((options.charts or options.results) / "gin-ppo.png", means)


if __name__ == "__main__":
    main()
