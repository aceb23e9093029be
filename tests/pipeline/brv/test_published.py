import numpy as np
import pytest

from pipeline.brv.published import ROWS


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.subject}-{row.site}")
def test_draws_have_the_mean_and_deviation_that_the_table_prints(row):
    times_s = row.draw(np.random.default_rng(0), 200_000)
    assert times_s.min() > 0
    assert times_s.mean() == pytest.approx(row.fit_mean_s, rel=0.003)
    assert times_s.std() == pytest.approx(row.fit_sd_s, rel=0.015)
