"""Turns each window's costs into a choice that does not flicker."""

import numpy as np

from pipeline.arima.windows import HOP, WINDOW

NONE_DWELLS = 1.4
"""No model must fit for one window's length and this many dwell times: more than one doublet can spoil."""
CLEAR_LEAD = 0.02
"""A lead in cost that counts as a whole window's evidence. A smaller one has to last longer."""
ENTRY_LEAD = 0.03
"""What a model must gain over none before its lead counts, so that a borderline fit does not come and go."""
MAX_OBJECTION = 0.1
"""The most that a pooled channel holds against a model, beyond none, so that one alone cannot veto it."""

_KEPT_SHARE = 0.6
# Windows are weighed together on the guess that no channel switches among them.
_MOST_AHEAD = 64


def pooled(costs: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Costs (..., channels, choices) summed over the usable channels, as if of one channel."""
    votes = np.minimum(costs - costs[..., -1:], MAX_OBJECTION)
    return np.where(usable[..., None], votes, 0).sum(axis=-2, keepdims=True)


class Switch:
    """Page's cumulative sum for each rival of each channel's choice. The last choice stands for no model."""

    def __init__(self, channels: int, choices: int, dwell_samples: float) -> None:
        self._rows = np.arange(channels)
        self._dwell_samples = dwell_samples
        self._chosen: np.ndarray | None = None
        self._ahead = 1
        self._resize(choices)

    def _resize(self, choices: int) -> None:
        self._none = choices - 1
        samples = [self._dwell_samples] * self._none + [WINDOW + NONE_DWELLS * self._dwell_samples]
        self._needed = np.maximum(np.round(np.array(samples) / HOP), 1) * (self._dwell_samples > 0)
        self._evidence = np.zeros((len(self._rows), choices))

    def renumber(self, places: list[int], choices: int) -> None:
        """Goes on among other choices, of which `places[old]` is each old one's. Evidence starts afresh."""
        if self._chosen is not None:
            self._chosen = np.array(places)[self._chosen]
        self._resize(choices)

    def push(self, costs: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Finite costs (windows, channels, choices) in, the choices (windows, channels) out."""
        best = np.where(usable, costs.argmin(axis=2), self._none)
        choices, done = np.empty_like(best), 0
        if self._chosen is None:
            self._chosen = best[0]
        while done < len(costs):
            before, ahead = self._chosen, slice(done, done + self._ahead)
            count, self._chosen = self._until_switch(before, costs[ahead], usable[ahead], best[ahead])
            choices[done : done + count - 1], choices[done + count - 1] = before, self._chosen
            done += count
        return choices

    def _until_switch(
        self, chosen: np.ndarray, costs: np.ndarray, usable: np.ndarray, best: np.ndarray
    ) -> tuple[int, np.ndarray]:
        """Takes windows up to the first at which a channel switches. Gives their count and the choices."""
        to_beat = costs[:, self._rows, chosen] - ENTRY_LEAD * (chosen == self._none)
        evidence = np.minimum((to_beat[:, :, None] - costs) / CLEAR_LEAD, 1)
        evidence[~usable] = -np.inf
        earlier = self._evidence
        for sums in evidence:
            earlier = np.maximum(np.add(sums, earlier, out=sums), 0.0, out=sums)
        enough = evidence[np.arange(len(best))[:, None], self._rows, best] >= self._needed[best]
        switching = np.where(usable, enough, chosen != self._none)
        if not switching.any():
            self._evidence, self._ahead = earlier, min(2 * self._ahead, _MOST_AHEAD)
            return len(costs), chosen
        at = int(switching.any(axis=1).argmax())
        # The runner-up in a close race keeps a start, so that a wrong choice is soon put right.
        kept = np.minimum(evidence[at], _KEPT_SHARE * self._needed)
        kept[self._rows, best[at]] = 0
        self._evidence, self._ahead = np.where(switching[at, :, None], kept, evidence[at]), 2 * at + 2
        return at + 1, np.where(switching[at], best[at], chosen)

    def interrupt(self) -> None:
        self._chosen = np.full(len(self._rows), self._none)
        self._evidence[:] = 0
