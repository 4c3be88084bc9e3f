"""Putting a window's operations in the list."""

import numpy as np

from gnnsched.env.arrays import Indices, ShopArrays, ShopState
from gnnsched.kernels.compiling import kernel
from gnnsched.search.activity_list.arrays import ActivityList, Trial
from gnnsched.search.windows import Window


@kernel
def _enlist(
    shop: ShopArrays, before: ShopState, listed: ActivityList, trial: Trial, options: Indices
) -> None:
    marks = listed.marks[0]
    marks.size, marks.jobs, marks.machines = len(options), 0, 0
    for rank in range(len(options)):
        choice, entry = shop.options[options[rank]], listed.entries[rank]
        entry.operation, entry.job, entry.wish = choice.operation, choice.job, options[rank]
        trial.order[rank], job, state = rank, listed.jobs[choice.job], before.jobs[choice.job]
        if not job.stop:
            trial.open_jobs[marks.jobs], marks.jobs = choice.job, marks.jobs + 1
            job.opening_ready, job.opening_machine = max(state.ready, before.totals[0].now), state.machine
        job.first, job.stop = state.next, choice.operation + 1
        for option in range(shop.operations[choice.operation].first, shop.operations[choice.operation].stop):
            number = shop.options[option].machine
            machine, past = trial.machines[number], before.machines[number]
            if not machine.in_use:
                machine.in_use, trial.open_machines[marks.machines] = True, number
                marks.machines += 1
                slot = trial.slots[machine.first]
                slot.start, slot.end, slot.job = -np.inf, past.free, past.last_job


def open_list(window: Window, listed: ActivityList, trial: Trial) -> None:
    marks, jobs, machines, exits = listed.marks[0], listed.jobs, trial.machines, window.exits
    marks["gain_weight"], marks["loss_weight"] = exits.weights[0].item()
    marks["lowest"], marks["fills_gaps"] = np.inf, False
    jobs["latest"], jobs["next_machine"], jobs["stop"] = exits.jobs["latest"], exits.jobs["following"], 0
    machines["latest"], machines["next_job"] = exits.machines["latest"], exits.machines["following"]
    machines["in_use"], listed.ranks[:], trial.units[:] = False, -1, window.before.units
    _enlist(window.shop, window.before, listed, trial, window.options)
