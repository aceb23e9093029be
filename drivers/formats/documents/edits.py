"""A recording's edits, in a JSON file beside it. docs/reference/own-files.md describes the format."""

import os
from pathlib import Path

import msgspec

from drivers.formats.new_files import new_file
from drivers.formats.text import read_text
from pipeline.edits import Edits
from pipeline.errors import InputError

FORMAT_VERSION = 2
"""It added the edits of bursts, and `own_match`. A file with neither is written as format 1."""


class _Versioned(msgspec.Struct):
    format: int


class _Document(_Versioned, forbid_unknown_fields=True):
    """Strict, since what a reader skipped would be lost at its next write."""

    streams: dict[str, Edits]


def edits_path(recording: Path) -> Path:
    if not recording.is_file() or recording.suffix.lower() == ".dat":
        # A WFDB record answers to three names, and has one set of edits.
        headers = (Path(f"{recording}.hea"), recording.with_suffix(".hea"))
        recording = next(filter(Path.is_file, headers), recording)
    return recording.with_name(f"{recording.name}.edits.json")


def read_edits(recording: Path, stream_name: str) -> Edits:
    """Empty where there are none."""
    return _read(edits_path(recording)).get(stream_name, Edits())


def write_edits(recording: Path, stream_name: str, edits: Edits) -> None:
    """Replaces one stream's edits, whole or not at all. A file that cannot be read is left as it is."""
    path = edits_path(recording)
    streams = _read(path) | {stream_name: edits}
    channels = [channel for each in streams.values() for channel in each.channels.values()]
    newer = any(each.burst_count or any(one.own_match is not None for one in each.added) for each in channels)
    document = _Document(FORMAT_VERSION if newer else 1, streams)
    try:
        with new_file(path, overwrite=True) as file:
            file.write(msgspec.json.format(msgspec.json.encode(document)) + b"\n")
    except InputError as error:
        cause = getattr(error.__cause__ or error, "strerror", error)
        raise InputError(
            f"Cannot save the edits to {path}: {cause}. If the folder is read-only or full, "
            "copy the recording to another and review it there."
        ) from error


def _read(path: Path) -> dict[str, Edits]:
    if not os.path.lexists(path):
        return {}
    try:
        text = read_text(path)
        if (version := msgspec.json.decode(text, type=_Versioned).format) <= FORMAT_VERSION:
            return msgspec.json.decode(text, type=_Document).streams
    except (msgspec.DecodeError, RecursionError, InputError) as error:
        raise InputError(
            f"The edits in {path} are damaged or unreadable ({error}). "
            "Mend that file, or move it away to start afresh."
        ) from error
    raise InputError(
        f"{path} has format {version}, and this burstrate reads up to format {FORMAT_VERSION}. "
        "Install a newer burstrate."
    )
