"""Families that are normal after a transformation, as JMP defines them: GLog, Johnson Su and Johnson Sl.

Given the transformation, the normal's mean and deviation have a closed form. So only the transformation's
one or two parameters are searched, on the profile likelihood.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from pipeline.brv.peaks import LOG_ROOT_2PI, Peak
from pipeline.brv.sample import MIN_SD_S, TINY, Parameters

Score = Callable[[np.ndarray], np.ndarray]
"""What is maximised. It takes many candidates in one call."""

_LINE = np.linspace(0, 1, 17)
_STEP = 1e-3
_STENCIL = _STEP * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])
_LENGTHS = np.array([2, 1, 0.4, 0.1, 0.01])[:, None]
_CONVERGED = 1e-7
_MOST_VALUES = 1 << 15

FAR = 1e4
"""In deviations of the sample. A parameter that runs off towards a limiting family stops here."""

Transformed = tuple[np.ndarray, np.ndarray]
"""y(x) and log(dx/dy). The last axis runs over return times, and any before it over candidates."""


def maximise_1d(score: Score, low: float, high: float) -> float:
    """A grid that closes in on its best point."""
    for _ in range(3):
        points = low + (high - low) * _LINE
        best = int(score(points).argmax())
        low, high = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
    return float(points[best])


def maximise_2d(score: Score, starts: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Newton's method within ±`limits`, from the best of `starts` (candidates, 2)."""
    point: np.ndarray = starts[score(starts).argmax()]
    for _ in range(60):
        here, east, west, north, south, up, down = score(point + _STENCIL)
        slope = np.array([east - west, north - south]) / (2 * _STEP)
        across, along = east + west - 2 * here, north + south - 2 * here
        mixed = (up + down - 2 * here - across - along) / 2
        bends, axes = np.linalg.eigh(np.array([[across, mixed], [mixed, along]]) / _STEP**2)
        # The curvature's size, whatever its sign, makes every step lead uphill.
        step = axes @ np.clip(slope @ axes / (np.abs(bends) + 1e-9), -1, 1)
        candidates = np.clip(point + _LENGTHS * step, -limits, limits)
        scores = score(candidates)
        if scores.max() < here + _CONVERGED:
            break
        point = candidates[scores.argmax()]
    return point


