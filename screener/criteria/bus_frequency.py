"""How far, and for how long, the frequency at buses may stray."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from screener.arrays import Floats
from screener.columns import Column, Entry, Holds, Table
from screener.criteria.criterion import Observation
from screener.criteria.rules import BUS_COLUMN, BusRule, RuleCriterion, rules_option
from screener.criteria.verdicts import Verdict
from screener.errors import InputError
from screener.grid.network import Network
from screener.simulation.trajectory import Trajectory

_FURTHEST = 0.15  # of nominal. A level beyond this was written for another grid, or as a deviation


class FrequencyRule(BusRule):
    quantity, verdict = "frequency", Verdict.FREQUENCY_VIOLATION

    below_hz: float | None = Field(default=None, gt=0)
    above_hz: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if (self.below_hz is None) == (self.above_hz is None):
            raise ValueError("give either below_hz or above_hz; a band is two rules")
        return self

    @property
    def level(self) -> tuple[float, str]:
        return self.below_hz or self.above_hz or 0.0, "Hz"

    @property
    def side(self) -> str:
        return "below" if self.below_hz else "above"

    def watched(self, network: Network) -> tuple[Floats, Floats]:
        ones = np.ones(len(network.buses.number))
        return math.tau * (self.level[0] - network.frequency_hz) * ones, ones

    def in_its_unit(self, scaled: Floats, nominal_hz: float) -> Floats:
        return nominal_hz + scaled / math.tau


class BusFrequency(RuleCriterion):
    """It shares its verdict with the limit on rotor speed. A violation that names a bus is this one's."""

    name, code, since = "frequency", Verdict.FREQUENCY_VIOLATION, 1
    meaning = "A limit on rotor speed or a rule on bus frequency was the first broken"
    key, option = "frequency", rules_option(FrequencyRule)
    columns = Column("lowest_bus_frequency_hz", since=3), Column("highest_bus_frequency_hz", since=3)
    title = "Bus frequency (Hz)"
    state_columns = BUS_COLUMN, Column("frequency_rule", -1, 3, Holds.NUMBER_OR_NONE, is_optional=True, dtype="i1")
    classical_machines_lack = "governors, and so cannot judge how the frequency recovers"

    @property
    def heading(self) -> str:
        return "bus frequency"

    def warnings(self, network: Network, horizon_s: float) -> list[str]:
        nominal_hz = network.frequency_hz
        for number, rule in enumerate(self.limit):
            sign = -1 if rule.below_hz else 1
            if not 0 < sign * (rule.level[0] / nominal_hz - 1) <= _FURTHEST:
                fix = f"give a frequency a little {rule.side} that, such as {nominal_hz + sign / 2:g}"
                raise InputError(f"limits.frequency.{number}: is {rule} on a grid of {nominal_hz:g} Hz; {fix}")
        return super().warnings(network, horizon_s)

    def measure(self, seen: Observation) -> Table:
        return seen.of_buses(*(column.name for column in self.columns))

    def merit(self, figures: Table) -> Floats:
        lowest_hz, highest_hz = (figures[column.name] for column in self.columns)
        return np.minimum(lowest_hz - figures["nominal_hz"], figures["nominal_hz"] - highest_hz)

    def for_trajectory(self, entry: Entry, network: Network) -> dict[str, Any]:
        levels_hz = {str(rule): rule.level[0] for rule in self.limit or () if rule.applies_to(entry["category"])}
        if entry["verdict"] != self.code or entry["rule"] < 0:
            return {"frequency_levels_hz": levels_hz}
        rule = str(self.limit[entry["rule"]])
        return {"frequency_levels_hz": levels_hz, "frequency_bus": entry["bus"], "frequency_rule": rule}

    @classmethod
    def describe(cls, path: Trajectory) -> str:
        return f"bus {path.frequency_bus} is {path.frequency_rule}"

    def text(self, entry: Entry, violated: bool) -> str:
        lowest_hz, highest_hz = (entry[column.name] for column in self.columns)
        return "-" if math.isnan(lowest_hz) else f"{lowest_hz:.2f} to {highest_hz:.2f}"
