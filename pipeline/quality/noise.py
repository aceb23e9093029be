"""A floating lead's noise: white, and far above what the channel should hold at rest.

Its size alone tells it from an amplifier's own noise. So noise that is there from the start is measured
against the converter's range, the other channels and what skin can give, or else is found when it ends.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pipeline.quality.history import Latch, Recent, Verdicts, since_first, total
from pipeline.stream import Channel

LEAST_SAMPLES = 90
"""A cell's samples. Below 900 Hz a contraction is as white as noise."""
WHITE, COLOURED = 0.85, 0.65
"""Roughness over activity: of a cell that is white, and of half a second that plainly is not."""
BAD, CAUTION = 5.0**2, 3.0**2
"""Over the power of the quietest half second in `QUIET_CELLS`."""
SETTLED_CELLS, QUIET_CELLS = 5, 600
BAD_OF_RANGE = 0.02**2
BAD_OVER_OTHERS = 10.0**2
BAD_MICROVOLTS = 200.0**2
"""Electrodes give a tenth of this RMS at most. Larger units may be those of an amplifier's output."""
VOLTS = ("nV", "uV", "mV", "V")
"""Channels in other units, or in none, may come from quite different sensors."""


class _Course:
    """One channel's."""

    def __init__(self) -> None:
        self._bad_above = math.inf
        """The power at which the present noise was judged bad."""
        self._opening = True
        """Whether the channel has held nothing but white noise so far."""
        self._cells = self._white_cells = 0

    @property
    def settled(self) -> bool:
        """If so, only a loud cell or a lost signal changes anything."""
        return not self._opening and self._bad_above == math.inf

    def step(
        self, loud: float, level: float, whiteness: float, quiet: float, before: float, most: float
    ) -> tuple[bool, int]:
        """Whether the cell is bad, and its age if that goes back to the opening, or else 0.

        Powers: `loud` is of the latest white cells, `level` of any, `before` is `quiet` half a second
        earlier, and `most` is what the converter, the skin and the other channels allow.
        """
        if math.isnan(level) and math.isnan(quiet):
            self._opening, self._cells, self._white_cells = True, 0, 0
        if whiteness < COLOURED or level < self._bad_above:
            self._bad_above = math.inf
        age = 0
        if self._opening and level > 0:
            self._cells += 1
            self._white_cells += whiteness > WHITE
            white = 2 * self._white_cells > self._cells
            if white and before > BAD * quiet:
                self._opening = False
                return True, self._cells
            if whiteness < COLOURED and level * BAD > before:
                self._opening = False
            elif white and loud > most and not quiet < most:
                self._bad_above, age = most, self._cells
        if loud > BAD * quiet:
            self._bad_above = min(self._bad_above, BAD * quiet)
        return self._bad_above < math.inf, age


class Noise:
    def __init__(self, channels: Sequence[Channel], ranges: np.ndarray, cell_size: int) -> None:
        """`ranges` are the converter's, in each channel's unit, or NaN."""
        count, self._tells = len(channels), cell_size >= LEAST_SAMPLES
        self._activity, self._roughness = (Recent(count, SETTLED_CELLS, np.nan) for _ in range(2))
        self._connected = Latch(count)
        self._quiet, self._white = Recent(count, QUIET_CELLS, np.nan), Recent(count, 4, 0)
        at_skin = [BAD_MICROVOLTS if channel.unit == "uV" else np.nan for channel in channels]
        self._most = np.fmin(BAD_OF_RANGE * ranges**2, at_skin)[:, None]
        self._courses = [_Course() for _ in channels]
        alike = defaultdict(list)
        for row, channel in enumerate(channels):
            if channel.unit in VOLTS:
                alike[channel.unit].append(row)
        self._alike = [rows for rows in alike.values() if len(rows) > 1]

    def judge(self, activity: np.ndarray, roughness: np.ndarray) -> Verdicts:
        if not self._tells:
            never = np.zeros(activity.shape, bool)
            return Verdicts(never, never, np.zeros(activity.shape, int))
        recent = self._activity(activity)
        whiteness = total(self._roughness(np.where(activity > 0, roughness, np.nan))) / total(recent)
        # An input that is tied to ground is quiet too, but never holds anything other than white noise.
        connected = self._connected(whiteness < COLOURED, np.ones(activity.shape, bool))
        loudest = recent.max(axis=2)
        settled = self._quiet(np.where(loudest > 0, loudest, np.nan))
        before = np.fmin.reduce(settled[:, :, :-SETTLED_CELLS], axis=2)
        quiet = np.fmin(before, np.fmin.reduce(settled[:, :, -SETTLED_CELLS:], axis=2))
        # The second largest of four cells, so that one spike is not enough.
        white = self._white(np.where(roughness > WHITE * activity, activity, 0))
        loud, level = np.sort(white, axis=2)[:, :, -2], np.fmax.reduce(recent[:, :, -3:], axis=2)
        stirred = (loud > BAD * quiet) | (np.isnan(level) & np.isnan(quiet))
        if not stirred.any() and all(course.settled for course in self._courses):
            return Verdicts(stirred, loud > CAUTION * quiet, np.zeros(activity.shape, int))
        most = self._allowed(np.where(connected, quiet, np.nan))
        rows = np.stack([loud, level, whiteness, quiet, before, most], axis=2).tolist()
        found = np.array(
            [[course.step(*cell) for cell in row] for course, row in zip(self._courses, rows, strict=True)]
        )
        age = np.where(found[:, :, 1] > 0, found[:, :, 1], since_first(white > BAD * quiet[:, :, None]))
        return Verdicts(found[:, :, 0] > 0, loud > CAUTION * quiet, age)

    def _allowed(self, quiet: np.ndarray) -> np.ndarray:
        most = np.broadcast_to(self._most, quiet.shape).copy()
        for rows in self._alike:
            ranked = np.sort(quiet[rows], axis=0)
            middle = np.maximum((ranked > 0).sum(axis=0) - 1, 0) // 2
            most[rows] = np.fmin(most[rows], BAD_OVER_OTHERS * ranked[middle, np.arange(len(middle))])
        return most
