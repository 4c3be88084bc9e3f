"""The studies of docs/papers.md. Costs are shown over that of the paper's best single rule on the same shop.

Every budget is a count, so a run repeats exactly. A second call goes on where the first one stopped.
"""

import argparse
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from harness import add_choice, figure, markdown, parser_for, result_file
from paper_charts import learning_chart
from paper_trials import PAPERS, Paper, Result, Trial, rule_methods
from scipy import stats

Options = argparse.Namespace
Rows = Mapping[str, Callable[[Trial], Result]]  # by label
STUDY_SHOPS = 8  # on which an agent learns
_PLAIN_DQN = {"dueling": False, "double": False, "target_network": False}
_XU_LEVELS = {
    "step_size": (0.001, 0.1, 0.9),
    "discount": (0.1, 0.9, 0.99),
    "epsilon": (0.01, 0.1, 0.2),
    "trace_decay": (0.1, 0.5, 0.9),
}
_L9 = [(a, b, (a + b) % 3, (2 * a + b) % 3) for a, b in product(range(3), repeat=2)]  # an orthogonal array


def trials_of(options: Options, paper: Paper, jobs: int, count: int, **settings: Any) -> list[Trial]:
    folder = result_file(options, "papers", "")
    folder.mkdir(exist_ok=True)
    return [
        Trial(paper, options.jobs or jobs, seed, folder, fresh=options.fresh, **settings)
        for seed in range(options.shops or count)
    ]


def interval(values: Sequence[float]) -> str:
    """The mean, and half of its 95 % confidence interval."""
    if len(values) < 2:
        return f"{values[0]:.3f}"
    return f"{np.mean(values):.3f} ± {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):.3f}"


def ratio_table(title: str, trials: Sequence[Trial], rows: Rows) -> str:
    names = [part.split("=")[0] for part in trials[0].paper.objective.split(",")]
    lines = []
    for label, run in rows.items():
        results = [run(trial) for trial in trials]
        ratios = [trial.ratio(result) for trial, result in zip(trials, results, strict=True)]
        means = [figure(np.mean([result[name] for result in results]), 0) for name in names]
        lines.append([label, interval(ratios), str(sum(ratio < 1 - 1e-9 for ratio in ratios)), *means])
    header = ["method", "cost ratio", "shops below 1", *names]
    return markdown(f"{title}: {len(trials)} shops of {trials[0].jobs} jobs", header, lines)


def methods(names: Sequence[str], **options: Any) -> Rows:
    return {name: lambda trial, name=name: trial.solved(name, **options) for name in names}


def shipped_rows(paper: Paper) -> Rows:
    rows: dict[str, Callable[[Trial], Result]] = {f"checkpoint {paper.name}": Trial.shipped}
    if paper.added_rules:
        rows["best rule, added ones included"] = lambda trial: trial.best_of(paper.rules + paper.added_rules)
    return rows


def learned_rows(options: Options, paper: Paper, label: str, **changes: Any) -> Rows:
    def greedy(trial: Trial) -> Result:
        return trial.learned(options.episodes or paper.episodes, **changes)

    best = {} if paper.online else {f"{label}, best episode": lambda trial: greedy(trial)["best"]}
    return {f"{label}, greedy pass": greedy, **best}


def baseline_rows(options: Options, paper: Paper) -> Rows:
    return methods(paper.baselines, **{} if paper.online else {"iterations": options.generations})


def chosen_papers(options: Options) -> list[Paper]:
    return [PAPERS[name] for name in options.papers]


def shipped(options: Options) -> Iterator[str]:
    """One greedy pass of each checkpoint, beside every single rule."""
    for paper in chosen_papers(options):
        graph = (
            {"checkpoint gin-d3qn": lambda trial: trial.shipped("gin-d3qn")} if paper.name == "d3qn" else {}
        )
        classic = paper.baselines if paper.online else ()
        rules = methods([*paper.rules, *paper.added_rules, f"{paper.name}-random", *classic])
        trials = trials_of(options, paper, paper.jobs, 30)
        yield ratio_table(paper.name, trials, {**shipped_rows(paper), **graph, **rules})


def convergence(options: Options) -> Iterator[str]:
    """The published agent against its rivals, with a chart of its learning and of the rules used."""
    for paper in chosen_papers(options):
        episodes = options.episodes or paper.episodes
        trials = trials_of(options, paper, paper.study_jobs, STUDY_SHOPS)
        rows = {**learned_rows(options, paper, "as published"), **shipped_rows(paper)}
        if paper.published != paper.name:
            rows["best rule among all jobs"] = lambda trial: trial.best_of(
                rule_methods(trial.paper.published)
            )
        if paper.name == "aql":
            rows |= learned_rows(options, paper, "weighted sum", adaptive=False)
        if not paper.online:
            rows[f"best of {episodes} random passes"] = lambda trial, count=episodes: trial.best_random(count)
        yield ratio_table(paper.name, trials, {**rows, **baseline_rows(options, paper)})

        published, improved = [trial.learned(episodes) for trial in trials], list(map(Trial.shipped, trials))
        learning_chart(
            (options.charts or options.results) / f"{paper.name}.png",
            "Learning on other shops"
            if paper.online
            else f"Learning on the shop: mean of {len(trials)}, {trials[0].jobs} jobs",
            np.mean([result["curve"] for result in published], axis=0),
            float(np.mean(list(map(Trial.ratio, trials, improved)))),
            [mean_usage(published), mean_usage(improved)],
        )


