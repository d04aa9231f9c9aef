"""Our weekly adjustment against statsmodels' STL."""

import numpy as np
import pytest
from statsmodels.tsa.seasonal import STL

from sweep.inputs.datasets.weekly import weekly_pattern


@pytest.mark.parametrize("days", [15, 16, 20, 34, 48, 49, 50, 51, 291, 1800, 2900, 5000])
def test_it_is_the_seasonal_part_of_stl(days):
    rng, day = np.random.default_rng(days), np.arange(days)
    daily = rng.poisson(60 * (1.2 + np.sin(day / 20)) * (1 + (day % 7 < 2))).astype(float)
    stl = STL(daily, period=7, seasonal=7, trend=15, low_pass=9, seasonal_deg=0, trend_jump=2)
    expected = stl.fit(inner_iter=2, outer_iter=0).seasonal
    np.testing.assert_allclose(weekly_pattern(daily), expected, rtol=0, atol=1e-11)
