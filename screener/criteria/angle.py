"""The angle between any two rotors of an island, its change from before the fault, and the loss of synchronism."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from screener.arrays import Bools, Floats
from screener.columns import Column, Entry, Table
from screener.criteria.course import FIRST, TIME_S, VALUE, Readings, Requirement, pair_in_words
from screener.criteria.criterion import Criterion, Followed, Observation, Violation
from screener.criteria.verdicts import Verdict
from screener.grid.swing import FULL_TURN
from screener.simulation.trajectory import Trajectory

POLE_SLIP_DEG = 180.0
_LEAST_SWING_DEG, _SHARE_OF_ROOM = 5.0, 0.2  # of a late swing that counts as large
CHANGE_KEY = "angle_change_deg"
SYNCHRONISM = Requirement(
    "synchronism",
    "no two rotors of an island move a full turn from their pre-fault difference",
    FULL_TURN.change_deg,
    "deg",
    {CHANGE_KEY: FULL_TURN.change_deg},
)
_Degrees = Annotated[float | None, Field(gt=0, le=3600)]


class Angle(Criterion):
    """It has a limit on the angle, or on its change, or both."""

    name, code, since = "angle", Verdict.ANGLE_VIOLATION, 1
    meaning = "The angle limit was the first broken"
    key, option = "angle_deg", (_Degrees, POLE_SLIP_DEG)
    more_options: Mapping[str, Any] = {CHANGE_KEY: (_Degrees, None)}
    columns, title = (Column("peak_angle_deg", since=2), Column("peak_angle_change_deg", since=3)), "Peak (deg)"
    is_watched = is_proved = True

    def __init__(self, limit: float | None, angle_change_deg: float | None = None) -> None:
        super().__init__(limit)
        self.change_deg = angle_change_deg
        if limit is None:
            self.title = "Peak change (deg)"

    @property
    def is_set(self) -> bool:
        return True

    @property
    def settings(self) -> dict[str, Any]:
        both = {self.key: self.limit, CHANGE_KEY: self.change_deg}
        return {key: limit for key, limit in both.items() if limit is not None}

    @property
    def figure(self) -> str:
        return self.columns[self.limit is None].name

    def measure(self, seen: Observation) -> Table:
        """`swings_on` is no column. It says whether a scenario is to be followed further."""
        return {
            "peak_angle_deg": np.degrees(seen.widest_rad),
            "peak_angle_change_deg": np.degrees(seen.change_rad),
            "swings_on": is_large(seen.late_swing_rad, seen.widest_rad),
        }

    def share(self, figures: Table) -> Floats:
        limits = zip(self.columns, (self.limit, self.change_deg), strict=True)
        return np.fmax.reduce([figures[column.name] / limit for column, limit in limits if limit])

    def requirements(self, category: str) -> list[Requirement]:
        names = "angle", "angle_change"
        own = [Angle(limit) if key == self.key else Angle(None, limit) for key, limit in self.settings.items()]
        return [
            SYNCHRONISM,
            *(
                Requirement(name, one.limit_in_words(0), min(one.settings.values()), "deg", one.settings)
                for name, one in zip(names, own, strict=False)
            ),
        ]

    def assess(self, seen: Followed) -> list[Readings]:
        course, limited = seen.course, self.requirements(seen.category)[1:]
        peaks = [course.spread_rad if self.key in own.settings else course.change_rad for own in limited]
        shares = np.array([np.degrees(peak[:, VALUE]) / own.limit for own, peak in zip(limited, peaks, strict=True)])
        # The verdict's test is also made between steps, where the peaks are not.
        broken = (shares > 1) | ((seen.verdict == self.code) & (shares == shares.max(axis=0)))
        return [_synchronism(seen), *(_readings(seen, *own) for own in zip(limited, peaks, broken, strict=True))]

    def for_trajectory(self, entry: Entry, network: Any) -> dict[str, Any]:
        return {"angle_change_limit_deg": self.change_deg}

    def limit_in_words(self, horizon_s: float) -> str:
        parts = [f"{self.limit:g} degrees"] if self.limit else []
        parts += [f"{self.change_deg:g} degrees of their pre-fault difference"] if self.change_deg else []
        return f"rotors within {', and within '.join(parts)}"

    def limit_in_short(self) -> str:
        return f"limit {self.limit:g} degrees" if self.limit else f"limit {self.change_deg:g} degrees of change"

    def violation_in_words(self, violation: Violation) -> str:
        leading, lagging = violation.machines if len(violation.machines) > 1 else ("a rotor", "another")
        if min(self.settings.values()) >= POLE_SLIP_DEG and not violation.stays_in_step:
            return f"{leading} loses synchronism with {lagging}"
        if self.limit and self.change_deg:
            return f"{leading} leads {lagging} by more than the angle limits allow"
        if self.change_deg:
            return f"{leading} gains over {self.change_deg:g} degrees on {lagging}"
        return f"{leading} leads {lagging} by over {self.limit:g} degrees"

    @classmethod
    def describe(cls, path: Trajectory) -> str:
        angle = cls(path.angle_limit_deg if math.isfinite(path.angle_limit_deg) else None, path.angle_change_limit_deg)
        return angle.violation_in_words(Violation(path.culprits, stays_in_step=True))  # any slip is told apart

    def text(self, entry: Entry, violated: bool) -> str:
        """A plus marks rotors that reached the angle at which severity is no longer measured."""
        if math.isnan(peak_deg := entry[self.figure]):
            return "-"
        if entry["loses_synchronism"] == 1 and peak_deg < POLE_SLIP_DEG:  # in another scenario, or past the horizon
            return f"{FULL_TURN.change_deg:.0f}+"
        return f"{peak_deg:.0f}+" if violated and peak_deg >= POLE_SLIP_DEG else f"{peak_deg:.0f}"


def is_large(late_swing_rad: Floats, widest_rad: Floats) -> Bools:
    """Whether the swing late in a run is large, against the room that its widest angle left to a pole slip."""
    room_deg = POLE_SLIP_DEG - np.degrees(widest_rad)
    return np.degrees(late_swing_rad) > np.maximum(_LEAST_SWING_DEG, _SHARE_OF_ROOM * room_deg)


def _readings(seen: Followed, requirement: Requirement, peak: Floats, broken: Bools) -> Readings:
    worst = np.maximum(np.degrees(peak[:, VALUE]), requirement.limit * broken)
    pairs = peak[:, FIRST:]
    return Readings(
        requirement,
        broken,
        worst / requirement.limit,
        worst,
        peak[:, TIME_S],
        lambda row: pair_in_words(pairs[row], seen.names),
    )


def _synchronism(seen: Followed) -> Readings:
    """Of those that slip, the worst is the one that does so first."""
    course = seen.course
    slips = np.isfinite(course.slips_at_s)
    held = _readings(seen, SYNCHRONISM, course.change_rad, slips)
    return Readings(
        SYNCHRONISM,
        slips,
        np.where(slips, 1 + 1 / (1 + course.slips_at_s), held.share),
        np.where(slips, np.degrees(course.slip_rad), held.worst),
        np.where(slips, course.slips_at_s, held.at_s),
        lambda row: course.separating[row] or held.where(row),
    )
