"""Return times without what would pass for a second peak and is none. Only their order can show it.

A drifting rate makes neighbours alike. A cough makes a run of unusual return times. A false detection
cuts one return time in two, and a mistimed one lengthens one as much as it shortens the next.
"""

from typing import NamedTuple

import numpy as np

from pipeline.brv.sample import MIN_SD_S, SD_PER_MAD

LEAST = 30
TREND_SPANS = (15, 45, 135, 405)
"""In return times."""
TREND_GAIN = 8.0
"""A trend must predict them better than their mean does, by this much in twice the log-likelihood."""
USUAL = (0.55, 1.45)
"""In medians."""
FENCE = 0.35
"""Of the range of the middle four fifths. A return time that lies further outside it is unusual."""
LEAST_RANGE = 0.15
"""In medians. In a very steady rhythm, a slight error of timing is still no disturbance."""
RUNS = (3, 4, 5, 7, 10)
"""The numbers of return times that a disturbance may last."""
DOUBLE = 1.6
"""In medians."""
KINDS_IN_RUN = np.array([0.15, 0.12, 0.33, 0.23, 0.05, 0.12])
"""The shares of return times that are very short, short, usual, long, double, and cut in two."""
KINDS_ALONE = np.array([0.1, 0.6, 20, 0.1, 0.4, 0.4])
"""The same outside of runs, as counts that are added to those seen."""
ITERATIONS = 5
RUN_SHARE = 0.012
"""The chance that a disturbance begins at a return time."""
FIRST_CHANCE = 0.6
"""That an unusual return time lies in a run, before the others are looked at."""
DISTURBED = 0.35
"""The probability from which a return time is left out."""
FRAGMENT = 0.55
"""In medians. The shorter of two fragments is at most this long."""
DISPLACED, MADE_UP = 2.5, 0.6
"""In deviations: how far a doublet is displaced at least. And the share of it that may be left over."""
LONE = 5.0
"""In deviations."""


class Steady(NamedTuple):
    kept: np.ndarray
    """Whether each return time is left once pairs, runs and lone ones are taken out."""
    trend: np.ndarray | float = 1.0
    """What each is divided by to take the drift out."""
    disturbed: float = 0.0
    """The share that was left out in runs."""
    cut: float = 0.0
    """The share that was left out in pairs, around a false or a mistimed doublet."""

    @property
    def drifts(self) -> bool:
        return isinstance(self.trend, np.ndarray)


