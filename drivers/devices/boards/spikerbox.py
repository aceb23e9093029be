"""Backyard Brains' SpikerBoxes, after their "SpikerBox USB Communication Guide"."""

import re
import time
from statistics import mode

import numpy as np

from drivers.devices.boards import board
from drivers.devices.boards.board import BOOT_S, BoardKind, Decoded, Event, Layout
from drivers.devices.boards.framing import UncountedFrames
from drivers.devices.boards.link import POLL_S, Link
from drivers.devices.device import DeviceError
from drivers.devices.settings import HardwareSettings

OPENING, CLOSING = b"\xff\xff\x01\x01\x80\xff", b"\xff\xff\x01\x01\x81\xff"
MAX_MESSAGE_BYTES = 128
MODELS = {b"MUSCLESS": "shield", b"MUSCUSB1": "shield", b"MSBPCDC": "pro", b"HUMANSB": "human"}
SHIELD_HZ = 16e6 / 8 / 199
"""What the timer of the vendor's sketches gives, over all channels."""
UNTIMED = b"MUSCUSB1"
"""This one paces itself by a delay loop, so its rate is measured."""
MEASURE_S, QUICK_S = 2.0, 0.5
BITS = {"shield": 10, "pro": 10, "human": 14}
_TYPE = re.compile(rb"HWT: ?(\w+);")
_EVENT = re.compile(rb"EVNT: ?(\w+);")
_FRAME = re.compile(rb"[\x80-\xff][\x00-\x7f]*|[\x00-\x7f]+")


class Frames:
    modulus = 1

    def __init__(self, channel_count: int, bits: int) -> None:
        self._size, top = 2 * channel_count, (1 << bits - 7) - 1
        sound = rb"[\x80-\x%02x].(?:[\x00-\x%02x].){%d}" % (0x80 | top, top, channel_count - 1)
        self._is_sound = re.compile(sound, re.DOTALL).fullmatch
        self._frames = UncountedFrames(self._size, _unpack)
        self._buffer = self._unfinished = b""

    def push(self, data: bytes) -> list[Decoded]:
        """Takes the messages out first, for one may stand in the middle of a frame."""
        rest = self._buffer + data
        pieces: list[Decoded] = []
        while (start := rest.find(OPENING)) >= 0:
            pieces += self._samples(rest[:start])
            rest = rest[start:]
            if (end := rest.find(CLOSING, 0, MAX_MESSAGE_BYTES)) >= 0:
                ahead = self._frames.behind + (len(self._unfinished) >= self._size)
                pieces += [Event(f"event {name.decode()}", ahead) for name in _EVENT.findall(rest[:end])]
                rest = rest[end + len(CLOSING) :]
            elif len(rest) < MAX_MESSAGE_BYTES:
                self._buffer = rest
                return pieces
            else:
                pieces += self._samples(rest[: len(OPENING)])
                rest = rest[len(OPENING) :]
        cut = len(rest) - max(n for n in range(len(OPENING)) if rest.endswith(OPENING[:n]))
        self._buffer = rest[cut:]
        return pieces + self._samples(rest[:cut])

    def _samples(self, data: bytes) -> list[Decoded]:
        frames = _FRAME.findall(self._unfinished + data)
        self._unfinished = frames.pop() if frames and len(frames[-1]) <= self._size else b""
        return self._frames.push((frame if self._is_sound(frame) else None, len(frame)) for frame in frames)


def _unpack(frames: list[bytes]) -> np.ndarray:
    halves = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), -1).astype(np.int16) & 0x7F
    return halves[:, ::2] << 7 | halves[:, 1::2]


def _measured_hz(link: Link, frame_bytes: int, length_s: float = MEASURE_S) -> float:
    """Bytes can come late but never early, so it goes by the earliest at either end."""
    link.discard()
    began_s, count = time.perf_counter(), 0
    arrivals: list[tuple[float, float]] = []
    while (elapsed_s := time.perf_counter() - began_s) < length_s or len(arrivals) < 8:
        if data := link.read():
            count += len(data)
            arrivals.append((time.perf_counter(), count / frame_bytes))
        elif elapsed_s > length_s + BOOT_S:
            raise DeviceError("The SpikerBox stopped sending samples. Check its power and cable.")
        time.sleep(POLL_S)
    times_s, frames = np.array(arrivals).T
    lags_s = times_s - frames * (times_s[-1] - began_s) / frames[-1]
    quarter = len(lags_s) // 4
    first, last = lags_s[:quarter].argmin(), lags_s[-quarter:].argmin() - quarter
    return float((frames[last] - frames[first]) / (times_s[last] - times_s[first]))


class SpikerBox:
    bauds: tuple[int, ...] = (222222, 230400)
    stop_command = b"h:;\n"
    advice = "A shield with the plain SpikeRecorder sketch never answers, and needs --model shield."

    def __init__(self, settings: HardwareSettings) -> None:
        board.check_model(settings, tuple(BITS))
        board.names_of(settings, 6, 1)
        self._settings = settings

    def identify(self, link: Link) -> Layout | None:
        settings = self._settings
        heard = link.listen(BOOT_S, _TYPE.search, ask=b"b:;\n")
        said = _TYPE.search(heard)
        model = MODELS.get(said[1] if said else b"", settings.model)
        if said and not model:
            raise DeviceError(
                f"This SpikerBox calls itself {said[1].decode()}, whose rate is not known here. "
                f"If it works like one of {', '.join(BITS)}, say which with --model."
            )
        if not model:
            return None
        wanted = len(settings.channels) or 1
        link.write(f"c:{wanted};\n".encode() if model == "shield" else b"start:;\n")
        time.sleep(0.1)
        link.discard()
        # An expansion board adds channels unasked, so the frames themselves say how many there are.
        lengths = [len(frame) for frame in _FRAME.findall(link.listen(1.0, lambda heard: len(heard) > 600))]
        size = mode(lengths or [0])
        if size not in range(2, 13, 2) or lengths.count(size) < max(10, 0.7 * len(lengths)):
            return None
        self._count, self._bits = size // 2, BITS[model]
        if model == "shield":
            nominal_hz = SHIELD_HZ / self._count
            board.check_baud(link.baud, nominal_hz, size)
        else:
            nominal_hz = 10_000.0 if model == "pro" and self._count <= 2 else 5000.0
        if said and said[1] == UNTIMED:
            nominal_hz = settings.rate_hz or float(f"{_measured_hz(link, size):.3g}")
        elif model == "pro" and self._count > 2:
            # The vendor's guide says 5000 Hz and its own recorder 10,000, so the board must show which.
            nominal_hz = 10_000.0 if _measured_hz(link, size, QUICK_S) > 7500 else 5000.0
        rate_hz = board.check_rate(settings, nominal_hz)
        names = board.names_of(settings, self._count, self._count)
        range_v = 2.5 if said and said[1] == b"MUSCLESS" else None
        channels = board.unsigned_channels(settings, names, [self._bits] * len(names), range_v)
        return Layout(rate_hz, channels, {"model": model})

    def begin(self, link: Link) -> Frames:
        return Frames(self._count, self._bits)


BOARD = BoardKind(
    title="SpikerBox",
    build=SpikerBox,
    settings=(*board.SETTINGS, "model"),
    usb_ids=((0x2E73, None), (0x0403, 0x6015)),
    named_in_port=True,
)
