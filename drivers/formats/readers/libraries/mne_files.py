"""BrainVision, EEGLAB and FIF, through MNE. What they say of the person is not kept."""

import warnings
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np

from drivers.formats.readers.arrays.variables import BLOCK_VALUES
from drivers.formats.readers.header_fields import plain_unit
from drivers.formats.readers.libraries.output import Output, Result
from drivers.formats.readers.signals import Signal
from pipeline.errors import InputError

UNITS = {107: "V", 112: "T", 201: "T/m", 114: "degC", 110: "S"}
"""By FIF's codes."""
PREFIXES = {"m": 1e-3, "u": 1e-6, "n": 1e-9}
SKIPS = ("BAD_ACQ_SKIP", "BAD_gap")
BREAKS = ("boundary", "New Segment/", "BAD boundary")
"""Where samples that were not consecutive are joined."""


def brainvision(path: Path, output: Output) -> Result:
    return _convert(mne.io.read_raw_brainvision, path, output)


def eeglab(path: Path, output: Output) -> Result:
    try:
        return _convert(mne.io.read_raw_eeglab, path, output, "uV")
    except TypeError as error:
        if "trials" not in str(error):
            raise
        raise InputError("is cut into epochs. Save the continuous recording from EEGLAB.") from error


def fif(path: Path, output: Output) -> Result:
    return _convert(mne.io.read_raw_fif, path, output)


def _convert(read: Callable[..., Any], path: Path, output: Output, volts: str = "V") -> Result:
    with warnings.catch_warnings(record=True, action="always") as caught:
        raw = read(path, verbose="warning")
    said = " ".join(str(each.message) for each in caught or ())
    result = Result(cut="Invalid tag" in said or "truncated" in said)
    if "outside data range" in said:
        result.warnings.append("Some of its markers lie outside the signal, which may be cut short.")
    rate_hz, kinds = float(raw.info["sfreq"]), raw.get_channel_types()
    events = [
        (round((each["onset"] - raw.first_time) * rate_hz), round(each["duration"] * rate_hz), str(text))
        for each, text in zip(raw.annotations, raw.annotations.description, strict=True)
    ]
    breaks = sorted({at for at, _, text in events if text in BREAKS and 0 < at < raw.n_times})
    skips = [(at, at + length) for at, length, text in events if text in SKIPS]
    marks = [(at, text) for at, _, text in events if text not in SKIPS]

    def time_s(sample: int) -> float:
        """The length of a break is unknown, so each counts as one sample."""
        return (sample + int(np.searchsorted(breaks, sample, side="right"))) / rate_hz

    picks = [at for at, kind in enumerate(kinds) if kind != "stim"]
    triggers = {at: 0.0 for at, kind in enumerate(kinds) if kind == "stim"}
    units = [_unit(raw, at, volts) for at in picks]
    runs: list[list[tuple[float, Any]]] = [[] for _ in picks]
    edges = sorted(
        {0, raw.n_times, *breaks, *(min(max(0, at), raw.n_times) for skip in skips for at in skip)}
    )
    for start, end in pairwise(edges):
        if any(first <= start < last for first, last in skips):
            continue
        stored = [output.reserve(end - start, float) for _ in picks]
        for first in range(start, end, step := max(1, BLOCK_VALUES // len(kinds))):
            block = raw.get_data(start=first, stop=min(first + step, end), verbose="error")
            for each, at, (_, factor) in zip(stored, picks, units, strict=True):
                output.put(each, first - start, block[at] / factor)
            for at, before in triggers.items():
                onsets = np.flatnonzero((np.diff(block[at], prepend=before) != 0) & (block[at] != 0))
                marks += [(first + row, f"{raw.ch_names[at]} {block[at, row]:.15g}") for row in onsets]
                triggers[at] = block[at, -1]
        for each, found in zip(stored, runs, strict=True):
            found.append((time_s(start), each.reference()))
    result.signals = [
        Signal(str(raw.ch_names[at]), unit, rate_hz, found)
        for at, (unit, _), found in zip(picks, units, runs, strict=True)
    ]
    result.markers = [(time_s(at), text) for at, text in marks]
    result.triggers, result.estimated = [str(raw.ch_names[at]) for at in triggers], bool(breaks)
    result.notes += [f"Not a channel, but read as markers: {name!r}." for name in result.triggers]
    if breaks:
        result.warnings.append(f"It has {len(breaks)} break(s) of unknown length, each marked as one sample.")
    return result


def _unit(raw: Any, channel: int, volts: str) -> tuple[str, float]:
    """The file's own unit, and its size in the SI unit to which MNE converts."""
    stated = plain_unit(getattr(raw, "_orig_units", {}).get(raw.ch_names[channel], "n/a"))
    if stated == "n/a":
        stated = UNITS.get(raw.info["chs"][channel]["unit"], "")
        stated = volts if stated == "V" else stated
    return stated, PREFIXES[stated[0]] if stated in ("mV", "uV", "nV", "uS") else 1.0
