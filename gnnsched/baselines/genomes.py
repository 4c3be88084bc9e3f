"""Populations of random keys: drawing, varying and scoring them. See `random_keys` for what the keys mean."""

from collections.abc import Iterator

import numpy as np

from gnnsched.baselines.random_keys import FRUGAL, GIVEN, decode
from gnnsched.baselines.rule_seeds import offer_rules
from gnnsched.env.arrays import Indices, empty_state
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable, from_state
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

_POPULATION, _SMALLEST_POPULATION = 100, 10
_KEYS_PER_GENERATION = 400_000  # Very large shops get a smaller population, so that generations stay short.


class Genomes:
    """A genome is a row of keys: one per turn, then one per operation if any has a choice of machines."""

    def __init__(self, task: Task) -> None:
        self.task, self.state, tables = task, empty_state(task.arrays), task.shop.tables
        self.rng = np.random.default_rng(task.seed)
        self.jobs, self.choices = len(task.shop.jobs), np.diff(tables.first_option)
        self.turn_job = np.arange(self.jobs) if task.shop.permutation else tables.operation_job
        self.turns = len(self.turn_job)
        self.flexible = np.flatnonzero(self.choices > 1)
        self.gene_job = np.concatenate([self.turn_job, tables.operation_job[: self._machine_keys]])
        self.length = len(self.gene_job)
        self.population = min(_POPULATION, max(_SMALLEST_POPULATION, _KEYS_PER_GENERATION // self.length))

    @property
    def _machine_keys(self) -> int:
        return len(self.choices) if len(self.flexible) else 0

    def generations(self) -> Iterator[int]:
        """Count generations while the budget lasts. One that would overrun the time limit is not begun."""
        budget, generation, pace = self.task.budget, 0, 0.0
        while budget.allows(generation) and budget.seconds_left > pace / 2:
            began = budget.elapsed
            yield generation
            generation, pace = generation + 1, budget.elapsed - began

    def first_population(self) -> FloatArray:
        """The rules' schedules, and random genomes that range from job by job to fully interleaved."""
        size, rng = self.population, self.rng
        keys, spread = rng.random((size, self.length)), rng.random((size, 1))
        by_job = rng.random((size, self.jobs))[:, self.turn_job]
        keys[:, : self.turns] = spread * keys[:, : self.turns] + (1 - spread) * by_job
        machine_keys = keys[:, self.turns :]
        machine_keys *= np.where(rng.random(machine_keys.shape) < rng.random((size, 1)) ** 2, 1, FRUGAL)
        if self.task.weights[OBJECTIVES.index("energy")]:
            machine_keys[rng.random(machine_keys.shape) < rng.uniform(-1, 1.2, (size, 1))] = FRUGAL
        by_cost = sorted(offer_rules(self.task), key=lambda schedule: schedule.objectives @ self.task.weights)
        for row, schedule in enumerate(by_cost[:size]):
            keys[row, : self.turns] = self.turn_keys(schedule.sequence)
            machine_keys[row] = FRUGAL / 2
        return keys

    def turn_keys(self, sequence: Indices) -> FloatArray:
        """Keys under which the turns follow a sequence of options."""
        tables = self.task.shop.tables
        position = np.argsort(tables.option_operation[sequence]) / len(sequence)
        return position[tables.first_operation[:-1]] if self.task.shop.permutation else position

    def encode(self, sequence: Indices) -> FloatArray:
        """The genome that runs a sequence of options."""
        offset = np.sort(sequence) - self.task.shop.tables.first_option[:-1]
        machine_keys = GIVEN + (1 - GIVEN) * (offset + 0.5) / self.choices
        return np.concatenate([self.turn_keys(sequence), machine_keys[: self._machine_keys]])

    def crossed(self, mothers: FloatArray, fathers: FloatArray) -> FloatArray:
        """Two children per pair. Each job's keys come whole from one parent."""
        swap = (self.rng.random((len(mothers), self.jobs)) < 0.5)[:, self.gene_job]
        return np.stack([np.where(swap, fathers, mothers), np.where(swap, mothers, fathers)])

    def mutated(self, keys: FloatArray) -> FloatArray:
        """Move a job or one turn elsewhere in each genome, and in every other one redraw a machine."""
        keys, rng, rows = keys.copy(), self.rng, np.arange(len(keys))
        turn = rng.integers(self.turns, size=len(keys))
        moved = (self.turn_job == self.turn_job[turn, None]) & (rng.random((len(keys), 1)) < 0.5)
        moved[rows, turn] = True
        keys[:, : self.turns] += moved * rng.normal(0, rng.choice([0.05, 0.4], (len(keys), 1)))
        if len(self.flexible):
            rows = rows[rng.random(len(rows)) < 0.5]
            keys[rows, self.turns + rng.choice(self.flexible, len(rows))] = rng.random(len(rows))
        return keys

    def evaluate(self, keys: FloatArray) -> FloatArray:
        """All objectives of each genome. Rows are missing at the end if time ran out."""
        objectives, done = np.zeros((len(keys), len(OBJECTIVES))), 0

        def advance(rows: int) -> bool:
            nonlocal done
            self._decode(keys[done : done + rows], objectives[done : done + rows])
            done += rows
            return done >= len(keys)

        self.task.budget.run_in_slices(advance)
        return objectives[:done]

    def timetable(self, genome: FloatArray) -> Timetable:
        self._decode(genome[None], np.zeros((1, len(OBJECTIVES))))
        return from_state(self.state)

    def _decode(self, keys: FloatArray, objectives: FloatArray) -> None:
        turns = self.turn_job[np.argsort(keys[:, : self.turns], axis=1)].astype(np.int32, order="C")
        decode(self.task.arrays, self.state, turns, keys[:, self.turns :].copy(), objectives)
