"""The feedback stage: runs a protocol on the clock of the samples."""

import math
from bisect import insort

from pipeline.analysis import FeedbackSource
from pipeline.change.visit import Course
from pipeline.errors import InputError
from pipeline.feedback import sham
from pipeline.feedback.events import (
    FRAMES_PER_S,
    ORDER_KINDS,
    Change,
    Feedback,
    FeedbackEvent,
    Hold,
    Outcome,
    PhaseResult,
    Shaping,
)
from pipeline.feedback.protocol import Protocol
from pipeline.feedback.tally import Rewards, Tally
from pipeline.feedback.threshold import Threshold
from pipeline.feedback.values import Values
from pipeline.items import Event, Item
from pipeline.settings import Settings
from pipeline.shaping.target import Target
from pipeline.shaping.training import Shaper
from pipeline.stream import Block, Gap, Marker, Stream


def _frames(duration_s: float) -> int:
    return max(1, round(duration_s * FRAMES_PER_S))


def _check(stream: Stream, names: tuple[str, ...], protocol: Protocol, source: FeedbackSource) -> None:
    """An `InputError` unless the stream can serve the protocol."""
    if not protocol.phases:
        raise InputError("The protocol has no phase. Give it at least one.")
    if protocol.channel not in (None, *names):
        raise InputError(
            f"The protocol's channel {protocol.channel!r} is not analysed. Choose from: {', '.join(names)}."
        )
    if stream.rate_hz < FRAMES_PER_S:
        raise InputError(
            f"The source {source.name} needs at least {FRAMES_PER_S} Hz, and this signal has "
            f"{stream.rate_hz:g} Hz. Sample faster, or choose another protocol."
        )
    if source.calibrated and all(phase.kind != "calibrate" for phase in protocol.phases):
        raise InputError(
            f"The {source.name} is a share of a maximum. Begin the protocol with a calibrate phase."
        )
    if protocol.sham:
        sham.check(protocol.sham, shapes=source.shapes)


