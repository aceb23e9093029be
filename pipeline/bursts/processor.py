"""The bursts stage: blocks, gaps and the signal check in; probable onsets, bursts and resting levels out."""

import math
from bisect import bisect_left
from collections import Counter
from itertools import accumulate

import numpy as np

from pipeline.bursts.detector import LOOK_BACK_CELLS, Detector, Finding, Lost, Onset, Span
from pipeline.bursts.envelope import Hum
from pipeline.bursts.events import Burst, BurstEvent, BurstInterruption, BurstOnset, BurstWithdrawn, RestLevel
from pipeline.bursts.faults import Faults
from pipeline.bursts.measures import Measures
from pipeline.bursts.power import Bands, CellPower
from pipeline.bursts.scales import scale_for
from pipeline.items import Item
from pipeline.quality.events import Quality
from pipeline.settings import Settings
from pipeline.stream import Block, Gap, Scaling, Stream

ROUND_CELLS = 200
"""Resting levels are given, and long bursts are measured so far, at multiples of this."""
KEPT_CELLS = LOOK_BACK_CELLS + ROUND_CELLS
LONG_GAP_CELLS = 3000
"""Beyond this a gap only moves the clock."""


class BurstsProcessor:
    def __init__(self, stream: Stream, settings: Settings) -> None:
        self._names, self._provisional = settings.analysed(stream), settings.cues
        self._confirms = settings.needs_cues("burst_rhythm")
        count, scale = len(self._names), scale_for(settings.bursts, stream.rate_hz)
        self._scaling, self._bands = Scaling(stream, self._names), Bands(stream.rate_hz, count, scale)
        self._levels = CellPower(self._bands, count)
        self._hum = Hum(self._bands.rate_hz, scale.quiet * self._bands.cell)
        self._detectors = [Detector(scale) for _ in self._names]
        self._faults = [Faults() for _ in self._names]
        self._kept = np.full((count, KEPT_CELLS, self._bands.cell), np.nan, np.float32)
        """A ring of the latest cells' samples."""
        self._measured: dict[int, tuple[int, Measures]] = {}
        """For a long burst, by row: the cell up to which it has been measured."""
        self._rests: list[Counter[int]] = [Counter() for _ in self._names]
        """How many stretches of rest had each level, in tenths of a decibel."""
        self._usable = np.zeros(count, np.int64)
        self._scale = scale

    def push(self, item: Item) -> list[BurstEvent]:
        if isinstance(item, Quality):
            for faults, fault in zip(self._faults, item.faults, strict=True):
                faults.push(item.time_s, fault)
        if not isinstance(item, Block | Gap):
            return []
        events = self._miss_until(item.end if isinstance(item, Gap) else item.start)
        if isinstance(item, Block):
            events += self._take(item.samples[self._bands.position - item.start :], scaled=False)
        return events

    def finish(self) -> list[BurstEvent]:
        events = self._worded([detector.finish() for detector in self._detectors])
        return [*events, self._rest_level()]

    def _miss_until(self, end: int) -> list[BurstEvent]:
        bands, events = self._bands, []
        while (missing := end - bands.position) > 0:
            fed = min(missing, LONG_GAP_CELLS * bands.source_cell - bands.position % bands.source_cell)
            events += self._take(np.full((fed, len(self._names)), np.nan), scaled=True)
            if (skipped := (missing - fed) // bands.source_cell - 1) > 0:
                events += self._worded([detector.skip(skipped) for detector in self._detectors])
                bands.count += skipped
        return events

    def _take(self, samples: np.ndarray, *, scaled: bool) -> list[BurstEvent]:
        bands, events = self._bands, []
        while len(samples):
            room = ROUND_CELLS * bands.source_cell - bands.position % (ROUND_CELLS * bands.source_cell)
            piece, samples = samples[:room], samples[room:]
            if (cells := bands.push((piece if scaled else self._scaling(piece)).T)) is None:
                continue
            new = range(bands.count - cells.flat.shape[1], bands.count)
            places = np.arange(new.start, new.stop) % KEPT_CELLS
            self._kept[:, places] = np.where(cells.missing[:, :, None], np.nan, cells.whole)
            self._usable += np.count_nonzero(~(cells.missing | cells.flat), axis=1)
            wide_db, fast_db = self._levels.push(cells).tolist()
            bad = [faults.among(new, bands.cell_s) for faults in self._faults]
            events += self._worded(list(map(Detector.push, self._detectors, fast_db, wide_db, bad)))
            if bands.count % ROUND_CELLS == 0:
                self._measure_long_bursts()
                events.append(self._rest_level())
        return events

    def _worded(self, found: list[list[Finding]]) -> list[BurstEvent]:
        events: list[BurstEvent] = []
        cell_s = self._bands.cell_s
        for row, (name, findings) in enumerate(zip(self._names, found, strict=True)):
            for each in findings:
                if isinstance(each, Span):
                    events += self._burst(row, each)
                elif isinstance(each, Lost):
                    events.append(BurstInterruption(name, each.cell * cell_s))
                elif isinstance(each, Onset):
                    wanted, known_s = (
                        self._confirms if each.confirmed else self._provisional,
                        each.known * cell_s,
                    )
                    if wanted and not self._faults[row].at(known_s):
                        events.append(BurstOnset(name, each.first * cell_s, known_s, each.confirmed))
                elif self._provisional:
                    events.append(BurstWithdrawn(name, each[0] * cell_s))
        return events

    def _burst(self, row: int, span: Span) -> list[BurstEvent]:
        name, measures = self._names[row], self._measure(row, span.first, span.end).result()
        del self._measured[row]
        onset_s, offset_s = span.first * self._bands.cell_s, span.end * self._bands.cell_s
        faults_s, spoilt = self._faults[row].judge(onset_s, offset_s)
        events: list[BurstEvent] = [BurstInterruption(name, time_s) for time_s in faults_s]
        if not spoilt:
            return [*events, Burst(name, onset_s, offset_s, *measures, *span[2:])]
        withdrawn = [BurstWithdrawn(name, offset_s)] if self._provisional else []
        return [*(events or [BurstInterruption(name, onset_s)]), *withdrawn]

    def _measure(self, row: int, first: int, end: int) -> Measures:
        bands = self._bands
        start, measures = self._measured.get(row) or (first, Measures(bands.rate_hz, bands.cell))
        # What has left the ring is judged from the round's end, so that block sizes play no part.
        start = max(start, bands.count + -bands.count % ROUND_CELLS - KEPT_CELLS)
        measures.add(self._kept[row, np.arange(start, end) % KEPT_CELLS].ravel())
        self._measured[row] = max(start, end), measures
        return measures

    def _measure_long_bursts(self) -> None:
        for row, detector in enumerate(self._detectors):
            if (first := detector.burst_first) is not None and detector.burst_end - first > ROUND_CELLS:
                self._measure(row, first, detector.burst_end - self._scale.pause)

    def _rest_level(self) -> RestLevel:
        """The median over the stretches of rest, most of which hold no heartbeat."""
        stretches = [(row, end) for row, detector in enumerate(self._detectors) for end in detector.rest_ends]
        for detector in self._detectors:
            detector.rest_ends = []
        if stretches:
            rows, ends = np.array(stretches).T[:, :, None]
            samples = self._kept[rows, (ends + np.arange(-self._scale.quiet, 0)) % KEPT_CELLS]
            powers = self._hum.power(samples.reshape(len(rows), -1).astype(float))
            for (row, _), power in zip(stretches, powers.tolist(), strict=True):
                if power > 0:
                    self._rests[row][round(100 * math.log10(power))] += 1
        rms = tuple(10 ** (_median(rests) / 200) if rests else None for rests in self._rests)
        cell_s = self._bands.cell_s
        return RestLevel(self._bands.count * cell_s, rms, tuple((self._usable * cell_s).tolist()))


def _median(counts: Counter[int]) -> int:
    values = sorted(counts)
    return values[bisect_left(list(accumulate(map(counts.__getitem__, values))), counts.total() / 2)]
