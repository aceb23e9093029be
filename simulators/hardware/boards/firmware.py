"""What every emulated board does: it samples by its own clock, and its serial line suffers the faults."""

import time
from abc import ABC, abstractmethod

import numpy as np
import serial
from msgspec import Struct

from simulators.hardware.emulation import Emulation, pattern
from simulators.patient import Patient

FAULTS = ("unplug", "stall", "garbage", "drop", "reset")
"""`garbage` puts random bytes into a frame; `drop` cuts a few out, or `length_s` of them.

With `reset` it is an Arduino: its USB chip holds a few frames, and each opening silences it for `length_s`.
"""
# With no gain given, the converter spans ±1 mV at the skin.
USUAL_PEAK_UV = 1000.0
BUFFER_BYTES = 1 << 18
STALE_S = 0.05
# How far the two ends of a serial line may differ in speed.
BAUD_TOLERANCE = 0.04


class Setup(Struct, frozen=True):
    """How the board was built and flashed. An empty field is the board's usual value."""

    emulation: Emulation
    channel_count: int = 0
    rate_hz: float | None = None
    baud: int | None = None
    model: str = ""
    gains: tuple[float, ...] = ()
    ranges_v: tuple[float, ...] = ()


class Firmware(ABC):
    baud: int | None
    """None for a board on native USB, to which any baud rate is the same."""
    range_v = 2.5

    def __init__(self, setup: Setup) -> None:
        self.setup, self.emulation = setup, setup.emulation
        self.emulation.check_faults(FAULTS)
        self.running = False
        self.replies = b""
        self._random = np.random.default_rng(self.emulation.patient.seed)
        self._coming = [fault for fault in self.emulation.faults if fault.at_s > self.emulation.elapsed_s()]
        self._dropping = 0
        self._opened_s = time.perf_counter()
        self._boot_s = max(
            (each.length_s for each in self.emulation.faults if each.kind == "reset"), default=0
        )
        self.boot()

    @abstractmethod
    def boot(self) -> None: ...

    def receive(self, data: bytes) -> None:  # noqa: B027
        """A plain sketch takes no commands."""

    @abstractmethod
    def encode(self, start: int, codes: np.ndarray) -> bytes:
        """The frames of unsigned `codes`, of which the first is sample `start`."""

    def peaks_uv(self, count: int) -> np.ndarray:
        """The voltage at the skin that takes each input to its limit."""
        if not self.setup.gains:
            return np.full(count, USUAL_PEAK_UV)
        return (
            1e6 * np.resize(self.setup.ranges_v or self.range_v, count) / np.resize(self.setup.gains, count)
        )

    def run(self, rate_hz: float, channel_count: int, bits: int) -> None:
        self._rate_hz, self._count, self._bits = rate_hz, channel_count, bits
        self._patient: Patient | None = None
        if self.emulation.signal == "patient":
            self._patient = self.emulation.patient_for(channel_count, rate_hz)
        self.running, self._sent, self._began_s = True, 0, time.perf_counter()

    def transmit(self) -> bytes:
        """What it has sent since the last call. Raises OSError once it has been unplugged."""
        now_s = self.emulation.elapsed_s()
        if self.emulation.has_fault("unplug") or any(
            f.kind == "unplug" and f.at_s <= now_s for f in self._coming
        ):
            raise OSError("the device is unplugged")
        data, self.replies = self.replies, b""
        if self.running:
            data += self._frames()
        if self.emulation.has_fault("stall") or STALE_S < time.perf_counter() - self._opened_s < self._boot_s:
            return b""
        for fault in [fault for fault in self._coming if fault.at_s <= now_s and data]:
            self._coming.remove(fault)
            at = int(self._random.integers(len(data)))
            if fault.kind == "garbage":
                data = data[:at] + self._random.bytes(int(self._random.integers(3, 60))) + data[at:]
            elif fault.kind == "drop":
                self._dropping = 1 + 2 * int(self._random.integers(8))
                if fault.length_s and self.running:
                    frame = self.encode(0, np.full((1, self._count), 1 << self._bits - 1))
                    self._dropping += round(fault.length_s * self._rate_hz) * len(frame)
                return data[:at] + self._after_drop(data[at:])
        return self._after_drop(data)

    def _after_drop(self, data: bytes) -> bytes:
        kept, self._dropping = data[self._dropping :], max(0, self._dropping - len(data))
        return kept

    def _frames(self) -> bytes:
        rate_hz = self._rate_hz * (1 + self.emulation.clock_error_ppm / 1e6)
        start, self._sent = self._sent, int((time.perf_counter() - self._began_s) * rate_hz)
        if self._sent == start:
            return b""
        if self._patient is None:
            return self.encode(start, pattern(start, self._sent - start, self._count, self._bits))
        middle = 1 << self._bits - 1
        codes = np.rint(middle * (1 + self._patient.read(self._sent - start) / self.peaks_uv(self._count)))
        return self.encode(start, codes.clip(0, 2 * middle - 1).astype(np.int64))


class EmulatedPort(serial.SerialBase):
    """A port for the real pyserial, with an emulated board at its far end."""

    def __init__(self, kind: str, board: Firmware) -> None:
        super().__init__()
        self.board, self.port = board, f"emulated://{kind}"

    def open(self) -> None:
        if self.board.emulation.has_fault("unplug"):
            raise serial.SerialException(2, "No such file or directory")
        self._received = b""
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def _reconfigure_port(self) -> None:
        """The baud rate is looked at as bytes pass."""

    @property
    def in_waiting(self) -> int:
        data = self.board.transmit()
        if not self._bauds_agree():
            data = bytes(byte * 37 & 0xF8 for byte in data)
        self._received = (self._received + data)[:BUFFER_BYTES]
        return len(self._received)

    def read(self, size: int = 1) -> bytes:
        data, self._received = self._received[:size], self._received[size:]
        return data

    def write(self, data: bytes) -> int:
        if self._bauds_agree():
            self.board.receive(data)
        return len(data)

    def reset_input_buffer(self) -> None:
        self.board.transmit()
        self._received = b""

    def _bauds_agree(self) -> bool:
        return self.board.baud is None or abs(self.baudrate / self.board.baud - 1) < BAUD_TOLERANCE
