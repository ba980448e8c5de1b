"""The limits of a scenario whose machines have been split into islands. Only the rotors of one island keep in step."""

import math

from screener.arrays import Ints
from screener.simulation.detailed.layout import Rotors, System
from screener.simulation.lanes import compiled
from screener.simulation.layout import ANGLE, FREQUENCY, HORIZON
from screener.simulation.watch import Controls, first_crossing


@compiled
def _angle(rotors: Rotors, i: int, lane: int, step_s: float) -> Controls:
    start, end, third_s = rotors.angle[i, lane], rotors.trial_angle[i, lane], step_s / 3
    return start, start + third_s * rotors.speed[i, lane], end - third_s * rotors.trial_speed[i, lane], end


@compiled
def widest_in_an_island(rotors: Rotors, island: Ints, lane: int) -> float:
    """At the end of the step. `island` has each machine's, and -1 for one that has tripped."""
    widest = 0.0
    for number in range(_count(island)):
        low, high = math.inf, -math.inf
        for i in range(len(island)):
            if island[i] == number:
                low, high = min(low, rotors.trial_angle[i, lane]), max(high, rotors.trial_angle[i, lane])
        widest = max(widest, high - low)
    return widest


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
        lowest = math.inf
        for i in range(len(island)):
            if island[i] == number:
                lowest = min(lowest, min(_angle(rotors, i, lane, step_s)))
        for i in range(len(island)):
            if island[i] != number:
                continue
            p = _angle(rotors, i, lane, step_s)
            for j in range(len(island) if max(p) - lowest > system.angle_limit_rad else 0):
                q = _angle(rotors, j, lane, step_s)
                when = first_crossing((p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3]), system.angle_limit_rad)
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
