"""The one pass that the tables' sums make, beside plain NumPy."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from dosefind.metrics.sums import Sums

VALUES = st.floats(-100, 100) | st.just(np.nan)


@settings(derandomize=True, deadline=None)
@given(arrays(float, array_shapes(max_dims=3, max_side=6), elements=VALUES), st.integers(1, 5))
def test_each_power_is_summed_over_the_trials_that_have_a_value(values, step):
    sums = Sums()
    for first in range(0, len(values), step):
        sums.add(values[first : first + step])
    np.testing.assert_array_equal(sums.count, np.isfinite(values).sum(axis=0))
    for power in range(1, 5):
        expected = np.nansum(values**power, axis=0)
        np.testing.assert_allclose(sums.powers[power], expected, rtol=1e-12, atol=1e-8)
