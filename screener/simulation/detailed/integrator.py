"""The detailed kernel as Python sees it: scenarios in, and how each ended out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.grid.swing import Limits, centre_weights, change_limit_rad
from screener.simulation.detailed.factors import Factors, Site
from screener.simulation.detailed.kernel import run_scenarios
from screener.simulation.detailed.layout import (
    FIRST_RULE,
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
_NONE = np.zeros(0, dtype=np.int64)
_NO_BUSES = Levels(
    _NONE.astype(np.int32),
    np.zeros(0),
    _NONE,
    _NONE,
    0,
    np.zeros((0, 5)),
    np.zeros(1, dtype=np.int64),
    _NONE,
    np.zeros((0, 2)),
)
_OF_THE_VERDICT = 5  # the first fields of an `Outcome`


@dataclass(frozen=True)
class Watch:
    """What the kernel tests at every step."""

    limits: Limits | None = None
    island_limits: Limits | None = None  # its frequency limit holds once a scenario's machines are split
    levels: Levels = _NO_BUSES
    follows: bool = False  # a scenario goes on past its first violation, until a pole slips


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
    applies: tuple[bool, ...] = ()  # for each rule on buses

    @property
    def clearing_s(self) -> Floats:
        return self.end_s[:, self.clearing_stage]

    def islands(self, stage: int, machines: int) -> Ints:
        """Each machine's in one stage, and -1 for one that has tripped."""
        return np.where(self.running[stage, :machines] > 0, 0 if self.island is None else self.island[stage], -1)


@dataclass(frozen=True)
class Recording:
    rows: Rows  # of the kernel's memory
    every: int  # steps
    samples: int
    late: bool = False  # each scenario's last samples in place of its first; not for the units' outputs


class DetailedIntegrator:
    def __init__(self, program: Program, factors: Factors, h_s: Floats, step_s: float) -> None:
        self._program, self._sweeps, self._machines, self.step_s = program, factors.sweeps, len(h_s), step_s
        self._inertia = centre_weights(h_s)

    def run(self, groups: Sequence[Runs], watch: Watch | None = None, recording: Recording | None = None) -> Outcome:
        """All the groups' scenarios in a row. One that goes numerically unstable is tried again at shorter steps."""
        watch, recording = watch or Watch(), recording or Recording(np.zeros(0, dtype=np.int32), 1, 0)
        stages = max(len(group.running) for group in groups)
        batch = self._batch([_padded(group, stages) for group in groups], recording.rows, len(watch.levels.rules))
        outcome = self._run(batch, watch, recording, 1)
        for halving in range(1, _HALVINGS + 1):
            if len(again := np.flatnonzero(outcome.last_code == NUMERICALLY_UNSTABLE)):
                own = {key: values[again] for key in Batch._fields[:7] if len(values := getattr(batch, key))}
                finer = self._run(batch._replace(**own), watch, recording, 2**halving)
                undecided = outcome.code[again] == NUMERICALLY_UNSTABLE  # a verdict does not depend on what follows it
                for k, (whole, part) in enumerate(zip(outcome, finer, strict=True)):
                    rows = undecided | (k >= _OF_THE_VERDICT)
                    if len(part):
                        whole[again[rows]] = part[rows]
        return outcome

    def _run(self, batch: Batch, watch: Watch, recording: Recording, division: int) -> Outcome:
        count, program, rank = len(batch.site), self._program, batch.compensation.shape[2]
        limits, island_limits, levels = watch.limits, watch.island_limits or watch.limits, watch.levels
        system = System(
            np.zeros(self._machines),
            self.step_s / division,
            math.inf if limits is None else limits.angle_rad,
            math.inf if limits is None else limits.speed_rad_s,
            change_limit_rad(limits),
            math.inf if island_limits is None else island_limits.speed_rad_s,
            watch.follows,
            self._inertia,
            ROUND_S,
            recording.every * division,
            recording.late,
        )
        peaks = FIRST_RULE + 2 * len(levels.rules)
        outcome = Outcome(
            code=_integers(count),
            time_s=np.zeros(count),
            machines=np.full((count, 2), -1, dtype=np.int64),
            speeds=np.zeros((count, 3)),
            peaks=np.zeros((count, peaks, 4)),
            last_code=_integers(count),
            last_peaks=np.zeros((count, peaks, 4)),
            slip_s=np.full(count, np.nan),
            slip_rad=np.zeros((count, self._machines)),
            record=np.full((count if recording.samples else 0, recording.samples, len(recording.rows)), np.nan),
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
            memory=aligned_zeros(program.size + len(levels.rows), LANES),
            base=aligned_zeros(states, LANES),
            slopes=aligned_zeros(states, LANES),
            running=aligned_zeros(len(program.first_state) - 1, LANES),
            history=aligned_zeros(len(program.owner), 4, LANES),
            peaks=aligned_zeros(peaks, 4, LANES),
            speeds=aligned_zeros(3, LANES),
            step_s=aligned_zeros(LANES),
            whole=aligned_zeros(LANES),
            time_s=aligned_zeros(LANES),
            late_s=aligned_zeros(LANES),
            end_s=aligned_zeros(LANES),
            ticks=_integers(LANES),
            stage=_integers(LANES),
            rough=_integers(LANES),
            row=_integers(LANES) - 1,
        )
        work.running[:] = 1
        rotors = Rotors(*aligned_zeros(len(Rotors._fields), self._machines, LANES))
        checks, watched = (len(levels.checks),), len(levels.rows)
        shapes = checks, checks, checks, (watched,), (2 * watched,), (len(levels.rules),), (), (2,)
        clocks = Clocks(*(aligned_zeros(*rows, LANES) for rows in shapes))
        run_scenarios(system, program, self._sweeps, batch, correction, work, rotors, levels, clocks, outcome)
        return outcome

    def _batch(self, groups: Sequence[Runs], recorded: Rows, rules: int) -> Batch:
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
            applies=np.array([group.applies[:rules] for group in groups], dtype=float).reshape(len(groups), rules),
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
