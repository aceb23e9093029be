"""Finding, claiming and commanding a USB-1608FS through pyusb."""

import errno
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import usb.backend.libusb1
import usb.core
import usb.util
from usb.backend import IBackend

from drivers.devices.device import DeviceError
from drivers.devices.mcc.inputs import ORIGINAL, VENDOR_ID, pick, same_serial
from drivers.devices.mcc.usb1608fs import protocol
from drivers.devices.mcc.usb1608fs.protocol import DATA_ENDPOINTS, MODEL, PACKET_BYTES, REPLY_ENDPOINT

UDEV_RULE = Path(__file__).with_name("60-burstrate-mcc.rules")
COMMAND_MS = 1000
DRAIN_MS = 15
# pyusb raises the last two for a descriptor that it cannot read, and for what the platform lacks.
USB_ERRORS = (usb.core.USBError, ValueError, NotImplementedError)


class ConverterError(DeviceError):
    def __init__(self, detail: str, remedy: str) -> None:
        super().__init__(f"{detail} {remedy}")
        self.detail, self.remedy = detail, remedy


def _on(linux: str, macos: str) -> str:
    """The remedy for this platform."""
    windows = "On Windows, install InstaCal and use --device mcc."
    return {"win32": windows, "darwin": macos}.get(sys.platform, linux)


def system_backend() -> IBackend:
    backend = usb.backend.libusb1.get_backend()
    if backend is None:
        raise ConverterError(
            f"libusb 1.0, which the original {MODEL} needs, is not installed.",
            _on("Install it, for example: sudo apt install libusb-1.0-0", "Install it: brew install libusb"),
        )
    return backend


@contextmanager
def explained() -> Iterator[None]:
    """Turns pyusb's errors into ones that name a remedy."""
    try:
        yield
    except USB_ERRORS as error:
        code = getattr(error, "errno", None)
        if code == errno.EACCES:
            install = (
                f"Run `sudo cp {shlex.quote(str(UDEV_RULE))} /etc/udev/rules.d/"
                " && sudo udevadm control --reload-rules` and plug the converter in again."
                " Over SSH, also run `sudo usermod -aG plugdev $USER` and log in again."
            )
            macos = "macOS gives it up only to an administrator: run burstrate with sudo."
            raise ConverterError(
                f"There is no permission to use the {MODEL}.", _on(install, macos)
            ) from error
        if code == errno.EBUSY:
            raise ConverterError(f"The {MODEL} is busy.", "Close the other program that uses it.") from error
        if code == errno.ENODEV:
            raise ConverterError(f"The {MODEL} was unplugged.", "Plug it in again.") from error
        again = "Check its cable and plug it in again."
        raise ConverterError(f"The {MODEL} failed: {error}.", _on(again, again)) from error


def enumerate_links(backend: IBackend) -> list["Link"]:
    with explained():
        found = usb.core.find(True, backend, idVendor=VENDOR_ID, idProduct=ORIGINAL.product_id)
        return [Link(device) for device in found]


def select(backend: IBackend, serial: str) -> tuple["Link", str]:
    """The converter with this serial number, or the only one, and its serial number."""
    known, failure = [], None
    for link in enumerate_links(backend):
        try:
            known.append((link, link.serial()))
        except ConverterError as error:
            failure = error
        finally:
            link.close()
    serials = [number for _, number in known]
    # The one that cannot be opened may be the one that is meant.
    if failure and not (serial and any(same_serial(number, serial) for number in serials)):
        raise failure
    if not known:
        raise DeviceError(f"No original {MODEL} was found. Plug it in, or run `burstrate doctor`.")
    return known[pick(serials, serial)]


class Link:
    def __init__(self, device: usb.core.Device) -> None:
        self._device = device

    def serial(self) -> str:
        with explained():
            # `serial_number` hides a lack of permission behind a ValueError, so open the device first.
            self._device.get_active_configuration()
            return (self._device.serial_number or "").strip("\0 ").upper()

    def claim(self) -> None:
        with explained():
            for interface in protocol.INTERFACES:
                # libusb does not count another program's claim as a kernel driver, so none is broken here.
                with suppress(NotImplementedError):
                    if self._device.is_kernel_driver_active(interface):
                        self._device.detach_kernel_driver(interface)
                usb.util.claim_interface(self._device, interface)

    def send(self, command: bytes) -> None:
        """As a HID output report, whose number is the command's first byte."""
        with explained():
            self._device.ctrl_transfer(0x21, 9, 0x0200 + command[0], 0, command, COMMAND_MS)

    def receive(self, endpoint: int, size: int, timeout_ms: int) -> bytes:
        """Waits for `size` bytes or a short packet. After the timeout it gives what has come, if anything."""
        try:
            return self._device.read(endpoint, size, timeout_ms).tobytes()
        except usb.core.USBTimeoutError:
            return b""
        except USB_ERRORS:
            with explained():
                raise

    def stop_and_drain(self) -> None:
        """Stops any scan, even one left by a process that died, and discards what it had yet to send."""
        self.send(protocol.STOP)
        endpoints = (REPLY_ENDPOINT, *DATA_ENDPOINTS)
        for _ in range(2 * protocol.FIFO_PACKETS // len(DATA_ENDPOINTS)):
            if not sum(len(self.receive(endpoint, PACKET_BYTES, DRAIN_MS)) for endpoint in endpoints):
                return
        raise ConverterError(f"The {MODEL} does not stop sending.", "Unplug it and plug it in again.")

    def read_eeprom(self, addresses: range) -> bytes:
        content = b""
        for address in addresses[:: protocol.MAX_READ_BYTES]:
            length = min(protocol.MAX_READ_BYTES, addresses.stop - address)
            self.send(protocol.read_eeprom(address, length))
            reply = self.receive(REPLY_ENDPOINT, 1 + protocol.MAX_READ_BYTES, COMMAND_MS)
            if len(reply) <= length:
                raise ConverterError(
                    f"The {MODEL} does not give its calibration.", "Unplug it and plug it in again."
                )
            content += reply[1 : 1 + length]
        return content

    def close(self) -> None:
        with suppress(*USB_ERRORS):
            usb.util.dispose_resources(self._device)
