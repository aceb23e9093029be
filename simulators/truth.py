"""What the simulated patient really does: when its bursts, heartbeats and steps come, and the record of it.

The rhythms share nothing. Times are seconds from the first sample.
"""

from collections.abc import Iterator
from itertools import cycle
from typing import Literal

import numpy as np
from msgspec import UNSET, Struct, UnsetType

from pipeline.brv import published

Course = Literal["weibull", "mixture", "improving", "learning"]
"""Without a protocol to learn from, `learning` stays Weibull."""

WEIBULL_ROW = published.row(1, "lumbar")
MIXTURE_ROW = published.row(6, "lumbar")
IMPROVING_S = (10.0, 30.0)
"""Between these times the share of return times drawn from the mixture rises from none to all."""

_FIRST_S = (0.5, 1.0)
_HEART_INTERVAL_S = 0.93
_HEART_JITTER_S = 0.02
_BREATH_S = 4.3
_BREATH_SWING_S = 0.03
_STEPS_S = (0.52, 0.58)
_STEP_JITTER_S = 0.015


def burst_times_s(course: Course, rng: np.random.Generator) -> Iterator[float]:
    time_s = rng.uniform(*_FIRST_S)
    while True:
        yield time_s
        share = np.interp(time_s, IMPROVING_S, (0, 1)) if course == "improving" else course == "mixture"
        row = MIXTURE_ROW if rng.random() < share else WEIBULL_ROW
        time_s += float(row.draw(rng, 1)[0])


def heartbeat_times_s(rng: np.random.Generator) -> Iterator[float]:
    time_s = rng.uniform(*_FIRST_S)
    while True:
        yield time_s
        time_s += rng.normal(_HEART_INTERVAL_S + _BREATH_SWING_S * breath(time_s), _HEART_JITTER_S)


def breath(time_s: float) -> float:
    """From -1 to 1."""
    return float(np.sin(2 * np.pi * time_s / _BREATH_S))


def footfall_times_s(rng: np.random.Generator) -> Iterator[float]:
    """The left step is a little shorter than the right."""
    time_s = rng.uniform(*_FIRST_S)
    for step_s in cycle(_STEPS_S):
        yield time_s
        time_s += rng.normal(step_s, _STEP_JITTER_S)


class BackgroundRun(Struct, frozen=True):
    """The background follows the published model of this label until the next run begins."""

    start_s: float
    model: str


class ChannelTruth(Struct, frozen=True):
    doublet_times_s: tuple[float, ...]
    """The times of the ρ peaks."""
    doublet_sizes: tuple[float, ...]
    """The heights of ρ in µV; always positive."""
    polarity: int
    runs: tuple[BackgroundRun, ...]
    discharges_s: tuple[tuple[float, ...], ...] | UnsetType = UNSET
    """Only in the physiological mode: each motor unit's. A doublet's time is then midway between the two
    volleys, and its size the summed heights of the units that fire."""
    heart_waves_uv: tuple[float, ...] | UnsetType = UNSET
    """Only where the heart differs by site: the heights of its P, Q, R, S and T waves here."""


class Truth(Struct, frozen=True):
    rate_hz: float
    samples: int
    channels: dict[str, ChannelTruth]
    """The sEMG channels; an ECG lead is not among them."""
    heartbeat_times_s: tuple[float, ...]
    """The times of the R peaks, whether or not any channel shows them."""
    version: int = 1
    footfall_times_s: tuple[float, ...] | UnsetType = UNSET
    """Only for a patient who walks."""
    filters_hz: dict[str, float] | UnsetType = UNSET
    """Only with an amplifier's filters. All times and sizes are those before them."""
