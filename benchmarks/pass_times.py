"""How long one pass takes: the network against ATC online, and every rule against reading a large file."""

import time
from functools import partial
from pathlib import Path

from harness import figure, markdown, parser_for

import gnnsched
from gnnsched.env.priorities import RULES


def seconds(call, repeats=3):
    def once():
        started = time.perf_counter()
        call()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def main():
    parser = parser_for(__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="large shops")
    options, rows = parser.parse_args(), []
    for jobs, machines, load in ((2000, 10, 0.85), (2000, 10, 0.95), (20_000, 10, 0.95), (20_000, 100, 0.95)):
        shop = gnnsched.generate("stream", jobs, 0, machines, load=load)
        own, rule = (
            seconds(partial(gnnsched.solve, shop, name, "tardiness", online=True))
            for name in ("policy", "atc")
        )
        rows.append([f"{jobs:,} x {machines}, {load}", figure(own, 3), figure(own / rule)])
    print(markdown("Online solve", ["jobs x machines, load", "policy, s", "over atc"], rows))
    rows = []
    for file in options.files:
        reading, shop = seconds(partial(gnnsched.read, file), 2), gnnsched.read(file)
        own, *rules = (
            seconds(partial(gnnsched.solve, shop, name), 1) / reading for name in ("policy", *RULES)
        )
        rows.append([file.name, figure(reading), figure(own), f"{min(rules):.2f}-{max(rules):.2f}"])
    print(
        markdown("One solve over the time to read the file", ["file", "reading, s", "policy", "rules"], rows)
    )


if __name__ == "__main__":
    main()
