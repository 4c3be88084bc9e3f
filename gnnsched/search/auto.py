"""The methods `auto` and `search`: build schedules, then improve them with the search that fits the shop."""

from gnnsched.env.task import Task
from gnnsched.search.bounds import lower_bound
from gnnsched.search.decoding import greedy
from gnnsched.search.general.rounds import general_search
from gnnsched.search.lanes import Team
from gnnsched.search.starts import Starts


def auto(task: Task) -> None:
    if task.online:
        greedy(task)
    else:
        _solve(task, with_policy=True)


def search(task: Task) -> None:
    _solve(task, with_policy=False)


def _solve(task: Task, with_policy: bool) -> None:
    team = Team(task)
    starts = Starts(team, with_policy)
    starts.build()
    task.raise_bound(lower_bound(task))
    task.info["search"] = "annealing"
    general_search(team, starts)
