"""What readers do alike with a header: channel names, units, mixed rates, and a length that is not there."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path

from drivers.formats.source import ReadOptions
from pipeline.errors import InputError
from pipeline.stream import MAX_RATE_HZ, MIN_RATE_HZ

_SYMBOLS = str.maketrans({"μ": "u", "Μ": "u", "Ω": "Ohm", "°": "deg", "²": "^2", "³": "^3"})
_PREFIXES = {"": "", "m": "m", "milli": "m", "u": "u", "micro": "u", "n": "n", "nano": "n"}
_VOLTS = {
    prefix + volt: f"{symbol}V" for prefix, symbol in _PREFIXES.items() for volt in ("v", "volt", "volts")
}
FASTEST = "emg"


def plain_unit(unit: str) -> str:
    """The unit in ASCII: "µV", "uVolt" and "microvolts" are all "uV"."""
    unit = unicodedata.normalize("NFKC", _printable(unit).translate(_SYMBOLS)).translate(_SYMBOLS)
    unit = unicodedata.normalize("NFKD", unit)
    unit = "".join(c if c.isascii() else "?" for c in unit if not unicodedata.combining(c))
    return _VOLTS.get(unit.lower(), unit)


def unique_names(names: Sequence[str]) -> list[str]:
    """An empty name becomes `ch3`, by its position; a second `EMG` becomes `EMG_2`."""
    stated = [_printable(name) for name in names]
    unique: list[str] = []
    for position, own in enumerate(stated, 1):
        name = stem = own or f"ch{position}"
        copy = 1
        while name in unique or (name != own and name in stated):
            copy += 1
            name = f"{stem}_{copy}"
        unique.append(name)
    return unique


def _printable(text: str) -> str:
    return unicodedata.normalize("NFC", "".join(c if c.isprintable() else " " for c in text)).strip()


def field_text(field: bytes) -> str:
    """A text field of a binary file, up to its first zero, in UTF-8 or else Windows-1252."""
    field = field.partition(b"\0")[0]
    try:
        return _printable(field.decode("utf-8"))
    except UnicodeDecodeError:
        return _printable(field.decode("cp1252", errors="replace"))


def choose_rate(
    path: Path, names: Sequence[str], rates_hz: Sequence[float], options: ReadOptions, warnings: list[str]
) -> tuple[str, list[int]]:
    """The stream's name and its channels: the fastest, or those that `--stream 250Hz` asks for."""
    streams = {f"{rate_hz:g}Hz": rate_hz for rate_hz in sorted(set(rates_hz))}
    name = options.stream or FASTEST
    chosen_hz = max(rates_hz) if name == FASTEST else streams.get(name)
    if chosen_hz is None:
        raise InputError(f"{path} has no stream {name!r}. Give --stream one of: {', '.join(streams)}.")
    if not MIN_RATE_HZ <= chosen_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{path} states an impossible rate of {chosen_hz:g} Hz; "
            f"{MIN_RATE_HZ:.0f} to {MAX_RATE_HZ:.0f} Hz are read. Check its header."
        )
    others = [
        ", ".join(own for own, own_hz in zip(names, rates_hz, strict=True) if own_hz == rate_hz)
        + (f" (--stream {stream})" if rate_hz >= MIN_RATE_HZ else f" ({stream}, too slow to read)")
        for stream, rate_hz in reversed(streams.items())
        if rate_hz != chosen_hz
    ]
    if others:
        warnings.append(f"Left aside, because their rate is not {chosen_hz:g} Hz: {'; '.join(others)}.")
    return name, [i for i, rate_hz in enumerate(rates_hz) if rate_hz == chosen_hz]


def readable_samples(path: Path, stated: int, present: int, options: ReadOptions, warnings: list[str]) -> int:
    """How many samples to read. A cut file is refused, or with `--partial` adds to `warnings`."""
    if min(stated, present) <= 0:
        raise InputError(f"{path} holds no samples. Check that it was recorded and copied in full.")
    if present >= stated:
        return stated
    cut = f"{path} is cut short: it holds {present} of the {stated} samples that its header states."
    if not options.partial:
        raise InputError(f"{cut} Copy it again, or read the intact part with --partial.")
    warnings.append(f"{cut} Only those are read.")
    return present


def read_exactly(path: Path, offset: int, size: int) -> bytes:
    """Bytes that were there when the file was opened."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            data = file.read(size)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file and its drive.") from error
    if len(data) < size:
        raise InputError(f"{path} became shorter while it was read. Try again once nothing writes to it.")
    return data
