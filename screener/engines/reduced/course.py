"""What one scenario did, from its rotors at every step."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from screener.arrays import Floats
from screener.criteria.course import Course, separating_group
from screener.criteria.criterion import LateSpeeds, Observation
from screener.grid.swing import RotorStates, SwingModel, centre_weights
from screener.simulation.layout import LATE_SHARE


class Motion(NamedTuple):
    """From the fault's start to the horizon or a pole slip. A machine that has tripped has NaN."""

    time_s: Floats  # (steps,)
    angle_rad: Floats  # (steps, machines)
    speed_rad_s: Floats
    reaches_horizon: bool
    horizon_s: float  # after its last step

    def late_swing_rad(self, intact: SwingModel) -> float:
        late = self.time_s > self.time_s[-1] - LATE_SHARE * self.horizon_s
        return float(np.ptp(_spread(self.angle_rad[late] - intact.angle_rad))) if self.reaches_horizon else np.nan


def course_of(motion: Motion, until_s: float, intact: SwingModel, names: Sequence[str]) -> Course:
    """A slip ends it, but not before `until_s`, when its verdict was reached."""
    moved = motion.angle_rad - intact.angle_rad
    slips = np.flatnonzero(_spread(moved) > math.tau)[:1]
    steps = slice(
        None if motion.reaches_horizon or not len(slips) else max(slips[0], np.searchsorted(motion.time_s, until_s)) + 1
    )
    separating, speed = "", motion.speed_rad_s[steps]
    for step in slips:
        running = np.flatnonzero(np.isfinite(moved[step]))
        inertia = centre_weights(intact.inertia)[running]
        separating = separating_group(moved[step, running], inertia, [names[k] for k in running.tolist()])
    when, rotor = np.unravel_index(np.nanargmax(np.abs(speed)), speed.shape)
    return Course(
        reaches_horizon=np.array([motion.reaches_horizon]),
        slips_at_s=motion.time_s[slips] if len(slips) else np.array([np.nan]),
        slip_rad=_spread(moved[slips]) if len(slips) else np.array([np.nan]),
        separating=np.array([separating], dtype=object),
        late_swing_rad=np.array([motion.late_swing_rad(intact)]),
        is_split=np.array([False]),
        spread_rad=_peak(motion.time_s, motion.angle_rad[steps]),
        change_rad=_peak(motion.time_s, moved[steps]),
        speed_rad_s=np.array([[speed[when, rotor], motion.time_s[when], rotor, -1]]),
        beyond_s=np.zeros((1, 0, 4)),
        furthest=np.zeros((1, 0, 4)),
    )


def observed(
    stretches: Sequence[RotorStates],
    motion: Motion,
    until_s: float,
    intact: SwingModel,
    nominal_hz: float,
    late: dict[int, LateSpeeds],
) -> Observation:
    """Up to the end of the step that holds `until_s`. `stretches` are the kernel's own steps so far, NaN after that."""
    steps = slice(np.searchsorted(motion.time_s, until_s) + 1)
    change = _spread(motion.angle_rad[steps] - intact.angle_rad)
    weights = centre_weights(intact.inertia) * np.isfinite(motion.speed_rad_s[steps])
    centre = np.nansum(motion.speed_rad_s[steps] * weights, axis=1) / weights.sum(axis=1)
    speeds, last = np.concatenate([speed_rad_s.ravel() for _, speed_rad_s in stretches]), stretches[-1].speed_rad_s
    figures = {
        "widest_rad": max(np.nanmax(np.ptp(angle_rad, axis=1)) for angle_rad, _ in stretches),
        "change_rad": change.max(),
        "late_swing_rad": motion.late_swing_rad(intact),
        "slowest_rad_s": np.nanmin(speeds),
        "fastest_rad_s": np.nanmax(speeds),
        "slowest_centre_rad_s": centre.min(),
        "fastest_centre_rad_s": centre.max(),
        "final_rad_s": last[np.isfinite(last[:, 0])][-1].mean(),
    }
    return Observation(nominal_hz, **{key: np.array([value]) for key, value in figures.items()}, buses={}, late=late)


def _spread(angle_rad: Floats) -> Floats:
    return np.fmax.reduce(angle_rad, axis=1) - np.fmin.reduce(angle_rad, axis=1)


def _peak(time_s: Floats, angle_rad: Floats) -> Floats:
    step = (spread := _spread(angle_rad)).argmax()
    return np.array([[spread[step], time_s[step], np.nanargmax(angle_rad[step]), np.nanargmin(angle_rad[step])]])
