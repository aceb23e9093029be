"""Delimited text as a Source. One pass at opening checks every row and settles the timing; `items` reads."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from drivers.formats.readers.clock.counter import Counter
from drivers.formats.readers.clock.timeline import MAX_BREAKS, Timeline
from drivers.formats.readers.delimited.columns import find_columns, label
from drivers.formats.readers.delimited.dialect import SEPARATOR_NAMES
from drivers.formats.readers.delimited.layout import find_layout
from drivers.formats.readers.delimited.lines import MAX_REPEATED, LinePass, with_markers
from drivers.formats.readers.delimited.table import TablePass
from drivers.formats.readers.delimited.timing import Timing, column_timing, stated_timing
from drivers.formats.readers.header_fields import unique_names
from drivers.formats.readers.ordering import MISSING, insert_gaps
from drivers.formats.source import ReadOptions
from drivers.formats.text import is_guess
from pipeline.errors import InputError
from pipeline.stream import EVENT_COLUMNS, Channel, Stream, StreamItem

DAY_S = 86_400.0
MAX_SKIPPED = 10
"""Times the rows that there are. A counter that skips more than this counts something else."""
MAX_KEPT_BYTES = 32 << 20
"""The first pass keeps its rows up to this size. A larger file is parsed again for each reading."""


class DelimitedSource:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._options = options
        self._layout = layout = find_layout(path, options)
        self._columns = columns = find_columns(layout, options)
        self.notes = [self._describe(), *columns.notes]
        self.warnings = list(columns.warnings)
        self._rows = 0
        self._kept: list[np.ndarray] = []
        self._timing = timing = self._first_pass()
        self.notes += timing.notes
        self.warnings += timing.warnings
        if timing.gaps:
            self.warnings.append(
                f"Rows are missing: {len(timing.gaps)} gap(s), {sum(timing.gaps.values())} samples in all."
            )
        headings = [layout.headings[index] for index in columns.channels]
        stated = layout.header.lengths.get(headings[0].name, layout.header.lengths.get("", 0))
        if self._rows < stated:
            self.warnings.append(f"The file holds {self._rows} of the {stated} samples that it states.")
        timing.estimated |= columns.paced
        names = unique_names([heading.name for heading in headings])
        channels = tuple(Channel(name, heading.unit) for name, heading in zip(names, headings, strict=True))
        events = "\n".join(layout.headings[column].name for column in columns.events)
        details = {EVENT_COLUMNS: events} if events else {}
        try:
            self.stream = Stream(
                columns.stream,
                timing.rate_hz,
                channels,
                device=layout.vendor.vocabulary.device,
                details=details,
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def items(self) -> Iterator[StreamItem]:
        timing = self._timing
        samples = insert_gaps(
            self.stream.name, self._blocks(), timing.gaps, timing.estimated, f"rows {MISSING}"
        )
        return with_markers(samples, self._layout, self._columns)

    def written_times_s(self) -> np.ndarray | None:
        """Each row's time as the file gives it, if the timing rests on a time column."""
        if (seconds := self._timing.seconds_per_unit) is None:
            return None
        return seconds * self._ticks()

    def _ticks(self) -> np.ndarray:
        return np.concatenate([table[:, -1] for table in self._kept or self._pass()])[: self._rows]

    def _blocks(self) -> Iterator[np.ndarray]:
        row = 0
        try:
            for table in self._kept or self._pass():
                samples = table[: self._rows - row, : len(self._columns.channels)].copy(order="C")
                row += len(samples)
                yield samples
        except OSError as error:
            raise InputError(
                f"Cannot read {self._layout.path}: {error.strerror}. Check its drive."
            ) from error
        if row < self._rows:
            raise InputError(
                f"{self._layout.path} changed while it was read. Try again once nothing writes to it."
            )

    def _pass(self) -> TablePass | LinePass:
        """The channels, then the counter and the time, as far as there are any."""
        columns = self._columns
        if not columns.channels:
            raise InputError(f"{self._layout.path} has no column of samples. Export it with its channels.")
        clocks = (columns.counter, columns.time.index if columns.time else None)
        wanted = [*columns.channels, *(each for each in clocks if each is not None)]
        if self._layout.spans or columns.paced or columns.repeats or columns.stream != "emg":
            return LinePass(self._layout, columns, wanted, self._options.partial)
        return TablePass(self._layout, columns, wanted, self._options.partial)

    def _first_pass(self) -> Timing:
        layout, columns, asked_hz = self._layout, self._columns, self._options.rate_hz
        tables, timeline = self._pass(), Timeline()
        missing = np.zeros(len(columns.channels), int)
        skips: dict[int, int] = {}
        previous, tail = np.nan, np.empty(0)
        counter = Counter(1 if columns.paced else columns.stride)
        for table in tables:
            if (absent := np.isnan(table[:, : len(missing)])).any():
                missing += absent.sum(axis=0)
            ticks = np.where(np.isinf(table[:, -1]), np.nan, table[:, -1])
            if columns.time:
                if columns.time.clock:
                    ticks = _past_midnight(ticks, previous)
                    previous = np.fmax.reduce(ticks, initial=previous)
                timeline.push(ticks)
            if columns.counter is not None and len(skips) <= MAX_BREAKS:
                counts = table[:, len(missing)]
                if not columns.repeats and _has_repeats(table, counts, counter, tail):
                    columns.repeats, self._rows, self._kept = True, 0, []
                    return self._first_pass()
                skips |= {self._rows + row: lost for row, lost in counter.skips(counts).items()}
                tail = np.concatenate([tail, table])[-MAX_REPEATED:] if len(tail) else table[-MAX_REPEATED:]
            self._rows += len(table)
            self._kept.append(table)
            if self._rows * table[0].nbytes > MAX_KEPT_BYTES:
                self._kept.clear()
        self.notes += tables.notes
        self.warnings += tables.warnings
        self._drop_empty_channels(missing)
        if not self._rows or not columns.channels:
            raise InputError(
                " ".join([f"{layout.path} holds no samples.", *tables.warnings, "Export it again."])
            )
        if columns.time:
            time = columns.time
            if time.seconds_per_unit is None and asked_hz is None and not layout.stated_rates_hz:
                time = replace(time, seconds_per_unit=self._options.bare_time_s)
            try:
                timing = column_timing(layout, time, timeline, asked_hz)
                return (
                    _with_skips(timing, skips, self._rows, stated=bool(asked_hz or layout.stated_rates_hz))
                    if not counter.restarts and len(skips) <= MAX_BREAKS
                    else timing
                )
            except InputError:
                if not (self._options.bare_time_s and time.seconds_per_unit and asked_hz is None):
                    raise
                steps_s = np.diff(self._ticks()) * time.seconds_per_unit
                if layout.stated_rates_hz or not len(steps_s) or not np.all(steps_s > 0):
                    raise
                return Timing(float(1 / steps_s.mean()), [], seconds_per_unit=time.seconds_per_unit)
        text = "".join(f" ({label(layout, index)} holds text, not numbers)" for index in columns.text[:1])
        timing = stated_timing(layout, asked_hz, f"states no sample rate{text}")
        if columns.counter is not None and (len(skips) > MAX_BREAKS or sum(skips.values()) > 1 << 40):
            raise InputError(f"In {layout.path}, {label(layout, columns.counter)} jumps wildly. Remove it.")
        timing.gaps = skips
        if counter.restarts:
            timing.estimated = True
            timing.warnings.append(
                f"The counter steps back at {counter.restarts} place(s). Any pause there is unknown, and is "
                "marked as one sample."
            )
        return timing

    def _drop_empty_channels(self, missing: np.ndarray) -> None:
        layout, columns = self._layout, self._columns
        counts = dict(zip(columns.channels, missing.tolist(), strict=True))
        for index in columns.blank:
            if counts.get(index) == self._rows:
                del counts[index]
                self._kept.clear()
                if layout.headings[index].name:
                    self.warnings.append(f"Left aside, because it holds no number: {label(layout, index)}.")
        columns.channels = list(counts)
        if total := sum(counts.values()):
            self.notes.append(f"{total} cells are empty or marked as missing, and read as NaN.")

    def _describe(self) -> str:
        layout = self._layout
        parts = [f"{layout.encoding}{' (a guess)' if is_guess(layout.encoding) else ''}"]
        if len(layout.headings) > 1:
            parts.append(f"{SEPARATOR_NAMES[layout.dialect.separator]} between cells")
        parts.append("decimal commas" if layout.dialect.decimal == "," else "decimal points")
        parts.append(f"samples from line {layout.first_line + 1}")
        if not any(heading.name for heading in layout.headings):
            parts.append("no column names")
        return f"Read as text: {', '.join(parts)}."


