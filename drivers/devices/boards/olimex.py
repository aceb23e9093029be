"""Olimex's SHIELD-EKG-EMG, whose sketch sends OpenEEG's P2 packets unasked."""

import numpy as np

from drivers.devices.boards.board import BOOT_S, BoardKind, Layout, check_baud, names_of, unsigned_channels
from drivers.devices.boards.framing import CountedFrames
from drivers.devices.boards.link import Link
from drivers.devices.settings import HardwareSettings

FRAME_BYTES = 17
# Olimex's sketch says 256 Hz, but sets its timer to 1024/256 = 4 ms.
STOCK_RATE_HZ = 250.0
LOGSTON_BAUD, LOGSTON_RATE_HZ = 115200, 125.0


def decoder() -> CountedFrames:
    return CountedFrames(FRAME_BYTES, 256, _counter, _unpack)


def _counter(frame: bytes) -> int | None:
    return frame[3] if frame[:3] == b"\xa5\x5a\x02" and max(frame[4:16:2]) < 4 else None


def _unpack(frames: np.ndarray) -> np.ndarray:
    return (frames[:, 4:16:2] << 8 | frames[:, 5:16:2]).astype(np.int16)


class Olimex:
    bauds: tuple[int, ...] = (57600, LOGSTON_BAUD)
    stop_command, advice = b"", ""

    def __init__(self, settings: HardwareSettings) -> None:
        self._rate_hz = settings.rate_hz
        self._channels = unsigned_channels(settings, names_of(settings, 6, 6), [10] * 6, None)

    def identify(self, link: Link) -> Layout | None:
        rate_hz = self._rate_hz or (LOGSTON_RATE_HZ if link.baud == LOGSTON_BAUD else STOCK_RATE_HZ)
        heard = link.listen(BOOT_S, lambda heard: len(heard) > 4000 or decoder().push(heard))
        if not decoder().push(heard):
            return None
        check_baud(link.baud, rate_hz, FRAME_BYTES)
        warnings: tuple[str, ...] = ()
        if self._rate_hz is None and link.baud != self.bauds[0]:
            warnings = (
                f"At {link.baud} baud this is not Olimex's own sketch. It is taken to sample at "
                f"{rate_hz:g} Hz; if yours does not, give --rate.",
            )
        return Layout(rate_hz, self._channels, {}, warnings)

    def begin(self, link: Link) -> CountedFrames:
        return decoder()


BOARD = BoardKind(title="Olimex EKG-EMG shield", build=Olimex, usb_ids=((0x15BA, None),))
