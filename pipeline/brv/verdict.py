"""Weibull, another single peak or a mixture: a verdict that stands detection errors and repeated looks."""

import math
from collections.abc import Sequence

import numpy as np

from pipeline.brv.bayes_factor import log_bayes_factor
from pipeline.brv.detection_errors import MIN_SHARES, allow_for_errors
from pipeline.brv.events import MIXTURE_ODDS, Evidence, Fit, Verdict, odds_text
from pipeline.brv.families import MIXTURES, PEAKS, rank
from pipeline.brv.sample import MIN_SD_S, Sample
from pipeline.brv.steady import steady
from pipeline.brv.train import Detections, random_aicc, why_no_train

RHYTHMIC = ("weibull", "normal2", "normal3")
"""One must beat events at random times. Some other families include such events as a special case."""
MIN_RETURN_TIMES = 30
WEIBULL_ODDS, OTHER_PEAK_ODDS = 2.1, 4.5
"""What one single peak needs over another: 1.5 and 3 in AICc."""
DOUBTFUL_ODDS = 2.0
"""From these odds of a mixture on, no single peak is named."""
OTHER_PEAKS_PRIOR = 0.5
"""The prior odds of a normal or a lognormal against Weibull or a mixture. The paper found neither."""
MAX_LOG_ODDS = math.log(1e9)

LONE_FRAGMENTS, LEFT_OF_RUNS = 0.005, 0.5
"""What `steady` overlooks: as a share of all return times, and of those that it left out in runs."""
FEW, COST_OF_FEW = 130, 0.04
"""Each return time fewer costs a mixture this much in log odds. Among few, one accident looks like a peak."""
MANY, COST_OF_MANY = 370, 0.006
"""So does each one more. In a long run a mixture would otherwise win on any slight misfit."""
COST_OF_DRIFT, COST_OF_RUNS, USUAL_RUNS = 1.0, 10.0, 0.05
"""For a trend, and for more than the usual share left out in runs: neither is removed without a trace."""
MOST_CUT = 0.3
"""With a larger share of fragments there may be two trains, and the odds are left even."""

MARGIN_PER_RETURN_TIME, MARGIN_FROM = 0.006, 2.5
USUAL_ERROR_SHARE, MARGIN_PER_ERROR_SHARE = 0.1, 30.0


def extra_margin(sample: Sample, cut: float = 0.0) -> float:
    """In AICc. It grows in a long run, and with many detection errors, of which some cluster by chance."""
    excess = max(0.0, 1 - sample.share + cut - USUAL_ERROR_SHARE)
    return max(0.0, MARGIN_PER_RETURN_TIME * sample.n - MARGIN_FROM) + MARGIN_PER_ERROR_SHARE * excess


def evidence_of(return_times_s: np.ndarray) -> Evidence:
    order, n = steady(return_times_s), len(return_times_s)
    lone = LONE_FRAGMENTS + max(0.0, order.cut - USUAL_ERROR_SHARE)
    least = np.array([lone, *MIN_SHARES[1:3], MIN_SHARES[3] + LEFT_OF_RUNS * order.disturbed])
    plain = Sample.of((return_times_s / order.trend)[order.kept])
    sample = allow_for_errors(plain.pooled(MIN_SD_S / 2), least)
    peaks = {fit.family: fit for fit in rank(sample, PEAKS)}
    weibull, rival = peaks["weibull"], next(fit for fit in peaks.values() if fit.family != "weibull")
    over_weibull = log_bayes_factor(sample, weibull, peaks["normal"])
    over_any = (min(rival.aicc, weibull.aicc) - rank(sample, MIXTURES)[0].aicc) / 2
    for_many = COST_OF_MANY * max(0, n - MANY)
    for_traces = COST_OF_DRIFT * order.drifts + COST_OF_RUNS * max(0.0, order.disturbed - USUAL_RUNS)
    log_odds = min(
        _less(over_weibull, COST_OF_FEW * max(0, FEW - n) + for_many + for_traces),
        _less(over_any - math.log(OTHER_PEAKS_PRIOR), for_many + extra_margin(sample, order.cut) / 2),
        0.0 if order.cut > MOST_CUT else math.inf,
    )
    return Evidence(
        mixture_odds=_odds(log_odds),
        weibull_odds=_odds((rival.aicc - weibull.aicc) / 2),
        rival=rival.family,
        left_out=order.cut + order.disturbed,
        drifts=order.drifts,
    )


def _less(log_odds: float, cost: float) -> float:
    """A cost takes away from what speaks for a mixture, and adds nothing to what speaks against one."""
    return max(log_odds - cost, min(log_odds, 0.0))


def _odds(log_odds: float) -> float:
    return math.exp(min(max(log_odds, -MAX_LOG_ODDS), MAX_LOG_ODDS))


def why_undecided(sample: Sample, detections: Detections, fits: Sequence[Fit]) -> str | None:
    """Why there can be neither verdict nor score, if so. `fits` is the sample's plain ranking."""
    if sample.n < MIN_RETURN_TIMES:
        return f"Too few return times: {sample.n} of the {MIN_RETURN_TIMES} needed."
    if reason := why_no_train(sample, detections):
        return reason
    if all(random_aicc(sample) < fit.aicc for fit in fits if fit.family in RHYTHMIC):
        better = "events at random times explain them better than Weibull or a mixture"
        return f"No train of {detections.of}: {better}."
    return None


def judge(evidence: Evidence) -> tuple[Verdict, str]:
    """The verdict on a train, and its reason."""
    verdict, reason = _judge(evidence.mixture_odds, evidence.weibull_odds, evidence.rival)
    if evidence.drifts:
        reason += " A drift of the rate was taken out."
    if evidence.left_out > MOST_CUT:
        reason += f" {evidence.left_out:.0%} of the return times look like detection errors or disturbances."
    return verdict, reason


def _judge(mixture: float, weibull: float, rival: str) -> tuple[Verdict, str]:
    if mixture >= MIXTURE_ODDS:
        return "mixture", f"The odds of a normal mixture against a single peak are {odds_text(mixture)}."
    if mixture >= DOUBTFUL_ODDS:
        return "undecided", f"The odds of a mixture are {odds_text(mixture)}, and it needs {MIXTURE_ODDS:g}."
    single = (
        "No mixture stands out" if mixture > 1 / 2 else f"A single peak leads by {odds_text(1 / mixture)}"
    )
    if weibull >= WEIBULL_ODDS:
        return "weibull", f"{single}, and Weibull leads the {rival} by {odds_text(weibull)}."
    if weibull <= 1 / OTHER_PEAK_ODDS:
        return "single-peak", f"{single}, and the {rival} leads Weibull by {odds_text(1 / weibull)}."
    return "undecided", f"{single}, and Weibull and the {rival} fit about equally well."
