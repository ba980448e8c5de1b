"""What rules on bus voltage and on bus frequency share: which buses, for how long, from when, and for which events."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from screener.arrays import Bools, Floats
from screener.columns import Column, Holds
from screener.criteria.course import FIRST, TIME_S, VALUE, Readings, Requirement
from screener.criteria.criterion import Criterion, Followed, Violation
from screener.errors import InputError
from screener.grid.assumptions import Kind, Notes
from screener.grid.contingency import category_key
from screener.grid.network import Network
from screener.grid.stored import DEVICE_ID
from screener.options import Label, Options
from screener.words import some

BUS_COLUMN = Column("bus", -1, 2, Holds.NUMBER_OR_NONE, is_optional=True, dtype="<i4")
_MOST_RULES = 100
_MOST_NAMED = 8  # buses
_RESERVED = ("synchronism", "angle", "angle_change", "rotor_speed", "damping")
_CLOCKS = {"clearing": "", "fault": " from the fault's start", "recovery": " after it first recovers"}
_PLACES = {"both": "load or unit bus", "loads": "load bus", "units": "unit bus", "all": "bus"}
_ROUNDING_S = 1e-8


def _is_free(name: str) -> str:
    if name.strip().lower() in _RESERVED:
        raise ValueError(f"{name} is the name of another criterion; choose another")
    return name.strip()


_OneOrMore = BeforeValidator(lambda given: [given] if isinstance(given, str | int) else given)


class BusRule(Options):
    """No bus may stay beyond a level for longer than `for_s`."""

    quantity: ClassVar[str]
    verdict: ClassVar[int]  # of a scenario that breaks it first

    for_s: float = Field(ge=0)
    at: Literal["both", "loads", "units", "all"] = "both"
    min_kv: float | None = None
    max_kv: float | None = None
    areas: tuple[int, ...] | None = None
    cumulative: bool = False  # separate excursions add up
    name: Annotated[Label, AfterValidator(_is_free)] = ""
    buses: Annotated[tuple[int, ...] | None, _OneOrMore, Field(min_length=1)] = None
    except_buses: Annotated[tuple[int, ...] | None, _OneOrMore] = None
    categories: Annotated[tuple[Label, ...] | None, _OneOrMore, Field(min_length=1)] = None
    counts_from: Literal["clearing", "fault", "recovery"] = "clearing"

    @property
    @abstractmethod
    def side(self) -> str:
        """`below` or `above`."""

    @property
    @abstractmethod
    def level(self) -> tuple[float, str]:
        """With its unit."""

    @abstractmethod
    def watched(self, network: Network) -> tuple[Floats, Floats]:
        """At every bus, as the kernel has the quantity: the level, and the scale that makes buses comparable."""

    @abstractmethod
    def in_its_unit(self, scaled: Floats, nominal_hz: float) -> Floats:
        """From the kernel's scaled quantity."""

    def chosen(self, network: Network) -> Bools:
        """Named buses need have no load or unit, unless `at` asks for one of those."""
        numbers, kv = network.buses.number, network.buses.base_kv
        chosen = served_buses(network, "all" if self.buses and self.at == "both" else self.at)
        chosen &= (kv >= (self.min_kv or -np.inf)) & (kv <= (np.inf if self.max_kv is None else self.max_kv))
        chosen &= np.isin(numbers, self.buses or numbers) & ~np.isin(numbers, self.except_buses or ())
        return chosen if self.areas is None else chosen & np.isin(network.buses.area, self.areas)

    def applies_to(self, category: str) -> bool:
        return self.categories is None or category_key(category) in map(category_key, self.categories)

    def level_in_words(self) -> str:
        return "{:g} {}".format(*self.level)

    def __str__(self) -> str:
        time = f" for over {self.for_s:g} s{' in all' if self.cumulative else ''}" if self.for_s else ""
        return f"{self.side} {self.level_in_words()}{time}{_CLOCKS[self.counts_from]}"

    def label(self) -> str:
        """The side, and the time allowed there."""
        return f"{self.side}: {self.for_s:g} s" if self.for_s else f"{self.side}: never"

    def scope(self) -> str:
        words = ["bus" if self.buses and self.at == "both" else _PLACES[self.at]]
        words += [f"among {some(self.buses, _MOST_NAMED)}"] if self.buses else []
        words += [f"but {some(self.except_buses, _MOST_NAMED)}"] if self.except_buses else []
        words += [f"from {self.min_kv:g} kV"] if self.min_kv else []
        words += [f"up to {self.max_kv:g} kV"] if self.max_kv is not None else []
        return " ".join(words + ([f"in area {' or '.join(map(str, self.areas))}"] if self.areas else []))

    def in_full(self) -> str:
        return f"no {self.scope()} {self}" + (f" in {' or '.join(self.categories)}" if self.categories else "")


def rules_option(rule: type[BusRule]) -> tuple[Any, None]:
    """A key of `[limits]` that holds a list of them."""
    listed = tuple[rule, ...] | None  # type: ignore[valid-type]
    return Annotated[listed, Field(max_length=_MOST_RULES), AfterValidator(lambda rules: rules or None)], None


