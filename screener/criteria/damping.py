"""The damping of the rotor swings that remain late in a run."""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from screener.arrays import Bools, Floats, Ints
from screener.columns import Column, Entry, Holds, Table
from screener.criteria.course import Readings, Requirement
from screener.criteria.criterion import Criterion, Followed, LateSpeeds, Observation, Violation
from screener.criteria.modes import SHORTEST_HORIZON_S, Swing, growing_swing, late_swing, late_window_s, slowest_hz
from screener.criteria.verdicts import Verdict
from screener.grid.network import Network
from screener.simulation.trajectory import Trajectory

_GOOD_HORIZON_S = 10.0


def _is_a_share(limit: float | None) -> float | None:
    if limit is not None and limit >= 1:
        raise ValueError(f"give a share, such as 0.03 for 3%, not {limit:g}")
    return limit


class Damping(Criterion):
    name, code, since = "damping", Verdict.DAMPING_VIOLATION, 2
    meaning = "The other limits were kept, but a swing that remained was too lightly damped"
    key, option = "damping_ratio", (Annotated[float | None, Field(ge=0), AfterValidator(_is_a_share)], None)
    columns = (
        Column("damping_ratio", since=2),
        Column("mode_hz", since=2),
        Column("mode_machine", "", 2, Holds.MACHINE),
        Column("mode_other_machine", "", 2, Holds.MACHINE),
        Column("swings_grow", False, 2),
    )
    title, unit = "Damping", "ratio"
    guides_search, reads_late_speeds = False, True
    classical_machines_lack = "damper windings, exciters or stabilisers, and so cannot judge damping"

    def refusal(self, horizon_s: float) -> str:
        if late_window_s(horizon_s):
            return ""
        return (
            f"limits.damping_ratio cannot be judged in {horizon_s:g} s; "
            f"set horizon_s to at least {SHORTEST_HORIZON_S:g}, and to 10 or more for inter-area swings"
        )

    def warnings(self, network: Network, horizon_s: float) -> list[str]:
        if horizon_s >= _GOOD_HORIZON_S:
            return []
        return [
            f"Damping is measured roughly in a horizon of {horizon_s:g} s, and not at all in swings slower than "
            f"{slowest_hz(horizon_s):.2f} Hz. Set horizon_s to {_GOOD_HORIZON_S:g} or more."
        ]

    def measure(self, seen: Observation) -> Table:
        count = len(seen.widest_rad)
        ratio, mode_hz = np.full((2, count), np.nan)
        machines, growing = np.full((2, count), -1), np.zeros(count, dtype=bool)
        for row, late in seen.late.items():
            swing = _least_damped(late)
            ratio[row], mode_hz[row], growing[row] = swing.damping_ratio, swing.frequency_hz, swing.growing
            machines[:, row] = np.append(late.machines, -1)[list(swing.machines)]
        return {c.name: values for c, values in zip(self.columns, (ratio, mode_hz, *machines, growing), strict=True)}

    def share(self, figures: Table) -> Floats:
        return self.limit / figures["damping_ratio"].clip(1e-3)

    def is_broken(self, figures: Table) -> Bools:
        """A run whose swings have died away has no ratio, and passes."""
        return figures["damping_ratio"] < self.limit

    def requirements(self, category: str) -> list[Requirement]:
        return [Requirement(self.name, f"late swings damped by at least {100 * self.limit:g}%", self.limit, self.unit)]

    def assess(self, seen: Followed) -> list[Readings]:
        """The place has the mode's frequency too."""
        (own,), mode_hz = super().assess(seen), seen.figures["mode_hz"]

        def where(row: int) -> str:
            if math.isnan(mode_hz[row]):
                return "no swing remains" if seen.course.reaches_horizon[row] else ""
            return f"{own.where(row)}, at {mode_hz[row]:.2f} Hz"

        return [replace(own, where=where)]

    def culprits(self, figures: Table) -> Ints:
        return np.column_stack([figures["mode_machine"], figures["mode_other_machine"]])

    def merit(self, figures: Table) -> Floats:
        ratio: Floats = figures["damping_ratio"]
        return np.where(figures["swings_grow"], np.fmin(ratio, 0), ratio)

    def for_trajectory(self, entry: Entry, network: Network) -> dict[str, Any]:
        return {key: entry[key] for key in ("damping_ratio", "mode_hz", "swings_grow")} | {"damping_limit": self.limit}

    def limit_in_words(self, horizon_s: float) -> str:
        return f"swings from {slowest_hz(horizon_s):.2f} Hz damped by at least {100 * self.limit:g}%"

    def limit_in_short(self) -> str:
        return f"limit {100 * self.limit:g}%" if self.is_set else "no limit set"

    def violation_in_words(self, violation: Violation) -> str:
        return f"{' against '.join(violation.machines) or 'a swing'} is poorly damped"

    def figures_in_words(self, entry: Entry) -> str:
        return "" if math.isnan(entry["damping_ratio"]) else mode_in_words(entry["damping_ratio"], entry["mode_hz"])

    @classmethod
    def describe(cls, path: Trajectory) -> str:
        words = cls(path.damping_limit).violation_in_words(Violation(path.culprits))
        mode = mode_in_words(path.damping_ratio, path.mode_hz)
        return f"{words}: {mode}, where the limit is {100 * (path.damping_limit or 0):g}%"

    def text(self, entry: Entry, violated: bool) -> str:
        ratio = entry["damping_ratio"]
        return "growing" if entry["swings_grow"] and math.isnan(ratio) else _percent(ratio)

    def cells(self, entry: Entry, text: str) -> dict[str, str]:
        machines = " against ".join(filter(None, (entry["mode_machine"], entry["mode_other_machine"])))
        return {"Ratio": text, "Hz": f"{entry['mode_hz']:.2f}" if machines else "-", "Machines": machines or "-"}


def mode_in_words(ratio: float, frequency_hz: float) -> str:
    return f"{_percent(ratio)} at {frequency_hz:.2f} Hz"


def _percent(ratio: float) -> str:
    """Rounded down, so that a ratio just short of a limit does not seem to meet it."""
    return "-" if math.isnan(ratio) else f"{math.floor(1000 * ratio) / 10:.1f}%"


def _least_damped(late: LateSpeeds) -> Swing:
    if late.is_classical:
        return growing_swing(late.speed_rad_s, late.sample_s, late.inertia, late.island)
    return late_swing(late.speed_rad_s, late.sample_s, late.inertia, late.island, late.is_damped)
