"""The two Butterworth filters of the bursts, applied a cell at a time by one matrix.

The outputs are those of `scipy.signal`, which takes longer to load than ten minutes of 8 channels take to
filter, and longer to call than a live block does.
"""

from typing import NamedTuple

import numpy as np

ORDER = 4
_PROTOTYPE = np.exp(1j * np.pi * (2 * np.arange(ORDER) + ORDER + 1) / (2 * ORDER))
"""The poles of the analogue low-pass."""


class Filter(NamedTuple):
    """H(z) = direct + Σ residue / (z − pole), over these poles and their conjugates."""

    direct: float
    residues: np.ndarray
    poles: np.ndarray


def band_pass(band_hz: tuple[float, float], rate_hz: float) -> Filter:
    low, high = np.tan(np.pi * np.array(band_hz) / rate_hz)
    middles = _PROTOTYPE * (high - low) / 2
    roots = np.sqrt(middles**2 - low * high)
    return _bilinear(np.concatenate([middles + roots, middles - roots]), (high - low) ** ORDER, 0.0)


def high_pass(corner_hz: float, rate_hz: float) -> Filter:
    return _bilinear(np.tan(np.pi * corner_hz / rate_hz) / _PROTOTYPE, 1.0, 1.0)


def _bilinear(poles: np.ndarray, gain: float, at_infinity: float) -> Filter:
    """Of gain × s^ORDER / Π(s − pole), with s = (z − 1) / (z + 1)."""
    residues = gain * poles**ORDER / (poles[:, None] - poles + np.eye(len(poles))).prod(axis=1)
    shares, digital = residues / (1 - poles), (1 + poles) / (1 - poles)
    upper = poles.imag > 0
    return Filter(at_infinity + shares.sum().real, (shares * (1 + digital))[upper], digital[upper])


def _matrices(each: Filter, length: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    """From `length` inputs and the state before them: to every `step`th output, and to the state after them.

    A state has one complex value for each pole: the real parts first, and then the imaginary ones.
    """
    powers = each.poles ** np.arange(length + 1)[:, None]
    impulse = np.concatenate([[each.direct], 2 * (powers @ each.residues).real])
    kept = np.arange(step - 1, length, step)
    lags = kept - np.arange(length)[:, None]
    units = np.vstack([np.eye(len(each.poles)), 1j * np.eye(len(each.poles))])
    outputs = np.vstack([impulse[lags] * (lags >= 0), 2 * (units @ (powers[kept] * each.residues).T).real])
    states = np.vstack([powers[length - 1 :: -1], units * powers[length]])
    return outputs, np.hstack([states.real, states.imag])


class Cascade:
    """Filters by `first`, keeps one sample in `step`, and filters those by `second`."""

    def __init__(self, first: Filter, step: int, second: Filter, cell: int, channel_count: int) -> None:
        whole, state = _matrices(first, cell * step, step)
        upper, later = _matrices(second, cell, 1)
        zeros = np.zeros((later.shape[1], cell + state.shape[1]))
        self._matrix = np.block(
            [
                [whole, whole @ upper[:cell], state, whole @ later[:cell]],
                [zeros[:, :cell], upper[cell:], zeros[:, cell:], later[cell:]],
            ]
        )
        """From a cell's samples and both states, to both outputs and both states."""
        self._cell, self._state = cell, np.zeros((channel_count, state.shape[1] + later.shape[1]))

    def push(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(channels, cells, samples) in; the output of each filter out, shaped likewise."""
        channel_count, count, length = cells.shape
        inputs = np.empty((count, channel_count, len(self._matrix)))
        outputs = np.empty((count, channel_count, self._matrix.shape[1]))
        inputs[:, :, :length], state = cells.swapaxes(0, 1), self._state
        for given, before, made, after in zip(
            inputs, inputs[:, :, length:], outputs, outputs[:, :, 2 * self._cell :], strict=True
        ):
            before[...], state = state, after
            given.dot(self._matrix, made)
        self._state, both = state.copy(), outputs.swapaxes(0, 1)
        return both[:, :, : self._cell], both[:, :, self._cell : 2 * self._cell]
