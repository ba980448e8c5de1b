"""How far, and for how long, bus voltages may stray after clearing."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from screener.arrays import Bools, Floats
from screener.columns import Column, Entry, Holds, Table
from screener.criteria.criterion import Criterion, Observation, Violation
from screener.criteria.verdicts import Verdict
from screener.errors import InputError
from screener.grid.network import Network
from screener.grid.stored import DEVICE_ID
from screener.options import Options
from screener.simulation.trajectory import Trajectory

_MOST_RULES = 100


class VoltageRule(Options):
    """After clearing, no bus may stay beyond a level for longer than `for_s`."""

    below_pu: float | None = Field(default=None, ge=0.01, le=2)
    above_pu: float | None = Field(default=None, ge=0.5, le=3)
    for_s: float = Field(ge=0)
    at: Literal["both", "loads", "units"] = "both"
    min_kv: float | None = None
    max_kv: float | None = None
    areas: tuple[int, ...] | None = None
    relative: bool = False  # the level is a share of each bus's voltage before the fault
    cumulative: bool = False  # separate excursions add up

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if (self.below_pu is None) == (self.above_pu is None):
            raise ValueError("give either below_pu or above_pu; a band is two rules")
        return self

    @property
    def level_pu(self) -> float:
        return self.below_pu or self.above_pu or 0.0

    def buses(self, network: Network) -> Bools:
        chosen, kv = served_buses(network, self.at), network.buses.base_kv
        chosen &= (kv >= (self.min_kv or -np.inf)) & (kv <= (np.inf if self.max_kv is None else self.max_kv))
        return chosen if self.areas is None else chosen & np.isin(network.buses.area, self.areas)

    def levels_pu(self, network: Network) -> Floats:
        """At every bus."""
        before = np.abs(network.buses.voltage_pu)
        return self.level_pu * (before if self.relative else np.ones_like(before))

    @property
    def side(self) -> str:
        return "below" if self.below_pu else "above"

    def __str__(self) -> str:
        level = f"{100 * self.level_pu:g}% of its voltage before" if self.relative else f"{self.level_pu:g} pu"
        time = f" for over {self.for_s:g} s{' in all' if self.cumulative else ''}" if self.for_s else ""
        return f"{self.side} {level}{time}"

    def label(self) -> str:
        """The side, and the time allowed there."""
        return f"{self.side}: {self.for_s:g} s" if self.for_s else f"{self.side}: never"

    def scope(self) -> str:
        words = [{"both": "load or unit bus", "loads": "load bus", "units": "unit bus"}[self.at]]
        words += [f"from {self.min_kv:g} kV"] if self.min_kv else []
        words += [f"up to {self.max_kv:g} kV"] if self.max_kv is not None else []
        return " ".join(words + ([f"in area {' or '.join(map(str, self.areas))}"] if self.areas else []))


def served_buses(network: Network, at: str = "both") -> Bools:
    """The buses that have a load, or a unit, or either."""
    loads, chosen = network.loads, np.zeros(len(network.buses.number), dtype=bool)
    drawing = (loads.demand_pu(network.buses.voltage_pu) != 0) & (np.array(loads.id, dtype=object) != DEVICE_ID)
    chosen[loads.bus[drawing & (at != "units")]] = True
    chosen[network.units.bus] |= at != "loads"
    return chosen


_Rules = Annotated[tuple[VoltageRule, ...] | None, Field(max_length=_MOST_RULES), AfterValidator(lambda r: r or None)]


class Voltage(Criterion):
    name, code, since = "voltage", Verdict.VOLTAGE_VIOLATION, 2
    meaning = "A voltage rule was the first limit broken"
    key, option = "voltage", (_Rules, None)
    columns = (Column("lowest_voltage_pu", since=2), Column("lowest_voltage_bus", -1, 2, Holds.NUMBER_OR_NONE))
    title = "Voltage (pu)"
    state_columns = (
        Column("bus", -1, 2, Holds.NUMBER_OR_NONE, is_optional=True, dtype="<i4"),
        Column("voltage_rule", -1, 2, Holds.NUMBER_OR_NONE, is_optional=True, dtype="i1"),
    )
    is_watched, guides_search = True, False
    classical_machines_lack = "exciters, and so cannot judge how a voltage recovers"

    def refusal(self, horizon_s: float) -> str:
        for number, rule in enumerate(self.limit):
            if rule.for_s >= horizon_s:
                fix = "lengthen horizon_s or shorten for_s"
                return f"limits.voltage.{number} ({rule}) cannot be judged in {horizon_s:g} s; {fix}"
        return ""

    def warnings(self, network: Network, horizon_s: float) -> list[str]:
        warnings, before = [], np.abs(network.buses.voltage_pu)
        for number, rule in enumerate(self.limit):
            if not (chosen := rule.buses(network)).any():
                fix = "widen the rule, or remove it"
                raise InputError(f"limits.voltage.{number}: the grid has no {rule.scope()}; {fix}")
            excess = np.where(chosen, (before - rule.levels_pu(network)) * (-1 if rule.below_pu else 1), 0)
            if excess[worst := excess.argmax()] > 0:
                warnings.append(
                    f"Bus {network.buses.number[worst]} is at {before[worst]:.3f} pu before any fault, "
                    f"so the rule against a bus {rule} may fail every contingency."
                )
        return warnings

    def measure(self, seen: Observation) -> Table:
        return {"lowest_voltage_pu": seen.lowest_voltage_pu, "lowest_voltage_bus": seen.lowest_voltage_bus}

    def share(self, figures: Table) -> Floats:
        """A rule limits a time beyond a level, of which the lowest voltage says nothing."""
        return np.full(len(figures["lowest_voltage_pu"]), np.nan)

    def merit(self, figures: Table) -> Floats:
        return figures["lowest_voltage_pu"]

    def for_trajectory(self, entry: Entry, network: Network) -> dict[str, Any]:
        broken = entry["voltage_rule"]
        if (number := entry["bus"] if broken >= 0 else entry["lowest_voltage_bus"]) < 0:
            return {}
        bus = int(np.argmax(network.buses.number == number))
        rules = [rule for rule in self.limit or () if rule.buses(network)[bus]]
        return {
            "voltage_bus": number,
            "voltage_rule": str(self.limit[broken]) if broken >= 0 else "",
            "voltage_levels_pu": {str(rule): float(rule.levels_pu(network)[bus]) for rule in rules},
            "voltage_labels": {str(rule): rule.label() for rule in rules},
        }

    def limit_in_words(self, horizon_s: float) -> str:
        return ", ".join(f"no {rule.scope()} {rule}" for rule in self.limit)

    def limit_in_short(self) -> str:
        return "by the rules above" if self.is_set else "no rule set"

    def violation_in_words(self, violation: Violation) -> str:
        bus = f"bus {violation.bus}" if violation.bus else "a bus"
        return f"{bus} is {self.limit[violation.rule]}" if violation.rule >= 0 else f"{bus} breaks a voltage rule"

    @classmethod
    def describe(cls, path: Trajectory) -> str:
        return f"bus {path.voltage_bus} is {path.voltage_rule}"

    def text(self, entry: Entry, violated: bool) -> str:
        lowest_pu = entry["lowest_voltage_pu"]
        return "-" if math.isnan(lowest_pu) else f"{math.floor(1000 * lowest_pu) / 1000:.3f}"

    def cells(self, entry: Entry, text: str) -> dict[str, str]:
        return {"Lowest (pu)": text, "Bus": str(entry["lowest_voltage_bus"]) if text != "-" else "-"}
