"""A USB-1608FS-Plus as a vendor's library shows it: a ring that fills by the clock, a packet at a time.

Its faults:
- `unplug`: absent for `length_s`; a scan that was running is dead.
- `stall`: nothing arrives for `length_s`, and no error is given; then the FIFO's contents, or an overrun.
- `overrun`: the running scan ends with that error.
- `crash`, `crash_on_stop`: a segmentation fault in asking about the running scan, or in stopping it,
  once that scan is `length_s` old.
- `busy`, `forbidden`: cannot be claimed for `length_s`.
- `drop_first`: scans begun within `length_s` lose their first sample, unannounced.
"""

import signal
from collections.abc import Sequence

import numpy as np

from simulators.hardware.emulation import Emulation, pattern

FAULTS = ("unplug", "stall", "overrun", "crash", "crash_on_stop", "busy", "forbidden", "drop_first")
CLOCK_HZ = 40_000_000
FIFO_SAMPLES = 32768
PACKET_SAMPLES = 32
# Up to this rate the libraries ask for each scan as it is made.
UNPACKED_HZ = 1000
ZERO_CODE, TOP_CODE = 32768, 65535


class Scanner:
    def __init__(self, emulation: Emulation, gains: Sequence[float], rate_hz: float) -> None:
        """`gains` are those of the amplifiers between the patient and the inputs."""
        emulation.check_faults(FAULTS)
        self.devices = [(0x00EA, "0E000001")]
        """The product id and serial number of all that is plugged in."""
        self.running = False
        self.count = 0
        self.emulation, self._gains = emulation, np.array(gains)
        self._patient = emulation.patient_for(len(gains), rate_hz) if emulation.signal == "patient" else None
        self._resting_uv = None if self._patient is None else self._patient.read(1)

    def attached(self) -> list[tuple[int, str]]:
        return [] if self.emulation.has_fault("unplug") else self.devices

    def level(self, channel: int, range_v: float) -> int:
        if self._resting_uv is None:
            return int(pattern(0, 1, len(self._gains), 16)[0, channel])
        return int(self._digitised(self._resting_uv, np.array(range_v))[0, channel])

    def start(self, ring: np.ndarray, ranges_v: Sequence[float], rate_hz: float) -> float:
        """`ring` is flat. Gives the rate that the clock's divider allows. The signal begins anew."""
        self._ring, self._ranges_v = ring, np.array(ranges_v)
        self._rate_hz = CLOCK_HZ / int(CLOCK_HZ / rate_hz)
        if self._patient is not None:
            self._patient = self.emulation.patient_for(len(ranges_v), self._rate_hz)
        self._dropped = int(self.emulation.has_fault("drop_first"))
        self._made, self._remainder = 0, np.empty(0)
        self.running, self.count, self._began_s = True, 0, self.emulation.elapsed_s()
        return self._rate_hz

    def advance(self) -> str:
        """Fills the ring up to now. Gives the fault that has ended the scan, if any."""
        if not self.running:
            return ""
        self._crash_if("crash")
        for kind in ("unplug", "overrun"):
            if self._met(kind):
                return kind
        if self.emulation.has_fault("stall"):
            return ""
        width = len(self._ranges_v)
        if any(length_s * self._rate_hz * width > FIFO_SAMPLES for length_s in self._met("stall")):
            return "overrun"
        true_hz = self._rate_hz * (1 + self.emulation.clock_error_ppm / 1e6)
        due = int((self.emulation.elapsed_s() - self._began_s) * true_hz) * width - self._dropped
        due -= due % PACKET_SAMPLES if self._rate_hz > UNPACKED_HZ else 0
        if due > self.count:
            start = max(self.count, due - len(self._ring))
            codes = self._samples(start + self._dropped, due + self._dropped)
            self._ring[np.arange(start, due) % len(self._ring)] = codes
            self.count = due
        return ""

    def stop(self) -> None:
        if self.running:
            self._crash_if("crash_on_stop")
        self.running = False

    def _met(self, kind: str) -> list[float]:
        """The lengths of the faults of this kind that began during the scan."""
        now_s = self.emulation.elapsed_s()
        return [
            f.length_s for f in self.emulation.faults if f.kind == kind and self._began_s < f.at_s <= now_s
        ]

    def _crash_if(self, kind: str) -> None:
        age_s = self.emulation.elapsed_s() - self._began_s
        if any(length_s <= age_s for length_s in self._met(kind)):
            signal.raise_signal(signal.SIGSEGV)

    def _samples(self, start: int, end: int) -> np.ndarray:
        """Interleaved codes. A scan that a packet cuts in two is kept for the next."""
        width = len(self._ranges_v)
        first, last = start // width, -(-end // width)
        if self._patient is None:
            codes = pattern(first, last - first, width, 16).ravel()
        else:
            if first > self._made:
                self._patient.skip(first - self._made)
            fresh = self._digitised(self._patient.read(last - max(first, self._made)), self._ranges_v).ravel()
            codes = np.concatenate([self._remainder, fresh]) if first < self._made else fresh
            self._made, self._remainder = last, codes[-width:]
        return codes[start - first * width : end - first * width]

    def _digitised(self, skin_uv: np.ndarray, ranges_v: np.ndarray) -> np.ndarray:
        return (ZERO_CODE * (1 + skin_uv * 1e-6 * self._gains / ranges_v)).round().clip(0, TOP_CODE)
