"""Normal mixtures by maximum likelihood: many starts, none random, of which the best are refined.

EM runs on many mixtures at once, with the extrapolation of Varadhan and Roland (SQUAREM). A batch is an
array (3, mixtures, components) of weights, means in s and deviations in s.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from pipeline.brv.peaks import NORMAL, normal_cdf, normal_log_density
from pipeline.brv.sample import TINY, Parameters, Sample

MIN_WEIGHT = 1e-12
CONVERGED = 3e-4
"""A cycle's gain in log-likelihood."""
SAME_OPTIMUM = 3e-3
"""Mixtures whose log-likelihoods are this close count as one."""

CUTS = (0.1, 0.35, 0.65, 0.9)
INSERTIONS = 6

KEYS = ("weight", "mean", "sd")
SEARCH_CELLS = 256


class _Em:
    def __init__(self, sample: Sample) -> None:
        self._counts = sample.counts
        self._min_variance = sample.min_sd_s**2
        self._powers = np.stack([np.ones(len(sample.x_s)), sample.x_s, sample.x_s**2 + sample.variances])
        self._errors = (sample.errors + TINY) * np.sqrt(2 * np.pi) / sample.share

    def step(self, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The next batch, and this one's log-likelihoods up to a constant."""
        weights, means, sds = batch
        # A component's log density is a quadratic in x, so one product gives them all.
        terms = np.empty_like(batch)
        terms[2] = -0.5 / (sds * sds)
        terms[1] = -2 * terms[2] * means
        terms[0] = np.log(weights / sds) - 0.5 * terms[1] * means
        parts = terms.reshape(3, -1).T @ self._powers
        # exp is slow where it underflows.
        parts = np.exp(np.maximum(parts, -200, out=parts), out=parts).reshape(*weights.shape, -1)
        total = parts.sum(axis=1) + self._errors
        parts *= (self._counts / total)[:, None]
        new = (self._powers @ parts.reshape(weights.size, -1).T).reshape(batch.shape)
        new[1:] /= new[0]
        new[2] = np.sqrt(np.maximum(new[2] - new[1] * new[1], self._min_variance))
        new[0] = np.maximum(new[0] / new[0].sum(axis=1, keepdims=True), MIN_WEIGHT)
        return new, np.log(total) @ self._counts


def run_em(sample: Sample, batch: np.ndarray, *, cycles: int, keep: int) -> np.ndarray:
    """Improves each mixture for at most `cycles`, and returns the best `keep` distinct ones, best first."""
    em = _Em(sample)
    scores = np.full(batch.shape[1], -np.inf)
    reach = np.full(batch.shape[1], 4.0)
    for _ in range(cycles):
        first, _ = em.step(batch)
        second, plain_scores = em.step(first)
        # In logarithms, no leap can make a weight or a deviation negative.
        start = np.log(batch)
        slope = np.log(first) - start
        bend = np.log(second) - start - 2 * slope
        ratio = (slope * slope).sum(axis=(0, 2)) / ((bend * bend).sum(axis=(0, 2)) + 1e-30)
        length = np.minimum(np.sqrt(np.maximum(ratio, 1)), reach)
        leap = length[:, None] * (2 * slope + length[:, None] * bend)
        leapt = np.exp(start + np.minimum(np.maximum(leap, -3), 3))
        leapt[0] /= leapt[0].sum(axis=1, keepdims=True)
        leapt[2] = np.maximum(leapt[2], sample.min_sd_s)
        third, leapt_scores = em.step(leapt)
        better = leapt_scores >= plain_scores
        batch = np.where(better[:, None], third, second)
        reach = np.where(better, np.maximum(reach, 4 * length), np.maximum(length / 4, 2))
        previous, scores = scores, np.maximum(leapt_scores, plain_scores)
        if (scores - previous).max() < CONVERGED:
            break
    order = np.argsort(-scores, kind="stable")
    distinct = np.diff(-scores[order], prepend=-np.inf) > SAME_OPTIMUM
    return batch[:, order[distinct][:keep]]


def partitions(sample: Sample, components: int) -> np.ndarray:
    """The sorted return times cut into runs, one a component."""
    edges = np.array([(0, *cuts, 1) for cuts in combinations(CUTS, components - 1)])
    low_s, high_s = sample.quantiles(edges[:, :-1]), sample.quantiles(edges[:, 1:])
    means_s = sample.quantiles((edges[:, :-1] + edges[:, 1:]) / 2)
    return np.stack([np.diff(edges), means_s, np.maximum((high_s - low_s) / 3, sample.min_sd_s)])


def splits(sample: Sample, mixture: np.ndarray) -> np.ndarray:
    """Each component of `mixture` (3, components) in two: side by side, and one inside the other."""
    starts = []
    for k, (weight, mean, sd) in enumerate(mixture.T):
        shift = min(0.7 * sd, mean / 2)
        for means, sds in ([mean - shift, mean + shift], [0.7, 0.7]), ([mean, mean], [0.5, 1.3]):
            pair = [[weight / 2] * 2, means, np.maximum(sd * np.array(sds), sample.min_sd_s)]
            starts.append(np.hstack([np.delete(mixture, k, axis=1), pair]))
    return np.stack(starts, axis=1)


def insertions(sample: Sample, mixture: np.ndarray) -> np.ndarray:
    """`mixture` with one more component, at the places and widths where that gains most."""
    x_s, counts = sample.x_s, sample.counts
    weights, means, sds = mixture[:, :, None]
    current = (weights * _bells(x_s, means, sds)).sum(axis=0) + sample.errors / sample.share

    widths_s = sample.min_sd_s * 3.0 ** np.arange(4)
    places = [x_s[np.diff(x_s // width_s, prepend=-1) > 0] for width_s in widths_s]
    new_means, new_sds = np.concatenate(places), np.repeat(widths_s, [len(each) for each in places])
    ratios = _bells(x_s, new_means[:, None], new_sds[:, None]) / current
    # EM on the newcomer's weight alone.
    new_weights = np.full(len(ratios), 0.05)
    for _ in range(4):
        odds = ratios * (new_weights / (1 - new_weights))[:, None]
        new_weights = np.clip(odds / (1 + odds) @ counts / sample.n, 1e-6, 0.9)
    gains = np.log(1 + new_weights[:, None] * (ratios - 1)) @ counts

    starts = []
    for _ in range(INSERTIONS):
        best = gains.argmax()
        weight, mean, sd = new_weights[best], new_means[best], new_sds[best]
        starts.append(np.hstack([mixture * [[1 - weight], [1], [1]], [[weight], [mean], [sd]]]))
        gains[(new_sds == sd) & (np.abs(new_means - mean) < 2.5 * sd)] = -np.inf
    return np.stack(starts, axis=1)


def _bells(x_s: np.ndarray, means: np.ndarray, sds: np.ndarray) -> np.ndarray:
    return np.exp(np.maximum(-0.5 * ((x_s - means) / sds) ** 2, -200)) / (np.sqrt(2 * np.pi) * sds)


@dataclass(frozen=True)
class Mixture:
    name: str
    components: int

    @property
    def parameter_count(self) -> int:
        return 3 * self.components - 1

    def parts(self, parameters: Parameters) -> list[Parameters]:
        return [{key: parameters[f"{key}_{k + 1}"] for key in KEYS} for k in range(self.components)]

    def log_density(self, parameters: Parameters, x_s: np.ndarray) -> np.ndarray:
        parts = self.parts(parameters)
        return np.logaddexp.reduce([np.log(part["weight"]) + normal_log_density(part, x_s) for part in parts])

    def cdf(self, parameters: Parameters, x_s: np.ndarray) -> np.ndarray:
        return np.add.reduce([part["weight"] * normal_cdf(part, x_s) for part in self.parts(parameters)])

    def moments(self, parameters: Parameters) -> tuple[float, float]:
        weights, means, sds = np.array([list(part.values()) for part in self.parts(parameters)]).T
        mean = weights @ means
        return mean, np.sqrt(weights @ (sds**2 + (means - mean) ** 2))

    def fit(self, sample: Sample) -> Parameters:
        """`weight_1`, `mean_1`, `sd_1`, `weight_2` and so on, by ascending mean."""
        best = _search(sample, self.components)[:, 0]
        return {
            f"{key}_{k + 1}": float(value)
            for k, part in enumerate(sorted(best.T, key=lambda part: part[1]))
            for key, value in zip(KEYS, part, strict=True)
        }


@lru_cache(maxsize=2)
def _search(sample: Sample, components: int) -> np.ndarray:
    """The best few mixtures found, best first. Kept, because the next larger mixture starts from them."""
    width_s = sample.min_sd_s
    while len((coarse := sample.pooled(width_s)).x_s) > SEARCH_CELLS:
        width_s *= 1.5
    if components == 1:
        normal = NORMAL.fit(coarse)
        return np.array([1.0, normal["mean"], max(normal["sd"], sample.min_sd_s)]).reshape(3, 1, 1)
    smaller = _search(sample, components - 1)
    starts = [partitions(coarse, components)]
    for mixture in np.moveaxis(smaller, 1, 0):
        starts += [splits(sample, mixture), insertions(coarse, mixture)]
    batch = np.concatenate(starts, axis=1)
    batch = run_em(coarse, batch, cycles=4, keep=8)
    batch = run_em(coarse, batch, cycles=8, keep=3)
    return run_em(sample.pooled(sample.min_sd_s / 10), batch, cycles=100, keep=2)


NORMAL2 = Mixture("normal2", 2)
NORMAL3 = Mixture("normal3", 3)


def broad_pair(sample: Sample) -> np.ndarray:
    """Two normals from a few broad starts: quick, and it seeks out no narrow cluster that chance made."""
    median_s, sd_s = sample.middle()
    starts = [partitions(sample, 2), splits(sample, np.array([[1.0], [median_s], [sd_s]]))]
    return run_em(sample, np.concatenate(starts, axis=1), cycles=5, keep=1)[:, 0]


def local_optima(sample: Sample, components: int) -> list[np.ndarray]:
    """Each (3, components): the likeliest mixtures, and for two components the broad one."""
    found = list(np.moveaxis(_search(sample, components), 1, 0))
    return [*found, broad_pair(sample)] if components == 2 else found
