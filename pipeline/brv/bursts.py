"""The return times of one channel's bursts, from onset to onset."""

import math
from array import array

import numpy as np

from pipeline.brv.any_rate import analyse_bursts
from pipeline.brv.events import Brv
from pipeline.brv.series import FULL_PACE, Pace, Series, SteadyVerdict
from pipeline.bursts.events import Burst, BurstBrv, BurstInterruption, BurstInterval

FIRST_FIT = 10
REFIT_STEP = 5
REFIT_GROWTH = 0.15
REFIT_S = 15.0
"""A refit waits for `REFIT_STEP` more return times, for this share more, and for this long."""


class BurstTrain:
    """Without `refits` the return times are fitted only at the end."""

    def __init__(self, channel: str, grid_s: float, *, refits: bool = True, pace: Pace = FULL_PACE) -> None:
        self._channel, self._grid_s, self._wait_s = channel, grid_s, pace.slower * REFIT_S
        self._series, self._verdict = Series(), SteadyVerdict()
        self._unseen_s = array("d")
        self._first_loss_s, self._last_loss_s = math.inf, -math.inf
        """Of the interruptions since the latest burst was given."""
        self._refit_at, self._refit_s = FIRST_FIT if refits else math.inf, pace.later * REFIT_S

    def push(self, event: Burst | BurstInterruption) -> list[BurstInterval | BurstBrv]:
        if isinstance(event, Burst):
            return self._add(event) if self._series.is_new(event.onset_s) else []
        self._first_loss_s = min(self._first_loss_s, event.time_s)
        self._last_loss_s = max(self._last_loss_s, event.time_s)
        return []

    def finish(self, *, tested: bool = True) -> BurstBrv:
        """The tests of goodness and the stopping rule are slow."""
        return BurstBrv(self._channel, self._series.latest_s, self._analyse(final=tested), final=True)

    def _add(self, burst: Burst) -> list[BurstInterval | BurstBrv]:
        series, onset_s = self._series, burst.onset_s
        # A burst is given once it is over, so an interruption inside it has come before it.
        if self._first_loss_s <= onset_s or not burst.onset_seen:
            series.interrupt()
        span = series.add(onset_s) if burst.onset_seen else None
        if self._last_loss_s > onset_s:
            series.interrupt()
        self._first_loss_s, self._last_loss_s = math.inf, -math.inf
        if span is None:
            return []
        if span.interrupted:
            self._unseen_s.append(span.length_s)
            return []
        interval = BurstInterval(self._channel, onset_s, span.length_s, span.previous_s)
        if (n := len(series.return_times_s)) < self._refit_at or onset_s < self._refit_s:
            return [interval]
        self._refit_at, self._refit_s = n + max(REFIT_STEP, REFIT_GROWTH * n), onset_s + self._wait_s
        return [interval, BurstBrv(self._channel, onset_s, self._verdict.push(self._analyse(final=False)))]

    def _analyse(self, *, final: bool) -> Brv:
        return_times_s, restarts = np.array(self._series.return_times_s), self._series.restarts
        return analyse_bursts(return_times_s, self._grid_s, restarts, self._unseen_s, final=final)
