"""The tables of docs/papers.md: each paper's agent, the GIN D3QN, its rules and baselines on the same shops.

Every budget is a count, so a run repeats exactly. Rows and trained agents stay in FOLDER, and a second
call goes on where the first one stopped.
"""

import argparse
import json
import logging
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnnsched import Shop, solve
from gnnsched.files import atomic_path
from gnnsched.generating import SETTINGS
from gnnsched.papers.systems import SYSTEMS
from gnnsched.solving import execute, prepare

FIRST_SHOP_SEED = 1000
GENERATIONS = 100
CPSAT_ITERATIONS = 1000  # 10 of its deterministic seconds
# The paper's learning rate and 7000 episodes, cut down to what one core does in seconds.
SHORT_DLDDQN = {
    "model.learning_rate": 0.001,
    "model.replay_size": 20_000,
    "model.epsilon_fall": "0.00002",
    "data.jobs": 15,
    "data.most_jobs": 40,
    "data.shops_per_batch": 12,
    "data.batches_per_epoch": 2,
    "trainer.max_epochs": 10,
}

Result = dict[str, Any]  # the objectives, and "optimal" from an exact method
Results = dict[str, Result]  # by the label of a table's row


@dataclass(frozen=True)
class Paper:
    name: str
    weights: dict[str, float]
    sizes: tuple[int, ...]
    smallest: dict[str, Any]  # the generator's options at the first size, which CP-SAT also solves
    episodes: int  # on the shop itself, or 0 for an agent that is trained beforehand and runs online
    baselines: tuple[str, ...]

    @property
    def rules(self) -> list[str]:
        system = SYSTEMS[self.name]
        return [f"{self.name}-{system.rules[index]}" for index in system.single_rules]


PAPERS = {
    paper.name: paper
    for paper in (
        Paper(
            "d3qn",
            {"makespan": 1, "tardiness": 1},
            (7, 50, 200),
            {"widths": (2, 1, 2), "due": (12, 40)},
            240,
            ("ga",),
        ),
        Paper(
            "dlddqn",
            {"makespan": 1, "tardiness": 1},
            (15, 110, 220),
            {"machines": 10, "longest": 5},
            0,
            ("fifo", "mwkr", "ga"),
        ),
        Paper(
            "nash",
            {"makespan": 1, "energy": 0.0004},
            (3, 25, 60, 120),
            {"widths": (2, 2, 2, 2)},
            80,
            ("nsga2", "mopso"),
        ),
        Paper("aql", {"makespan": 1, "energy": 0.1}, (6, 30, 100), {"widths": (2, 3)}, 200, ("nsga2",)),
    )
}


class Trial(NamedTuple):
    paper: Paper
    jobs: int
    seed: int  # of the shop and of every method
    folder: Path

    def shop(self) -> Shop:
        options = self.paper.smallest if self.jobs == self.paper.sizes[0] else {}
        rng = np.random.default_rng(FIRST_SHOP_SEED + self.seed)
        return SETTINGS[self.paper.name](rng, self.jobs, **options)

    def cost(self, result: Result) -> float:
        return sum(weight * result[name] for name, weight in self.paper.weights.items())

    def runs(self) -> Iterator[tuple[str, Callable[[Shop], Results]]]:
        """Each run's name and function, in the order of the table."""
        yield from self._agents()
        yield "gin-d3qn", self._gin
        yield "policy", partial(self._one_pass, "`policy`, one pass", "policy")
        yield "random", self._random
        for rule in self.paper.rules:
            yield rule, partial(self._one_pass, f"`{rule}`", rule)
        for method in self.paper.baselines:
            if method in ("fifo", "mwkr"):
                yield method, partial(self._one_pass, f"`{method}`", method)
            else:
                yield method, partial(self._search, method, GENERATIONS)
        if self.jobs == self.paper.sizes[0]:
            yield "cpsat", partial(self._search, "cpsat", CPSAT_ITERATIONS)

    def _agents(self) -> Iterator[tuple[str, Callable[[Shop], Results]]]:
        name = self.paper.name
        if name == "dlddqn":
            yield name, partial(self._trained, "`dlddqn`", name, SHORT_DLDDQN)
            single = SHORT_DLDDQN | {"model.single": True}
            yield "double", partial(self._trained, "One double DQN", "double", single)
            yield "dqn", partial(self._trained, "One DQN", "dqn", single | {"model.double": False})
            return
        yield name, partial(self._learn, f"`{name}`", name)
        if name == "d3qn" and self.jobs < self.paper.sizes[-1]:
            yield "double", partial(self._learn, "Double DQN", name, dueling=False)
            yield "dqn", partial(self._learn, "DQN", name, dueling=False, double=False)
        if name == "aql":
            yield "aql-weighted", partial(self._learn, "`aql-weighted`", "aql-weighted")

    def _one_pass(self, label: str, method: str, shop: Shop, **options: Any) -> Results:
        options = {"seed": self.seed, "online": not self.paper.episodes} | options
        return {label: dict(solve(shop, method, self.paper.weights, **options).objectives)}

    def _search(self, method: str, iterations: int, shop: Shop) -> Results:
        plan = solve(shop, method, self.paper.weights, seed=self.seed, iterations=iterations, workers=1)
        return {f"`{method}`": dict(plan.objectives, optimal=plan.info.get("optimal", False))}

    def _learn(self, label: str, method: str, shop: Shop, **changes: Any) -> Results:
        """What the agent itself reached: `solve` would return the best rule's schedule if that is better."""
        run, task = prepare(shop, method, self.paper.weights, seed=self.seed, iterations=self.paper.episodes)
        info = execute(partial(run, **changes), task, method).info
        if info.get("interrupted"):
            raise KeyboardInterrupt
        return {f"{label}, best episode": info["best_episode"], f"{label}, last greedy": info["last_greedy"]}

    def _random(self, shop: Shop) -> Results:
        count, method = self.paper.episodes or 20, f"{self.paper.name}-random"
        passes = [
            self._one_pass("", method, shop, seed=self.seed * count + draw)[""] for draw in range(count)
        ]
        mean = {name: float(np.mean([one[name] for one in passes])) for name in self.paper.weights}
        best = {f"Random rules, best of {count}": min(passes, key=self.cost)} if self.paper.episodes else {}
        return {"Random rules, mean": mean} | best

    def _gin(self, shop: Shop) -> Results:
        name = self.paper.name
        changes: dict[str, Any] = {"model.system": name, "data.setting": name}
        if name == "dlddqn":
            changes |= {"data.online": True, "data.options": {"longest": 5}}
        if name == "aql":
            changes["data.most_jobs"] = 45  # as many operations as the config's 15 jobs of six
        return self._trained("GIN D3QN", "gin-d3qn", changes, shop, config="gin-d3qn")

    def _trained(
        self, label: str, run: str, changes: dict[str, Any], shop: Shop, config: str = "dlddqn"
    ) -> Results:
        folder = self.folder / f"{self.paper.name}-{run}-{self.seed}"
        settings = changes | {
            "model.seed": self.seed,
            "data.seed": self.seed,
            "data.objective": ",".join(f"{name}={weight}" for name, weight in self.paper.weights.items()),
            "trainer.logger": False,
            "trainer.enable_progress_bar": False,
            "trainer.enable_model_summary": False,
        }
        method = train_once(folder, config, *(f"--{key}={value}" for key, value in settings.items()))
        # A count lifts the default time limit, at which a rule would finish the pass.
        return self._one_pass(f"{label}, one pass", method, shop, checkpoint=folder, iterations=1)


