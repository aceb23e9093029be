"""Finds one channel's bursts in its cells' power, by a cumulative sum of bounded evidence.

Each cell counts for or against a burst by its decibels over a threshold, but only up to a bound. So a
spike of any height is too brief to be a burst, and a faint burst is found if it lasts.
"""

import math
from collections import deque
from collections.abc import Iterable
from itertools import islice
from statistics import median_low
from typing import NamedTuple

from pipeline.bursts.power import SLOW_DB
from pipeline.bursts.rest import Rest
from pipeline.bursts.scales import TimeScale

MOST = 1.3
"""The bound on a cell's evidence, in scatters."""
EDGE_DB = 6.0
"""An edge lies where the power passes half way to the burst's, or this far above rest if that is lower."""
EARLY_CELLS = 4
EARLY_DB = 4.8
EARLY_SCATTERS = 1.45
"""A probable onset takes so many cells, with at most one other among them, both so far over rest."""
LOOK_BACK_CELLS = 500
OPENING_STRETCHES = 8
"""At first the resting level is not known, so the signal is judged again after this long, and at most for
`LOOK_BACK_CELLS`, until a burst has been found."""
FLAT_CELLS = 50
FRAGMENT_CELLS = 40
"""The end of the signal leaves too little of a shorter burst to measure."""


class Span(NamedTuple):
    """A burst's first cell, and the one after its last."""

    first: int
    end: int
    onset_seen: bool
    offset_seen: bool


class Onset(NamedTuple):
    first: int
    known: int
    confirmed: bool = False


class Withdrawn(NamedTuple):
    cell: int


class Lost(NamedTuple):
    cell: int


Finding = Span | Onset | Withdrawn | Lost


