"""The arrays that the compiled kernel reads and writes, for n machines and a batch of states."""

from dataclasses import dataclass
from typing import NamedTuple

from screener.arrays import Floats, Ints

# How a state's simulation ended.
HORIZON, ENTERED, ANGLE, FREQUENCY = range(4)

ROUND_S = 0.1  # between tests for entry to the set, and between a disturbance's knots
LATE_SHARE = 1 / 3  # of the horizon: the end of a run, over which its remaining swing is measured


@dataclass(frozen=True)
class Disturbance:
    """eta(t) = cos(w t + p) times the lines between knots, which are `ROUND_S` apart if the step divides it."""

    knots_pu: Floats  # (states, knots, n); the last knot is held
    carrier: Floats  # (states, 2) w in rad/s and p in rad


class System(NamedTuple):
    """The swing equations divided by inertia. G + jB stands for E_i Y_ij E_j / m_i."""

    by_row: Floats  # (n, n, 3) G, G + B and B - G
    by_column: Floats  # (row groups, n, 2, LANES) G and B, for `forces.couple_few`; empty on small grids
    pm_over_m: Floats  # (n,) P / m
    d_over_m: Floats  # (n,) d / m
    step_s: float
    steps_per_round: int
    angle_limit_rad: float
    speed_limit_rad_s: float
    change_limit_rad: float  # on the change of the angle between two rotors


class SafeSet(NamedTuple):
    """The states with V <= 1 and `low <= z <= high`, where z_ij is the deviation of angle i less that of angle j.

    V = x' quadratic x + sum over i < j of cubic_ij (z - sin z) + quartic_ij (z^2 / 2 - 1 + cos z), and x holds the
    deviations of the angles, less the reference machine's, then those of the speeds.
    """

    angle_rad: Floats  # (n,) the equilibrium; empty for no set
    speed_rad_s: float
    reference: int
    quadratic: Floats  # (2n, 2n) symmetric
    cubic: Floats  # (n, n) above the diagonal, as are the next three
    quartic: Floats
    low: Floats
    high: Floats
    saddle: Floats  # (n, n) one over the z_ij at which that pair counts as having reached a saddle


class Batch(NamedTuple):
    """The states to simulate. The kernel overwrites `angle_rad` and `speed_rad_s` with where they ended."""

    angle_rad: Floats  # (states, n)
    speed_rad_s: Floats  # (states, n)
    duration_s: Floats  # (states,)
    fault: Floats  # (states, 4, n) real and imaginary parts of a, then b, where a b' adds to G + jB; or empty
    disturbance: Floats  # (states, knots, n) eta / m at the start of each round, the last held; or empty
    carrier: Floats  # (states, 2) w and p of the factor cos(w t + p) on `disturbance`


class Outcome(NamedTuple):
    code: Ints  # (states,) HORIZON, ENTERED, ANGLE or FREQUENCY
    time_s: Floats  # (states,)
    machines: Ints  # (states, 2) the leading and lagging rotor, or the one off frequency; -1 for none
    path: Floats  # (states, steps + 1, 2, n) angles and speeds at each step, NaN after the end; or empty
    nearness: Floats  # (states,) the largest share that it reached of a limit or, with a set, of the way to a saddle


class Work(NamedTuple):
    """The states in flight, one to a lane. Arrays are (n, LANES) unless stated."""

    angle: Floats
    speed: Floats
    acceleration: Floats
    trial_angle: Floats  # where the forces are next evaluated
    trial_speed: Floats
    trial_acceleration: Floats
    origin: Floats  # the angle before the fault
    angle_sum: Floats  # RK4's weighted sums of slopes
    speed_sum: Floats
    cosine: Floats
    sine: Floats
    both: Floats  # cosine + sine
    real: Floats  # (G + jB) exp(j angle)
    imaginary: Floats
    disturbance: Floats  # the disturbance is (disturbance + t disturbance_slope) times the carrier
    disturbance_slope: Floats
    deviation: Floats  # (2n, LANES)
    fault: Floats  # (4n, LANES)
    carrier: Floats  # (2, LANES)
    steps: Floats  # (LANES,) taken so far
    duration: Floats  # (LANES,) 0 in an idle lane
    nearness: Floats  # (LANES,) so far
    spill: Floats  # (2, LANES)
    row: Ints  # (LANES,) the state in each lane; -1 if idle
