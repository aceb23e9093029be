"""Stands in for libuldaq. Like the real one, it does not see an original USB-1608FS."""

import ctypes
from typing import Any

import numpy as np

from simulators.hardware.c_library import Functions
from simulators.hardware.scanner import Scanner

RANGES_V = {5: 10.0, 6: 5.0, 9: 2.0, 11: 1.0}
NO_PERMISSION, CLAIMED, NOT_FOUND, NOT_CONNECTED, DEAD_DEV = 4, 5, 6, 7, 8
ALREADY_ACTIVE, OVERRUN, BAD_OPTION, BAD_FLAG = 16, 18, 21, 33
CONTINUOUS, CALIBRATED_CODES, HAS_AI_DEV, USB = 8, 1, 1, 1
ORIGINAL_ID = 0x007D


class Libuldaq(Functions):
    def __init__(self, scanner: Scanner) -> None:
        self._scanner, self._has_fault = scanner, scanner.emulation.has_fault
        self._connected = False
        self._queue: list[float] = []

    def ulGetDaqDeviceInventory(self, _interface: int, descriptors: Any, count: Any) -> int:
        attached = [each for each in self._scanner.attached() if each[0] != ORIGINAL_ID]
        for index, (product_id, serial) in enumerate(attached):
            entry = descriptors[index]
            entry.product_id, entry.unique_id, entry.dev_interface = product_id, serial, USB
        count[0] = len(attached)
        return 0

    def ulCreateDaqDevice(self, _descriptor: Any) -> int:
        return 1

    def ulDevGetInfo(self, _handle: int, item: int, _index: int, value: Any) -> int:
        value[0] = item == HAS_AI_DEV
        return 0

    def ulGetDaqDeviceDescriptor(self, _handle: int, descriptor: Any) -> int:
        descriptor[0].dev_interface = USB
        return 0

    def ulConnectDaqDevice(self, _handle: int) -> int:
        for kind, error in (("unplug", NOT_FOUND), ("forbidden", NO_PERMISSION), ("busy", CLAIMED)):
            if self._has_fault(kind):
                return error
        self._connected = True
        return 0

    def ulIsDaqDeviceConnected(self, _handle: int, connected: Any) -> int:
        connected[0] = self._connected
        return 0

    def ulDisconnectDaqDevice(self, _handle: int) -> int:
        self._connected, self._queue = False, []
        return 0

    ulReleaseDaqDevice = ulDisconnectDaqDevice

    def _absent(self) -> int:
        return NOT_CONNECTED if not self._connected else DEAD_DEV if self._has_fault("unplug") else 0

    def ulAIn(self, _handle: int, channel: int, _mode: int, range_code: int, flags: int, value: Any) -> int:
        value[0] = self._scanner.level(channel, RANGES_V[range_code])
        return self._absent() or (0 if flags == CALIBRATED_CODES else BAD_FLAG)

    def ulAInLoadQueue(self, _handle: int, queue: Any, count: int) -> int:
        self._queue = [RANGES_V[entry.range] for entry in queue[:count]]
        return 0

    def ulAInScan(self, _handle: int, low: int, high: int, _mode: int, range_code: int, *rest: Any) -> int:
        scans, rate, options, flags, data = rest
        if error := self._absent() or (ALREADY_ACTIVE if self._scanner.running else 0):
            return error
        if options != CONTINUOUS:
            return BAD_OPTION
        if flags != CALIBRATED_CODES:
            return BAD_FLAG
        ranges_v = self._queue or [RANGES_V[range_code]] * (high - low + 1)
        self._width, self._scans = len(ranges_v), scans
        rate[0] = self._scanner.start(np.ctypeslib.as_array(data, (scans * self._width,)), ranges_v, rate[0])
        return 0

    def ulAInScanStatus(self, _handle: int, running: Any, transfer: Any) -> int:
        fault = self._scanner.advance()
        scans, status = self._scanner.count // self._width, transfer[0]
        running[0] = self._scanner.running and not fault
        status._current_total_count, status._current_scan_count = self._scanner.count, scans
        status._current_index = (scans - 1) % self._scans * self._width if scans else -1
        return {"": 0, "unplug": DEAD_DEV, "overrun": OVERRUN}[fault]

    def ulAInScanStop(self, _handle: int) -> int:
        self._scanner.stop()
        return self._absent()

    def ulGetErrMsg(self, _code: int, text: Any) -> int:
        ctypes.memmove(text, b"emulated\0", 9)
        return 0
