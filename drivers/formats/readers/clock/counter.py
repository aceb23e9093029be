"""Turns a counter's values into steps of samples, whatever its stride and wherever it wraps."""

import math

import numpy as np

STEADY = 0.6
"""The share of a counter's steps that are its stride."""
SHORT_TURN = 200
"""Below this a counter may wrap anywhere, as the samples within a camera's frame do."""


def stride_of(values: np.ndarray) -> int | None:
    """By how much whole numbers usually rise, if they do. Rows that repeat are passed over."""
    steps = np.diff(values)
    if not len(rises := steps[steps > 0]) or np.any(values % 1):
        return None
    strides, counts = np.unique(rises, return_counts=True)
    return int(strides[counts.argmax()]) if counts.max() >= STEADY * np.count_nonzero(steps) else None


class Counter:
    def __init__(self, stride: int, period: int | None = None) -> None:
        self.stride, self.period = stride, period
        self.latest = math.nan
        self.restarts = 0
        """How often it stepped back in a way that no wrap explains."""
        self._highest = 0.0

    def follows(self, count: float) -> bool:
        step = count - self.latest
        return step == self.stride or (step < 0 and self._wrapped(step, count) == 1)

    def step(self, count: float) -> int:
        """The samples from the last count to this one. After a restart, one is taken as lost."""
        step = count - self.latest
        samples = self._wrapped(step, count) if step < 0 else step / self.stride
        self.restarts += samples is None
        self.latest, self._highest = count, np.fmax(self._highest, count)
        return 2 if samples is None else round(samples) if 1 <= samples < math.inf else 1

    def skips(self, counts: np.ndarray) -> dict[int, int]:
        """How many samples are missing before each of these rows that lacks any."""
        found, counts = {}, counts.copy()
        # One garbled count between two that fit is neither a loss nor a restart.
        both = np.append(self.latest, counts)
        for at in np.flatnonzero(
            (both[2:] - both[:-2] == 2 * self.stride) & (np.diff(both[:-1]) != self.stride)
        ):
            counts[at] = both[at] + self.stride
        highest = np.fmax.accumulate(np.append(self._highest, counts))
        for row in np.flatnonzero(np.diff(counts, prepend=self.latest) != self.stride).tolist():
            self.latest, self._highest = counts[row - 1] if row else self.latest, highest[row]
            if lost := self.step(counts[row]) - 1:
                found[row] = lost
        self.latest, self._highest = counts[-1], highest[-1]
        return found

    def _wrapped(self, step: float, count: float) -> float | None:
        """Counters wrap at a power of two or at a round number, and begin again with 0 or with 1."""
        if (period := self.period) is None or self._highest > period:
            if not 0 < self._highest < math.inf:
                return None
            binary, top = 2 ** math.ceil(math.log2(self._highest)), self._highest + self.stride
            round_number = next((each for each in (top, self._highest) if each % 50 == 0), None)
            if self.latest == self._highest < SHORT_TURN and count in (0, 1):
                round_number = top - count
            if self._highest < 0.75 * binary and round_number is None:
                return None
            period = int(round_number or binary)
            if self._highest == period and count == 0:
                period += self.stride
        self.period = period
        return (step + period) / self.stride
