"""The running mean of a channel's doublets, and how well a new peak fits it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.doublets.shape import vertex
from pipeline.doublets.spectra import Spectra

MEMORY = 32
NOISE_MEMORY = 8
"""Doublets that the shape and the background's spectrum are the means of, in effect."""
FIRST_NOISE = 0.2
"""Until a second peak shows what does not repeat, this share of the first one's power stands in."""
NOISE_FLOOR = 0.02
"""Of the mean over the band. It bounds the weight of frequencies that an amplifier has emptied."""
CONTRARY = 0.82
"""A peak is the shape upside down if this much of that fit is still the better."""
DEGREES = 24.0
"""Of freedom of the tapered window in the band."""
CENTRE_S = 0.02
"""A shape's ρ is a large lobe of its D8 within about this of where D8 peaks, so that all are in reach."""
LOYALTY = 4.0
"""A settled ρ moves only to a lobe that is so much better, since a move spoils a return time."""
LOBE_STEPS = 4
"""Half the width of a lobe, in steps of lag."""


class Fit(NamedTuple):
    """A peak against a template that it has played no part in."""

    lag_s: float
    """From the peak to the template's ρ."""
    match: float
    gain: float
    """Its size over the template's."""
    snr: float
    spectrum: np.ndarray
    """With ρ at 0."""


class Template:
    def __init__(self, spectra: Spectra, signal: np.ndarray, index: int, *, settled: bool = False) -> None:
        self._spectra = spectra
        self.spectrum = spectra.of(signal, index)
        self.count = 1
        self.height = 0.0
        """Of ρ in D8, with its sign."""
        self._peaks_s = 0.0
        """Where D8 has peaked in its doublets, on average."""
        power = np.abs(self.spectrum[spectra.band]) ** 2
        self._noise = np.full(len(power), FIRST_NOISE * power.mean())
        self._place_rho(settled=settled)

    @classmethod
    def of_wave(cls, spectra: Spectra, times_s: np.ndarray, values: Sequence[float]) -> "Template":
        """From a shape as it was published."""
        wave = np.interp(spectra.times_s, times_s, values, left=0.0, right=0.0)
        return cls(spectra, wave, spectra.half, settled=True)

    def fit(self, signal: np.ndarray, index: int) -> Fit | None:
        """At the best lag from `index`. None if that is out of reach, or the peak has the other sign."""
        spectra, band = self._spectra, self._spectra.band
        products = spectra.correlation(spectra.of(signal, index)[band], self._filter)
        best = int(products.argmax())
        if not products[best] > -CONTRARY * products.min():
            return None
        # The window moves to the doublet, since its taper would else bend the shape.
        moved = round(spectra.lags_s[best] * spectra.rate_hz)
        spectrum = spectra.of(signal, index + moved)
        shift_s, _ = _top(spectra, spectra.correlation(spectrum[band], self._filter))
        lag_s = moved / spectra.rate_hz + shift_s
        lag_s = max(spectra.lags_s[0], min(spectra.lags_s[-1], lag_s))
        spectrum = spectra.advanced(spectrum, shift_s)
        seen = spectrum[band]
        along, energy = np.vdot(self._filter, seen).real, np.vdot(seen, seen * self._weights).real
        if not along > 0:
            return None
        explained = along * along / self._energy
        # The background is what it has lately been, unless this window shows it to be louder.
        noise = max(len(seen), energy - explained) / DEGREES
        match = min(1.0, math.sqrt(explained / energy))
        return Fit(float(lag_s), match, float(along / self._energy), math.sqrt(explained / noise), spectrum)

    def learn(self, fit: Fit, *, settled: bool) -> None:
        """A `settled` template keeps its ρ on the same lobe, so that return times are not disturbed."""
        self.count += 1
        band, share = self._spectra.band, 1 / min(self.count, MEMORY)
        # A peak that is far larger than usual counts no more than the others.
        seen = fit.spectrum / max(1.0, fit.gain / 2)
        rest = seen[band] - min(fit.gain, 2) * self.spectrum[band]
        power = self._spectra.smoothing.dot(np.abs(rest) ** 2)
        self._noise += (power - self._noise) / min(self.count, NOISE_MEMORY)
        self.spectrum = self.spectrum + share * (seen - self.spectrum)
        self._peaks_s += share * (-fit.lag_s - self._peaks_s)
        self._place_rho(settled=settled)

    def resembles(self, other: np.ndarray, band: slice = slice(None)) -> float:
        """Its correlation with another spectrum, of either sign and at the best lag."""
        own, other = self.spectrum[band], other[band]
        best = np.abs(self._spectra.correlation(own, other)).max()
        return min(1.0, float(best / np.linalg.norm(own) / np.linalg.norm(other)))

    def _place_rho(self, *, settled: bool) -> None:
        spectra = self._spectra
        d8 = spectra.correlation(self.spectrum, spectra.d8)
        heights = np.abs(d8)
        heights[1:-1] *= (heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:])
        heights /= 1 + ((spectra.lags_s - self._peaks_s) / CENTRE_S) ** 2
        middle = len(d8) // 2
        heights[middle - LOBE_STEPS : middle + LOBE_STEPS + 1] *= LOYALTY if settled else 1
        if abs((lobe := int(heights.argmax())) - middle) > LOBE_STEPS:
            self._move_rho(spectra.lags_s.item(lobe))
            d8 = spectra.correlation(self.spectrum, spectra.d8)
        sign = math.copysign(1.0, d8[middle])
        shift_s, height = _top(spectra, sign * d8)
        self._move_rho(shift_s)
        self.height = sign * height
        self.wave = spectra.wave(self.spectrum)
        self._weights = 1 / (self._noise + NOISE_FLOOR * self._noise.mean() + 1e-300)
        self._filter = self.spectrum[spectra.band] * self._weights
        self._energy = np.vdot(self._filter, self.spectrum[spectra.band]).real

    def _move_rho(self, by_s: float) -> None:
        self.spectrum = self._spectra.advanced(self.spectrum, by_s)
        self._peaks_s -= by_s


def _top(spectra: Spectra, values: np.ndarray) -> tuple[float, float]:
    """The lag and the value of the highest of `values`, one for each lag, that lies near lag 0."""
    middle, step_s = len(values) // 2, spectra.lags_s.item(1) - spectra.lags_s.item(0)
    best = middle - LOBE_STEPS + int(values[middle - LOBE_STEPS : middle + LOBE_STEPS + 1].argmax())
    shift, top = vertex(*values[best - 1 : best + 2].tolist())
    return (best - middle + shift) * step_s, top
