"""The latest samples: whether they can be trusted, and their median frequency."""

from collections.abc import Sequence

import numpy as np

from pipeline.stream import Stream

BAND_HZ = (20.0, 450.0)
NOTCH_BINS = 2.0
"""Half the width of a Hann window's main lobe."""
FLAT_SAMPLES = 40
FLAT_S = (0.03, 0.15)
CLIPPED_S = 0.002
LARGEST = 1e100


class Window:
    """Works on raw values, as the limits are: a share of a maximum and a frequency ignore the scale."""

    def __init__(self, stream: Stream, names: Sequence[str], length_s: float) -> None:
        self._columns = np.array(stream.columns(names))
        self._limits = [stream.channels[column].limits for column in self._columns]
        self._size = max(2, round(length_s * stream.rate_hz))
        self._flat = max(2, round(float(np.clip(FLAT_SAMPLES / stream.rate_hz, *FLAT_S)) * stream.rate_hz))
        self._clipped = max(2, round(CLIPPED_S * stream.rate_hz))
        self._samples = np.zeros((0, len(names)))
        self._taper = np.hanning(self._size + 1)[:-1]
        self._ramp = np.linspace(-1, 1, self._size)
        self._step_hz = stream.rate_hz / self._size
        hz = np.fft.rfftfreq(self._size, 1 / stream.rate_hz)
        self._band = np.flatnonzero((hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1]))
        self._hz = hz[self._band]
        self._clear = {mains_hz: self._clear_of(mains_hz) for mains_hz in (None, 50.0, 60.0)}

    def _clear_of(self, mains_hz: float | None) -> np.ndarray:
        lines_hz = [50.0, 60.0, *(np.arange(2, 10) * mains_hz if mains_hz else ())]
        return np.abs(self._hz[:, None] - lines_hz).min(axis=1) > 0.99 * NOTCH_BINS * self._step_hz

    def push(self, raw: np.ndarray) -> None:
        with np.errstate(invalid="ignore"):
            self._samples = np.concatenate([self._samples, raw[:, self._columns]])[-self._size :]

    def miss(self) -> None:
        self._samples = np.full((self._size, len(self._columns)), np.nan)

    @property
    def full(self) -> bool:
        return len(self._samples) == self._size

    def faulty(self, row: int) -> bool:
        """Missing, clipped or flat anywhere in the window. The signal check tells of it later."""
        values = self._samples[:, row]
        if not (np.abs(values) < LARGEST).all():
            return True
        if limits := self._limits[row]:
            low, high = sorted(limits)
            margin = 1e-7 * (high - low)
            if np.count_nonzero((values <= low + margin) | (values >= high - margin)) >= self._clipped:
                return True
        changes = np.flatnonzero(values[1:] != values[:-1])
        return bool(np.diff(changes, prepend=-1, append=len(values) - 1).max() >= self._flat)

    def median_hz(self, row: int, mains_hz: float | None) -> float:
        below = np.cumsum(self._power(row, mains_hz))
        return float(np.interp(below[-1] / 2, below, self._hz + self._step_hz / 2))

    def _power(self, row: int, mains_hz: float | None) -> np.ndarray:
        """The mean square in each bin of the band. A notch is bridged, so that it gives no bias."""
        values = self._samples[:, row] - self._samples[:, row].mean()
        values -= self._ramp * (values * self._ramp).sum() / (self._ramp**2).sum()
        power = np.abs(np.fft.rfft(values * self._taper)[self._band]) ** 2
        clear = self._clear.get(mains_hz, self._clear[None])
        return np.interp(self._hz, self._hz[clear], power[clear]) * 2 / (self._size * (self._taper**2).sum())
