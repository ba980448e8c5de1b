"""A timed sequence with classical machines: from rest to the states at its last step, where the certificate begins."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from screener.arrays import Complexes, Floats, Ints
from screener.engines.reduced.fault import Cleared, FaultOn, PreFaultSystem
from screener.grid.contingency import Contingency
from screener.grid.reduction import FaultFactors
from screener.grid.stages import Stage, fault_draw, passive_ends_pu, stages_of, starts_s
from screener.grid.swing import Limits, RotorStates, SwingModel, of_machines
from screener.grid.switching import IslandedError, Switching
from screener.simulation.integrator import Ending, Integrator, fastest_rate
from screener.simulation.layout import HORIZON


@dataclass(frozen=True)
class _Reduced:
    """A stage's network between the machines' internal nodes and the faulted line's ends, as in `FaultSite`."""

    stage: Stage
    kept: Ints
    model: SwingModel  # of the kept machines, without the fault
    to_machines: Complexes  # (2, all machines)
    from_machines: Complexes
    ends_pu: Complexes  # (2, 2)
    passive_pu: Complexes | None  # the same, of the negative sequence


class SequenceOn(FaultOn):
    """Its factors have an axis more than a single fault's: (faults, stages, machines).

    Every stage is simulated at the step of a second look, since a later one can magnify any earlier error.
    """

    def __init__(self, point: PreFaultSystem, contingency: Contingency) -> None:
        grid, fault = point.reduction.grid, contingency.fault
        self._point, self.fault, self._steps = point, fault, contingency.steps
        self._rest, self._last_step_s = point.reduction.intact, contingency.last_step_s
        switching = Switching(grid, 1 / grid.machines.impedance_pu)
        if (last := switching.post_outage(contingency.outage)).change is None:
            raise IslandedError(last.note)
        ends = [0, 0] if fault is None else [fault.bus, switching.far_end(fault)[0]]
        self._stages = [
            self._reduce(switching, stage, ends) for stage in stages_of(grid, switching, self._steps, last)[:-1]
        ]
        self.nominal = None
        if fault is not None:
            default = 1j * point.study.contingencies.fault_reactance_pu
            impedance_pu = default if fault.impedance_pu is None else fault.impedance_pu
            self.nominal = self.factors(np.array([fault.position]), np.array([impedance_pu]))
        self._integrators: dict[tuple[int, Limits | None], Integrator] = {}

    def _reduce(self, switching: Switching, stage: Stage, ends: list[int]) -> _Reduced:
        grid, intact, kept = self._point.reduction.grid, self._rest, np.flatnonzero(stage.running)
        buses, own = np.append(grid.network.units.bus[grid.machines.unit], ends), 1 / grid.machines.impedance_pu
        injections = np.zeros((switching.admittance.shape[0], len(buses)), dtype=complex)
        injections[buses, np.arange(len(buses))] = 1
        z = splu(sparse.csc_array(switching.admittance + stage.change)).solve(injections)[buses]
        reduced = np.diag(own) - own[:, None] * z[:-2, :-2] * own
        model = of_machines(intact, kept, reduced)
        passive_pu = passive_ends_pu(switching, stage, ends)
        return _Reduced(stage, kept, model, z[:-2, -2:].T * own, z[-2:, :-2] * own, z[-2:, -2:], passive_pu)

    def factors(self, position: Floats, impedance_pu: Complexes) -> FaultFactors | None:
        if self.fault is None:
            return None
        branches = self._point.reduction.grid.network.branches
        left, right = np.zeros((2, len(position), len(self._stages), len(self._rest.inertia)), dtype=complex)
        for k, reduced in enumerate(self._stages):
            if (step := reduced.stage.step).fault:
                shares, total_pu = fault_draw(
                    branches, self.fault, step, reduced.ends_pu, reduced.passive_pu, position, impedance_pu
                )
                left[:, k], right[:, k] = (
                    shares @ reduced.to_machines / total_pu[:, None],
                    shares @ reduced.from_machines,
                )
        return FaultFactors(left, right)

    def cleared(self, times_s: Floats, limits: Limits | None, factors: FaultFactors | None = None) -> Cleared:
        count = len(times_s)
        angle, speed = np.tile(self._rest.angle_rad, (count, 1)), np.zeros((count, len(self._rest.inertia)))
        code, broke_at_s, machines = np.full(count, HORIZON), np.zeros(count), np.full((count, 2), -1)
        for k, rows, start_s, end in self._run(times_s, limits, factors):
            angle[rows], speed[rows] = self._widened(k, end.angle_rad), self._widened(k, end.speed_rad_s)
            code[rows], broke_at_s[rows] = end.code, start_s + end.time_s - times_s[rows]
            machines[rows] = np.append(self._stages[k].kept, -1)[end.machines]
        return Cleared(angle, speed, code, broke_at_s, machines, np.full(count, self._last_step_s))

    def path(self, duration_s: float, limits: Limits | None, factors: FaultFactors | None = None) -> RotorStates:
        ends = self._run(np.array([duration_s]), limits, factors, record=True)
        return RotorStates(*np.concatenate([self._widened(k, end.path[0]) for k, _, _, end in ends]).swapaxes(0, 1))

    def on_the_way(self, times_s: Floats, clearing_s: float, factors: FaultFactors | None = None) -> RotorStates:
        states = np.full((2, len(times_s), len(self._rest.inertia)), np.nan)
        stage = np.searchsorted(starts_s(self._steps, np.array([clearing_s]))[0, :-1], times_s, side="right") - 1
        for k, _, start_s, end in self._run(np.array([clearing_s]), None, factors, record=True):
            integrator, since_s = self._integrator(k, None), times_s[stage == k] - start_s
            whole = np.minimum(np.floor(since_s / integrator.step_s).astype(int), max(end.path.shape[1] - 2, 0))
            angle, speed = end.path[0, whole].swapaxes(0, 1)
            there = integrator.run(
                angle, speed, (since_s - whole * integrator.step_s).clip(0), fault=self._own(k, factors)
            )
            states[np.ix_(np.arange(2), stage == k, self._stages[k].kept)] = there.angle_rad, there.speed_rad_s
        return RotorStates(*states)

    def _run(
        self, clearing_s: Floats, limits: Limits | None, factors: FaultFactors | None, record: bool = False
    ) -> Iterator[tuple[int, Ints, Floats, Ending]]:
        """Each stage's number, the scenarios that reach it within the limits, when they do, and how it ends."""
        starts, rows = starts_s(self._steps, clearing_s), np.arange(len(clearing_s))
        angle = np.tile(self._rest.angle_rad, (len(rows), 1))
        speed = 0 * angle
        for k, reduced in enumerate(self._stages):
            if not len(rows):
                return
            own = self._own(k, factors)
            end = self._integrator(k, limits).run(
                angle[:, reduced.kept],
                speed[:, reduced.kept],
                starts[rows, k + 1] - starts[rows, k],
                fault=own and FaultFactors(*(part if len(part) == 1 else part[rows] for part in own)),
                record=record,
            )
            yield k, rows, starts[rows, k], end
            on = end.code == HORIZON
            rows, angle, speed = rows[on], self._widened(k, end.angle_rad[on]), self._widened(k, end.speed_rad_s[on])

    def _own(self, k: int, factors: FaultFactors | None) -> FaultFactors | None:
        factors, reduced = factors or self.nominal, self._stages[k]
        if factors is None or reduced.stage.step.fault is None:
            return None
        return FaultFactors(*(part[:, k, reduced.kept] for part in factors))

    def _widened(self, k: int, values: Floats) -> Floats:
        """Over all the machines. A tripped one repeats another, where it adds to no spread."""
        stage = self._stages[k].stage
        return values[..., np.where(stage.running, np.cumsum(stage.running) - 1, 0)]

    def _integrator(self, k: int, limits: Limits | None) -> Integrator:
        if (k, limits) not in self._integrators:
            model = faulted = self._stages[k].model
            if own := self._own(k, None):
                faulted = replace(model, admittance_pu=model.admittance_pu + own.left.T @ own.right)
            step_s = self._point.study.simulation.step_s
            self._integrators[k, limits] = Integrator(model, limits, step_s, fastest_rate(faulted), fine=True)
        return self._integrators[k, limits]
