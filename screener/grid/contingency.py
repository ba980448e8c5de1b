"""What goes wrong: a fault, and the equipment that is lost when it clears."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """A three-phase shunt fault at `bus`, or `position` of the way along the line `branch` from `bus`."""

    bus: int  # a row of `Buses`
    branch: int | None = None  # a row of `Branches` with `bus` at one end; never a transformer
    position: float = 0.0
    impedance_pu: complex | None = None  # None: the study's


@dataclass(frozen=True, order=True)
class Outage:
    """Ascending rows of `Branches`, `Units` and `Loads`. Equal outages share one post-fault topology."""

    branches: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    loads: tuple[int, ...] = ()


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
