"""What the supervisor and its child processes share, and how a child starts and ends."""

# One BLAS thread a process. The command sets this before numpy loads, so nothing is imported here.
ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
