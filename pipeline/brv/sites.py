"""Sites that share a rhythm get one verdict between them."""

from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np
from msgspec.structs import replace

from pipeline.brv.events import Brv

COMPARED = 200
"""The latest doublets of each site."""
LEAST = 15
MAX_LAG_S, TOGETHER_S = 0.15, 0.03
SHARED = 0.7
"""Of either site's doublets, those that must have a partner at the other. Chance gives under a tenth."""
ERROR_STEP = 0.05
"""Sites whose shares of detection errors differ by less are equally good witnesses."""


def share_a_rhythm(first_s: np.ndarray, second_s: np.ndarray) -> bool:
    """Whether most doublets come at one lag from the other site's, in the time that both cover."""
    start_s, end_s = max(first_s[0], second_s[0]) - MAX_LAG_S, min(first_s[-1], second_s[-1]) + MAX_LAG_S
    first_s, second_s = (each[(each >= start_s) & (each <= end_s)] for each in (first_s, second_s))
    if min(len(first_s), len(second_s)) < LEAST:
        return False
    lags_s = second_s[np.searchsorted((second_s[1:] + second_s[:-1]) / 2, first_s)] - first_s
    lag_s = median(lags_s.tolist())
    together = np.count_nonzero(np.abs(lags_s - lag_s) <= TOGETHER_S)
    return bool(abs(lag_s) <= MAX_LAG_S and together >= SHARED * max(len(first_s), len(second_s)))


def share_verdicts(own: Mapping[str, Brv], times_s: Mapping[str, Sequence[float]]) -> dict[str, Brv]:
    """Each group takes the verdict of its site with the fewest errors.

    The same return times seen twice are no more evidence, and a choice by errors does not favour a verdict.
    """
    judged = {name: brv.evidence for name, brv in own.items() if brv.evidence and len(times_s[name]) >= LEAST}
    trains_s = {name: np.array(times_s[name]) for name in judged}
    groups: dict[str, list[str]] = {}
    for name in sorted(judged, key=lambda name: judged[name].left_out // ERROR_STEP):
        first = next((each for each in groups if share_a_rhythm(trains_s[each], trains_s[name])), name)
        groups.setdefault(first, []).append(name)
    shared = dict(own)
    for first, names in groups.items():
        if len(names) > 1:
            reason = f"{own[first].reason} {len(names)} sites share this rhythm, which is judged at {first}."
            evidence = replace(judged[first], shared_by=tuple(names))
            for name in names:
                shared[name] = replace(
                    own[name], verdict=own[first].verdict, reason=reason, evidence=evidence
                )
    return shared
