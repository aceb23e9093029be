"""The firmware of an original USB-1608FS: its commands, EEPROM, imperfect inputs, FIFO and packets.

Its faults, each from `at_s` for `length_s`:
- `unplug`: it is off the bus.
- `stall`: the scan ends without a word, and no new one delivers.
- `overrun`: the host fetches nothing. A full FIFO drops samples, and the counter does not show it.
- `misorder`: one endpoint falls behind the others.
- `lost`, `short`, `duplicate`: at least one packet vanishes, is cut off, or comes twice.
- `stale`: at least one packet is preceded by one of another scan.
- `leftover`: a scan that starts meanwhile begins with packets of the one before, which no draining removes.
- `denied`, `busy`: it cannot be opened, or claimed.
"""

import struct
from collections import deque
from collections.abc import Sequence

import numpy as np

from simulators.hardware.emulation import Emulation, pattern

PACKET_FAULTS = ("lost", "short", "duplicate", "stale")
FAULTS = ("unplug", "stall", "overrun", "misorder", "leftover", "denied", "busy", *PACKET_FAULTS)
LANES = 6
_FIFO_PACKETS = 32768 // 31
_RANGES_V = {0: 10.0, 1: 5.0, 3: 2.0, 5: 1.0}


def convert(volts: np.ndarray, ranges_v: np.ndarray) -> np.ndarray:
    """Codes for (samples, inputs) volts. Every input has its own error of gain and offset in every range."""
    inputs = np.arange(volts.shape[1])
    gain = 0.9 + 0.01 * inputs + 0.002 * ranges_v
    codes = 32768 * (1 + gain * volts / ranges_v) + 90 * (inputs - 3) + 11 * ranges_v
    return np.clip(np.rint(codes), 0, 65535).astype("<u2")


def factory_eeprom() -> bytearray:
    memory = bytearray(b"\xff" * 1024)
    references_v = [5.002, 2.499, 1.251, 0.6248, 0.0003, -0.6251, -1.249, -2.501, -4.997]
    struct.pack_into("<9f", memory, 0x80, *references_v)
    for at, range_v in enumerate(_RANGES_V.values()):
        volts = np.array([references_v[4], references_v[at], references_v[8 - at]])
        codes = convert(np.tile(volts[:, None], 8), np.full(8, range_v))
        struct.pack_into("32s", memory, 0xB0 + 32 * at, codes[:2].T.tobytes())
        struct.pack_into("16s", memory, 0x130 + 16 * at, codes[2].tobytes())
    return memory


