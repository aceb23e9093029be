"""What the simulated patient's signals are made of: shapes that peak at about 1 at time 0, hum and drift."""

import numpy as np

REACH_S = 0.4
"""Every shape is negligible further than this from its peak."""

_DB3 = np.array([0.3326705530, 0.8068915093, 0.4598775021, -0.1350110200, -0.0854412739, 0.0352262919])
_D8_RATE_HZ = 4000.0
# Time, height and width of the P, Q, R, S and T waves.
_ECG_WAVES = np.array(
    [(-0.17, 0.12, 0.022), (-0.028, -0.1, 0.008), (0.0, 1.0, 0.01), (0.03, -0.22, 0.009), (0.24, 0.25, 0.04)]
)
# The heart's dipole points another way in each of those waves: leftward, footward and backward.
_ECG_AXES = np.array(
    [(0.6, 0.8, 0.0), (0.7, 0.2, 0.7), (0.75, 0.6, 0.3), (0.3, 0.6, -0.75), (0.7, 0.5, -0.5)]
)
_BURST_WIDTH_S = 0.05
# A footfall's deflection swings back and dies away: the time, height and width of each swing.
_FOOTFALL_WAVES = np.array(
    [(-0.05, -0.4, 0.022), (0.0, 1.1, 0.02), (0.055, -0.65, 0.026), (0.13, 0.15, 0.035)]
)

_DRIFT_HZ = (0.013, 0.071, 0.233)
_DRIFT_SHARES = (0.6, 0.3, 0.1)
_THIRD_HARMONIC = 0.2


def _level_8_wavelet() -> np.ndarray:
    wavelet = _DB3[::-1] * (-1) ** np.arange(len(_DB3))
    for _ in range(7):
        spread = np.zeros(2 * len(wavelet) - 1)
        spread[::2] = wavelet
        wavelet = np.convolve(spread, _DB3)
    return wavelet / wavelet[np.abs(wavelet).argmax()]


_WAVELET = _level_8_wavelet()
_WAVELET_TIMES_S = (np.arange(len(_WAVELET)) - _WAVELET.argmax()) / _D8_RATE_HZ


def doublet(times_s: np.ndarray) -> np.ndarray:
    """The db3 wavelet of level 8 at 4000 Hz, with its ρ peak at time 0."""
    return np.interp(times_s, _WAVELET_TIMES_S, _WAVELET, left=0.0, right=0.0)


def burst(times_s: np.ndarray) -> np.ndarray:
    """The envelope of the muscle activity around a doublet."""
    return np.exp(-0.5 * (times_s / _BURST_WIDTH_S) ** 2)


def _bells(times_s: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Shaped (times, waves), each of height 1."""
    centres_s, _, widths_s = waves.T
    return np.asarray(np.exp(-0.5 * ((times_s[:, None] - centres_s) / widths_s) ** 2))


def heartbeat(times_s: np.ndarray) -> np.ndarray:
    """One beat of an ECG lead, with its R peak at time 0."""
    return _bells(times_s, _ECG_WAVES) @ _ECG_WAVES[:, 1]


def heart_views(sites: int, rng: np.random.Generator) -> np.ndarray:
    """The heights of P, Q, R, S and T along a random direction for each site. The largest is 1 or -1."""
    heights = rng.standard_normal((sites, 3)) @ _ECG_AXES.T * _ECG_WAVES[:, 1]
    return np.asarray(heights / np.abs(heights).max(axis=1, keepdims=True))


def heartbeats(times_s: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """One beat as (sites, times), from the heights of each site's waves."""
    return np.asarray(heights @ _bells(times_s, _ECG_WAVES).T)


def footfall(times_s: np.ndarray) -> np.ndarray:
    """What the jolt of one step does to the electrodes. It has no muscle activity in it."""
    return _bells(times_s, _FOOTFALL_WAVES) @ _FOOTFALL_WAVES[:, 1]


class Interference:
    """Mains hum and electrode drift, at a phase of its own in every channel. Sizes are peak values."""

    def __init__(
        self,
        channels: int,
        rate_hz: float,
        rng: np.random.Generator,
        *,
        mains_hz: float,
        hum: float,
        drift: float,
    ) -> None:
        frequencies_hz = np.array([mains_hz, 3 * mains_hz, *_DRIFT_HZ])
        sizes = np.array([hum, _THIRD_HARMONIC * hum, *(drift * share for share in _DRIFT_SHARES)])
        sizes[frequencies_hz >= rate_hz / 2] = 0
        self._radians_per_s = 2 * np.pi * frequencies_hz
        self._phasors = sizes * np.exp(2j * np.pi * rng.random((channels, len(sizes))))

    def __call__(self, times_s: np.ndarray) -> np.ndarray:
        """Shaped (channels, times)."""
        return (self._phasors @ np.exp(1j * np.outer(self._radians_per_s, times_s))).real