def _profile(transformed: Transformed, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log-likelihood per return time up to a constant, and the mean and deviation of y that give it."""
    y, log_stretch = transformed
    mean = y @ weights
    variance = (y - mean[..., None]) ** 2 @ weights
    typical = log_stretch @ weights
    # The width floor: the deviation, carried back to seconds by the geometric mean of dx/dy.
    sd = np.maximum(np.sqrt(variance), np.minimum(MIN_SD_S * np.exp(-typical), 1))
    return -np.log(sd) - typical - 0.5 * variance / sd**2, mean, sd


def _score(transform: Callable[[np.ndarray], Transformed], weights: np.ndarray) -> Score:
    """Takes few candidates at a time where the return times are many, so that memory does not grow."""
    size = max(1, _MOST_VALUES // len(weights))

    def score(points: np.ndarray) -> np.ndarray:
        parts = (points[at : at + size] for at in range(0, len(points), size))
        return np.concatenate([_profile(transform(part), weights)[0] for part in parts])

    return score


def _spread(x_s: np.ndarray, weights: np.ndarray) -> float:
    return max(float(np.sqrt(weights @ (x_s - weights @ x_s) ** 2)), MIN_SD_S)


def _log_density(z: np.ndarray, log_stretch: np.ndarray) -> np.ndarray:
    return -0.5 * z * z - log_stretch - LOG_ROOT_2PI


def _exponential_moments(rising: float, falling: float, sd: float) -> tuple[float, float]:
    """Of rising * exp(y) - falling * exp(-y), for a normal y around 0."""
    w = np.exp(sd**2)
    variance = np.expm1(sd**2) * (w * (rising**2 + falling**2) + 2 * rising * falling)
    return np.sqrt(w) * (rising - falling), np.sqrt(variance)


def _glog(x_s: np.ndarray, lambda_s: np.ndarray | float) -> Transformed:
    root = np.sqrt(x_s * x_s + lambda_s * lambda_s)
    return np.log(np.maximum((x_s + root) / 2, TINY)), np.log(root + TINY)


def _glog_log_density(p: Parameters, x_s: np.ndarray) -> np.ndarray:
    y, log_stretch = _glog(x_s, p["lambda"])
    return _log_density((y - p["mu"]) / p["sigma"], log_stretch + np.log(p["sigma"]))


def _glog_cdf(p: Parameters, x_s: np.ndarray) -> np.ndarray:
    return np.asarray(special.ndtr((_glog(x_s, p["lambda"])[0] - p["mu"]) / p["sigma"]))


def _glog_moments(p: Parameters) -> tuple[float, float]:
    return _exponential_moments(np.exp(p["mu"]), p["lambda"] ** 2 / 4 * np.exp(-p["mu"]), p["sigma"])


def _fit_glog(x_s: np.ndarray, weights: np.ndarray) -> Parameters:
    # A small lambda gives the lognormal and a large one the normal, both with an error in its square.
    reach = np.sqrt(FAR) * 10
    log_lambda = maximise_1d(
        _score(lambda logs: _glog(x_s, np.exp(logs)[:, None]), weights),
        np.log(x_s.min() / reach),
        np.log(x_s.max() * reach),
    )
    _, mean, sd = _profile(_glog(x_s, np.exp(log_lambda)), weights)
    return {"mu": float(mean), "sigma": float(sd), "lambda": float(np.exp(log_lambda))}


def _su(x_s: np.ndarray, theta_s: np.ndarray | float, sigma_s: np.ndarray | float) -> Transformed:
    u = (x_s - theta_s) / sigma_s
    root = np.sqrt(u * u + 1)
    # Faster than arcsinh.
    return np.copysign(np.log(np.abs(u) + root), u), np.log(root * sigma_s)


def _su_log_density(p: Parameters, x_s: np.ndarray) -> np.ndarray:
    y, log_stretch = _su(x_s, p["theta"], p["sigma"])
    return _log_density(p["gamma"] + p["delta"] * y, log_stretch - np.log(p["delta"]))


def _su_cdf(p: Parameters, x_s: np.ndarray) -> np.ndarray:
    return np.asarray(special.ndtr(p["gamma"] + p["delta"] * _su(x_s, p["theta"], p["sigma"])[0]))


def _su_moments(p: Parameters) -> tuple[float, float]:
    half, middle = p["sigma"] / 2, -p["gamma"] / p["delta"]
    mean, sd = _exponential_moments(half * np.exp(middle), half * np.exp(-middle), 1 / p["delta"])
    return p["theta"] + mean, sd


def _fit_su(x_s: np.ndarray, weights: np.ndarray) -> Parameters:
    spread_s = _spread(x_s, weights)
    quantiles_s = x_s[np.searchsorted(np.cumsum(weights), [0.1, 0.3, 0.5, 0.7, 0.9])]
    median_s, unit_s = quantiles_s[2], max(quantiles_s[3] - quantiles_s[1], MIN_SD_S)

    # The floor on sigma lies at b = 0, where the likelihood is level, so the search needs no bound there.
    def unpack(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return median_s + unit_s * np.sinh(a), MIN_SD_S * np.cosh(b)

    score = _score(lambda points: _su(x_s, *unpack(points[:, :1], points[:, 1:])), weights)
    outside_s = spread_s * np.array([0.1, 1, 8])
    thetas_s = np.concatenate([x_s[0] - outside_s, quantiles_s, x_s[-1] + outside_s])
    sigmas_s = np.maximum([0, unit_s / 3, unit_s, 3 * spread_s], 1.2 * MIN_SD_S)
    grid = np.meshgrid(np.arcsinh((thetas_s - median_s) / unit_s), np.arccosh(sigmas_s / MIN_SD_S))
    limits = np.array([np.arcsinh(FAR * spread_s / unit_s), np.arccosh(FAR * spread_s / MIN_SD_S)])
    a, b = maximise_2d(score, np.stack(grid, axis=-1).reshape(-1, 2), limits)
    theta_s, sigma_s = map(float, unpack(a, b))
    _, mean, sd = _profile(_su(x_s, theta_s, sigma_s), weights)
    return {"gamma": float(-mean / sd), "delta": float(1 / sd), "theta": theta_s, "sigma": sigma_s}


def _sl(x_s: np.ndarray, theta_s: np.ndarray | float, sign: float) -> Transformed:
    y = np.log(np.maximum(sign * (x_s - theta_s), TINY))
    return y, y


def _sl_log_density(p: Parameters, x_s: np.ndarray) -> np.ndarray:
    y, log_stretch = _sl(x_s, p["theta"], p["sigma"])
    return _log_density(p["gamma"] + p["delta"] * y, log_stretch - np.log(p["delta"]))


def _sl_cdf(p: Parameters, x_s: np.ndarray) -> np.ndarray:
    z = p["gamma"] + p["delta"] * _sl(x_s, p["theta"], p["sigma"])[0]
    return np.asarray(special.ndtr(p["sigma"] * z))


def _sl_moments(p: Parameters) -> tuple[float, float]:
    mean, sd = _exponential_moments(np.exp(-p["gamma"] / p["delta"]), 0, 1 / p["delta"])
    return p["theta"] + p["sigma"] * mean, sd


def _fit_sl(x_s: np.ndarray, weights: np.ndarray) -> Parameters:
    def side(sign: float, edge_s: float) -> tuple[float, Parameters]:
        # The likelihood grows without bound where the threshold meets a value, so it keeps a distance.
        log_distance = maximise_1d(
            _score(lambda logs: _sl(x_s, edge_s - sign * np.exp(logs)[:, None], sign), weights),
            np.log(MIN_SD_S),
            np.log(FAR * _spread(x_s, weights)),
        )
        theta_s = float(edge_s - sign * np.exp(log_distance))
        score, mean, sd = map(float, _profile(_sl(x_s, theta_s, sign), weights))
        return score, {"gamma": -mean / sd, "delta": 1 / sd, "theta": theta_s, "sigma": sign}

    return max(side(1.0, x_s[0]), side(-1.0, x_s[-1]), key=lambda each: each[0])[1]


GLOG = Peak("glog", 3, _glog_log_density, _glog_cdf, _glog_moments, _fit_glog)
JOHNSON_SU = Peak("johnson_su", 4, _su_log_density, _su_cdf, _su_moments, _fit_su)
JOHNSON_SL = Peak("johnson_sl", 3, _sl_log_density, _sl_cdf, _sl_moments, _fit_sl)
