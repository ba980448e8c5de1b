"""Sheets that nearly solve the swing equations, by Picard iteration at Chebyshev points."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebvander

from screener.arrays import Floats, frozen
from screener.proof.sheets.chebyshev import basis
from screener.proof.sheets.flow import Equations
from screener.proof.sheets.kernels import forces
from screener.proof.sheets.slab import Curve, places
from screener.simulation.lanes import LANES, aligned_zeros, entry_point, exceeds, fma, load, store

TERMS = 21  # of the acceleration in time
ACROSS = 16  # terms in clearing time
_MOST_SWEEPS = 30


class Fit(NamedTuple):
    series: Floats  # (2n, TERMS + 2, ACROSS)
    # The acceleration's last coefficients, in rad/s^2: about what the sheet misses for want of more.
    rough_in_time: float
    rough_across: float


@cache
def _fitting(terms: int) -> Floats:
    return frozen(np.linalg.inv(basis(terms, terms)))


@cache
def _integrals() -> tuple[Floats, Floats]:
    """From accelerations at the points, to the series of their second and first integrals, and those at the points."""
    once, twice = (chebint(_fitting(TERMS), order, lbnd=-1) for order in (1, 2))
    series = np.array([twice, np.vstack([once, np.zeros(TERMS)])])
    return series, basis(TERMS, TERMS + 2) @ series


@entry_point
def _iterate(
    coupling: Floats,
    pm_over_m: Floats,
    d_over_m: Floats,
    start: Floats,
    integrals: Floats,
    elapsed_s: Floats,
    tolerance: float,
    found: Floats,
    angle: Floats,
    work: Floats,
) -> bool:
    """Improve the (n, TERMS, ACROSS) accelerations in place, earliest first: each sweep uses its own results."""
    n, groups = len(pm_over_m), ACROSS // LANES
    for group in range(groups):
        for sweep in range(_MOST_SWEEPS + 1):
            if sweep == _MOST_SWEEPS:
                return False
            moved = 0
            for back in range(TERMS):
                point = TERMS - 1 - back
                for i in range(n):
                    speed = load(start, (n + i) * groups + group)
                    turned = fma(elapsed_s[point], speed, load(start, i * groups + group))
                    for k in range(TERMS):
                        acceleration = load(found, (i * TERMS + k) * groups + group)
                        turned = fma(integrals[0, point, k], acceleration, turned)
                        speed = fma(integrals[1, point, k], acceleration, speed)
                    store(angle, i, turned)
                    store(work, 3 * n + i, speed)
                forces(coupling, pm_over_m, angle, 0, work)
                for i in range(n):
                    at = (i * TERMS + point) * groups + group
                    acceleration = load(work, 2 * n + i) - d_over_m[i] * load(work, 3 * n + i)
                    change = acceleration - load(found, at)
                    moved |= exceeds(change * change, tolerance * tolerance)
                    store(found, at, acceleration)
            if not moved:
                break
    return True


class Fitter:
    def __init__(self, equations: Equations) -> None:
        self._equations, n = equations, equations.n
        self._arrays = aligned_zeros(n, TERMS, ACROSS), aligned_zeros(n, LANES), aligned_zeros(4 * n, LANES)

    def __call__(self, curve: Curve, span_s: float, tolerance: float) -> Fit | None:
        """The sheet that starts on the curve, or None if it has too many terms or the iteration does not settle."""
        equations, n, half_s = self._equations, self._equations.n, span_s / 2
        scales = np.array([half_s**2, half_s])[:, None, None]
        to_series, at_points = _integrals()
        terms, found = curve.series.shape[1], self._arrays[0]
        start, elapsed_s = curve.series @ basis(ACROSS, terms).T, half_s * (basis(TERMS, 2)[:, 1] + 1)
        if terms > ACROSS:
            return None
        found[:] = 0
        model = equations.coupling, equations.pm_over_m, equations.d_over_m
        if not _iterate(*model, start, at_points * scales, elapsed_s, tolerance, *self._arrays):
            return None
        across = (found.reshape(-1, ACROSS) @ _fitting(ACROSS).T).reshape(found.shape)
        series = (to_series * scales)[:, None] @ across
        series[0, :, :2, :terms] += half_s * curve.series[n:, None]
        if equations.free[n + equations.reference]:
            series[0] -= series[0, equations.reference].copy()
        series = series.reshape(2 * n, TERMS + 2, ACROSS)
        series[:, 0, :terms] += curve.series
        in_time = np.abs(_fitting(TERMS)[-2:] @ across).sum(axis=2).max()
        return Fit(series, float(in_time), float(np.abs(across[:, :, -2:]).max()))


def part_of(curve: Curve, low_s: float, high_s: float) -> Floats:
    """A series of ACROSS terms for a part of the curve's clearing times."""
    at_points = chebvander(places(curve, low_s, high_s, ACROSS), curve.series.shape[1] - 1)
    return curve.series @ at_points.T @ _fitting(ACROSS).T
