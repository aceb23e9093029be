"""A protocol: what is trained, in which phases, and towards what."""

from typing import Literal

from msgspec import Struct

from pipeline.shaping.target import Target

PhaseKind = Literal["baseline", "calibrate", "train", "rest", "transfer"]
"""A `transfer` phase asks for what was trained, and gives no feedback."""


class Phase(Struct, frozen=True):
    kind: PhaseKind
    duration_s: float
    instruction: str = ""
    """For the patient, in place of the kind's usual words."""


class Sham(Struct, frozen=True):
    """Another recording's feedback. It travels whole, so that a replay shows the same."""

    phases: tuple[bytes, ...]
    """As `pipeline.feedback.sham` packs them."""
    version: int = 1
    """1 holds the frames of each training phase, and 2 the return times and hits of them all."""


class Protocol(Struct, frozen=True, kw_only=True):
    name: str
    phases: tuple[Phase, ...]
    source: str = "rate"
    channel: str | None = None
    """None is the first analysed channel."""
    direction: Literal["up", "down"] = "up"
    threshold: float | None = None
    """A fixed target. None adapts it, to hold `success_rate`."""
    success_rate: float = 0.7
    """In shaping, the share of return times that are hits."""
    model: str | None = None
    """The ARIMA model of `model_time`."""
    style: str = ""
    """The patient's display: `bar` or `game`. Empty leaves it to the operator."""
    reward_s: float = 2.0
    """Each unbroken stretch of success of this length earns a reward."""
    description: str = ""
    """One sentence for the operator."""
    sham: Sham | None = None
    target: Target | None = None
    """What a source that shapes return times trains towards. None is the usual one."""
    pacer_s: float = 0.0
    """Over so much of such a training, a pacer fades out. 0 leaves it out."""
    title: str = ""
    """What a therapist would call it. Empty leaves it at the name."""
    partner: str | None = None
    """The other side, in the training of balance. None is the next analysed channel."""
    counted: bool = False
    """Whether each phase of training is one contraction, which earns one reward if it followed a release."""
