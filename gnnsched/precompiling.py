"""Compiling ahead of time, by running every method on a small shop of each kind."""

import gc
import logging
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np

import gnnsched
from gnnsched.env.packing import pack
from gnnsched.env.priorities import parse_rule
from gnnsched.env.rules import RulePass
from gnnsched.errors import UsageError
from gnnsched.generating import generate
from gnnsched.generators.random_shops import mixed_shop, parallel_flow_shop
from gnnsched.graph.batch_simulator import Simulator
from gnnsched.kernels.cache_files import ensure_cache_is_writable
from gnnsched.methods import METHODS
from gnnsched.nn.dispatch_weights import dispatch_policy_for
from gnnsched.nn.runner import PolicyRunner
from gnnsched.papers.lookahead import single_rule_costs
from gnnsched.papers.own_parts import dispatch
from gnnsched.papers.systems import SYSTEMS
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Setup
from gnnsched.solving import core_count

_MOST_PROCESSES = 4  # Each needs about 1 GB.
_OBJECTIVES = ("makespan", "tardiness", "energy")  # The others run the kernels of tardiness.


def _shops(permutation: bool) -> list[Shop]:
    """One for each search that `auto` can choose."""
    rng = np.random.default_rng(0)
    if permutation:
        flow = generate("flow", 20)
        line = replace(flow, blocking=True, setups=[Setup("J1", "J2", 5)])
        return [flow, line, mixed_shop(rng, 12, chance=1, permutation=True)]
    plain = [generate(setting, 15) for setting in ("job", "flexible", "hybrid")]
    dated = [replace(job, due=number * 20) for number, job in enumerate(plain[0].jobs)]
    others = [generate("mixed", 12), generate("workshop", 12), generate("stream", 120)]
    return [*plain, parallel_flow_shop(rng, 30, [3] * 5), replace(plain[0], jobs=dated), *others]


def _solve_all(methods: list[str], shops: list[Shop], iterations: int = 2) -> None:
    for method in methods:
        for shop, objective in ((shop, objective) for shop in shops for objective in _OBJECTIVES):
            with suppress(UsageError):  # The method refuses this case, or its extra is not installed.
                gnnsched.solve(shop, method, objective, iterations=iterations, workers=2)


def _searches(permutation: bool) -> None:
    _solve_all(["search"], _shops(permutation), 10)
    _solve_all(["neh"], _shops(permutation)[:2])


def _networks(permutation: bool) -> None:
    shops = _shops(permutation)
    _solve_all(["auto", "policy", "beam"], [shops[0], shops[-1]])
    simulator = Simulator([pack(shops[0])])
    simulator.step(simulator.observe().moves["action"][:1])
    arrays, state = simulator.member(0)
    PolicyRunner(arrays).scores(state)


def _dispatching() -> None:
    from gnnsched.nn.dispatch_network import decision_graph

    shop = generate("job", 4)
    plan, arrays = gnnsched.solve(shop, "atc"), pack(shop)
    network = dispatch_policy_for(arrays, "dispatch")
    assert network is not None
    for run in (
        RulePass(arrays, parse_rule("atc")),
        network.pass_for(arrays),
    ):
        # As a search or a deadline uses them.
        run.reset()
        run.stop_early()
        run.run()
    decision_graph(network.pass_for(arrays))
    for method in ("policy", "atc"):
        gnnsched.simulate(shop, method, plan=plan, spread=0.1, breakdowns=(500, 40), runs=2)
        floor = gnnsched.Dispatcher(shop, method)
        [start, *_] = floor.dispatch(at=0)
        floor.down(start.machine, at=0)
        floor.up(start.machine, at=1)
        floor.forecast()
        floor.finish(start.job, at=start.end + 1)
        floor.cancel(start.job, at=start.end + 1)


def _other_methods() -> None:
    from gnnsched.env.gym import ShopEnv

    shop = generate("d3qn", 4)
    covered = ("auto", "search", "policy", "sample", "beam", "neh")
    for method in (name for name in METHODS if name not in covered):
        with suppress(UsageError):
            gnnsched.solve(shop, method, iterations=1, workers=1)
    for name in ("d3qn", "dlddqn", "nash", "aql", "gin-d3qn"):
        method = name.removeprefix("gin-")
        gnnsched.solve(generate(method, 4), method, checkpoint=name)
    single_rule_costs(SYSTEMS["d3qn"], pack(shop))
    dispatch(shop, lambda queue: queue.due)
    env = ShopEnv(shop)
    env.step(env.action_masks().argmax())


# The longest come first, and neighbours share few kernels, so that processes seldom wait for each other.
PARTS: dict[str, Callable[[], None]] = {
    "the networks for shops": partial(_networks, False),
    "the searches for permutation shops": partial(_searches, True),
    "the searches for other shops": partial(_searches, False),
    "the network for permutation shops": partial(_networks, True),
    "the rules, agents and baselines": _other_methods,
    "the Dispatcher and simulate": _dispatching,
}


def compile_all(workers: int | None = None) -> Iterator[str]:
    """Fill the kernel cache on several processes, and yield the name of each part when it is done."""
    ensure_cache_is_writable()
    count = min(workers or core_count(), _MOST_PROCESSES)
    with ProcessPoolExecutor(count, get_context("spawn"), _start_quietly) as pool:
        parts = {pool.submit(part): name for name, part in PARTS.items()}
        for done in as_completed(parts):
            done.result()
            yield parts[done]


def _start_quietly() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker at once, with no traceback.
    logging.getLogger("gnnsched").setLevel(logging.ERROR)
    gc.set_threshold(100_000)  # The compiler makes millions of objects that stay.
