"""The return times that missed and added doublets make, as a density that every family is given."""

from dataclasses import replace

import numpy as np

from pipeline.brv.peaks import NORMAL, normal_log_density
from pipeline.brv.sample import MIN_SD_S, TINY, Sample

MIN_SHARES = np.array([0.02, 0.01, 0.001, 0.002])
"""Of fragments, doubles, triples and strays."""
MAX_SHARES = np.array([0.25, 0.2, 0.05, 0.05])
ITERATIONS = 8
LOGISTIC_SD = np.pi / np.sqrt(3)
RELATIVE_MIN_SD = 0.15
"""Of the sample's deviation. A few return times that fall close together by chance are not a component."""


def allow_for_errors(sample: Sample, least: np.ndarray = MIN_SHARES) -> Sample:
    """Adds the density of detection errors.

    They are estimated by EM beside one normal peak: what errors can explain is no evidence of a mixture.
    """
    mean_s, sd_s = sample.middle()
    shares = least
    for _ in range(ITERATIONS):
        errors = shares[:, None] * _shapes(sample.x_s, mean_s, sd_s, shares[1])
        peak = (1 - shares.sum()) * _sum_of(1, sample.x_s, mean_s, sd_s) + TINY
        per_density = sample.counts / (errors.sum(axis=0) + peak)
        shares = np.clip(errors @ per_density / sample.n, least, np.maximum(least, MAX_SHARES))
        normal = NORMAL.estimate(sample.x_s, peak * per_density / (peak @ per_density))
        mean_s, sd_s = normal["mean"], normal["sd"]
    return replace(
        sample,
        errors=shares @ _shapes(sample.x_s, mean_s, sd_s, shares[1]),
        share=float(1 - shares.sum()),
        min_sd_s=max(RELATIVE_MIN_SD * sd_s, MIN_SD_S),
    )


def _sum_of(k: int, x_s: np.ndarray, mean_s: float, sd_s: float) -> np.ndarray:
    return np.exp(normal_log_density({"mean": k * mean_s, "sd": np.sqrt(k) * sd_s}, x_s))


def _shapes(x_s: np.ndarray, mean_s: float, sd_s: float, double_share: float) -> np.ndarray:
    """The densities of fragments, doubles, triples and strays."""
    # A detector adds no doublet right beside another. The shortest return time shows how near it goes.
    dead_s = min(x_s[0], mean_s / 3)

    def fragments_of(k: int) -> np.ndarray:
        # An added doublet cuts a span anywhere, so the pieces follow its survival function, here logistic.
        end_s, width_s = k * mean_s - dead_s, np.sqrt(k) * sd_s / LOGISTIC_SD
        area_s = width_s * np.logaddexp(0, (end_s - dead_s) / width_s)
        return (1 - np.tanh((x_s - end_s) / (2 * width_s))) / (2 * area_s)

    # Doubles are twice as long, so they are cut twice as often.
    fragments = (1 - 2 * double_share) * fragments_of(1) + 2 * double_share * fragments_of(2)
    sums = [_sum_of(k, x_s, mean_s, sd_s) for k in (2, 3)]
    return np.stack([fragments, *sums, mean_s / (mean_s + x_s) ** 2])
