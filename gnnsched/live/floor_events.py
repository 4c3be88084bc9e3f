"""The kernels between the event engine and a real floor."""

from collections.abc import Callable

import numpy as np

from gnnsched.env.arrays import ShopArrays, ShopState, as_index
from gnnsched.env.events import Agent, Engine, finish, mark_machines_of, set_down
from gnnsched.env.floor import Floor, add_incoming, add_load, clear_timer, mark_dirty, set_timer
from gnnsched.env.placing import end_of, is_unfinished
from gnnsched.env.rules import RulePass
from gnnsched.kernels.compiling import kernel
from gnnsched.nn.dispatch_compiled import NetworkPass
from gnnsched.shop.tables import FloatArray


@kernel
def report_end(shop: ShopArrays, state: ShopState, floor: Floor, machine: int, end: float) -> float:
    """End a machine's operation. If it was its job's last, tell when the job ends, else -1."""
    job = shop.options[floor.queues[machine].running].job
    finish(shop, state, floor, machine, end)
    return -1.0 if is_unfinished(shop, state, job) else state.jobs[job].ready


@kernel
def take_begun(shop: ShopArrays, state: ShopState) -> FloatArray:
    """What has begun since the last call: job, operation number, machine, start and planned end."""
    rows = np.empty((state.totals[0].placed, 5))
    for row in range(len(rows)):
        choice = shop.options[state.sequence[row]]
        rows[row, 0], rows[row, 1] = choice.job, choice.operation - shop.jobs[choice.job].first + 1
        rows[row, 2], rows[row, 3] = choice.machine, state.operations[choice.operation].start
        rows[row, 4] = end_of(shop, as_index(state.sequence[row]), rows[row, 3])
    state.totals[0].placed = 0
    return rows


@kernel
def report_down(shop: ShopArrays, floor: Floor, machine: int, down: bool) -> None:
    set_down(shop, floor, machine, down)


@kernel
def expect_end(floor: Floor, machine: int, end: float) -> None:
    """Let a pass end the machine's running operation by itself."""
    floor.queues[machine].end = end
    set_timer(floor, machine, end)


def _withdrawal(engine: Engine) -> Callable[..., None]:
    leave = engine.leave

    @kernel
    def withdraw(
        shop: ShopArrays, state: ShopState, floor: Floor, agent: Agent, job: int, is_running: bool
    ) -> None:
        """Drop the operations of a job that have not begun."""
        progress, clock = state.jobs[job], floor.clock[0]
        if floor.jobs[job].waiting:
            leave(shop, state, floor, agent, job)
        if floor.jobs[job].incoming:
            add_incoming(shop, floor, as_index(progress.next), -1.0)
        for index in range(as_index(progress.next), as_index(shop.jobs[job].stop)):
            add_load(shop, floor, index, -1.0)
            mark_machines_of(shop, floor, shop.operations[index])  # They may have promised it a turn.
        progress.next = shop.jobs[job].stop
        clear_timer(floor, len(shop.machines) + job)
        clock.version += 1
        if not is_running:
            clock.open_jobs -= 1
        if progress.machine >= 0 and state.machines[progress.machine].holder == job:
            state.machines[progress.machine].holder = -1
            mark_dirty(floor, progress.machine)

    return withdraw


WITHDRAW = {kind: _withdrawal(kind.engine) for kind in (RulePass, NetworkPass)}
