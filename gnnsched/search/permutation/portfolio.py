"""For the plain makespan, two-ended beams race under several guides, and iterated greedy polishes."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from gnnsched.env.arrays import Indices
from gnnsched.search.permutation.beams import run_to_end, widest_beam
from gnnsched.search.permutation.flow_line import Line
from gnnsched.search.permutation.iterated_greedy import offer_neh, polish
from gnnsched.search.permutation.two_ended_beam import advance, best_order, new_beam, node_bytes
from gnnsched.search.ticks import NEVER
from gnnsched.search.workers import Worker, WorkerPool

_GROWTH = 4
_AMBITION = 0.995  # the lowest limit for a beam, against its guide's best so far
# Shares of what is left of the budget: the most for a round of the race, and that of the last, widest beams.
_RACE_SHARE, _LAST_SHARE = 0.08, 0.7
_POLISH = 0.3  # of the time that a round's beams took


@dataclass
class _Guide:
    idle_weight: float
    makespan: float = NEVER  # the lowest that its beams have reached, in ticks
    share: float = 0.0  # of the budget, for each unit of its last beam's width
    exhaustive: bool = False  # its last beam tried every order


def flow_search(pool: WorkerPool, until: float = 1.0) -> None:
    line, workers = Line(pool.task.arrays), len(pool.workers)
    guides, width = _guides(line, max(6, workers)), 1
    widest = widest_beam(node_bytes(line.durations), workers)
    pool.run(partial(_first_round, line, guides, until))
    while (left := until - pool.used) > 0.2 * until and (share := max(guide.share for guide in guides)):
        guides.sort(key=lambda guide: guide.makespan)
        following = min(_GROWTH * width, widest)
        turns = int(_RACE_SHARE * left / (share * following))
        if not turns:
            following = min(int(_LAST_SHARE * left / share), widest)
        if following < width or any(guide.exhaustive for guide in guides):
            break
        guides, width = guides[: workers * max(1, turns)], following
        pool.run(partial(_round, line, guides, width, until))
    pool.run(lambda worker: polish(line, worker, None, until))


def _guides(line: Line, count: int) -> list[_Guide]:
    """Idle time counts for more with few jobs to a stage. Around that guess, the likeliest first."""
    jobs, stages = line.durations.shape
    guess = min(1.0, 12 * (stages / jobs) ** 3.8 * (stages / 20) ** 3.5)
    steps = sorted(np.arange(count) - count // 2 + 0.5, key=abs)
    return [_Guide(guess * 3 ** (step * 6 / count)) for step in steps]


def _first_round(line: Line, guides: list[_Guide], until: float, worker: Worker) -> None:
    """NEH and one narrow beam are at hand early, even where a shop is too large for more."""
    if worker.number == worker.task.workers - 1:
        offer_neh(line, worker, until / 2)
    _run_beam(line, worker, guides[worker.number], 1, until)


def _round(line: Line, guides: list[_Guide], width: int, until: float, worker: Worker) -> None:
    since = worker.used
    found: list[tuple[float, int, Indices]] = []
    for guide in guides[worker.number :: worker.task.workers]:
        if (order := _run_beam(line, worker, guide, width, until)) is not None:
            found.append((guide.makespan, len(found), order))
    end = min(until, worker.used + _POLISH * (worker.used - since))
    polish(line, worker, min(found)[2] if found else None, end)


def _run_beam(line: Line, worker: Worker, guide: _Guide, width: int, until: float) -> Indices | None:
    """The best order of one beam, if it beats its limit."""
    since, weight = worker.used, guide.idle_weight * math.exp(worker.random.normal(0, 0.1))
    # A tight limit steers a beam well, but one that is out of its reach leaves nothing to polish.
    limit = max(min(worker.makespan_in(line.scale), guide.makespan), math.ceil(_AMBITION * guide.makespan))
    beam = new_beam(line.durations, width, weight, limit)
    cursor = beam.cursor[0]
    if not run_to_end(partial(advance, beam), cursor, worker, until):
        return None
    guide.share = max(worker.used - since, 1e-9) / width
    if (order := best_order(beam)) is not None:
        worker.offer(timetable := line.timetable(order))
        guide.makespan = round(timetable.objectives[0] / line.scale.tick)
    guide.exhaustive = not cursor["overflowed"]
    if guide.exhaustive and line.exact_as_floats and line.shop.header["permutation"][0]:
        worker.raise_bound(min(limit, guide.makespan) * line.scale.tick * worker.task.weights[0])
    return order
