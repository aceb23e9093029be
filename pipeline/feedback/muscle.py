"""The feedback sources that need nothing but the samples: a muscle's activity, its spectrum, and balance."""

import math
from collections import deque

import numpy as np

from pipeline.analysis import FeedbackSource, Frame, Reader, Scale
from pipeline.bursts.scales import SCALES
from pipeline.errors import InputError
from pipeline.feedback.events import FRAMES_PER_S
from pipeline.settings import Settings
from pipeline.stream import Block, Gap, Scaling, Stream

MIN_RATE_HZ = 200.0
"""Below this, little of the muscle's band is left beside the notches for the mains."""
ACTIVE = (5.0, 10.0)
"""In percent of the maximum: balance begins to count, and counts in full."""
UNEVEN = (0.7, 0.85)
"""The weaker side is named below the first ratio, until the second is passed."""


class _MedianFrequency(Reader):
    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        if stream.rate_hz < MIN_RATE_HZ and settings.protocol:
            raise InputError(
                f"The source {settings.protocol.source} needs at least {MIN_RATE_HZ:g} Hz, and this signal "
                f"has {stream.rate_hz:g} Hz. Sample faster, or choose another protocol."
            )

    def value(self, row: int, frame: Frame) -> float | None:
        return frame.median_hz(row)


class _Envelope(_MedianFrequency):
    """The maximum is the best mean over a second of calibration, so that a twitch does not set it."""

    def __init__(self, stream: Stream, settings: Settings) -> None:
        from pipeline.bursts.envelope import Envelope

        super().__init__(stream, settings)
        self._efforts: list[deque[float]] = [deque(maxlen=FRAMES_PER_S) for _ in self.names]
        self._maxima = [0.0] * len(self.names)
        self._scaling, self._rms = Scaling(stream, self.names), [math.nan] * len(self.names)
        self._envelope = Envelope(stream.rate_hz, len(self.names), SCALES["muscle"])

    def take(self, span: Block | Gap) -> None:
        values = (
            self._scaling(span.samples).T
            if isinstance(span, Block)
            else np.full((len(self.names), span.samples), np.nan)
        )
        if (rms := self._envelope.push(values, latest=True)).size:
            self._rms = rms[:, -1].tolist()

    def value(self, row: int, frame: Frame) -> float | None:
        if frame.calibrating and not math.isnan(rms := self._rms[row]):
            (efforts := self._efforts[row]).append(rms)
            if len(efforts) == FRAMES_PER_S:
                self._maxima[row] = max(self._maxima[row], sum(efforts) / FRAMES_PER_S)
        return self._percent(row)

    def _percent(self, row: int) -> float | None:
        rms, maximum = self._rms[row], self._maxima[row]
        return 100 * rms / maximum if maximum and not math.isnan(rms) else None


class _Balance(_Envelope):
    """The less active side as a percentage of the other, each as a share of its own maximum."""

    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        protocol = settings.protocol
        if len(self.names) < 2:
            raise InputError(
                "Balance needs two channels, one on each side. Add one, or choose another protocol."
            )
        self._own = (protocol and protocol.channel) or self.names[0]
        self._other = protocol.partner if protocol else None
        if self._other is not None and (self._other not in self.names or self._other == self._own):
            others = ", ".join(name for name in self.names if name != self._own)
            raise InputError(f"The protocol's partner cannot be {self._other!r}. Choose from: {others}.")
        self._weaker = [""] * len(self.names)

    def partner(self, row: int) -> int:
        """Without a named one, channels pair up in their order."""
        if self._other is None:
            return row ^ 1 if row ^ 1 < len(self.names) else row - 1
        return self.names.index(self._own if self.names[row] == self._other else self._other)

    def value(self, row: int, frame: Frame) -> float | None:
        own, other = super().value(row, frame), self._percent(partner := self.partner(row))
        if own is None or other is None:
            return None
        low, high = sorted((own, other))
        # Two muscles at rest are even too.
        active = min(max((high - ACTIVE[0]) / (ACTIVE[1] - ACTIVE[0]), 0.0), 1.0)
        ratio = low / high if high else 1.0
        if not active or ratio > UNEVEN[1]:
            self._weaker[row] = ""
        elif ratio < UNEVEN[0]:
            self._weaker[row] = self.names[row if own < other else partner]
        return 100 * ratio * active

    def weaker(self, row: int) -> str:
        return self._weaker[row]


def _above_rest(baseline: np.ndarray, low: float) -> float:
    """Activation asks for 5% of the maximum at least, and half as much again as at rest."""
    return max(5.0, 1.5 * float(np.median(baseline)))


def _some_effort(baseline: np.ndarray, low: float) -> float:
    return 10.0


ENVELOPE = FeedbackSource(
    name="envelope",
    title="Muscle activity",
    unit="% of maximum",
    limits=(0.1, 200),
    verbs=("Tighten", "Relax"),
    calibrated=True,
    scale=Scale(least=1.0, easiest=_above_rest),
    aims=("a muscle to tighten", "a muscle to let go"),
    memory_s=2.0,
    reader=_Envelope,
)
BALANCE = FeedbackSource(
    name="balance",
    title="Balance of the two sides",
    unit="%",
    limits=(1, 100),
    verbs=("Tighten both sides evenly", "Use one side alone"),
    calibrated=True,
    takes_partner=True,
    scale=Scale(least=1.0, ceiling=100, easiest=_some_effort),
    aims=("the two sides to work evenly", "one side to work without the other"),
    memory_s=2.0,
    reader=_Balance,
)
MEDIAN_FREQUENCY = FeedbackSource(
    name="median_frequency",
    title="Median frequency",
    unit="Hz",
    limits=(20, 450),
    window_s=1.0,
    scale=Scale(span=40.0),
    aims=("a muscle's signal to get faster", "a muscle's signal to get slower"),
    memory_s=2.0,
    reader=_MedianFrequency,
)
