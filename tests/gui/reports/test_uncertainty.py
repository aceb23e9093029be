import numpy as np
import pytest
from scipy import signal, stats

from gui.reports.progress.uncertainty import Estimate, across_phases, jackknifed, windowed_score


@pytest.mark.parametrize("key", ["rate_per_min", "sdnn_s", "rmssd_s"])
def test_intervals_cover_the_truth_of_correlated_return_times(key):
    rng, phi, sd_s = np.random.default_rng(0), 0.6, 0.05
    truth = {"rate_per_min": 75, "sdnn_s": sd_s, "rmssd_s": sd_s * np.sqrt(2 * (1 - phi))}[key]
    noise = signal.lfilter([sd_s * np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=(200, 300)))
    estimates = [jackknifed(0.8 + each[60:], [], key) for each in noise]
    assert 0.9 <= np.mean([each.low <= truth <= each.high for each in estimates]) <= 0.99


def test_too_little_data_gives_no_interval():
    assert jackknifed(np.full(10, 0.5), [], "rate_per_min") == Estimate(120)
    assert windowed_score(np.full(119, 0.5)) == Estimate()
    assert across_phases([None, 3.0]) == Estimate(3.0)


def test_a_clear_mixture_scores_one_with_wilsons_interval():
    rng = np.random.default_rng(0)
    score = windowed_score(rng.normal(rng.choice([0.7, 0.95], 480), 0.03))
    wilson = stats.binomtest(4, 4).proportion_ci(method="wilson")
    assert (score.value, score.low, score.high) == pytest.approx((1, *wilson), abs=1e-3)


def test_phases_get_students_interval():
    estimate = across_phases([1.0, 2.0, 4.0])
    assert (estimate.low, estimate.high) == pytest.approx(
        stats.ttest_1samp([1, 2, 4], 0).confidence_interval()
    )
