"""Every criterion of this folder, the `[limits]` table that sets them, and the set that a study is held to."""

import importlib
import math
import pkgutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import create_model, model_validator

import screener.criteria
from screener.arrays import Floats
from screener.columns import Table
from screener.criteria.angle import CHANGE_KEY, POLE_SLIP_DEG, Angle
from screener.criteria.course import Readings, Requirement
from screener.criteria.criterion import Criterion, Followed, Observation
from screener.criteria.rotor_speed import ISLAND_BAND, RotorSpeed
from screener.criteria.rules import BusRule
from screener.criteria.verdicts import Verdict
from screener.criteria.voltage import Voltage, VoltageRule
from screener.grid.swing import ChangeLimits, Limits
from screener.options import Options

for _module in pkgutil.iter_modules(screener.criteria.__path__, "screener.criteria."):
    importlib.import_module(_module.name)


def _kinds(base: Any) -> list[Any]:
    return [kind for own in base.__subclasses__() for kind in (own, *_kinds(own)) if "code" in vars(kind)]


CRITERIA: tuple[type[Criterion], ...] = tuple(sorted(_kinds(Criterion), key=lambda k: (k.code, k.is_on_buses)))
BY_VERDICT = {kind.verdict(): kind for kind in CRITERIA[::-1]}
VIOLATIONS = tuple(dict.fromkeys(kind.verdict() for kind in CRITERIA))
_NAMES = {int(verdict): verdict.name.lower() for verdict in Verdict} | {kind.code: kind.verdict() for kind in CRITERIA}
if sorted(_NAMES) != list(range(len(_NAMES))) or len({kind.code for kind in CRITERIA}) < len(VIOLATIONS):
    raise TypeError(f"the criteria's codes must run on with no gap or repeat: { {k.name: k.code for k in CRITERIA} }")
VERDICT_NAMES = tuple(_NAMES[code] for code in range(len(_NAMES)))


def kind_of(verdict: str, names_a_bus: bool) -> type[Criterion]:
    """The criterion that a violation is of."""
    kinds = (kind for kind in CRITERIA if kind.verdict() == verdict and kind.is_on_buses == names_a_bus)
    return next(kinds, BY_VERDICT[verdict])


class _Limits(Options):
    @model_validator(mode="before")
    @classmethod
    def _change_alone_replaces_the_angle(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        keys = {str(key).lower() for key, value in given.items() if value is not None}
        rest = {key: value for key, value in given.items() if value is not None or key != Angle.key}
        return rest | {Angle.key: None} if CHANGE_KEY in keys and Angle.key not in keys else rest

    def as_limits(self) -> Limits:
        """Those on the rotors' angles and speeds, which are all that a proof can cover."""
        return Criteria(self).rotor_limits


_OPTIONS: dict[str, Any] = {
    key: option for kind in CRITERIA for key, option in ({kind.key: kind.option} | dict(kind.more_options)).items()
}
LimitOptions: Any = create_model("LimitOptions", __base__=_Limits, __module__=__name__, **_OPTIONS)


class Criteria:
    """One of every criterion, each with its limit or with none. `limits` is a `[limits]` table, as read or stored."""

    def __init__(self, limits: Options | Mapping[str, Any], holds_islands: bool = True) -> None:
        given = dict(LimitOptions.model_validate(limits))
        self._each = {kind: kind(given[kind.key], **{k: given[k] for k in kind.more_options}) for kind in CRITERIA}
        self._holds_islands = holds_islands
        self.judged = [criterion for criterion in self if criterion.is_set]
        self.at_horizon = [criterion for criterion in self.judged if not criterion.is_watched]
        self.unproved = [criterion for criterion in self.judged if not criterion.is_proved]
        self.can_guide_search = all(criterion.guides_search for criterion in self.judged)
        # What the kernels watch.
        self.rotor_limits = Limits(given[Angle.key] or POLE_SLIP_DEG, given[RotorSpeed.key])
        if given[CHANGE_KEY]:
            self.rotor_limits = ChangeLimits(given[Angle.key] or math.inf, given[RotorSpeed.key], given[CHANGE_KEY])
        self.bus_rules: tuple[BusRule, ...] = tuple(r for each in self.judged if each.is_on_buses for r in each.limit)
        self.voltage_rules: tuple[VoltageRule, ...] = self._each[Voltage].limit or ()
        self._slip_limits = {key: max(limit, POLE_SLIP_DEG) for key, limit in self._each[Angle].settings.items()}
        self.angle_means_slip = self._slip_limits == self._each[Angle].settings  # and not some lesser swing

    def __iter__(self) -> Iterator[Criterion]:
        return iter(self._each.values())

    def of_verdict(self, verdict: str, names_a_bus: bool = False) -> Criterion:
        return self._each[kind_of(verdict, names_a_bus)]

    def island_limits(self, nominal_hz: float) -> Limits:
        """The limits on the rotors once the machines are split."""
        band_hz = ISLAND_BAND * nominal_hz if self._holds_islands else None
        return replace(self.rotor_limits, frequency_hz=self.rotor_limits.frequency_hz or band_hz)

    def for_severity(self) -> "Criteria":
        """The limits used to measure severity: 180 degrees, or the study's if wider."""
        return Criteria(self._slip_limits, holds_islands=False)

    def watched(self) -> "Criteria":
        """Without those that are judged at the horizon."""
        kept = {key: limit for each in self.judged if each.is_watched for key, limit in each.settings.items()}
        return Criteria(kept, self._holds_islands)

    def requirements(self, category: str) -> list[Requirement]:
        """The rows of the assessment of a contingency of this category. Rules of one name share a row."""
        found: dict[str, Requirement] = {}
        for requirement in (own for criterion in self.judged for own in criterion.requirements(category)):
            found.setdefault(requirement.name, requirement)
        return list(found.values())

    def assess(self, seen: Followed) -> list[Readings]:
        """Islands are held to a band of rotor speed even where the study sets none."""
        assessed = list(self.judged)
        if seen.course.is_split.any() and not self._each[RotorSpeed].is_set:
            assessed.append(RotorSpeed(self.island_limits(seen.figures["nominal_hz"][0]).frequency_hz))
        return [own for criterion in assessed if criterion.is_set for own in criterion.assess(seen)]

    def measure(self, seen: Observation) -> Table:
        figures = {"nominal_hz": np.full(len(seen.widest_rad), seen.nominal_hz)}
        for criterion in self:
            figures |= criterion.measure(seen)
        return figures | {"swings_on": figures["swings_on"] | figures["swings_grow"]}  # a growing one will be large

    def share(self, figures: Table) -> Floats:
        """The largest share of any limit that each row uses."""
        return np.fmax.reduce([criterion.share(figures) for criterion in self.judged])

    def guiding_share(self, figures: Table) -> Floats:
        """The same, among the criteria that can lead a search."""
        return np.fmax.reduce([criterion.share(figures) for criterion in self.judged if criterion.guides_search])