class FeedbackProcessor:
    """Blocks are cut into frames of 50 ms. An order acts on the frame that holds its sample."""

    def __init__(
        self,
        stream: Stream,
        settings: Settings,
        source: FeedbackSource,
        wrapped: tuple[type[Event], ...] = (),
    ) -> None:
        if (protocol := settings.protocol) is None:
            raise InputError("Feedback needs a protocol. Give one with --protocol.")
        self._protocol, self._rate_hz = protocol, stream.rate_hz
        self._values = Values(stream, settings, source, wrapped)
        _check(stream, self._values.names, protocol, source)
        self._names = self._values.names
        self._row = self._names.index(protocol.channel or self._names[0])
        self._thresholds = [Threshold(protocol, source.scale) for _ in self._names]
        self._courses = [Course(protocol, source) for _ in self._names]
        self._sign = 1 if protocol.direction == "up" else -1
        self._released = -math.inf
        """The least value, with the direction's sign, since the last phase of training."""
        self._shown_before = 0
        self._orders: list[Marker] = []
        self._frame = 0
        self._frame_start = 0
        self._started, self._paused = not settings.wait, False
        self._index = 0
        self._tally: Tally | None = None
        self._shaper = Shaper(stream, protocol, self._values) if source.shapes else None
        self._shown = Rewards(None if source.shapes else _frames(protocol.reward_s))

    def push(self, item: Item) -> list[FeedbackEvent]:
        if isinstance(item, Block | Gap):
            return self._take(item)
        if not isinstance(item, Marker):
            self._values.receive(item)
        elif item.kind in ORDER_KINDS:
            insort(self._orders, item, key=lambda order: order.sample)
        return []

    def finish(self) -> list[FeedbackEvent]:
        tally, self._tally = self._tally, None
        last = [self._result(tally, self._frame_start / self._rate_hz)] if tally else []
        return [*last, self._change()] if self._index < len(self._protocol.phases) else []

    @property
    def _target(self) -> Target | None:
        return self._shaper.schedules[self._row].target if self._shaper else None

    def _result(self, tally: Tally, end_s: float) -> PhaseResult:
        return tally.result(end_s, self._target, self._courses[self._row].level(tally.index, self._target))

    def _change(self) -> Change:
        return self._courses[self._row].change(self._names[self._row], self._target)

    def _take(self, item: Block | Gap) -> list[FeedbackEvent]:
        events: list[FeedbackEvent] = []
        at = item.start
        while at < item.end:
            frame_end = math.ceil((self._frame + 1) * self._rate_hz / FRAMES_PER_S)
            start, at = at, max(at, min(frame_end, item.end))
            span: Block | Gap = Gap(item.stream, start, at - start)
            if isinstance(item, Block):
                span = Block(item.stream, start, item.samples[start - item.start : at - item.start])
            self._values.take(span)
            if self._shaper:
                self._shaper.take(span)
            if at >= frame_end:
                events += self._close_frame(frame_end)
                self._frame, self._frame_start = self._frame + 1, frame_end
        return events

    def _obey(self, order: Marker) -> None:
        if order.kind == "start":
            self._started = True
        elif order.kind != "channel":
            self._paused = order.kind == "pause"
        elif order.label in self._names and order.label != self._names[self._row]:
            self._row = self._names.index(order.label)
            self._shown.streak = 0
            if self._tally:
                self._tally.rewards.streak = 0

    def _close_frame(self, end: int) -> list[FeedbackEvent]:
        now_s, phases = end / self._rate_hz, self._protocol.phases
        while self._orders and self._orders[0].sample < end:
            self._obey(self._orders.pop(0))
        self._values.advance(now_s)
        running = self._started and self._index < len(phases)
        if self._shaper:
            self._shaper.close_frame(
                self._row, phases[self._index].kind if running and not self._paused else "rest"
            )
        if not running:
            value, hold = self._read(self._row, "rest")
            return [
                Feedback(
                    time_s=now_s,
                    phase="done" if self._started else "waiting",
                    channel=self._names[self._row],
                    value=value,
                    rewards=self._shown.count,
                    hold=hold if hold == "bad signal" else None,
                    hits=self._shown.hits,
                    ticks=self._shaper.pacer.ticks if self._shaper else 0,
                )
            ]
        if self._tally is None:
            self._shown.streak, self._shown_before = 0, self._shown.count
            start_s, rewards = self._frame_start / self._rate_hz, Rewards(self._shown.frames_each)
            self._tally = Tally(self._index, phases[self._index].kind, start_s, rewards)
        tally = self._tally
        shaping, feedback = self._run(tally, now_s)
        if feedback.left_s > 0:
            return [*shaping, feedback]
        self._index, self._tally = self._index + 1, None
        if tally.kind == "train":
            self._released = math.inf
        ended = [self._change()] if self._index == len(phases) else []
        return [*shaping, feedback, self._result(tally, now_s), *ended]

    def _read(self, row: int, kind: str) -> tuple[float | None, Hold | None]:
        if any(
            self._values.bad(each) for each in (row, self._values.reader.partner(row)) if each is not None
        ):
            return None, "bad signal"
        if hold := self._values.hold(row):
            return None, hold
        value = self._values.value(row, calibrating=kind == "calibrate")
        if self._shaper and value is not None:
            value = self._shaper.schedules[row].distance
        if value is None:
            return None, "no value"
        if kind == "baseline":
            self._thresholds[row].observe(value)
        return value, None

    def _run(self, tally: Tally, now_s: float) -> tuple[list[Shaping], Feedback]:
        read: dict[int, tuple[float | None, Hold | None]]
        protocol = self._protocol
        if self._paused:
            read = {self._row: (self._read(self._row, "rest")[0], "paused")}
        elif tally.kind in ("baseline", "calibrate"):
            # Every channel gets its own, in case the operator changes to it.
            read = {row: self._read(row, tally.kind) for row in range(len(self._names))}
        else:
            read = {self._row: self._read(self._row, tally.kind)}
        value, hold = read[self._row]
        if not self._paused:
            tally.frames += 1
            self._follow(tally.index, {row: value for row, (value, _) in read.items()})
        own = shown = Outcome(value)
        shaping: list[Shaping] = []
        if tally.kind == "train" and value is not None and not hold:
            if self._shaper:
                own, shown, shaping = self._shaper.judge(self._row)
            elif judged := self._judge(tally, value):
                own, shown = judged
            else:
                hold = "no value"
        own_most, shown_most = self._most_rewards(own)
        tally.rewards.push(own, most=own_most, unbroken=not protocol.counted)
        if value is not None and not hold:
            tally.add(value, own.threshold, own.success)
        self._shown.push(shown, most=self._shown_before + shown_most, unbroken=not protocol.counted)
        return shaping, Feedback(
            time_s=now_s,
            phase=tally.kind,
            phase_index=tally.index,
            left_s=(_frames(protocol.phases[tally.index].duration_s) - tally.frames) / FRAMES_PER_S,
            channel=self._names[self._row],
            value=shown.value,
            threshold=shown.threshold,
            progress=shown.progress,
            success=shown.success,
            rewards=self._shown.count,
            hold=hold,
            hits=self._shown.hits,
            ticks=self._shaper.pacer.ticks if self._shaper else 0,
            pacer=self._shaper.pacer.level if self._shaper and tally.kind == "train" else 0.0,
            weaker=self._values.reader.weaker(self._row)
            if shown.progress is not None and shown is own
            else "",
        )

    def _follow(self, index: int, values: dict[int, float | None]) -> None:
        """Keeps what the evidence of a change, and the count of contractions, rest on."""
        if self._shaper:
            for course, return_times in zip(self._courses, self._shaper.return_times, strict=True):
                course.add_return_times(index, (each.length_s for each in return_times))
            return
        for row, value in values.items():
            if value is not None:
                self._courses[row].add_frame(index, value)
        if (value := values[self._row]) is not None:
            self._released = min(self._released, self._sign * value)

    def _most_rewards(self, own: Outcome) -> tuple[float, float]:
        """Of this phase: the patient's own, and those shown. A muscle that is never let go counts once."""
        if not self._protocol.counted:
            return math.inf, math.inf
        released = own.threshold is not None and self._released < self._sign * own.threshold
        return released, released or bool(self._protocol.sham)

    def _judge(self, tally: Tally, value: float) -> tuple[Outcome, Outcome] | None:
        """Against the threshold, once there is one: the patient's own outcome, and the one that is shown."""
        protocol, threshold = self._protocol, self._thresholds[self._row]
        if (judged := threshold.judge(value)) is None:
            return None
        own = Outcome(value, judged[0], threshold.progress(value, judged[0]), judged[1])
        training = sum(phase.kind == "train" for phase in protocol.phases[: tally.index])
        return own, sham.play(protocol.sham, training, tally.valid) if protocol.sham else own
