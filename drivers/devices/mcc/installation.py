"""What Windows' registry knows of the converters and their library. Elsewhere it knows nothing."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from drivers.devices.mcc.inputs import MODELS, VENDOR_ID

DLL = "cbw64.dll"
ENVIRONMENT_KEY = r"SYSTEM\CurrentControlSet\Control\Session Manager\Environment"
USB_KEY = r"SYSTEM\CurrentControlSet\Enum\USB"


def add_library_to_path() -> None:
    """mcculw looks on PATH, and a terminal that was opened before InstaCal was installed has the old one."""
    if sys.platform == "win32":
        known = os.environ.get("PATH", "").split(os.pathsep)
        folder = next((each for each in (*known, *_library_folders()) if _has_library(each)), None)
        if folder and folder not in known:
            os.environ["PATH"] = os.pathsep.join([*known, folder])


def _has_library(folder: str) -> bool:
    return bool(folder) and os.path.isfile(Path(folder, DLL))  # noqa: PTH113 (Path.is_file can raise)


def _library_folders() -> Iterator[str]:
    """Those on the PATH that a new terminal would get, then the installer's usual ones."""
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, ENVIRONMENT_KEY) as key:
            yield from winreg.ExpandEnvironmentStrings(winreg.QueryValueEx(key, "Path")[0]).split(os.pathsep)
    for variable in ("ProgramFiles(x86)", "ProgramFiles"):
        if programs := os.environ.get(variable):
            yield str(Path(programs, "Measurement Computing", "DAQ"))


def converter_was_attached() -> bool:
    """Windows lists every USB device that it has met, with or without its driver."""
    if sys.platform == "win32":
        import winreg

        wanted = tuple(f"VID_{VENDOR_ID:04X}&PID_{product:04X}" for product in MODELS)
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, USB_KEY) as key:
            return any(winreg.EnumKey(key, index).upper().startswith(wanted) for index in count())
    return False
