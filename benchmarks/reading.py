"""A workbook reads in time linear in its size: the CPU time per operation, as a ratio between sizes.

python benchmarks/reading.py [OPERATIONS ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import gnnsched

MACHINES = 10
REPEATS = 3


def reading_seconds(operations: int, path: Path) -> float:
    shop = gnnsched.generate("job", operations // MACHINES, machines=MACHINES)
    gnnsched.write(shop, path)
    seconds = []
    for _ in range(REPEATS):
        began = time.process_time()
        again = gnnsched.read(path)
        seconds.append(time.process_time() - began)
        if again != shop:
            sys.exit(f"The workbook of {operations:,} operations did not give its shop back.")
    return min(seconds)


def main(sizes: list[int]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds = {size: reading_seconds(size, Path(folder, "shop.xlsx")) for size in sizes}
    print("| Operations | CPU seconds | Time per operation, against the first row |\n|---|---|---|")
    for size, taken in seconds.items():
        print(f"| {size:,} | {taken:.2f} | {taken / size / (seconds[sizes[0]] / sizes[0]):.2f} |")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [2_000, 5_000, 20_000])
