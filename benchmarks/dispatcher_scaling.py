"""A Dispatcher's time per event and its memory after 100,000 jobs, over those after 1,000.

The jobs are one stream of 1,000, repeated, so that the floor is as full at the end as at the beginning.
The long run is timed in turns with fresh short ones, so that a change in the machine's speed touches both.
"""

import argparse
import heapq
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

import numpy as np
from harness import figure, markdown

from gnnsched import Dispatcher, Job, Shop, generate

BLOCK = 1000  # jobs
_TIMED_BLOCKS = 5


def repeated(stream: Shop, blocks: int) -> list[Job]:
    period = stream.jobs[-1].release + 1
    return [
        replace(
            job,
            name=f"{job.name}-{block}",
            release=job.release + block * period,
            due=job.due + block * period,
        )
        for block in range(blocks)
        for job in stream.jobs
    ]


def seconds_per_event(floor: Dispatcher, jobs: Sequence[Job], added: bool) -> Iterator[float]:
    """Run the floor with exact durations, and yield after each block of arrivals."""
    ends: list[tuple[float, str]] = []
    arrived = 0
    for stop in range(BLOCK, len(jobs) + 1, BLOCK):
        began, events = time.process_time(), floor.events
        while arrived < stop:
            now = min(jobs[arrived].release, ends[0][0] if ends else np.inf)
            while arrived < len(jobs) and jobs[arrived].release <= now:
                if added:
                    floor.add(jobs[arrived], at=now)
                arrived += 1
            while ends and ends[0][0] <= now:
                floor.finish(heapq.heappop(ends)[1], at=now)
            for start in floor.dispatch(at=now):
                heapq.heappush(ends, (start.end, start.job))
        yield (time.process_time() - began) / (floor.events - events)


def working_bytes(floor: Dispatcher) -> int:
    """All but the list of orders and the record of finished work."""
    engine = floor._floor
    parts = (engine.run.shop, engine.run.state, engine.run.floor, engine.run.agent)
    arrays = [array for part in parts for array in part if isinstance(array, np.ndarray)]
    indexes = (engine.rows, engine._names, floor._running, floor._book.assemblies, floor._book._added)
    return sum(array.nbytes for array in arrays) + sum(map(sys.getsizeof, indexes))


def measure(stream: Shop, jobs: list[Job], method: str, added: bool) -> list[str]:
    def opened(own: Sequence[Job]) -> tuple[Dispatcher, Iterator[float]]:
        floor = Dispatcher(replace(stream, jobs=() if added else own), method)
        return floor, seconds_per_event(floor, own, added)

    long, blocks = opened(jobs)
    late, early, sizes = [], [], []
    for block, seconds in enumerate(blocks, 1):
        sizes.append(working_bytes(long))
        if block > len(jobs) // BLOCK - _TIMED_BLOCKS:
            short, first_block = opened(jobs[:BLOCK])
            late.append(seconds)
            early.append(next(first_block))
    times = [figure(1e6 * median(early), 0), figure(median(np.divide(late, early)))]
    memory = [figure(working_bytes(short) / 1024, 0), figure(sizes[-1] / working_bytes(short))]
    return ["added one by one" if added else "in the shop", *times, *memory, figure(max(sizes) / 1024, 0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100_000, help="in the long run")
    parser.add_argument("--method", default="policy")
    options = parser.parse_args()
    stream = generate("stream", BLOCK, machines=2, load=0.8, bursts=10)
    jobs = repeated(stream, max(1, options.jobs // BLOCK))
    header = ["Jobs", "µs an event at 1,000", "Time ratio", "KiB at 1,000", "Memory ratio", "Most KiB"]
    rows = [measure(stream, jobs, options.method, added) for added in (True, False)]
    print(markdown(f"{options.method}: {len(jobs):,} jobs over 1,000", header, rows))


if __name__ == "__main__":
    main()
