"""The signal check: its declaration and its result."""

from collections import Counter, defaultdict
from collections.abc import MutableSequence
from typing import Any

from pipeline.analysis import Analysis
from pipeline.quality.events import BadStretch, Fault, Quality
from pipeline.result import ByChannel, Outline

LIFE_S = 2.0
"""The check reports many times a second. After this long, its stage is silent."""


class ChannelQuality:
    """What the signal check found in one channel.

    Attributes:
        stretches: Each stretch of bad signal, with its `start_s`, `end_s` and `fault`.
    """

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self.stretches: MutableSequence[BadStretch] = outline.record()
        self.fault: Fault | None = None
        self.caution: Fault | None = None
        self.bad_since_s: float | None = None
        self.cautions: Counter[Fault] = Counter()

    @property
    def bad_share(self) -> float:
        """The share of the time that was bad, from 0 to 1."""
        bad_s, end_s = sum(each.end_s - each.start_s for each in self.stretches), self._outline.duration_s
        return min(1.0, bad_s / end_s) if end_s else 0.0

    @property
    def bad_s(self) -> dict[Fault, float]:
        """The seconds lost to each kind of fault."""
        lost_s: dict[Fault, float] = defaultdict(float)
        for each in self.stretches:
            lost_s[each.fault] += each.end_s - each.start_s
        return dict(lost_s)

    def push(self, time_s: float, fault: Fault | None, caution: Fault | None) -> None:
        self.fault, self.caution = fault, caution
        if caution:
            self.cautions[caution] += 1
        if fault is None:
            self.bad_since_s = None
        elif self.bad_since_s is None:
            self.bad_since_s = time_s

    def __repr__(self) -> str:
        return f"<{self.bad_share:.1%} bad signal>"


class QualityResult(ByChannel[ChannelQuality]):
    latest: Quality | None = None
    checks = 0

    @property
    def mains_hz(self) -> float | None:
        return self.latest.mains_hz if self.latest else None

    @property
    def current(self) -> bool:
        """Whether the channels' faults and cautions are up to date."""
        return self.latest is not None and self.outline.duration_s - self.latest.time_s <= LIFE_S

    def start(self, channel: str) -> ChannelQuality:
        return ChannelQuality(self.outline)

    def push(self, event: Quality | BadStretch) -> None:
        if isinstance(event, BadStretch):
            self.parts[event.channel].stretches.append(event)
            return
        self.latest, self.checks = event, self.checks + 1
        for part, fault, caution in zip(self.parts.values(), event.faults, event.cautions, strict=False):
            part.push(event.time_s, fault, caution)

    def channel_json(self, channel: str) -> dict[str, Any]:
        part = self[channel]
        stretches = [{"start_s": s.start_s, "end_s": s.end_s, "fault": s.fault} for s in part.stretches]
        return {"bad_share": part.bad_share, "stretches": stretches}

    def write(self, document: dict[str, Any], name: str) -> None:
        super().write(document, name)
        document["mains_hz"] = self.mains_hz


ANALYSIS = Analysis(
    name="quality",
    title="Signal quality",
    inputs=("doublets",),
    events=(Quality, BadStretch),
    processor=None,
    result=QualityResult,
)
