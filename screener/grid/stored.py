"""A case as its file stores it, and how well that state balances."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.grid.network import Loads, Network
from screener.grid.powerflow import mismatch_pu

# A stored solution may miss by its solver's tolerance, and by what rounding voltages to five decimals does.
SOLVER_TOLERANCE_MVA = 0.5
_VOLTAGE_ROUNDING_PU = 1e-5
LARGEST_POLISH_PU = 5e-3  # small mismatches that add up to a larger move were no solution after all
_JUMPER_PU = 1e-4  # PSS/E solves a lossless line up to this reactance as if its ends were one bus
DEVICE_ID = "DEVICE"


@dataclass(frozen=True)
class Terminal:
    """Where a device that has no model here, such as an HVDC converter, meets the network."""

    place: str  # for a message
    bus: int  # a row of `Buses`
    device: str
    scheduled_pu: complex | None  # an estimate of what it draws; None if there is none


@dataclass(frozen=True)
class StoredCase:
    """A network at its stored voltages, with all else that finding its operating point needs."""

    name: str
    network: Network
    terminals: tuple[Terminal, ...]
    unit_places: tuple[str, ...]  # for a message
    p_max_pu: Floats  # (units,)
    p_min_pu: Floats
    reactive_limits: bool  # whether a power flow keeps to them
    shares_as_matpower: bool  # among the units of one bus
    is_bundled: bool  # a flat start that the user did not write, so solving it needs no remark
    has_prior_outage: bool = field(default=False, kw_only=True)  # so its stored state is not meant to balance


@dataclass(frozen=True)
class StoredState:
    network: Network  # with its devices as loads
    mismatch_pu: Complexes  # (buses,)
    balances: bool


def is_flat(network: Network) -> bool:
    """Whether the file stores no solution at all."""
    return not np.ptp(np.angle(network.buses.voltage_pu[network.buses.number >= 0]))


def stored_state(case: StoredCase) -> StoredState:
    """How well the file's own voltages and outputs balance. Whatever is missing at a device's bus is what it draws."""
    network = with_star_voltages(case.network)
    group = jumper_groups(network)
    mismatch = summed(group, mismatch_pu(network), len(group))
    at_device = np.unique([group[terminal.bus] for terminal in case.terminals]).astype(np.int64)
    branches, voltage, jumper = network.branches, network.buses.voltage_pu, _jumpers(network)
    start, impedance = branches.from_bus[jumper], branches.impedance_pu[jumper]
    # A jumper closed after the file was solved seems to take a huge reactive power, which is no device's.
    gap = np.abs(voltage[start] - voltage[branches.to_bus[jumper]])
    stale = summed(group[start], (gap > LARGEST_POLISH_PU) * gap**2 / impedance.conj(), len(group))[at_device]
    drawn = stale - mismatch[at_device]
    mismatch[at_device] = stale
    # A jumper's rounding cancels within its group, so its four entries in the matrix earn no allowance.
    stiffness = summed(group, np.abs(network.admittance()).sum(axis=1), len(group)).real
    stiffness -= np.bincount(group[start], 4 / np.abs(impedance), len(group))
    allowed = SOLVER_TOLERANCE_MVA / network.base_mva + _VOLTAGE_ROUNDING_PU * stiffness
    terminal = {group[there.bus]: there.bus for there in reversed(case.terminals)}
    buses = np.array([terminal[first] for first in at_device], dtype=np.int64)
    balances = not is_flat(network) and bool((np.abs(mismatch) <= allowed).all())
    return StoredState(with_devices(network, buses, drawn), mismatch, balances)


def with_devices(network: Network, buses: Ints, drawn_pu: Complexes) -> Network:
    loads = network.loads
    extended = Loads(
        np.concatenate([loads.bus, buses]),
        loads.id + (DEVICE_ID,) * len(buses),
        np.concatenate([loads.power_pu, drawn_pu]),
        np.concatenate([loads.current_pu, 0 * drawn_pu]),
        np.concatenate([loads.impedance_pu, 0 * drawn_pu]),
    )
    return replace(network, loads=extended)


def with_star_voltages(network: Network) -> Network:
    """A star point takes no current, which fixes its voltage. Many files store only a placeholder."""
    voltage, admittance = network.buses.voltage_pu.copy(), network.admittance()
    star = (network.buses.number < 0) & (admittance.diagonal() != 0)
    voltage[star] = 0
    voltage[star] = -(admittance @ voltage)[star] / admittance.diagonal()[star]
    return replace(network, buses=replace(network.buses, voltage_pu=voltage))


def _jumpers(network: Network) -> Bools:
    impedance = network.branches.impedance_pu
    return (impedance.real == 0) & (np.abs(impedance) <= _JUMPER_PU * (1 + 1e-9)) & ~network.branches.is_transformer


def jumper_groups(network: Network) -> Ints:
    """For each bus, the first of those tied to it by jumpers, whose flows the stored voltages do not show."""
    branches, size, jumper = network.branches, len(network.buses.number), _jumpers(network)
    graph = sparse.coo_array(
        (np.ones(jumper.sum()), (branches.from_bus[jumper], branches.to_bus[jumper])), (size, size)
    )
    label = connected_components(graph, directed=False)[1]
    return np.unique(label, return_index=True)[1][label]


def summed(group: Ints, values: Complexes, size: int) -> Complexes:
    total = np.zeros(size, dtype=complex)
    np.add.at(total, group, values)
    return total
