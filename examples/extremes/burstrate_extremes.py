"""An example plug-in: the extreme-value view of sEMG that the BRV paper's conclusion proposes.

The size of each channel's D8 trace is cut into blocks. A generalised extreme value (GEV) distribution is
fitted to the maxima of the latest blocks, and the extremal index says how much the large values cluster.
Both assume a signal whose character stays the same over those blocks.

    burstrate demo --plugin burstrate_extremes.py --set extremes.block_s=2
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from msgspec import Meta, Struct, structs

from burstrate.plugins import (
    Analysis,
    Block,
    ByChannel,
    Chart,
    D8Trace,
    FeedbackSource,
    Latest,
    Line,
    Outline,
    Scaling,
    Settings,
    Stream,
)

LEAST_BLOCKS = 20
"""Fewer maxima say next to nothing about three parameters."""
LONGEST_BLOCK_S = 5.0


class Options(Struct, frozen=True):
    block_s: Annotated[float, Meta(ge=0.1, le=LONGEST_BLOCK_S)] = 1.0
    """The length of a block. It should span a cluster of large values, such as a burst."""
    blocks: Annotated[int, Meta(ge=LEAST_BLOCKS, le=600)] = 120
    """How many of the latest blocks are fitted. It bounds the memory and the work."""


class Maximum(Struct, frozen=True, tag="maximum"):
    """A block's largest size of D8, and the fit that ends with that block. None where there is no fit."""

    channel: str
    time_s: float
    maximum: float
    blocks: int
    location: float | None = None
    scale: float | None = None
    shape: float | None = None
    """ξ: below 0 the tail is bounded (Weibull), at 0 it is Gumbel's, and above 0 it is heavy (Fréchet)."""
    extremal_index: float | None = None


def _box_cox(log_x: Any, power: float) -> Any:
    """(x ** power - 1) / power, which tends to log x."""
    return np.expm1(power * log_x) / power if power else log_x


def fit_gev(maxima: np.ndarray) -> tuple[float, float, float]:
    """The location, scale and shape ξ of the GEV that has the first three L-moments of `maxima`.

    L-moments need no starting point and take a fixed time. They cannot give a shape of 1 or more.
    """
    x, n = np.sort(maxima), len(maxima)
    rank = np.arange(n)
    b1, b2 = np.mean(x * rank / (n - 1)), np.mean(x * rank * (rank - 1) / ((n - 1) * (n - 2)))
    l1 = x.mean()
    l2, l3 = 2 * b1 - l1, 6 * b2 - 6 * b1 + l1
    # The L-skewness of a GEV, 2 (3^ξ - 1) / (2^ξ - 1) - 3, rises with ξ. No midpoint here is exactly 0.
    low, high = -10.0, 0.999
    for _ in range(32):
        shape = (low + high) / 2
        skewness = 2 * math.expm1(shape * math.log(3)) / math.expm1(shape * math.log(2)) - 3
        low, high = (shape, high) if skewness * l2 < l3 else (low, shape)
    scale = l2 / (_box_cox(math.log(2), shape) * math.gamma(1 - shape))
    return float(l1 - scale * (math.gamma(1 - shape) - 1) / shape), float(scale), shape


def extremal_index(blocks: np.ndarray) -> float:
    """θ of a series given as (blocks, points): 1 where large values come singly, less where they cluster.

    If F is the distribution of the points, the maximum M of b points has about the distribution F^(bθ).
    So -b log F(M) is exponential with the mean 1/θ.
    """
    ranks = np.searchsorted(np.sort(blocks, axis=None), blocks.max(axis=1), side="right")
    return min(1.0, float(1 / np.mean(-blocks.shape[1] * np.log(ranks / (blocks.size + 1)))))


