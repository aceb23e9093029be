"""Goodness of fit. Each test gives its statistic and p-value, or None where the sample is too small."""

from functools import cache

import numpy as np
from scipy import special

from pipeline.brv.events import Fit, Goodness
from pipeline.brv.families import cdf

MIN_DISTINCT = 8
MIN_EXPECTED = 5
"""Return times in a cell of the chi-squared test."""
MIN_FREEDOM = 2
MIN_P = 1e-6
"""The accuracy of the Cramér-von Mises p-value, and so the least that is reported."""
MAX_W2 = 0.6
"""Its p-value is below `MIN_P`."""


def goodness_of_fit(return_times_s: np.ndarray, fit: Fit) -> Goodness | None:
    """`fit` must come from these return times. None for a family without a test, or too few values."""
    if fit.family == "weibull" and (result := cramer_von_mises(return_times_s, fit)):
        return Goodness("cramer-von-mises", *result)
    if fit.family in ("normal2", "normal3") and (result := chi_squared(return_times_s, fit)):
        return Goodness("chi-squared", *result)
    return None


def _ties(return_times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Distinct values, their counts, and the step of the clock that timed them, or 0 without ties."""
    x_s, counts = np.unique(np.round(return_times_s, 7), return_counts=True)
    if len(x_s) < 2 or counts.max() == 1:
        return x_s, counts, 0.0
    gaps_s = np.diff(x_s)
    # An export may round the clock's steps again, so that they alternate between, say, 7 and 8 ms.
    return x_s, counts, float(gaps_s[gaps_s < 1.55 * np.quantile(gaps_s, 0.1)].mean())


def cramer_von_mises(return_times_s: np.ndarray, fit: Fit) -> tuple[float, float] | None:
    """W² of a Weibull fit, with tied values spread evenly over their step of the clock."""
    x_s, counts, step_s = _ties(return_times_s)
    if len(x_s) < MIN_DISTINCT:
        return None
    n = len(return_times_s)
    ranks = np.arange(n) + 0.5
    within = (ranks - np.repeat(np.cumsum(counts) - counts, counts)) / np.repeat(counts, counts)
    levels = np.sort(cdf(fit, np.repeat(x_s, counts) + step_s * (within - 0.5)))
    statistic = float(((levels - ranks / n) ** 2).sum() + 1 / (12 * n))
    # Stephens' correction for a finite sample.
    return statistic, weibull_p_value(statistic * (1 + 0.2 / np.sqrt(n)))


def weibull_p_value(statistic: float) -> float:
    """The limiting tail of W² with scale and shape fitted, by Imhof's integral."""
    u, angles, sizes = _imhof_terms()
    return float(np.clip(0.5 + np.sin(angles - min(statistic, MAX_W2) * u / 2) @ sizes, MIN_P, 1))


@cache
def _imhof_terms() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """W² tends to a sum of chi-squares, weighted by the eigenvalues of the empirical process's covariance."""
    t = (np.arange(100) + 0.5) / 100
    z = np.log(-np.log(1 - t))
    slopes = np.exp(z) * (1 - t) * np.stack([np.ones_like(z), z])
    cross = 1 - np.euler_gamma
    information = np.array([[1, cross], [cross, np.pi**2 / 6 + cross**2]])
    covariance = np.minimum.outer(t, t) - np.outer(t, t) - slopes.T @ np.linalg.solve(information, slopes)
    step = 8.0
    u = step * (np.arange(1000) + 0.5)
    products = np.outer(u, np.linalg.eigvalsh(covariance / len(t)))
    sizes = step / (np.pi * u) * np.exp(-np.log1p(products**2).sum(axis=1) / 4)
    return u, np.arctan(products).sum(axis=1) / 2, sizes


def chi_squared(return_times_s: np.ndarray, fit: Fit) -> tuple[float, float] | None:
    """Pearson's statistic of a normal mixture, less the part that a change of parameters could explain.

    This is Dzhaparidze and Nikulin's form. Pearson's own is not chi-squared after a fit to ungrouped data.
    """
    n = len(return_times_s)
    weights, means, sds = (
        np.array([[value] for name, value in fit.parameters.items() if name.startswith(key)])
        for key in ("weight", "mean", "sd")
    )
    parameter_count = 3 * len(weights) - 1
    least_cells = parameter_count + 1 + MIN_FREEDOM
    cells = min(max(round(2 * n**0.4), least_cells), n // MIN_EXPECTED)
    x_s, _, step_s = _ties(return_times_s)
    if min(cells, len(x_s)) < least_cells:
        return None
    grid_s = np.sort((means + sds * np.linspace(-5, 5, 101)).ravel())
    edges_s = np.interp(np.arange(1, cells) / cells, cdf(fit, grid_s), grid_s)
    if step_s:
        # An edge must lie midway between two ticks of the clock.
        nearest_s = x_s[np.abs(edges_s[:, None] - x_s).argmin(axis=1)]
        edges_s = np.sort(nearest_s + step_s * (np.floor((edges_s - nearest_s) / step_s) + 0.5))
        edges_s = edges_s[np.diff(edges_s, prepend=-np.inf) > step_s / 2]
    if len(edges_s) + 1 < least_cells:
        return None

    z = (edges_s - means) / sds
    shares = np.diff(special.ndtr(z), prepend=0, append=1)
    bells = np.exp(-0.5 * z * z)
    roots = np.sqrt(np.maximum((weights * shares).sum(axis=0), 1e-12))
    observed = np.bincount(np.searchsorted(edges_s, return_times_s), minlength=len(roots))
    residuals = (observed / n - roots**2) / roots * np.sqrt(n)
    # How the cells' probabilities move with each weight, mean and deviation. The weights span the total too.
    moves = (np.vstack([shares, np.diff(np.vstack([bells, z * bells]), prepend=0, append=0)]) / roots).T
    explained, _, rank, _ = np.linalg.lstsq(moves, residuals, rcond=1e-6)
    statistic = float(((residuals - moves @ explained) ** 2).sum())
    return statistic, float(special.chdtrc(len(roots) - rank, statistic))
