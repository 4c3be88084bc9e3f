"""Multi-objective particle swarm optimisation on random keys, with leaders chosen by crowding distance."""

import numpy as np

from gnnsched.baselines.archive import Archive, covers, crowding
from gnnsched.baselines.genomes import Genomes
from gnnsched.env.task import Task
from gnnsched.shop.tables import FloatArray

_INERTIA, _PULL = 0.4, 1.5
_MUTATION_RATE = 0.5
_LEADERS = 100


def mopso(task: Task) -> None:
    """Search the front of the objectives that have weights, and offer each new point of it."""
    genomes, searched = Genomes(task), task.weights > 0
    rng, leaders = genomes.rng, Archive[FloatArray](int(searched.sum()))
    position = genomes.first_population()
    velocity, own_best = np.zeros_like(position), position.copy()
    own_scores = np.full((len(position), searched.sum()), np.inf)

    def copy_of(row: int) -> FloatArray:
        return position[row].copy()

    for _ in genomes.generations():
        scores = genomes.evaluate(position)[:, searched]
        for row in leaders.add(scores, copy_of):
            task.offer(genomes.timetable(position[row]))
        if len(scores) < len(position):
            return
        leaders.thin(_LEADERS)

        # Where neither the new nor the remembered position is better, a coin decides.
        better = covers(scores, own_scores) | (~covers(own_scores, scores) & (rng.random(len(scores)) < 0.5))
        own_best[better], own_scores[better] = position[better], scores[better]

        # One draw per job, so that a job's turns move together.
        own_pull, social_pull = _PULL * rng.random((2, len(position), genomes.jobs))[..., genomes.gene_job]
        leader = _drawn_leaders(leaders, len(position), rng)
        velocity = _INERTIA * velocity + own_pull * (own_best - position) + social_pull * (leader - position)
        position += velocity
        shaken = rng.random(len(position)) < _MUTATION_RATE
        position[shaken] = genomes.mutated(position[shaken])


def _drawn_leaders(leaders: Archive[FloatArray], count: int, rng: np.random.Generator) -> FloatArray:
    """The less crowded of two random leaders, for each particle."""
    room = crowding(leaders.points)
    one, other = rng.integers(len(room), size=(2, count))
    return np.array(leaders.items)[np.where(room[one] >= room[other], one, other)]
