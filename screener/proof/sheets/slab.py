"""One step of the proof: if the true states lie near one curve, they stay near a sheet that starts on it.

A sheet is a Chebyshev series for the state, (2n, terms in time, terms in clearing time). Any series may be offered: a
poor one only earns a large error.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from screener.arrays import Floats, frozen
from screener.proof.sheets.chebyshev import aliasing, basis, chord_weights, derivative, lebesgue, orders, sag
from screener.proof.sheets.flow import Flow
from screener.proof.sheets.rounding import UNIT, up

POINTS = (36, 24)  # in time and in clearing time, at which a sheet is held against the equations
_LARGEST = 1e4  # sum of a series' coefficients, so that rounding in the angles stays far below SLACK
_SAG_RATE = 0.1  # 1/s; what the gaps between the points of `growth` should add to it. Any value is sound


@dataclass(frozen=True, eq=False)
class Curve:
    """The claim that each fault cleared in [low_s, high_s] keeps the limits until `time_s` after clearing.

    Its state is then within `error` of the series, whose variable runs from -1 at `low_s` to 1 at `high_s`.
    """

    low_s: float
    high_s: float
    time_s: float
    series: Floats  # (2n, terms)
    error: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "series", frozen(self.series))


class Sheet(NamedTuple):
    series: Floats  # (2n, terms in time, terms in clearing time)
    sizes: Floats  # (2n,) the sums of the coefficients' magnitudes
    pairs: Floats  # (terms in time, terms in clearing time) bounds on the coefficients of any two rotors' angle
    rounding: float  # of an evaluation, relative to `sizes`


def pinned(flow: Flow, series: Floats, axes: int) -> Floats:
    """With the rows that cannot move at their exact values."""
    fixed, series = ~flow.equations.free, np.array(series, dtype=float, order="C")
    if series.ndim != axes or len(series) != len(fixed):
        raise ValueError("the series has the wrong shape")
    series[fixed] = 0
    series.reshape(len(series), -1)[fixed, 0] = flow.equations.rest[fixed]
    return series


def sheet_of(flow: Flow, series: Floats) -> Sheet:
    series, n = pinned(flow, series, 3), flow.equations.n
    pairs = series[:n].max(axis=0) - series[:n].min(axis=0)
    return Sheet(series, np.abs(series).sum(axis=(1, 2)), pairs, (sum(series.shape[1:]) + 10) * UNIT)


def values(series: Floats, points: tuple[int, int]) -> Floats:
    """(rows, points in time times points in clearing time)"""
    rows, terms, across = series.shape
    partly = series.reshape(-1, across) @ basis(points[1], across).T
    return (basis(points[0], terms) @ partly.reshape(rows, terms, -1)).reshape(rows, -1)


def jump(flow: Flow, curve: Curve, sheet: Sheet) -> float:
    """How far the sheet's first edge is from the curve, and its last edge from that edge as computed."""
    gap = basis(2, sheet.series.shape[1])[1] @ sheet.series - curve.series
    return flow.measure(np.abs(gap).sum(axis=1) + 2 * sheet.rounding * sheet.sizes)


def defect(flow: Flow, sheet: Sheet, span_s: float) -> tuple[float, float]:
    """The most by which the sheet misses the equations anywhere, and the widest angle found at its points."""
    equations, (series, sizes, pairs, rounding), n = flow.equations, sheet, flow.equations.n
    terms = series.shape[1]
    slope = derivative(terms) @ series * (2 / span_s)
    steepness = np.abs(series).sum(axis=2) @ orders(terms)[1] * (2 / span_s)

    slip = slope[:n].reshape(n, -1) - equations.frame @ series[n:].reshape(n, -1)
    of_angles = np.abs(slip).sum(axis=1) + rounding * (steepness[:n] + sizes[n:] + sizes[n + equations.reference])

    claimed = slope[n:] + equations.d_over_m[:, None, None] * series[n:]
    at_points, spread = flow.survey(values(series[:n], POINTS), values(claimed, POINTS))
    of_claim = 2 * rounding * (steepness[n:] + np.abs(equations.d_over_m) * sizes[n:])
    of_force = equations.force_rounding + equations.pull * 2 * (rounding + 4 * UNIT) * sizes[:n].max()
    along, across = lebesgue(POINTS[0]), lebesgue(POINTS[1])
    unseen = aliasing(POINTS[0], pairs.sum(axis=1)) + along * aliasing(POINTS[1], pairs.sum(axis=0))
    of_speeds = along * across * (of_claim + of_force) + equations.pull * unseen
    return up(along * across * at_points + flow.measure(np.concatenate([of_angles, of_speeds]))), spread


