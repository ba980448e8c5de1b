"""A fault or a timed sequence as stages of the sparse kernel: corrections to the intact network at one site."""

from collections.abc import Callable, Sequence

import numpy as np

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.grid.contingency import Fault, Outage, Step
from screener.grid.network import Grid
from screener.grid.stages import fault_draw, passive_ends_pu, stages_of, starts_s
from screener.grid.switching import PostOutageNetwork, Switching
from screener.simulation.detailed.factors import Factors
from screener.simulation.detailed.integrator import Runs


class FaultSite:
    """A three-phase fault, or none, that one switching ends. `running` has the devices that then go on."""

    def __init__(
        self, switching: Switching, factors: Factors, running: Bools, fault: Fault | None, left: PostOutageNetwork
    ) -> None:
        assert left.change is not None
        far, self._line_pu = (0, 0j) if fault is None else switching.far_end(fault)
        self._ends = () if fault is None else (fault.bus, far)
        touched = np.union1d(left.change.coords[0], self._ends).astype(np.int64)
        self._site = factors.site(touched if len(touched) else np.zeros(1, dtype=np.int64))
        self._after = self._site.outage_compensation(left.change)
        self._running = np.array([np.ones(len(running)), running])
        self._island = None if left.island is None else np.array([0 * left.island, left.island])

    def runs(self, clearing_s: Floats, horizon_s: float, faults: tuple[Floats, Complexes] | None) -> Runs:
        """`faults` holds the position and the impedance: just one, or each scenario's."""
        compensation = np.zeros((len(clearing_s), 2, *self._after.shape), dtype=complex)
        compensation[:, 1] = self._after
        if self._ends and faults:
            compensation[:, 0] = self._site.fault_compensation(*self._ends, self._line_pu, *faults)
        end_s = np.column_stack([clearing_s, clearing_s + horizon_s])
        return Runs(self._site, self._running, end_s, compensation, island=self._island)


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
        self._passive_pu = [passive_ends_pu(switching, stage, ends) for stage in stages]
        self._running = np.array([running(s.step.outage, np.flatnonzero(s.running)) for s in stages], dtype=float)
        self._island = None if last.island is None else np.array([stage.island for stage in stages])

    def runs(self, clearing_s: Floats, horizon_s: float, faults: tuple[Floats, Complexes] | None) -> Runs:
        """As `FaultSite.runs`."""
        compensation, impedance_pu = np.tile(self._compensations, (len(clearing_s), 1, 1, 1)), self._site.impedance_pu
        whole = np.eye(len(impedance_pu))
        for k, (step, outage_compensation) in enumerate(zip(self._steps, self._compensations, strict=True)):
            if step.fault and self._fault and faults:
                # From the intact network's voltages to the ends' in this stage, and from their currents back.
                seen = (whole - impedance_pu @ outage_compensation)[self._ends]
                drawn = (whole - outage_compensation @ impedance_pu)[:, self._ends]
                shares, total_pu = fault_draw(
                    self._branches, self._fault, step, seen @ impedance_pu[:, self._ends], self._passive_pu[k], *faults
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
