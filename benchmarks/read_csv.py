"""Times reading a CSV file beside pandas.read_csv: python -m benchmarks.read_csv [SECONDS ...]

docs/validation/service.md has the method.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from drivers.formats.registry import open_source

RATE_HZ = 4000
CHANNELS = 8
RUNS = 5


def write(path, seconds, form):
    values = np.random.default_rng(0).normal(0, 50, (RATE_HZ, CHANNELS)).tolist()
    rows = [",".join(map(form.format, row)) for row in values]
    with path.open("w", encoding="utf-8") as file:
        file.write(",".join(["time_s", *(f"emg{n}" for n in range(CHANNELS))]) + "\n")
        file.writelines(f"{n / RATE_HZ},{rows[n % RATE_HZ]}\n" for n in range(seconds * RATE_HZ))


def read(path):
    for _ in open_source(path).items():
        pass


def timed(job):
    wall, cpu = time.perf_counter(), time.process_time()
    job()
    return time.perf_counter() - wall, time.process_time() - cpu


def compare(path):
    runs = [[timed(partial(reader, path)) for reader in (read, pd.read_csv)] for _ in range(RUNS)]
    best = np.min(runs, axis=0)
    for name, (wall_s, cpu_s) in zip(("burstrate", "pandas"), best, strict=True):
        print(f"  {name:10} {wall_s:.2f} s elapsed, {cpu_s:.2f} s of CPU")
    print(f"  ratio of elapsed times {best[0, 0] / best[1, 0]:.2f}")
    ours = np.concatenate([block.samples for block in open_source(path).items()])
    theirs = np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8")[:, 1:]
    print(f"  values that differ {np.count_nonzero(ours != theirs)} (target: 0)")


def main(lengths_s=(60, 300)):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "emg.csv"
        for seconds in lengths_s:
            for kind, form in {"exact values": "{!r}", "three decimals": "{:.3f}"}.items():
                write(path, seconds, form)
                print(f"{seconds} s, {kind}, {path.stat().st_size / 1e6:.0f} MB")
                compare(path)


if __name__ == "__main__":
    main([int(seconds) for seconds in sys.argv[1:]] or (60, 300))