def mean_usage(results: Sequence[Result]) -> dict[str, float]:
    rules = dict.fromkeys(rule for result in results for rule in result["usage"])
    return {rule: float(np.mean([result["usage"].get(rule, 0) for result in results])) for rule in rules}


def ablation(options: Options) -> Iterator[str]:
    """Gong et al.'s DQN, double DQN and D3QN, and Wu et al.'s one network against two."""
    variants: dict[str, dict[str, dict[str, Any]]] = {
        "d3qn": {"D3QN": {}, "double DQN": {"dueling": False}, "DQN": _PLAIN_DQN},
        "dlddqn": {"two layers": {}, "one double DQN": {"single": True}},
    }
    for paper in (paper for paper in chosen_papers(options) if paper.name in variants):
        rows: dict[str, Callable[[Trial], Result]] = {}
        for label, changes in variants[paper.name].items():
            rows |= learned_rows(options, paper, label, **changes)
        trials = trials_of(options, paper, paper.study_jobs, STUDY_SHOPS)
        yield ratio_table(f"{paper.name}, ablation", trials, rows)


def grid(options: Options) -> Iterator[str]:
    """Wu et al.'s 27 settings, with 100 arrivals after 10 initial jobs."""
    paper, lines, everywhere = PAPERS["dlddqn"], [], []
    rows = {
        **learned_rows(options, paper, "as published"),
        **shipped_rows(paper),
        **baseline_rows(options, paper),
    }
    for setting in product((0.5, 1, 2), (10, 20, 30), (50, 100, 200)):
        named = dict(zip(("tightness", "machines", "interval"), setting, strict=True))
        trials = trials_of(options, paper, 110, 1, setting=named | {"initial": 10})
        ratios = [np.mean([trial.ratio(run(trial)) for trial in trials]) for run in rows.values()]
        lines.append([*map(str, setting), *(figure(ratio, 3) for ratio in ratios)])
        everywhere += trials
    yield markdown("dlddqn, cost ratio by setting", ["tightness", "machines", "interval", *rows], lines)
    yield ratio_table("dlddqn, all settings", everywhere, rows)


def win_rates(options: Options) -> Iterator[str]:
    """Zhang et al.'s measures: how often an agent is no worse than NSGA-II and MOPSO, and its mean error."""
    paper, lines = PAPERS["nash"], []
    trials, rivals = (
        trials_of(options, paper, paper.study_jobs, STUDY_SHOPS),
        baseline_rows(options, paper).values(),
    )
    agents = {**learned_rows(options, paper, "as published"), "checkpoint nash": Trial.shipped}
    for label, run in agents.items():
        lines.append([label])
        for name in ("makespan", "energy"):
            values = np.array([[method(trial)[name] for method in (run, *rivals)] for trial in trials])
            errors = values[:, 0] / values.min(1) - 1
            lines[-1] += [figure(100 * np.mean(errors < 1e-9), 0), figure(100 * errors.mean(), 1)]
    header = [f"{name} {measure}, %" for name in ("makespan", "energy") for measure in ("wins", "error")]
    yield markdown(f"nash, against NSGA-II and MOPSO: {len(trials)} shops", ["agent", *header], lines)


def online(options: Options) -> Iterator[str]:
    """The paper mill with each inserted order unknown until it arrives."""
    paper = PAPERS["nash"]
    trials = trials_of(options, paper, paper.jobs, 10, online=True)
    published = {"as published, learned on other shops": lambda trial: trial.solved("nash", iterations=24)}
    yield ratio_table("nash, online", trials, shipped_rows(paper) | methods(paper.added_rules))
    yield ratio_table("nash, online", trials[:5], {**published, "checkpoint nash": Trial.shipped})


def parameters(options: Options) -> Iterator[str]:
    """Xu et al.'s orthogonal study, on their 15 jobs and 2 + 3 machines: the best episode at each level."""
    paper = PAPERS["aql"]
    trials = trials_of(options, paper, 15, 3, setting={"widths": (2, 3)})
    ratios = []
    for run in _L9:
        changes = {name: levels[level] for (name, levels), level in zip(_XU_LEVELS.items(), run, strict=True)}
        episodes = options.episodes or paper.episodes
        ratios.append([trial.ratio(trial.learned(episodes, **changes)["best"]) for trial in trials])
    lines = [
        [name, str(value), figure(np.mean(ratios, axis=1)[np.array(_L9)[:, column] == level].mean(), 3)]
        for column, (name, levels) in enumerate(_XU_LEVELS.items())
        for level, value in enumerate(levels)
    ]
    yield markdown(f"aql, parameters: {len(trials)} shops", ["parameter", "level", "cost ratio"], lines)


STUDIES = {
    study.__name__.replace("_", "-"): study
    for study in (shipped, convergence, ablation, grid, win_rates, online, parameters)
}


def main() -> None:
    parser = parser_for(__doc__)
    add_choice(parser, "--studies", STUDIES)
    add_choice(parser, "--papers", PAPERS)
    for flag in ("--shops", "--jobs", "--episodes"):
        parser.add_argument(flag, type=int, help="in place of each study's own number")
    parser.add_argument("--generations", type=int, default=50, help="of ga, nsga2 and mopso")
    parser.add_argument("--charts", type=Path, help="a folder for the charts, if not that of the results")
    options = parser.parse_args()
    logging.getLogger("gnnsched").setLevel(logging.ERROR)
    for study in options.studies:
        for table in STUDIES[study](options):
            print(table, flush=True)


if __name__ == "__main__":
    main()
