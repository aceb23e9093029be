"""The analog channels and events of a C3D file, through `c3d`."""

from pathlib import Path
from typing import Any

import c3d
import numpy as np
from msgspec.structs import replace

from drivers.formats.readers.libraries.output import Output, Result
from drivers.formats.readers.signals import Signal

BLOCK_FRAMES = 512


def convert(path: Path, output: Output) -> Result:
    with path.open("rb") as file:
        reader = c3d.Reader(file)
        count, per_frame = int(reader.analog_used), int(reader.analog_per_frame) if reader.analog_used else 0
        if not count:
            return Result()
        frames = min(int(reader.frame_count), path.stat().st_size // (2 * count * per_frame))
        stored = [output.reserve(frames * per_frame, float) for _ in range(count)]
        analogs, rows = (analog for _, _, analog in reader.read_frames(copy=False)), 0
        while block := [analog for _, analog in zip(range(BLOCK_FRAMES), analogs, strict=False)]:
            for each, values in zip(stored, np.hstack(block), strict=True):
                output.put(each, rows, values)
            rows += len(block) * per_frame
    # The rate is a float32, so it has seven digits.
    rate_hz, start_s = float(f"{reader.analog_rate:.7g}"), (reader.first_frame - 1) / reader.point_rate
    names, units = ((_texts(reader, key) + [""] * count)[:count] for key in ("ANALOG:LABELS", "ANALOG:UNITS"))
    for person in filter(None, _texts(reader, "SUBJECTS:NAMES")):
        names = [name.removeprefix(f"{person}:").removeprefix(f"{person}_") for name in names]
    for prefix in _texts(reader, "SUBJECTS:LABEL_PREFIXES"):
        names = [name.removeprefix(prefix) for name in names]
    signals = [
        Signal(name, unit, rate_hz, [(start_s, replace(each, shape=(rows, 1)).reference())])
        for name, unit, each in zip(names, units, stored, strict=True)
    ]
    notes = [f"The paths of its {reader.point_used} points are not read."] if reader.point_used else []
    cut = rows < reader.frame_count * per_frame
    return Result(signals=signals, markers=_events(reader), notes=notes, cut=bool(cut))


def _texts(reader: Any, key: str) -> list[str]:
    """A list of over 255 goes on in the parameter whose name ends in 2."""
    found = (reader.get(f"{key}{part}") for part in ("", 2, 3, 4))
    texts = (text for each in found if each is not None and each.num_elements for text in each.string_array)
    return [str(text).strip(" \0") for text in texts]


def _events(reader: Any) -> list[tuple[float, str]]:
    times, labels = reader.get("EVENT:TIMES"), _texts(reader, "EVENT:LABELS")
    if times is None or not labels:
        return [(float(time_s), str(label).strip(" \0")) for time_s, label in reader.header.events]
    contexts = _texts(reader, "EVENT:CONTEXTS") + [""] * len(labels)
    return [
        (60 * float(minutes) + float(seconds), f"{context} {label}".strip())
        for (minutes, seconds), context, label in zip(
            times.float_array.reshape(-1, 2), contexts, labels, strict=False
        )
    ]
