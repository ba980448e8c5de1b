"""What ends a simulation early: a broken limit, also between steps, or entry to the proved set.

Over a step each angle and speed follows the cubic that matches its values and slopes at both ends. Such a cubic stays
between its four Bezier control points, a cheap test for all lanes. The few that fail it are searched exactly.
"""

import math

from screener.arrays import Floats
from screener.simulation.forces import sine_cosine
from screener.simulation.lanes import Vector, compiled, exceeds, fma, inlined, larger, load, smaller, splat, store
from screener.simulation.layout import ANGLE, FREQUENCY, HORIZON, SafeSet, System, Work

Controls = tuple[float, float, float, float]
WHOLE_LIMIT = 1 - 1e-12  # less the rounding of a share


@inlined
def _ranges(
    start: Floats, start_slope: Floats, end: Floats, end_slope: Floats, third: Vector, origin: Floats, shifted: bool
) -> tuple[Vector, Vector]:
    """Over the machines and the step: bounds on the spread and on the magnitude. The start has been tested before.

    If `shifted`, each is measured from its `origin`.
    """
    high_1 = high_2 = high_3 = splat(-math.inf)
    low_1 = low_2 = low_3 = splat(math.inf)
    back = third * -1.0
    for i in range(len(start)):
        last = load(end, i)
        early, late = fma(third, load(start_slope, i), load(start, i)), fma(back, load(end_slope, i), last)
        if shifted:
            early, late, last = early - load(origin, i), late - load(origin, i), last - load(origin, i)
        high_1, high_2, high_3 = larger(high_1, early), larger(high_2, late), larger(high_3, last)
        low_1, low_2, low_3 = smaller(low_1, early), smaller(low_2, late), smaller(low_3, last)
    spread = larger(larger(high_1 - low_1, high_2 - low_2), high_3 - low_3)
    return spread, larger(larger(larger(high_1, high_2), high_3), smaller(smaller(low_1, low_2), low_3) * -1.0)


@inlined
def share_of_limits(system: System, work: Work, step_s: Vector) -> Vector:
    """At least the largest share of a limit that each lane reaches between the present state and the trial state."""
    third = step_s * (1 / 3)
    spread = _ranges(work.angle, work.speed, work.trial_angle, work.trial_speed, third, work.origin, False)[0]
    share = spread * (1 / system.angle_limit_rad)
    if system.change_limit_rad < math.inf:
        change = _ranges(work.angle, work.speed, work.trial_angle, work.trial_speed, third, work.origin, True)[0]
        share = larger(share, change * (1 / system.change_limit_rad))
    if system.speed_limit_rad_s < math.inf:
        peak = _ranges(
            work.speed, work.acceleration, work.trial_speed, work.trial_acceleration, third, work.origin, False
        )[1]
        share = larger(share, peak * (1 / system.speed_limit_rad_s))
    return share


@inlined
def suspects(system: System, work: Work, step_s: Vector) -> int:
    """A bit for each lane that may have broken a limit on that way."""
    return exceeds(share_of_limits(system, work, step_s), WHOLE_LIMIT)


@compiled
def first_crossing(controls: Controls, limit: float) -> float:
    """The fraction of the step at which a Bezier cubic first exceeds `limit`, or infinity."""
    p0, p1, p2, p3 = controls
    if p0 > limit:
        return 0.0
    if max(p1, p2, p3) <= limit:
        return math.inf
    a, b, c = p3 - p0 + 3 * (p1 - p2), 3 * (p0 - 2 * p1 + p2), 3 * (p1 - p0)
    # A cubic has one local maximum. If that is over the limit the first crossing comes before it.
    high = 1.0
    discriminant = b * b - 3 * a * c
    root = math.sqrt(max(discriminant, 0.0))
    peak = c / (root - b) if b <= 0 else -(b + root) / (3 * a)
    if discriminant > 0 and 0 < peak < 1 and ((a * peak + b) * peak + c) * peak + p0 > limit:
        high = peak
    elif p3 <= limit:
        return math.inf
    low = 0.0
    for _ in range(24):
        middle = 0.5 * (low + high)
        if ((a * middle + b) * middle + c) * middle + p0 > limit:
            high = middle
        else:
            low = middle
    return high


