"""Kron reduction to the machines' internal nodes: one sparse factorisation, then a small update per fault or outage.

With loads and machines as shunts, let Z be the inverse of the bus admittance matrix and D the machines' own
admittances. The reduced matrix is D - D Z D over the machines' buses, and an event is a low-rank change of Z.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from screener.arrays import Complexes, Floats, Ints
from screener.grid.contingency import Fault, Outage
from screener.grid.network import Grid
from screener.grid.swing import SwingModel, find_equilibrium, of_machines, pair_power
from screener.grid.switching import Switching

# An update that would lose more than six digits, as when a near-zero impedance opens, is factorised afresh.
_WORST_AMPLIFICATION = 1e6


class FaultFactors(NamedTuple):
    """Fault k adds the outer product of `left[k]` and `right[k]` to the reduced admittance matrix."""

    left: Complexes  # (faults, machines)
    right: Complexes


@dataclass(frozen=True)
class FaultSite:
    """The intact network as seen from the two ends of a faulted line (for a bus fault, the same bus twice)."""

    to_machines: Complexes  # (2, n) rows of (D Z)^T
    from_machines: Complexes  # (2, n) rows of Z D
    impedance_pu: Complexes  # (2, 2) Z between the ends
    line_pu: complex

    def factors(self, position: Floats, fault_pu: Complexes) -> FaultFactors:
        """For faults at these positions along the line, and of these impedances.

        A current drawn part-way along a line acts on the rest of the grid as shares (1 - p, p) drawn at its ends. The
        line's charging stays at the ends.
        """
        near, far = 1 - position[:, None], position[:, None]
        (z_nn, z_nf), (z_fn, z_ff) = self.impedance_pu
        thevenin = near**2 * z_nn + far**2 * z_ff + near * far * (z_nf + z_fn + self.line_pu)
        left = (near * self.to_machines[0] + far * self.to_machines[1]) / (thevenin + fault_pu[:, None])
        return FaultFactors(left, near * self.from_machines[0] + far * self.from_machines[1])


@dataclass(frozen=True)
class Topology:
    """The grid after an outage."""

    model: SwingModel | None  # None if islanded
    kept: Ints  # which of the grid's machines the model has
    note: str
    lost_mw: float = math.nan  # of generation


class Reduction:
    """An operating point, factorised."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        network, machines = grid.network, grid.machines
        self._bus, self._own = network.units.bus[machines.unit], 1 / machines.impedance_pu
        self._switching = Switching(grid, self._own)
        self._admittance = self._switching.admittance
        self._factors = splu(self._admittance)
        self._z_machines = self._factors.solve(self._injections(self._bus))[self._bus]

        emf = classical_emf_pu(grid)
        reduced = self._reduce(self._z_machines)
        synchronous = 2 * math.pi * network.frequency_hz
        self.intact = SwingModel(
            inertia=2 * machines.h_s / synchronous,
            damping=machines.d_pu / synchronous,
            power_pu=(emf * (reduced @ emf).conj()).real,
            emf_pu=np.abs(emf),
            admittance_pu=reduced,
            angle_rad=unwrapped(np.angle(emf)),
            names=grid.machine_names(),
        )

    def site(self, fault: Fault) -> FaultSite:
        far, line = self._switching.far_end(fault)
        columns, rows = self._z_slices(np.array([fault.bus, far]))
        return FaultSite(
            columns[self._bus].T * self._own, rows[:, self._bus] * self._own, columns[[fault.bus, far]], line
        )

    def topology(self, outage: Outage) -> Topology:
        remaining = self._switching.post_outage(outage)
        intact, kept = self.intact, remaining.kept
        if remaining.change is None:
            return Topology(None, kept, remaining.note)
        reduced = self._reduce(self._z_after(remaining.change))
        model = of_machines(intact, kept, reduced)
        return Topology(model, kept, remaining.note, remaining.lost_mw)

    def _injections(self, buses: Ints) -> Complexes:
        unit = np.zeros((self._admittance.shape[0], len(buses)), dtype=complex)
        unit[buses, np.arange(len(buses))] = 1
        return unit

    def _z_slices(self, buses: Ints) -> tuple[Complexes, Complexes]:
        """Z's columns and rows at some buses. They differ where there are phase shifters."""
        unit = self._injections(buses)
        return self._factors.solve(unit), self._factors.solve(unit, trans="T").T

    def _reduce(self, z_machines: Complexes) -> Complexes:
        return np.diag(self._own) - self._own[:, None] * z_machines * self._own

    def _z_after(self, change: sparse.coo_array) -> Complexes:
        """Z over the machines' buses, by the Woodbury identity."""
        touched = np.unique(change.coords[0])
        if not len(touched):
            return self._z_machines
        block = change.tocsr()[touched][:, touched].toarray()
        columns, rows = self._z_slices(touched)
        core = np.eye(len(touched)) + block @ columns[touched]
        size = 1 + (np.abs(block) @ np.abs(columns[touched])).max()
        if size > _WORST_AMPLIFICATION * np.linalg.svd(core, compute_uv=False)[-1]:
            return splu(sparse.csc_array(self._admittance + change)).solve(self._injections(self._bus))[self._bus]
        return self._z_machines - columns[self._bus] @ np.linalg.solve(core, block @ rows[:, self._bus])


def classical_emf_pu(grid: Grid) -> Complexes:
    """Each machine's voltage behind its transient reactance, before any fault."""
    units, machines = grid.network.units, grid.machines
    terminal = grid.network.buses.voltage_pu[units.bus[machines.unit]]
    return terminal + machines.impedance_pu * (units.power_pu[machines.unit] / terminal).conj()


def unwrapped(angle_rad: Floats) -> Floats:
    """Rotor angles on the shortest arc that holds them all, so that a case's choice of zero cannot split them."""
    ordered = np.sort(angle_rad)
    start = ordered[np.diff(ordered, prepend=ordered[-1] - 2 * math.pi).argmax()]
    return np.where(angle_rad < start, angle_rad + 2 * math.pi, angle_rad)


def without_losses(model: SwingModel) -> SwingModel:
    """The paper's model: what the transfer conductances carry at equilibrium becomes a constant load."""
    rest = find_equilibrium(model)
    angle = model.angle_rad if rest is None else rest.angle_rad
    susceptance = np.array(0.5j * (model.admittance_pu + model.admittance_pu.T).imag, dtype=np.complex128)
    lossless = replace(model, admittance_pu=susceptance, angle_rad=angle)
    losses = (pair_power(model, angle) - pair_power(lossless, angle)).real.sum(axis=1)
    return replace(lossless, power_pu=model.power_pu - losses)
