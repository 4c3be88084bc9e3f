"""Keeps the tests quick on a machine that has other work."""

import gc
import os

# By default torch and BLAS start a thread per core in every process, and these spin while they wait for each
# other. On busy cores that makes a training step many times slower. Child processes inherit the limits.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

gc.set_threshold(100_000)  # With torch and numba loaded, each full collection searches millions of objects.
