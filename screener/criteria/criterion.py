"""A criterion: its key in a study, its measurement, its share of the limit, its words and its columns.

docs/architecture.md says how to add one.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from screener.arrays import Bools, Floats, Ints
from screener.columns import Column, Entry, Table
from screener.criteria.course import Course, Readings, Requirement, pair_in_words
from screener.grid.network import Network
from screener.simulation.trajectory import Trajectory


@dataclass(frozen=True)
class LateSpeeds:
    """The rotors' speeds towards the end of one scenario, without any disturbance that would keep them swinging."""

    speed_rad_s: Floats  # (samples, rotors)
    sample_s: float
    machines: Ints  # (rotors,) which of the grid's machines each is
    inertia: Floats  # 0 for an infinite bus
    island: Ints  # -1 for a unit that has tripped
    is_classical: bool = True
    is_damped: bool = False  # every machine has damper windings, or some damping of its own


@dataclass(frozen=True)
class Observation:
    """What an engine saw of some scenarios, from the fault's start until each ended. Arrays are (scenarios,)."""

    nominal_hz: float
    widest_rad: Floats  # between two rotors of an island
    change_rad: Floats  # the largest change of such an angle, from before the fault
    late_swing_rad: Floats  # the range of that change over the last third of the horizon; NaN if it ended sooner
    slowest_rad_s: Floats  # of any rotor, from nominal
    fastest_rad_s: Floats
    slowest_centre_rad_s: Floats  # of the centre of inertia
    fastest_centre_rad_s: Floats
    final_rad_s: Floats  # the running rotors' mean, at the end
    buses: Table = field(
        default_factory=dict
    )  # the monitored buses' figures after clearing; empty on the reduced matrix
    late: Mapping[int, LateSpeeds] = field(default_factory=dict)  # of some of the scenarios

    def of_buses(self, *keys: str) -> Table:
        """Where no bus is monitored a figure is NaN, and a bus's number -1."""
        count = len(self.widest_rad)
        return {key: self.buses.get(key, np.full(count, -1 if key.endswith("_bus") else np.nan)) for key in keys}


@dataclass(frozen=True)
class Followed:
    """Some scenarios of one contingency, each followed to the horizon or a pole slip. Arrays are (scenarios,)."""

    course: Course
    figures: Table  # as `Criterion.measure` gives them
    verdict: Any  # the first limit broken
    rule: Ints  # which of its criterion's rules that was, or -1
    names: Sequence[str]  # of the machines
    rules: Sequence[Any]  # on buses, in the order of the course's
    category: str


@dataclass(frozen=True)
class Violation:
    """Where a limit broke, as far as that is known."""

    machines: Sequence[str] = ()
    bus: object = ""
    rule: int = -1  # among the criterion's rules
    stays_in_step: bool = False  # it is known that no pole slips afterwards


