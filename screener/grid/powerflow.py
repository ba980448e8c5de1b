"""Sparse Newton AC power flow, in polar form.

The unknowns are the angles of all but the slack buses, the magnitudes that no unit holds, and one reactive output for
each held bus, which the units that regulate it share. Local and remote regulation are then the same equations.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.errors import InputError
from screener.grid.network import BusKind, Loads, Network

_MAX_ITERATIONS = 30
_MAX_LIMIT_ROUNDS = 40
_ROUNDS_WITH_RELEASE = 10  # after these a unit stays on its limit, so that the switching cannot cycle
_LONGEST_STEP = 0.5  # in rad or pu; longer steps tend to land on a low-voltage solution
_LOWEST_VOLTAGE_PU = 0.3
_DROOP_PU = 100.0  # reactive power per unit of voltage: stiffer than a line, softer than a jumper
_ROUNDING = 64 * np.finfo(float).eps


class PowerFlowError(InputError):
    """No solution was found. The message names the worst buses."""


def mismatch_pu(network: Network) -> Complexes:
    """At each bus, what the branches, shunts and loads take less what the units give."""
    return _mismatch(network, network.admittance(), network.buses.voltage_pu, network.units.power_pu)


def worst_buses(network: Network, mismatch: Complexes, count: int = 3) -> str:
    """The largest entries of a per-bus mismatch, for a message."""
    size_mva = np.abs(mismatch) * network.base_mva
    worst = []
    for row in np.argsort(-size_mva, kind="stable")[:count]:
        number = network.buses.number[row]
        size = f"{size_mva[row]:.0f}" if size_mva[row] >= 100 else f"{size_mva[row]:.3g}"
        worst.append(f"bus {number} ({size} MVA)" if number >= 0 else f"a transformer's star point ({size} MVA)")
    return ", ".join(worst)


def solve_power_flow(network: Network, *, reactive_limits: bool = False) -> Network:
    """Solve from the network's voltages. Units on generator and slack buses hold their setpoints.

    With `reactive_limits`, a unit that is not on a slack bus gives up its setpoint rather than pass a limit.
    """
    units = network.units
    kind = network.buses.kind[units.bus]
    regulating = kind != BusKind.LOAD
    if not reactive_limits:
        return _newton(network, regulating)

    limited = kind == BusKind.GENERATOR
    side = np.zeros(len(kind))  # +1 on the upper limit, -1 on the lower
    for round_ in range(_MAX_LIMIT_ROUNDS):
        network = _newton(network, regulating & (side == 0))
        power = network.units.power_pu
        free = limited & (side == 0)
        moved = side + (free & (power.imag > units.q_max_pu + 1e-7)) - (free & (power.imag < units.q_min_pu - 1e-7))
        if round_ < _ROUNDS_WITH_RELEASE:
            excess = np.abs(network.buses.voltage_pu[units.regulated_bus]) - units.setpoint_pu
            moved[(side * excess > 1e-7) & (units.q_max_pu > units.q_min_pu)] = 0
        if (moved == side).all():
            return network
        side = moved
        reactive = np.select([side > 0, side < 0], [units.q_max_pu, units.q_min_pu], power.imag)
        network = replace(network, units=replace(units, power_pu=power.real.astype(complex) + 1j * reactive))
    raise PowerFlowError("the units' reactive limits did not settle in the power flow")


def polish(network: Network) -> Network:
    """The exact solution beside a stored one whose figures were rounded.

    The stored magnitudes and reactive outputs are where limits and remote regulation had left them, and both should
    stay. Holding either alone can move the other far, so each plant follows a steep droop through its stored point.
    """
    units, loads = network.units, network.loads
    stored = np.abs(network.buses.voltage_pu[units.bus])
    droop = 1j * _DROOP_PU * (network.buses.kind[units.bus] != BusKind.LOAD) * _parts(network)
    with_droops = Loads(
        np.concatenate([loads.bus, units.bus]),
        loads.id + units.id,
        np.concatenate([loads.power_pu, -droop * stored]),
        np.concatenate([loads.current_pu, droop]),
        np.concatenate([loads.impedance_pu, 0 * droop]),
    )
    solved = _newton(replace(network, loads=with_droops), np.zeros(len(stored), dtype=bool))
    power = solved.units.power_pu - droop * (np.abs(solved.buses.voltage_pu[units.bus]) - stored)
    return replace(solved, loads=loads, units=replace(units, power_pu=power))


def linear_start(network: Network) -> Network:
    """Unit magnitudes at the angles of a DC power flow: a start that knows about phase shifts and heavy transfers."""
    buses, branches = network.buses, network.branches
    size, count = len(buses.number), len(branches.circuit)
    ends = np.concatenate([branches.from_bus, branches.to_bus])
    incidence = sparse.csr_array((np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)), (count, size))
    weighted = incidence.T @ sparse.diags_array(1 / np.abs(branches.impedance_pu))
    surplus = np.bincount(network.units.bus, network.units.power_pu.real, size) - buses.shunt_pu.real
    demand = np.bincount(network.loads.bus, network.loads.demand_pu(np.ones(size, dtype=complex)).real, size)
    if 0 < surplus.sum() - demand.sum() < 0.1 * demand.sum():  # the dispatch covers losses, which belong near the loads
        demand *= surplus.sum() / demand.sum()
    turning = buses.kind != BusKind.SLACK
    angle = np.where(turning, 0, np.angle(buses.voltage_pu))
    laplacian = sparse.csr_array(weighted @ incidence)
    driving = surplus - demand + weighted @ np.angle(branches.tap) - laplacian @ angle
    if turning.any():
        angle[turning] = splu(sparse.csc_array(laplacian[turning][:, turning])).solve(driving[turning])
    return replace(network, buses=replace(buses, voltage_pu=np.exp(1j * angle)))


@dataclass(frozen=True)
class _Regulation:
    held_bus: Ints  # (held,)
    setpoint_pu: Floats  # (held,)
    share: sparse.csr_array  # (units, held) each unit's part of a change in a held bus's reactive supply


def _regulation(network: Network, regulating: Bools) -> _Regulation:
    units = network.units
    rows = np.flatnonzero(regulating)
    held, first, group = np.unique(units.regulated_bus[rows], return_index=True, return_inverse=True)
    weight = units.mbase_mva[rows] / np.bincount(group, units.mbase_mva[rows])[group]
    share = sparse.csr_array((weight, (rows, group)), shape=(len(units.bus), len(held)))
    return _Regulation(held, units.setpoint_pu[rows[first]], share)


def _newton(network: Network, regulating: Bools) -> Network:
    buses, units = network.buses, network.units
    size = len(buses.number)
    admittance = network.admittance()
    regulation = _regulation(network, regulating)
    turning = np.flatnonzero(buses.kind != BusKind.SLACK)
    floating = np.setdiff1d(np.arange(size), regulation.held_bus)
    on_bus = sparse.csr_array((np.ones(len(units.bus)), (units.bus, np.arange(len(units.bus)))), (size, len(units.bus)))
    supply = on_bus @ regulation.share

    angle, magnitude, power = np.angle(buses.voltage_pu), np.abs(buses.voltage_pu), units.power_pu.copy()
    magnitude[regulation.held_bus] = regulation.setpoint_pu
    # A bus's sum cannot be more exact than the rounding of its largest terms.
    tolerance = _ROUNDING * (np.abs(admittance).sum(axis=1) + 1)
    closest = np.full(size, np.inf, dtype=complex)
    close = False
    for _ in range(_MAX_ITERATIONS):
        voltage = magnitude * np.exp(1j * angle)
        mismatch = _mismatch(network, admittance, voltage, power)
        open_ = np.where(buses.kind == BusKind.SLACK, 1j * mismatch.imag, mismatch)
        # One step more than the tolerance asks for takes the mismatch down to rounding itself.
        was_close, close = close, bool((np.abs(open_) <= tolerance).all())
        if close and (was_close or np.abs(open_).max() < 1e-12):
            return _solution(network, voltage, power, mismatch)
        if np.abs(open_).max() < np.abs(closest).max():
            closest = open_
        by_angle, by_magnitude = _derivatives(network, admittance, voltage)
        by_angle, by_magnitude = by_angle[:, turning], by_magnitude[:, floating]
        jacobian = sparse.block_array(
            [[by_angle.real[turning], by_magnitude.real[turning], None], [by_angle.imag, by_magnitude.imag, -supply]],
            format="csc",
        )
        try:
            step = -splu(jacobian).solve(np.concatenate([mismatch.real[turning], mismatch.imag]))
        except RuntimeError:  # singular
            break
        if not np.isfinite(step).all():
            break
        turn, lift, reactive = np.split(step, np.cumsum([len(turning), len(floating)]))
        length = 1 / max(1.0, np.abs(lift).max(initial=0) / _LONGEST_STEP, _widest_turn(network, turning, turn))
        angle[turning] += length * turn
        magnitude[floating] += length * lift
        power += 1j * length * (regulation.share @ reactive)
    raise PowerFlowError(f"the power flow has no solution in reach; worst at {worst_buses(network, closest)}")


def _widest_turn(network: Network, turning: Ints, turn: Floats) -> float:
    """The largest change of angle across a branch, in longest steps. A whole region may turn as far as it likes."""
    change = np.zeros(len(network.buses.number))
    change[turning] = turn
    return float(np.abs(change[network.branches.from_bus] - change[network.branches.to_bus]).max(initial=0)) / (
        2 * _LONGEST_STEP
    )


def _solution(network: Network, voltage: Complexes, power: Complexes, mismatch: Complexes) -> Network:
    """The solved network, with the slack buses' active power shared among their units."""
    buses, units = network.buses, network.units
    lowest = np.argmin(np.where(buses.number >= 0, np.abs(voltage), np.inf))
    if abs(voltage[lowest]) < _LOWEST_VOLTAGE_PU:
        raise PowerFlowError(
            f"the power flow ends in a voltage collapse; worst at bus {buses.number[lowest]} "
            f"({abs(voltage[lowest]):.2f} pu)"
        )
    power = power + np.where(buses.kind[units.bus] == BusKind.SLACK, _parts(network) * mismatch.real[units.bus], 0)
    return replace(network, buses=replace(buses, voltage_pu=voltage), units=replace(units, power_pu=power))


def _parts(network: Network) -> Floats:
    """Each unit's part of its plant, by rating."""
    units = network.units
    return units.mbase_mva / np.bincount(units.bus, units.mbase_mva)[units.bus]


def _mismatch(network: Network, admittance: sparse.csc_array, voltage: Complexes, power: Complexes) -> Complexes:
    mismatch = voltage * (admittance @ voltage).conj()
    np.add.at(mismatch, network.loads.bus, network.loads.demand_pu(voltage))
    np.subtract.at(mismatch, network.units.bus, power)
    return mismatch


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