class Detector:
    """Levels are in decibels: NaN where samples are missing, and minus infinity where the signal is flat."""

    def __init__(self, scale: TimeScale) -> None:
        self._scale = scale
        self._rest = Rest(scale)
        self.cell = 0
        """The next to be judged."""
        self._levels: deque[float] = deque(maxlen=LOOK_BACK_CELLS)
        self._opening: list[tuple[float, float]] | None = []
        """Every cell so far, for as long as they may have to be judged again."""
        self._stretch: list[float] = []
        self.rest_ends: list[int] = []
        """The cell after each stretch of rest. The caller may empty it."""
        self._seen_from, self._unseen = 0, 0
        self._reset(0)

    def _reset(self, cell: int) -> None:
        self._sum, self._first, self._end = 0.0, cell, cell
        self.burst_first: int | None = None
        """Of the burst that is under way."""
        self._burst_db, self._announced = -math.inf, False

    @property
    def burst_end(self) -> int:
        """The burst that is under way lasts at least until here."""
        return self._end

    def push(self, fast_db: list[float], wide_db: list[float], bad: set[int]) -> list[Finding]:
        """Nothing is learned from the cells whose numbers are `bad`."""
        found: list[Finding] = []
        start, plain = 0, not bad and sum(fast_db) > -math.inf
        while start < len(fast_db):
            # As many cells as can pass before anything is learned.
            end = start + (self._scale.quiet - len(self._stretch) if self._opening is None else 1)
            fast, wide, start, first = fast_db[start:end], wide_db[start:end], end, self.cell
            self._judge(zip(fast, wide, strict=True), found)
            if self._opening is not None:
                self._opening.append((fast[0], wide[0]))
                if len(self._opening) == LOOK_BACK_CELLS:
                    self._judge_again(self._opening, found, last=True)
            if not plain:
                fast = [each for at, each in enumerate(fast, first) if each > -math.inf and at not in bad]
            self._stretch += fast
            if len(self._stretch) == self._scale.quiet:
                self._learn(found)
        return found

    def skip(self, cells: int) -> list[Finding]:
        """Passes over cells that are missing."""
        found = self.finish()
        found += [Lost(self.cell)] if not self._unseen else []
        self.cell += cells
        self._seen_from, self._unseen = self.cell, self._unseen + cells
        self._levels.clear()
        self._reset(self.cell)
        return found

    def finish(self) -> list[Finding]:
        found: list[Finding] = []
        if self._opening is not None:
            self._judge_again(self._opening, found, last=True)
        over = self._sum > self._scale.pause / 2
        if not over and self.burst_first is not None and self.cell - self.burst_first < FRAGMENT_CELLS:
            self.burst_first = None
        self._close(found, offset_seen=over)
        return found

    def _judge(self, cells: Iterable[tuple[float, float]], found: list[Finding]) -> None:
        rest, scale, keep, silence = self._rest, self._scale, self._levels.append, -math.inf
        threshold_db, most_db = rest.threshold_db, MOST * rest.scatter_db
        for level_db, wide_db in cells:
            self.cell += 1
            keep(level_db)
            if level_db > silence:
                self._unseen = 0
            elif self._misses(level_db, found):
                continue
            over = (level_db - threshold_db) / most_db
            evidence = 1.0 if over > 1.0 else over if over > -1.0 else -1.0
            if self.burst_first is not None:
                self._sum -= evidence
                if self._sum <= 0.0:
                    self._sum, self._end = 0.0, self.cell
                if self._sum >= scale.pause:
                    self._close(found, offset_seen=True)
                elif self.cell - self.burst_first > scale.longest:
                    self._close(found, offset_seen=False)
                    self._rest = rest = Rest(scale)
                    threshold_db, most_db = rest.threshold_db, MOST * rest.scatter_db
                continue
            if evidence > 0.0 and wide_db - level_db > SLOW_DB:
                self._levels[-1], evidence = threshold_db, 0.0
            self._sum += evidence
            if self._sum <= 0.0:
                if self._announced:
                    self._close(found, offset_seen=True)
                self._sum, self._first = 0.0, self.cell
            elif self._sum >= scale.shortest:
                self._begin(found)
            elif not self._announced and self.cell - self._first >= EARLY_CELLS and self._is_probable():
                self._announce(self._first, found)

    def _misses(self, level_db: float, found: list[Finding]) -> bool:
        """Takes a cell that is missing or flat, and tells whether it goes unjudged."""
        self._unseen += 1
        if self._unseen == (1 if math.isnan(level_db) else FLAT_CELLS) and self._opening is None:
            found.append(Lost(self.cell - self._unseen))
        if not math.isnan(level_db) and self._unseen < FLAT_CELLS:
            return False
        # A burst outlasts a sample or two that are missing.
        if self.burst_first is None or self._unseen > 2 * self._scale.pause:
            self._close(found, offset_seen=False)
            self._seen_from = self.cell
        return True

    def _is_probable(self) -> bool:
        rest = self._rest
        clear_db = max(rest.threshold_db, rest.level_db + max(EARLY_DB, EARLY_SCATTERS * rest.scatter_db))
        latest = islice(reversed(self._levels), EARLY_CELLS + 1)
        return len([each for each in latest if each > clear_db]) >= EARLY_CELLS

    def _begin(self, found: list[Finding]) -> None:
        self.burst_first, self._sum, self._end = self._onset(), 0.0, self.cell
        self._announce(self.burst_first, found)
        if self._opening is None and self.burst_first > self._seen_from + EARLY_CELLS:
            found.append(Onset(self.burst_first, self.cell, confirmed=True))

    def _announce(self, first: int, found: list[Finding]) -> None:
        if not self._announced:
            self._announced = True
            found.append(Onset(first, self.cell))

    def _onset(self) -> int:
        """The start from which the cells stand most clearly over the edge's level."""
        levels = list(self._levels)[self._first - self.cell :]
        self._burst_db = median_low(levels)
        return self.cell - self._edge(levels[::-1])

    def _edge(self, levels: list[float]) -> int:
        """How many of `levels`, which lead out of a burst, belong to it."""
        rest, most_db = self._rest, MOST * self._rest.scatter_db
        edge_db = max(rest.threshold_db, min((rest.level_db + self._burst_db) / 2, rest.level_db + EDGE_DB))
        best, total, count = -math.inf, 0.0, 0
        for index, level_db in enumerate(levels, 1):
            total += 0 if math.isnan(level_db) else max(-most_db, min(level_db - edge_db, most_db))
            if total > best:
                best, count = total, index
        return count

    def _close(self, found: list[Finding], *, offset_seen: bool) -> None:
        if (first := self.burst_first) is not None:
            since = max(first + 1, self._end - self._scale.pause, self.cell - len(self._levels))
            end = since + self._edge(list(self._levels)[since - self.cell :][: max(0, self._end - since)])
            seen = first > self._seen_from + EARLY_CELLS
            found.append(
                Span(first, end, seen, offset_seen) if self._opening is None else Withdrawn(self.cell)
            )
        elif self._announced:
            found.append(Withdrawn(self.cell))
        self._reset(self.cell)

    def _learn(self, found: list[Finding]) -> None:
        fast_db, self._stretch, in_burst = self._stretch, [], self.burst_first is not None
        quiet = not in_burst and self._sum < self._scale.shortest / 2
        self._rest.learn(fast_db, in_burst=in_burst, quiet=quiet or self._opening is not None)
        if in_burst:
            self._burst_db = max(self._burst_db, median_low(fast_db))
        elif quiet and self._opening is None:
            self.rest_ends.append(self.cell)
        if self._opening is not None and len(self._opening) >= OPENING_STRETCHES * self._scale.quiet:
            self._judge_again(self._opening, found, last=False)

    def _judge_again(self, opening: list[tuple[float, float]], found: list[Finding], *, last: bool) -> None:
        again: list[Finding] = []
        announced, self._opening = self._announced, None
        self.cell = self._seen_from = self._unseen = 0
        self._levels.clear()
        self._reset(0)
        self._judge(opening, again)
        if last or any(isinstance(each, Span) for each in again):
            found += [Withdrawn(self.cell)] * announced + [
                each for each in again if isinstance(each, Span | Lost)
            ]
            found += [Onset(self._first, self.cell)] * self._announced
        else:
            found += [Withdrawn(self.cell)] * (announced and not self._announced)
            self._opening = opening
