"""Fits ar(L) x = ma(L) e by least squares: Hannan and Rissanen's start, then Marquardt's iteration.

A constant and the filter's initial state are fitted too. Were they taken as zero, their error would ring
through the whole series wherever an MA root lies near the unit circle, as in most of the published models.
"""

import numpy as np

from pipeline.arima.statistics import lagged, products, regress

MAX_RADIUS = 0.999
"""No pole or zero lies farther out."""
LONG_ORDERS = (50, 150)
"""Each gives a start of its own, since the sum of squares has local minima."""

_MAX_STEPS = 60
# A gain in log likelihood too small to matter.
_SETTLED = 0.01
_MAX_DAMPING = 1e3


def confined(polynomial: np.ndarray) -> np.ndarray:
    """Reflects roots into the unit circle, which keeps the spectrum's shape, and off its edge."""
    roots = np.roots(polynomial)
    radii = np.abs(roots)
    outer = radii > MAX_RADIUS
    if not outer.any():
        return polynomial
    roots[outer] *= np.minimum(1 / radii[outer], MAX_RADIUS) / radii[outer]
    return np.poly(roots).real


def _divided(x: np.ndarray, polynomial: np.ndarray) -> np.ndarray:
    """x / polynomial(L) along the last axis. A banded triangular solve is an all-pole filter."""
    from scipy.linalg.lapack import dtbtrs  # Slow to load, and most runs identify nothing.

    band = np.tile(polynomial, (x.shape[-1], 1)).T
    return dtbtrs(band, x.T, uplo="L", diag="U")[0].T


def _free_responses(ma: np.ndarray, states: int, length: int) -> np.ndarray:
    """What the constant and each initial state add to the prediction errors, one a row."""
    # The floor keeps the decaying response out of the slow subnormal numbers.
    impulse = np.full(length, 1e-100)
    impulse[0] = 1
    response = _divided(impulse, ma)
    return np.vstack([np.cumsum(response), lagged(response, states)[:-1]])


def prediction_errors(x: np.ndarray, ar: np.ndarray, ma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One-step errors under the best constant and initial state, and the responses to those."""
    errors = _divided(np.convolve(x, ar)[: len(x)], ma)
    free = _free_responses(ma, max(len(ar), len(ma)) - 1, len(x))
    return errors - regress(products(np.vstack([errors, free]))) @ free, free


def innovations(x: np.ndarray, order: int) -> np.ndarray:
    """A first estimate of e: what a long autoregression leaves, from sample `order` on."""
    return np.convolve(x, np.r_[1, -regress(products(lagged(x, order)[:, order:]))], "valid")


class Fit:
    """One pair of orders, fitted a `step` at a time until `done`. x has a mean near 0 and a scale near 1."""

    def __init__(self, x: np.ndarray, shocks: np.ndarray, p: int, q: int) -> None:
        self._x = x
        rows = np.vstack([lagged(x, p)[:, -len(shocks) :], lagged(shocks, q)[1:]])
        weights = regress(products(rows[:, q:]))
        self.ar, self.ma = confined(np.r_[1, -weights[:p]]), confined(np.r_[1, weights[p:]])
        self._damping = 1e-6
        self._steps = 0
        self.done = p + q == 0
        self._accept(*prediction_errors(x, self.ar, self.ma))

    @property
    def criterion(self) -> float:
        """Schwarz's: the least is best."""
        length = len(self._x)
        coefficients = len(self.ar) + len(self.ma) - 2
        return float(length * np.log(self._error) + coefficients * np.log(length))

    def step(self) -> None:
        p, q = len(self.ar) - 1, len(self.ma) - 1
        change = regress(self._gram, self._damping)
        ar = confined(self.ar + np.r_[0, -change[:p]])
        ma = confined(self.ma + np.r_[0, change[p : p + q]])
        errors, free = prediction_errors(self._x, ar, ma)
        gain = len(errors) / 2 * (1 - np.mean(errors**2) / self._error)
        self._steps += 1
        self.done = 0 <= gain < _SETTLED or self._steps >= _MAX_STEPS or self._damping > _MAX_DAMPING
        if gain > 0:
            self.ar, self.ma = ar, ma
            self._damping /= 5
            self._accept(errors, free)
        else:
            self._damping *= 10

    def _accept(self, errors: np.ndarray, free: np.ndarray) -> None:
        self._error = float(np.mean(errors**2))
        by_ar, by_ma = _divided(np.array([self._x, errors]), self.ma)
        slopes = lagged(by_ar, len(self.ar) - 1)[1:], lagged(by_ma, len(self.ma) - 1)[1:]
        self._gram = products(np.vstack([errors, *slopes, free]))
