"""Series with known models, and scores for a fitted one, made with scipy alone."""

import numpy as np
from scipy.signal import lfilter

from pipeline.arima.least_squares import LONG_ORDERS, Fit, innovations
from pipeline.arima.orders import MAX_ORDER, esacf_row, scan_row, vertices
from pipeline.arima.statistics import acf, partial

LOW_ORDERS = {
    (0, 0): ([1], [1]),
    (1, 0): ([1, -0.7], [1]),
    (2, 0): ([1, -1.2, 0.6], [1]),
    (0, 1): ([1], [1, 0.6]),
    (0, 2): ([1], [1, -0.5, 0.6]),
    (1, 1): ([1, -0.8], [1, 0.5]),
    (2, 1): ([1, -1.3, 0.7], [1, 0.6]),
    (1, 2): ([1, -0.8], [1, 0.5, 0.6]),
}
SETTLING = 10_000


def arma(ar, ma, seed, n=5000):
    return lfilter(ma, ar, np.random.default_rng(seed).standard_normal(n + SETTLING))[SETTLING:]


def tentative(x):
    """SCAN's orders and ESACF's."""
    return [
        vertices(np.array([row(x, m) for m in range(MAX_ORDER + 1)]), triangular=row is esacf_row)
        for row in (scan_row, esacf_row)
    ]


def excess_error(true, ar, ma, d=1):
    """How much a fit's mean square error on 12.5 s of fresh signal exceeds the true model's."""
    shocks = np.random.default_rng(987).standard_normal(50_000 + SETTLING)
    y = np.cumsum(lfilter(true.ma, true.ar, shocks))
    errors = lfilter(ar, ma, np.diff(y, d, prepend=np.zeros(d)) if d else y)[SETTLING:]
    # A model holds no mean, so with d = 0 each subsegment is predicted about its own level.
    error = np.mean(errors**2) if d else errors.reshape(-1, 5000).var(axis=1).mean()
    return error / np.mean(shocks[SETTLING:] ** 2) - 1


def fit(x, p, q):
    """The stable ar and invertible ma of these orders, from lag 0 up."""
    x = (x - x.mean()) / x.std()
    fits = [Fit(x, innovations(x, order), p, q) for order in LONG_ORDERS]
    for each in fits:
        while not each.done:
            each.step()
    best = min(fits, key=lambda each: each.criterion)
    return best.ar, best.ma


def pacf(x, lags):
    """Partial autocorrelations: Yule-Walker on `acf`, which statsmodels calls "ywm" or "ldb"."""
    return partial(acf(x, lags))
