"""One generated shop of a paper's setting, and each method's result on it, measured once and kept."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from gnnsched import Schedule, Shop, solve
from gnnsched.agents.q.deep import DeepLearner
from gnnsched.agents.q.deep_settings import QUICK, DeepSettings
from gnnsched.agents.q.learner import Learner
from gnnsched.agents.q.linear import LinearLearner, LinearSettings
from gnnsched.env.arrays import ShopArrays
from gnnsched.env.packing import pack
from gnnsched.env.timetable import objectives_of
from gnnsched.files import atomic_path, bundled
from gnnsched.generating import SETTINGS
from gnnsched.papers.episode import Episode
from gnnsched.papers.lookahead import single_rule_costs
from gnnsched.papers.systems import SYSTEMS
from gnnsched.shop.objectives import OBJECTIVES, parse_objective

FIRST_SHOP_SEED = 1000
_LOCKSTEP = 8  # episodes between two rounds of updates
Result = dict[str, Any]  # the objectives; from an agent also `usage`, and after learning `curve` and `best`


@dataclass(frozen=True)
class Paper:
    name: str
    objective: str
    jobs: int  # at which its checkpoint is judged
    study_jobs: int  # at which the published agent is
    episodes: int  # that the published agent learns from
    baselines: tuple[str, ...]
    published: str  # the system
    online: bool = False

    @property
    def rules(self) -> list[str]:
        """The paper's own, in the stronger form."""
        return rule_methods(self.name)

    @property
    def added_rules(self) -> list[str]:
        added = SYSTEMS[f"{self.name}-improved"].rules[len(SYSTEMS[self.name].rules) :]
        return [f"{self.name}-{rule}" for rule in added]


def rule_methods(system: str) -> list[str]:
    return [f"{system}-{SYSTEMS[system].rules[index]}" for index in SYSTEMS[system].single_rules]


PAPERS = {
    paper.name: paper
    for paper in (
        Paper("d3qn", "makespan=1,tardiness=1", 50, 15, 64, ("ga",), "d3qn-all"),
        Paper("dlddqn", "makespan=1,tardiness=1", 60, 60, 64, ("fifo", "mwkr"), "dlddqn", online=True),
        Paper("nash", "makespan=1,energy=0.0004", 25, 25, 64, ("nsga2", "mopso"), "nash"),
        Paper("aql", "makespan=1,energy=0.1", 30, 30, 200, ("nsga2",), "aql"),
    )
}


