"""Each term of the bound is needed, and is enough.

A witness is a case in which one term is all that keeps a bound above the truth, which is found by other means. It
returns (truth, bound) pairs. Every witness must hold, and must fail once its term is taken out of the source.
"""

import inspect
import math
import textwrap
from fractions import Fraction as Exact
from functools import cache, partial

import mpmath
import numpy as np
import pytest
from numpy.polynomial import chebyshev as series_of

from screener import Certificate, Limits, SwingModel
from screener.grid.reduction import FaultFactors
from screener.grid.swing import Equilibrium
from screener.proof.sheets import chebyshev, rounding, slab
from screener.proof.sheets.clearing import ClearingProof, PostFaultProofs
from screener.proof.sheets.finish import FinishLine
from screener.proof.sheets.flow import Equations, Flow, Norm
from screener.proof.sheets.slab import Curve
from tests import peers

DENSE = np.linspace(-1, 1, 2001)
ODD_NUMBERS = np.random.default_rng(0).uniform(0.5, 2, 60)
DOME = np.array([0.5, 0, -0.5])  # 1 - x^2, whose peak lies between two points
NO_LIMITS = Limits(1e9)


def pendulum(k=1.0, power=0.0, d_over_m=0.0, *, angles=1.0, speeds=1.0, own=0.0, bus_rad=0.0, limits=NO_LIMITS):
    """speed' = power - own - k sin(angle - bus) - d_over_m speed, in the norm hypot(angles angle, speeds speed)."""
    model = SwingModel([0, 1], [0, d_over_m], [0, power], [1, 1], [[0, 1j * k], [1j * k, own]], [bus_rad, 0])
    return Flow(Equations(model), limits, Norm(np.array([[angles]]), np.array([[speeds]])))


def series(angle=0.0, speed=0.0):
    angle, speed = np.atleast_2d(angle), np.atleast_2d(speed)
    whole = np.zeros((4, *np.maximum(angle.shape, speed.shape)))
    whole[1, : len(angle), : angle.shape[1]], whole[3, : len(speed), : speed.shape[1]] = angle, speed
    return whole


def sheet(flow, angle=0.0, speed=0.0):
    return slab.sheet_of(flow, series(angle, speed))


def curve(angle=0.0, speed=0.0, error=0.0):
    return Curve(0.0, 1.0, 0.0, series(angle, speed)[:, 0], error)


def column(values):
    return np.array(values, dtype=float)[:, None]


def peak(coefficients):
    return np.abs(series_of.chebval(DENSE, coefficients)).max()


def spike(points):
    """The polynomial that is 1 in size at the points, and largest between them."""
    x = np.cos(np.pi * np.arange(points) / (points - 1))
    return series_of.chebfit(x, (-1.0) ** np.arange(points) * np.sign(x), points - 1)


def at_rest(flow, rest_rad, start, span_s, error=0.0, offered=None):
    """The true error after a slab whose sheet stands still, and its bound."""
    begins = curve(rest_rad if offered is None else offered, error=error)
    bound = slab.advance(flow, begins, series(rest_rad), span_s).error
    angle, speed = peers.trajectory(flow.equations.model, [0, rest_rad + start[0]], [0, start[1]], span_s)(span_s)
    yield np.linalg.norm(flow.W @ np.append(angle - [0, rest_rad], speed)), bound


def carried_error():
    return at_rest(pendulum(), 0.0, (1e-3, 0), 0.1, error=1e-3)


def jump():
    return at_rest(pendulum(), 0.0, (1e-3, 0), 0.1, offered=1e-3)


def unbalanced():
    return at_rest(pendulum(power=1e-3), 0.0, (0, 0), 0.1)


def upside_down():
    return at_rest(pendulum(), math.pi, (1e-6, 1e-6), 1.0, error=1.4143e-6)


def negative_damping():
    return at_rest(pendulum(d_over_m=-2.0), 0.0, (0, 1e-6), 0.1, error=1e-6)


def on_the_brink():
    return at_rest(pendulum(power=1.0), math.pi / 2, (0.4, 0.4), 0.01, error=0.4 * math.sqrt(2))


