"""The flat run: whether an operating point stays at rest with its detailed models, before any fault."""

from dataclasses import replace

import numpy as np

from screener.arrays import Floats
from screener.engines.sparse.system import SparseSystem
from screener.grid.assumptions import Kind, Notes
from screener.grid.contingency import Contingency, Outage
from screener.simulation.detailed.integrator import Recording
from screener.simulation.detailed.layout import NUMERICALLY_UNSTABLE
from screener.study.batch import ScenarioBatch

_PERTURBATIONS = 4
_SIZE_RAD_S = 1e-4  # small enough to stay linear, and far above the network solution's tolerance
_WINDOW_S, _WINDOWS, _SAMPLE_S = 10.0, 4, 0.05
_GROWTH = 1.2  # from one window to the next: 0.018 /s
_RUNAWAY = 100.0  # times that size; a swing that has met a limit grows no further
_UNSTABLE = (
    "With the DYR file's own models the operating point is UNSTABLE before any fault: a small disturbance grows, "
    "most at {}. No verdict can be taken as safe, even where the swings take longer than the horizon to "
    "break a limit."
)


def swings_from_rest(system: SparseSystem, perturbation_rad_s: Floats, duration_s: float) -> Floats:
    """(perturbations, samples, machines): the speeds after each, with no fault. NaN after a blow-up."""
    count, program = len(perturbation_rad_s), system.model.compiled.program
    runs = system.runs(ScenarioBatch(Contingency("flat run", None, Outage()), np.zeros(count)))
    perturbation = np.stack([0 * perturbation_rad_s, perturbation_rad_s * (system.grid.machines.h_s > 0)], axis=-1)
    every = max(1, round(_SAMPLE_S / system.integrator.step_s))
    speeds = (2 + program.first_state[: system.machines]).astype(np.int32)
    recording = Recording(speeds, every, int(duration_s / system.integrator.step_s / every))
    runs = replace(runs, end_s=np.tile([0.0, duration_s], (count, 1)), perturbation=perturbation)
    outcome = system.integrator.run([runs], None, recording)
    return np.where(outcome.code[:, None, None] < NUMERICALLY_UNSTABLE, outcome.record, np.nan)


def starting_notes(system: SparseSystem) -> Notes:
    """All that the user should know of the models before any verdict."""
    notes, perturbations = Notes(), np.random.default_rng(0).normal(0, _SIZE_RAD_S, (_PERTURBATIONS, system.machines))
    windows = np.array_split(swings_from_rest(system, perturbations, _WINDOW_S * _WINDOWS), _WINDOWS, axis=1)
    before, last = (np.sqrt((window**2).mean(axis=(0, 1))) for window in windows[-2:])
    size = float(np.linalg.norm(last)) / np.sqrt(len(last))
    growing = size > 1e-2 * _SIZE_RAD_S and np.linalg.norm(last) > _GROWTH * np.linalg.norm(before)
    if growing or not size < _RUNAWAY * _SIZE_RAD_S:
        notes.add(
            _UNSTABLE.format(
                f"unit {system.model.devices.entries[last.argmax()].name}" if np.isfinite(size) else "no one unit"
            ),
            Kind.UNSTABLE,
        )
    notes += system.model.assumptions
    if system.substeps > 1:
        step_ms = 1000 * system.integrator.step_s
        notes.add(f"The step was cut to {step_ms:.3g} ms, to follow the models of unit {system.model.stiffest}.")
    return notes
