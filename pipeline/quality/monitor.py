"""Follows each channel's quality through a stream, cell by cell."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from pipeline.quality.cells import CellMeter
from pipeline.quality.events import BadStretch, Fault, Quality, QualityEvent
from pipeline.quality.movement import Irregularity
from pipeline.quality.rules import FAULTS, Rules
from pipeline.stream import Block, Gap, Scaling, Stream

REPORT_CELLS = 2
PIECE_VALUES = 1 << 19
FORGOTTEN_S = 60.0
"""So much of a gap clears every memory. The rest only moves the clock."""


@dataclass
class FaultRun:
    """A run of cells with one fault."""

    fault: Fault
    onset_s: float
    """When the fault began, as the samples show in hindsight."""
    start_s: float
    known_s: float
    """The start and the end of the cell in which it was noticed."""
    end_s: float = math.inf


class Monitor:
    def __init__(self, stream: Stream, names: tuple[str, ...], settled_s: float) -> None:
        self.irregularity = {name: Irregularity(settled_s) for name in names}
        self.fault_runs: dict[str, deque[FaultRun]] = {name: deque() for name in names}
        """Each channel's, oldest first. Their reader removes those that have ended."""
        self.end = 0
        self._names, self._rate_hz = names, stream.rate_hz
        self._scaling, self._meter = Scaling(stream, names), CellMeter(stream, names)
        self._size = self._meter.size
        self._rules = Rules(self._meter)
        self._piece = max(1, PIECE_VALUES // len(names) // self._size) * self._size
        self._waiting: list[np.ndarray] = []
        self._cell = 0
        self._faults: tuple[Fault | None, ...] = (None,) * len(names)
        self._good_from_s = dict.fromkeys(names, 0.0)
        self._mains_hz: float | None = None

    def push(self, item: Block | Gap) -> list[tuple[float, QualityEvent]]:
        """Each event, after the time at which it is known."""
        events = self._miss((item.end if isinstance(item, Gap) else item.start) - self.end)
        while isinstance(item, Block) and self.end < item.end:
            events += self._take(self._scaling(item.samples[self.end - item.start :][: self._piece]))
        return events

    def finish(self) -> list[QualityEvent]:
        good = (None,) * len(self._names)
        return list(self._change(good, self.end / self._rate_hz, math.inf, [0] * len(good)))

    def _miss(self, samples: int) -> list[tuple[float, QualityEvent]]:
        if samples <= 0:
            return []
        skipped = max(0, samples - round(FORGOTTEN_S * self._rate_hz)) // self._size
        fed, events = samples - skipped * self._size, []
        for start in range(0, fed, self._piece):
            events += self._take(np.full((min(self._piece, fed - start), len(self._names)), np.nan))
        self._cell += skipped
        self.end += skipped * self._size
        return events

    def _take(self, values: np.ndarray) -> list[tuple[float, QualityEvent]]:
        self._waiting.append(values)
        self.end += len(values)
        whole = (self.end // self._size - self._cell) * self._size
        if not whole:
            return []
        values = np.concatenate(self._waiting) if len(self._waiting) > 1 else values
        self._waiting = [values[whole:].copy()] if len(values) > whole else []
        ends_s = [self._time_s(cell + 1) for cell in range(self._cell, self.end // self._size)]
        irregularity = np.array([list(map(each.at, ends_s)) for each in self.irregularity.values()])
        found = self._rules.judge(self._meter.measure(values[:whole].T), irregularity)
        events: list[tuple[float, QualityEvent]] = []
        for bad, mild, ages, mains_hz in zip(*(each.T.tolist() for each in found), strict=True):
            self._cell += 1
            self._mains_hz = float(mains_hz) or self._mains_hz
            now, time_s = tuple(FAULTS[code] for code in bad), self._time_s(self._cell)
            if changed := now != self._faults:
                events += [
                    (time_s, each) for each in self._change(now, self._time_s(self._cell - 1), time_s, ages)
                ]
            if changed or self._cell % REPORT_CELLS == 0:
                advice = tuple(None if fault else FAULTS[code] for fault, code in zip(now, mild, strict=True))
                events.append((time_s, Quality(time_s, now, advice, self._mains_hz)))
        return events

    def _time_s(self, cell: int) -> float:
        return cell * self._size / self._rate_hz

    def _change(
        self, faults: tuple[Fault | None, ...], time_s: float, known_s: float, ages: list[int]
    ) -> list[BadStretch]:
        ended = []
        for name, old, new, age in zip(self._names, self._faults, faults, ages, strict=True):
            if old and old != new:
                run = self.fault_runs[name][-1]
                run.end_s = self._good_from_s[name] = time_s
                ended.append(BadStretch(name, run.onset_s, time_s, old))
            if new and old != new:
                onset_s = max(self._good_from_s[name], self._time_s(self._cell - 1 - age))
                self.fault_runs[name].append(FaultRun(new, onset_s, time_s, known_s))
        self._faults = faults
        return ended