class Converter:
    def __init__(
        self, emulation: Emulation, gains: Sequence[float], rate_hz: float, serial: str = "0E1608F5"
    ) -> None:
        """`gains` are those of the amplifiers wired to its inputs. The patient is sampled at `rate_hz`."""
        emulation.check_faults(FAULTS)
        self.emulation, self.serial, self.eeprom = emulation, serial, factory_eeprom()
        self.lanes: list[deque[bytes]] = [deque() for _ in range(LANES)]
        self.replies: deque[bytes] = deque()
        self.scanning = False
        self._volts_per_uv = np.array(gains) * 1e-6
        self._patient = emulation.patient_for(len(gains), rate_hz) if emulation.signal == "patient" else None
        self._born_s = emulation.elapsed_s()
        self._random = np.random.default_rng(emulation.patient.seed)
        self._ranges_v, self._master = np.full(8, 10.0), False
        self._due = [fault for fault in emulation.faults if fault.at_s + fault.length_s >= self._born_s]
        self._width, self._values_per_s, self._started_s = 1, 1.0, 0.0
        self._scans = self._packets = 0
        self._values = np.empty(0, "<u2")

    def obey(self, command: bytes) -> None:
        if command[0] == 0x11:
            self._start(*struct.unpack("<xBBIBHB", command))
        elif command[0] == 0x12:
            self.sample()
            self.scanning = False
            # The FIFO is cleared, but not what the endpoints already hold.
            self.lanes = [deque(list(lane)[:2]) for lane in self.lanes]
        elif command[0] == 0x13:
            self._ranges_v = np.array([_RANGES_V[code] for code in struct.unpack("x8B", command)])
        elif command[0] == 0x30:
            address, _, length = struct.unpack("<xHBB", command)
            self.replies.append(bytes(b"\x30" + self.eeprom[address : address + length]).ljust(63, b"\0"))
        elif command[0] == 0x43:
            self._master = command[1] == 0
        else:
            raise ValueError(f"unknown command {command.hex()}")

    def wait_s(self, lane: int, packets: int) -> float:
        """The time until this endpoint has sent so many more packets."""
        number = self._packets + (lane - self._packets) % LANES + LANES * (packets - 1)
        due_s = self._started_s + (31 * (number + 1) + self._width) / self._values_per_s
        return due_s - self.emulation.elapsed_s()

    def sample(self) -> None:
        """Catches up with the clock."""
        now_s = self.emulation.elapsed_s()
        faults = [fault for fault in self._due if fault.at_s <= now_s]
        if any(f.kind in ("stall", "unplug") and f.at_s + f.length_s >= self._started_s for f in faults):
            self.scanning = False
        scans = int((now_s - self._started_s) * self._values_per_s / self._width) - self._scans
        if not self.scanning or len(self._values) + scans * self._width < 31:
            return
        values = np.concatenate([self._values, self._codes(scans).ravel()])
        count = min(len(values) // 31, max(0, _FIFO_PACKETS - sum(map(len, self.lanes))))
        self._values = values[len(values) // 31 * 31 :]
        self._due = [fault for fault in self._due if fault.at_s + fault.length_s > now_s]
        kinds = {fault.kind for fault in faults}
        for row in values[: 31 * count].reshape(count, 31):
            packet = row.tobytes() + struct.pack("<H", self._packets % 65536)
            self.lanes[self._packets % LANES].extend(self._damage(packet, kinds) if kinds else [packet])
            self._packets += 1

    def _start(self, low: int, high: int, _count: int, prescale: int, preload: int, options: int) -> None:
        if low or options:
            raise ValueError("only a continuous scan from the first input is emulated")
        rate_hz = 10e6 / ((preload + 1) << prescale)
        self._width, self._started_s = high + 1, self.emulation.elapsed_s()
        self._values_per_s = rate_hz * self._width * (1 + self.emulation.clock_error_ppm * 1e-6)
        self._scans = self._packets = 0
        self._values, self.scanning = np.empty(0, "<u2"), self._master
        if self._patient:
            self._patient.skip(
                max(0, round((self._started_s - self._born_s) * rate_hz) - self._patient.position)
            )
        if self.emulation.has_fault("leftover"):
            # Low numbers are the hardest to tell from the new scan's.
            first = int(self._random.integers(12))
            for number in range(first, first + 2 * LANES):
                self.lanes[number % LANES].append(self._foreign(number))

    def _codes(self, scans: int) -> np.ndarray:
        self._scans += scans
        if self._patient is None:
            return pattern(self._scans - scans, scans, self._width, 16).astype("<u2")
        return convert(self._patient.read(scans) * self._volts_per_uv, self._ranges_v[: self._width])

    def _foreign(self, number: int) -> bytes:
        return self._random.bytes(62) + struct.pack("<H", number % 65536)

    def _damage(self, packet: bytes, kinds: set[str]) -> list[bytes]:
        if "lost" in kinds:
            return []
        if "short" in kinds:
            return [packet[: self._random.integers(1, 64)]]
        if "stale" in kinds:
            distance = self._random.choice([-1, 1]) * self._random.integers(60, 30000)
            return [self._foreign(self._packets + int(distance)), packet]
        return [packet] * (2 if "duplicate" in kinds else 1)
