"""Newton's method on the AC power-flow equations, in polar form.

The unknowns are the angles of all but the slack buses, every magnitude, and one reactive output for each held bus,
which the units that regulate it share. Local and remote regulation are then the same equations.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from screener.arrays import Bools, Complexes, Floats
from screener.errors import InputError
from screener.grid.network import BusKind, Network

LONGEST_STEP = 0.5  # in pu, and twice that in rad; longer steps tend to land on a low-voltage solution
_MAX_ITERATIONS = 30
_LOWEST_VOLTAGE_PU = 0.3
_ROUNDING = 64 * np.finfo(float).eps


class PowerFlowError(InputError):
    """No solution was found. The message names the worst buses."""


@dataclass(frozen=True)
class Step:
    d_angle_rad: Floats  # (buses,)
    d_magnitude_pu: Floats  # (buses,)
    reactive_pu: Floats  # (units,)

    def length(self, network: Network, longest: float) -> float:
        """How much of it to take. What counts is the angle across a branch: a whole region may turn freely."""
        across = self.d_angle_rad[network.branches.from_bus] - self.d_angle_rad[network.branches.to_bus]
        return longest / max(longest, np.abs(self.d_magnitude_pu).max(), np.abs(across).max(initial=0) / 2)

    def moved(self, voltage: Complexes, length: float) -> Complexes:
        return (np.abs(voltage) + length * self.d_magnitude_pu) * np.exp(
            1j * (np.angle(voltage) + length * self.d_angle_rad)
        )


def newton(network: Network, regulating: Bools) -> Network:
    """Solve from the network's voltages. The `regulating` units hold their setpoints, and the rest their outputs."""
    admittance, is_slack = network.admittance(), network.buses.kind == BusKind.SLACK
    voltage, power = network.buses.voltage_pu, network.units.power_pu
    # A bus's sum cannot be more exact than the rounding of its largest terms.
    tolerance = _ROUNDING * (np.abs(admittance).sum(axis=1) + 1)
    closest = np.full(len(voltage), np.inf, dtype=complex)
    close, on_setpoints = False, False
    for _ in range(_MAX_ITERATIONS):
        mismatch = mismatch_at(network, admittance, voltage, power)
        open_ = np.where(is_slack, 1j * mismatch.imag, mismatch)
        # One step more than the tolerance asks for takes the mismatch down to rounding itself.
        was_close, close = close, on_setpoints and bool((np.abs(open_) <= tolerance).all())
        if close and (was_close or np.abs(open_).max() < 1e-12):
            return _solution(network, voltage, power, mismatch)
        if np.abs(open_).max() < np.abs(closest).max():
            closest = open_
        if (step := newton_step(network, admittance, voltage, mismatch, regulating)) is None:
            break
        length = step.length(network, LONGEST_STEP)
        on_setpoints |= length == 1
        voltage, power = step.moved(voltage, length), power + 1j * length * step.reactive_pu
    raise PowerFlowError(f"the power flow has no solution in reach; worst at {worst_buses(network, closest)}")


