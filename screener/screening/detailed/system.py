"""An operating point with its detailed models, and the way from a contingency's scenarios to their verdicts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.errors import InputError
from screener.grid.contingency import Contingency, Fault, Outage, Step
from screener.grid.network import Grid
from screener.grid.swing import Limits
from screener.grid.switching import ISLAND_BAND, PostOutageNetwork, Switching
from screener.screening.detailed.recovery import Recovery
from screener.screening.detailed.sequence import SequenceSite
from screener.screening.judge import VERDICT_OF_ENDING
from screener.screening.records import IslandedError
from screener.screening.scenarios import Scenarios, drawn_faults, forcing_rate
from screener.screening.verdicts import Verdict, Verdicts, joined, uniform_verdicts
from screener.simulation.detailed.factors import Factors, Site
from screener.simulation.detailed.integrator import DetailedIntegrator, Runs
from screener.simulation.detailed.layout import NETWORK_NOT_CONVERGED, NUMERICALLY_UNSTABLE, Outcome
from screener.simulation.integrator import MAX_PHASE_PER_STEP, MAX_SUBSTEPS, Disturbance
from screener.study.file import Study
from screener.study.plan import detailed_model

_VERDICT_OF_ENDING = np.append(VERDICT_OF_ENDING, Verdict.VOLTAGE_VIOLATION)
_MOST_RECORDED = 2**23  # values at once
FAILURES = {
    NUMERICALLY_UNSTABLE: "the simulation went numerically unstable, even at an eighth of the step; shorten step_s",
    NETWORK_NOT_CONVERGED: "the network's voltages found no solution; "
    "the grid is too weak for its inverters or constant power",
}


@dataclass(frozen=True)
class _Event:
    """A fault's place and an outage, as the kernel needs them."""

    site: Site
    running: Floats  # (2, devices) during the fault, and after it
    outage_compensation: Complexes
    remaining: PostOutageNetwork


