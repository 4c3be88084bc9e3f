"""`auto` against the best single rule for each shop, on shops with due dates, blocking and setups."""

from harness import best_costs, figure, markdown, mean_gain, measure, paper_rules, parser_for
from shop_kinds import cases_for

from gnnsched.benchmarking.running import Trial
from gnnsched.env.rules import RULES

# (what is shown, kind of shop, objective)
CASES = (
    ("tardiness", "d3qn", "tardiness"),
    ("tardiness", "mixed", "tardiness"),
    ("energy with blocking", "aql", "energy"),
    ("makespan with setups", "mixed-setups", "makespan"),
    ("makespan with setups", "nash", "makespan"),
)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--methods", nargs="+", default=["policy", "auto"], help="to set against the rules")
    parser.add_argument("--jobs", type=int, default=30, help="per shop")
    parser.add_argument("--count", type=int, default=4, help="shops of each kind")
    parser.add_argument("--seconds", type=float, default=5, help="per run")
    options, rows = parser.parse_args(), []
    for name, kind, objective in CASES:
        rules, cases = [*RULES, *paper_rules(kind)], cases_for(kind, options.jobs, options.count)
        result = measure(options, kind, cases, [*options.methods, *rules], Trial(objective, options.seconds))
        gains = (mean_gain(best_costs(result, [each]), best_costs(result, rules)) for each in options.methods)
        rows.append([name, kind, *(figure(gain, 1) for gain in gains)])
    title = (
        f"Mean gain over the best rule, %, on {options.count} shops of {options.jobs} jobs, "
        f"within {options.seconds:g} s"
    )
    print(markdown(title, ["objective", "shops", *options.methods], rows))


if __name__ == "__main__":
    main()
