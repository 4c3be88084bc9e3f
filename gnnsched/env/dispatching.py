"""The environment that rules and policies share.

State: a partial schedule, and the jobs that are known and unfinished.
Action: an option, which appends its job's next operation to its machine. In a permutation shop, a job,
whose operations each take the machine that finishes them first; `jobs + job` places it at the back.
Online, a job stays unknown until nothing that is known can begin before its release.
"""

from gnnsched.env.arrays import Indices, ShopArrays, ShopState, as_index
from gnnsched.env.placing import is_open, is_unfinished, place, quickest_option, restart, timing
from gnnsched.kernels.compiling import inlined, inner, kernel


@inner
def count_load(shop: ShopArrays, state: ShopState, first: int, stop: int, sign: float) -> None:
    for index in range(first, stop):
        operation = shop.operations[index]
        for option in range(operation.first, operation.stop):
            choice = shop.options[option]
            machine = state.machines[choice.machine]
            machine.load += sign * choice.share * choice.duration
            machine.waiting += sign * choice.share
            if operation.stop - operation.first == 1:
                machine.sole_load += sign * choice.duration


@inner
def _close(state: ShopState, job: int) -> None:
    position = state.totals[0].first_open
    while state.open_jobs[position] != job:
        position += 1
    for index in range(position, state.totals[0].first_open, -1):
        state.open_jobs[index] = state.open_jobs[index - 1]
    state.open_jobs[state.totals[0].first_open] = job
    state.totals[0].first_open += 1


@inner
def _admit_next(shop: ShopArrays, state: ShopState) -> None:
    totals = state.totals[0]
    job = shop.admission[totals.known]
    state.open_jobs[totals.known] = job
    totals.known += 1
    for index in range(shop.jobs[job].first, shop.jobs[job].stop):
        totals.known_operations += 1
        totals.known_work += shop.operations[index].expected
        totals.known_energy += shop.operations[index].least_energy
    count_load(shop, state, state.jobs[job].next, shop.jobs[job].stop, 1.0)
    if not is_unfinished(shop, state, job):
        _close(state, job)


@inner
def _can_begin_before(shop: ShopArrays, state: ShopState, time: float) -> bool:
    for position in range(state.totals[0].first_open, state.totals[0].known):
        operation = shop.operations[state.jobs[state.open_jobs[position]].next]
        for option in range(operation.first, operation.stop):
            if is_open(shop, state, option):
                run = timing(shop, state, option)
                if run.start - max(run.setup, run.transport) < time:
                    return True
    return False


@inner
def _admit(shop: ShopArrays, state: ShopState) -> None:
    totals = state.totals[0]
    while totals.known < len(shop.jobs):
        release = shop.jobs[shop.admission[totals.known]].release
        if shop.header[0].online and release > totals.now:
            if _can_begin_before(shop, state, release):
                return
            totals.now = release
        _admit_next(shop, state)


@inner
def _place_job(shop: ShopArrays, state: ShopState, job: int) -> None:
    while is_unfinished(shop, state, job):
        option, _ = quickest_option(shop, state, job)
        if option < 0:
            raise ValueError("a started job cannot finish without overtaking")
        place(shop, state, option)


@inner
def begin(shop: ShopArrays, state: ShopState) -> None:
    """The state before the first action."""
    restart(shop, state)
    if shop.header[0].permutation:
        # Jobs that are under way have their places in the order already.
        for job in shop.admission[: state.totals[0].started]:
            _place_job(shop, state, job)
    reopen(shop, state)


@inner
def reopen(shop: ShopArrays, state: ShopState) -> None:
    """Work out the open jobs and the loads of a partial schedule."""
    totals = state.totals[0]
    totals.first_open = totals.known = totals.known_operations = totals.placed_at_back = 0
    totals.known_work = totals.known_energy = 0.0
    for index in range(len(shop.machines)):
        machine = state.machines[index]
        machine.back = machine.load = machine.sole_load = machine.waiting = 0.0
    _admit(shop, state)


@inlined
def is_finished(shop: ShopArrays, state: ShopState) -> bool:
    return state.totals[0].first_open == len(shop.jobs)


@inner
def _place_at_back(shop: ShopArrays, state: ShopState, job: int) -> None:
    tail = 0.0
    for index in range(shop.jobs[job].stop - 1, shop.jobs[job].first - 1, -1):
        machine = state.machines[shop.options[index].machine]
        machine.back = tail = max(tail, machine.back) + shop.options[index].duration
    state.totals[0].placed_at_back += 1


@inner
def act(shop: ShopArrays, state: ShopState, action: int) -> None:
    """Take a legal action."""
    if shop.header[0].permutation:
        job = action % len(shop.jobs)
        count_load(shop, state, state.jobs[job].next, shop.jobs[job].stop, -1.0)
        if action < len(shop.jobs):
            _place_job(shop, state, job)
        else:
            _place_at_back(shop, state, job)
        _close(state, job)
        if is_finished(shop, state):
            for position in range(len(shop.jobs) - 1, -1, -1):
                _place_job(shop, state, state.open_jobs[position])
    else:
        choice = shop.options[action]
        count_load(shop, state, choice.operation, choice.operation + 1, -1.0)
        place(shop, state, action)
        if not is_unfinished(shop, state, choice.job):
            _close(state, choice.job)
    _admit(shop, state)


@inlined
def action_for(shop: ShopArrays, option: int) -> int:
    """The action that runs an option next: in a permutation shop, its whole job."""
    return shop.options[option].job if shop.header[0].permutation else option


@kernel
def reset(shop: ShopArrays, state: ShopState) -> None:
    begin(shop, state)


@kernel
def step(shop: ShopArrays, state: ShopState, action: int) -> bool:
    """Take a legal action, and tell whether the schedule is whole."""
    act(shop, state, action)
    return is_finished(shop, state)


@inner
def open_options(shop: ShopArrays, state: ShopState, options: Indices) -> int:
    """Write the options that can run next, in a permutation shop one for each job, and return their count."""
    count = 0
    for job in state.open_jobs[state.totals[0].first_open : state.totals[0].known]:
        operation = shop.operations[state.jobs[job].next]
        for option in range(
            operation.first, operation.first + 1 if shop.header[0].permutation else operation.stop
        ):
            if is_open(shop, state, option):
                options[count] = option
                count += 1
    return count


@kernel
def legal_actions(shop: ShopArrays, state: ShopState, actions: Indices) -> int:
    """Write the legal actions (at the front, in a permutation shop) and return their count."""
    count = open_options(shop, state, actions)
    for index in range(count):
        actions[index] = action_for(shop, as_index(actions[index]))
    return count