@dataclass
class Trial:
    paper: Paper
    jobs: int
    seed: int  # of the shop and of every method
    folder: Path
    setting: dict[str, Any] = field(default_factory=dict)  # options of the generator
    online: bool = False
    fresh: bool = False

    def __post_init__(self) -> None:
        self.online |= self.paper.online
        parts = [self.paper.name, self.jobs, self.seed, *self.setting.values(), *["online"] * self.online]
        self._path = self.folder / ("-".join(map(str, parts)).replace(" ", "") + ".json")
        kept = self._path.exists() and not self.fresh
        self._results: dict[str, Result] = json.loads(self._path.read_text()) if kept else {}
        rng = np.random.default_rng(FIRST_SHOP_SEED + self.seed)
        self.shop: Shop = SETTINGS[self.paper.name](rng, self.jobs, **self.setting)
        self.weights = parse_objective(self.paper.objective)

    def cost(self, result: Result) -> float:
        return float(np.array([result[name] for name in OBJECTIVES]) @ self.weights)

    def best_of(self, methods: list[str]) -> Result:
        return min(map(self.solved, methods), key=self.cost)

    def ratio(self, result: Result) -> float:
        """The cost over that of the paper's best single rule on this shop."""
        return self.cost(result) / self.cost(self.best_of(self.paper.rules))

    def solved(self, method: str, **options: Any) -> Result:
        def run() -> Result:
            settings = {"seed": self.seed, "online": self.online, "workers": 1} | options
            plan = solve(self.shop, method, self.paper.objective, **settings)
            return _objectives(plan) | {"usage": plan.info.get("rule_usage", {})}

        return self._kept(f"{method} {options}", run)

    def shipped(self, checkpoint: str | None = None) -> Result:
        # A count lifts the default time limit, at which a rule would finish the pass.
        return self.solved(self.paper.name, checkpoint=checkpoint or self.paper.name, iterations=1)

    def best_random(self, passes: int) -> Result:
        """Of passes that draw one of the published rules at each decision."""

        def run() -> Result:
            method = f"{self.paper.published}-random"
            seeds = range(self.seed * passes, (self.seed + 1) * passes)
            plans = (solve(self.shop, method, self.paper.objective, seed=seed) for seed in seeds)
            return min((_objectives(plan) for plan in plans), key=self.cost)

        return self._kept(f"random {passes}", run)

    def learned(self, episodes: int, **changes: Any) -> Result:
        """The published agent's greedy pass, after learning as in its paper: on this shop or on others."""

        def run() -> Result:
            rng = np.random.default_rng([self.seed, 1])
            if self.paper.online:
                learner, curve = _trained_elsewhere(self.paper, episodes, **changes)
                extra: Result = {"curve": curve}
            else:
                frame = {
                    "rows": self.jobs,
                    "columns": 4 if self.paper.name == "nash" else len(self.shop.machines),
                }
                learner = _published_learner(self.paper, seed=self.seed, **frame | changes)
                extra = self._learn_here(learner, episodes, rng)
            greedy = learner.play([self._arrays()], rng)
            return _named(greedy[0]) | {"usage": learner.usage(greedy)} | extra

        return self._kept(f"learned {episodes} {changes}", run)

    def _learn_here(self, learner: Learner, episodes: int, rng: np.random.Generator) -> Result:
        """As `solve` learns. A point of the curve has the episodes, the greedy ratio and the best one."""
        shops, curve, best = [self._arrays()] * _LOCKSTEP, [], []
        for done in range(0, episodes, _LOCKSTEP):
            played = learner.play(shops, rng, np.linspace(0, learner.epsilon, _LOCKSTEP))
            best = [min(best + played, key=lambda episode: episode.cost)]
            curve.append([done + _LOCKSTEP, self.ratio(_named(played[0])), self.ratio(_named(best[0]))])
            learner.improve(rng, lambda: True)
        return {"curve": curve, "best": _named(best[0])}

    def _arrays(self) -> ShopArrays:
        return pack(self.shop, self.weights, online=self.online)

    def _kept(self, name: str, run: Callable[[], Result]) -> Result:
        if name not in self._results:
            began = time.process_time()
            self._results[name] = run()
            if (seconds := time.process_time() - began) > 1:
                print(f"{self._path.stem}: {name}, {seconds:.1f} CPU-s", file=sys.stderr)
            with atomic_path(self._path) as draft:
                draft.write_text(json.dumps(self._results))
        return self._results[name]


def _objectives(plan: Schedule) -> Result:
    return {name: plan.objectives.get(name, 0) for name in OBJECTIVES}


def _named(episode: Episode) -> Result:
    return dict(zip(OBJECTIVES, objectives_of(episode.state).tolist(), strict=True))


def _published_learner(paper: Paper, **changes: Any) -> Learner:
    """With its paper's config, and for a network the few large updates that `solve` takes."""
    settings = yaml.safe_load((bundled("configs") / f"{paper.name}.yaml").read_text())["model"]["init_args"]
    settings.pop("system", None)
    if paper.name == "aql":
        return LinearLearner(SYSTEMS[paper.published], LinearSettings(**settings | changes))
    return DeepLearner(SYSTEMS[paper.published], DeepSettings(**settings | QUICK | changes))


@cache
def _trained_elsewhere(paper: Paper, episodes: int, **changes: Any) -> tuple[Learner, list[list[float]]]:
    """On fresh shops of 15-40 jobs. As in the paper, other shops pick the weights. They give the curve."""
    rng, weights = np.random.default_rng(0), parse_objective(paper.objective)

    def drawn(count: int) -> list[ShopArrays]:
        sizes = rng.integers(15, 41, count).tolist()
        return [pack(SETTINGS[paper.name](rng, jobs), weights, online=True) for jobs in sizes]

    learner, validation = _published_learner(paper, epsilon_fall=0.003 / episodes, **changes), drawn(4)
    best_rules = [min(single_rule_costs(learner.system, shop).values()) for shop in validation]
    curve, lowest, best = [], np.inf, learner.tensors()
    for done in range(0, episodes, _LOCKSTEP):
        learner.play(drawn(_LOCKSTEP), rng, np.full(_LOCKSTEP, learner.epsilon))
        learner.improve(rng, lambda: True)
        ratio = float(
            np.mean(np.divide([episode.cost for episode in learner.play(validation, rng)], best_rules))
        )
        if ratio < lowest:
            lowest, best = ratio, learner.tensors()
        curve.append([done + _LOCKSTEP, ratio, lowest])
    learner.load(best)
    return learner, curve
