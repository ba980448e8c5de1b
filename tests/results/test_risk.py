import numpy as np
import pytest
from scipy import stats

from screener.results.risk import exact_interval, overall_risk


@pytest.mark.parametrize(("events", "trials"), [(0, 10), (10, 10), (3, 17), (1, 10**6)])
def test_the_interval_is_clopper_and_pearsons(events, trials):
    expected = stats.binomtest(events, trials).proportion_ci(0.9, "exact")
    np.testing.assert_allclose(exact_interval(np.array(events), np.array(trials), 0.9), expected, atol=1e-11)


@pytest.mark.parametrize("weights", [[1, 1, 1], [5, 1, 0.1]])
def test_the_overall_interval_covers_the_truth(weights):
    random, truth, trials = np.random.default_rng(0), np.array([0.02, 0.5, 0.9]), np.full(3, 40)
    found = [overall_risk(random.binomial(trials, truth), trials, np.array(weights), 0.9) for _ in range(300)]
    assert np.mean([risk.low <= np.average(truth, weights=weights) <= risk.high for risk in found]) >= 0.9
    assert np.mean([risk.high - risk.low for risk in found]) < 0.3


def test_what_has_not_run_widens_the_interval():
    risk = overall_risk(np.array([0, 0]), np.array([1000, 0]), np.ones(2), 0.95)
    assert (risk.probability, risk.low) == (0, 0)
    assert risk.high > 0.5