def feedback():
    """For this pendulum the error obeys e' <= e^2 / 4 at worst."""
    for span_s in (0.1, 1.0, 3.99):
        yield 1 / (1 - span_s / 4), slab.error_after(pendulum(), 1.0, 0.0, 0.0, span_s)


def stiffest_change():
    random = np.random.default_rng(1)
    model = peers.random_model(random, 2)
    flow = Flow(Equations(model), NO_LIMITS, Norm(random.normal(size=(1, 1)), np.diag(np.sqrt(model.inertia))))
    change = flow.equations.strength - np.diag(flow.equations.pull)
    yield np.linalg.norm(flow.W[1:, 2:] @ change @ flow.T[:2, :1], 2), flow.sensitivity


def missed(flow, span_s=1e12, **parts):
    return slab.defect(flow, sheet(flow, **parts), span_s)[0]


def slip():
    yield 1.0, missed(pendulum(), 1.0, speed=1.0)


def defect_between_points():
    along, across = (spike(points) for points in slab.POINTS)
    yield peak(along) * peak(across), missed(pendulum(0.0, d_over_m=1.0, angles=1e-9), speed=np.outer(along, across))


def unseen_swing(axis):
    """The angle is a half turn at every point, where the force is nil."""
    swing = np.pi * np.eye(slab.POINTS[axis])[-1]
    yield 1.0, missed(pendulum(), angle=swing if axis else column(swing))


def interpolation():
    for points, size in ((6, 0.3), (12, 3.0), (24, 9.0)):
        x = np.cos(np.pi * np.arange(points) / (points - 1))
        fitted = series_of.chebval(DENSE, series_of.chebfit(x, np.cos(size * x), points - 1))
        yield np.abs(fitted - np.cos(size * DENSE)).max(), chebyshev.aliasing(points, np.array([0, size]))


def rounded_force():
    for x in ODD_NUMBERS:
        model = SwingModel([0, 1], [0, 0], [0, x * x], [1, x], [[0, 0], [0, 1]], [0, 0])
        flow = Flow(Equations(model), NO_LIMITS, Norm(np.eye(1), np.eye(1)))
        yield abs(Exact(x * x) - Exact(x) ** 2), missed(flow)


def rounded_angle():
    turns = 1024 * math.tau
    yield abs(math.sin(2 * turns)), missed(pendulum(bus_rad=-turns, angles=1e-9), angle=turns)


def rounded_claim():
    for x in ODD_NUMBERS:
        span_s = 2e-25 / x
        found = missed(pendulum(0.0, d_over_m=x, angles=1e-25), span_s, speed=column([1, -1e-25]))
        yield abs(Exact(x) - Exact(2e-25) / Exact(span_s)), found


def rounded_slip():
    found = missed(pendulum(0.0, speeds=1e-20), 3.0, angle=column([0, 1]), speed=2 / 3)
    yield abs(Exact(2, 3) - Exact(2 / 3)), found


def rounded_jump():
    flow = pendulum()
    yield 1e-17, slab.jump(flow, curve(1.0), sheet(flow, column([1, 1e-17])))


def mean_rate(angle, k=1.0):
    """The logarithmic norm, worst over the clearing times, by eigenvalues on a fine mesh."""
    flow = pendulum(k, angles=math.sqrt(k))
    angles = series_of.chebgrid2d(DENSE[::5], DENSE[::50], np.atleast_2d(angle))
    derivative = np.zeros((*angles.shape, 2, 2))
    derivative[..., 0, 1], derivative[..., 1, 0] = math.sqrt(k), -math.sqrt(k) * np.cos(angles)
    rates = np.linalg.eigvalsh(derivative + derivative.mT)[..., -1] / 2
    yield rates.mean(axis=0).max(), slab.growth(flow, sheet(flow, angle))


def rounded_rate():
    for x in ODD_NUMBERS:
        flow = pendulum(x * x, angles=x)
        yield abs(Exact(x) - Exact(x * x) / Exact(x)) / 2, slab.growth(flow, sheet(flow))


def widest(angle, truth, error=0.0, bus_rad=0.0):
    flow = pendulum(angles=0.5, bus_rad=bus_rad)
    offered = sheet(flow, angle)
    yield truth, slab.widest(flow, offered, slab.defect(flow, offered, 1.0)[1], error)


