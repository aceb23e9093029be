"""What is published about bursts. Times are seconds from the source's first sample."""

from msgspec import Struct

from pipeline.brv.events import Brv


class Burst(Struct, frozen=True, tag="burst"):
    """A burst of muscle activity, given once it is over.

    Attributes:
        channel: The channel's name.
        onset_s: When it began, in seconds from the first sample.
        offset_s: When it ended.
        rms: In the channel's unit, over the time scale's band: 20 to 450 Hz for muscle.
        peak: The largest magnitude in that band.
        median_frequency_hz: The frequency that halves its power.
        onset_seen: False if it was under way when the signal began or came back. It then has no return time.
        offset_seen: False if the signal ended or was lost while it went on.
    """

    channel: str
    onset_s: float
    offset_s: float
    rms: float | None = None
    peak: float | None = None
    median_frequency_hz: float | None = None
    onset_seen: bool = True
    offset_seen: bool = True


class BurstOnset(Struct, frozen=True, tag="burst_onset"):
    """A probable burst has begun. It serves the display and the feedback, and no `Burst` may follow."""

    channel: str
    onset_s: float
    known_s: float
    """The last sample that it took to tell."""
    confirmed: bool = False
    """Only for shaping: it has lasted long enough to be a burst, and `onset_s` is final."""


class BurstWithdrawn(Struct, frozen=True, tag="burst_withdrawn"):
    """The latest `BurstOnset` came to nothing."""

    channel: str
    time_s: float


class BurstInterruption(Struct, frozen=True, tag="burst_interruption"):
    """From `time_s` bursts may have passed unseen, so no return time may span it."""

    channel: str
    time_s: float


class RestLevel(Struct, frozen=True, tag="rest_level"):
    """Every few seconds, and at the end. Tuples follow the order of `Settings.analysed`."""

    time_s: float
    rms: tuple[float | None, ...]
    """Each channel's level between bursts so far, without heartbeats and hum."""
    usable_s: tuple[float, ...]
    """For how long each has had a signal."""


class BurstInterval(Struct, frozen=True, tag="burst_interval"):
    """From the BRV stage: a return time, which ended with the onset at `time_s`."""

    channel: str
    time_s: float
    return_time_s: float
    previous_s: float | None = None
    """The return time just before this one. None for the first, and after an interruption."""


class BurstBrv(Struct, frozen=True, tag="burst_brv"):
    """From the BRV stage: the fits of a channel's return times, now and then, and once more at the end."""

    channel: str
    time_s: float
    brv: Brv
    final: bool = False


BurstEvent = Burst | BurstOnset | BurstWithdrawn | BurstInterruption | RestLevel
