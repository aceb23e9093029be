"""One channel's resting level, and the threshold that follows from it and from recent bursts. In decibels."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import deque
from statistics import median_low

from pipeline.bursts.scales import TimeScale

MEMORY = 100
"""Stretches of rest."""
LOW_QUANTILE = 0.15
REST_SPAN = 1.0
"""The resting level is the median of the stretches within this many scatters of that quantile."""
LEARNED_SPAN = 1.8
"""A stretch further above rest than this many scatters is not learned while a burst may be under way."""
SCATTER_DB = (2.0, 6.0)
RANGE_DB = 17.0
"""What is this much weaker than a burst is the rest beside it."""
QUICK_FADE_DB, SLOW_FADE_DB = 0.04, 0.005
"""A cell. The quick memory of bursts keeps them apart; the slow one passes over small stirs between them."""
SLOW_MOST_DB = 7.0
"""The most that the slow memory lifts the threshold above rest, so that a plain burst always counts."""


class Rest:
    def __init__(self, scale: TimeScale) -> None:
        self._cells, self._margin = scale.quiet, scale.margin
        self._stretches: deque[tuple[float, float]] = deque()
        self._ranked: list[tuple[float, float]] = []
        self.level_db = self.threshold_db = math.inf
        self.scatter_db = SCATTER_DB[0]
        """The standard deviation of single cells at rest. A narrow band has more of it."""
        self._quick_db = self._slow_db = -math.inf

    def learn(self, levels_db: list[float], *, in_burst: bool, quiet: bool) -> None:
        """Takes a stretch by its median, which a heartbeat hardly moves."""
        ranked = sorted(levels_db)
        count = len(ranked)
        low_db, level_db, high_db = ranked[count // 4], ranked[count // 2], ranked[3 * count // 4]
        self._quick_db -= (SLOW_FADE_DB if in_burst else QUICK_FADE_DB) * self._cells
        self._slow_db -= SLOW_FADE_DB * self._cells
        if in_burst:
            self._quick_db, self._slow_db = max(self._quick_db, level_db), max(self._slow_db, level_db)
        if quiet or level_db < self.level_db + LEARNED_SPAN * self.scatter_db:
            self._stretches.append((level_db, (high_db - low_db) / 1.35))
            insort(known := self._ranked, self._stretches[-1])
            if len(known) > MEMORY:
                del known[bisect_left(known, self._stretches.popleft())]
            top_db = known[int(LOW_QUANTILE * len(known))][0] + REST_SPAN * self.scatter_db
            known = known[: bisect_right(known, (top_db, math.inf))]
            self.level_db = known[len(known) // 2][0]
            scatter_db = median_low([each for _, each in known])
            self.scatter_db = min(max(scatter_db, SCATTER_DB[0]), SCATTER_DB[1])
        self.threshold_db = max(
            self.level_db + self._margin * self.scatter_db,
            min(self._slow_db - RANGE_DB, self.level_db + SLOW_MOST_DB),
            self._quick_db - RANGE_DB,
        )
