"""What a `ModelStatus` measures on a window: the relative one-step prediction error (the paper's section
4), and whether it is a burst, whose autocorrelation decays faster than the background's (section 3.3)."""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pipeline.arima.models import Model
from pipeline.arima.windows import WINDOW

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
        self.response = np.fft.rfft([1, *-weights], WINDOW) * np.fft.rfft([1, -1], WINDOW) ** model.d
        """From a window's spectrum to that of its errors."""
        self.counted = (np.arange(WINDOW) >= MEMORY + model.d) / (WINDOW - MEMORY - model.d)
        """Each error's share of the mean. The window's first samples serve only as the past."""


def relative_errors(windows: np.ndarray, predictors: Sequence[Predictor | None]) -> tuple[float | None, ...]:
    """Each window's mean square error over its variance, to four digits, so that rounding cannot show."""
    if not (present := [each for each in predictors if each]):
        return (None,) * len(predictors)
    with np.errstate(all="ignore"):
        centred = _centred(windows[[each is not None for each in predictors]])
        centred /= np.abs(centred).max(axis=1, keepdims=True)
        errors = np.fft.irfft(np.fft.rfft(centred) * np.array([each.response for each in present]))
        mean_squares = np.vecdot(errors * errors, np.array([each.counted for each in present]))
        ratios = iter((WINDOW * mean_squares / np.vecdot(centred, centred)).tolist())
    return tuple(None if each is None else float(f"{next(ratios):.4g}") for each in predictors)


def _centred(rows: np.ndarray) -> np.ndarray:
    return np.asarray(rows - rows.sum(axis=-1, keepdims=True) / rows.shape[-1])


predictor_of = lru_cache(maxsize=128)(Predictor)
"""A bank that grows keeps most of its models."""


class BurstDetector:
    """Decay is the fall of the unnormalised autocorrelation over `DECAY_S`.

    Normalising by the variance would let drift, or a burst's own doublet, hide the burst.
    """

    def __init__(self, channel_count: int, rate_hz: float) -> None:
        self._lag = min(100, max(1, round(DECAY_S * rate_hz)))
        self._recent: list[deque[float]] = [deque(maxlen=BACKGROUND_WINDOWS) for _ in range(channel_count)]

    def push(self, windows: np.ndarray, trusted: np.ndarray) -> list[tuple[bool | None, ...]]:
        """Takes (moments, channels, WINDOW). None for a bad window, and until the background is known."""
        # r(0) - r(lag) is half the variance of the increments over that lag.
        with np.errstate(all="ignore"):
            steps = _centred(windows[..., self._lag :] - windows[..., : -self._lag])
            falls = (np.vecdot(steps, steps) / (2 * steps.shape[-1])).tolist()
        return list(map(self._flags, falls, trusted))

    def _flags(self, falls: list[float], trusted: np.ndarray) -> tuple[bool | None, ...]:
        flags: list[bool | None] = [None] * len(falls)
        for at in trusted.nonzero()[0].tolist():
            fall, recent = float(f"{falls[at]:.6g}"), self._recent[at]
            if len(recent) >= MIN_WINDOWS:
                flags[at] = fall > FASTER * sorted(recent)[len(recent) // 3]
            recent.append(fall)
        return tuple(flags)
