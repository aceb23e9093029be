"""The time scales on which bursts are sought."""

from dataclasses import dataclass
from typing import Literal

from pipeline.errors import InputError

ScaleName = Literal["muscle", "tremor", "uterus"]
MIN_MUSCLE_HZ = 80.0
"""A slower stream holds nothing of skeletal muscle's band."""
OVERSAMPLING = 2.2
"""The working rate is at least this many times the top of the band."""
MIN_CELL_SAMPLES = 4


@dataclass(frozen=True)
class TimeScale:
    """Durations are counted in cells, the short stretches whose power is judged."""

    name: ScaleName
    band_hz: tuple[float, float]
    """Where a burst is measured."""
    detection_hz: float
    """Bursts are sought above this, where heartbeats and movement have little power."""
    cell_s: float
    shortest: int
    """The strongest burst must last so long. A weaker one must last longer."""
    pause: int
    """So much silence ends a burst."""
    quiet: int
    """The shortest rest from which the resting level can be learned."""
    longest: int
    """Activity that outlasts this is taken for a new resting level."""
    margin: float = 0.75
    """The least that the threshold lies above rest, in scatters. Brief bursts must stand out more."""

    def sampling(self, rate_hz: float) -> tuple[float, int, int]:
        """The top of the band in Hz, the step down to the working rate, and a cell's samples at that rate."""
        top_hz = min(self.band_hz[1], rate_hz / OVERSAMPLING)
        step = max(1, int(rate_hz / OVERSAMPLING / top_hz + 1e-9))
        return top_hz, step, max(MIN_CELL_SAMPLES, round(self.cell_s * (rate_hz / step)))

    def grid_s(self, rate_hz: float) -> float:
        """A cell's true length. Onsets and offsets are multiples of it."""
        _, step, cell = self.sampling(rate_hz)
        return cell / (rate_hz / step)


SCALES: dict[ScaleName, TimeScale] = {
    "muscle": TimeScale("muscle", (20, 450), 60, 0.01, shortest=11, pause=14, quiet=20, longest=12_000),
    "tremor": TimeScale(
        "tremor", (20, 450), 60, 0.004, shortest=3, pause=2, quiet=6, longest=2500, margin=1.5
    ),
    "uterus": TimeScale("uterus", (0.3, 3), 0.34, 2.0, shortest=8, pause=8, quiet=12, longest=450),
}


def scale_for(name: ScaleName | Literal["auto"], rate_hz: float) -> TimeScale:
    if name in ("muscle", "tremor") and rate_hz < MIN_MUSCLE_HZ:
        raise InputError(
            f"The {name} time scale needs at least {MIN_MUSCLE_HZ:g} Hz, and this signal has {rate_hz:g} Hz. "
            "Give --bursts auto, or correct the rate with --rate."
        )
    return SCALES[("muscle" if rate_hz >= MIN_MUSCLE_HZ else "uterus") if name == "auto" else name]
