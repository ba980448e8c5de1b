"""One scenario's course, as users get it."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from screener.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

VOLTAGE_SIGNAL, FREQUENCY_SIGNAL = "voltage_pu_", "bus_frequency_hz_"  # and then the bus's number


@dataclass(frozen=True)
class Trajectory:
    """One scenario from the fault's start. A machine that trips has NaN from clearing."""

    name: str
    machines: tuple[str, ...]  # `<bus>_<id>`
    time_s: Floats  # (steps,)
    angle_deg: Floats  # (steps, machines) in the frame that turns at nominal frequency
    frequency_hz: Floats  # (steps, machines)
    nominal_hz: float
    clearing_time_s: float
    verdict: str  # by simulation alone: `safe_to_horizon`, or the first limit broken
    decided_at_s: float  # after clearing
    culprits: tuple[str, ...]  # the leading and lagging rotor, or the one off frequency
    angle_limit_deg: float  # infinite where only the change is limited
    frequency_limit_hz: float | None
    # With detailed machines: voltages and the units' outputs, each (steps,), by their columns' names.
    signals: dict[str, Floats] = field(default_factory=dict)
    detailed: bool = False
    faulted: bool = True  # if not, `clearing_time_s` is just when the outage happens
    # Of a sequence or an unbalanced fault: each step's time, what happens, and whether the fault is then on.
    steps: tuple[tuple[float, str, bool], ...] = ()
    islands: dict[str, int] = field(default_factory=dict)  # each machine's, from the time that they are split
    split_at_s: float | None = None
    voltage_bus: int | None = None  # the one that broke a voltage rule, or else went lowest after clearing
    voltage_rule: str = ""  # the one broken, in words
    voltage_levels_pu: dict[str, float] = field(default_factory=dict)  # of each rule at that bus, by its words
    damping_ratio: float = math.nan  # of the least damped late swing, as are the next two
    mode_hz: float = math.nan
    swings_grow: bool = False
    damping_limit: float | None = None
    voltage_labels: dict[str, str] = field(default_factory=dict)  # the same rules in short, for a plot
    angle_change_limit_deg: float | None = None
    slips_at_s: float | None = None  # from the fault's start, when two rotors of an island have moved a full turn
    separating: str = ""  # the machines that then part from the rest, in words
    frequency_bus: int | None = None  # the one that broke a frequency rule, if that was the first limit broken
    frequency_rule: str = ""  # in words
    frequency_levels_hz: dict[str, float] = field(default_factory=dict)  # of each frequency rule, by its words

    def to_frame(self) -> "pd.DataFrame":
        """One row a step, with the columns of `simulate`'s CSV. Each `frequency_hz_<machine>` is a rotor's speed."""
        import pandas as pd  # slow to import, and a sweep does not need it

        columns = {"time_s": self.time_s}
        for quantity, values in (("angle_deg", self.angle_deg), ("frequency_hz", self.frequency_hz)):
            columns |= {f"{quantity}_{name}": values[:, k] for k, name in enumerate(self.machines)}
        return pd.DataFrame(columns | self.signals)
