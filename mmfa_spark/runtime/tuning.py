"""Settings for a process that is ours alone: the command line's, and a local Spark's workers."""

import atexit
import gc
import os

# The most that glibc's malloc will adapt to, less its own overhead.
_KEPT_BYTES = (32 << 20) - (1 << 16)


def tune_process() -> None:
    # malloc hands large blocks back to the system, so every temporary array is faulted in afresh,
    # until it has seen a larger block freed. This one is never touched, and costs nothing.
    bytes(_KEPT_BYTES)
    # Imports and decoding make millions of objects, and hardly any cycles.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A fit holds BLAS to one thread, and the others would spin idly after each import and fork.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
