"""A back end for the real pyusb, with emulated USB-1608FS converters on its bus. It fails as libusb does."""

import errno
import time
from array import array
from dataclasses import dataclass
from threading import Condition
from typing import Any

from usb.backend import IBackend
from usb.core import USBError, USBTimeoutError

from simulators.hardware.usb1608fs import Converter

# A read takes at least one frame.
_FRAME_S = 0.001


class _Descriptor:
    """Any field that is not given is 0."""

    def __init__(self, **fields: object) -> None:
        self.__dict__.update(fields)

    def __getattr__(self, name: str) -> int:
        return 0


@dataclass(eq=False)
class _Handle:
    converter: Converter
    opened_s: float


class UsbBackend(IBackend):
    def __init__(self, *converters: Converter) -> None:
        self.converters = list(converters)
        self.changed = Condition()
        self.waiting: dict[int, float] = {}
        """For each endpoint with a pending read, when it last looked for packets."""
        self.claims: dict[tuple[Converter, int], _Handle] = {}
        self._detached: set[tuple[Converter, int]] = set()

    def enumerate_devices(self) -> list[Converter]:
        with self.changed:
            for converter in self.converters:
                converter.sample()
        return [converter for converter in self.converters if not converter.emulation.has_fault("unplug")]

    def get_device_descriptor(self, dev: Converter) -> _Descriptor:
        return _Descriptor(idVendor=0x09DB, idProduct=0x007D, iSerialNumber=3, bNumConfigurations=1)

    def get_configuration_descriptor(self, dev: Converter, config: int) -> _Descriptor:
        return _Descriptor(bNumInterfaces=7, bConfigurationValue=1)

    def get_interface_descriptor(self, dev: Converter, intf: int, alt: int, config: int) -> _Descriptor:
        if alt:
            raise IndexError("Invalid alternate setting index")
        return _Descriptor(bInterfaceNumber=intf, bNumEndpoints=1, bInterfaceClass=3)

    def get_endpoint_descriptor(
        self, dev: Converter, ep: int, intf: int, alt: int, config: int
    ) -> _Descriptor:
        return _Descriptor(bEndpointAddress=0x82 + intf, bmAttributes=3, wMaxPacketSize=64, bInterval=1)

    def open_device(self, dev: Converter) -> _Handle:
        if dev.emulation.has_fault("denied"):
            raise USBError("Access denied (insufficient permissions)", -3, errno.EACCES)
        return _Handle(dev, dev.emulation.elapsed_s())

    def close_device(self, dev_handle: _Handle) -> None:
        self.claims = {key: owner for key, owner in self.claims.items() if owner is not dev_handle}

    def get_configuration(self, dev_handle: _Handle) -> int:
        _converter_of(dev_handle)
        return 1

    def is_kernel_driver_active(self, dev_handle: _Handle, intf: int) -> bool:
        return (_converter_of(dev_handle), intf) not in self._detached

    def detach_kernel_driver(self, dev_handle: _Handle, intf: int) -> None:
        self._detached.add((_converter_of(dev_handle), intf))

    def claim_interface(self, dev_handle: _Handle, intf: int) -> None:
        key = (_converter_of(dev_handle), intf)
        if (
            key not in self._detached
            or key in self.claims
            or dev_handle.converter.emulation.has_fault("busy")
        ):
            raise USBError("Resource busy", -6, errno.EBUSY)
        self.claims[key] = dev_handle

    def release_interface(self, dev_handle: _Handle, intf: int) -> None:
        del self.claims[_converter_of(dev_handle), intf]

    def ctrl_transfer(
        self, dev_handle: _Handle, kind: int, request: int, value: int, index: int, data: Any, timeout: int
    ) -> int:
        with self.changed:
            converter = _converter_of(dev_handle)
            if (kind, request, value >> 8) == (0x80, 6, 3):
                text = converter.serial.encode("utf-16-le") if value & 0xFF else b"\x09\x04"
                return _fill(data, bytes([len(text) + 2, 3]) + text)
            if (kind, request, value, index) != (0x21, 9, 0x0200 + data[0], 0):
                raise USBError("Pipe error", -9, errno.EPIPE)
            converter.obey(data.tobytes())
            self.changed.notify_all()
            return len(data)

    def intr_read(self, dev_handle: _Handle, ep: int, intf: int, buff: Any, timeout: int) -> int:
        """Ends when the buffer is full, at a short packet, or at the timeout."""
        with self.changed:
            try:
                received = self._gather(dev_handle, ep, len(buff), time.perf_counter() + timeout / 1000)
            finally:
                self.waiting.pop(ep, None)
            if not received:
                raise USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
            if len(received) > len(buff):
                raise USBError("Overflow", -8, errno.EOVERFLOW)
            return _fill(buff, received)

    def _gather(self, handle: _Handle, endpoint: int, size: int, deadline_s: float) -> bytes:
        received, lane = b"", endpoint - 0x83
        while True:
            now_s = time.perf_counter()
            converter = _converter_of(handle)
            converter.sample()
            queue = converter.replies if lane < 0 else converter.lanes[lane]
            held = converter.emulation.has_fault("overrun") or (
                lane == 2 and converter.emulation.has_fault("misorder")
            )
            while queue and not held:
                received += queue.popleft()
                if len(received) >= size or len(received) % 64:
                    return received
            if not converter.scanning:
                # Nothing more can come, so the timeout is cut short.
                self.changed.wait(_FRAME_S)
                return received
            if now_s >= deadline_s:
                return received
            self.waiting[endpoint] = now_s
            wait_s = converter.wait_s(lane, (size - len(received)) // 64)
            self.changed.wait(max(_FRAME_S, min(wait_s, deadline_s - now_s)))


def _converter_of(handle: _Handle) -> Converter:
    """A handle dies when its converter is unplugged, and stays dead."""
    emulation = handle.converter.emulation
    for fault in emulation.faults:
        over_before = fault.at_s + fault.length_s <= handle.opened_s
        if fault.kind == "unplug" and fault.at_s <= emulation.elapsed_s() and not over_before:
            raise USBError("No such device (it may have been disconnected)", -4, errno.ENODEV)
    return handle.converter


def _fill(buffer: Any, content: bytes) -> int:
    buffer[: len(content)] = array("B", content)
    return len(content)
