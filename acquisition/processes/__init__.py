"""What the supervisor and its child processes share, and how a child starts and ends."""

import gc

# One BLAS thread a process. The command sets this before numpy loads, so no library is imported here.
ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it stops returning each large array to the system.

    Fetching those pages again doubles the time of some analyses. Elsewhere this does nothing.
    """
    bytes(30 << 20)


def collect_seldom() -> None:
    """For a process of our own that builds results, in which the collector would find next to nothing."""
    gc.set_threshold(100_000)