def fastest(speed, truth, error=0.0):
    flow = pendulum(speeds=0.5)
    yield truth, slab.fastest(flow, sheet(flow, speed=speed), error)


def past_a_limit(limits):
    """A free rotor that turns 1 rad in 1 s."""
    yield (
        slab.advance(pendulum(0.0, limits=limits), curve(0.0, 1.0), series(column([0.5, 0.5]), 1.0), 1.0) is not None,
        0,
    )


def narrowed(old, new, truth, error=0.0):
    yield truth, slab.narrow(pendulum(), curve(old, error=error), 0.0, 1.0, curve(new).series).error


def finish(angle, speed=0.0, error=0.0, level=1.0, box=9.0, rest_rad=0.0, P=((1, 0), (0, 1))):
    """A curve that leaves the set x' P x <= level, or its box, must not be accepted."""
    flow, pair = pendulum(), np.ones((2, 1))
    rest = Equilibrium(np.array([0, rest_rad]), 0.0)
    parts = np.array(P, dtype=float), 0 * pair, pair, box * column([-1, 1]), np.zeros((2, 2, 1)), np.zeros((0, 0))
    certificate = Certificate(flow.equations.model, flow.limits, rest, *parts, 0.0, level, 1.0, 0.0)
    with np.errstate(invalid="ignore"):
        yield FinishLine(flow, certificate).holds(curve(angle, speed, error)), 0


def rounded_form():
    for x in ODD_NUMBERS:
        angle, speed = Exact(0.7), Exact(-0.7 * x)
        if (exact := Exact(x * x) * angle**2 + 2 * Exact(x) * angle * speed + speed**2) > 0:
            yield from finish(0.7, -0.7 * x, level=float(exact) / 2, P=((x * x, x), (x, 1)))