@inlined
def _controls(start: float, start_slope: float, end: float, end_slope: float, step_s: float) -> Controls:
    return start, start + step_s / 3 * start_slope, end - step_s / 3 * end_slope, end


@compiled
def angle_controls(work: Work, i: int, lane: int, step_s: float, shifted: bool) -> Controls:
    """If `shifted`, from the rotor's angle before the fault."""
    origin = work.origin[i, lane] if shifted else 0.0
    start, end = work.angle[i, lane] - origin, work.trial_angle[i, lane] - origin
    return _controls(start, work.speed[i, lane], end, work.trial_speed[i, lane], step_s)


@compiled
def first_violation(system: System, work: Work, lane: int, step_s: float) -> tuple[int, float, int, int]:
    """The code, the fraction of the step and the machines of the first limit that a lane broke. HORIZON for none."""
    n = len(system.pm_over_m)
    code, first, leading, lagging = HORIZON, math.inf, -1, -1
    lowest = least_change = math.inf
    for j in range(n):
        lowest = min(lowest, min(angle_controls(work, j, lane, step_s, False)))
        least_change = min(least_change, min(angle_controls(work, j, lane, step_s, True)))
    for i in range(n):
        for shifted, limit, least in (
            (False, system.angle_limit_rad, lowest),
            (True, system.change_limit_rad, least_change),
        ):
            p = angle_controls(work, i, lane, step_s, shifted)
            for j in range(n if max(p) - least > limit else 0):
                q = angle_controls(work, j, lane, step_s, shifted)
                when = first_crossing((p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3]), limit)
                if when < first:
                    code, first, leading, lagging = ANGLE, when, i, j
        if system.speed_limit_rad_s < math.inf:
            start, end = work.acceleration[i, lane], work.trial_acceleration[i, lane]
            w = _controls(work.speed[i, lane], start, work.trial_speed[i, lane], end, step_s)
            for sign in (1.0, -1.0):
                when = first_crossing((sign * w[0], sign * w[1], sign * w[2], sign * w[3]), system.speed_limit_rad_s)
                if when < first:
                    code, first, leading, lagging = FREQUENCY, when, i, -1
    return code, first, leading, lagging


@compiled
def outside(safe: SafeSet, work: Work) -> int:
    """A bit for each lane whose present state is outside the set. It also notes how near each is to a saddle."""
    n = len(safe.angle_rad)
    shift = load(work.angle, safe.reference) - safe.angle_rad[safe.reference]
    for i in range(n):
        deviation = load(work.angle, i) - safe.angle_rad[i] - shift
        sine, cosine = sine_cosine(deviation)
        store(work.deviation, i, deviation)
        store(work.deviation, n + i, load(work.speed, i) - safe.speed_rad_s)
        store(work.sine, i, sine)
        store(work.cosine, i, cosine)
    value = excess = splat(0.0)
    nearness = load(work.nearness, 0)
    for i in range(2 * n):
        row = load(work.deviation, i) * (0.5 * safe.quadratic[i, i])
        for j in range(i):
            row = fma(load(work.deviation, j), safe.quadratic[i, j], row)
        value = fma(row + row, load(work.deviation, i), value)
    for i in range(n):
        sine, cosine = load(work.sine, i), load(work.cosine, i)
        for j in range(i + 1, n):
            z = load(work.deviation, i) - load(work.deviation, j)
            sin_z = sine * load(work.cosine, j) - cosine * load(work.sine, j)
            cos_z = fma(cosine, load(work.cosine, j), sine * load(work.sine, j))
            value = value + fma(z - sin_z, safe.cubic[i, j], fma(z * 0.5, z, cos_z - 1.0) * safe.quartic[i, j])
            excess = larger(excess, larger(z - safe.high[i, j], safe.low[i, j] - z))
            nearness = larger(nearness, larger(z * safe.saddle[i, j], z * -safe.saddle[j, i]))
    store(work.nearness, 0, nearness)
    return exceeds(value, 1.0) | exceeds(excess, 0.0)


@inlined
def accept_step(work: Work) -> None:
    """The trial rotors become those that the next step starts from."""
    for i in range(len(work.angle)):
        store(work.angle, i, load(work.trial_angle, i))
        store(work.speed, i, load(work.trial_speed, i))
        store(work.acceleration, i, load(work.trial_acceleration, i))
