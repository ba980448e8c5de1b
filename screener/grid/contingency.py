"""What goes wrong: a fault, the equipment that is lost when it clears, and any other switching on the way."""

from dataclasses import dataclass, field
from enum import StrEnum

from screener.grid.assumptions import Notes
from screener.grid.network import Grid


class FaultType(StrEnum):
    THREE_PHASE = "three-phase"
    LINE_TO_GROUND = "line-to-ground"
    LINE_TO_LINE = "line-to-line"
    TWO_LINES_TO_GROUND = "double line-to-ground"


@dataclass(frozen=True)
class Fault:
    """A shunt fault at `bus`, or `position` of the way along the line `branch` from `bus`."""

    bus: int  # a row of `Buses`
    branch: int | None = None  # a row of `Branches` with `bus` at one end; never a transformer
    position: float = 0.0
    impedance_pu: complex | None = None  # None: the study's
    # The zero-sequence impedance seen from the fault is the first, plus the second times the positive-sequence one.
    zero_pu: complex = 0j
    zero_ratio: float = 0.0


@dataclass(frozen=True, order=True)
class Outage:
    """Ascending rows of `Branches`, `Units`, `Loads` and the shunts. Equal outages share one post-fault topology."""

    branches: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    loads: tuple[int, ...] = ()
    shunts: tuple[int, ...] = ()
    live_ends: tuple[tuple[int, int], ...] = ()  # some of the branches, each with the bus at which it is still closed
    added: tuple[tuple[int, float, float], ...] = ()  # buses, each with a conductance and a susceptance in pu


@dataclass(frozen=True)
class Step:
    """The grid from one switching until the next."""

    time_s: float  # from the clearing time if it `follows` that. If not, from the start, but never past clearing
    follows: bool
    outage: Outage  # all that is out by then
    fault: FaultType | None  # None while the fault is off
    label: str  # what has just happened


@dataclass(frozen=True)
class Contingency:
    name: str
    fault: Fault | None
    outage: Outage
    clearing_time_s: float | None = None  # None: the study's
    weight: float = 1.0
    # The first opened branch, in the user's numbers and order, for the results table.
    from_bus: int | None = None
    to_bus: int | None = None
    circuit: str = ""
    # For all but a three-phase fault that one switching ends. The first starts the fault, and the last leaves `outage`.
    steps: tuple[Step, ...] = ()
    prior_outage: str = ""  # what was already out. The rows above are then those of the grid without it
    category: str = ""  # such as P1. A rule may apply to some categories only
    remarks: str = ""  # the user's own

    @property
    def last_step_s(self) -> float:
        """How long after clearing the last switching comes."""
        return self.steps[-1].time_s if self.steps else 0.0


def category_key(category: str) -> str:
    """The same for categories that differ only in letter case, or in the spaces around them."""
    return category.strip().casefold()


@dataclass(frozen=True)
class Unjudged:
    """A case in the user's list that cannot be screened."""

    name: str
    reason: str
    category: str = ""
    remarks: str = ""


@dataclass(frozen=True)
class ContingencyList:
    contingencies: list[Contingency]
    unjudged: list[Unjudged] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    grids: dict[str, Grid] = field(default_factory=dict)  # for each `Contingency.prior_outage`