def proof_of(before, after, kept=(0, 1)):
    """With no fault, and each flow's own norm."""
    norms = [Norm(*(block[:, block.any(axis=0)] for block in np.split(f.W, [len(f.W) // 2]))) for f in (before, after)]
    models = before.equations.model, after.equations.model
    no_fault = FaultFactors(*np.zeros((2, 1, before.equations.n)))
    return PostFaultProofs(*models, np.array(kept), NO_LIMITS, None, 1.0, norms).start(no_fault)


def cleared():
    """The sheet stands still, though the rotor accelerates."""
    yield 1e3 * 1e-3 * 0.1, proof_of(pendulum(0.0, 1e-3), pendulum(speeds=1e3)).prolong(series()[..., 0], 0.1).error


def floating(inertia, angle_rad):
    n = len(inertia)
    model = SwingModel(inertia, np.zeros(n), np.zeros(n), np.ones(n), np.zeros((n, n)), angle_rad)
    return Flow(Equations(model), NO_LIMITS, Norm(np.eye(n - 1), np.eye(n)))


def rounded_rest():
    flow = floating([2, 1], [1e-18, 1])
    yield 1e-18, proof_of(flow, flow).fault_on.error


def rounded_frame():
    """The reference machine is lost, and the fault-on period is taken to be exact."""
    proof = proof_of(floating([3, 2, 1], [0, 0, 0]), floating([2, 1], [0, 0]), (1, 2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slab, "advance", lambda *_: curve())
        found = proof.prolong(column([0, 1e-18, 1, 0, 0, 0]), 0.1)
    yield 1e-18, found.error


def accepted(low_s, time_s):
    proof, still = proof_of(pendulum(), pendulum()), series()
    part = proof.narrow(proof.prolong(still[..., 0], 0.2), low_s, 0.2, still[..., 0])
    yield proof.accept(proof.advance(part, still, time_s)), 0


def rounded_sum():
    yield 1 + Exact(1e-17), rounding.up(1 + 1e-17)


def cancelled_product():
    yield abs(Exact(0.1) * 10 - 1), rounding.norm_bound(np.array([[0.1, -1]]), column([10, 1]))
    yield 1e-17, rounding.norm_bound(np.array([[1.0, 1]]), np.array([[1, 1e-17], [-1, 0]]), column([1, 1]))
    yield 1e-17, rounding.norm_bound(np.array([[1.0, 1]]), np.array([[1, -1], [1e-17, 0]]), column([1, 1]))


def ill_conditioned():
    matrix = 1 / (1 + np.add.outer(np.arange(10), np.arange(10)))
    try:
        inverse = rounding.checked_inverse(matrix)
    except np.linalg.LinAlgError:
        yield 0, 0
    else:
        with mpmath.workdps(50):
            yield mpmath.norm(mpmath.matrix(matrix) * mpmath.matrix(inverse) - mpmath.eye(10)), rounding.SLACK


P = partial
TERMS = {  # the witness, then where the term is, and the source with it and without
    "carried error": (carried_error, slab.advance, "curve.error + ", ""),
    "jump": (jump, slab.jump, "np.abs(gap)", "np.abs(gap / 2)"),
    "jump is counted": (jump, slab.advance, " + jump(flow, curve, sheet)", ""),
    "jump's rounding": (rounded_jump, slab.jump, "2 * sheet.rounding", "0"),
    "defect is counted": (unbalanced, slab.error_after, " + span_s * missed", ""),
    "defect of the speeds": (unbalanced, slab.defect, "along * across * at_points + ", ""),
    "defect of the angles": (slip, slab.defect, "np.abs(slip)", "np.abs(slip / 2)"),
    "defect between times": (defect_between_points, slab.defect, "along * across * at_", "across * at_"),
    "defect between clearing times": (defect_between_points, slab.defect, "along * across * at_", "along * at_"),
    "Lebesgue's constant": (defect_between_points, chebyshev.lebesgue, "1 + ", "0.9 + "),
    "aliasing in time": (P(unseen_swing, 0), slab.defect, "aliasing(POINTS[0], pairs.sum(axis=1))", "0"),
    "aliasing in clearing time": (P(unseen_swing, 1), slab.defect, "aliasing(POINTS[1], pairs.sum(axis=0))", "0"),
    "height of the ellipse": (interpolation, chebyshev.aliasing, "heights @ sizes", "heights @ sizes / 2"),
    "rounding of the force": (rounded_force, slab.defect, "equations.force_rounding + ", ""),
    "rounding of the angles": (rounded_angle, slab.defect, "(rounding + 4 * UNIT)", "0"),
    "rounding of the acceleration": (rounded_claim, slab.defect, "of_claim + ", ""),
    "rounding of the angles' slope": (rounded_slip, slab.defect, "rounding * (steepness[:n]", "0 * (steepness[:n]"),
    "growth": (upside_down, slab.error_after, "exp(rate * span_s)", "exp(0.9 * rate * span_s)"),
    "logarithmic norm": (upside_down, Flow.rates, "/ 2", "/ 2.2"),
    "ends of the mean": (
        upside_down,
        slab.growth,
        "chord_weights(along) @ rates",
        "chord_weights(along)[1:] @ rates[1:]",
    ),
    "damping": (negative_damping, Flow.__init__, "max(uneven, 0)", "max(uneven / 2, 0)"),
    "rounding of the rate": (rounded_rate, Flow.__init__, " + products)", ")"),
    "rate between times": (P(mean_rate, column(math.tau * np.eye(32)[-1])), slab.growth, "bends[0] *", "0 *"),
    "rate between clearing times": (P(mean_rate, [math.pi, 3], 0.01), slab.growth, "bends[1] *", "0 *"),
    "bend from the angle's slope": (P(mean_rate, [math.pi, 3], 0.01), slab.growth, " + first**2", ""),
    "bend from the angle's own": (P(mean_rate, [math.pi / 3, 0, -0.3], 0.01), slab.growth, "second + ", ""),
    "sensitivity": (stiffest_change, Flow.__init__, "up(inlet *", "up(0.9 * inlet *"),
    "feedback": (on_the_brink, slab.error_after, "linear * math.exp(feedback)", "linear"),
    "size of the feedback": (feedback, slab.error_after, "/ 4 * 2 *", "/ 4 *"),
    "bootstrap": (feedback, slab.error_after, "feedback < 0.69", "True"),
    "angle between times": (P(widest, column(DOME), 1.0), slab._between_points, "@ along", "@ (0 * along)"),
    "angle between clearing times": (P(widest, DOME, 1.0), slab._between_points, "@ across", "@ (0 * across)"),
    "sag": (P(widest, DOME, 1.0), chebyshev.sag, "/ 8", "/ 9"),
    "angle's error": (P(widest, 1.0, 3.0, 1.0), slab.widest, "angle_reach * error", "angle_reach * error * 0.9"),
    "angle's rounding": (P(widest, [1e3, 1e-14], 1e-14, 0.0, 1e3), slab.widest, "2 * sheet.rounding", "0"),
    "speed between points": (P(fastest, DOME, 1.0), slab.fastest, " + _between_points(np.abs(speeds))", ""),
    "speed's error": (P(fastest, 1.0, 3.0, 1.0), slab.fastest, "speed_reach * error", "speed_reach * error * 0.9"),
    "angle limit": (P(past_a_limit, Limits(57)), slab.advance, "limits.angle_rad", "limits.angle_rad * 1.1"),
    "frequency limit": (P(past_a_limit, Limits(90, 0.159)), slab.advance, "speed_rad_s", "speed_rad_s * 1.1"),
    "part's gap": (P(narrowed, [0, 1], 0.0, 1.0), slab.narrow, "gap + rounding", "rounding"),
    "part's own error": (P(narrowed, 0.0, 0.0, 1.0, 1.0), slab.narrow, "curve.error + ", ""),
    "part between points": (P(narrowed, spike(36), 0.0, peak(spike(36))), slab.narrow, "lebesgue(points)", "3"),
    "part's rounding": (P(narrowed, [1, 1e-17], 1.0, 1e-17), slab.narrow, "gap + rounding", "gap"),
    "level between points": (P(finish, 1.0001 * DOME), FinishLine.holds, "between * (((x", "(((x"),
    "level's error": (P(finish, 0.5, error=0.51), FinishLine.holds, "self._gain * error", "self._gain * error * 0.9"),
    "box between points": (P(finish, 0.10001 * DOME, box=0.1), FinishLine.holds, "between * (swings", "(swings"),
    "box's error": (P(finish, 0.05, error=0.051, box=0.1), FinishLine.holds, "reach * error", "reach * error * 0.9"),
    "finish's rounding": (P(finish, [1, 1e-17], level=1e-36, rest_rad=1.0), FinishLine.holds, "(terms + 8)", "0"),
    "rounding of the form": (rounded_form, FinishLine.__init__, "1e-10 *", "0 *"),
    "fault-on error": (cleared, ClearingProof.prolong, "self._gain * reached.error", "reached.error"),
    "rounding at rest": (rounded_rest, ClearingProof.__init__, "UNIT *", "0 *"),
    "rounding at clearing": (rounded_frame, ClearingProof.prolong, "UNIT *", "0 *"),
    "no gap between pieces": (P(accepted, 0.1, 1.0), ClearingProof.accept, "low_s != ", "low_s < "),
    "horizon": (P(accepted, 0.0, 0.95), ClearingProof.accept, ">= self._until_s", ">= 0.9 * self._until_s"),
    "slack": (rounded_sum, rounding.up, "(1 + SLACK)", "1"),
    "cancellation": (cancelled_product, rounding.norm_bound, " + SLACK * gross(*factors)", ""),
    "inverse": (ill_conditioned, rounding.checked_inverse, "SLACK / 10", "1e9"),
}


@cache
def source_of(function):
    return textwrap.dedent(inspect.getsource(function))


@pytest.mark.parametrize("term", TERMS)
def test_the_bound_holds_with_each_term_and_fails_without(term, monkeypatch):
    witness, function, whole, weakened = TERMS[term]
    cases = list(witness())
    assert cases and all(truth <= bound for truth, bound in cases)

    assert source_of(function).count(whole) == 1
    made = {}
    exec(source_of(function).replace(whole, weakened), function.__globals__, made)
    monkeypatch.setattr(function, "__code__", made[function.__name__].__code__)
    assert any(truth > bound for truth, bound in witness())
