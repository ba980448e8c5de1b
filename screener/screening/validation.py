"""Containment validation: simulate states that a certificate calls safe, and see that it was right."""

import math

import numpy as np

from screener.engines.reduced.judge import Judge
from screener.grid.swing import RotorStates
from screener.proof.certificate import lyapunov_of
from screener.screening.boundary import boundary_states
from screener.screening.records import Validation
from screener.simulation import layout
from screener.study.file import ValidationOptions

# Of the level. It covers the integrator's own error in V, and the margin by which the tested set is shrunk.
_TOLERANCE = 1e-5
_VALUES_AT_ONCE = 2**21


def validate(judge: Judge, states: RotorStates, options: ValidationOptions) -> Validation:
    """Follow a sample of those of the states that are certified, and random states on the boundary, to the horizon."""
    certificate, step_s = judge.certificate, judge.integrator.step_s
    assert certificate is not None
    inside = np.flatnonzero(judge.ratio(*states) <= 1)
    sample = inside[np.linspace(0, len(inside) - 1, min(options.certified_states, len(inside))).astype(int)]
    edge = boundary_states(certificate, options.boundary_states, np.random.default_rng(0))
    on_edge = lyapunov_of(certificate).lure.machines(edge)
    angle, speed = (np.vstack([given[sample], drawn]) for given, drawn in zip(states, on_edge, strict=True))

    rise, broken = -math.inf, 0
    steps, at_once = math.ceil(judge.horizon_s / step_s), max(1, _VALUES_AT_ONCE // angle.size)
    for done in range(0, steps, at_once):
        ending = judge.integrator.run(angle, speed, min(at_once, steps - done) * step_s, record=True)
        if broken := int((ending.code != layout.HORIZON).sum()):
            break
        points = ending.path.reshape(-1, 2, angle.shape[1])
        ratio = judge.ratio(points[:, 0], points[:, 1]).reshape(len(angle), -1)
        rise = float(np.max([rise, (ratio - np.minimum.accumulate(ratio, axis=1))[:, 1:].max()]))
        angle, speed = ending.angle_rad, ending.speed_rad_s
    failure = "" if rise <= _TOLERANCE else f"V rose by {rise:.2g} of the level"
    if broken:
        failure = f"{broken} of its states broke a limit"
    return Validation(len(sample), len(edge), max(rise, 0.0), broken, failure)
