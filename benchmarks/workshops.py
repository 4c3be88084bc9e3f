"""Tardiness on workshops with shifts, assemblies, operators, waits and setups, against the best rule."""

from functools import partial
from statistics import fmean

from harness import best_costs, figure, markdown, mean_gain, measure, parser_for

from gnnsched import generate
from gnnsched.benchmarking.running import Trial
from gnnsched.benchmarking.suites import Case
from gnnsched.env.priorities import RULES


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--methods", nargs="+", default=["policy", "auto", "cpsat"], help="to compare")
    parser.add_argument("--jobs", type=int, nargs="+", default=[30, 300], help="per shop")
    parser.add_argument("--count", type=int, default=6, help="shops of each size")
    parser.add_argument("--seconds", type=float, default=10, help="per run")
    options, rows = parser.parse_args(), []
    for jobs in options.jobs:
        cases = [
            Case(f"workshop-{jobs}-{seed}", jobs, None, partial(generate, "workshop", jobs, seed))
            for seed in range(options.count)
        ]
        trial = Trial("tardiness", options.seconds)
        result = measure(options, f"workshop-{jobs}", cases, [*options.methods, *RULES], trial)
        rule = min(RULES, key=lambda name: sum(best_costs(result, [name])))
        costs = {"best rule of each shop": best_costs(result, list(RULES))}
        costs |= {f"best single rule ({rule})": best_costs(result, [rule])}
        costs |= {method: best_costs(result, [method]) for method in options.methods}
        least = best_costs(result, [*options.methods, *RULES])
        for name, own in costs.items():
            gain = mean_gain(own, costs["best rule of each shop"])
            wins = sum(cost <= best for cost, best in zip(own, least, strict=True))
            rows.append([str(jobs), name, figure(fmean(own), 0), figure(gain, 1), f"{wins} of {len(least)}"])
    title = f"Weighted tardiness on {options.count} workshops of each size, within {options.seconds:g} s"
    print(markdown(title, ["jobs", "method", "mean", "mean gain over the best rule, %", "best on"], rows))


if __name__ == "__main__":
    main()
