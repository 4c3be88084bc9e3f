"""What `gnnsched finetune` gains on unseen shops of a type that is not in the training mix."""

import subprocess
import sys
import tempfile
from pathlib import Path

from harness import add_choice, figure, markdown, mean_gain, parser_for, result_file
from shop_kinds import cases_for

import gnnsched

OBJECTIVE = {"paint-line": "makespan", "reentrant-cells": "tardiness"}
GIVEN = 8  # shops to fine-tune on


def row(kind: str, jobs: int, count: int, seconds: float, tuned: Path) -> list[str]:
    shops, objective = [case.load() for case in cases_for(kind, jobs, GIVEN + count)], OBJECTIVE[kind]
    with tempfile.TemporaryDirectory() as folder:
        for number, shop in enumerate(shops[:GIVEN]):
            gnnsched.write(shop, Path(folder, f"{number}.json"))
        flags = ["--objective", objective, "--time-limit", str(seconds), "--output", str(tuned)]
        subprocess.run(
            [sys.executable, "-m", "gnnsched", "finetune", folder, *flags], check=True, stdout=sys.stderr
        )
    before, after = (
        [
            gnnsched.solve(shop, "policy", objective, checkpoint=source).objectives[objective]
            for shop in shops[GIVEN:]
        ]
        for source in (None, tuned)
    )
    pairs = list(zip(after, before, strict=True))
    score = f"{sum(new < old for new, old in pairs)} / {sum(new > old for new, old in pairs)}"
    gains = mean_gain(after, before), mean_gain([sum(after)], [sum(before)])
    return [kind, objective, *(figure(gain, 1) for gain in gains), score]


def main() -> None:
    parser = parser_for(__doc__)
    add_choice(parser, "--kinds", OBJECTIVE)
    parser.add_argument("--jobs", type=int, default=30, help="per shop")
    parser.add_argument("--count", type=int, default=100, help="unseen shops")
    parser.add_argument("--seconds", type=float, default=300, help="of fine-tuning for each kind")
    options = parser.parse_args()
    rows = [
        row(kind, options.jobs, options.count, options.seconds, result_file(options, kind, ".safetensors"))
        for kind in options.kinds
    ]
    title = f"Gain of one greedy pass over the shipped policy's, %, on {options.count} unseen shops"
    print(markdown(title, ["shops", "objective", "mean", "on the sums", "won / lost"], rows))


if __name__ == "__main__":
    main()
