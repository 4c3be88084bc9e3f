"""The methods `auto` and `search`: build schedules, then improve them with the search that fits the shop.

Each search is imported when it is needed, so that a solve loads and compiles no other.
"""

from functools import partial

from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable
from gnnsched.search.bounds import lower_bound
from gnnsched.search.hybrid_flow.stages import alike_widths, find_stages
from gnnsched.search.initial_schedules import InitialSchedules
from gnnsched.search.policy_passes import greedy
from gnnsched.search.workers import WorkerPool
from gnnsched.shop.tables import IntArray


def auto(task: Task) -> None:
    if task.online:
        greedy(task)
    else:
        _solve(task, with_policy=True)


def search(task: Task) -> None:
    _solve(task, with_policy=False)


def _solve(task: Task, with_policy: bool) -> None:
    header, pool = task.arrays.header[0], WorkerPool(task)
    # The policy may take the more of the budget, the longer a search would need to catch up with it.
    if header["two_ended"]:
        improve, patience = _search_line, 0.1
    elif _is_plain_makespan(task) and not header["permutation"]:
        improve, patience = _search_graph, min(0.8, 0.1 + len(task.arrays.operations) / 40_000)
    else:
        improve, patience = _anneal, 0.8
    starts = InitialSchedules(pool, with_policy)
    starts.build_quickly()
    task.raise_bound(lower_bound(task))
    starts.build(patience)
    if pool.used < 1 and len(task.arrays.pinned) < len(task.arrays.operations):
        improve(pool, starts)


def _is_plain_makespan(task: Task) -> bool:
    header = task.arrays.header[0]
    constrained = header["has_setups"] or header["has_transport"] or header["blocking"]
    constrained = constrained or header["has_waits"] or header["has_parts"] or header["has_needs"]
    return not (constrained or len(task.arrays.windows) or task.weights[1:].any())


def _search_line(pool: WorkerPool, starts: InitialSchedules) -> None:
    from gnnsched.search.permutation.portfolio import flow_search

    pool.task.info["search"] = "beam and iterated greedy"
    flow_search(pool)


def _search_graph(pool: WorkerPool, starts: InitialSchedules) -> None:
    from gnnsched.search.tabu.path_relinking import tabu_search

    stages = None if pool.task.arrays.header["now"][0] else find_stages(pool.task.arrays)
    pool.task.info["search"] = "tabu search" if stages is None else "job orders and tabu search"
    if stages is not None:
        starts.prefer(_search_stages(pool, stages))
    if pool.used < 1:
        tabu_search(pool, starts.draw)


def _search_stages(pool: WorkerPool, stages: IntArray) -> list[Timetable]:
    """Where all jobs flow one way, moving whole jobs gains more than moving operations."""
    shop = pool.task.arrays
    if len(shop.options) == len(shop.operations) == stages.size and not shop.jobs["release"].any():
        from gnnsched.search.permutation.portfolio import flow_search

        flow_search(pool, until=0.6)
        return [worker.best for worker in pool.workers if worker.best]
    from gnnsched.search.hybrid_flow.bidirectional import search_orders

    if not (widths := alike_widths(shop, stages)).all():
        return pool.run(partial(search_orders, stages, 0.6))
    from gnnsched.search.hybrid_flow.deadline_easing import route

    pool.run(partial(search_orders, stages, 0.25))
    return pool.run(partial(route, stages, widths, 0.93)) if pool.used < 0.9 else []


def _anneal(pool: WorkerPool, starts: InitialSchedules) -> None:
    from gnnsched.search.annealing.restarts import general_search

    pool.task.info["search"] = "annealing"
    general_search(pool, starts)
