"""Fits one steady sample clock to the unbroken stretches of a time column, and finds the gaps between."""

import numpy as np

from drivers.formats.readers.clock.timeline import MAX_BREAKS, Timeline

AGREEMENT = 0.01
"""Rates this close are the same rate, and times that fix the rate no better than this do not give it."""
MIN_RATE_IN_SECONDS_HZ = 20.0
"""A time column without a unit is in seconds if that gives this rate: milliseconds would give 20 kHz."""
MAX_GAP_S = 7 * 86_400.0
SPREAD_ALLOWANCE = 1.1
"""A rounder rate is preferred if the times scatter about it at most this much more than about the best."""
MAX_JITTER_SAMPLES = 10


class ClockFit:
    """`rows` and `times` are anchors that include the ends of every stretch. Times are in any unit."""

    def __init__(self, rows: np.ndarray, times: np.ndarray, breaks: list[int]) -> None:
        self._rows, self._times = rows, times
        self._stretch = np.searchsorted(breaks, rows, side="right")
        self._sizes = np.bincount(self._stretch)
        firsts = np.cumsum(self._sizes) - self._sizes
        self.jumps = times[firsts[1:]] - times[firsts[1:] - 1]
        """How far the time moves at each break."""
        self._x = self._centred(rows - rows[firsts][self._stretch])
        self._y = self._centred(times - times[firsts][self._stretch])
        self.step = float(np.sum(self._x * self._y) / (np.sum(self._x * self._x) or 1))
        self.spread = self._spread(self.step)
        """The width of the band in which the times lie about the fitted clock."""
        self.uncertainty = self.spread / (np.ptp(self._x) * self.step) if self.step > 0 else np.inf
        """A bound on the relative error of the rate."""

    def rate_hz(self, seconds_per_unit: float) -> float:
        """The rate with the fewest digits that the times support."""
        best = 1 / (self.step * seconds_per_unit)
        rounded = [float(f"{best:.{digits}g}") for digits in range(1, 18)]
        precision = 4 * np.spacing(np.abs(self._times).max())
        if seconds_per_unit == 1 and self.spread <= 4 * precision:
            # Times written as index / rate give the rate back to the last bit.
            indices = np.rint(self._times * best)
            near = indices[-1] / (self._times[-1] or 1)
            for rate in (*rounded[:13], *(near + np.spacing(near) * np.array([0, -1, 1, -2, 2]))):
                if rate > 0 and np.array_equal(indices / rate, self._times):
                    return float(rate)
        allowed = SPREAD_ALLOWANCE * self.spread + precision
        rate = next(
            (rate for rate in rounded if self._spread(1 / (rate * seconds_per_unit)) <= allowed), best
        )
        # A host's time stamps wander, and then cannot tell 256.02 Hz from the device's nominal 256.
        wanders = self.spread > 5 * self.step and abs(round(rate) / best - 1) < self.uncertainty / 2
        return float(round(rate)) if wanders and rate >= 1 else rate

    def lost_rows(self, step: float) -> np.ndarray:
        """How many rows are missing at each break, if a row takes `step`."""
        lags = np.bincount(self._stretch, (self._times - self._times[0]) / step - self._rows) / self._sizes
        return np.rint(np.diff(lags))

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(self._stretch, values) / self._sizes)[self._stretch]

    def _spread(self, step: float) -> float:
        return float(np.ptp(self._y - step * self._x))


def stray_warnings(timeline: Timeline) -> list[str]:
    warning = f"{timeline.strays} time stamp(s) lie far from their neighbours, and are passed over."
    return [f"{warning} Their samples are kept."] * bool(timeline.strays)


class Stamps:
    """The clock behind a binary file's time stamps. Raises ValueError, with the fault, if there is none."""

    def __init__(self, timeline: Timeline) -> None:
        self._rows, self._times = timeline.finish()
        if len(self._rows) < 2 or np.abs(self._times).max() > 1e20 or len(timeline.breaks) > MAX_BREAKS:
            raise ValueError("are too few or too broken")
        self.fit = ClockFit(self._rows, self._times, timeline.breaks)
        if not self.fit.step > 1e-12 or self.fit.uncertainty > 0.5:
            raise ValueError("do not advance steadily")
        self.first, self.last = float(self._times[0]), float(self._times[-1])
        self.estimated = bool(self.fit.spread > 0.5 * self.fit.step)
        lost = self.fit.lost_rows(self.fit.step)
        if self.estimated:
            # A host's stamps wander. Only a jump that stands out from that is a gap, and of its own length.
            jumps = self.fit.jumps / self.fit.step - 1
            clear = np.abs(jumps) > min(self.fit.spread / self.fit.step, MAX_JITTER_SAMPLES)
            lost = np.where(clear, np.clip(lost, -np.abs(jumps), np.abs(jumps)).round(), 0)
        self._lost = list(zip(timeline.breaks, lost, strict=True))
        self.warnings = stray_warnings(timeline)
        self.reversals = sum(count < 0 for _, count in self._lost)

    def gaps(self, rate_hz: float, seconds_per_unit: float = 1.0) -> dict[int, int]:
        """How many samples at `rate_hz` are missing before a row."""
        step_s = self.fit.step * seconds_per_unit
        if any(count * step_s > MAX_GAP_S for _, count in self._lost):
            raise ValueError("jump by over a week")
        return {row: max(1, round(count * step_s * rate_hz)) for row, count in self._lost if count > 0}

    def samples(self, times: np.ndarray, gaps: dict[int, int]) -> np.ndarray:
        """The sample nearest to each time, gaps counted."""
        lost = np.cumsum([0, *gaps.values()])[np.searchsorted(list(gaps), self._rows, side="right")]
        return np.rint(np.interp(times, np.maximum.accumulate(self._times), self._rows + lost)).astype(int)
