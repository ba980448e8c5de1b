"""The rotors' late speeds, which the sparse kernel is asked to record."""

import numpy as np

from screener.arrays import Floats
from screener.criteria.criterion import LateSpeeds
from screener.criteria.modes import late_samples
from screener.grid.network import Grid
from screener.simulation.detailed.integrator import Recording, Runs
from screener.simulation.detailed.layout import ZERO_ROW
from screener.simulation.detailed.program import Compiled

_SOME_DAMPING = 0.1  # 1/s of D / 2H, in a machine that has no damper windings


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
        machines, island = np.arange(len(self._rows)), runs.islands(-1, len(self._rows))
        return LateSpeeds(
            speed_rad_s, sample_s, machines, self._inertia, island, not self._is_detailed, self._is_damped
        )
