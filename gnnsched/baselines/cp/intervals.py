"""Any shop as intervals on machines, and the way between its variables and a schedule."""

from collections.abc import Iterator

import numpy as np

from gnnsched.baselines.cp.constraints import ShopModel
from gnnsched.baselines.cp.grid import Grid
from gnnsched.baselines.cp.objective import cost_terms, minimise
from gnnsched.baselines.genomes import Genomes
from gnnsched.env.task import Task
from gnnsched.env.timetable import Timetable, to_schedule
from gnnsched.shop.tables import IntArray


class IntervalModel:
    def __init__(self, task: Task, grid: Grid) -> None:
        self.shop = ShopModel(task, grid)
        self.model, self.units = self.shop.model, 1.0

    def build(self) -> Iterator[None]:
        yield from self.shop.add_all()
        terms = []
        for term in cost_terms(self.shop):
            terms.append(term)
            yield
        self.units = minimise(self.model, terms)

    def suggest(self, schedule: Timetable) -> None:
        shop, tables = self.shop, self.shop.tables
        stands_for = {machine: pool for pool, machines in shop.pools.items() for machine in machines}
        machine = tables.option_machine[np.sort(schedule.sequence)].tolist()
        for operation, start in enumerate(shop.grid.ticks(schedule.start).tolist()):
            self.model.add_hint(shop.start[operation], start)
            if len(options := shop.options_of[operation]) > 1:
                for option in options:
                    is_used = tables.option_machine[option] == stands_for[machine[operation]]
                    self.model.add_hint(shop.chosen[option], int(is_used))

    def timetable(self, values: IntArray) -> Timetable:
        shop, tables, task = self.shop, self.shop.tables, self.shop.task
        start = values[[variable.index for variable in shop.start]]
        option = np.array([option for option, chosen in shop.chosen.items() if values[chosen.index]])
        end = start + [length if isinstance(length, int) else values[length.index] for length in shop.length]
        order = np.lexsort((_places_in_circuits(shop, values)[option], end, start))
        sequence = tables.option(order, _machines(shop, option, order, start, end)[order]).astype(np.int32)
        if not shop.grid.exact:
            genomes = Genomes(task)
            genome = genomes.encode(sequence)
            if task.shop.permutation:
                genome[: genomes.turns] = values[[rank.index for rank in shop.rank]]
            return genomes.timetable(genome)
        # The solver's own starts are kept: starting later than possible can save energy.
        timetable = Timetable(sequence, start / shop.grid.scale, np.zeros(0))
        objectives = to_schedule(task.shop, timetable).objectives
        return timetable._replace(objectives=np.array(list(objectives.values()), float))


def _places_in_circuits(shop: ShopModel, values: IntArray) -> IntArray:
    """Each option's place on its machine, which decides the setups of operations that share an instant."""
    places = np.zeros(len(shop.duration), np.int64)
    if 0 in shop.duration:
        following = {option: after for option, after, literal in shop.arcs if values[literal.index]}
        for option in following.keys() - following.values():
            while option in following:
                places[following[option]], option = places[option] + 1, following[option]
    return places


def _machines(shop: ShopModel, option: IntArray, order: IntArray, start: IntArray, end: IntArray) -> IntArray:
    """Each operation's machine. Within a pool, it takes the one that has been free longest."""
    machine, leave = shop.tables.option_machine[option], end.copy()
    if shop.task.shop.blocking:
        moves_on = np.flatnonzero(np.diff(shop.tables.operation_job) == 0)
        leave[moves_on] = start[moves_on + 1]
    for pool, members in shop.pools.items():
        if len(members) > 1:
            free = dict.fromkeys(members, 0)
            for operation in order[machine[order] == pool]:
                machine[operation] = member = min(free, key=free.__getitem__)
                free[member] = leave[operation]
    return machine
