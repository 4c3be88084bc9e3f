"""What the network adds to search, on large generated shops with several objectives."""

from harness import best_costs, figure, markdown, mean_gain, measure, parser_for
from shop_kinds import MACHINES, cases_for

from gnnsched.benchmarking.running import Trial

CASES = (
    ("flow shop", "makespan"),
    ("job shop", "makespan"),
    ("job shop", "flow_time"),
    ("flexible shop with constraints", "makespan"),
    ("flexible shop with constraints", "tardiness"),
)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--jobs", type=int, default=500, help="per shop")
    parser.add_argument("--count", type=int, default=2, help="shops of each kind")
    parser.add_argument("--limits", nargs="+", type=float, default=[1, 10], help="in seconds")
    options, rows = parser.parse_args(), []
    for kind, objective in CASES:
        cases, cells = cases_for(kind, options.jobs, options.count), [kind, objective]
        for limit in options.limits:
            result = measure(options, kind, cases, ["auto", "search"], Trial(objective, limit))
            cells.append(figure(mean_gain(best_costs(result, ["auto"]), best_costs(result, ["search"]))))
        rows.append(cells)
    shops = f"{options.count} shops of {options.jobs * MACHINES:,} operations"
    title = f"Mean gain of auto over search, %, on {shops}"
    print(markdown(title, ["shops", "objective", *(f"{limit:g} s" for limit in options.limits)], rows))


if __name__ == "__main__":
    main()
