"""What a converter's driver needs of a vendor's library, and how that library's failures are told."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from drivers.devices.device import Attached, DeviceError
from drivers.devices.mcc.inputs import Inputs, Model

UNPLUGGED = "The converter is not answering. Check its USB cable."
OVERRUN = "The converter's buffer overran. Give it a USB port of its own, or lower the rate."
BUSY = "Another program is using the converter. Close that program."
FAILED = "The converter failed. Close other programs that use it, and replug it."


class Converter(NamedTuple):
    model: Model
    serial: str
    descriptor: Any = None

    def listed(self, kind: str) -> Attached:
        # Without permission, libuldaq gives a phrase in place of the serial number.
        if not self.serial.isalnum():
            return Attached(f"{self.model.name}, which cannot be opened: run `burstrate doctor`", kind)
        return Attached(f"{self.model.name}, serial number {self.serial}", f"{kind}:serial={self.serial}")


class Library(Protocol):
    """It holds one converter at most. Every failure is a `DeviceError`."""

    name: str

    def converters(self) -> list[Converter]: ...

    def claim(self, converter: Converter) -> None: ...

    def level(self, channel: int, range_v: float) -> float:
        """One calibrated code, converted on request."""

    def scan(self, inputs: Inputs, ring_scans: int) -> tuple[float, np.ndarray]:
        """Starts a continuous scan. Gives its rate and its ring of calibrated codes, (scans, channels)."""

    def status(self) -> tuple[bool, int, int | None]:
        """Whether the scan runs, and its count of samples over all channels, which may have wrapped.

        Where the count may begin again with the ring, also the place in it of the last whole scan, or -1.
        """

    def stop(self) -> None:
        """The ring may not be touched afterwards."""

    def release(self) -> None:
        """Never raises."""


@contextmanager
def explained(vendor_error: type[Exception], attribute: str, meanings: Mapping[int, str]) -> Iterator[None]:
    """Turns the vendor's error, whose number is its `attribute`, into ours."""
    try:
        yield
    except vendor_error as error:
        number = int(getattr(error, attribute))
        meaning = meanings.get(number, FAILED)
        cause, _, remedy = meaning.partition(". ")
        raise DeviceError(f"{cause} ({error}). {remedy}") from None
    except OSError as error:
        # On Windows, ctypes reports an access violation in this way.
        raise DeviceError(f"The converter's library failed ({error}). Replug the converter.") from None
