"""A serial port whose every failure is a `DeviceError`."""

import errno
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import serial

from drivers.devices.device import DeviceError

POLL_S = 0.005
# Windows gives a port 4096 bytes unless asked: a tenth of a second of a SpikerBox.
BUFFER_BYTES = 1 << 20
MAX_READS = 64
BUSY_REMEDY = "Close the program that holds it, such as a serial monitor or the board's own recorder."
PERMISSION_REMEDY = "Join the port's group (usually `sudo usermod -aG dialout $USER`), then log in again."

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError, OverflowError)
else:
    import termios

    _FAILURES = (OSError, ValueError, OverflowError, termios.error)


class Link:
    def __init__(self, port: serial.SerialBase, baud: int) -> None:
        """Opens `port`."""
        self._port = port
        self.name: str = port.port
        try:
            port.baudrate, port.timeout, port.write_timeout, port.exclusive = baud, 0, 1, True
            port.open()
            if hasattr(port, "set_buffer_size"):
                port.set_buffer_size(BUFFER_BYTES)
        except _FAILURES as error:
            self.close()
            raise DeviceError(f"Cannot open {self.name}. {_explain(error)}") from None

    @property
    def baud(self) -> int:
        return self._port.baudrate

    def set_baud(self, baud: int) -> None:
        if baud != self.baud:
            with self._guard():
                self._port.baudrate = baud
            self.discard()

    def read(self) -> bytes:
        """All that has arrived, without waiting."""
        data = b""
        try:
            with self._guard():
                for _ in range(MAX_READS):
                    if not (part := self._port.read(max(1, self._port.in_waiting))):
                        break
                    data += part
        except DeviceError:
            # The next call meets the failure again.
            if not data:
                raise
        return data

    def write(self, data: bytes) -> None:
        with self._guard():
            self._port.write(data)

    def discard(self) -> None:
        with self._guard():
            self._port.reset_input_buffer()

    def listen(self, limit_s: float, enough: Callable[[bytes], object], ask: bytes = b"") -> bytes:
        """What arrives until it is `enough` or the time is up. `ask` is repeated: a board may be booting."""
        heard, began_s, asked = b"", time.perf_counter(), 0
        while True:
            elapsed_s = time.perf_counter() - began_s
            if ask and elapsed_s >= asked / 4:
                self.write(ask)
                asked += 1
            part = self.read()
            heard += part
            if (part and enough(heard)) or elapsed_s >= limit_s:
                return heard
            time.sleep(POLL_S)

    def close(self, stop_command: bytes = b"") -> None:
        if stop_command:
            with suppress(*_FAILURES):
                self._port.write(stop_command)
                # Closing may throw away what is unsent, and `flush` can wait for ever.
                time.sleep(4 * POLL_S)
        with suppress(*_FAILURES):
            self._port.close()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            raise DeviceError(f"Lost {self.name} ({error}). Check its cable, or plug it in again.") from None


def _explain(error: Exception) -> str:
    code = getattr(error, "errno", None)
    # Windows says "access is denied" of a port that is in use, and pyserial keeps only the text.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"It is busy. {BUSY_REMEDY}"
    if code == errno.EACCES:
        return f"You have no permission. {PERMISSION_REMEDY}"
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return "There is no such port. Plug the board in; `burstrate devices` lists the ports."
    return f"{error}. Check --port and --baud; `burstrate devices` lists the ports."
