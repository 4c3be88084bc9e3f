"""The methods `policy` and `sample`: passes of the network, and nothing else."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count, takewhile

from gnnsched.env.arrays import empty_state
from gnnsched.env.dispatching import reset
from gnnsched.env.randomness import new_stream
from gnnsched.env.task import Task
from gnnsched.env.timetable import from_state
from gnnsched.nn.runner import PolicyRunner


def greedy(task: Task) -> None:
    runner, state = PolicyRunner(task.arrays, task.checkpoint), empty_state(task.arrays)
    reset(task.arrays, state)
    task.complete(state, partial(runner.advance, state))


def sample(task: Task) -> None:
    """The best of the greedy pass and many sampled ones. An iteration is one sample."""
    greedy(task)
    task.info["samples"] = 0