def growth(flow: Flow, sheet: Sheet) -> float:
    """For every clearing time, at least the mean over the slab of the rate at which a small error can grow."""
    bends = []  # of exp(j z) for any pair's angle z: at most |z''| + |z'|^2
    for sizes in (sheet.pairs.sum(axis=1), sheet.pairs.sum(axis=0)):
        first, second = orders(len(sizes)) @ sizes
        bends.append(flow.sensitivity / 2 * (second + first**2))
    along, across = (4 * min(math.ceil((1 + math.pi * (bend / 8 / _SAG_RATE) ** 0.5) / 4), 8) for bend in bends)
    rates = flow.rates(values(sheet.series[: flow.equations.n], (along, across))).reshape(along, across)
    return up(chord_weights(along) @ rates.max(axis=1) + bends[0] * sag(along) + bends[1] * sag(across))


def error_after(flow: Flow, start: float, missed: float, rate: float, span_s: float) -> float:
    """Gronwall's inequality. The error's own effect on its rate is bounded while it is under twice the linear bound."""
    if not rate * span_s < 100:
        return math.inf
    linear = up((start + span_s * missed) * math.exp(rate * span_s))
    feedback = up(flow.sensitivity * flow.angle_reach / 4 * 2 * linear * span_s)
    return up(linear * math.exp(feedback)) if feedback < 0.69 else math.inf


def widest(flow: Flow, sheet: Sheet, spread: float, error: float) -> float:
    """A bound on the true angle between any two rotors, from the widest at the sheet's points."""
    between = _between_points(sheet.pairs)
    return up(spread + between + 2 * sheet.rounding * sheet.sizes[: flow.equations.n].max() + flow.angle_reach * error)


def fastest(flow: Flow, sheet: Sheet, error: float) -> float:
    """A bound on any rotor's true speed. No coefficient is far above the largest value, so `up` covers rounding."""
    speeds = sheet.series[flow.equations.n :]
    each = np.abs(values(speeds, POINTS)).max(axis=1) + _between_points(np.abs(speeds))
    return up(each.max() + flow.speed_reach * error)


def _between_points(sizes: Floats) -> Floats:
    along, across = (orders(terms)[1] * sag(points) for terms, points in zip(sizes.shape[-2:], POINTS, strict=True))
    return sizes.sum(axis=-1) @ along + sizes.sum(axis=-2) @ across


def advance(flow: Flow, curve: Curve, series: Floats, end_s: float) -> Curve | None:
    """The curve at `end_s`, or None if the limits are not shown to hold until then."""
    end_s = float(end_s)  # a single-precision time would take the arithmetic with it
    sheet, span_s = sheet_of(flow, series), end_s - curve.time_s
    fits = series.shape[1] <= POINTS[0] and series.shape[2] == curve.series.shape[1] <= POINTS[1]
    if not (fits and sheet.sizes.max() < _LARGEST and span_s > 1e-9):
        return None
    missed, spread = defect(flow, sheet, span_s)
    error = error_after(flow, curve.error + jump(flow, curve, sheet), missed, growth(flow, sheet), span_s)
    if not widest(flow, sheet, spread, error) < flow.limits.angle_rad:
        return None
    if flow.limits.frequency_hz is not None and not fastest(flow, sheet, error) < flow.limits.speed_rad_s:
        return None
    return Curve(curve.low_s, curve.high_s, end_s, sheet.series.sum(axis=1), error)


def narrow(flow: Flow, curve: Curve, low_s: float, high_s: float, series: Floats) -> Curve:
    """The claim for a part of the clearing times, about another series."""
    low_s, high_s, series, points = float(low_s), float(high_s), pinned(flow, series, 2), POINTS[0]
    if not curve.low_s <= low_s < high_s <= curve.high_s or max(series.shape[1], curve.series.shape[1]) > points:
        raise ValueError("that is no part of the curve, or has too many terms")
    old = curve.series @ chebvander(places(curve, low_s, high_s, points), curve.series.shape[1] - 1).T
    gap = np.abs(old - series @ basis(points, series.shape[1]).T).max(axis=1)
    rounding = sum(UNIT * np.abs(c) @ (c.shape[1] + 5 + 24 * orders(c.shape[1])[1]) for c in (curve.series, series))
    return Curve(low_s, high_s, curve.time_s, series, up(curve.error + lebesgue(points) * flow.measure(gap + rounding)))


def places(curve: Curve, low_s: float, high_s: float, points: int) -> Floats:
    """Where the points of a part of the clearing times lie in the curve's own variable."""
    start, share = (np.array([low_s - curve.low_s, high_s - low_s]) / (curve.high_s - curve.low_s)).tolist()
    return np.clip(2 * start - 1 + share * (basis(points, 2)[:, 1] + 1), -1, 1)
