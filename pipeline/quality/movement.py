"""Movement: a jolt of the baseline, or a restless baseline whose detections are no train."""

from collections import deque

import numpy as np

from pipeline.doublets.events import GOOD_MATCH, Doublet
from pipeline.quality.history import Recent, Verdicts

QUICK = np.array([0.0] * 5 + [-1.0, 3.0, -3.0, 1.0]) / 8
SLOW = np.repeat([1.0, -2.0, 1.0], 3) / 12
"""Weights of cell means. They pass about 2.5 to 5 Hz and 1 to 2 Hz, and hardly any drift or breathing."""
PEAK_CELLS = 25
"""Swings are measured against the largest RMS of the activity in these, which hold a beat or a doublet."""
LARGE = 5.0
JOLT, JOLT_OVER_OWN = 8.0, 0.8
"""Over the activity before it, and over its own: a contraction or a doublet brings more than it swings."""
JOLT_HOLD_CELLS = 6
RESTLESS, RESTLESS_CAUTION, RESTLESS_CELLS, RESTLESS_HOLD_CELLS = 0.45, 0.8, 61, 60

TRAIN_SHARE = 0.6
LEAST_DETECTIONS, MOST_DETECTIONS, MEMORY_S, LASTS_S = 5, 16, 20.0, 5.0


class Irregularity:
    """Whether one channel's latest detections lack a train's one shape and sign."""

    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._recent: deque[tuple[float, int]] = deque(maxlen=MOST_DETECTIONS)
        """Each one's time and sign, which is 0 for a poor match."""
        self._verdicts: deque[tuple[float, bool]] = deque([(-np.inf, False)])

    def add(self, doublet: Doublet) -> None:
        """It counts from `delay_s` after its time, by when it has come for any block sizes."""
        self._recent.append((doublet.time_s, doublet.polarity if doublet.likeness >= GOOD_MATCH else 0))
        since_s = doublet.time_s - MEMORY_S
        signs = [sign for time_s, sign in self._recent if time_s > since_s]
        poor = max(signs.count(1), signs.count(-1)) < TRAIN_SHARE * len(signs)
        self._verdicts.append((doublet.time_s + self._delay_s, poor and len(signs) >= LEAST_DETECTIONS))

    def at(self, time_s: float) -> bool:
        """Times must not go back."""
        verdicts = self._verdicts
        while len(verdicts) > 1 and verdicts[1][0] <= time_s:
            verdicts.popleft()
        return verdicts[0][1] and time_s < verdicts[0][0] + LASTS_S


class Movement:
    def __init__(self, channel_count: int) -> None:
        self._means = Recent(channel_count, len(SLOW), np.nan)
        self._peaks = Recent(channel_count, PEAK_CELLS, np.nan)
        self._slow = Recent(channel_count, RESTLESS_CELLS, 0)
        self._jolts = Recent(channel_count, JOLT_HOLD_CELLS, 0)
        self._unrest = Recent(channel_count, RESTLESS_HOLD_CELLS, 0)

    def judge(self, mean: np.ndarray, activity: np.ndarray, irregularity: np.ndarray) -> Verdicts:
        """`activity` is NaN where there is no signal."""
        means = self._means(np.where(np.isnan(activity), np.nan, mean))
        quick, slow = np.abs(np.vecdot(means, QUICK)), np.abs(np.vecdot(means, SLOW))
        peaks = self._peaks(np.sqrt(activity))
        peak, before = np.fmax.reduce(peaks, axis=2), np.fmax.reduce(peaks[:, :, :-4], axis=2)
        jolt = (np.fmax(quick, slow) > LARGE * peak) | (
            quick > np.maximum(JOLT * before, JOLT_OVER_OWN * peak)
        )
        unrest = np.sort(self._slow(np.fmax(slow, 0)), axis=2)[:, :, RESTLESS_CELLS // 2] / peak
        lasting = self._unrest((unrest > RESTLESS) & irregularity).any(axis=2)
        # A jolt that is found as soon as there is enough signal to tell has been there all along.
        known = np.count_nonzero(peaks >= 0, axis=2)
        age = np.where(known <= len(SLOW) + 2, known + 2, 0)
        return Verdicts((self._jolts(jolt).max(axis=2) > 0) | lasting, unrest > RESTLESS_CAUTION, age)
