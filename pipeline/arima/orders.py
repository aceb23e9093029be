"""Tentative orders from Tsay and Tiao's SCAN and ESACF tables, as SAS's ARIMA procedure defines them.

A table has a row for each AR order m and a column for each MA order j. Each cell here is a statistic that
is chi-square with one degree of freedom where the cell is zero in theory.
"""

import numpy as np

from pipeline.arima.statistics import acf, lagged, products, regress, ridged

MAX_ORDER = 10
Order = tuple[int, int]

# Chi-square at 1% and 0.1%. Among 121 cells some pass either by chance, so a pattern may have a few flaws.
_SIGNIFICANT = 6.635
_CLEARLY_SIGNIFICANT = 10.828
_FLAWED_SHARE = 0.1
_CORNER = 3


def _products_from(x: np.ndarray, lags: int) -> np.ndarray:
    """Entry k holds the products of the delayed series, summed from sample k on."""
    rows = lagged(x, lags)
    head = rows[:, :lags].T
    early = np.cumsum(head[:, :, None] * head[:, None, :], axis=0)
    return products(rows) - np.concatenate([np.zeros_like(early[:1]), early])


def _bartlett(correlations: np.ndarray) -> float:
    """Given lags 0 to j of an MA(j) series, the length times the variance of any later autocorrelation."""
    return float(1 + 2 * correlations[1:] @ correlations[1:])


def scan_row(x: np.ndarray, m: int) -> np.ndarray:
    """Tests the smallest canonical correlation between m + 1 samples and those j + 1 earlier."""
    from scipy.linalg import eigh  # Slow to load, and most runs identify nothing.

    x = x - x.mean()
    grams = _products_from(x, m + MAX_ORDER + 1)
    row = np.empty(MAX_ORDER + 1)
    for j in range(MAX_ORDER + 1):
        gram, now, past = grams[m + j + 1], slice(m + 1), slice(j + 1, m + j + 2)
        explained = gram[now, past] @ np.linalg.solve(ridged(gram[past, past]), gram[past, now])
        values, vectors = eigh(explained, ridged(gram[now, now]), check_finite=False)
        share = values[0] / _bartlett(acf(np.convolve(x, vectors[:, 0], "valid"), j))
        row[j] = -(len(x) - m - j) * np.log1p(-np.clip(share, 0, 1 - 1e-12))
    return row


def esacf_row(x: np.ndarray, m: int) -> np.ndarray:
    """Tests the autocorrelation at lag j + 1 of what the (j + 1)th iterated AR(m) regression leaves."""
    x = x - x.mean()
    grams = _products_from(x, m + MAX_ORDER + 1)
    filters = [np.r_[1, -regress(grams[k, : k + 1, : k + 1])] for k in range(m, len(grams))]
    row = np.empty(MAX_ORDER + 1)
    with np.errstate(all="ignore"):
        for j in range(MAX_ORDER + 1):
            for k in range(len(filters) - 1):
                short, long = filters[k], filters[k + 1]
                filters[k] = long[:-1].copy()
                filters[k][1:] -= short[:-1] * (long[-1] / short[-1])
            filters.pop()
            correlations = acf(np.convolve(x, filters[0], "valid"), j + 1)
            row[j] = (len(x) - m - j - 1) * correlations[-1] ** 2 / _bartlett(correlations[:-1])
    return row


def vertices(table: np.ndarray, *, triangular: bool) -> tuple[Order, ...]:
    """Corners of the maximal insignificant rectangles (SCAN) or triangles (ESACF), simplest first."""
    table = np.nan_to_num(table, nan=np.inf)
    found: list[Order] = []
    for p, q in sorted(np.argwhere(table < _SIGNIFICANT).tolist(), key=sum):
        if any(p >= m and q >= j for m, j in found):
            continue
        region = np.triu(table[p:, q:]) if triangular else table[p:, q:]
        cells = region[np.triu_indices(len(region), m=region.shape[1])] if triangular else region
        clean_corner = region[:_CORNER, :_CORNER].max() < _CLEARLY_SIGNIFICANT
        if clean_corner and np.mean(cells >= _SIGNIFICANT) <= _FLAWED_SHARE:
            found.append((p, q))
    return tuple(found)
