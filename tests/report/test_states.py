import numpy as np
import pytest
from scipy.stats import binomtest

from screener.report import states
from tests.report.samples import Fault, made_results

TIMES_S = (0.1,) * 4 + (0.3,) * 4
OK, BAD = "safe_to_horizon", "angle_violation"


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    monkeypatch.setattr(states, "_WINDOW", 5)


def drawn(folder, weight=1.0):
    faults = [
        Fault("a", (OK, OK, OK, OK, OK, BAD, BAD, BAD), weight=weight),
        Fault("b", (OK, OK, OK, "error", OK, OK, OK, "islanded")),
        Fault("not reached"),
    ]
    return made_results(folder, faults, TIMES_S, monte_carlo={"samples": 8, "confidence": 0.9})


def test_curves_count_the_unjudged_as_not_safe_and_the_unreached_not_at_all(tmp_path):
    overall, (a, b) = states.probability_curves(drawn(tmp_path), np.ones(3), [0, 1])
    assert (a.probability.tolist(), b.probability.tolist()) == ([0, 0.75], [0.25, 0.25])
    assert overall.probability.tolist() == [1 / 8, 4 / 8]
    np.testing.assert_allclose(overall.clearing_time_s, [0.1, 0.3])
    np.testing.assert_allclose((a.low[1], a.high[1]), binomtest(3, 4).proportion_ci(0.9))
    np.testing.assert_allclose((overall.low[0], overall.high[0]), binomtest(1, 8).proportion_ci(0.9))


def test_the_overall_curve_goes_by_weight(tmp_path):
    overall, _ = states.probability_curves(drawn(tmp_path, 3.0), np.array([3.0, 1, 1]), [])
    np.testing.assert_allclose(overall.probability, [0.25 / 4, (3 * 0.75 + 0.25) / 4])
    assert (overall.low < overall.probability).all() and (overall.probability < overall.high).all()


def test_picked_rows_come_back_in_the_order_asked(tmp_path):
    picked = states.pick(drawn(tmp_path), np.array([15, 0, 6, 11, 5]))
    assert [(row["contingency"], row["verdict"]) for row in picked] == [(1, 5), (0, 2), (0, 3), (1, 6), (0, 3)]
