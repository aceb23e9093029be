"""Decodes text and TOML files as people save them: any common encoding, any line end."""

import codecs
import logging
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from drivers.formats.spool import TextFile
from pipeline.errors import InputError

SNIFF_BYTES = 1 << 18
SMALL_FILE_BYTES = 1 << 24
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Escape and Ctrl-Z are left out: text files do carry them.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}")
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]


def detect_encoding(path: TextFile) -> str:
    """The codec of a text file, judged by its start. A binary file is an InputError."""
    with path.open("rb") as file:
        start = file.read(SNIFF_BYTES)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None) or _unmarked(start)
    # A crash can leave zeros after the last line.
    text = start.decode(encoding, errors="replace").rstrip("\0")
    if _CONTROL.search(text) or (start and not start.strip(b"\0")):
        raise InputError(f"{path} is not a text file. Save it as plain text or CSV.")
    return encoding


def guess_warnings(path: TextFile, encoding: str) -> list[str]:
    """No file marks a legacy code page."""
    return [
        f"{path} is not in UTF-8, and its encoding is guessed as {encoding}. "
        "If any letter looks wrong, save it as UTF-8."
    ] * (not encoding.startswith("utf"))


def open_text(path: TextFile, encoding: str) -> IO[str]:
    """Every line end reads as "\\n", and a byte that does not decode as U+FFFD."""
    return path.open(encoding=encoding, errors="replace", newline=None)


def read_text(path: Path, max_bytes: int = SMALL_FILE_BYTES) -> str:
    """The whole of a small text file, with "\\n" line ends and no byte-order mark.

    A guessed encoding is logged, since a protocol or a bank has no list of warnings.
    """
    try:
        if "\0" in str(path):
            raise InputError(f"{str(path)!r} cannot be a file's name. Check the path.")
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if path.stat().st_size > max_bytes:
            raise InputError(
                f"{path} is larger than the {max_bytes} bytes such a file may have. Check the path."
            )
        for warning in guess_warnings(path, encoding := detect_encoding(path)):
            logging.getLogger("burstrate").warning(warning)
        with open_text(path, encoding) as file:
            return file.read().lstrip("\ufeff").rstrip("\0\x1a")
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from error


def _unmarked(start: bytes) -> str:
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    even, odd = start[0:1024:2], start[1:1024:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return _code_page(start)
    return "utf-8"


def _code_page(start: bytes) -> str:
    # A lone µ or ü among numbers is too little for statistics, and is nearly always Western European.
    if b"\0" in start or not _FOREIGN_WORD.search(start):
        return "cp850" if b"\xe6V" in start else "cp1252"
    from charset_normalizer import from_bytes

    wordy = b"\n".join(line for line in start.splitlines() if not line.isascii())
    best = from_bytes(wordy, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


@dataclass(frozen=True)
class Toml:
    text: str
    values: dict[str, Any]


def read_toml(path: Path) -> Toml:
    text = read_text(path)
    try:
        return Toml(text, tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Write each setting as key = "text" or key = 1.5.'
        ) from None
