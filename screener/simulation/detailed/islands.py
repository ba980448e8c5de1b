"""The limits of a scenario whose machines have been split into islands. Only the rotors of one island keep in step."""

import math

from screener.arrays import Ints
from screener.simulation.detailed.layout import CHANGE, LATE_CHANGE, LEAST_LATE_CHANGE, SPREAD, Rotors, System, Work
from screener.simulation.lanes import compiled
from screener.simulation.layout import ANGLE, FREQUENCY, HORIZON
from screener.simulation.watch import angle_controls, first_crossing


@compiled
def note_islands(work: Work, rotors: Rotors, island: Ints, lane: int) -> None:
    """The angles' peaks, at the end of the step. `island` has each machine's, and -1 for one that has tripped."""
    now_s = work.time_s[lane] + work.step_s[lane]
    for peak in (SPREAD, CHANGE):
        widest, leading, lagging = 0.0, -1, -1
        for number in range(_count(island)):
            low, high, last, first = math.inf, -math.inf, -1, -1
            for i in range(len(island)):
                angle = rotors.trial_angle[i, lane] - (rotors.origin[i, lane] if peak == CHANGE else 0.0)
                if island[i] == number and angle < low:
                    low, last = angle, i
                if island[i] == number and angle > high:
                    high, first = angle, i
            if high - low > widest:
                widest, leading, lagging = high - low, first, last
        if widest > work.peaks[peak, 0, lane]:
            work.peaks[peak, 0, lane], work.peaks[peak, 1, lane] = widest, now_s
            work.peaks[peak, 2, lane], work.peaks[peak, 3, lane] = leading, lagging
        if peak == CHANGE and now_s > work.late_s[lane]:
            work.peaks[LATE_CHANGE, 0, lane] = max(work.peaks[LATE_CHANGE, 0, lane], widest)
            work.peaks[LEAST_LATE_CHANGE, 0, lane] = max(work.peaks[LEAST_LATE_CHANGE, 0, lane], -widest)


@compiled
def _count(island: Ints) -> int:
    count = 0
    for i in range(len(island)):
        count = max(count, island[i] + 1)
    return count


@compiled
def first_violation_in_an_island(
    system: System, rotors: Rotors, island: Ints, lane: int, step_s: float
) -> tuple[int, float, int, int]:
    """As `watch.first_violation`."""
    code, first, leading, lagging = HORIZON, math.inf, -1, -1
    for number in range(_count(island)):
        lowest = least_change = math.inf
        for i in range(len(island)):
            if island[i] == number:
                lowest = min(lowest, min(angle_controls(rotors, i, lane, step_s, False)))
                least_change = min(least_change, min(angle_controls(rotors, i, lane, step_s, True)))
        for i in range(len(island)):
            if island[i] != number:
                continue
            both = (False, system.angle_limit_rad, lowest), (True, system.change_limit_rad, least_change)
            for shifted, limit, least in both:
                p = angle_controls(rotors, i, lane, step_s, shifted)
                for j in range(len(island) if max(p) - least > limit else 0):
                    q = angle_controls(rotors, j, lane, step_s, shifted)
                    when = first_crossing((p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3]), limit)
                    if island[j] == number and when < first:
                        code, first, leading, lagging = ANGLE, when, i, j
            start, end = rotors.speed[i, lane], rotors.trial_speed[i, lane]
            early = start + step_s / 3 * rotors.acceleration[i, lane]
            late = end - step_s / 3 * rotors.trial_acceleration[i, lane]
            for sign in (1.0, -1.0):
                when = first_crossing((sign * start, sign * early, sign * late, sign * end), system.island_speed_rad_s)
                if when < first:
                    code, first, leading, lagging = FREQUENCY, when, i, -1
    return code, first, leading, lagging