def unused_categories(rules: Sequence[BusRule], listed: set[str]) -> Notes:
    """A category that is misspelt, in a rule or in the list, would escape the rules in silence."""
    notes, named = Notes(), dict.fromkeys(name for rule in rules for name in rule.categories or ())
    if absent := [name for name in named if category_key(name) not in map(category_key, listed)]:
        notes.warn(f"No contingency is of the category {' or '.join(absent)}, which a rule names.", Kind.IGNORED)
    for quantity in dict.fromkeys(rule.quantity for rule in rules):
        own = [rule for rule in rules if rule.quantity == quantity]
        if free := sorted(name for name in listed if not any(rule.applies_to(name) for rule in own)):
            which = " or ".join(f"the category {name}" if name else "no category" for name in free[:10])
            notes.warn(f"NO {quantity.upper()} RULE applies to the contingencies of {which}.", Kind.IGNORED)
    return notes


def served_buses(network: Network, at: str = "both") -> Bools:
    """The buses that have a load, or a unit, or either; or all that are in the user's file."""
    if at == "all":
        return network.buses.number >= 0
    loads, chosen = network.loads, np.zeros(len(network.buses.number), dtype=bool)
    drawing = (loads.demand_pu(network.buses.voltage_pu) != 0) & (np.array(loads.id, dtype=object) != DEVICE_ID)
    chosen[loads.bus[drawing & (at != "units")]] = True
    chosen[network.units.bus] |= at != "loads"
    return chosen


class RuleCriterion(Criterion):
    """Its limit is a tuple of `BusRule`."""

    is_watched, guides_search, is_on_buses = True, False, True

    def refusal(self, horizon_s: float) -> str:
        for number, rule in enumerate(self.limit):
            if rule.for_s >= horizon_s:
                fix = "lengthen horizon_s or shorten for_s"
                return f"limits.{self.key}.{number} ({rule}) cannot be judged in {horizon_s:g} s; {fix}"
        return ""

    def warnings(self, network: Network, horizon_s: float) -> list[str]:
        for number, rule in enumerate(self.limit):
            place = f"limits.{self.key}.{number}"
            if absent := sorted({*(rule.buses or ())} - {*network.buses.number.tolist()}):
                raise InputError(f"{place}: the grid has no bus {absent[0]} in service; correct it, or remove it")
            if not rule.chosen(network).any():
                raise InputError(f"{place}: the grid has no {rule.scope()}; widen the rule, or remove it")
        return []

    def requirements(self, category: str) -> list[Requirement]:
        return [requirement for _, _, requirement in self._applying(category)]

    def _applying(self, category: str) -> Iterator[tuple[int, BusRule, Requirement]]:
        """A rule with a time limits that time, and one with none limits the level. Its name defaults to its words."""
        words = [f"{rule.quantity} {rule}" for rule in self.limit]
        for number, rule in enumerate(self.limit):
            name = rule.name or words[number] + (f" ({number + 1})" if words.count(words[number]) > 1 else "")
            limit = (rule.for_s, "s") if rule.for_s else rule.level
            if rule.applies_to(category):
                yield number, rule, Requirement(name, rule.in_full(), *limit)

    def assess(self, seen: Followed) -> list[Readings]:
        return [self._readings(seen, *applying) for applying in self._applying(seen.category)]

    def _readings(self, seen: Followed, number: int, rule: BusRule, requirement: Requirement) -> Readings:
        place = next(k for k, own in enumerate(seen.rules) if own is rule)
        beyond, furthest = seen.course.beyond_s[:, place], seen.course.furthest[:, place]
        level, time_s = furthest[:, VALUE], beyond[:, VALUE]
        past = np.nan_to_num((level / rule.level[0] - 1) * (-1 if rule.side == "below" else 1), nan=-1.0)
        broken = (time_s > rule.for_s + _ROUNDING_S) | ((seen.verdict == self.code) & (seen.rule == number))
        is_idle = np.isnan(level) & seen.course.reaches_horizon
        shown = np.where(((time_s > _ROUNDING_S) & (rule.for_s > 0))[:, None], beyond, furthest)

        def bus(peaks: Floats, row: int) -> str:
            return f"{peaks[row, FIRST]:.0f}" if peaks[row, FIRST] >= 0 else ""

        return Readings(
            requirement,
            broken,
            np.nan_to_num(time_s) / rule.for_s + 1e-3 * past if rule.for_s else 1 + past,
            np.where(is_idle, np.nan, np.round(time_s, 6)) if rule.for_s else level,
            shown[:, TIME_S],
            lambda row: "its buses are de-energised" if is_idle[row] else bus(shown, row),
            lambda row: (float(level[row]), bus(furthest, row)),
            is_idle,
        )

    def share(self, figures: Any) -> Floats:
        """A rule limits a time beyond a level, of which the extreme says nothing."""
        return np.full(len(figures[self.columns[0].name]), np.nan)

    def limit_in_words(self, horizon_s: float) -> str:
        return ", ".join(rule.in_full() for rule in self.limit)

    def limit_in_short(self) -> str:
        return "by the rules above" if self.is_set else "no rule set"

    def violation_in_words(self, violation: Violation) -> str:
        bus = f"bus {violation.bus}" if violation.bus else "a bus"
        if violation.rule < 0:
            return f"{bus} breaks a {self.name} rule"
        rule = self.limit[violation.rule]
        return f"{bus} is {rule}" + (f" ({rule.name})" if rule.name else "")
