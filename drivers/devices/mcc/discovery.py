"""What `devices` and `doctor` say of all converters. Nothing here raises or samples."""

import sys
from contextlib import suppress

from drivers.devices.device import Attached, DeviceError, Finding
from drivers.devices.mcc.inputs import PLUS, VENDOR_ID
from drivers.devices.mcc.installation import converter_was_attached
from drivers.devices.mcc.library import Converter, Library
from drivers.devices.mcc.mcculw_device import Mcculw
from drivers.devices.mcc.uldaq_device import Uldaq


def attached() -> list[Attached]:
    found: list[Attached] = []
    # These are foreign libraries, and `findings` tells why one fails.
    with suppress(Exception):
        found += [converter.listed("mcc") for converter in _library_type()().converters()]
    if _library_type() is Uldaq:
        with suppress(Exception):
            from drivers.devices.mcc.usb1608fs import device as originals

            found += originals.attached()
    return found


def findings() -> list[Finding]:
    found = library_findings(_library_type())
    if _library_type() is Uldaq:
        try:
            from drivers.devices.mcc.usb1608fs import device as originals

            found += originals.findings()
        except Exception as error:
            found.append(Finding("pyusb", "note", f"It failed: {error!r}.", "Reinstall pyusb and libusb."))
    return found


def library_findings(library_type: type[Mcculw] | type[Uldaq]) -> list[Finding]:
    try:
        library = library_type()
        found = [_claimed(library, converter) for converter in library.converters()]
    except DeviceError as error:
        absent = isinstance(error.__context__, ImportError | OSError)
        return [
            _finding(
                library_type.name, error, problem=not absent or converter_was_attached() or _plus_on_the_bus()
            )
        ]
    except Exception as error:
        return [Finding(library_type.name, "problem", f"It failed: {error!r}.", "Reinstall it.")]
    return [Finding(library.name, "ok", "The converter's library is installed."), *found]


def _library_type() -> type[Mcculw] | type[Uldaq]:
    return Mcculw if sys.platform == "win32" else Uldaq


def _claimed(library: Library, converter: Converter) -> Finding:
    subject = f"{converter.model.name} {converter.serial}"
    try:
        library.claim(converter)
    except DeviceError as error:
        return _finding(subject, error, problem=True)
    finally:
        library.release()
    return Finding(subject, "ok", "It is attached and free.")


def _finding(subject: str, error: DeviceError, *, problem: bool) -> Finding:
    """Our errors end with a sentence that gives the remedy."""
    cause, _, remedy = str(error).rpartition(". ")
    return Finding(subject, "problem" if problem else "note", f"{cause}.", remedy)


def _plus_on_the_bus() -> bool:
    """libusb can see a Plus whose own library is missing."""
    with suppress(Exception):
        import usb.core

        return usb.core.find(idVendor=VENDOR_ID, idProduct=PLUS.product_id) is not None
    return False
