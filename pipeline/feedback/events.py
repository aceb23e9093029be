"""What the feedback stage publishes, and what the patient's display reports back."""

from typing import Literal, NamedTuple

from msgspec import Struct

from pipeline.change.levels import ChangeVerdict, Level
from pipeline.feedback.protocol import PhaseKind
from pipeline.origin.events import OriginHold
from pipeline.shaping.target import Target

ORDER_KINDS = ("start", "pause", "resume", "channel")
"""The kinds of marker that a protocol obeys."""
Hold = Literal["paused", "bad signal", "no value", OriginHold]


class Feedback(Struct, frozen=True, kw_only=True, tag="feedback"):
    """All that the patient's display needs, 20 times a second. In a sham it looks no different.

    The display needs no knowledge of a sham. Its cues are always the patient's own `Cue`s of `channel`, and
    none during any hold but `no value`: a patient can feel a burst or a loose lead, so borrowed
    cues would betray a sham. For the same reason `hold`, the phase and its time are always the patient's own.
    Only `value`, `threshold`, `progress`, `success`, `rewards` and `hits` are played back, and only in
    training.
    """

    time_s: float
    phase: PhaseKind | Literal["waiting", "done"]
    phase_index: int | None = None
    left_s: float = 0.0
    """Of this phase."""
    channel: str = ""
    value: float | None = None
    threshold: float | None = None
    """Both in the source's unit. Shaping has no threshold."""
    progress: float | None = None
    """From 0 to 1, whichever way the training goes. A threshold lies at `TARGET`. None outside training."""
    success: bool = False
    """In training, with no hold: the value meets the threshold, or the latest return time was a hit."""
    rewards: int = 0
    """So far. Each step up is a reward to show and to sound."""
    hold: Hold | None = None
    """Why nothing can be earned just now."""
    hits: int = 0
    """So far, in shaping. Each step up is a hit to show and to sound."""
    ticks: int = 0
    """The pacer's so far. Each step up is one to sound."""
    pacer: float = 0.0
    """The pacer's loudness, from 1 down to 0."""
    weaker: str = ""
    """In the training of balance, the channel that is clearly the less active."""


class Outcome(NamedTuple):
    """What one frame comes to."""

    value: float | None
    threshold: float | None = None
    progress: float | None = None
    success: bool = False
    hits: int = 0


class Shaping(Struct, frozen=True, tag="shaping"):
    """For the patient's display: when shaping begins or goes on, and with each return time that it judges.

    It comes just before the `Feedback` that counts its hit. A sham borrows its return times and hits.
    """

    time_s: float
    """That of the doublet or burst that ended the return time."""
    channel: str
    target: Target
    recent_s: tuple[float, ...]
    """The latest return times, oldest first."""
    return_time_s: float | None = None
    hit: bool = False


TARGET = 0.7
FRAMES_PER_S = 20


class PhaseResult(Struct, frozen=True, kw_only=True, tag="phase_result"):
    """At the end of each phase, or of the stream within one. Always of the patient's own signal."""

    index: int
    kind: PhaseKind
    start_s: float
    end_s: float
    valid_s: float
    """The time with no hold."""
    mean: float | None
    success_share: float | None
    """Of `valid_s`. None outside training."""
    rewards: int
    """In a sham, those that the patient's own signal would have earned."""
    threshold: float | None = None
    """The last of the phase."""
    hits: int = 0
    """Their share is held steady, so they say nothing of progress."""
    target: Target | None = None
    """In shaping: as scaled to the baseline."""
    level: Level | None = None
    """The mean with its interval; in shaping, the distance of the whole phase's return times."""


class Change(Struct, frozen=True, kw_only=True, tag="change"):
    """Whether the patient's own signal changed. It comes once the protocol or the stream has ended."""

    channel: str
    """The one that was trained last."""
    verdict: ChangeVerdict = "no evidence"
    reason: str
    before: Level | None = None
    """The baseline. Where that is missing or too short, the first third of the training joins it."""
    after: Level | None = None
    """The second half of the training."""
    difference: Level | None = None
    transfer: Level | None = None
    transfer_verdict: ChangeVerdict | None = None
    """Of the `transfer` phases against `before`."""
    counts: tuple[tuple[int, ...], ...] = ()
    """In shaping, the histograms of the three stretches, in the `BINS` of `pipeline.change.distance`."""


class Shown(Struct, frozen=True, kw_only=True, tag="shown"):
    """What the patient's display really painted: at each cue, reward and change, and a few times a second."""

    time_s: float
    """The newest sample that the display had."""
    style: str
    message: str = ""
    progress: float | None = None
    cue: bool = False
    reward: bool = False
    sound: bool = False
    """Whether sound was playing."""
    hit: bool = False


FeedbackEvent = Feedback | PhaseResult | Shaping | Change | Shown
