"""A timed sequence as stages of the sparse kernel, each a correction to the intact network at one site."""

from collections.abc import Callable, Sequence

import numpy as np

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.grid.contingency import Fault, Outage, Step
from screener.grid.network import Grid
from screener.grid.stages import fault_draw, stages_of, starts_s
from screener.grid.switching import PostOutageNetwork, Switching
from screener.simulation.detailed.factors import Factors
from screener.simulation.detailed.integrator import Runs


class SequenceSite:
    """`running` gives the devices that go on after an outage that keeps some machines."""

    def __init__(
        self,
        grid: Grid,
        switching: Switching,
        factors: Factors,
        running: Callable[[Outage, Ints], Bools],
        fault: Fault | None,
        steps: Sequence[Step],
        last: PostOutageNetwork,
    ) -> None:
        self._branches, self._fault, self._steps = grid.network.branches, fault, steps
        stages = stages_of(grid, switching, steps, last)
        ends = [0, 0] if fault is None else [fault.bus, switching.far_end(fault)[0]]
        buses = np.unique(np.concatenate([ends, *(stage.change.coords[0] for stage in stages)])).astype(np.int64)
        self._site, self._ends = factors.site(buses), np.searchsorted(buses, ends)
        self._compensations = [self._site.outage_compensation(stage.change) for stage in stages]
        self._running = np.array([running(s.step.outage, np.flatnonzero(s.running)) for s in stages], dtype=float)
        self._island = None if last.island is None else np.array([stage.island for stage in stages])

    def runs(self, clearing_s: Floats, horizon_s: float, faults: tuple[Floats, Complexes] | None) -> Runs:
        """`faults` holds the position and the impedance: just one, or each scenario's."""
        compensation, impedance_pu = np.tile(self._compensations, (len(clearing_s), 1, 1, 1)), self._site.impedance_pu
        whole = np.eye(len(impedance_pu))
        for k, (step, outage_compensation) in enumerate(zip(self._steps, self._compensations, strict=True)):
            if step.fault and self._fault and faults:
                # From the intact network's voltages to the ends' in this stage, and from their currents back.
                seen = (whole - impedance_pu @ outage_compensation)[self._ends]
                drawn = (whole - outage_compensation @ impedance_pu)[:, self._ends]
                shares, total_pu = fault_draw(
                    self._branches, self._fault, step, seen @ impedance_pu[:, self._ends], *faults
                )
                compensation[:, k] += (shares @ drawn.T)[:, :, None] * (shares @ seen / total_pu[:, None])[:, None]
        starts = starts_s(self._steps, clearing_s)
        return Runs(
            self._site,
            self._running,
            np.column_stack([starts[:, 1:], starts[:, -1] + horizon_s]),
            compensation,
            cleared=np.array([k > 0 and step.fault is None for k, step in enumerate(self._steps)]),
            island=self._island,
            clearing_stage=sum(not step.follows for step in self._steps) - 1,
        )
