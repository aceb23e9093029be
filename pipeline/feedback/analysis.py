"""The feedback stage's declaration and result."""

from collections import deque
from collections.abc import MutableSequence
from operator import attrgetter
from typing import Any

from pipeline.analysis import Analysis, FeedbackSource
from pipeline.feedback.events import Change, Feedback, FeedbackEvent, PhaseResult, Shaping, Shown
from pipeline.feedback.muscle import BALANCE, ENVELOPE, MEDIAN_FREQUENCY
from pipeline.items import Event, plain
from pipeline.result import RECENT, Outline, Result, Table
from pipeline.settings import Settings
from pipeline.shaping.target import Target
from pipeline.stages import SAMPLES, Processor
from pipeline.stream import Stream

UNFINISHED = Change(channel="", reason="The protocol has not ended.")


class ProtocolResult(Result):
    """What a protocol came to.

    Attributes:
        phases: Each phase that was reached, with the fields of the JSON's `phases`.
        frames: Each `Feedback`, twenty a second.
        change: Whether anything changed: its `verdict`, its `reason`, and the levels `before` and `after`.
    """

    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        self.phases: MutableSequence[PhaseResult] = outline.record()
        self.frames: MutableSequence[Feedback] = outline.history()
        self.latest: Feedback | None = None
        self.change = UNFINISHED
        self.shaping: Shaping | None = None
        self.successes: deque[bool] = deque(maxlen=RECENT)

    def push(self, event: FeedbackEvent) -> None:
        if isinstance(event, PhaseResult):
            self.phases.append(event)
        elif isinstance(event, Change):
            self.change = event
        elif isinstance(event, Shaping):
            self.shaping = event
        elif isinstance(event, Feedback):
            self.latest = event
            self.frames.append(event)
            if event.phase == "train" and event.hold is None:
                self.successes.append(event.success)

    @property
    def target(self) -> Target | None:
        """What shaping trained towards: its `means_s`, `sds_s` and `weights`."""
        return next((phase.target for phase in reversed(self.phases) if phase.target), None)

    @property
    def complete(self) -> bool:
        return self.outline.settings.protocol is None or self.change is not UNFINISHED

    def to_json(self) -> dict[str, Any] | None:
        if (protocol := self.outline.settings.protocol) is None:
            return None
        return {
            "name": protocol.name,
            "source": protocol.source,
            "direction": protocol.direction,
            "sham": bool(protocol.sham),
            "target": self.target,
            "change": self.change,
            "phases": self.phases,
        }

    def write(self, document: dict[str, Any], name: str) -> None:
        document["protocol"] = plain(self.to_json())

    def summary(self) -> Table:
        columns = [name for name in PhaseResult.__struct_fields__ if name not in ("target", "level")]
        return Table(columns, list(map(attrgetter(*columns), self.phases)))


def processor_for(
    source: FeedbackSource, wrapped: tuple[type[Event], ...], stream: Stream, settings: Settings
) -> Processor:
    """`wrapped` are the events of the plug-in that gives the source, if one does."""
    from pipeline.feedback.processor import FeedbackProcessor

    return FeedbackProcessor(stream, settings, source, wrapped)


# The registry builds its stage, and adds the analysis of the protocol's source to its inputs.
ANALYSIS = Analysis(
    name="feedback",
    title="Protocol",
    inputs=("doublets", SAMPLES),
    events=(Feedback, PhaseResult, Shaping, Change, Shown),
    processor=None,
    result=ProtocolResult,
    sources=(ENVELOPE, MEDIAN_FREQUENCY, BALANCE),
)
