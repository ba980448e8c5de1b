"""The facts about floating point that docs/method.md starts from, against 50 digits."""

import mpmath
import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebvander

from screener import Limits
from screener.proof.sheets.chebyshev import basis, derivative
from screener.proof.sheets.flow import Equations, Flow
from screener.proof.sheets.rounding import UNIT, norm_bound
from screener.proof.sheets.slab import Curve, places
from screener.simulation.trig import HALF_COSINE, HALF_SINE
from screener.solvers.sheets.norms import modal_norm
from tests import peers


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(50):
        yield


@pytest.mark.parametrize("points", [2, *range(4, 37, 4), 128])
def test_every_table_is_within_4_units(points):
    exact = [mpmath.cospi(mpmath.mpf(j) / (points - 1)) for j in range(2 * points - 2)]
    for (j, k), value in np.ndenumerate(basis(points, 36)):
        assert abs(value - exact[j * k % len(exact)]) <= 4 * UNIT


def test_the_derivative_is_exact():
    x = mpmath.mpf(1) / 3
    for k, slope in enumerate(derivative(36).T):
        found = mpmath.fsum(c * mpmath.chebyt(j, x) for j, c in enumerate(slope) if c)
        assert abs(found - k * mpmath.chebyu(k - 1, x)) < 1e-40 and slope.sum() == k * k


def test_a_part_of_a_curve_is_placed_within_24_k_squared_units():
    whole, low, high = Curve(0.013, 0.377, 0.0, np.zeros((4, 1)), 0.0), 0.111, 0.377
    for j, row in enumerate(chebvander(places(whole, low, high, 36), 22)):
        time = low + (mpmath.mpf(high) - low) * (1 + mpmath.cospi(mpmath.mpf(j) / 35)) / 2
        angle = mpmath.acos(min(2 * (time - whole.low_s) / (mpmath.mpf(whole.high_s) - whole.low_s) - 1, 1))
        assert all(abs(value - mpmath.cos(k * angle)) <= 24 * k * k * UNIT for k, value in enumerate(row))


def test_the_polynomial_sine_and_cosine_are_within_48_units():
    """For every argument: their distance from the Taylor series in Chebyshev terms, and the worst of Horner's rule."""
    reach, worst = mpmath.pi * (1 + 1e-9), 0
    for odd, coefficients in ((1, HALF_SINE), (0, HALF_COSINE)):
        gap = {p: (-1) ** (p // 2) / mpmath.factorial(p) / 2**p for p in range(odd, 44, 2)}
        horner = 0
        for k, coefficient in enumerate(coefficients[::-1]):
            gap[2 * k + odd] -= coefficient
            horner += (3 * k + 1 + odd) * abs(coefficient) * reach ** (2 * k + odd)
        in_chebyshev = (
            mpmath.fsum(
                c * reach**p * mpmath.binomial(p, (p - k) // 2) / 2 ** (p - 1) for p, c in gap.items() if p >= k
            )
            for k in range(odd, 44, 2)
        )
        worst = max(worst, mpmath.fsum(map(abs, in_chebyshev)) / UNIT + horner)
    assert 4 * worst + 3 <= 48  # through 2 s c and 1 - 2 s^2


@pytest.mark.parametrize(("n", "infinite_buses"), [(2, 1), (3, 0), (7, 2)])
def test_the_compiled_forces_and_rates_match_the_equations(n, infinite_buses):
    random = np.random.default_rng(n)
    model = peers.random_model(random, n, infinite_buses)
    equations = Equations(model)
    flow = Flow(equations, Limits(), modal_norm(equations, model.angle_rad))
    angle = random.uniform(-4, 4, (n, 16))

    def force(i, theta):
        flows = (
            mpmath.conj(y) * mpmath.expj(mpmath.mpf(theta[i]) - t) * e
            for y, t, e in zip(model.admittance_pu[i], theta, model.emf_pu, strict=True)
        )
        return model.inertia[i] and (model.power_pu[i] - model.emf_pu[i] * mpmath.fsum(flows).real) / model.inertia[i]

    exact = np.array([[float(force(i, theta)) for theta in angle.T] for i in range(n)])
    missed, spread = flow.survey(angle, exact)
    assert missed <= flow.measure(np.append(np.zeros(n), equations.force_rounding + 32 * UNIT * equations.pull))
    assert spread == pytest.approx(np.ptp(angle, axis=0).max())

    for theta, rate in zip(angle.T, flow.rates(angle), strict=True):
        ahead, behind = (peers.accelerations(model, theta + h * np.eye(n), 0.0) for h in (1e-6, -1e-6))
        jacobian = np.block(
            [[np.zeros((n, n)), equations.frame], [(ahead - behind).T / 2e-6, -np.diag(equations.d_over_m)]]
        )
        inner = flow.W @ jacobian @ flow.T
        truth = np.linalg.eigvalsh(inner + inner.T)[-1] / 2
        assert truth <= rate < 1.3 * truth + 2


def test_the_norm_of_a_product_is_bounded_closely():
    random = np.random.default_rng(0)
    for size in (1, 5, 40):
        factors = random.normal(size=(3, size, size))
        assert 1 <= norm_bound(*factors) / np.linalg.norm(factors[0] @ factors[1] @ factors[2], 2) < 1.01
