"""The detailed kernel as Python sees it: scenarios in, and how each ended out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.grid.swing import Limits
from screener.simulation.detailed.factors import Factors, Site
from screener.simulation.detailed.kernel import run_scenarios
from screener.simulation.detailed.layout import (
    NUMERICALLY_UNSTABLE,
    Batch,
    Clocks,
    Correction,
    Levels,
    Outcome,
    Program,
    Rotors,
    Rows,
    System,
    Work,
)
from screener.simulation.lanes import LANES, aligned_zeros
from screener.simulation.layout import ROUND_S, Disturbance

_HALVINGS = 3  # of the step, for a scenario that it could not follow
_UNWATCHED = Levels(np.zeros(0, dtype=np.int32), np.zeros(1, dtype=np.int64), np.zeros((0, 4)))


@dataclass(frozen=True)
class Runs:
    """Scenarios that differ from the intact network at one site. Each is a series of stages."""

    site: Site
    running: Floats  # (stages, devices) 1 or 0
    end_s: Floats  # (scenarios, stages)
    compensation: Complexes  # (scenarios, stages, rank, rank)
    perturbation: Floats | None = None  # (scenarios, machines, 2) to the angles and speeds, as the last stage begins
    disturbance: Disturbance | None = None  # in the last stage
    cleared: Bools | None = None  # (scenarios, stages) those in which voltages are judged; by default the last
    island: Ints | None = None  # (stages, machines) as in `Batch`, if the machines are split
    clearing_stage: int = 0  # the one that ends at the clearing time

    @property
    def clearing_s(self) -> Floats:
        return self.end_s[:, self.clearing_stage]


@dataclass(frozen=True)
class Recording:
    rows: Rows  # of the kernel's memory
    every: int  # steps
    samples: int
    late: bool = False  # each scenario's last samples in place of its first; not for the units' outputs


class DetailedIntegrator:
    def __init__(self, program: Program, factors: Factors, machines: int, step_s: float) -> None:
        self._program, self._sweeps, self._machines, self.step_s = program, factors.sweeps, machines, step_s

    def run(
        self,
        groups: Sequence[Runs],
        limits: Limits | None,
        recording: Recording | None = None,
        levels: Levels = _UNWATCHED,
        island_limits: Limits | None = None,
    ) -> Outcome:
        """All the groups' scenarios in a row. One that goes numerically unstable is tried again at shorter steps.

        Once a scenario's machines are split, the frequency limit is that of any `island_limits`.
        """
        recording = recording or Recording(np.zeros(0, dtype=np.int32), 1, 0)
        stages = max(len(group.running) for group in groups)
        batch = self._batch([_padded(group, stages) for group in groups], recording.rows)
        both = limits, island_limits or limits
        outcome = self._run(batch, both, recording, levels, 1)
        for halving in range(1, _HALVINGS + 1):
            if len(again := np.flatnonzero(outcome.code == NUMERICALLY_UNSTABLE)):
                own = {key: values[again] for key in Batch._fields[:7] if len(values := getattr(batch, key))}
                for whole, part in zip(
                    outcome, self._run(batch._replace(**own), both, recording, levels, 2**halving), strict=True
                ):
                    if len(part):
                        whole[again] = part
        return outcome

    def _run(
        self,
        batch: Batch,
        both: tuple[Limits | None, Limits | None],
        recording: Recording,
        levels: Levels,
        division: int,
    ) -> Outcome:
        count, program, rank = len(batch.site), self._program, batch.compensation.shape[2]
        limits, island_limits = both
        system = System(
            np.zeros(self._machines),
            self.step_s / division,
            math.inf if limits is None else limits.angle_rad,
            math.inf if limits is None else limits.speed_rad_s,
            math.inf if island_limits is None else island_limits.speed_rad_s,
            ROUND_S,
            recording.every * division,
            recording.late,
        )
        outcome = Outcome(
            np.zeros(count, dtype=np.int64),
            np.zeros(count),
            np.full((count, 2), -1, dtype=np.int64),
            np.zeros((count, 4)),
            np.full((count if recording.samples else 0, recording.samples, len(recording.rows)), np.nan),
            np.zeros((count, 2)),
        )
        buses, states = (program.first_disturbance - program.first_voltage) // 2, len(program.start)
        correction = Correction(
            aligned_zeros(buses, rank, 4, LANES),
            aligned_zeros(rank, rank, 2, LANES),
            aligned_zeros(2, rank, 2, LANES),
            _integers(buses),
            _integers(buses + 1),
        )
        work = Work(
            memory=aligned_zeros(program.size, LANES),
            base=aligned_zeros(states, LANES),
            slopes=aligned_zeros(states, LANES),
            running=aligned_zeros(len(program.first_state) - 1, LANES),
            history=aligned_zeros(len(program.owner), 4, LANES),
            extremes=aligned_zeros(4, LANES),
            step_s=aligned_zeros(LANES),
            whole=aligned_zeros(LANES),
            time_s=aligned_zeros(LANES),
            ticks=_integers(LANES),
            stage=_integers(LANES),
            rough=_integers(LANES),
            row=_integers(LANES) - 1,
        )
        work.running[:] = 1
        rotors = Rotors(*aligned_zeros(len(Rotors._fields), self._machines, LANES))
        checks = (len(levels.checks),)
        clocks = Clocks(*(aligned_zeros(*rows, LANES) for rows in (checks, checks, (), (2,), (2,))))
        run_scenarios(system, program, self._sweeps, batch, correction, work, rotors, levels, clocks, outcome)
        return outcome

    def _batch(self, groups: Sequence[Runs], recorded: Rows) -> Batch:
        """The sites are padded to the largest rank with zeros, which change no sum."""
        rank, counts = max(len(group.site.buses) for group in groups), [len(group.end_s) for group in groups]
        first_row, first_path = np.cumsum([0, *counts]), np.cumsum([0, *(len(group.site.slots) for group in groups)])
        compensation = np.zeros((first_row[-1], groups[0].end_s.shape[1], rank, rank), dtype=complex)
        path = np.zeros((first_path[-1], rank, 4))
        for k, group in enumerate(groups):
            own = len(group.site.buses)
            compensation[first_row[k] : first_row[k + 1], :, :own, :own] = group.compensation
            path[first_path[k] : first_path[k + 1], :own] = group.site.path
        perturbations = [group.perturbation for group in groups if group.perturbation is not None]
        disturbances = [group.disturbance for group in groups if group.disturbance is not None]
        assert {len(perturbations), len(disturbances)} <= {0, len(groups)}
        split = np.zeros((len(groups), compensation.shape[1]), dtype=np.int64)
        island = np.zeros((*split.shape, self._machines * any(g.island is not None for g in groups)), dtype=np.int64)
        for k, group in enumerate(groups):
            if group.island is not None:
                split[k], island[k] = group.island.max(axis=1) > 0, group.island
        return Batch(
            site=np.repeat(np.arange(len(groups)), counts),
            end_s=_joined([group.end_s for group in groups], 2),
            compensation=compensation[..., None].view(float),
            perturbation=_joined(perturbations, 3),
            disturbance=_joined([disturbance.knots_pu for disturbance in disturbances], 3),
            carrier=_joined([disturbance.carrier for disturbance in disturbances], 2),
            cleared=_joined([_cleared(group) for group in groups], 2),
            running=np.array([group.running for group in groups], dtype=float),
            split=split,
            island=island,
            first_path=first_path,
            path_bus=np.concatenate([group.site.slots for group in groups]).astype(np.int64),
            path=path,
            recorded=recorded,
        )


def _padded(group: Runs, stages: int) -> Runs:
    """With copies of its first stage before it, which take no time and are passed over."""
    if not (more := stages - len(group.running)):
        return group
    order = np.maximum(np.arange(stages) - more, 0)
    return replace(
        group,
        running=group.running[order],
        end_s=np.pad(group.end_s, ((0, 0), (more, 0))),
        compensation=group.compensation[:, order],
        cleared=_cleared(group)[:, order] > 0,
        island=None if group.island is None else group.island[order],
    )


def _cleared(group: Runs) -> Floats:
    stages = group.end_s.shape[1]
    cleared = np.arange(stages) == stages - 1 if group.cleared is None else group.cleared
    return np.broadcast_to(cleared, group.end_s.shape).astype(float)


def _integers(count: int) -> Ints:
    return np.zeros(count, dtype=np.int64)


def _joined(parts: Sequence[Floats], dimensions: int) -> Floats:
    return np.ascontiguousarray(np.concatenate(parts), dtype=float) if parts else np.zeros((0,) * dimensions)
