"""pymoo's genetic algorithm and NSGA-II, on random keys with job-wise crossover."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from gnnsched.baselines.archive import Archive
from gnnsched.baselines.genomes import Genomes
from gnnsched.env.task import Task
from gnnsched.shop.tables import FloatArray

# Scores shrink by this share each generation: a child displaces an equal parent, so plateaus are crossed.
_YOUTH = 1e-13


class _JobCrossover(Crossover):
    def __init__(self, genomes: Genomes) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=0.9)
        self.genomes = genomes

    def _do(self, problem: Problem, parents: FloatArray, *args: Any, **kwargs: Any) -> FloatArray:
        return self.genomes.crossed(*parents)


class _MoveMutation(Mutation):
    def __init__(self, genomes: Genomes) -> None:
        super().__init__(prob=0.9)
        self.genomes = genomes

    def _do(self, problem: Problem, keys: FloatArray, *args: Any, **kwargs: Any) -> FloatArray:
        return self.genomes.mutated(keys)


def ga(task: Task) -> None:
    _evolve(task, GA, task.weights[:, None])


def nsga2(task: Task) -> None:
    """Search the front of the objectives that have weights, and offer each new point of it."""
    _evolve(task, NSGA2, np.eye(len(task.weights))[:, task.weights > 0])


def _evolve(task: Task, kind: Any, scoring: FloatArray) -> None:
    """`scoring` [objectives, scores] turns a schedule's objectives into what the algorithm minimises."""
    genomes, found = Genomes(task), Archive[int](scoring.shape[1])
    algorithm = kind(
        pop_size=genomes.population,
        sampling=genomes.first_population(),
        crossover=_JobCrossover(genomes),
        mutation=_MoveMutation(genomes),
        eliminate_duplicates=False,
    )
    problem = Problem(n_var=genomes.length, n_obj=scoring.shape[1])
    algorithm.setup(problem, termination=NoTermination(), seed=task.seed + 1)
    for generation in genomes.generations():
        children = algorithm.ask()
        keys = children.get("X")
        scores = genomes.evaluate(keys) @ scoring
        for row in found.add(scores, int):
            task.offer(genomes.timetable(keys[row]))
        if len(scores) == len(keys):
            children.set("F", scores * (1 - _YOUTH * generation))
            algorithm.tell(infills=children)
