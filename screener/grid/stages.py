"""A timed sequence as the equations need it: each step's network and machines, and its fault in that network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.grid.contingency import Contingency, Fault, FaultType, Outage, Step
from screener.grid.network import Branches, Grid
from screener.grid.switching import PostOutageNetwork, Switching


@dataclass(frozen=True)
class Stage:
    step: Step
    change: sparse.coo_array  # to the intact network's matrix
    island: Ints  # (machines,) only those of one island must keep in step. -1 for one that is tripped

    @property
    def running(self) -> Bools:
        return self.island >= 0


def stages_of(grid: Grid, switching: Switching, steps: Sequence[Step], last: PostOutageNetwork) -> list[Stage]:
    """`last` is what the last step leaves.

    A machine is tripped, or in another island, only once it is cut off for good. One that a reclosing will join to the
    others again swings on by itself meanwhile, and is held to the limits with them.
    """
    assert last.change is not None
    kept = np.isin(range(len(grid.machines.unit)), last.kept)
    stages = [Stage(steps[-1], last.change, np.where(kept, 0, -1) if last.island is None else last.island)]
    for_good = set(steps[-1].outage.branches)
    for step in steps[-2::-1]:
        for_good &= set(step.outage.branches)
        group = switching.groups(Outage(tuple(for_good)))
        running = np.isin(group, group[kept]) & ~np.isin(grid.machines.unit, step.outage.units)
        island = np.where(running, np.searchsorted(np.unique(group[kept]), group), -1)
        stages.append(Stage(step, switching.change(step.outage, running), island))
    return stages[::-1]


def without_stranded_units(grid: Grid, contingency: Contingency) -> Contingency:
    """An inverter or a netted unit that has been left with no machine does not come back when a branch recloses."""
    if all(set(step.outage.branches) <= set(contingency.outage.branches) for step in contingency.steps):
        return contingency
    switching, steps, tripped = Switching(grid, 1 / grid.machines.impedance_pu), [], set[int]()
    for step in contingency.steps:
        new = sorted({*switching.stranded(step.outage).tolist()} - tripped - {*step.outage.units})
        tripped |= {*new}
        label = ", ".join([step.label, *(f"unit {name} is cut off for good" for name in grid.unit_names(new))])
        outage = replace(step.outage, units=tuple(sorted(tripped | {*step.outage.units})))
        steps.append(replace(step, outage=outage, label=label))
    return replace(contingency, steps=tuple(steps), outage=steps[-1].outage)


def starts_s(steps: Sequence[Step], clearing_s: Floats) -> Floats:
    """(scenarios, steps): when each begins, for these clearing times."""
    return np.column_stack(
        [clearing_s + step.time_s if step.follows else np.minimum(step.time_s, clearing_s) for step in steps]
    )


def timeline(steps: Sequence[Step], clearing_s: float) -> tuple[tuple[float, str, bool], ...]:
    """When each step comes, what happens, and whether the fault is then on."""
    times_s = starts_s(steps, np.array([clearing_s]))[0].tolist() if steps else []
    return tuple((time_s, step.label, step.fault is not None) for time_s, step in zip(times_s, steps, strict=True))


def describe_steps(steps: Sequence[Step]) -> list[str]:
    def when(step: Step) -> str:
        ms = f"{1000 * step.time_s:.5g} ms"
        return f"at {ms}" if not step.follows else f"{ms} after clearing" if step.time_s else "at clearing"

    return [f"{when(step)}: {step.label}" for step in steps if step.label]


def passive_ends_pu(switching: Switching, stage: Stage, ends: Sequence[int]) -> Complexes | None:
    """(2, 2): Z2 between a faulted line's ends. None where the stage has no unbalanced fault, or Z2 is its own Z."""
    if stage.step.fault in (None, FaultType.THREE_PHASE):
        return None
    if not (shunt_pu := switching.without_sources(stage.step.outage)).any():
        return None
    injections = np.zeros((len(shunt_pu), 2), dtype=complex)
    injections[ends, [0, 1]] = 1
    passive = sparse.csc_array(switching.admittance + stage.change + sparse.diags_array(shunt_pu))
    return splu(passive).solve(injections)[list(ends)]


def fault_draw(
    branches: Branches,
    fault: Fault,
    step: Step,
    ends_pu: Complexes,
    passive_pu: Complexes | None,
    position: Floats,
    fault_pu: Complexes,
) -> tuple[Complexes, Complexes]:
    """How faults of these positions and impedances load a step's network, whose Z between the line's ends is given.

    Each sees the ends' voltages by its (faults, 2) shares, draws that over its (faults,) impedance, and takes the
    current from the ends by the same shares. `passive_pu` is from `passive_ends_pu`.
    """
    assert step.fault is not None
    shares, series_pu = _place(branches, fault, step.outage, position)
    positive_pu = np.einsum("ki,ij,kj->k", shares, ends_pu, shares) + series_pu
    negative_pu = positive_pu
    if passive_pu is not None:
        negative_pu = np.einsum("ki,ij,kj->k", shares, passive_pu, shares) + series_pu
    zero_pu = fault.zero_pu + fault.zero_ratio * negative_pu
    return shares, positive_pu + equivalent_pu(step.fault, negative_pu, zero_pu, fault_pu)


def equivalent_pu(kind: FaultType, negative_pu: Complexes, zero_pu: Complexes, fault_pu: Complexes) -> Complexes:
    """The shunt that the other sequence networks make on the positive one. `fault_pu` is in any path to ground."""
    earthed_pu = zero_pu + 3 * fault_pu
    match kind:
        case FaultType.THREE_PHASE:
            return fault_pu
        case FaultType.LINE_TO_LINE:
            return negative_pu + fault_pu
        case FaultType.LINE_TO_GROUND:
            return negative_pu + earthed_pu
        case FaultType.TWO_LINES_TO_GROUND:
            return negative_pu * earthed_pu / (negative_pu + earthed_pu)


def _place(branches: Branches, fault: Fault, outage: Outage, position: Floats) -> tuple[Complexes, Complexes]:
    """The ends' shares, and the impedance that the line puts before the fault. Its charging stays at its ends."""
    line_pu = 0j if fault.branch is None else branches.impedance_pu[fault.branch]
    live = dict(outage.live_ends).get(-1 if fault.branch is None else fault.branch)
    if live is None:
        series_pu = np.asarray(position * (1 - position) * line_pu, dtype=complex)
        return np.column_stack([1 - position, position]).astype(complex), series_pu
    # Fed from one end, through a divider that the rest of the line makes with its charging at the open end.
    near = live == fault.bus
    feeding_pu = (position if near else 1 - position) * line_pu
    charging_pu = (branches.to_shunt_pu if live == branches.from_bus[fault.branch] else branches.from_shunt_pu)[
        fault.branch
    ]
    share = (1 + charging_pu * (line_pu - feeding_pu)) / (1 + charging_pu * line_pu)
    return np.outer(share, [near, not near]), share * feeding_pu
