"""BITalino, after the frames and commands of its maker's revolution-python-api."""

import re
import time

import numpy as np

from drivers.devices.boards.board import (
    BoardKind,
    Layout,
    check_baud,
    check_rate,
    names_of,
    unsigned_channels,
)
from drivers.devices.boards.framing import CountedFrames
from drivers.devices.boards.link import Link
from drivers.devices.settings import HardwareSettings

FRAME_BYTES = (3, 4, 6, 7, 8, 8)
BITS = (10, 10, 10, 10, 6, 6)
RATE_CODES = {100: 2, 1000: 3}
RANGE_V = 1.65
COMMAND_S = 0.1
STOP, VERSION = b"\x00", b"\x07"
_VERSION = re.compile(rb"(BITalino[ -~]*)\r?\n")


def _remainder(value: int) -> int:
    """Modulo x⁴ + x + 1."""
    while value > 15:
        value ^= 0b10011 << (value.bit_length() - 5)
    return value


_REMAINDERS = [_remainder(value) for value in range(1 << 12)]


def _counter(frame: bytes) -> int | None:
    crc = 0
    for byte in frame[:-1]:
        crc = _REMAINDERS[crc << 8 | byte]
    return frame[-1] >> 4 if _REMAINDERS[crc << 8 | frame[-1] & 0xF0] == frame[-1] & 15 else None


def decoder(channel_count: int) -> CountedFrames:
    size, bits = FRAME_BYTES[channel_count - 1], np.array(BITS[:channel_count])
    # Below the last byte come 4 digital bits, then the channels.
    shifts = 8 * (size - 1) - 4 - np.cumsum(bits)

    def unpack(frames: np.ndarray) -> np.ndarray:
        words = (frames[:, :-1].astype(np.int64) << 8 * np.arange(size - 1)).sum(axis=1, keepdims=True)
        return (words >> shifts & (1 << bits) - 1).astype(np.int16)

    return CountedFrames(size, 16, _counter, unpack, headless=True)


class Bitalino:
    bauds: tuple[int, ...] = (115200,)
    stop_command, advice = STOP, ""

    def __init__(self, settings: HardwareSettings) -> None:
        check_rate(settings, *RATE_CODES)
        self._given_hz = settings.rate_hz
        self._rate_hz = 100 if (settings.rate_hz or 1000) < 500 else 1000
        self._channels = unsigned_channels(settings, names_of(settings, 6, 4), BITS, RANGE_V)
        check_baud(settings.baud or self.bauds[0], self._rate_hz, FRAME_BYTES[len(self._channels) - 1])

    def identify(self, link: Link) -> Layout | None:
        # To an idle board "stop" means "set the battery threshold", so it is sent only to one that streams.
        if link.listen(COMMAND_S, bool):
            _command(link, STOP)
            link.discard()
        version = _VERSION.search(link.listen(2.0, _VERSION.search, ask=VERSION))
        if version is None:
            return None
        time.sleep(COMMAND_S)
        _command(link, bytes([RATE_CODES[self._rate_hz] << 6 | 3]))
        coarse = ("A BITalino's fifth and sixth channels have only 6 bits.",) * (len(self._channels) > 4)
        return Layout(
            self._given_hz or float(self._rate_hz), self._channels, {"firmware": version[1].decode()}, coarse
        )

    def begin(self, link: Link) -> CountedFrames:
        link.write(bytes([((1 << len(self._channels)) - 1) << 2 | 1]))
        return decoder(len(self._channels))


def _command(link: Link, command: bytes) -> None:
    link.write(command)
    time.sleep(COMMAND_S)


BOARD = BoardKind(title="BITalino", build=Bitalino, named_in_port=True)