def steady(return_times_s: np.ndarray) -> Steady:
    everything = np.ones(len(return_times_s), bool)
    if len(return_times_s) < LEAST or np.ptp(np.sign(np.diff(return_times_s))) < 2:
        return Steady(everything)  # Too few, or sorted.
    trend = _trend(return_times_s)
    cut = _fragments(return_times_s / trend)
    cut |= _displaced(return_times_s / trend, cut)
    disturbed = _disturbed(return_times_s / trend, cut)
    kept = ~cut & ~disturbed
    kept[kept] = ~_lone((return_times_s / trend)[kept])
    shares = float(disturbed.mean()), float((cut & ~disturbed).mean())
    return Steady(kept if kept.sum() >= LEAST // 2 else everything, trend, *shares)


def _trend(x_s: np.ndarray) -> np.ndarray | float:
    """The mean of each one's neighbours over that of all, for the span that predicts best, if any does."""
    ratios = x_s / np.median(x_s)
    usual = (ratios > USUAL[0]) & (ratios < USUAL[1])
    if (n := int(usual.sum())) < LEAST // 2:
        return 1.0
    mean = ratios[usual].mean()
    offsets = np.where(usual, ratios - mean, 0.0)
    best: np.ndarray | float = 1.0
    least = float(offsets @ offsets) * np.exp(-TREND_GAIN / n)
    for span in TREND_SPANS:
        local = (_sums(offsets, span) - offsets) / np.maximum(_sums(usual, span) - usual, 1)
        if (squares := float(np.square(offsets - local)[usual].sum())) < least:
            best, least = 1 + local / mean, squares
    return best


def _sums(values: np.ndarray, span: int) -> np.ndarray:
    """Over the `span` places around each."""
    totals, places = np.concatenate([[0.0], np.cumsum(values)]), np.arange(len(values))
    return np.asarray(
        totals[np.minimum(places + span // 2 + 1, len(values))] - totals[np.maximum(places - span // 2, 0)]
    )


def _fragments(x_s: np.ndarray) -> np.ndarray:
    """Marks each short return time that makes a usual one with a neighbour, and that neighbour."""
    # By the time that they fill, so that many fragments do not set the usual length themselves.
    median_s = float(
        np.quantile(x_s, 0.5, weights=np.minimum(x_s, 2 * np.median(x_s)), method="inverted_cdf")
    )
    longest_s = min(1.02 * median_s + 4.5 * float(np.median(np.abs(x_s - median_s))), USUAL[1] * median_s)
    cut = np.zeros(len(x_s), bool)
    short = np.flatnonzero(x_s < FRAGMENT * median_s)
    for place in short[np.argsort(x_s[short], kind="stable")]:
        free = [each for each in (place - 1, place + 1) if 0 <= each < len(x_s) and not cut[each]]
        fitting = [each for each in free if x_s[place] + x_s[each] <= longest_s]
        if fitting and not cut[place]:
            cut[[place, min(fitting, key=lambda each: abs(x_s[place] + x_s[each] - median_s))]] = True
    return cut


def _displaced(x_s: np.ndarray, cut: np.ndarray) -> np.ndarray:
    """Marks the two return times around each doublet that came early or late, while the rhythm went on."""
    offsets_s = x_s - np.median(x_s)
    far_s = DISPLACED * _deviation(x_s)
    sizes_s = np.abs(offsets_s[1:] - offsets_s[:-1]) / 2
    made_up = (sizes_s > far_s) & (np.abs(offsets_s[1:] + offsets_s[:-1]) < MADE_UP * sizes_s)
    marked = np.zeros(len(x_s), bool)
    for place in np.flatnonzero(made_up & ~cut[1:] & ~cut[:-1]):
        marked[place : place + 2] |= not marked[place]
    return marked


def _lone(x_s: np.ndarray) -> np.ndarray:
    """Marks those that lie far from every other. One return time is no peak."""
    if len(x_s) < LEAST // 2:
        return np.zeros(len(x_s), bool)
    order = np.argsort(x_s, kind="stable")
    apart = np.diff(x_s[order], prepend=-np.inf, append=np.inf) > LONE * max(_deviation(x_s), MIN_SD_S)
    return (apart[1:] & apart[:-1])[np.argsort(order)]


def _deviation(x_s: np.ndarray) -> float:
    return SD_PER_MAD * float(np.median(np.abs(x_s - np.median(x_s))))


def _disturbed(x_s: np.ndarray, cut: np.ndarray) -> np.ndarray:
    """Marks the runs in which unusual return times lie closer together than chance would put them.

    It alternates between each one's chance to lie in a run, and how common each kind is outside of runs.
    """
    low_s, median_s, high_s = np.quantile(x_s if cut.all() else x_s[~cut], (0.1, 0.5, 0.9))
    fences_s = (
        np.array([low_s, low_s, high_s])
        + max(high_s - low_s, LEAST_RANGE * median_s) * np.array([-2.5, -1, 1]) * FENCE
    )
    kinds = np.searchsorted([*fences_s, max(fences_s[-1], DOUBLE * median_s)], x_s)
    # Two fragments are one accident.
    counted = ~(cut & (np.cumsum(cut) % 2 == 0))
    kinds = np.where(cut, len(KINDS_IN_RUN) - 1, kinds)[counted]
    n, chances = len(kinds), np.where(kinds == KINDS_ALONE.argmax(), 0.0, FIRST_CHANCE)
    for _ in range(ITERATIONS):
        alone = np.bincount(kinds, 1 - chances, len(KINDS_IN_RUN)) + KINDS_ALONE
        totals = np.concatenate([[0.0], np.cumsum(np.log(KINDS_IN_RUN * alone.sum() / alone)[kinds])])
        odds = np.zeros(n + 1)
        for length in RUNS:
            ratios = np.exp(np.minimum(totals[length:] - totals[:-length], 20)) * RUN_SHARE / len(RUNS)
            odds[:-length] += ratios
            odds[length:] -= ratios
        covering = np.maximum(np.cumsum(odds)[:n], 0.0)
        chances = covering / (1 + covering)
    return np.asarray((chances > DISTURBED)[np.maximum(np.cumsum(counted) - 1, 0)])
