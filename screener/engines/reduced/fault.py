"""The fault-on period: from rest to the fault-cleared states."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from screener.arrays import Complexes, Floats, Ints
from screener.grid.contingency import Fault
from screener.grid.reduction import FaultFactors, Reduction
from screener.grid.swing import Limits, RotorStates
from screener.simulation import layout
from screener.simulation.integrator import Integrator, fastest_rate, substeps
from screener.study.batch import ScenarioBatch
from screener.study.file import Study


@dataclass(frozen=True)
class Cleared:
    """States of all the grid's machines at clearing. Where a limit broke first, the state means nothing."""

    angle_rad: Floats  # (states, machines)
    speed_rad_s: Floats
    code: Ints  # (states,) `layout.HORIZON` if no limit broke
    broke_at_s: Floats  # (states,) from the clearing time
    machines: Ints  # (states, 2)
    last_step_s: Floats  # (states,) how long after that time the states are: 0, unless a sequence goes on
    finer: Callable[[Ints], "Cleared"] | None = None  # some of the states again, from a finer simulation of the fault

    @property
    def within_limits(self) -> np.ndarray:
        return self.code == layout.HORIZON

    def again(self, rows: Ints) -> "Cleared":
        return self.finer(rows) if self.finer else Cleared(*(values[rows] for values in self._arrays()))

    def shifted(self, by: RotorStates) -> "Cleared":
        def finer(rows: Ints) -> Cleared:
            return self.again(rows).shifted(RotorStates(by.angle_rad[rows], by.speed_rad_s[rows]))

        return replace(self, angle_rad=self.angle_rad + by[0], speed_rad_s=self.speed_rad_s + by[1], finer=finer)

    @staticmethod
    def joined(batches: Sequence["Cleared"]) -> "Cleared":
        starts = np.cumsum([0, *(len(batch.code) for batch in batches)])

        def finer(rows: Ints) -> Cleared:
            parts = zip(batches, np.split(rows, np.searchsorted(rows, starts[1:-1])), starts, strict=False)
            return Cleared.joined([batch.again(own - start) for batch, own, start in parts if len(own)])

        columns: Any = map(np.concatenate, zip(*(batch._arrays() for batch in batches), strict=True))
        return replace(Cleared(*columns), finer=finer)

    def _arrays(self) -> tuple[Any, ...]:
        return self.angle_rad, self.speed_rad_s, self.code, self.broke_at_s, self.machines, self.last_step_s


class PreFaultSystem:
    """An operating point, ready to be faulted."""

    def __init__(self, reduction: Reduction, study: Study) -> None:
        self.reduction, self.study = reduction, study
        self._integrators: dict[tuple[int, Limits | None], Integrator] = {}

    def integrator(self, rate: float, limits: Limits | None) -> Integrator:
        """One for all faults that need the same step, since a fault only adds its factors."""
        step_s = self.study.simulation.step_s
        key = substeps(step_s, rate), limits
        if key not in self._integrators:
            self._integrators[key] = Integrator(self.reduction.intact, limits, step_s, rate)
        return self._integrators[key]


class FaultOn:
    """One contingency's fault. With none, the grid rests until the outage."""

    def __init__(self, point: PreFaultSystem, fault: Fault | None) -> None:
        self._point, self.fault = point, fault
        self._rest = intact = point.reduction.intact
        self.position, self.impedance_pu = np.nan, complex(np.nan, np.nan)
        if fault is not None:
            self.site = point.reduction.site(fault)
            default = 1j * point.study.contingencies.fault_reactance_pu
            self.position = fault.position
            self.impedance_pu = default if fault.impedance_pu is None else fault.impedance_pu
        self.nominal = self.factors(np.array([self.position]), np.array([self.impedance_pu]))
        if self.nominal is not None:
            left, right = self.nominal
            intact = replace(intact, admittance_pu=intact.admittance_pu + left.T @ right)
        self._rate = fastest_rate(intact)

    def factors(self, position: Floats, impedance_pu: Complexes) -> FaultFactors | None:
        return None if self.fault is None else self.site.factors(position, impedance_pu)

    def factors_of(self, batch: ScenarioBatch) -> FaultFactors | None:
        """Each scenario's own fault, or None if all have the contingency's."""
        default_pu = self._point.study.contingencies.fault_reactance_pu
        return self.factors(*batch.faults(default_pu)) if batch.draws_its_fault else None

    def given(self, angle_rad: Floats, speed_rad_s: Floats, limits: Limits | None) -> Cleared:
        """The user's own cleared states, tested against the limits with any unit that is about to trip."""
        end = self._point.integrator(self._rate, limits).run(angle_rad, speed_rad_s, 0.0)
        return Cleared(angle_rad, speed_rad_s, end.code, end.time_s, end.machines, np.zeros(len(angle_rad)))

    def path(self, duration_s: float, limits: Limits | None, factors: FaultFactors | None = None) -> RotorStates:
        """The states at each step of one fault, which are NaN once a limit has broken."""
        rest = self._rest.angle_rad[None]
        integrator, fault = self._point.integrator(self._rate, limits), factors or self.nominal
        return RotorStates(*integrator.run(rest, 0 * rest, duration_s, fault=fault, record=True).path[0].swapaxes(0, 1))

    def on_the_way(self, times_s: Floats, clearing_s: float, factors: FaultFactors | None = None) -> RotorStates:
        """The states of one scenario at these times, all before its last step."""
        found = self.cleared(times_s, None, factors)
        return RotorStates(found.angle_rad, found.speed_rad_s)

    def cleared(self, times_s: Floats, limits: Limits | None, factors: FaultFactors | None = None) -> Cleared:
        """The states at these clearing times, with the contingency's own fault or with `factors` for each."""
        integrator = self._point.integrator(self._rate, limits)

        def finer(rows: Ints) -> Cleared:
            own = factors and FaultFactors(*(part if len(part) == 1 else part[rows] for part in factors))
            return self._cleared(integrator.finer, times_s[rows], own)

        return replace(self._cleared(integrator, times_s, factors), finer=finer)

    def _cleared(self, integrator: Integrator, times_s: Floats, factors: FaultFactors | None) -> Cleared:
        rest = self._rest.angle_rad[None]
        if factors is not None:
            start = np.repeat(rest, len(times_s), axis=0)
            end = integrator.run(start, 0 * start, times_s, fault=factors)
            return Cleared(end.angle_rad, end.speed_rad_s, end.code, end.time_s - times_s, end.machines, 0 * times_s)
        # One trajectory serves all the times: each is a part of a step beyond one of its points.
        factors, step_s = self.nominal, integrator.step_s
        whole = np.floor(times_s / step_s).astype(int)
        whole -= whole * step_s > times_s
        trunk = integrator.run(rest, 0 * rest, whole.max() * step_s, fault=factors, record=True)
        reached = whole * step_s < trunk.time_s[0] if trunk.code[0] != layout.HORIZON else np.full(len(whole), True)
        points = trunk.path[0, whole * reached]
        end = integrator.run(points[:, 0], points[:, 1], (times_s - whole * step_s) * reached, fault=factors)
        return Cleared(
            end.angle_rad,
            end.speed_rad_s,
            np.where(reached, end.code, trunk.code),
            np.where(reached, whole * step_s + end.time_s, trunk.time_s) - times_s,
            np.where(reached[:, None], end.machines, trunk.machines),
            0 * times_s,
        )
