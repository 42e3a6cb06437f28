import arviz
import numpy as np
import pytest
from dosefind.core.mcmc.diagnostics import diagnose_draws
from scipy.signal import lfilter


@pytest.mark.parametrize(("correlation", "offsets"), [(0, 0), (0.5, 0), (0.9, 0), (0.5, 1)])
def test_diagnostics_match_arviz(correlation, offsets):
    random = np.random.default_rng(1)
    draws = lfilter([1], [1, -correlation], random.normal(size=(16, 400)))
    draws += offsets * random.normal(size=(16, 1))
    effective, r_hat = diagnose_draws(draws.T)
    assert effective == pytest.approx(arviz.ess(draws, method="mean"), rel=0.05)
    assert r_hat == pytest.approx(arviz.rhat(draws, method="split"), abs=1e-4)
