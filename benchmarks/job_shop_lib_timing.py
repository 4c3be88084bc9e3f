"""Time job-shop-lib's MWKR on one of its instances. `speed.py` runs this in that library's environment."""

import json
import sys
import time

from job_shop_lib.benchmarking import load_benchmark_instance
from job_shop_lib.dispatching.rules import DispatchingRuleSolver


def main(name: str, repeats: int) -> None:
    instance, solver = load_benchmark_instance(name), DispatchingRuleSolver("most_work_remaining")
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        schedule = solver.solve(instance)
        seconds.append(time.perf_counter() - began)
    routes = [[{f"M{step.machine_id + 1}": step.duration} for step in job] for job in instance.jobs]
    answer = {"routes": routes, "machines": instance.num_machines}
    print(json.dumps({**answer, "seconds": seconds, "makespan": schedule.makespan()}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
