"""Withholds the bursts of one channel that lie in bad signal."""

import math
from collections import deque

from pipeline.quality.events import Fault

MOST_BAD = 0.5
"""A strong contraction may clip or move an electrode for a moment, and is a burst all the same."""


class Faults:
    """Each question is about a time that the signal check has passed, so block sizes play no part."""

    def __init__(self) -> None:
        self._runs: deque[list[float]] = deque()
        """The start and the end of each run of faults."""
        self._told_s = -math.inf

    def push(self, time_s: float, fault: Fault | None) -> None:
        """The detector deals with missing samples and a flat line itself."""
        bad, was_bad = fault not in (None, "missing", "flat"), self.at(time_s)
        if bad and not was_bad:
            self._runs.append([time_s, math.inf])
        elif was_bad and not bad:
            self._runs[-1][1] = time_s

    def at(self, time_s: float) -> bool:
        latest = next((run for run in reversed(self._runs) if run[0] <= time_s), None)
        return latest is not None and time_s < latest[1]

    def among(self, cells: range, cell_s: float) -> set[int]:
        """Those that begin in a fault."""
        if not self._runs or self._runs[-1][1] <= cells.start * cell_s:
            return set()
        return {cell for cell in cells if self.at(cell * cell_s)}

    def judge(self, onset_s: float, offset_s: float) -> tuple[list[float], bool]:
        """The times at which faults began since the last burst, and whether this one is spoilt."""
        runs = [run for run in self._runs if run[0] <= offset_s]
        bad_s = sum(max(0.0, min(end_s, offset_s) - max(start_s, onset_s)) for start_s, end_s in runs)
        starts_s = [start_s for start_s, _ in runs if start_s > self._told_s]
        self._told_s = offset_s
        while self._runs and self._runs[0][1] <= offset_s:
            self._runs.popleft()
        return starts_s, bad_s > MOST_BAD * (offset_s - onset_s)
