"""Stands in for cbw64.dll, the Universal Library, on a computer where InstaCal has never been run."""

import ctypes
from typing import Any

import numpy as np

from simulators.hardware.c_library import Functions
from simulators.hardware.scanner import Scanner

RANGES_V = {1: 10.0, 0: 5.0, 14: 2.0, 4: 1.0}
BADBOARD, ALREADYACTIVE, OVERRUN, BADOPTION, CONTINUOUSCOUNT = 1, 22, 29, 52, 77
CFGFILENOTFOUND, DEADDEV, BOARDNUMINUSE, DEVALREADYCREATED = 126, 161, 1026, 1027
BACKGROUND_CONTINUOUS = 3
USB = 1
ORIGINAL_ID = 0x007D


class Cbw(Functions):
    def __init__(self, scanner: Scanner) -> None:
        self._scanner, self._has_fault = scanner, scanner.emulation.has_fault
        self._configured = self._created = False
        # The vendor promises a count that keeps growing only for recent designs.
        self._count_wraps = scanner.devices[0][0] == ORIGINAL_ID
        self._queue: list[float] = []
        self._buffers: dict[int, np.ndarray] = {}

    def cbIgnoreInstaCal(self) -> int:
        self._configured = True
        return 0

    def cbGetDaqDeviceInventory(self, _interface: int, descriptors: Any, count: Any) -> int:
        if not self._configured:
            return CFGFILENOTFOUND
        attached = self._scanner.attached()
        for index, (product_id, serial) in enumerate(attached):
            entry = descriptors[index]
            entry.product_id, entry.unique_id, entry.interface_type = product_id, serial, USB
        count[0] = len(attached)
        return 0

    def cbCreateDaqDevice(self, _board: int, _descriptor: Any) -> int:
        if self._created:
            return BOARDNUMINUSE
        if self._has_fault("busy") or self._has_fault("forbidden"):
            return DEVALREADYCREATED
        self._created = True
        return 0

    def cbReleaseDaqDevice(self, _board: int) -> int:
        self._created, self._queue = False, []
        return 0

    def _absent(self) -> int:
        return BADBOARD if not self._created else DEADDEV if self._has_fault("unplug") else 0

    def cbAIn(self, _board: int, channel: int, range_code: int, value: Any) -> int:
        value[0] = self._scanner.level(channel, RANGES_V[range_code])
        return self._absent()

    def cbALoadQueue(self, _board: int, _channels: Any, ranges: Any, count: int) -> int:
        self._queue = [RANGES_V[code] for code in ranges[:count]]
        return self._absent()

    def cbWinBufAlloc(self, count: int) -> int:
        buffer = np.zeros(count, np.uint16)
        self._buffers[buffer.ctypes.data] = buffer
        return buffer.ctypes.data

    def cbWinBufFree(self, handle: int) -> int:
        del self._buffers[handle]
        return 0

    def cbAInScan(
        self,
        _board: int,
        low: int,
        high: int,
        count: int,
        rate: Any,
        range_code: int,
        handle: int,
        options: int,
    ) -> int:
        ranges_v = self._queue or [RANGES_V[range_code]] * (high - low + 1)
        if error := self._absent() or (ALREADYACTIVE if self._scanner.running else 0):
            return error
        if options != BACKGROUND_CONTINUOUS:
            return BADOPTION
        if count % (31 * len(ranges_v)):
            return CONTINUOUSCOUNT
        self._width, self._size = len(ranges_v), count
        rate[0] = int(self._scanner.start(self._buffers[handle][:count], ranges_v, rate[0]))
        return 0

    def cbGetIOStatus(self, _board: int, running: Any, count: Any, index: Any, _function: int) -> int:
        fault = self._scanner.advance()
        total = self._scanner.count
        running[0] = self._scanner.running and not fault
        # A long has 32 bits on Windows.
        count[0] = total % self._size if self._count_wraps else ctypes.c_int32(total).value
        index[0] = (total // self._width - 1) * self._width % self._size if total >= self._width else -1
        return {"": 0, "unplug": DEADDEV, "overrun": OVERRUN}[fault]

    def cbStopIOBackground(self, _board: int, _function: int) -> int:
        self._scanner.stop()
        return self._absent()

    def cbGetErrMsg(self, _code: int, text: Any) -> int:
        ctypes.memmove(text, b"emulated\0", 9)
        return 0
