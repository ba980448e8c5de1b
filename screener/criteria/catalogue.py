"""Every criterion of this folder, the `[limits]` table that sets them, and the set that a study is held to."""

import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import create_model

import screener.criteria
from screener.arrays import Floats
from screener.columns import Table
from screener.criteria.angle import POLE_SLIP_DEG, Angle
from screener.criteria.criterion import Criterion, Observation
from screener.criteria.frequency import ISLAND_BAND, Frequency
from screener.criteria.verdicts import Verdict
from screener.criteria.voltage import Voltage, VoltageRule
from screener.grid.swing import Limits
from screener.options import Options

for _module in pkgutil.iter_modules(screener.criteria.__path__, "screener.criteria."):
    importlib.import_module(_module.name)

CRITERIA: tuple[type[Criterion], ...] = tuple(sorted(Criterion.__subclasses__(), key=lambda kind: kind.code))
BY_VERDICT = {kind.verdict(): kind for kind in CRITERIA}
VIOLATIONS = tuple(BY_VERDICT)
_NAMES = {int(verdict): verdict.name.lower() for verdict in Verdict} | {kind.code: kind.verdict() for kind in CRITERIA}
if sorted(_NAMES) != list(range(len(_NAMES))) or len({kind.code for kind in CRITERIA}) < len(CRITERIA):
    raise TypeError(f"the criteria's codes must run on with no gap or repeat: { {k.name: k.code for k in CRITERIA} }")
VERDICT_NAMES = tuple(_NAMES[code] for code in range(len(_NAMES)))


class _Limits(Options):
    def as_limits(self) -> Limits:
        """Those on the rotors' angles and speeds, which are all that a proof can cover."""
        return Criteria(self).rotor_limits


_OPTIONS: dict[str, Any] = {kind.key: kind.option for kind in CRITERIA}
LimitOptions: Any = create_model("LimitOptions", __base__=_Limits, __module__=__name__, **_OPTIONS)


class Criteria:
    """One of every criterion, each with its limit or with none. `limits` is a `[limits]` table, as read or stored."""

    def __init__(self, limits: Options | Mapping[str, Any], holds_islands: bool = True) -> None:
        given = dict(LimitOptions.model_validate(limits))
        self._each = {kind: kind(given[kind.key]) for kind in CRITERIA}
        self._holds_islands = holds_islands
        self.judged = [criterion for criterion in self if criterion.is_set]
        self.at_horizon = [criterion for criterion in self.judged if not criterion.is_watched]
        self.unproved = [criterion for criterion in self.judged if not criterion.is_proved]
        self.can_guide_search = all(criterion.guides_search for criterion in self.judged)
        # What the kernels watch.
        self.rotor_limits = Limits(self._each[Angle].limit, self._each[Frequency].limit)
        self.voltage_rules: tuple[VoltageRule, ...] = self._each[Voltage].limit or ()
        self.severity_angle_deg = max(self.rotor_limits.angle_deg, POLE_SLIP_DEG)

    def __iter__(self) -> Iterator[Criterion]:
        return iter(self._each.values())

    def of_verdict(self, verdict: str) -> Criterion:
        return self._each[BY_VERDICT[verdict]]

    def island_limits(self, nominal_hz: float) -> Limits:
        """The limits on the rotors once the machines are split."""
        band_hz = ISLAND_BAND * nominal_hz if self._holds_islands else None
        return Limits(self.rotor_limits.angle_deg, self.rotor_limits.frequency_hz or band_hz)

    def for_severity(self) -> "Criteria":
        """The limits used to measure severity: 180 degrees, or the study's if wider."""
        return Criteria({Angle.key: self.severity_angle_deg}, holds_islands=False)

    def watched(self) -> "Criteria":
        """Without those that are judged at the horizon."""
        return Criteria({each.key: each.limit for each in self.judged if each.is_watched}, self._holds_islands)

    def measure(self, seen: Observation) -> Table:
        figures = {"nominal_hz": np.full(len(seen.widest_rad), seen.nominal_hz)}
        for criterion in self:
            figures |= criterion.measure(seen)
        return figures

    def share(self, figures: Table) -> Floats:
        """The largest share of any limit that each row uses."""
        return np.fmax.reduce([criterion.share(figures) for criterion in self.judged])

    def guiding_share(self, figures: Table) -> Floats:
        """The same, among the criteria that can lead a search."""
        return np.fmax.reduce([criterion.share(figures) for criterion in self.judged if criterion.guides_search])