class DetailedSystem:
    """`buses` are those whose voltages are wanted, beyond the ones that the models read.

    With `classical` it holds a classical study's own machines, on a grid too large for the reduced matrix to pay.
    """

    def __init__(self, grid: Grid, study: Study, buses: Sequence[int] = (), classical: bool = False) -> None:
        self.classical = classical
        self.grid, self.study, self.names = grid, study, grid.machine_names()
        self.model = model = detailed_model(grid, study, classical)
        self.switching = Switching(grid, model.admittance_pu, model.inverters)
        self.recovery = Recovery(grid, study, model.compiled, classical)
        buses = [*buses, *self.recovery.buses.tolist()]
        self._factors = Factors(self.switching.admittance, model.compiled, [*model.buses, *buses])
        step_s = study.simulation.step_s
        self.substeps = max(
            1, math.ceil(step_s * max(1 / model.longest_step_s, forcing_rate(study) / MAX_PHASE_PER_STEP) - 1e-9)
        )
        if self.substeps > MAX_SUBSTEPS:
            raise InputError(
                f"a step of {step_s:g} s is too coarse for the models of unit {model.stiffest}: check their time "
                f"constants, write 0 for any that stands for nothing, or set step_s to {model.longest_step_s:.1g}"
            )
        self.integrator = DetailedIntegrator(
            model.compiled.program, self._factors, len(self.names), step_s / self.substeps
        )
        self.post_outage = lru_cache(maxsize=256)(self.switching.post_outage if classical else self.switching.by_island)
        self.island_limit_hz = study.limits.frequency_hz or ISLAND_BAND * grid.network.frequency_hz
        self._sequence = lru_cache(maxsize=256)(self._make_sequence)
        self._event = lru_cache(maxsize=256)(self._make_event)

    def shown_buses(self) -> list[int]:
        """Those whose voltages are judged, or failing that the units' own."""
        return self.recovery.buses.tolist() or sorted({*self.model.buses} & {*self.grid.network.units.bus.tolist()})

    def _make_event(self, faulted: tuple[int, ...], outage: Outage) -> _Event:
        remaining = self.post_outage(outage)
        if remaining.change is None:
            raise IslandedError(remaining.note)
        touched = np.union1d(remaining.change.coords[0], faulted).astype(np.int64)
        site = self._factors.site(touched if len(touched) else np.zeros(1, dtype=np.int64))
        after = self.running(outage, remaining.kept)
        return _Event(
            site, np.array([np.ones(len(after)), after]), site.outage_compensation(remaining.change), remaining
        )

    def _make_sequence(self, fault: Fault | None, steps: tuple[Step, ...]) -> SequenceSite:
        if (last := self.post_outage(steps[-1].outage)).change is None:
            raise IslandedError(last.note)
        return SequenceSite(self.grid, self.switching, self._factors, self.running, fault, steps, last)

    def running(self, outage: Outage, kept: Ints) -> Bools:
        """Which of the model's devices go on after an outage that keeps these machines."""
        model, fed = self.model, self.switching.running_inverters(outage, kept)
        loads, meters = ~np.isin(model.loads, outage.loads), ~np.isin(model.metered, outage.branches)
        return np.concatenate([np.isin(range(len(self.names)), kept), fed, loads, meters])

    def runs(self, contingency: Contingency, clearing_s: Floats, drawn: dict[str, Floats] | None = None) -> Runs:
        """The contingency at these clearing times, with any fault's position and impedance that were `drawn`."""
        fault = contingency.fault
        if contingency.steps:
            faults = None if fault is None else drawn_faults(fault, self.study, drawn or {})
            return self._sequence(fault, contingency.steps).runs(clearing_s, self.study.simulation.horizon_s, faults)
        far, line_pu = (0, 0j) if fault is None else self.switching.far_end(fault)
        event = self._event(() if fault is None else (fault.bus, far), contingency.outage)
        compensation = np.zeros((len(clearing_s), 2, *event.outage_compensation.shape), dtype=complex)
        compensation[:, 1] = event.outage_compensation
        if fault is not None:
            compensation[:, 0] = event.site.fault_compensation(
                fault.bus, far, line_pu, *drawn_faults(fault, self.study, drawn or {})
            )
        end_s = np.column_stack([clearing_s, clearing_s + self.study.simulation.horizon_s])
        island = None if (after := event.remaining.island) is None else np.array([0 * after, after])
        return Runs(event.site, event.running, end_s, compensation, island=island)

    def runs_of(self, scenarios: Scenarios, drawn: dict[str, Floats]) -> Runs:
        """With all that a Monte Carlo study draws."""
        contingency = scenarios.plan.contingencies[scenarios.contingency]
        runs, shift = self.runs(contingency, drawn["clearing_time_s"], drawn), scenarios.perturbation()
        disturbance = None
        if (size_pu := drawn.get("disturbance_pu")) is not None:
            kept = self.post_outage(contingency.outage).kept
            felt = scenarios.disturbance(np.arange(len(size_pu)), size_pu, self.grid.machines.h_s[kept] > 0)
            disturbance = Disturbance(np.zeros((*felt.knots_pu.shape[:2], len(self.names))), felt.carrier)
            disturbance.knots_pu[..., kept] = felt.knots_pu
        return replace(runs, perturbation=None if shift is None else np.stack(shift, axis=-1), disturbance=disturbance)

    def judge(
        self, groups: Sequence[Runs], limits: Limits | None = None, measured: bool = False, brief: bool = False
    ) -> tuple[Verdicts, Outcome]:
        """All the groups' scenarios in a row, by all the study's limits unless others are given.

        The outcome has all the `EXTREMES`, but those of the late swings only if they are `measured` or judged.
        `brief` scenarios end before the horizon, and have no late swings.
        """
        recovery, judging = self.recovery, limits is None
        late = None if brief else recovery.recording(self.integrator.step_s, measured)
        values = sum(len(group.end_s) for group in groups) * len(late.rows) * late.samples if late else 0
        if values > _MOST_RECORDED and (half := len(groups) // 2):
            first, second = (self.judge(part, limits, measured) for part in (groups[:half], groups[half:]))
            return joined(first[0], second[0]), Outcome._make(
                map(np.concatenate, zip(first[1], second[1], strict=True))
            )
        whole, split = limits or self.study.limits.as_limits(), limits or Limits(frequency_hz=self.island_limit_hz)
        outcome = self.integrator.run(groups, whole, late, recovery.levels(judging), split)
        found, judged = uniform_verdicts(len(outcome.code), Verdict.ERROR), outcome.code < NUMERICALLY_UNSTABLE
        clearing_s = np.concatenate([group.clearing_s for group in groups])
        found.verdict[judged], found.machines[judged] = (
            _VERDICT_OF_ENDING[outcome.code[judged]],
            outcome.machines[judged],
        )
        found.decided_at_s[judged] = np.round(outcome.time_s - clearing_s, 9)[judged]
        recovery.name_buses(found, outcome)
        extremes = recovery.measure(self.integrator, groups, found, outcome, judging)
        return found, outcome._replace(extremes=extremes, record=np.zeros((0, 0, 0)))


def failure_of(codes: Ints) -> str:
    """Why some of these scenarios have no verdict; empty if all have."""
    return "; ".join(text for code, text in FAILURES.items() if code in codes)
