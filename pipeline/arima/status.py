"""What a `ModelStatus` measures on a window: the relative one-step prediction error (the paper's section
4), and whether it is a burst, whose autocorrelation decays faster than the background's (section 3.3)."""

from collections import deque
from functools import lru_cache

import numpy as np

from pipeline.arima.models import Model

MEMORY = 100
"""Past samples that a prediction uses. A finite past needs no filter state for a bad stretch to spoil."""

DECAY_S = 0.0025
FASTER = 2.0
"""The paper gives no number. A burst decays this many times faster than the channel's background."""
BACKGROUND_WINDOWS = 24
MIN_WINDOWS = 4


class Predictor:
    """The model's best linear prediction from the last `MEMORY` samples."""

    def __init__(self, model: Model) -> None:
        lagged = np.fft.irfft(model.spectrum(differences=model.d)[1])[: MEMORY + 1]
        lags = np.arange(MEMORY)
        weights = np.linalg.solve(lagged[np.abs(lags[:, None] - lags)], lagged[1:])
        self._taps = np.concatenate([[1], -weights])
        self._d = model.d

    def relative_error(self, window: np.ndarray) -> float:
        """The mean square error over the window's variance. Its first samples serve only as the past."""
        centred = window - window.mean()
        centred /= np.abs(centred).max()
        errors = np.convolve(np.diff(centred, self._d), self._taps, "valid")
        return float(errors @ errors / len(errors) / (centred @ centred / len(centred)))


predictor_of = lru_cache(maxsize=128)(Predictor)
"""A bank that grows keeps most of its models."""


class BurstDetector:
    """Decay is the fall of the unnormalised autocorrelation over `DECAY_S`.

    Normalising by the variance would let drift, or a burst's own doublet, hide the burst.
    """

    def __init__(self, channel_count: int, rate_hz: float) -> None:
        self._lag = min(100, max(1, round(DECAY_S * rate_hz)))
        self._recent: list[deque[float]] = [deque(maxlen=BACKGROUND_WINDOWS) for _ in range(channel_count)]

    def push(self, windows: np.ndarray, trusted: np.ndarray) -> tuple[bool | None, ...]:
        """One window a channel. None for a bad one, and until the background is known."""
        flags: list[bool | None] = [None] * len(windows)
        for at in np.flatnonzero(trusted):
            # r(0) - r(lag) is half the variance of the increments over that lag.
            fall = float(f"{np.var(windows[at, self._lag :] - windows[at, : -self._lag]) / 2:.6g}")
            recent = self._recent[at]
            if len(recent) >= MIN_WINDOWS:
                flags[at] = fall > FASTER * sorted(recent)[len(recent) // 3]
            recent.append(fall)
        return tuple(flags)
