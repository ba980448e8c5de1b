"""The speed at which classical machines settle after an outage, found on the sparse network.

It is the equilibrium of `swing.find_equilibrium`, without the reduced matrix. Most outages change a large grid so
little that the intact grid's factors serve for every step. For the rest, Newton's method starts again with its own.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from screener.arrays import Bools, Complexes, Floats
from screener.grid.network import Grid
from screener.grid.switching import PostOutageNetwork, Switching, shared_factors

_TOLERANCE_PU = 1e-9
_MOST_STEPS = 40
_SLOWEST_FALL = 0.5  # of the mismatch in one step, for the intact grid's factors to be worth keeping

Solve = Callable[[Complexes], Complexes]  # from the currents into the buses to their voltages


class Settling:
    def __init__(self, grid: Grid, switching: Switching) -> None:
        network, machines = grid.network, grid.machines
        self._admittance, self._own = switching.admittance, 1 / machines.impedance_pu
        self._bus, self._moves = network.units.bus[machines.unit], machines.h_s > 0
        self._damping, self._voltage = machines.d_pu / (math.tau * network.frequency_hz), network.buses.voltage_pu
        current = (network.units.power_pu[machines.unit] / self._voltage[self._bus]).conj()
        self._emf = self._voltage[self._bus] + current / self._own
        self._power_pu = (self._emf * current.conj()).real
        count = len(self._bus)
        self._joins = sparse.csr_array((np.ones(count), (self._bus, range(count))), shape=(len(self._voltage), count))

    def speed_rad_s(self, left: PostOutageNetwork) -> float:
        """From nominal. It is NaN where no equilibrium is found, as with neither damping nor an infinite bus."""
        running = np.zeros(len(self._bus), dtype=bool)
        running[left.kept] = True
        if left.change is None or (self._moves[running].all() and not self._damping[running].any()):
            return math.nan
        for afresh in (False, True):
            try:
                if not math.isnan(speed := self._iterate(left.change, running, afresh)):
                    return speed
            except (RuntimeError, np.linalg.LinAlgError):  # a singular matrix
                continue
        return math.nan

    def _iterate(self, change: sparse.coo_array, running: Bools, afresh: bool) -> float:
        matrix = sparse.csc_array(self._admittance + change) if afresh else self._admittance
        solve = shared_factors(matrix).solve if afresh else self._compensated(change)
        emf, speed, free, last = self._emf * running, 0.0, running & self._moves, math.inf
        floats = bool(self._moves[running].all())  # with an infinite bus, the speed stays nominal
        for _ in range(_MOST_STEPS):
            voltage = solve(self._joins @ (self._own * emf))
            electrical = (emf * (self._own * (emf - voltage[self._bus])).conj()).real
            mismatch = (self._power_pu - electrical - self._damping * speed) * free
            if (worst := np.abs(mismatch).max()) < _TOLERANCE_PU:
                return speed
            if not afresh and not worst < _SLOWEST_FALL * last:
                break
            jacobian = self._jacobian(matrix, emf, voltage, running) if afresh else self._intact_jacobian
            step = jacobian.solve(np.concatenate([np.zeros(2 * len(voltage)), mismatch, [0.0]]))[2 * len(voltage) :]
            # Short steps keep the search on the branch of solutions that it started on.
            emf = emf * np.exp(1j * free * step[:-1] / max(1.0, 2 * np.abs(step[:-1]).max()))
            speed, last = speed + float(step[-1]) * floats, worst
        return math.nan

    @cached_property
    def _intact_factors(self) -> SuperLU:
        return shared_factors(self._admittance)

    @cached_property
    def _intact_jacobian(self) -> SuperLU:
        return self._jacobian(self._admittance, self._emf, self._voltage, np.ones(len(self._bus), dtype=bool))

    def _compensated(self, change: sparse.coo_array) -> Solve:
        """By the Woodbury identity."""
        touched, factors = np.unique(change.coords[0]), self._intact_factors
        if not len(touched):
            return factors.solve
        block, unit = (
            np.zeros((len(touched),) * 2, dtype=complex),
            np.zeros((len(self._voltage), len(touched)), complex),
        )
        np.add.at(block, tuple(np.searchsorted(touched, ends) for ends in change.coords), change.data)
        unit[touched, range(len(touched))] = 1
        columns = factors.solve(unit)
        correction = columns @ np.linalg.solve(np.eye(len(touched)) + block @ columns[touched], block)
        return lambda currents: (intact := factors.solve(currents)) - correction @ intact[touched]

    def _jacobian(self, matrix: sparse.csc_array, emf: Complexes, voltage: Complexes, running: Bools) -> SuperLU:
        """Its unknowns are the voltages' real and imaginary parts, the rotors' angles, and the common speed."""
        free, count = running & self._moves, len(emf)
        turned, drawn = self._joins * (1j * self._own * emf), emf * self._own.conj() * free
        stiffness: Floats = np.where(free, (drawn * voltage[self._bus].conj()).imag, 1.0)
        fixed = np.zeros((1, count + 1))  # the first rotor's angle, or with an infinite bus the speed
        fixed[0, running.argmax() if self._moves[running].all() else count] = 1
        at_machines = self._joins.T * -drawn[:, None]
        rows = [
            [matrix.real, -matrix.imag, -turned.real, None],
            [matrix.imag, matrix.real, -turned.imag, None],
            [at_machines.real, at_machines.imag, sparse.diags_array(stiffness), (self._damping * free)[:, None]],
            [None, None, fixed[:, :-1], fixed[:, -1:]],
        ]
        return shared_factors(sparse.block_array(rows, format="csc"))
