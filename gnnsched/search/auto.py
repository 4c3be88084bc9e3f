"""The methods `auto` and `search`: build schedules, then improve them with the search that fits the shop.

Each search is imported when it is needed, so that a solve loads and compiles no other.
"""

from gnnsched.env.task import Task
from gnnsched.search.bounds import lower_bound
from gnnsched.search.decoding import greedy
from gnnsched.search.hybrid.stages import find_stages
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
    header, team = task.arrays.header[0], Team(task)
    # The policy may take the more of the budget, the longer a search would need to catch up with it.
    if header["two_ended"]:
        improve, patience = _search_line, 0.1
    elif _is_plain_makespan(task) and not header["permutation"]:
        improve, patience = _search_graph, min(0.8, 0.1 + len(task.arrays.operations) / 40_000)
    else:
        improve, patience = _anneal, 0.8
    starts = Starts(team, with_policy)
    starts.build_quickly()
    task.raise_bound(lower_bound(task))
    starts.build(patience)
    if team.used < 1 and len(task.arrays.pinned) < len(task.arrays.operations):
        improve(team, starts)


def _is_plain_makespan(task: Task) -> bool:
    header = task.arrays.header[0]
    constrained = header["has_setups"] or header["has_transport"] or header["blocking"]
    return not (constrained or len(task.arrays.windows) or task.weights[1:].any())


def _search_line(team: Team, _: Starts) -> None:
    from gnnsched.search.flow.race import flow_search

    team.task.info["search"] = "beam and iterated greedy"
    flow_search(team)


def _search_graph(team: Team, starts: Starts) -> None:
    from gnnsched.search.tabu.population import tabu_search

    shop = team.task.arrays
    stages = None if shop.header["now"][0] else find_stages(shop)
    team.task.info["search"] = "tabu search" if stages is None else "job orders and tabu search"
    if stages is not None:
        if len(shop.options) == stages.size == len(shop.operations) and not shop.jobs["release"].any():
            from gnnsched.search.flow.race import flow_search

            flow_search(team, until=0.6)
            starts.prefer([team.task.best])
        else:
            from gnnsched.search.hybrid.both_ways import TUNE, order_search

            starts.prefer(order_search(team, stages, until=TUNE["share"]))
    tabu_search(team, starts.draw)


def _anneal(team: Team, starts: Starts) -> None:
    from gnnsched.search.general.rounds import general_search

    team.task.info["search"] = "annealing"
    general_search(team, starts)
