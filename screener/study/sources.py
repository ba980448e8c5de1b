"""Where a contingency's scenarios come from: listed clearing times, Monte Carlo samples, or the user's own states."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from screener.arrays import Floats
from screener.errors import InputError
from screener.formats.states import read_states
from screener.grid.assumptions import Kind, Notes
from screener.grid.contingency import Contingency
from screener.grid.network import Grid
from screener.grid.swing import RotorStates
from screener.grid.switching import Switching
from screener.study.batch import FAULT_KEYS, DrawnDisturbances, ScenarioBatch
from screener.study.distributions import Distribution, uniforms
from screener.study.file import MonteCarloOptions, Study, varied_parameters


def clearing_times(study: Study, contingency: Contingency) -> tuple[float, ...]:
    own = contingency.clearing_time_s
    return study.contingencies.clearing_times_s if own is None else (own,)


class Source(ABC):
    """A scenario depends on its contingency and its sample's number, and never on the others in its batch."""

    words = ""  # how its scenarios come about, unless they are the listed faults at the listed times
    uses_listed_times = True
    has_faults = True  # its scenarios start before the fault, so that any machines can simulate them

    def __init__(self, study: Study) -> None:
        self._study = study
        self.varied = varied_parameters(study.model_dump(exclude_none=True))

    @abstractmethod
    def count(self, contingency: Contingency) -> int:
        """How many scenarios it has."""

    @abstractmethod
    def batch(self, contingency: Contingency, grid: Grid, samples: range) -> ScenarioBatch:
        """Some of them."""


class ListedTimes(Source):
    def count(self, contingency: Contingency) -> int:
        return len(clearing_times(self._study, contingency))

    def batch(self, contingency: Contingency, grid: Grid, samples: range) -> ScenarioBatch:
        times_s = clearing_times(self._study, contingency)[samples.start : samples.stop]
        return ScenarioBatch(contingency, np.array(times_s))


class MonteCarlo(Source):
    words = "drawn at random"

    def __init__(self, study: Study, options: MonteCarloOptions) -> None:
        super().__init__(study)
        self._options, self.uses_listed_times = options, options.clearing_time_s is None

    def count(self, contingency: Contingency) -> int:
        return self._options.samples

    def batch(self, contingency: Contingency, grid: Grid, samples: range) -> ScenarioBatch:
        options, fault, moves = self._options, contingency.fault, grid.machines.h_s > 0

        def draw(key: str, distribution: Distribution, width: int = 1) -> Floats:
            return distribution.quantile(uniforms(options.seed, contingency.name, key, samples, width))

        def of_each_machine(key: str) -> Floats:
            distribution = getattr(options, key)
            return draw(key, distribution, len(moves)) if distribution else np.zeros((len(samples), len(moves)))

        listed = clearing_times(self._study, contingency)
        times = options.clearing_time_s or Distribution(distribution="discrete", values=listed)
        drawn, perturbation, disturbances = {}, None, None
        for key in FAULT_KEYS:
            if distribution := getattr(options, key):
                applies = fault is not None and (key != "fault_position" or fault.branch is not None)
                drawn[key] = draw(key, distribution)[:, 0] if applies else np.full(len(samples), np.nan)
        if options.angle_perturbation_deg or options.frequency_perturbation_hz:
            angle_deg, frequency_hz = map(of_each_machine, ("angle_perturbation_deg", "frequency_perturbation_hz"))
            perturbation = RotorStates(np.radians(angle_deg) * moves, math.tau * frequency_hz * moves)
        if shape := options.disturbance:
            size_pu = drawn["disturbance_pu"] = draw("disturbance_pu", shape.size_pu)[:, 0]
            horizon_s = self._study.simulation.horizon_s
            disturbances = DrawnDisturbances(shape, options.seed, contingency.name, samples, size_pu, horizon_s)
        return ScenarioBatch(contingency, draw("clearing_time_s", times)[:, 0], drawn, perturbation, disturbances)


class UserStates(Source):
    words, uses_listed_times, has_faults = "your own cleared states", False, False

    def __init__(self, study: Study, path: Path, grid: Grid, listed: Sequence[Contingency], notes: Notes) -> None:
        super().__init__(study)
        switching, names = Switching(grid, 1 / grid.machines.impedance_pu), grid.machine_names()

        def tripped(contingency: int) -> set[int]:
            return set(range(len(names))) - set(switching.post_outage(listed[contingency].outage).kept.tolist())

        states = read_states(path, names, [c.name for c in listed], grid.network.frequency_hz, tripped, notes)
        if (moved := np.argwhere((states.speed_rad_s != 0) & (grid.machines.h_s == 0))).size:
            state, name = moved[0, 0] + 1, names[moved[0, 1]]
            raise InputError(f"{path}: state {state}: {name} is an infinite bus; give it the nominal frequency")
        ends = np.cumsum(np.bincount(states.contingency, minlength=len(listed)))
        rows = np.split(np.argsort(states.contingency, kind="stable"), ends[:-1])
        self._states, self._rows = states, {c.name: own for c, own in zip(listed, rows, strict=True)}
        notes.add(
            "The fault-cleared states are the user's own, so the limits were not tested before clearing.",
            Kind.OWN_STATES,
        )

    def count(self, contingency: Contingency) -> int:
        return len(self._rows[contingency.name])

    def batch(self, contingency: Contingency, grid: Grid, samples: range) -> ScenarioBatch:
        rows, given = self._rows[contingency.name][samples.start : samples.stop], self._states
        states = RotorStates(given.angle_rad[rows], given.speed_rad_s[rows])
        return ScenarioBatch(contingency, given.clearing_time_s[rows], states=states)


def source_of(study: Study, grid: Grid, listed: Sequence[Contingency], notes: Notes) -> Source:
    """`grid` is the first operating point, and the only one of a study with its own states."""
    if study.contingencies.states:
        return UserStates(study, Path(study.contingencies.states), grid, listed, notes)
    return MonteCarlo(study, study.monte_carlo) if study.monte_carlo else ListedTimes(study)
