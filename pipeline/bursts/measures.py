"""A burst's RMS, peak and median frequency, without the mains."""

from functools import lru_cache

import numpy as np

from pipeline.bursts.power import MAINS_HZ

SEGMENT_CELLS = 25
"""Spectra are averaged over pieces of up to this length."""
LINE_BINS = 2.0
"""Half the width of a Hann window's main lobe."""
HUM = 4.0
"""A line of the mains with this many times the power of the bins beside it is bridged."""


@lru_cache(maxsize=SEGMENT_CELLS)
def _window(size: int) -> np.ndarray:
    return np.hanning(size + 2)[1:-1]


class Measures:
    """Takes a burst's samples in one piece, or a long one's in several."""

    def __init__(self, rate_hz: float, cell: int) -> None:
        self._rate_hz, self._segment = rate_hz, SEGMENT_CELLS * cell
        self._hz = np.fft.rfftfreq(2 * self._segment, 1 / rate_hz)
        self._spectrum = np.zeros(len(self._hz))
        self._energy = self._peak = 0.0
        self._count, self._shortest = 0, self._segment

    def add(self, samples: np.ndarray) -> None:
        if len(samples := samples[np.isfinite(samples)].astype(float)) < 4:
            return
        self._energy += float(samples @ samples)
        self._peak, self._count = max(self._peak, float(np.abs(samples).max())), self._count + len(samples)
        size = min(len(samples), self._segment)
        self._shortest = size if self._count == len(samples) else self._shortest
        starts = np.linspace(0, len(samples) - size, 1 + -(-2 * (len(samples) - size) // size)).astype(int)
        pieces = samples[starts[:, None] + np.arange(size)] * _window(size)
        spectrum = (np.abs(np.fft.rfft(pieces, 2 * self._segment)) ** 2).sum(axis=0)
        self._spectrum += spectrum * (samples @ samples / (spectrum.sum() or 1))

    def result(self) -> tuple[float | None, float | None, float | None]:
        if not self._energy:
            return None, None, None
        spectrum, hz = self._without_hum(), self._hz
        below = np.cumsum(spectrum)
        median_hz = float(np.interp(below[-1] / 2, below, hz + hz[1] / 2))
        return float(np.sqrt(below[-1] / self._count)), self._peak, median_hz

    def _without_hum(self) -> np.ndarray:
        spectrum, hz = self._spectrum, self._hz
        half_hz = LINE_BINS * self._rate_hz / self._shortest
        clear = np.ones(len(hz), bool)
        for mains_hz in MAINS_HZ:
            line = np.abs(hz - mains_hz)
            own, beside = spectrum[line < half_hz / 2], spectrum[(line >= half_hz) & (line < 2 * half_hz)]
            if len(own) and len(beside) and own.mean() > HUM * beside.mean() and half_hz < mains_hz / 3:
                clear &= np.abs(hz - mains_hz * np.maximum(1, np.round(hz / mains_hz))) >= half_hz
        return np.interp(hz, hz[clear], spectrum[clear])