@cache
def train_once(folder: Path, config: str, *flags: str) -> str:
    """Train or resume, and name the method that runs the result."""
    from gnnsched.cli.train import train
    from gnnsched.nn.checkpoint_files import read_checkpoint

    train(["--config", config, f"--trainer.default_root_dir={folder}", *flags])
    return read_checkpoint(folder).method


def measure(trial: Trial, redo: list[str]) -> Results:
    path = trial.folder / f"{trial.paper.name}-{trial.jobs}-{trial.seed}.json"
    done, shop = json.loads(path.read_text()) if path.exists() else {}, trial.shop()
    for name, run in trial.runs():
        if name not in done or name in redo:
            began = time.process_time()
            done[name] = run(shop)
            print(f"{path.stem}: {name}, {time.process_time() - began:.1f} CPU-s", file=sys.stderr)
            with atomic_path(path) as draft:
                draft.write_text(json.dumps(done, indent=1))
    return {label: result for name, _ in trial.runs() for label, result in done[name].items()}


def table(paper: Paper, measured: list[tuple[Trial, Results]]) -> str:
    """A cell is the cost above each shop's best single rule in %, its spread, and the mean objectives."""
    cells: dict[str, dict[int, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for trial, results in measured:
        best = min(trial.cost(results[f"`{rule}`"]) for rule in paper.rules)
        for label, result in results.items():
            gap, objectives = 100 * (trial.cost(result) / best - 1), [result[name] for name in paper.weights]
            cells[label][trial.jobs].append([gap, *objectives, result.get("optimal", False)])

    def cell(runs: list[list[float]]) -> str:
        if not runs:
            return ""
        gap, first, second, proved = np.mean(runs, axis=0)
        spread = np.std([run[0] for run in runs], ddof=len(runs) > 1)
        proofs = f", {round(proved * len(runs))} of {len(runs)} optimal" if proved else ""
        return f"{gap:+z.1f} ± {spread:.1f} ({first:,.0f} / {second:,.0f}){proofs}"

    lines = [["Method", *(f"{jobs} jobs" for jobs in paper.sizes)], ["---", *["---:"] * len(paper.sizes)]]
    lines += [[label, *(cell(runs[jobs]) for jobs in paper.sizes)] for label, runs in cells.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--paper", action="append", choices=PAPERS, help="by default, all four")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--redo", action="append", default=[], metavar="RUN", help="such as policy or ga")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    logging.getLogger("gnnsched").setLevel(logging.ERROR)
    for paper in (PAPERS[name] for name in options.paper or PAPERS):
        trials = [
            Trial(paper, jobs, seed, options.folder) for seed in range(options.seeds) for jobs in paper.sizes
        ]
        measured = [(trial, measure(trial, options.redo)) for trial in trials]
        print(f"{paper.name}: {' / '.join(paper.weights)}\n\n{table(paper, measured)}\n", flush=True)


if __name__ == "__main__":
    main()
