"""How a grid recovers after clearing: its voltages against the study's rules, and the damping of its late swings."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screener.arrays import Floats, Ints
from screener.grid.network import Grid
from screener.screening.modes import Swing, growing_swing, late_samples, late_swing
from screener.screening.records import EXTREMES
from screener.screening.scenarios import has_sustained_disturbance
from screener.screening.verdicts import Verdict, Verdicts
from screener.simulation.detailed.integrator import DetailedIntegrator, Recording, Runs
from screener.simulation.detailed.layout import NUMERICALLY_UNSTABLE, VOLTAGE, ZERO_ROW, Levels, Outcome
from screener.simulation.detailed.program import Compiled
from screener.simulation.layout import HORIZON
from screener.study.file import Study
from screener.study.limits import served_buses

_MOST_BUSES_WITH_NO_RULE = 500  # on a larger grid, solving for the loads' voltages costs too much to do unasked
_SOME_DAMPING = 0.1  # 1/s of D / 2H, in a machine that has no damper windings


class Recovery:
    def __init__(self, grid: Grid, study: Study, compiled: Compiled, classical: bool) -> None:
        self._study, self._classical, self._inertia = study, classical, grid.machines.h_s
        network, rules, program = grid.network, study.limits.voltage or (), compiled.program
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
        first_check = np.searchsorted(self._place, np.arange(len(rows) + 1))
        self._levels = Levels(rows, first_check, checks)

        self._speeds = (2 + program.first_state[: len(self._inertia)]).astype(np.int32)
        wound = compiled.outputs.get("field_pu", np.full(len(self._speeds), ZERO_ROW))[: len(self._speeds)] != ZERO_ROW
        given = grid.dynamics.classical if grid.dynamics else grid.machines
        self._damped = bool((wound | (given.d_pu >= 2 * _SOME_DAMPING * given.h_s)).all())

    def levels(self, judging: bool) -> Levels:
        return self._levels if judging else self._levels._replace(first_check=0 * self._levels.first_check)

    def recording(self, step_s: float, measured: bool) -> Recording | None:
        """Of the late speeds, if anything will read them."""
        every, count = late_samples(self._study.simulation.horizon_s, step_s)
        wanted = measured or self._study.limits.damping_ratio is not None
        return Recording(self._speeds, every, count, late=True) if wanted and count else None

    def name_buses(self, found: Verdicts, outcome: Outcome) -> None:
        rows = np.flatnonzero(outcome.code == VOLTAGE)
        check = outcome.machines[rows, 0]
        found.voltage[rows] = np.column_stack([self._numbers[self._place[check]], self._rule[check]])
        found.machines[rows] = -1

    def measure(
        self, integrator: DetailedIntegrator, groups: Sequence[Runs], found: Verdicts, outcome: Outcome, judging: bool
    ) -> Floats:
        """(scenarios, EXTREMES). With `judging`, those that fall short of any damping limit get that verdict.

        With no such limit, only each group's longest fault is fitted: its scenarios all end with the same modes.
        """
        limit, figures = self._study.limits.damping_ratio, np.full((len(outcome.code), len(EXTREMES)), math.nan)
        figures[:, :4] = outcome.extremes
        seen = outcome.lowest[:, 1] >= 0
        figures[seen, 4] = np.sqrt(outcome.lowest[seen, 0])
        figures[seen, 5] = self._numbers[outcome.lowest[seen, 1].astype(int)]
        if not len(outcome.record):
            return figures
        starts, chosen = np.cumsum([0, *(len(group.end_s) for group in groups)]), []
        for start, group in zip(starts, groups, strict=False):
            own = np.argmax(group.clearing_s, keepdims=True) if limit is None else np.arange(len(group.end_s))
            chosen.append(own[outcome.code[start + own] == HORIZON])
        rows = np.concatenate([start + own for start, own in zip(starts, chosen, strict=False)])
        islands = [_islands(g, len(self._inertia)) for g, own in zip(groups, chosen, strict=True) for _ in own]
        recording, speeds = self.recording(integrator.step_s, True), outcome.record[rows]
        assert recording is not None
        if len(rows) and has_sustained_disturbance(self._study):
            calm = [_undisturbed(group, own) for group, own in zip(groups, chosen, strict=True) if len(own)]
            speeds = integrator.run(calm, None, recording).record
        for row, speed, island in zip(rows, speeds, islands, strict=True):
            if not np.isfinite(speed).all():
                if judging and limit is not None:
                    outcome.code[row], found.verdict[row] = NUMERICALLY_UNSTABLE, Verdict.ERROR
                continue
            swing = self._swing(speed, recording.every * integrator.step_s, island)
            figures[row, 6:] = swing.figures()
            if judging and limit is not None and swing.damping_ratio < limit:
                found.verdict[row], found.machines[row] = Verdict.DAMPING_VIOLATION, swing.machines
        return figures

    def _swing(self, speed_rad_s: Floats, sample_s: float, island: Ints) -> Swing:
        if self._classical:
            return growing_swing(speed_rad_s, sample_s, self._inertia, island)
        return late_swing(speed_rad_s, sample_s, self._inertia, island, self._damped)


def _islands(group: Runs, machines: int) -> Ints:
    """Each machine's at the end, or -1 if it has been lost."""
    return np.where(group.running[-1, :machines] > 0, 0 if group.island is None else group.island[-1], -1)


def _undisturbed(group: Runs, rows: Ints) -> Runs:
    """A swing that is being forced says nothing of how it would die away."""
    perturbation = None if group.perturbation is None else group.perturbation[rows]
    return replace(
        group,
        end_s=group.end_s[rows],
        compensation=group.compensation[rows],
        perturbation=perturbation,
        disturbance=None,
        cleared=None,
    )
