"""What a `ModelStatus` measures on a window: the relative one-step prediction error (the paper's section
4), and whether it is a burst, whose autocorrelation decays faster than the background's (section 3.3)."""

from collections import deque
from collections.abc import Sequence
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
        self._taps = np.concatenate([-weights[::-1], [1]])
        self._d = model.d

    def mean_square_error(self, window: np.ndarray) -> float:
        """The window's first samples serve only as the past."""
        for _ in range(self._d):
            window = window[1:] - window[:-1]
        errors = np.correlate(window, self._taps)
        return float(errors.dot(errors)) / len(errors)


def relative_errors(windows: np.ndarray, predictors: Sequence[Predictor | None]) -> tuple[float | None, ...]:
    """Each window's mean square error over its variance, to four digits, so that rounding cannot show."""
    with np.errstate(all="ignore"):
        centred = _centred(windows)
        centred /= np.abs(centred).max(axis=1, keepdims=True)
        variances = (np.vecdot(centred, centred) / centred.shape[1]).tolist()
    return tuple(
        None if predictor is None else float(f"{predictor.mean_square_error(window) / variance:.4g}")
        for predictor, window, variance in zip(predictors, centred, variances, strict=True)
    )


def _centred(rows: np.ndarray) -> np.ndarray:
    return np.asarray(rows - rows.sum(axis=1, keepdims=True) / rows.shape[1])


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
        # r(0) - r(lag) is half the variance of the increments over that lag.
        with np.errstate(all="ignore"):
            steps = _centred(windows[:, self._lag :] - windows[:, : -self._lag])
            falls = (np.vecdot(steps, steps) / (2 * steps.shape[1])).tolist()
        for at in trusted.nonzero()[0].tolist():
            fall, recent = float(f"{falls[at]:.6g}"), self._recent[at]
            if len(recent) >= MIN_WINDOWS:
                flags[at] = fall > FASTER * sorted(recent)[len(recent) // 3]
            recent.append(fall)
        return tuple(flags)
