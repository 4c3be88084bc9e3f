"""The general search on all workers, in rounds that start afresh or from the best so far."""

from functools import partial

from gnnsched.search.general.driver import ORDER_SHARE, Annealer
from gnnsched.search.lanes import Lane, Team, cost_of
from gnnsched.search.starts import Starts

_ROUND_WORK = 3e3  # times the cube of the operations: beyond this, a fresh start gains more than more time


def general_search(team: Team, starts: Starts) -> None:
    shop = team.task.arrays
    annealers = [Annealer(shop, lane, lane.offer) for lane in team.lanes]
    since = team.used
    enough = _ROUND_WORK * max(annealers[0].free, 16) ** 3
    rounds = max(1, int((1 - since) * team.lanes[0].total / enough))
    span = (1 - since) / (rounds + 0.15)

    def explore(lane: Lane) -> None:
        annealer = annealers[lane.number]
        for number in range(rounds):
            begin, turn = since + number * span, number * len(annealers) + lane.number
            if lane.used >= 1:
                return
            start = starts.draw(lane, turn)
            ordered = annealer.reorder_jobs(start, begin + ORDER_SHARE * span, turn) or start
            if number == 0:
                ordered = min(ordered, start, key=partial(cost_of, team.task))
            annealer.refine(ordered, begin + span)

    def polish(lane: Lane) -> None:
        if lane.best is not None and lane.used < 1:
            annealers[lane.number].refine(lane.best, 1.0, heat=0.15)

    team.run(explore)
    team.run(polish)
