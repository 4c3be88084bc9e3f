"""An agent as a method: one greedy pass from a checkpoint, or learning within the budget."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import yaml

from gnnsched.agents.q.learner import Learner
from gnnsched.agents.q.saving import Build, restore
from gnnsched.env.arrays import ShopArrays
from gnnsched.env.packing import pack
from gnnsched.env.task import Task
from gnnsched.env.timetable import from_state, objectives_of
from gnnsched.errors import UsageError
from gnnsched.files import bundled
from gnnsched.generating import SETTINGS
from gnnsched.nn.checkpoint_files import read_checkpoint
from gnnsched.papers.definition import System
from gnnsched.papers.episode import Episode
from gnnsched.papers.systems import SYSTEMS
from gnnsched.search.by_paper_rule import best_single_rule, complete
from gnnsched.shop.objectives import OBJECTIVES, named_weights, tidy
from gnnsched.shop.tables import FloatArray

_LOCKSTEP = 8  # episodes that share each forward pass
_MOST_ROWS, _MOST_STEPS, _MOST_MACHINES = 120, 4, 64
# Learning for an online run: on how much, and for what share of the time.
_ONLINE_EPISODES, _ONLINE_JOBS, _ONLINE_TRIALS, _ONLINE_SHARE = 48, 15, 6, 0.6


def run_agent(task: Task, method: str, build: Build, **changes: Any) -> None:
    """`changes` depart from the paper's config when the agent learns here."""
    system = SYSTEMS[method.split("-")[0]]
    if task.checkpoint is not None:
        saved = read_checkpoint(task.checkpoint, method)
        learner, trained_for = restore(saved, build, task.checkpoint), saved.card.get("objectives")
        known = trained_for if trained_for and isinstance(trained_for, list) else learner.objectives
        require_objectives(task.weights, known, f"checkpoint {task.checkpoint}")
        _one_pass(task, learner)
        return
    require_objectives(task.weights, system.objectives, f'method "{method}"')
    config = yaml.safe_load((bundled("configs") / f"{system.name}.yaml").read_text())
    settings = config["model"]["init_args"] | changes | {"seed": task.seed}
    settings.pop("system", None)
    if task.online:
        _one_pass(task, _learn_elsewhere(task, build(system, settings)))
        return
    rule = best_single_rule(task, system)
    task.info |= {"episodes": 0, "rule_usage": {rule: 1.0}}
    by_rule = task.cost
    if task.budget.allows():
        _learn_here(task, build(system, settings | _frame_for(system, task.arrays)))
    if task.cost == by_rule:
        task.note(f'No episode beat the rule "{system.name}-{rule}", so this is its schedule.')


def require_objectives(weights: FloatArray, known: Sequence[str], who: str) -> None:
    if unknown := [name for name in named_weights(weights) if name not in known]:
        raise UsageError(
            f"{who} has rewards for {' and '.join(map(str, known))} only, and none for {unknown[0]}. "
            "Choose another objective or method."
        )


def _frame_for(system: System, shop: ShopArrays) -> dict[str, int]:
    steps = min(int((shop.jobs["stop"] - shop.jobs["first"]).max()), _MOST_STEPS)
    columns = min(len(shop.machines), _MOST_MACHINES) if system.name == "aql" else steps
    return {"rows": min(len(shop.jobs), _MOST_ROWS), "columns": columns}


def _one_pass(task: Task, learner: Learner) -> None:
    rng = np.random.default_rng(task.seed)
    episode = learner.begin(task.arrays, rng, learning=False)

    def advance(steps: int) -> bool:
        for _ in range(steps):
            if not episode.finished:
                learner.decide([episode], np.zeros(1), rng, learning=False)
        return episode.finished

    complete(task, episode.shop, episode.state, advance)
    task.info["rule_usage"] = _rule_usage(learner, episode)


def _learn_elsewhere(task: Task, learner: Learner) -> Learner:
    """Online, this shop's coming jobs must stay unseen. So it learns on its paper's generated shops,
    and keeps the weights that do best on a few more of them."""
    name, rng, episodes = learner.system.name, np.random.default_rng([task.seed, 1]), 0
    wanted = task.budget.iterations or _ONLINE_EPISODES

    def drawn(count: int) -> list[ShopArrays]:
        return [pack(SETTINGS[name](rng, _ONLINE_JOBS), task.weights, online=True) for _ in range(count)]

    def goes_on() -> bool:
        return task.budget.used() < _ONLINE_SHARE

    trials, lowest, best = drawn(_ONLINE_TRIALS if goes_on() else 0), np.inf, learner.tensors()
    while episodes < wanted and goes_on():
        shops = drawn(min(_LOCKSTEP, wanted - episodes))
        played = learner.play(shops, rng, np.full(len(shops), learner.epsilon), goes_on)
        episodes += sum(episode.finished for episode in played)
        learner.improve(rng, goes_on)
        tried = learner.play(trials, rng, goes_on=goes_on)
        if (cost := sum(episode.cost if episode.finished else np.inf for episode in tried)) < lowest:
            lowest, best = cost, learner.tensors()
    learner.load(best)
    task.info |= {"episodes": episodes, "learned_on": f"generated {name} shops"}
    return learner


def _learn_here(task: Task, learner: Learner) -> None:
    """Offers each episode. `best_episode` and `last_greedy` tell what the agent itself reached."""
    rng, budget, lowest = np.random.default_rng([task.seed, 1]), task.budget, np.inf
    while budget.allows(done := task.info["episodes"]):
        size = min(_LOCKSTEP, (budget.iterations or done + _LOCKSTEP) - done)
        # From greedy to the full epsilon, so that some episodes stay close to what it has learned.
        epsilons = np.linspace(0, learner.epsilon, _LOCKSTEP)[:size]
        played = learner.play([task.arrays] * size, rng, epsilons, budget.allows)
        for episode in (episode for episode in played if episode.finished):
            task.info["episodes"] += 1
            if episode is played[0]:
                task.info["last_greedy"] = _named(episode)
            if episode.cost < lowest:
                lowest, task.info["best_episode"] = episode.cost, _named(episode)
                if task.offer(from_state(episode.state)):
                    task.info["rule_usage"] = _rule_usage(learner, episode)
        learner.improve(rng, lambda: budget.allows(task.info["episodes"]))


def _rule_usage(learner: Learner, episode: Episode) -> dict[str, float]:
    return {rule: round(share, 4) for rule, share in learner.usage([episode]).items() if share}


def _named(episode: Episode) -> dict[str, float]:
    return dict(zip(OBJECTIVES, map(tidy, objectives_of(episode.state)), strict=True))