def newton_step(
    network: Network,
    admittance: sparse.csc_array,
    voltage: Complexes,
    mismatch: Complexes,
    regulating: Bools,
    droop_pu: float = 0.0,
) -> Step | None:
    """What cancels the mismatch to first order, or None if the equations are singular.

    A held bus gives way by `droop_pu` for each pu of reactive power that holding it takes.
    """
    units, size = network.units, len(voltage)
    turning, rows = np.flatnonzero(network.buses.kind != BusKind.SLACK), np.flatnonzero(regulating)
    held, first, group = np.unique(units.regulated_bus[rows], return_index=True, return_inverse=True)
    share = units.mbase_mva[rows] / np.bincount(group, units.mbase_mva[rows])[group]
    supply = sparse.csr_array((share, (units.bus[rows], group)), shape=(size, len(held)))
    holding = sparse.csr_array((np.ones(len(held)), (np.arange(len(held)), held)), shape=(len(held), size))
    by_angle, by_magnitude = _derivatives(network, admittance, voltage)
    by_angle = by_angle[:, turning]
    jacobian = sparse.block_array(
        [
            [by_angle.real[turning], by_magnitude.real[turning], None],
            [by_angle.imag, by_magnitude.imag, -supply],
            [None, holding, sparse.diags_array(np.full(len(held), droop_pu))],
        ],
        format="csc",
    )
    excess = np.abs(voltage[held]) - units.setpoint_pu[rows[first]]
    try:
        solved = -splu(jacobian).solve(np.concatenate([mismatch.real[turning], mismatch.imag, excess]))
    except RuntimeError:
        return None
    if not np.isfinite(solved).all():
        return None
    turn, reactive = np.zeros(size), np.zeros(len(units.bus))
    turn[turning], lift, supplied = np.split(solved, [len(turning), len(turning) + size])
    reactive[rows] = share * supplied[group]
    return Step(turn, lift, reactive)


def mismatch_at(network: Network, admittance: sparse.csc_array, voltage: Complexes, power: Complexes) -> Complexes:
    mismatch = voltage * (admittance @ voltage).conj()
    np.add.at(mismatch, network.loads.bus, network.loads.demand_pu(voltage))
    np.subtract.at(mismatch, network.units.bus, power)
    return mismatch


def worst_buses(network: Network, mismatch: Complexes, count: int = 3) -> str:
    """The largest entries of a per-bus mismatch, for a message."""
    size_mva = np.abs(mismatch) * network.base_mva
    worst = []
    for row in np.argsort(-size_mva, kind="stable")[:count]:
        number = network.buses.number[row]
        size = f"{size_mva[row]:.0f}" if size_mva[row] >= 100 else f"{size_mva[row]:.3g}"
        worst.append(f"bus {number} ({size} MVA)" if number >= 0 else f"a transformer's star point ({size} MVA)")
    return ", ".join(worst)


def plant_parts(network: Network) -> Floats:
    """Each unit's part of its plant, by rating."""
    units = network.units
    return units.mbase_mva / np.bincount(units.bus, units.mbase_mva)[units.bus]


def _solution(network: Network, voltage: Complexes, power: Complexes, mismatch: Complexes) -> Network:
    """The solved network, with the slack buses' active power shared among their units."""
    buses, units = network.buses, network.units
    lowest = np.argmin(np.where(buses.number >= 0, np.abs(voltage), np.inf))
    if abs(voltage[lowest]) < _LOWEST_VOLTAGE_PU:
        raise PowerFlowError(
            f"the power flow ends in a voltage collapse; worst at bus {buses.number[lowest]} "
            f"({abs(voltage[lowest]):.2f} pu)"
        )
    power = power + np.where(buses.kind[units.bus] == BusKind.SLACK, plant_parts(network) * mismatch.real[units.bus], 0)
    return replace(network, buses=replace(buses, voltage_pu=voltage), units=replace(units, power_pu=power))


def _derivatives(
    network: Network, admittance: sparse.csc_array, voltage: Complexes
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The mismatch's derivatives by angle and by magnitude, from dS = dV conj(Y V) + V conj(Y dV)."""
    loads, magnitude = network.loads, np.abs(voltage)
    sent = voltage * (admittance @ voltage).conj()
    terms = sparse.diags_array(voltage) @ admittance.conj() @ sparse.diags_array(voltage.conj())
    slope = sent / magnitude
    np.add.at(slope, loads.bus, loads.current_pu + 2 * loads.impedance_pu * magnitude[loads.bus])
    by_angle = 1j * (sparse.diags_array(sent) - terms)
    by_magnitude = terms @ sparse.diags_array(1 / magnitude) + sparse.diags_array(slope)
    return sparse.csr_array(by_angle), sparse.csr_array(by_magnitude)
