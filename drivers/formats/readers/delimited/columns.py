"""Decides what each column is: a channel, the time, a counter, or something to leave aside."""

import re

import numpy as np
from msgspec import Struct

from drivers.formats.readers.clock.counter import stride_of
from drivers.formats.readers.delimited.cells import is_clock, is_missing, is_text
from drivers.formats.readers.delimited.headings import SECONDS_PER_UNIT, Heading, Vocabulary
from drivers.formats.readers.delimited.layout import Layout, choose_stream
from drivers.formats.source import ReadOptions

MIN_RAMP_ROWS = 4
"""Fewer rows may rise evenly by chance."""


class TimeColumn(Struct, frozen=True):
    index: int
    label: str
    seconds_per_unit: float | None
    clock: bool


class Columns(Struct):
    channels: list[int] = []
    blank: list[int] = []
    """Channels with nothing in the first rows. They stay channels only if a number turns up."""
    text: list[int] = []
    time: TimeColumn | None = None
    counter: int | None = None
    """A counter that steps evenly, so that its jumps tell of lost rows."""
    stride: int = 1
    repeats: bool = False
    """Whether rows that the counter shows to be written twice are to be left out."""
    events: list[int] = []
    stream: str = "emg"
    paced: bool = False
    """Whether the vendor's stated rate holds, so that the time column shows only `pauses`."""
    pauses: TimeColumn | None = None
    notes: list[str] = []
    warnings: list[str] = []


def label(layout: Layout, index: int) -> str:
    name = layout.headings[index].name
    return f"column {name!r}" if name else f"column {index + 1}"


def find_columns(layout: Layout, options: ReadOptions) -> Columns:
    rate_hz, vocabulary = options.rate_hz, layout.vendor.vocabulary
    columns = Columns(stream=layout.stream, warnings=list(layout.warnings))
    times: list[tuple[TimeColumn, float]] = []
    last = len(layout.headings) - 1
    for index, heading in enumerate(layout.headings):
        cells = [
            row[index] for row in layout.rows if not is_missing(row[index]) or row[index].lower() == "nan"
        ]
        values = np.array([layout.dialect.number(cell) for cell in cells], float)
        values = values[np.isfinite(values)]
        named_time, seconds = _time_heading(heading, vocabulary)
        if times and np.sum(np.diff(values) < 0) > 0.1 * len(values):
            named_time = False  # Beside a time column, a "T" that rises and falls is a channel.
        if options.bare_time_s and rate_hz is None and (index, last, heading.name) == (0, 1, ""):
            named_time = bool(np.all(np.diff(values) > 0))  # Even in whole or uneven steps.
        leading = not columns.channels and index < last
        name = _words(heading.name)
        if re.fullmatch(vocabulary.event_name, name) and not heading.unit and not np.any(values % 1):
            columns.events.append(index)
            columns.notes.append(f"Not a channel, but read as markers: {label(layout, index)}.")
        elif re.fullmatch(vocabulary.aside_name, name) and not _is_counter(
            heading, values, leading, vocabulary
        ):
            columns.notes.append(f"Not a channel: {label(layout, index)}.")
        elif not cells:
            columns.channels.append(index)
            columns.blank.append(index)
        elif 2 * sum(map(is_clock, cells)) > len(cells):
            times.append((TimeColumn(index, label(layout, index), 1.0, clock=True), np.nan))
        elif 2 * sum(map(is_text, cells)) > len(cells):
            columns.text.append(index)
            columns.warnings.append(f"Left aside, because it holds text: {label(layout, index)}.")
        elif not named_time and _is_counter(heading, values, leading, vocabulary):
            columns.notes.append(f"Not a channel, because it counts the rows: {label(layout, index)}.")
            if columns.counter is None and (stride := _stride(values)):
                columns.counter, columns.stride = index, stride
        elif named_time or _is_unnamed_time(heading, seconds, values, leading and not times, rate_hz):
            step = np.median(np.diff(values)) * (seconds or np.nan) if len(values) > 1 else np.nan
            times.append((TimeColumn(index, label(layout, index), seconds, clock=False), step))
        else:
            columns.channels.append(index)
    if times:
        _choose_time(layout, columns, times, options.stream)
    if layout.vendor.pause_s is not None and columns.time and len(layout.stated_rates_hz) == 1:
        columns.paced, columns.pauses, columns.time = True, columns.time, None
        columns.repeats = columns.counter is not None
        columns.counter = columns.pauses.index if columns.counter is None else columns.counter
    return columns


