"""What the sparse kernel is asked to watch and record: bus voltages, and the rotors' late speeds."""

from collections.abc import Sequence

import numpy as np

from screener.arrays import Floats, Ints
from screener.criteria.criterion import LateSpeeds
from screener.criteria.modes import late_samples
from screener.criteria.voltage import VoltageRule, served_buses
from screener.engines.outcomes import Outcomes
from screener.grid.network import Grid, Network
from screener.simulation.detailed.integrator import Recording, Runs
from screener.simulation.detailed.layout import VOLTAGE, ZERO_ROW, Levels, Outcome, Program
from screener.simulation.detailed.program import Compiled
from screener.study.file import Study

_MOST_BUSES_WITH_NO_RULE = 500  # on a larger grid, solving for the loads' voltages costs too much to do unasked
_SOME_DAMPING = 0.1  # 1/s of D / 2H, in a machine that has no damper windings


class VoltageMonitor:
    """It watches the buses of the study's rules, or with no rule the load and unit buses of a small grid."""

    def __init__(self, network: Network, study: Study, program: Program) -> None:
        rules = self._rules = study.criteria.voltage_rules
        applies = np.array([rule.buses(network) for rule in rules], dtype=bool).reshape(-1, len(network.buses.number))
        unasked = study.is_detailed and not rules and len(network.buses.number) <= _MOST_BUSES_WITH_NO_RULE
        self.buses: Ints = np.flatnonzero(served_buses(network) if unasked else applies.any(axis=0))
        self._numbers = np.append(network.buses.number[self.buses], -1)
        self._place, self._rule = np.nonzero(applies[:, self.buses].T)  # of each check
        checks = np.zeros((len(self._rule), 4))
        for number, rule in enumerate(rules):
            own, sign = self._rule == number, -1 if rule.below_pu else 1
            checks[own] = sign, 0, rule.for_s, rule.cumulative
            checks[own, 1] = -sign * rule.levels_pu(network)[self.buses[self._place[own]]] ** 2
        rows = (program.first_voltage + 2 * self.buses).astype(np.int32)
        self._levels = Levels(rows, np.searchsorted(self._place, np.arange(len(rows) + 1)), checks)

    def levels(self, rules: Sequence[VoltageRule]) -> Levels:
        """For the study's own rules, or for none: the network is solved at no other rule's buses."""
        assert rules in (self._rules, ())
        return self._levels if rules else self._levels._replace(first_check=0 * self._levels.first_check)

    def lowest(self, ending: Outcome) -> tuple[Floats, Ints]:
        """Each scenario's lowest voltage, and its bus's number."""
        square, place = ending.lowest.T
        return np.where(place >= 0, np.sqrt(square), np.nan), self._numbers[place.astype(int)]

    def name_buses(self, found: Outcomes, ending: Outcome) -> None:
        rows = np.flatnonzero(ending.code == VOLTAGE)
        check = ending.machines[rows, 0]
        found.voltage[rows] = np.column_stack([self._numbers[self._place[check]], self._rule[check]])
        found.machines[rows] = -1


class SpeedMonitor:
    def __init__(self, grid: Grid, compiled: Compiled, is_detailed: bool) -> None:
        self._inertia, self._is_detailed, count = grid.machines.h_s, is_detailed, len(grid.machines.unit)
        self._rows = (2 + compiled.program.first_state[:count]).astype(np.int32)
        wound = compiled.outputs.get("field_pu", np.full(count, ZERO_ROW))[:count] != ZERO_ROW
        given = grid.dynamics.classical if grid.dynamics else grid.machines
        self._is_damped = bool((wound | (given.d_pu >= 2 * _SOME_DAMPING * given.h_s)).all())

    def recording(self, horizon_s: float, step_s: float) -> Recording | None:
        """None if the run is too short to have late swings."""
        every, count = late_samples(horizon_s, step_s)
        return Recording(self._rows, every, count, late=True) if count else None

    def late(self, speed_rad_s: Floats, sample_s: float, runs: Runs) -> LateSpeeds:
        machines = np.arange(len(self._rows))
        island = np.where(runs.running[-1, machines] > 0, 0 if runs.island is None else runs.island[-1], -1)
        return LateSpeeds(
            speed_rad_s, sample_s, machines, self._inertia, island, not self._is_detailed, self._is_damped
        )