class Criterion(ABC):
    """An instance holds a study's limit. With None it judges nothing, and is still measured and shown."""

    name: ClassVar[str]  # its verdict is `<name>_violation`
    code: ClassVar[int]  # of that verdict. The codes run on from the last in `Verdict`
    since: ClassVar[int]  # the first results format that has the verdict
    meaning: ClassVar[str]  # of the verdict
    key: ClassVar[str]  # in a study's `[limits]`
    option: ClassVar[tuple[Any, Any]]  # the key's type and its default, as pydantic takes them
    more_options: Mapping[str, tuple[Any, Any]] = {}  # any further keys, which its constructor takes by name
    columns: ClassVar[tuple[Column, ...]]  # of the contingencies. The first is the figure that is shown and sorted by
    title: str  # of that figure in a table
    unit: ClassVar[str] = ""  # of that figure and of its limit
    state_columns: ClassVar[tuple[Column, ...]] = ()  # where it is set: the bus and the rule that broke

    is_watched: ClassVar[bool] = False  # the kernels test it at every step. Otherwise it is judged at the horizon
    is_on_buses: ClassVar[bool] = False  # its violations name a bus. It may share its verdict with one that is not
    is_proved: ClassVar[bool] = False  # certificates and proved clearing times cover it
    guides_search: ClassVar[bool] = True  # its share rises smoothly as a fault lengthens
    reads_late_speeds: ClassVar[bool] = False
    classical_machines_lack: ClassVar[str] = ""  # why only detailed machines can judge it, if so

    def __init__(self, limit: Any) -> None:
        self.limit = limit

    @property
    def is_set(self) -> bool:
        return self.limit is not None

    @property
    def settings(self) -> dict[str, Any]:
        """Its part of `[limits]`."""
        return {self.key: self.limit}

    @property
    def figure(self) -> str:
        """The column that is shown."""
        return self.columns[0].name

    @property
    def heading(self) -> str:
        """What it limits."""
        return self.name

    @classmethod
    def verdict(cls) -> str:
        return f"{cls.name}_violation"

    def refusal(self, horizon_s: float) -> str:
        """Why the limit could never be broken in so short a run, and the fix. Empty if it can be."""
        return ""

    def warnings(self, network: Network, horizon_s: float) -> list[str]:
        """Where the limit will mislead. It raises `InputError` if it cannot apply to this network at all."""
        return []

    @abstractmethod
    def measure(self, seen: Observation) -> Table:
        """An array for each of its `columns`."""

    def share(self, figures: Table) -> Floats:
        """How much of the limit each row uses: above 1 where it is broken, and NaN where that is not known.

        `figures` holds the criteria's columns, and `nominal_hz`.
        """
        return figures[self.figure] / self.limit

    def is_broken(self, figures: Table) -> Bools:
        """The test at the horizon, for a criterion that is not watched. A share that is not known does not pass."""
        return ~(self.share(figures) <= 1)

    def requirements(self, category: str) -> list[Requirement]:
        """Its rows in the assessment of a contingency of this category, if it is set."""
        return [Requirement(self.name, f"{self.heading}: {self.limit_in_short()}", self.limit, self.unit)]

    def assess(self, seen: Followed) -> list[Readings]:
        """For each of its requirements. This serves a criterion that is judged at the horizon."""
        figures, (requirement,) = seen.figures, self.requirements(seen.category)
        broken, machines = self.is_broken(figures) & seen.course.reaches_horizon, self.culprits(figures)
        worst, share = figures[self.figure], np.nan_to_num(-self.merit(figures), nan=-np.inf)
        at_s = np.full(len(worst), np.nan)
        return [Readings(requirement, broken, share, worst, at_s, lambda row: pair_in_words(machines[row], seen.names))]

    def culprits(self, figures: Table) -> Ints:
        """(rows, 2) the machines to name where that test fails, or -1."""
        return np.full((len(figures[self.figure]), 2), -1)

    def merit(self, figures: Table) -> Floats:
        """Orders the contingencies, with or without a limit. The lowest is the worst."""
        return -figures[self.figure]

    def for_trajectory(self, entry: Entry, network: Network) -> dict[str, Any]:
        """Its fields of a `Trajectory`, from that scenario's figures, `verdict`, `bus`, `rule` and `category`."""
        return {}

    @abstractmethod
    def limit_in_words(self, horizon_s: float) -> str:
        """For the summary's line of limits."""

    def limit_in_short(self) -> str:
        """For the heading of its table in the report."""
        return f"limit {self.limit:g}" if self.is_set else "no limit set"

    @abstractmethod
    def violation_in_words(self, violation: Violation) -> str:
        """Such as `2_1 loses synchronism with 1_1`."""

    def figures_in_words(self, entry: Entry) -> str:
        """What a contingency's figures add to that."""
        return ""

    @classmethod
    def describe(cls, path: Trajectory) -> str:
        """How a trajectory with its verdict broke the limit."""
        return f"the {cls.name} limit is broken"

    def text(self, entry: Entry, violated: bool) -> str:
        """A contingency's figure as a table shows it. `violated` says whether it breaks any limit."""
        value = entry[self.figure]
        return "-" if np.isnan(value) else f"{value:.3g}"

    def cells(self, entry: Entry, text: str) -> dict[str, str]:
        """By title, a contingency's cells in the criterion's own table. `text` is its figure."""
        return {self.title: text}
