"""The methods `auto` and `search`: build schedules, then improve them with the search that fits the shop.

Each search is imported when it is needed, so that a solve loads and compiles no other.
"""

from functools import partial

from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable
from gnnsched.search.bounds import lower_bound
from gnnsched.search.decoding import greedy
from gnnsched.search.hybrid.stages import alike_widths, find_stages
from gnnsched.search.lanes import Team
from gnnsched.search.starts import Starts
from gnnsched.shop.tables import IntArray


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


def _search_line(team: Team, starts: Starts) -> None:
    from gnnsched.search.flow.race import flow_search

    team.task.info["search"] = "beam and iterated greedy"
    flow_search(team)


def _search_graph(team: Team, starts: Starts) -> None:
    from gnnsched.search.tabu.population import tabu_search

    stages = None if team.task.arrays.header["now"][0] else find_stages(team.task.arrays)
    team.task.info["search"] = "tabu search" if stages is None else "job orders and tabu search"
    if stages is not None:
        starts.prefer(_search_stages(team, stages))
    if team.used < 1:
        tabu_search(team, starts.draw)


def _search_stages(team: Team, stages: IntArray) -> list[Timetable]:
    """Where all jobs flow one way, moving whole jobs gains more than moving operations."""
    shop = team.task.arrays
    if len(shop.options) == len(shop.operations) == stages.size and not shop.jobs["release"].any():
        from gnnsched.search.flow.race import flow_search

        flow_search(team, until=0.6)
        return [lane.best for lane in team.lanes if lane.best]
    from gnnsched.search.hybrid.both_ways import search_orders

    if not (widths := alike_widths(shop, stages)).all():
        return team.run(partial(search_orders, stages, 0.6))
    from gnnsched.search.hybrid.deadlines import route

    team.run(partial(search_orders, stages, 0.25))
    return team.run(partial(route, stages, widths, 0.93)) if team.used < 0.9 else []


def _anneal(team: Team, starts: Starts) -> None:
    from gnnsched.search.general.rounds import general_search

    team.task.info["search"] = "annealing"
    general_search(team, starts)
