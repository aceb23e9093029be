"""ARIMA models, what each implies, and the bank of them among which a channel switches."""

from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from pipeline.arima.statistics import LAGS, partial

# Wide enough for a converter whose clock divides to 4096 Hz.
RATE_TOLERANCE = 0.03
# Fine enough for a pole at 0.9995.
_GRID = 16384

_FREQUENCIES = 250


class Model(Struct, frozen=True):
    """ar(L) (1 - L)^d y = ma(L) e, with coefficients from lag 0 up. Stable and invertible."""

    label: str
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    d: int = 1
    note: str = ""
    tolerance: float = 0.5
    """The misfit up to which a window still follows this model. Real muscle strays far from one."""
    band: Literal["upper", "muscle"] = "upper"
    """The frequencies on which `likelihood` judges it: those above mains hum, or all of the muscle's."""
    variants: tuple[tuple[float, ...], ...] = ()
    """For a state that varies, what `ar` is in each of its parts. A window may follow any of them."""

    def parts(self) -> list["Model"]:
        """One model for each variant, or else this one alone."""
        return [replace(self, ar=ar, variants=()) for ar in self.variants] or [self]

    def response(self, cycles_per_sample: np.ndarray) -> np.ndarray:
        """The complex gain from e to y. With d > 0 it has none at frequency 0."""
        lag = np.exp(-2j * np.pi * cycles_per_sample)
        return np.polyval(self.ma[::-1], lag) / (np.polyval(self.ar[::-1], lag) * (1 - lag) ** self.d)

    def spectrum(self, differences: int) -> tuple[np.ndarray, np.ndarray]:
        """Cycles a sample, on the grid of an inverse real FFT, and the power there of y so differenced."""
        frequencies = np.fft.rfftfreq(_GRID)
        frequencies[0] = frequencies[1] / 2
        gain = np.abs(self.response(frequencies)) * (2 * np.sin(np.pi * frequencies)) ** differences
        return frequencies, gain**2


WHITE = Model("white noise", (1.0,), (1.0,), d=0)
WHITE_LEAD = 0.06
"""However tolerant a model is, it does not fit a window on which white noise beats it by this much."""


class Bank(Struct, frozen=True):
    """Models of signals sampled at one rate."""

    rate_hz: float
    models: tuple[Model, ...]

    def suits(self, rate_hz: float) -> bool:
        return abs(rate_hz / self.rate_hz - 1) <= RATE_TOLERANCE


class ModelProperties(Struct, frozen=True):
    """What a model implies: its roots, spectrum and correlations."""

    p: int
    q: int
    ar_roots: list[list[float]]
    """Real and imaginary parts, in the z-plane."""
    ma_roots: list[list[float]]
    frequencies_hz: list[float]
    power_db: list[float]
    """The signal's power over that of the model's innovations."""
    acf: list[float]
    """Of the first difference, as in the paper, from lag 1."""
    pacf: list[float]


def _roots(terms: tuple[float, ...]) -> list[list[float]]:
    return [[float(root.real), float(root.imag)] for root in np.sort_complex(np.roots(terms))]


def properties_of(model: Model, rate_hz: float) -> ModelProperties:
    cycles = np.linspace(0, 0.5, _FREQUENCIES + 1)[1:]
    lagged = np.fft.irfft(model.spectrum(differences=1)[1])[: LAGS + 1]
    correlations = lagged / lagged[0]
    return ModelProperties(
        p=len(model.ar) - 1,
        q=len(model.ma) - 1,
        ar_roots=_roots(model.ar),
        ma_roots=_roots(model.ma),
        frequencies_hz=(cycles * rate_hz).tolist(),
        power_db=(20 * np.log10(np.abs(model.response(cycles)))).tolist(),
        acf=correlations[1:].tolist(),
        pacf=partial(correlations)[1:].tolist(),
    )
