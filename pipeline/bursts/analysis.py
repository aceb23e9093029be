"""The bursts analysis: its declaration and its result."""

import math
from collections.abc import Iterator, MutableSequence
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from pipeline.analysis import Analysis
from pipeline.brv.analysis import ChannelBrv, Interval
from pipeline.brv.events import Brv
from pipeline.bursts.events import (
    Burst,
    BurstBrv,
    BurstInterruption,
    BurstInterval,
    BurstOnset,
    BurstWithdrawn,
    RestLevel,
)
from pipeline.bursts.scales import TimeScale, scale_for
from pipeline.result import ByChannel, Outline, Table
from pipeline.settings import Settings
from pipeline.shaping.sources import BURST_RHYTHM
from pipeline.stages import SAMPLES, Processor
from pipeline.stream import Stream

MIN_TREND_BURSTS = 5
_FIGURES = ("count", "median_duration_s", "median_interval_s", "rest_rms", "duty_cycle")
_ChannelEvent = Burst | BurstOnset | BurstWithdrawn | BurstInterruption | BurstInterval | BurstBrv


class Fatigue(Struct, frozen=True):
    """The straight line through the bursts' median frequencies over time. A fall is a sign of fatigue."""

    slope_hz_per_min: float
    low: float
    high: float
    """The slope's 95% interval, which takes the bursts to be independent."""
    start_hz: float
    """The line's value at the first burst."""


class ChannelBursts:
    """The bursts of one channel.

    Attributes:
        count: How many there are.
        bursts: Each `Burst`, in order.
        rest_rms: The level between them, in the channel's unit, or None where there was no rest.
    """

    def __init__(self, outline: Outline) -> None:
        self.count = 0
        self.bursts: MutableSequence[Burst] = outline.record()
        self.events: MutableSequence[Burst | BurstInterruption] = outline.history()
        self.rest_rms: float | None = None
        self.under_way_s: float | None = None
        self.usable_s = self._active_s = 0.0
        self.usable_until_s = math.inf
        """How far `usable_s` has been counted. A live run has later bursts."""
        self.intervals: MutableSequence[Interval] = outline.record()
        self.fitted = Brv(0, "undecided", "There are too few return times to fit.")
        self.final = False

    def push(self, event: _ChannelEvent) -> None:
        match event:
            case Burst():
                self.events.append(event)
                self.bursts.append(event)
                self.count, self._active_s = self.count + 1, self._active_s + event.offset_s - event.onset_s
                self.under_way_s = None
            case BurstOnset():
                self.under_way_s = event.onset_s
            case BurstWithdrawn():
                self.under_way_s = None
            case BurstInterruption():
                self.events.append(event)
            case BurstInterval():
                self.intervals.append(Interval(event.time_s, event.return_time_s, event.previous_s))
            case BurstBrv():
                self.fitted, self.final = event.brv, event.final

    def _column(self, field: str) -> np.ndarray:
        return np.array([getattr(each, field) for each in self.bursts], float)

    @property
    def onsets_s(self) -> np.ndarray:
        """When each began."""
        return self._column("onset_s")

    @property
    def offsets_s(self) -> np.ndarray:
        """When each ended."""
        return self._column("offset_s")

    @property
    def middles_s(self) -> np.ndarray:
        return (self.onsets_s + self.offsets_s) / 2

    @property
    def rms(self) -> np.ndarray:
        """Each one's RMS, in the channel's unit."""
        return self._column("rms")

    @property
    def peak(self) -> np.ndarray:
        """Each one's largest magnitude."""
        return self._column("peak")

    @property
    def median_frequency_hz(self) -> np.ndarray:
        """The frequency that halves each one's power."""
        return self._column("median_frequency_hz")

    @property
    def median_duration_s(self) -> float | None:
        """How long a typical one lasts."""
        return float(np.median(self.offsets_s - self.onsets_s)) if self.bursts else None

    @property
    def median_interval_s(self) -> float | None:
        """The typical time from one onset to the next."""
        return float(np.median([each.length_s for each in self.intervals])) if self.intervals else None

    @property
    def brv(self) -> ChannelBrv:
        """The return times from onset to onset, with their fits, verdict and variability."""
        return ChannelBrv(*astuple(self.fitted), _intervals=tuple(self.intervals))  # type: ignore[misc]

    @property
    def duty_cycle(self) -> float | None:
        """The share of the time with a signal that lay in bursts."""
        since_s = max(0.0, self.bursts[-1].offset_s - self.usable_until_s) if self.bursts else 0.0
        return min(1.0, self._active_s / (self.usable_s + since_s)) if self.usable_s else None

    @property
    def fatigue(self) -> Fatigue | None:
        """The trend of the median frequency, from five bursts on."""
        from scipy.special import stdtrit

        hz = self.median_frequency_hz
        minutes, hz = self.middles_s[np.isfinite(hz)] / 60, hz[np.isfinite(hz)]
        if len(hz) < MIN_TREND_BURSTS:
            return None
        (slope, start_hz), covariance = np.polyfit(minutes - minutes[0], hz, 1, cov=True)
        half = stdtrit(len(hz) - 2, 0.975) * np.sqrt(covariance[0, 0])
        return Fatigue(*map(float, (slope, slope - half, slope + half, start_hz)))

    def trend_line(self, fatigue: Fatigue) -> tuple[np.ndarray, np.ndarray]:
        """The times and the frequencies of its two ends."""
        ends_s = self.middles_s[np.isfinite(self.median_frequency_hz)][[0, -1]]
        return ends_s, fatigue.start_hz + fatigue.slope_hz_per_min * (ends_s - ends_s[0]) / 60

    def __repr__(self) -> str:
        return f"<{self.count} bursts>"


