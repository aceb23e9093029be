"""From the files, folders and wildcards that a user names to a list of recordings."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from acquisition.cohort.table import is_table
from drivers.formats.readers.wfdb.header import signal_files
from drivers.formats.registry import FORMATS, listed, plugin_formats, provide_libraries
from drivers.formats.wildcards import expanded
from pipeline.errors import InputError

SIDE_FILE = re.compile(
    r".*\.(truth\.json|edits\.json|html|png|svg|pdf|toml|atr)"
    r"|(readme|license|licence|sha256sums)(\.txt|\.md)?"
    r"|(participants|sub-.*_(channels|events|electrodes|scans|sessions))\.tsv",  # BIDS
    re.IGNORECASE,
)


def find_recordings(named: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The recordings, each once, and the files passed over. In the order named, and then by name."""
    formats = [*FORMATS, *plugin_formats()]
    found: list[Path] = []
    passed: list[Path] = []
    for path in expanded(named):
        inside = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises where access is denied)
        for file, unreadable in _walk(path) if inside else [(path, False)]:
            foreign = inside and not unreadable and not any(each.names(file) for each in formats)
            (passed if foreign or SIDE_FILE.fullmatch(file.name) or is_table(file) else found).append(file)
    headers = [file for file in found if file.suffix.lower() == ".hea"]
    signals = {os.path.realpath(signal) for header in headers for signal in signal_files(header)}
    recordings: dict[str, Path] = {}
    for file in found:
        if (real := os.path.realpath(file)) not in signals:
            recordings.setdefault(real, file)
    if not recordings:
        raise InputError(
            f"There is no recording in {', '.join(map(str, named))}. "
            f"Name the files, or a folder with files in these formats: {listed(formats)}."
        )
    provide_libraries(recordings.values())
    return list(recordings.values()), passed


def _walk(folder: Path) -> list[tuple[Path, bool]]:
    """Each file that is not hidden, and each folder that cannot be listed (True), so that it is reported."""
    entries: list[tuple[Path, bool]] = []
    for root, folders, files in os.walk(folder, onerror=lambda e: entries.append((Path(e.filename), True))):
        folders[:] = [name for name in folders if not name.startswith(".")]
        entries.extend((Path(root, name), False) for name in files if not name.startswith("."))
    return sorted(entries)
