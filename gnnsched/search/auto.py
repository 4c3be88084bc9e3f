"""The methods `auto` and `search`: build schedules, then improve them with the search that fits the shop.

Each search is imported when it is needed, so that a solve loads and compiles no other.
"""

from collections.abc import Callable
from functools import partial

from gnnsched.env.arrays import ShopArrays
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable
from gnnsched.nn.dispatch_weights import dispatch_policy_for
from gnnsched.search.adapting import adapt
from gnnsched.search.bounds import lower_bound
from gnnsched.search.hybrid_flow.stages import alike_widths, find_stages
from gnnsched.search.initial_schedules import InitialSchedules
from gnnsched.search.permutation.flow_line import is_line
from gnnsched.search.policy_passes import greedy
from gnnsched.search.ties import break_ties
from gnnsched.search.workers import Worker, WorkerPool
from gnnsched.shop.tables import IntArray

Search = Callable[[WorkerPool, InitialSchedules], None]
_FEWEST_TO_ADAPT = 400  # operations. Below, a good plan waits on purpose, which no dispatcher does.
_FEWEST_TO_COMPRESS = 600
_ORDER_SHARE = 0.25


def auto(task: Task) -> None:
    if task.online:
        greedy(task)
    else:
        _solve(task, with_policy=True)


def search(task: Task) -> None:
    _solve(task, with_policy=False)


def _solve(task: Task, with_policy: bool) -> None:
    pool, (improve, patience) = WorkerPool(task), _choose_search(task)
    starts = InitialSchedules(pool, with_policy)
    starts.build_quickly()
    task.raise_bound(lower_bound(task))
    starts.build(patience)
    if len(task.arrays.pinned) == len(task.arrays.operations):
        return
    if pool.used < 1 and not starts.initial_leads and (share := _adapting_share(task, improve)):
        _adapt(pool, starts, with_policy, share)
    if pool.used < 1:
        improve(pool, starts)
    if task.proved_optimal:
        break_ties(task, _polish)


def _choose_search(task: Task) -> tuple[Search, float]:
    """The search, and the share of the budget that the policy may take: the more, the slower the search."""
    shop = task.arrays
    if shop.header["two_ended"][0]:
        return _search_plain_line, 0.1
    if is_line(shop, task.weights):
        return _search_line, 0.1
    if not _suits_a_list(shop):
        return _anneal, 0.8
    if _is_a_graph(shop) and not task.weights[1:].any():
        return _search_graph, min(0.8, 0.1 + len(shop.operations) / 40_000)
    return _anneal_list, 0.3


def _suits_a_list(shop: ShopArrays) -> bool:
    """Whether any operation may take any gap, and starting sooner never costs more."""
    header = shop.header[0]
    return not (header["permutation"] or header["blocking"] or header["energy_weight"])


def _is_a_graph(shop: ShopArrays) -> bool:
    """Whether all timing, but for the machines' orders, is arcs of fixed length."""
    header = shop.header[0]
    return not (header["has_setups"] or header["has_transport"] or header["has_needs"] or len(shop.windows))


def _adapting_share(task: Task, improve: Search) -> float:
    """The larger the shop, the less a local search gains in the time of one pass."""
    shop, header = task.arrays, task.arrays.header[0]
    free = len(shop.operations) - len(shop.pinned)
    if header["permutation"] or header["energy_weight"] or free < _FEWEST_TO_ADAPT:
        return 0.0
    if improve is _search_graph:
        return min(0.7, free / 70_000) if free > 5000 else 0.0
    return min(0.7, free / (6000 if _is_a_graph(shop) else 3000))


def _adapt(pool: WorkerPool, starts: InitialSchedules, with_policy: bool, share: float) -> None:
    task = pool.task
    policy = dispatch_policy_for(task.arrays, task.checkpoint or "dispatch") if with_policy else None
    adapt(pool, policy, share)
    if task.best is not None and task.best is not starts.built[0]:
        starts.add(task.best)


def _search_plain_line(pool: WorkerPool, starts: InitialSchedules) -> None:
    from gnnsched.search.permutation.portfolio import flow_search

    pool.task.info["search"] = "beam and iterated greedy"
    flow_search(pool)


def _search_line(pool: WorkerPool, starts: InitialSchedules) -> None:
    from gnnsched.search.permutation.forward_search import line_search

    pool.task.info["search"] = "forward beam and iterated greedy"
    line_search(pool)


def _search_graph(pool: WorkerPool, starts: InitialSchedules) -> None:
    from gnnsched.search.tabu.tabu_search import tabu_search

    shop = pool.task.arrays
    has_arcs = shop.header["has_waits"][0] or shop.header["has_parts"][0]
    stages = None if has_arcs or shop.header["now"][0] or len(shop.pinned) else find_stages(shop)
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


def _anneal_list(pool: WorkerPool, starts: InitialSchedules) -> None:
    from gnnsched.search.activity_list.list_annealer import list_search

    pool.task.info["search"] = "list annealing"
    shop = pool.task.arrays
    if len(shop.operations) < min(len(shop.options), 2500) and not starts.initial_leads:
        _order_jobs(pool, starts)
    if _is_a_graph(shop) and len(shop.operations) - len(shop.pinned) > _FEWEST_TO_COMPRESS and pool.used < 1:
        from gnnsched.search.tabu.compressing import compress

        compress(pool)
    if pool.used < 1:
        list_search(pool, starts.draw)


def _order_jobs(pool: WorkerPool, starts: InitialSchedules) -> None:
    """Where there are machines to choose, a good order of whole jobs is a better start than any rule's."""
    from gnnsched.search.annealing.annealer import Annealer

    def order(worker: Worker) -> Timetable | None:
        annealer = Annealer(pool.task.arrays, worker, worker.offer)
        return annealer.reorder_jobs(starts.built[0], until, worker.number)

    until = pool.used + _ORDER_SHARE * (1 - pool.used)
    for timetable in filter(None, pool.run(order)):
        starts.add(timetable)


def _anneal(pool: WorkerPool, starts: InitialSchedules) -> None:
    from gnnsched.search.annealing.restarts import general_search

    pool.task.info["search"] = "annealing"
    general_search(pool, starts)


def _polish(pool: WorkerPool) -> None:
    if _suits_a_list(pool.task.arrays):
        from gnnsched.search.activity_list.list_annealer import list_polish

        list_polish(pool)
    else:
        from gnnsched.search.annealing.annealer import Annealer

        shop, best = pool.task.arrays, pool.task.best
        pool.run(lambda worker: best and Annealer(shop, worker, worker.offer).refine(best, 1.0, heat=0.15))