def _has_repeats(table: np.ndarray, counts: np.ndarray, counter: Counter, before: np.ndarray) -> bool:
    """Whether, where the counter fails to advance, a row equals one shortly before it."""
    rows = np.flatnonzero(np.diff(counts, prepend=counter.latest) <= 0)
    both = np.concatenate([before, table]) if len(before) and len(rows) else table
    offset = len(both) - len(table)
    return any((both[max(0, at - MAX_REPEATED) : at] == both[at]).all(axis=1).any() for at in rows + offset)


def _with_skips(timing: Timing, skips: dict[int, int], rows: int, *, stated: bool) -> Timing:
    """Uneven time stamps hide a short loss that a counter shows, and a counter hides its own whole turns."""
    by_clock = sum(timing.gaps.values())
    if not by_clock < sum(skips.values()) <= MAX_SKIPPED * rows or not timing.estimated:
        return timing
    long = {row: lost for row, lost in timing.gaps.items() if lost > 2 * skips.get(row, lost)}
    timing.gaps = skips | long
    if not stated:
        timing.rate_hz = float(
            f"{timing.rate_hz * (rows + sum(timing.gaps.values())) / (rows + by_clock):.4g}"
        )
        timing.notes.append(f"With the rows that the counter skips, the rate is {timing.rate_hz:g} Hz.")
    return timing


def _past_midnight(seconds: np.ndarray, latest: float) -> np.ndarray:
    """Times of day made continuous with the `latest` one so far."""
    known = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[known], prepend=latest % DAY_S)
    turns = np.where(steps < -DAY_S / 2, DAY_S, 0.0)
    continuous = seconds.copy()
    continuous[known] += np.cumsum(turns) + np.nan_to_num(latest // DAY_S * DAY_S)
    return continuous
