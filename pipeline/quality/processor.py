"""The signal check around a detector: adds `Quality`, and withholds what is found in bad signal."""

import math
from collections import deque
from collections.abc import Sequence

from msgspec.structs import replace

from pipeline.doublets.events import Cue, Doublet, Interruption
from pipeline.items import Event, Item
from pipeline.quality.events import QualityEvent
from pipeline.quality.monitor import Monitor
from pipeline.settings import Settings
from pipeline.stages import Processor
from pipeline.stream import Block, Gap, Stream

CUE_KNOWN_S, DOUBLET_KNOWN_S = 0.02, 0.2
"""No detector gives its event sooner after ρ, so the quality up to then is known for any block sizes."""
AFTER_S = 0.15
"""A stretch spoils the filter's output for this long after its end."""
SETTLED_S, HELD_SETTLED_S = 0.4, 1.2
"""By then every earlier doublet is out: from the plain detector, and from those that hold theirs back."""
KEPT_S = 5.0


class SignalCheck:
    """Holds back none of the detector's events."""

    def __init__(self, detector: Processor, stream: Stream, settings: Settings) -> None:
        self._detector, self._rate_hz = detector, stream.rate_hz
        names = settings.analysed(stream)
        plain = settings.ecg is None and settings.matching == "continuous"
        self._settled_s = SETTLED_S if plain else HELD_SETTLED_S
        self._monitor = Monitor(stream, names, self._settled_s)
        self._announced_s = dict.fromkeys(names, -math.inf)
        self._last_s = dict.fromkeys(names, 0.0)

    def push(self, item: Item) -> list[Event]:
        if not isinstance(item, Block | Gap):
            return list(self._detector.push(item))
        found = self._detector.push(item)
        for event in found:
            if isinstance(event, Doublet):
                self._monitor.irregularity[event.channel].add(event)
        events = self._withhold_bad(found, deque(self._monitor.push(item)))
        now_s = self._monitor.end / self._rate_hz
        for name, fault_runs in self._monitor.fault_runs.items():
            if fault_runs:
                events += self._announce(name, now_s - self._settled_s)
            while fault_runs and fault_runs[0].end_s < now_s - KEPT_S:
                fault_runs.popleft()
        return events

    def finish(self) -> list[Event]:
        events = self._withhold_bad(self._detector.finish(), deque())
        for name in self._monitor.fault_runs:
            events += self._announce(name, math.inf)
        return [*events, *self._monitor.finish()]

    def _withhold_bad(self, found: Sequence[Event], news: deque[tuple[float, QualityEvent]]) -> list[Event]:
        events: list[Event] = []
        for place, event in enumerate(found):
            if not isinstance(event, Cue | Doublet | Interruption):
                events.append(event)
                continue
            name = event.channel
            known_s = event.time_s + (CUE_KNOWN_S if isinstance(event, Cue) else DOUBLET_KNOWN_S)
            while news and news[0][0] <= known_s:
                events.append(news.popleft()[1])
            if isinstance(event, Interruption):
                events += self._announce(name, self._due_s(event, found, place))
                self._last_s[name] = max(self._last_s[name], event.time_s)
                events.append(replace(event, time_s=self._last_s[name]))
            elif not self._is_bad(name, event.time_s, known_s):
                if isinstance(event, Doublet):
                    events += self._announce(name, event.time_s)
                    self._last_s[name] = event.time_s
                events.append(event)
        return events + [event for _, event in news]

    @staticmethod
    def _due_s(event: Interruption, found: Sequence[Event], place: int) -> float:
        """A change of size is dated back, and is only known with the doublet after it."""
        if event.reason != "change of size":
            return event.time_s
        later = (each for each in found[place:] if isinstance(each, Doublet | Interruption))
        times_s = (each.time_s for each in later if each.channel == event.channel and each is not event)
        return next(times_s, event.time_s)

    def _is_bad(self, name: str, time_s: float, known_s: float) -> bool:
        # A fault whose end is not yet known ends after `time_s - AFTER_S`, as AFTER_S is over a cell.
        fault_runs = self._monitor.fault_runs[name]
        return any(run.known_s <= known_s and time_s < run.end_s + AFTER_S for run in fault_runs)

    def _announce(self, name: str, until_s: float) -> list[Event]:
        """An interruption for each new fault. The detector gives its own for missing samples."""
        events: list[Event] = []
        for run in self._monitor.fault_runs[name]:
            if self._announced_s[name] < run.start_s <= until_s:
                self._announced_s[name] = run.start_s
                if run.fault != "missing":
                    self._last_s[name] = max(self._last_s[name], run.start_s)
                    events.append(Interruption(name, self._last_s[name], run.fault))
        return events
