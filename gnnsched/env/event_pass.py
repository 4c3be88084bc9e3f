"""A whole shop run through the event engine, with its planned durations or under some luck."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gnnsched.env.arrays import (
    MACHINE,
    WINDOW,
    Records,
    ShopArrays,
    ShopState,
    as_index,
    empty_state,
    record_type,
)
from gnnsched.env.changes import EDGE, after_work
from gnnsched.env.dispatching import reopen
from gnnsched.env.events import Agent, Engine, admit, finish, set_down, set_time
from gnnsched.env.floor import Floor, clear, clear_timer, empty_floor, mark_dirty, next_timer, set_timer
from gnnsched.env.placing import Timing, cost, restart
from gnnsched.kernels.compiling import inlined, inner, kernel
from gnnsched.shop.tables import FloatArray

OUTAGE = record_type(times="time", indices="machine", flags="down")


class Luck(NamedTuple):
    """What no agent knows in advance."""

    stretch: FloatArray  # [operations]: the true duration over the planned one; empty if all goes to plan
    machines: Records  # as the shop's, with `windows`; empty if nothing breaks down
    windows: Records  # planned downtime and breakdowns, merged
    outages: Records  # each breakdown and repair, by time
    live_at: float = -1.0  # A live floor stands at this time, and its ends are reported from outside.


AS_PLANNED = Luck(np.zeros(0), np.zeros(0, MACHINE), np.zeros(0, WINDOW), np.zeros(0, OUTAGE))


def varied_durations(shop: ShopArrays, spread: float, rng: Generator) -> Luck:
    """Log-normal durations with the planned mean, and `spread` as their coefficient of variation."""
    variance = np.log1p(spread**2)
    return AS_PLANNED._replace(stretch=rng.lognormal(-variance / 2, np.sqrt(variance), len(shop.operations)))


@inlined
def true_end(shop: ShopArrays, luck: Luck, option: int, run: Timing, setup_from: float) -> float:
    """An operation or a setup that meets a breakdown, or overruns into downtime, goes on afterwards."""
    if not len(luck.stretch):
        return run.end
    choice = shop.options[option]
    work = choice.duration * luck.stretch[choice.operation]
    if len(luck.machines):
        calendar = luck.machines[choice.machine]
        start = max(run.start, after_work(luck.windows, calendar, setup_from, run.setup))
        return after_work(luck.windows, calendar, start, work)
    return after_work(shop.windows, shop.machines[choice.machine], run.start, work)


@inlined
def _next_arrival(shop: ShopArrays, floor: Floor) -> float:
    arrived = floor.clock[0].arrived
    return shop.jobs[floor.arrivals[arrived]].release if arrived < len(floor.arrivals) else np.inf


@inlined
def _next_outage(floor: Floor, luck: Luck) -> float:
    seen = floor.clock[0].outages
    return luck.outages[seen].time if seen < len(luck.outages) else np.inf


def pass_kernel(engine: Engine) -> Callable[..., bool]:
    join, _, choose, begin = engine

    @inner
    def run_events(
        shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, luck: Luck, steps: int
    ) -> bool:
        clock, machines = floor.clock[0], len(shop.machines)
        is_live = is_behind = luck.live_at >= 0
        while steps > 0:
            option = -1 if is_behind else choose(shop, state, floor, agent)
            if option >= 0:
                machine, run = shop.options[option].machine, begin(shop, state, floor, agent, option)
                if not is_live:
                    floor.queues[machine].end = true_end(shop, luck, option, run, clock.now)
                    set_timer(floor, machine, floor.queues[machine].end)
                steps -= 1
                continue
            if is_live and not is_behind:
                return False
            if not is_live and not clock.open_jobs and clock.arrived == len(shop.jobs):
                state.totals[0].first_open = state.totals[0].known = len(shop.jobs)
                return True
            soonest = min(next_timer(floor), _next_arrival(shop, floor), _next_outage(floor, luck))
            now, is_behind = luck.live_at if is_live else max(clock.now, soonest), False
            if now == np.inf:
                raise RuntimeError("jobs wait, but no machine can take one")
            set_time(shop, state, floor, now)
            while _next_arrival(shop, floor) <= now:
                admit(shop, state, floor, as_index(floor.arrivals[clock.arrived]))
                clock.arrived += 1
            while _next_outage(floor, luck) <= now:
                set_down(
                    shop,
                    floor,
                    as_index(luck.outages[clock.outages].machine),
                    luck.outages[clock.outages].down,
                )
                clock.outages += 1
            while next_timer(floor) <= now + EDGE:
                owner = as_index(floor.timers[0].owner)
                clear_timer(floor, owner)
                if owner >= machines:
                    join(shop, state, floor, agent, owner - machines)
                elif floor.queues[owner].running >= 0:
                    finish(shop, state, floor, owner, floor.queues[owner].end)
                else:
                    mark_dirty(floor, owner)
        return False

    @kernel
    def advance(
        shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, luck: Luck, steps: int
    ) -> bool:
        return run_events(shop, state, floor, agent, luck, steps)  # Inside, no references are counted.

    return advance


@kernel
def _restart(shop: ShopArrays, state: ShopState) -> None:
    restart(shop, state)


@kernel
def _cost(shop: ShopArrays, state: ShopState) -> float:
    return cost(shop, state)


@kernel
def _stop_early(shop: ShopArrays, state: ShopState, floor: Floor) -> None:
    for machine in range(len(shop.machines)):
        if floor.queues[machine].running >= 0:
            finish(shop, state, floor, machine, floor.queues[machine].end)
    reopen(shop, state)


class EventPass:
    """One shop and one agent, with working memory of their own: make one per thread.

    A subclass sets `kernel`, `shortlist` and `agent`. In a permutation shop, nothing may be pinned.
    """

    kernel: Callable[..., bool]
    shortlist: int
    agent: Agent

    def __init__(self, shop: ShopArrays) -> None:
        self.shop, self.state, self.floor = shop, empty_state(shop), empty_floor(shop, self.shortlist)

    def reset(self) -> None:
        _restart(self.shop, self.state)
        clear(self.floor, self.shop.header["now"][0])

    def advance(self, steps: int, luck: Luck = AS_PLANNED) -> bool:
        """Begin up to `steps` operations, and tell whether `state` is a whole schedule."""
        return type(self).kernel(self.shop, self.state, self.floor, self.agent, luck, steps)

    def run(self, luck: Luck = AS_PLANNED) -> float:
        """Build a whole schedule in `state`, and return its cost."""
        self.reset()
        self.advance(len(self.shop.operations) + 1, luck)
        return _cost(self.shop, self.state)

    def stop_early(self) -> None:
        """Leave `state` as a partial schedule from which `dispatching` can go on."""
        _stop_early(self.shop, self.state, self.floor)
