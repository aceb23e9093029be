"""The signal in short cells, and their power without drift or hum."""

from typing import NamedTuple

import numpy as np

from pipeline.bursts.butterworth import Cascade, band_pass, high_pass
from pipeline.bursts.scales import TimeScale
from pipeline.doublets.fir import Fir

MAINS_HZ = (50.0, 60.0)
SETTLING_PERIODS = 3
"""Of the band's lowest frequency: how long the filters ring after samples were missing."""
LARGEST = 1e30
SIDE_TAPS = 4
LEAST_OF_THREE = 0.6
HUM_SHARE = 0.3
"""Chance lowers the least of three powers. Where a comb leaves under this share there is hum, and only one
competes, so it is lowered by up to `LEAST_OF_THREE` to match."""
SLOW_DB = 10.0
"""A cell whose whole band has this much more power than its upper part holds a heartbeat or movement."""


class Cells(NamedTuple):
    """The signal at the working rate, shaped (channels, cells, samples), and flags for its cells."""

    whole: np.ndarray
    upper: np.ndarray
    """The part of the band in which bursts are sought."""
    missing: np.ndarray
    flat: np.ndarray


def _comb(rate_hz: float, mains_hz: float, top_hz: float, length: int) -> np.ndarray:
    """Subtracts the signal one period of the mains earlier. Unlike a notch, it does not ring."""
    period = rate_hz / mains_hz
    lags = np.arange(max(1, int(period) - SIDE_TAPS + 1), int(period) + SIDE_TAPS + 1)
    # The period is seldom a whole number of samples, so the delay is fitted, most closely at the harmonics.
    lines_hz, others_hz = np.arange(mains_hz, top_hz + mains_hz, mains_hz), np.linspace(0, rate_hz / 2, 64)
    at_hz = np.r_[lines_hz[lines_hz < 0.49 * rate_hz], others_hz]
    weights = np.where(np.arange(len(at_hz)) < len(at_hz) - len(others_hz), 1e3, 1)
    basis = np.exp(-2j * np.pi * np.outer(at_hz, lags) / rate_hz) * weights[:, None]
    wanted = np.exp(-2j * np.pi * at_hz / mains_hz) * weights
    comb = np.zeros(length)
    comb[0], comb[lags] = (
        1,
        -np.linalg.lstsq(np.r_[basis.real, basis.imag], np.r_[wanted.real, wanted.imag])[0],
    )
    return comb[::-1] / np.linalg.norm(comb)


def _combed(span: np.ndarray, comb: np.ndarray) -> np.ndarray:
    """Only the latest sample and the few around a period earlier have any weight."""
    count, (first, *_, last, _) = span.shape[1] - len(comb) + 1, comb.nonzero()[0].tolist()
    # All rows as one, with so few weights that numpy sums each output alike.
    earlier = np.correlate(span.ravel(), comb[first : last + 1], "full")[last - first :][: span.size]
    return np.asarray(earlier.reshape(span.shape)[:, first : first + count] + comb[-1] * span[:, -count:])


class Bands:
    """Filters the signal and cuts it into cells, the same to the last bit for any size of block."""

    def __init__(self, rate_hz: float, channel_count: int, scale: TimeScale) -> None:
        top_hz, self._step, self.cell = scale.sampling(rate_hz)
        self.band_hz = low_hz, _ = min(scale.band_hz[0], top_hz / 3), top_hz
        self.rate_hz = rate_hz / self._step
        self.source_cell, self.cell_s = self.cell * self._step, self.cell / self.rate_hz
        self.upper_hz = min(scale.detection_hz, 0.55 * top_hz)
        band, upper = band_pass(self.band_hz, rate_hz), high_pass(self.upper_hz, self.rate_hz)
        self._filters = Cascade(band, self._step, upper, self.cell, channel_count)
        self._settling = int(np.ceil(SETTLING_PERIODS / low_hz / self.cell_s))
        self._held = np.empty((channel_count, 0))
        self._zero = np.full((channel_count, 1), np.nan)
        self._last = np.zeros((channel_count, 1))
        self._missing_at = np.full((channel_count, 1), -np.inf)
        self.count = 0
        """The cells given so far."""

    @property
    def position(self) -> int:
        """The samples taken so far."""
        return self.count * self.source_cell + self._held.shape[1]

    def push(self, values: np.ndarray) -> Cells | None:
        """Takes (channels, samples), and gives the cells that they complete."""
        values = np.concatenate([self._held, values], axis=1) if self._held.shape[1] else values
        count = values.shape[1] // self.source_cell
        values, self._held = (
            values[:, : count * self.source_cell],
            values[:, count * self.source_cell :].copy(),
        )
        if not count:
            return None
        shape = (len(values), count, -1)
        values, missing = self._filled(values, shape)
        raw = values.reshape(shape)
        self.count += count
        return Cells(*self._filters.push(raw), missing, (raw == raw[:, :, :1]).all(axis=2))

    def _filled(self, values: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Less the first value, and with the last one held where any is missing; and the spoilt cells."""
        known = np.abs(values) < LARGEST
        if np.isnan(self._zero).any():
            first = np.take_along_axis(np.where(known, values, np.nan), known.argmax(axis=1)[:, None], axis=1)
            self._zero = np.where(np.isnan(self._zero), first, self._zero)
        values, places = values - self._zero, self.count + np.arange(shape[1])
        missing_at = self._missing_at
        if not known.all():
            latest = np.maximum.accumulate(np.where(known, np.arange(1, known.shape[1] + 1), 0), axis=1)
            values = np.take_along_axis(np.concatenate([self._last, values], axis=1), latest, axis=1)
            whole = known.reshape(shape).all(axis=2)
            missing_at = np.maximum.accumulate(np.where(whole, missing_at, places), axis=1)
            self._missing_at = missing_at[:, -1:]
        self._last = values[:, -1:].copy()
        return values, places - missing_at <= self._settling


class CellPower:
    """Each cell's power without hum, in the whole band and in its upper part."""

    def __init__(self, bands: Bands, channel_count: int) -> None:
        rate_hz, length = bands.rate_hz, int(bands.rate_hz / min(MAINS_HZ)) + SIDE_TAPS + 1
        self._combs = [_comb(rate_hz, hz, bands.band_hz[1], length) for hz in MAINS_HZ if hz < 0.49 * rate_hz]
        self._earlier = Fir(np.zeros(length), 2 * channel_count)
        self._earlier.extend(np.zeros((2 * channel_count, length - 1)))

    def push(self, cells: Cells) -> np.ndarray:
        """Decibels, shaped (2, channels, cells): NaN where samples are missing, minus infinity where flat."""
        count = len(cells.whole)
        both = np.empty((2 * count, *cells.whole.shape[1:]))
        both[:count], both[count:] = cells.whole, cells.upper
        least = plain = np.vecdot(both, both)
        # Hum is in the plain signal, and a spike's echo in a comb's. The least of them holds neither.
        span = self._earlier.extend(both.reshape(len(both), -1))
        for comb in self._combs:
            combed = _combed(span, comb).reshape(both.shape)
            least = np.minimum(least, np.vecdot(combed, combed))
        with np.errstate(divide="ignore", invalid="ignore"):
            power = least * (LEAST_OF_THREE + (1 - LEAST_OF_THREE) * np.fmin(least / plain / HUM_SHARE, 1))
            levels_db = 10 * np.log10(power / both.shape[2]).reshape(2, *cells.flat.shape)
        levels_db[:, cells.flat] = -np.inf
        levels_db[:, cells.missing] = np.nan
        return levels_db