class BurstsResult(ByChannel[ChannelBursts]):
    observes = (BurstInterval, BurstBrv)
    table_headings: ClassVar = {
        "bursts": Burst.__struct_fields__,
        "burst_intervals": ("channel", "end_s", "interval_s"),
    }

    @property
    def scale(self) -> TimeScale:
        return scale_for(self.outline.settings.bursts, self.outline.stream.rate_hz)

    @property
    def grid_s(self) -> float:
        return self.scale.grid_s(self.outline.stream.rate_hz)

    @property
    def complete(self) -> bool:
        return all(each.final and len(each.intervals) == each.fitted.n for each in self.values())

    def start(self, channel: str) -> ChannelBursts:
        return ChannelBursts(self.outline)

    def push(self, event: _ChannelEvent | RestLevel) -> None:
        if isinstance(event, RestLevel):
            for part, rms, usable_s in zip(self.parts.values(), event.rms, event.usable_s, strict=False):
                part.rest_rms, part.usable_s, part.usable_until_s = rms, usable_s, event.time_s
        else:
            self.parts[event.channel].push(event)

    def channel_json(self, channel: str) -> dict[str, Any]:
        each = ("onsets_s", "offsets_s", "rms", "peak", "median_frequency_hz")
        part = self[channel]
        figures = {key: getattr(part, key) for key in (*_FIGURES, *each, "fatigue")}
        return {"scale": self.scale.name} | figures | {"brv": part.fitted}

    def summary(self) -> Table:
        rows = [
            (name, *attrgetter(*_FIGURES)(part), trend and trend.slope_hz_per_min, part.fitted.verdict)
            for name, part in self.items()
            for trend in [part.fatigue]
        ]
        return Table(("channel", *_FIGURES, "fatigue_hz_per_min", "verdict"), rows)

    def rows(self, table: str) -> Iterator[tuple[Any, ...]]:
        if table == "burst_intervals":
            return ((name, *each[:2]) for name, part in self.items() for each in part.intervals)
        return map(attrgetter(*Burst.__struct_fields__), (b for part in self.values() for b in part.bursts))

    def annotations(self, channel: str) -> Iterator[tuple[float, float, str]]:
        return ((each.onset_s, each.offset_s - each.onset_s, "burst") for each in self[channel].bursts)


def _processor(stream: Stream, settings: Settings) -> Processor:
    from pipeline.bursts.processor import BurstsProcessor

    return BurstsProcessor(stream, settings)


ANALYSIS = Analysis(
    name="bursts",
    title="Bursts",
    inputs=("doublets", SAMPLES),
    events=(Burst, BurstOnset, BurstWithdrawn, BurstInterruption, RestLevel),
    processor=_processor,
    result=BurstsResult,
    sources=(BURST_RHYTHM,),
)
