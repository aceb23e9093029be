"""95% intervals for what one visit measured. None of them knows how a patient varies from day to day."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from scipy.special import stdtrit

from pipeline.brv.fitting import variability
from pipeline.brv.score import WINDOW, level

BLOCKS = 8
"""Few and long, since neighbouring return times are alike."""
MIN_BLOCK = 4
MAX_WINDOWS = 30
Z = 1.96


class Estimate(Struct, frozen=True):
    value: float | None = None
    low: float | None = None
    high: float | None = None


def jackknifed(return_times_s: np.ndarray, restarts: Sequence[int], key: str) -> Estimate:
    """A measure of `variability`. Leaves out one block of return times at a time, on a log scale."""
    value, n = variability(return_times_s, restarts)[key], len(return_times_s)
    if not value or n < BLOCKS * MIN_BLOCK:
        return Estimate(value)
    logs = []
    for block in np.array_split(np.arange(n), BLOCKS):
        first, end = int(block[0]), int(block[-1]) + 1
        kept = [i if i < first else i - len(block) for i in restarts if not first <= i < end]
        if not (rest := variability(np.delete(return_times_s, block), [*kept, first])[key]):
            return Estimate(value)
        logs.append(math.log(rest))
    factor = math.exp(min(stdtrit(BLOCKS - 1, 0.975) * math.sqrt((BLOCKS - 1) * np.var(logs)), 50))
    return Estimate(value, value / factor, value * factor)


def windowed_score(return_times_s: np.ndarray) -> Estimate:
    """The mean score of separate windows of one length: a whole visit's score grows with its length.

    Wilson's interval takes the largest variance that values from 0 to 1 can have, so it errs wide.
    """
    count = min(len(return_times_s) // WINDOW, MAX_WINDOWS)
    starts = np.linspace(0, len(return_times_s) - WINDOW, count).astype(int)
    scores = [
        score for start in starts if (score := level(return_times_s[start : start + WINDOW])) is not None
    ]
    if not scores:
        return Estimate()
    k, mean = len(scores), float(np.mean(scores))
    centre = (k * mean + Z**2 / 2) / (k + Z**2)
    half = Z * math.sqrt(k * mean * (1 - mean) + Z**2 / 4) / (k + Z**2)
    return Estimate(mean, max(0.0, min(mean, centre - half)), min(1.0, max(mean, centre + half)))


def across_phases(values: Sequence[float | None], *, share: bool = False) -> Estimate:
    """The mean of the phases' values, with Student's interval where there are two that differ."""
    known = [value for value in values if value is not None and math.isfinite(value)]
    if len(set(known)) < 2:
        return Estimate(known[0] if known else None)
    mean = float(np.mean(known))
    half = float(stdtrit(len(known) - 1, 0.975) * np.std(known, ddof=1) / math.sqrt(len(known)))
    if share:
        return Estimate(mean, max(0.0, mean - half), min(1.0, mean + half))
    return Estimate(mean, mean - half, mean + half)
