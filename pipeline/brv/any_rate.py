"""The analysis of return times that come at any rate, as those of bursts do.

The floors and limits of the fits suit doublets. So the return times are fitted in a unit of time in which
they come as often as doublets, and the results are turned back into seconds.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from pipeline.brv.events import BIN_COUNT, Brv, Fit
from pipeline.brv.fitting import analyse, variability
from pipeline.brv.train import Detections

USUAL_MEDIAN_S = 0.8
"""Of the paper's doublets."""
COARSEST_GRID_S = 1 / 128
"""On which ties gain a mixture nothing: see `MIN_SD_S`. A coarser grid sets the unit instead."""
DECIMALS = 9
"""Differences of times on a grid are equal only to this many."""
MIN_STEPS = 2.5
"""Of the grid. Where nine tenths of the return times lie within fewer, rounding decides their shape."""
BINS_TO_MEDIAN = 24

_TIMES = ("scale", "mean", "sd", "lambda", "theta")
"""The parameters that are times, beside Johnson Su's `sigma`."""


def analyse_bursts(
    return_times_s: np.ndarray,
    grid_s: float,
    restarts: Sequence[int] = (),
    unseen_s: Sequence[float] = (),
    *,
    final: bool = True,
) -> Brv:
    """As `analyse`, for onsets that lie on a grid. `unseen_s` are the spans that held an interruption."""
    median_s = float(np.median(return_times_s)) if len(return_times_s) else USUAL_MEDIAN_S
    usual = median_s / USUAL_MEDIAN_S
    unit_s = max(usual, grid_s / COARSEST_GRID_S)
    detections = Detections(of="bursts")
    for span_s in unseen_s:
        detections.skip(span_s / usual)
    detections.unseen_s *= usual / unit_s
    brv = analyse(np.round(return_times_s / unit_s, DECIMALS), detections, final=final)
    if brv.score is not None and np.ptp(np.quantile(return_times_s, (0.05, 0.95))) < MIN_STEPS * grid_s:
        reason = f"The return times are too regular for their shape to show in steps of {grid_s:.2g} s."
        brv = replace(brv, verdict="undecided", reason=reason, score=0.0, evidence=None)
    if stopping := brv.stopping:
        aicc = (each + 2 * n * math.log(unit_s) for n, each in zip(stopping.n, stopping.aicc, strict=True))
        stopping = replace(stopping, aicc=tuple(aicc))
    fits = tuple(_in_seconds(fit, unit_s, brv.n) for fit in brv.fits)
    return replace(brv, fits=fits, stopping=stopping, **variability(return_times_s, restarts))


def _in_seconds(fit: Fit, unit_s: float, n: int) -> Fit:
    shift = math.log(unit_s)
    parameters = {
        key: each * unit_s if key.startswith(_TIMES) else each for key, each in fit.parameters.items()
    }
    match fit.family:
        case "glog":
            parameters["mu"] += shift
        case "johnson_su":
            parameters["sigma"] *= unit_s
        case "johnson_sl":
            parameters["gamma"] -= parameters["delta"] * shift
    return Fit(fit.family, fit.aicc + 2 * n * shift, fit.log_likelihood - n * shift, parameters, fit.goodness)


def histogram(return_times_s: np.ndarray, grid_s: float) -> tuple[tuple[int, ...], float]:
    """`BIN_COUNT` bins from 0 s, and their width: a power of two of the grid, so that it seldom changes."""
    steps = np.rint(return_times_s / grid_s).astype(np.int64)
    wanted = np.median(steps) / BINS_TO_MEDIAN if len(steps) else 4
    width = 2 ** round(math.log2(max(wanted, 1)))
    counts = np.bincount(np.minimum(steps // width, BIN_COUNT), minlength=BIN_COUNT)[:BIN_COUNT]
    return tuple(counts.tolist()), width * grid_s
