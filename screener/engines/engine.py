"""What every job asks of a kernel."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from screener.arrays import Floats
from screener.criteria.catalogue import Criteria
from screener.criteria.criterion import Observation
from screener.criteria.verdicts import Verdict, is_safe
from screener.engines.outcomes import Outcomes
from screener.errors import InputError
from screener.grid.assumptions import Notes
from screener.grid.contingency import Outage
from screener.grid.network import Grid
from screener.simulation import layout
from screener.simulation.detailed.layout import NETWORK_NOT_CONVERGED
from screener.study.batch import ScenarioBatch
from screener.study.file import Study

_MOST_TRAJECTORY_VALUES = 10**8

# By the code with which either kernel ends a simulation. A rule on buses gives its own.
VERDICT_OF_ENDING = np.full(NETWORK_NOT_CONVERGED + 1, Verdict.ERROR, dtype=np.uint8)
VERDICT_OF_ENDING[layout.HORIZON] = Verdict.SAFE_TO_HORIZON
VERDICT_OF_ENDING[layout.ENTERED] = Verdict.CERTIFIED_LATER
VERDICT_OF_ENDING[layout.ANGLE] = Verdict.ANGLE_VIOLATION
VERDICT_OF_ENDING[layout.FREQUENCY] = Verdict.FREQUENCY_VIOLATION


@dataclass(frozen=True)
class PostOutage:
    """What an outage leaves, whatever fault comes before it."""

    note: str = ""  # what it cuts off
    step_s: float = math.nan  # that is used after it
    lost_mw: float = math.nan  # of generation
    settles_at_hz: float = math.nan  # the frequency of the classical equilibrium, where one is found
    by_island: bool = False  # it splits the machines, and each island is judged by itself


@dataclass(frozen=True)
class Traces:
    """One scenario at every step of the study, from the fault's start. A machine that trips has NaN from then on."""

    time_s: Floats
    angle_rad: Floats  # (steps, machines)
    speed_rad_s: Floats
    signals: dict[str, Floats] = field(default_factory=dict)  # as in `Trajectory`, as are the next two
    islands: dict[str, int] = field(default_factory=dict)
    split_at_s: float | None = None


class Engine(ABC):
    """One operating point, ready to simulate. Its methods raise, and `Engines` keeps a failure to its own rows."""

    is_detailed = False  # its machines are the DYR file's own
    measures_freely = False  # measuring the scenarios adds little to judging them
    monitors_voltages = False

    def __init__(self, grid: Grid, study: Study) -> None:
        self.grid, self.study, self.names = grid, study, grid.machine_names()

    def initialise(self) -> Notes:
        """All that the user should know of its models before any verdict."""
        return Notes()

    @abstractmethod
    def post_outage(self, outage: Outage) -> PostOutage:
        """It raises `IslandedError` if what is left cannot be judged."""

    @abstractmethod
    def simulate(
        self, batches: Sequence[ScenarioBatch], criteria: Criteria, measure: bool, horizon_s: float
    ) -> list[Outcomes]:
        """Each batch's outcomes. A scenario runs until a watched limit breaks, or to `horizon_s` after its last step.

        With `measure`, each is followed on to the horizon or a pole slip for its `course`. The longest fault of each
        batch then has all its figures, and so may others.
        """

    @abstractmethod
    def trajectory(self, batch: ScenarioBatch) -> Traces:
        """Of a batch of one scenario, to the study's horizon whatever limits it breaks."""


def judged_at_horizon(found: Outcomes, criteria: Criteria, seen: Observation) -> Outcomes:
    """With their figures, and with the verdict of any criterion that a scenario fails after keeping the rest."""
    figures = criteria.measure(seen)
    for criterion in criteria.at_horizon:
        broken = is_safe(found.verdict) & criterion.is_broken(figures)
        found.verdict[broken], found.machines[broken] = criterion.code, criterion.culprits(figures)[broken]
    return replace(found, figures=figures)


def trajectory_times(end_s: float, step_s: float) -> Floats:
    return np.round(np.arange(int(end_s / step_s + 1e-9) + 1) * step_s, 10)


def check_trajectory_size(values: float) -> None:
    if values > _MOST_TRAJECTORY_VALUES:
        raise InputError(
            f"the trajectory has over {_MOST_TRAJECTORY_VALUES:,} values; shorten horizon_s or lengthen step_s"
        )
