"""Do `cpsat` and PyJobShop prove the same optima on tiny workshops? Needs `pip install pyjobshop`.

A shop has either setups or shifts, since a setup that pauses cannot be said to PyJobShop.
"""

import argparse
from dataclasses import replace
from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pyjobshop
from harness import markdown

from gnnsched import Shop, solve
from gnnsched.generators.workshops import workshop

THEIR_WEIGHTS = {
    "makespan": "weight_makespan",
    "tardiness": "weight_total_tardiness",
    "late_jobs": "weight_tardy_jobs",
    "setup_time": "weight_total_setup_time",
}
NEVER = 10**6


def tiny_workshop(seed: int, jobs: int) -> Shop:
    shop = replace(workshop(np.random.default_rng(seed), jobs, chance=1), transport=())
    always_up = [replace(machine, unavailable=()) for machine in shop.machines]
    return replace(shop, machines=always_up) if seed % 2 else replace(shop, setups=())


def their_model(shop: Shop) -> Any:
    model, tables = pyjobshop.Model(), shop.tables
    machines = {
        name: model.add_machine([(int(down), int(up)) for down, up in tables.windows_of(index)])
        for name, index in tables.machine_index.items()
    }
    resources = {resource.name: model.add_renewable(resource.count) for resource in shop.resources}
    chains, queues = {}, {name: [] for name in machines}
    for index, job in enumerate(shop.jobs):
        order = model.add_job(job.weight, job.release, due_date=NEVER if job.due is None else job.due)
        chains[job.name] = chain = []
        for step in job.steps:
            task = model.add_task(order, allow_breaks=shop.pausing and step.pausing is not False)
            for name, duration in step.items():
                held = [machines[name], *(resources[resource] for resource in step.needs)]
                model.add_mode(task, held, duration, [0, *step.needs.values()])
                queues[name].append((task, index))
            chain.append(task)
            if step.wait:
                chain.append(model.add_task(order))
                model.add_mode(chain[-1], model.add_renewable(1), step.wait, 0)
        for before, after in pairwise(chain):
            model.add_end_before_start(before, after)
    for job in shop.jobs:
        for part in job.after:
            model.add_end_before_start(chains[part][-1], chains[job.name][0])
    for name, queue in queues.items():
        for (before, left), (after, coming) in permutations(queue, 2):
            if time := tables.setup_time(*np.array([[tables.machine_index[name]], [left], [coming]]))[0]:
                model.add_setup_time(machines[name], before, after, int(time))
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20, help="shops")
    parser.add_argument("--jobs", type=int, default=4, help="per shop")
    options, rows = parser.parse_args(), []
    for objective, weight in THEIR_WEIGHTS.items():
        proved, differing = 0, []
        for seed in range(options.count):
            shop = tiny_workshop(seed, options.jobs)
            model = their_model(shop)
            if objective == "setup_time" and not model.constraints.setup_times:
                continue
            model.set_objective(**{weight: 1})
            theirs = model.solve(time_limit=5, display=False, num_workers=1)
            ours = solve(shop, "cpsat", objective, time_limit=5, workers=1)
            if theirs.status == pyjobshop.SolveStatus.OPTIMAL and ours.info.get("optimal"):
                proved += 1
                if round(theirs.objective) != ours.objectives[objective]:
                    differing.append(f"seed {seed}: {ours.objectives[objective]} and {theirs.objective:g}")
        rows.append([objective, str(proved), str(proved - len(differing)), "; ".join(differing)])
    title = f"Optima of cpsat and PyJobShop on {options.count} workshops of {options.jobs} jobs"
    print(markdown(title, ["objective", "both proved", "equal", "differing"], rows))


if __name__ == "__main__":
    main()
