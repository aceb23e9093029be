"""The USB-1608FS's protocol and stored calibration. docs/reference/converter.md gives their sources."""

import struct
from collections.abc import Sequence
from statistics import linear_regression
from typing import Literal

from msgspec import Struct

from drivers.devices.mcc.inputs import ORIGINAL, TOP_CODE, ZERO_CODE

MODEL = ORIGINAL.name
INTERFACES = range(7)
REPLY_ENDPOINT = 0x82
DATA_ENDPOINTS = range(0x83, 0x89)

PACKET_BYTES = 64
PACKET_SAMPLES = 31
COUNTER_PERIOD = 1 << 16
FIFO_PACKETS = 32768 // PACKET_SAMPLES
MAX_READ_BYTES = 62

CLOCK_HZ = 10_000_000
GAIN_CODES = {10.0: 0, 5.0: 1, 2.0: 3, 1.0: 5}

STOP = b"\x12"
BE_SYNC_MASTER = b"\x43\x00"

# The factory's calibration: what each input read from known voltages.
EEPROM = range(0x80, 0x170)
_GROUND_V = 0x90
# For each range: the positive and negative reference, the pairs (ground, positive), the negative readings.
_ADDRESSES = {
    10.0: (0x80, 0xA0, 0xB0, 0x130),
    5.0: (0x84, 0x9C, 0xD0, 0x140),
    2.0: (0x88, 0x98, 0xF0, 0x150),
    1.0: (0x8C, 0x94, 0x110, 0x160),
}
# An uncalibrated input is reported to err by up to 15%.
_MAX_ERROR = 0.25
_MAX_BEND_CODES = 300
_MIN_SPAN_CODES = 3000


class Timer(Struct, frozen=True):
    """One scan every `ticks` periods of the clock divided by 2 ** `prescale`."""

    prescale: int
    ticks: int

    @classmethod
    def nearest(cls, rate_hz: float) -> "Timer":
        prescale = next(p for p in range(9) if CLOCK_HZ / rate_hz / 2**p < 1 << 16)
        return cls(prescale, round(CLOCK_HZ / rate_hz / 2**prescale))

    @property
    def rate_hz(self) -> float:
        return CLOCK_HZ / (self.ticks << self.prescale)


def load_ranges(ranges_v: Sequence[float]) -> bytes:
    return bytes([0x13, *(GAIN_CODES[range_v] for range_v in ranges_v)]).ljust(9, b"\0")


def scan(channel_count: int, timer: Timer) -> bytes:
    """A continuous scan. The timer counts from 0 up to and including its preload."""
    return struct.pack("<BBBIBHB", 0x11, 0, channel_count - 1, 0, timer.prescale, timer.ticks - 1, 0)


def read_eeprom(address: int, length: int) -> bytes:
    return struct.pack("<BHBB", 0x30, address, 0, length)


class Calibration(Struct, frozen=True):
    """An ideal converter would have given `code * slope + intercept`."""

    slope: float
    intercept: float
    points: Literal[0, 2, 3]


def calibrate(eeprom: bytes, channel: int, range_v: float) -> Calibration:
    """The least-squares line through the credible points, or no correction. `eeprom` holds `EEPROM`."""

    def value(layout: str, address: int) -> float:
        return struct.unpack_from(layout, eeprom, address - EEPROM.start)[0]

    positive, negative, pairs, negatives = _ADDRESSES[range_v]
    readings = (pairs + 4 * channel, pairs + 4 * channel + 2, negatives + 2 * channel)
    codes = [value("<H", address) for address in readings]
    ideal = [ZERO_CODE * (1 + value("<f", address) / range_v) for address in (_GROUND_V, positive, negative)]
    # Blank memory reads as NaN and 0xFFFF, or as zeros.
    ground_ok, positive_ok, negative_ok = (
        0 < code < TOP_CODE and abs(code - wanted) < _MAX_ERROR * ZERO_CODE
        for code, wanted in zip(codes, ideal, strict=True)
    )
    if ground_ok and positive_ok and codes[1] - codes[0] > _MIN_SPAN_CODES:
        slope, intercept = linear_regression(codes[:2], ideal[:2])
        if abs(slope - 1) < _MAX_ERROR:
            if negative_ok and abs(codes[2] * slope + intercept - ideal[2]) < _MAX_BEND_CODES:
                return Calibration(*linear_regression(codes, ideal), points=3)
            return Calibration(slope, intercept, points=2)
    return Calibration(1.0, 0.0, points=0)
