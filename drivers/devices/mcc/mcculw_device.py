"""Both models on Windows, through the `mcculw` package and the Universal Library's DLL."""

import ctypes
from contextlib import AbstractContextManager, suppress
from importlib import import_module

import numpy as np

from drivers.devices.device import DeviceError
from drivers.devices.mcc.inputs import MODELS, Inputs
from drivers.devices.mcc.installation import add_library_to_path
from drivers.devices.mcc.library import BUSY, OVERRUN, UNPLUGGED, Converter, explained

# Board numbers belong to a process, and each converter has a process of its own.
BOARD = 0
INSTALL = "Install the current InstaCal, from Measurement Computing's MCC DAQ Software."
MEANINGS = {
    **dict.fromkeys([1, 5, 161, 343], UNPLUGGED),
    **dict.fromkeys([22, 1026, 1027], BUSY),
    24: "The converter refuses this rate. Try --rate 4000.",
    29: OVERRUN,
    126: "The Universal Library wants its file CB.CFG. Run InstaCal once, which writes it.",
}


class Mcculw:
    name = "mcculw"

    def __init__(self) -> None:
        add_library_to_path()
        try:
            self._ul, self._enums = import_module("mcculw.ul"), import_module("mcculw.enums")
            with self._explained():
                # It must be the first call: any other would look for InstaCal's configuration file.
                self._ul.ignore_instacal()
        except ImportError:
            raise DeviceError("The package mcculw is missing. Run `pip install mcculw`.") from None
        except NameError:
            raise DeviceError("mcculw works only on Windows. Use --device mcc.") from None
        except OSError as error:
            raise DeviceError(f"The Universal Library's DLL cannot be loaded ({error}). {INSTALL}") from None
        except AttributeError as error:
            raise DeviceError(f"The Universal Library's DLL is too old ({error}). {INSTALL}") from None
        self._function = self._enums.FunctionType.AIFUNCTION
        self._claimed = False
        self._buffer: int | None = None

    def converters(self) -> list[Converter]:
        with self._explained():
            found = self._ul.get_daq_device_inventory(self._enums.InterfaceType.USB)
        return [Converter(MODELS[d.product_id], d.unique_id, d) for d in found if d.product_id in MODELS]

    def claim(self, converter: Converter) -> None:
        with self._explained():
            self._ul.create_daq_device(BOARD, converter.descriptor)
        self._claimed = True

    def level(self, channel: int, range_v: float) -> float:
        with self._explained():
            return self._ul.a_in(BOARD, channel, self._range(range_v))

    def scan(self, inputs: Inputs, ring_scans: int) -> tuple[float, np.ndarray]:
        ul, options = self._ul, self._enums.ScanOptions
        ranges = [self._range(range_v) for range_v in inputs.ranges_v]
        width, size = len(ranges), len(ranges) * ring_scans
        with self._explained():
            # One range needs no queue, which keeps the usual case to the calls that every model has.
            if len(set(ranges)) > 1:
                ul.a_load_queue(BOARD, list(range(width)), ranges, width)
            self._buffer = ul.win_buf_alloc(size)
            if not self._buffer:
                raise DeviceError("There is no memory for the converter's buffer. Close other programs.")
            # Codes are calibrated unless NOCALIBRATEDATA is asked for.
            mode = options.BACKGROUND | options.CONTINUOUS
            rate_hz = ul.a_in_scan(
                BOARD, 0, width - 1, size, round(inputs.rate_hz), ranges[0], self._buffer, mode
            )
        # Read in place, as the vendor's examples do: `win_buf_to_array` hides its failures.
        memory = (ctypes.c_uint16 * size).from_address(self._buffer)
        return float(rate_hz), np.ctypeslib.as_array(memory).reshape(ring_scans, width)

    def status(self) -> tuple[bool, int, int]:
        with self._explained():
            status, count, index = self._ul.get_status(BOARD, self._function)
        return status == self._enums.Status.RUNNING, count, index

    def stop(self) -> None:
        # If stopping fails the buffer is left allocated, as the DLL may still be writing to it.
        buffer, self._buffer = self._buffer, None
        if buffer:
            with self._explained():
                self._ul.stop_background(BOARD, self._function)
                self._ul.win_buf_free(buffer)

    def release(self) -> None:
        with suppress(DeviceError):
            self.stop()
        if self._claimed:
            self._claimed = False
            with suppress(OSError):
                self._ul.release_daq_device(BOARD)

    def _range(self, range_v: float) -> int:
        return self._enums.ULRange[f"BIP{range_v:g}VOLTS"]

    def _explained(self) -> AbstractContextManager[None]:
        return explained(self._ul.ULError, "errorcode", MEANINGS)