def _choose_time(
    layout: Layout, columns: Columns, times: list[tuple[TimeColumn, float]], asked: str | None
) -> None:
    """Where each channel follows a time column of its own, each rate is a stream."""
    steps = {time.index: step for time, step in times if step > 0}
    owners = {channel: max((i for i in steps if i < channel), default=None) for channel in columns.channels}
    used = {owner: steps[owner] for owner in owners.values() if owner is not None}
    streams: dict[str, list[int]] = {}
    fastest = 0.0
    for owner in sorted(used, key=used.__getitem__):
        if used[owner] > 1.01 * fastest:
            fastest, name = used[owner], f"{1 / used[owner]:.4g}Hz" if streams else "emg"
        streams.setdefault(name, []).append(owner)
    slow: list[int] = []
    if len(streams) > 1:
        columns.stream = choose_stream(layout.path, list(streams), asked)
        del streams[columns.stream]
        for name, group in streams.items():
            names = ", ".join(layout.headings[channel].name for channel in owners if owners[channel] in group)
            columns.warnings.append(f"Left aside, at another rate: {names}. Read them with --stream {name}.")
            slow += group
        columns.channels = [channel for channel in columns.channels if owners[channel] not in slow]
    candidates = [time for time, _ in times if time.index not in slow]
    columns.time = min(candidates, key=lambda time: (time.clock, time.seconds_per_unit is None))
    if others := sorted({time.label for time, _ in times} - {columns.time.label}):
        columns.notes.append(f"Not a channel, because it holds times: {', '.join(others)}.")


def _words(name: str) -> str:
    return " ".join(re.split(r"[\s_.\-]+", name.lower().replace("µ", "u").replace("μ", "u"))).strip()


def _time_heading(heading: Heading, vocabulary: Vocabulary) -> tuple[bool, float | None]:
    """Whether the name means time, and the seconds in its unit if it states one."""
    name, seconds = _words(heading.name), SECONDS_PER_UNIT.get(heading.unit.lower())
    if re.fullmatch(vocabulary.time_name, name):
        return seconds is not None or not heading.unit, seconds
    units = "|".join(SECONDS_PER_UNIT)
    if match := re.fullmatch(rf"(?:{vocabulary.time_name})(?: in |[ /,]+|(?<=\w\w))({units})", name):
        return True, SECONDS_PER_UNIT[match[1]]
    # "ms" may head the time or a muscle: its values decide. So do those of "Zeitpunkt_s".
    return False, seconds or SECONDS_PER_UNIT.get(name.rpartition(" ")[2])


def _stride(values: np.ndarray) -> int | None:
    """A frame's number stands still for several rows, and so tells of no lost one."""
    return stride_of(values) if len(values) > 1 and np.mean(np.diff(values) == 0) <= 0.5 else None


def _is_counter(heading: Heading, values: np.ndarray, leading: bool, vocabulary: Vocabulary) -> bool:
    if np.any(values % 1) or not re.fullmatch(vocabulary.counter_name, _words(heading.name)):
        return False
    if not heading.name:
        # Without a name, larger steps may as well be milliseconds.
        return leading and len(values) >= MIN_RAMP_ROWS and np.mean(np.diff(values) == 1) >= 0.75
    return stride_of(values) is not None


def _is_unnamed_time(
    heading: Heading, seconds: float | None, values: np.ndarray, leading: bool, rate_hz: float | None
) -> bool:
    """A column that rises evenly, and either has a unit of time or comes first without a telling name."""
    if seconds is None and not (leading and _words(heading.name) in ("", "x", "0")):
        return False
    steps = np.diff(values)
    rises = steps[steps > 0]
    if len(values) < MIN_RAMP_ROWS or len(rises) < 2 or np.mean(steps < 0) > 0.02:
        return False
    if np.mean(np.abs(rises / np.median(rises) - 1) < 1.01) < 0.75:
        return False
    if seconds is None and rate_hz is not None and not np.any(values % 1):
        # Whole numbers are a time only if they are milliseconds or microseconds at the given rate.
        return any(abs(np.mean(steps) * rate_hz / ticks - 1) < 0.2 for ticks in (1e3, 1e6))
    return True
