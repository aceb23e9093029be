"""The USB-1608FS-Plus on Linux and macOS, through the `uldaq` package and libuldaq."""

from contextlib import AbstractContextManager, suppress
from importlib import import_module
from typing import Any

import numpy as np

from drivers.devices.device import DeviceError
from drivers.devices.mcc.inputs import PLUS, Inputs
from drivers.devices.mcc.library import BUSY, OVERRUN, UNPLUGGED, Converter, explained

INSTALL = "Build and install the current libuldaq, as docs/reference/converter.md describes."
MEANINGS = {
    4: "There is no permission to use the converter. Install libuldaq's udev rule, then replug it.",
    **dict.fromkeys([5, 16], BUSY),
    **dict.fromkeys([6, 7, 8], UNPLUGGED),
    18: OVERRUN,
    22: "The converter refuses this rate. Try --rate 4000.",
}


class Uldaq:
    name = "uldaq"

    def __init__(self) -> None:
        try:
            self._ul = import_module("uldaq")
        except ImportError:
            raise DeviceError("The package uldaq is missing. Run `pip install uldaq`.") from None
        except OSError as error:
            raise DeviceError(f"libuldaq cannot be loaded ({error}). {INSTALL}") from None
        except AttributeError as error:
            raise DeviceError(f"libuldaq is too old ({error}). {INSTALL}") from None
        self._mode = self._ul.AiInputMode.SINGLE_ENDED
        self._device: Any = None
        # The library writes here from a thread of its own, so this must outlive the scan.
        self._buffer: Any = None

    def converters(self) -> list[Converter]:
        with self._explained():
            found = self._ul.get_daq_device_inventory(self._ul.InterfaceType.USB)
        return [Converter(PLUS, each.unique_id, each) for each in found if each.product_id == PLUS.product_id]

    def claim(self, converter: Converter) -> None:
        with self._explained():
            self._device = self._ul.DaqDevice(converter.descriptor)
            self._device.connect()

    def level(self, channel: int, range_v: float) -> float:
        with self._explained():
            flags = self._ul.AInFlag.NOSCALEDATA
            return self._device.get_ai_device().a_in(channel, self._mode, self._range(range_v), flags)

    def scan(self, inputs: Inputs, ring_scans: int) -> tuple[float, np.ndarray]:
        ul, analog, width = self._ul, self._device.get_ai_device(), len(inputs.names)
        queue = [ul.AiQueueElement() for _ in range(width)]
        for channel, (entry, range_v) in enumerate(zip(queue, inputs.ranges_v, strict=True)):
            entry.channel, entry.input_mode, entry.range = channel, self._mode, self._range(range_v)
        self._buffer = ul.create_float_buffer(width, ring_scans)
        with self._explained():
            analog.a_in_load_queue(queue)
            rate_hz = analog.a_in_scan(
                0,
                width - 1,
                self._mode,
                queue[0].range,
                ring_scans,
                inputs.rate_hz,
                ul.ScanOption.CONTINUOUS,
                ul.AInScanFlag.NOSCALEDATA,  # Codes rather than volts, and still calibrated.
                self._buffer,
            )
        return rate_hz, np.frombuffer(self._buffer, np.float64).reshape(ring_scans, width)

    def status(self) -> tuple[bool, int, None]:
        with self._explained():
            status, transfer = self._device.get_ai_device().get_scan_status()
        return status == self._ul.ScanStatus.RUNNING, transfer.current_total_count, None

    def stop(self) -> None:
        with self._explained():
            self._device.get_ai_device().scan_stop()

    def release(self) -> None:
        if self._device is not None:
            for step in (self.stop, self._device.disconnect, self._device.release):
                with suppress(DeviceError), self._explained():
                    step()
        self._device = self._buffer = None

    def _range(self, range_v: float) -> int:
        return self._ul.Range[f"BIP{range_v:g}VOLTS"]

    def _explained(self) -> AbstractContextManager[None]:
        return explained(self._ul.ULException, "error_code", MEANINGS)
