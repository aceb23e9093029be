"""Gathers the windows that no model fits, and makes models of those that are alike."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from pipeline.arima.models import Model
from pipeline.arima.pooled_fit import PREDICTED, gram_of, largest_group, pooled_fit
from pipeline.arima.whittle import colour
from pipeline.arima.windows import WINDOW, Subsegment
from pipeline.errors import InputError

TOLERANCE = 0.3
"""Of a learned model. It is less than a named state's, since whatever it leaves out can get its own."""
NEEDED_S = 2.0
"""Of one channel without a model, before one is made."""
SHORTEST_S = 1.0
"""A fast stream has all the windows that a fit takes sooner, but a state must last about this long."""
PATIENCE = 40
"""A window is forgotten after this many times that wait, so that rare misses never add up to a state."""
FITS_A_ROUND = 4
MIN_COLOUR = 0.015
"""A new model's least lead over white noise, which is an idle input rather than a state of the muscle."""

_ROUND_S = 1.0
_MIN_WINDOWS, _MAX_WINDOWS = 4, 16
# In log error, between windows of one state. Chance alone puts them about 0.13 apart.
_REACH = 0.4
# White noise's own lead, times the samples, is chi-square with the few degrees of freedom that were fitted.
_CHANCE = 60.0

Fits = Callable[[np.ndarray], np.ndarray]
"""Windows (count, WINDOW) in; out, whether some model of the bank fits each."""


class _Misses:
    """One channel's."""

    def __init__(self, needed: int) -> None:
        # With room to spare, or those that turn out to fit would keep the rest from ever being enough.
        self.windows: deque[Subsegment] = deque(maxlen=2 * _MAX_WINDOWS)
        self.needed = needed


class StateFinder:
    def __init__(self, rate_hz: float, names: Sequence[str]) -> None:
        self._rate_hz = rate_hz
        self.stride = WINDOW * max(1, round(SHORTEST_S * rate_hz / _MAX_WINDOWS / WINDOW))
        """Samples between the ends of the windows that it is given."""
        self.period = self.stride * min(max(1, round(_ROUND_S * rate_hz / self.stride)), _MAX_WINDOWS // 2)
        """Samples between rounds."""
        self._needed = min(max(round(NEEDED_S * rate_hz / self.stride), _MIN_WINDOWS), _MAX_WINDOWS)
        # Whichever was tried last comes last, so that every channel gets its turn.
        self._channels = {name: _Misses(self._needed) for name in names}

    def add(self, miss: Subsegment) -> None:
        self._channels[miss.channel].windows.append(miss)

    def round(self, now: int, fits: Fits) -> Iterator[tuple[Model, Subsegment]]:
        """New models without labels, each with its first window. `fits` must know each before the next."""
        tries = 0
        for name, misses in list(self._channels.items()):
            windows = misses.windows
            while windows and windows[0].start < now - PATIENCE * self._needed * self.stride:
                windows.popleft()
            if len(windows) >= misses.needed:
                _drop(windows, np.flatnonzero(fits(np.array([each.samples for each in windows]))))
            if len(windows) < misses.needed:
                continue
            self._channels[name] = self._channels.pop(name)
            if found := self._try(misses):
                yield found
            if (tries := tries + 1) == FITS_A_ROUND:
                return

    def _try(self, misses: _Misses) -> tuple[Model, Subsegment] | None:
        windows = misses.windows
        while len(windows) > _MAX_WINDOWS:
            windows.popleft()
        grams = np.array([gram_of(each.samples) for each in windows])
        group = largest_group(grams, _REACH)
        model, first = self._model(grams[group]), windows[group[0]]
        if model or len(windows) == _MAX_WINDOWS:
            misses.needed = self._needed
            _drop(windows, group)
        else:
            # A faint colour, or a rare state, may yet show in more windows.
            misses.needed = min(2 * misses.needed, _MAX_WINDOWS)
        return (model, first) if model else None

    def _model(self, grams: np.ndarray) -> Model | None:
        if len(grams) < 2:
            return None
        try:
            model = pooled_fit(grams, "", varied=False)
        except InputError:
            return None
        least = max(MIN_COLOUR, _CHANCE / (PREDICTED * len(grams)))
        coloured = len(model.ar) > 1 and colour(model, self._rate_hz) > least
        return replace(model, tolerance=TOLERANCE) if coloured else None


def _drop(windows: deque[Subsegment], indices: np.ndarray) -> None:
    for index in indices[::-1]:
        del windows[index]
