"""Which port holds which board, and what is wrong with it. None is opened, for that resets an Arduino."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from drivers.devices import BOARDS
from drivers.devices.boards.board import BoardKind
from drivers.devices.boards.link import BUSY_REMEDY, PERMISSION_REMEDY
from drivers.devices.device import Attached, DeviceError, Finding

BOARD_KINDS: dict[str, BoardKind] = {
    name: import_module(f"drivers.devices.boards.{name}").BOARD for name in BOARDS
}
USB_SERIAL = Path("/sys/bus/usb-serial/devices")
PROCESSES = Path("/proc")
FTDI_KEY = r"SYSTEM\CurrentControlSet\Enum\FTDIBUS"
SLOWEST_TIMER_MS = 2


def ports() -> list[ListPortInfo]:
    return sorted(list_ports.comports(), key=lambda port: port.device)


def kinds_of(port: ListPortInfo) -> list[str]:
    """Several boards have the same USB chip."""
    words = f"{port.device} {port.description} {port.product}".lower()
    named = [name for name, board in BOARD_KINDS.items() if board.named_in_port and name in words]
    ids = {(port.vid, port.pid), (port.vid, None)}
    return named or [name for name, board in BOARD_KINDS.items() if ids & set(board.usb_ids)]


def describe(port: ListPortInfo) -> str:
    words = "".join(filter(str.isprintable, port.description or ""))
    return port.device if words in ("", "n/a") else f"{port.device} ({words})"


def find(kind: str) -> str:
    present = ports()
    matches = [port for port in present if kind in kinds_of(port)]
    if len(matches) == 1:
        return matches[0].device
    if not present:
        raise DeviceError(f"There is no serial port, so no {kind} board. Plug it in, or name it with --port.")
    raise DeviceError(
        f"{'More than one' if matches else 'No'} port looks like the {kind} board. "
        f"Choose with --port from: {', '.join(map(describe, present))}."
    )


def attached() -> list[Attached]:
    found = []
    for port in _candidates():
        for kind in (kinds := kinds_of(port)) or [""]:
            label = BOARD_KINDS[kind].label or kind if kind else "Serial port"
            label = f"Perhaps: {BOARD_KINDS[kind].title}" if kinds[1:] else label
            found.append(Attached(f"{label} on {describe(port)}", f"{kind or 'lines'}:port={port.device}"))
    return found


def findings() -> list[Finding]:
    found = []
    for port in _candidates():
        name = port.device
        problems = slow_timers(name)
        if sys.platform != "win32" and not os.access(name, os.R_OK | os.W_OK):
            problems.append(Finding(name, "problem", f"You may not use {name}.", PERMISSION_REMEDY))
        if holder := _holder(name):
            problems.append(
                Finding(name, "problem", f"{name} is busy: process {holder} has it.", BUSY_REMEDY)
            )
        found += problems or [Finding(name, "ok", f"Found {describe(port)}.")]
    return found or [Finding("Serial boards", "note", "No USB or Bluetooth serial port is attached.")]


def slow_timers(name: str) -> list[Finding]:
    """The finding, if the port is an FTDI chip that keeps bytes back for long."""
    with suppress(OSError, ValueError):
        if sys.platform == "win32":
            timer_ms = _registered_timer_ms(name)
            remedy = f"In Device Manager open {name}, Port Settings, Advanced, and set Latency Timer to 1."
        else:
            path = USB_SERIAL / Path(os.path.realpath(name)).name / "latency_timer"
            timer_ms = int(path.read_text(encoding="ascii"))
            remedy = f"Run `echo 1 | sudo tee {path}` after plugging it in."
        if timer_ms > SLOWEST_TIMER_MS:
            detail = (
                f"The FTDI latency timer of {name} is {timer_ms} ms, so samples come late and in bunches."
            )
            return [Finding(name, "problem", detail, remedy)]
    return []


def _registered_timer_ms(name: str) -> int:
    if sys.platform == "win32":
        import winreg

        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, FTDI_KEY) as chips:
            for index in range(winreg.QueryInfoKey(chips)[0]):
                path = rf"{winreg.EnumKey(chips, index)}\0000\Device Parameters"
                with suppress(OSError), winreg.OpenKey(chips, path) as chip:
                    if winreg.QueryValueEx(chip, "PortName")[0].upper() == name.upper():
                        return int(winreg.QueryValueEx(chip, "LatencyTimer")[0])
    return 0


def _candidates() -> list[ListPortInfo]:
    """Without the ports that are built into the computer."""
    try:
        return [
            port
            for port in ports()
            if port.vid or kinds_of(port) or "rfcomm" in port.device or "BTHENUM" in port.hwid
        ]
    except Exception:  # pyserial's listing fails in many ways when a port vanishes under it.
        return []


def _holder(name: str) -> str | None:
    """The id of a process that has the port open. Only Linux tells, and only of the user's own."""
    target = Path(os.path.realpath(name))
    with suppress(OSError):
        for process in PROCESSES.glob("[0-9]*"):
            with suppress(OSError):
                for descriptor in (process / "fd").iterdir():
                    with suppress(OSError):
                        if descriptor.readlink() == target:
                            return process.name
    return None
