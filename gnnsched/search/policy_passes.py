"""The methods `policy` and `sample`: passes of the network, and nothing else."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from gnnsched.env.arrays import empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.errors import CheckpointError
from gnnsched.kernels.random_streams import new_stream
from gnnsched.nn.dispatch_weights import dispatch_policy_for
from gnnsched.nn.runner import PolicyRunner

# Long schedules need a cool draw, or every sample holds some bad decision.
_TEMPERATURES = (1.0, 0.5, 1.5, 0.25)


def greedy(task: Task) -> None:
    if (policy := dispatch_policy_for(task.arrays, task.checkpoint)) is None:
        _greedy_by_appending(task)
    elif task.arrays.header["permutation"][0]:
        raise CheckpointError(f"{task.checkpoint}: is a dispatch network, and this is a permutation shop.")
    else:
        run = policy.pass_for(task.arrays)
        task.complete(run.state, run.advance, run.stop_early)


def _greedy_by_appending(task: Task) -> None:
    runner, state = PolicyRunner(task.arrays, task.checkpoint), empty_state(task.arrays)
    reset(task.arrays, state)
    task.complete(state, partial(runner.advance, state))


def sample(task: Task) -> None:
    """The best of the greedy pass and many sampled ones. An iteration is one sample."""
    _greedy_by_appending(task)
    found: list[tuple[float, int, Timetable]] = []
    with ThreadPoolExecutor(task.workers) as pool:
        try:
            for result in [pool.submit(_sample_every, task, first, found) for first in range(task.workers)]:
                result.result()
        except BaseException:
            task.budget.stop.set()
            raise
    if found:
        # Among equal costs the first sample wins, whichever thread was quicker.
        task.best = min(found, key=lambda entry: entry[:2])[2]


def _sample_every(task: Task, number: int, found: list[tuple[float, int, Timetable]]) -> None:
    runner, state, lowest = (
        PolicyRunner(task.arrays, task.checkpoint),
        empty_state(task.arrays),
        task.history[0][1],
    )
    while task.budget.allows(number):
        reset(task.arrays, state)
        temperature, stream = _TEMPERATURES[number % len(_TEMPERATURES)], new_stream(task.seed, number)
        if task.budget.run_in_slices(partial(runner.advance, state, temperature=temperature, stream=stream)):
            timetable = from_state(state)
            if (cost := float(timetable.objectives @ task.weights)) < lowest:
                lowest = cost
                found.append((cost, number, timetable))
                task.offer(timetable)
        number += task.workers
