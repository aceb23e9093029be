"""The time-series statistics that identification rests on: correlations, regression and a unit-root test."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

LAGS = 25
"""How many lags of the ACF and PACF the paper compares."""

# Keeps normal equations solvable under a pure tone, at about the level of their rounding error.
_RIDGE = 1e-14

ADF_CRITICAL = -3.43
"""A statistic below this rejects a unit root at 1% in a long series (MacKinnon)."""


def acf(x: np.ndarray, lags: int) -> np.ndarray:
    """Autocorrelations along the last axis, from lag 0 to `lags`, with one divisor. NaN if constant."""
    length = x.shape[-1]
    with np.errstate(all="ignore"):
        padded = np.zeros((*x.shape[:-1], length + lags))
        centred = padded[..., :length]
        np.subtract(x, x[..., :1], out=centred, dtype=float)
        centred -= centred.mean(axis=-1, keepdims=True)
        shifted = np.lib.stride_tricks.sliding_window_view(padded, length, axis=-1)
        sums = np.einsum("...lt,...t->...l", shifted, centred)
        return np.asarray(sums / sums[..., :1])


def partial(correlations: np.ndarray) -> np.ndarray:
    """The partial autocorrelations that go with these autocorrelations, by Durbin's recursion."""
    partials = correlations.copy()
    weights = np.zeros_like(correlations)
    error = np.ones_like(correlations[..., :1])
    with np.errstate(all="ignore"):
        for lag in range(1, correlations.shape[-1]):
            known = weights[..., 1:lag]
            predicted = (known * correlations[..., lag - 1 : 0 : -1]).sum(axis=-1, keepdims=True)
            newest = (correlations[..., lag : lag + 1] - predicted) / error
            known -= newest * known[..., ::-1]
            weights[..., lag : lag + 1] = partials[..., lag : lag + 1] = newest
            error *= 1 - newest**2
    return partials


def lagged(x: np.ndarray, lags: int) -> np.ndarray:
    """A view whose row k is x delayed by k samples, from 0 to `lags`. Zeros come before the start."""
    return sliding_window_view(np.concatenate([np.zeros(lags), x]), len(x))[::-1]


def products(rows: np.ndarray) -> np.ndarray:
    """The inner product of every pair of rows."""
    rows = np.ascontiguousarray(rows)
    return rows @ rows.T


def ridged(gram: np.ndarray, damping: float = 0.0) -> np.ndarray:
    return gram + np.diag(gram.diagonal() * (_RIDGE + damping) + 1e-200)


def regress(gram: np.ndarray, damping: float = 0.0) -> np.ndarray:
    """From the `products` of some rows, the least-squares weights of the others that give the first."""
    return np.linalg.solve(ridged(gram[1:, 1:], damping), gram[1:, 0])


def schwert_lags(length: int) -> int:
    return int(np.ceil(12 * (length / 100) ** 0.25))


def dickey_fuller(x: np.ndarray, lags: int) -> tuple[float, float]:
    """The augmented test's t statistic, with a constant and no trend, and its regression's RMS error."""
    steps = lagged(np.diff(x), lags)[:, lags:]
    rows = np.vstack([np.ones(steps.shape[1]), steps[1:], x[lags:-1] - x.mean(), steps[0]])
    # With the level as the last regressor, its t statistic can be read off the triangular factor.
    factor = np.asarray(np.linalg.qr(rows.T, mode="r"))
    error = abs(factor[-1, -1]) / np.sqrt(rows.shape[1] - lags - 2)
    with np.errstate(all="ignore"):
        return float(factor[-2, -1] * np.sign(factor[-2, -2]) / error), float(error)
