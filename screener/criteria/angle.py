"""The angle between any two rotors of an island."""

import math

import numpy as np
from pydantic import Field

from screener.columns import Column, Entry, Table
from screener.criteria.criterion import Criterion, Observation, Violation
from screener.criteria.verdicts import Verdict
from screener.simulation.trajectory import Trajectory

POLE_SLIP_DEG = 180.0


class Angle(Criterion):
    name, code, since = "angle", Verdict.ANGLE_VIOLATION, 1
    meaning = "The angle limit was the first broken"
    key, option = "angle_deg", (float, Field(default=POLE_SLIP_DEG, gt=0, le=3600))
    columns, title = (Column("peak_angle_deg", since=2),), "Peak (deg)"
    is_watched = is_proved = True

    def measure(self, seen: Observation) -> Table:
        return {"peak_angle_deg": np.degrees(seen.widest_rad)}

    def limit_in_words(self, horizon_s: float) -> str:
        return f"rotors within {self.limit:g} degrees"

    def limit_in_short(self) -> str:
        return f"limit {self.limit:g} degrees"

    def violation_in_words(self, violation: Violation) -> str:
        leading, lagging = violation.machines if len(violation.machines) > 1 else ("a rotor", "another")
        if self.limit < POLE_SLIP_DEG:
            return f"{leading} leads {lagging} by over {self.limit:g} degrees"
        return f"{leading} loses synchronism with {lagging}"

    @classmethod
    def describe(cls, path: Trajectory) -> str:
        words = cls(limit := path.angle_limit_deg).violation_in_words(Violation(path.culprits))
        return words if limit < POLE_SLIP_DEG else f"{words}, at a limit of {limit:g} degrees"

    def text(self, entry: Entry, violated: bool) -> str:
        """A plus marks rotors that slipped, and were followed no further."""
        if math.isnan(peak_deg := entry["peak_angle_deg"]):
            return "-"
        return f"{peak_deg:.0f}+" if violated and peak_deg >= POLE_SLIP_DEG else f"{peak_deg:.0f}"