class BlockMaxima:
    """The processor. Blocks are counted in points of D8, so the way that samples arrive does not matter."""

    def __init__(self, stream: Stream, settings: Settings) -> None:
        options = settings.of("extremes", Options)
        self._names = settings.analysed(stream)
        self._scaling = Scaling(stream, self._names)
        self._d8 = D8Trace(stream.rate_hz, len(self._names))
        self._points = max(1, round(options.block_s * self._d8.rate_hz))
        self._latest: list[deque[np.ndarray]] = [deque(maxlen=options.blocks) for _ in self._names]
        self._unfinished = np.empty((0, len(self._names)))
        self._next_sample = 0

    def push(self, item: object) -> list[Maximum]:
        if not isinstance(item, Block):
            return []
        if item.start != self._next_sample:  # No block spans a gap.
            self._unfinished = self._unfinished[:0]
        self._next_sample = item.end
        times_s, d8 = self._d8.push(item.start, self._scaling(item.samples))
        held, sizes = len(self._unfinished), np.concatenate([self._unfinished, np.abs(d8)])
        self._unfinished = sizes[len(sizes) - len(sizes) % self._points :].copy()
        return [
            self._fit(row, float(times_s[end - held - 1]), block)
            for end in range(self._points, len(sizes) + 1, self._points)
            for row, block in enumerate(sizes[end - self._points : end].T)
            if np.isfinite(block).all()
        ]

    def finish(self) -> list[Maximum]:
        return []

    def _fit(self, row: int, time_s: float, block: np.ndarray) -> Maximum:
        self._latest[row].append(block.copy())
        blocks = np.array(self._latest[row])
        maxima = blocks.max(axis=1)
        known = (self._names[row], time_s, float(maxima[-1]), len(maxima))
        # A flat channel repeats one maximum, and has no distribution to fit.
        if len(np.unique(maxima)) < LEAST_BLOCKS:
            return Maximum(*known)
        return Maximum(*known, *fit_gev(maxima), extremal_index(blocks))


class Extremes(ByChannel[Maximum | None]):
    """The result: each channel's latest `Maximum`."""

    table_headings: ClassVar = {"maxima": Maximum.__struct_fields__}

    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        blocks = outline.settings.of("extremes", Options).blocks
        self._fitted: dict[str, deque[float]] = {name: deque(maxlen=blocks) for name in self}
        self._history = outline.history()

    def push(self, event: Maximum) -> None:
        super().push(event)
        self._fitted[event.channel].append(event.maximum)
        self._history.append(event)

    def channel_json(self, channel: str) -> dict[str, Any]:
        latest = self[channel] or Maximum(channel, 0.0, 0.0, blocks=0)
        keys = ("blocks", "location", "scale", "shape", "extremal_index")
        return {key: getattr(latest, key) for key in keys}

    def rows(self, table: str) -> Iterator[tuple[Any, ...]]:
        return map(structs.astuple, self._history)

    def chart(self, channel: str) -> Chart | None:
        """A Gumbel plot: a bounded tail bends down, and a heavy tail bends up."""
        if (latest := self[channel]) is None:
            return None
        maxima = np.sort(self._fitted[channel])
        variate = -np.log(-np.log(np.arange(1, len(maxima) + 1) / (len(maxima) + 1)))
        lines = [Line("Block maxima", variate, maxima, points=True)]
        if latest.shape is not None:
            lines += [Line("GEV", variate, latest.location + latest.scale * _box_cox(variate, latest.shape))]
        unit = self.outline.unit(channel)
        return Chart(
            "Gumbel variate, −log(−log p)", f"Largest |D8| ({unit})" if unit else "Largest |D8|", lines
        )


EXTREMES = Analysis(
    name="extremes",
    title="Extreme values of D8",
    description=(
        "A generalised extreme value distribution is fitted to the largest size of D8 in each of the latest "
        "blocks. A shape below 0 means a bounded tail, and one above 0 a heavy tail. The extremal index is 1 "
        "where large values come singly. Its inverse is the number of points of D8 in a cluster of them. "
        "D8 is smooth, so even noise has an index below 1. Heartbeats and artefacts count like any signal."
    ),
    events=(Maximum,),
    processor=BlockMaxima,
    result=Extremes,
    settings=Options,
    sources=(
        FeedbackSource(
            name="extremal_index",
            title="Extremal index",
            decimals=2,
            limits=(0.0, 1.0),
            reader=Latest(Maximum, "extremal_index", delay_s=0.5, life_s=LONGEST_BLOCK_S + 1),
        ),
    ),
)
