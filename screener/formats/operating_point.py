"""From a case's stored state to one that balances to rounding: keep it if it is a solution, and solve it if not."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from screener.arrays import Bools, Complexes, Ints
from screener.errors import InputError
from screener.formats.assembly import Case
from screener.formats.records import NetworkFile, counted, some
from screener.grid.network import BusKind, Loads, Network
from screener.grid.powerflow import PowerFlowError, linear_start, mismatch_pu, polish, solve_power_flow, worst_buses

# A stored solution may miss by its solver's tolerance, and by what rounding voltages to five decimals does.
_SOLVER_TOLERANCE_MVA = 0.5
_VOLTAGE_ROUNDING_PU = 1e-5
_LARGEST_POLISH_PU = 5e-3  # small mismatches that add up to a larger move were no solution after all
_JUMPER_PU = 1e-4  # PSS/E solves a lossless line up to this reactance as if its ends were one bus
_SCHEDULE_MARGIN = 0.05  # of a device's MW: room for its losses
_DEVICE_ID = "DEVICE"


@dataclass(frozen=True)
class StoredState:
    network: Network  # with its devices as loads
    mismatch_pu: Complexes  # (buses,)
    balances: bool


def is_flat(network: Network) -> bool:
    """Whether the file stores no solution at all."""
    return not np.ptp(np.angle(network.buses.voltage_pu[network.buses.number >= 0]))


def stored_state(case: Case) -> StoredState:
    """How well the file's own voltages and outputs balance. Whatever is missing at a device's bus is what it draws."""
    network = _with_star_voltages(case.network)
    group = _jumper_groups(network)
    mismatch = _summed(group, mismatch_pu(network), len(group))
    at_device = np.unique([group[bus] for bus, _ in case.terminals]).astype(np.int64)
    branches, voltage, jumper = network.branches, network.buses.voltage_pu, _jumpers(network)
    start, impedance = branches.from_bus[jumper], branches.impedance_pu[jumper]
    # A jumper closed after the file was solved seems to take a huge reactive power, which is no device's.
    gap = np.abs(voltage[start] - voltage[branches.to_bus[jumper]])
    stale = _summed(group[start], (gap > _LARGEST_POLISH_PU) * gap**2 / impedance.conj(), len(group))[at_device]
    drawn = stale - mismatch[at_device]
    mismatch[at_device] = stale
    # A jumper's rounding cancels within its group, so its four entries in the matrix earn no allowance.
    stiffness = _summed(group, np.abs(network.admittance()).sum(axis=1), len(group)).real
    stiffness -= np.bincount(group[start], 4 / np.abs(impedance), len(group))
    allowed = _SOLVER_TOLERANCE_MVA / network.base_mva + _VOLTAGE_ROUNDING_PU * stiffness
    terminal = {group[bus]: bus for bus, _ in reversed(case.terminals)}
    buses = np.array([terminal[first] for first in at_device], dtype=np.int64)
    balances = not is_flat(network) and bool((np.abs(mismatch) <= allowed).all())
    return StoredState(_with_devices(network, buses, drawn), mismatch, balances)


def without_idle_units(case: Case) -> NetworkFile:
    """PSS/E ignores a unit on a load bus, where other programs that write RAW take it as a fixed injection.

    The stored voltages show which was meant. If they cannot, the format's own rule holds.
    """
    file, network = case.file, case.network
    numbers = network.buses.number
    on_load_bus = np.unique(network.units.bus[network.buses.kind[network.units.bus] == BusKind.LOAD])
    if not len(on_load_bus):
        return file
    idle: set[int] = set()
    if file.psse_conventions:
        state = stored_state(case)
        at_device = np.isin(on_load_bus, [bus for bus, _ in case.terminals])
        output = np.abs(_summed(network.units.bus, network.units.power_pu, len(numbers)))[on_load_bus]
        unexplained = np.abs(state.mismatch_pu[_jumper_groups(network)[on_load_bus]])
        idle = set(numbers[on_load_bus[at_device | (unexplained > 0.05 * output)]].tolist())
    notes = list(file.notes)
    if kept := [number for number in numbers[on_load_bus].tolist() if number not in idle]:
        notes.append(f"Units on load buses ({some(kept)}) keep their stored output and hold no voltage.")
    if idle:
        notes.append(f"Units on load buses ({some(sorted(idle))}) are off, as in PSS/E; make a bus type 2 to run them.")
    units = [replace(unit, in_service=False) if unit.bus in idle else unit for unit in file.units]
    return replace(file, units=units, notes=notes)


def operating_point(case: Case, load_scale: float, dispatch_scale: float) -> tuple[Network, list[str]]:
    """The balanced network, and notes on how it was reached."""
    notes: list[str] = []
    stored = stored_state(case)
    limits = case.file.psse_conventions
    scaled = load_scale != 1 or dispatch_scale != 1
    network = _kept(stored)
    if network is None:
        network = _scheduled(case, stored, notes)
        if not is_flat(network):
            worst = worst_buses(network, stored.mismatch_pu)
            notes.append(f"The stored state does not balance; worst at {worst}.")
    else:
        _note_kept(case, network, notes)
        limits = limits and not _beyond_limits(network).any()
        if not scaled:
            return network, notes
        network = _holding_its_voltages(network)

    if scaled:
        network = _scaled(network, len(case.network.loads.id), load_scale, dispatch_scale)
        notes.append(f"Loads were scaled by {load_scale:g}, and the dispatch by {dispatch_scale:g}.")
    try:
        solved = _solve(network, limits)
    except PowerFlowError as error:
        fix = "use a scale nearer 1" if scaled else "check the data there, or save a solved case"
        context = f" with {_devices(case)} as loads" if case.terminals else ""
        raise PowerFlowError(f"{case.file.name}{context}: {error}; {fix}") from None
    if case.file.format != "bundled":
        _note_solved(case, solved, limits, notes)
    return solved, notes


def _kept(stored: StoredState) -> Network | None:
    if not stored.balances:
        return None
    try:
        network = polish(stored.network)
    except PowerFlowError:
        return None
    moved = np.abs(network.buses.voltage_pu - stored.network.buses.voltage_pu).max()
    return network if moved < _LARGEST_POLISH_PU else None


def _solve(network: Network, limits: bool) -> Network:
    starts: list[Callable[[Network], Network]] = [linear_start]
    if not is_flat(network):
        starts.insert(0, lambda stored: stored)
    failures = []
    for start in starts:
        try:
            return solve_power_flow(start(network), reactive_limits=limits)
        except PowerFlowError as error:
            failures.append(error)
    raise failures[0]


def _note_kept(case: Case, network: Network, notes: list[str]) -> None:
    numbers, units = network.buses.number, network.units
    if case.terminals:
        first = len(case.network.loads.id)
        drawn = zip(numbers[network.loads.bus[first:]], network.loads.power_pu[first:] * network.base_mva, strict=True)
        listed = some((f"{power.real:.1f} MW at bus {number}" for number, power in drawn), 10)
        notes.append(f"{_devices(case)} became loads that draw what the stored voltages imply: {listed}.")
        _note_off_schedule(case, network, notes)
    inside = (units.power_pu.imag > units.q_min_pu + 1e-2) & (units.power_pu.imag < units.q_max_pu - 1e-2)
    error = np.abs(np.abs(network.buses.voltage_pu[units.regulated_bus]) - units.setpoint_pu)
    if (off := inside & (error > 5e-3) & (network.buses.kind[units.bus] != BusKind.LOAD)).any():
        notes.append(
            f"The stored solution was kept, though it misses the voltage setpoint of {counted(off.sum(), 'unit')} "
            f"(at {some(np.unique(numbers[units.bus[off]]))})."
        )


def _note_off_schedule(case: Case, network: Network, notes: list[str]) -> None:
    """A device absorbs any edit at its bus, even one of its own setting, so only its schedule can reveal that."""
    group, loads, first = _jumper_groups(network), network.loads, len(case.network.loads.id)
    schedules: dict[int, list[complex | None]] = defaultdict(list)
    for bus, terminal in case.terminals:
        schedules[group[bus]].append(terminal.scheduled_pu)
    off = []
    for bus, drawn_mw in zip(loads.bus[first:], loads.power_pu[first:].real * network.base_mva, strict=True):
        there = schedules[group[bus]]
        parts_mw = [power.real * network.base_mva for power in there if power is not None]
        margin_mw = _SCHEDULE_MARGIN * sum(map(abs, parts_mw)) + _SOLVER_TOLERANCE_MVA
        if len(parts_mw) == len(there) and abs(drawn_mw - sum(parts_mw)) > margin_mw:
            off.append(f"{drawn_mw:.1f} MW for a schedule of {sum(parts_mw):.1f} MW at bus {network.buses.number[bus]}")
    if off:
        notes.append(
            f"The stored voltages put devices off their schedules: {some(off)}. "
            "If the file was edited there, solve it and save it again."
        )


def _note_solved(case: Case, solved: Network, limits: bool, notes: list[str]) -> None:
    slack = np.flatnonzero(solved.buses.kind[solved.units.bus] == BusKind.SLACK)
    before, after = (network.units.power_pu[slack].real.sum() * solved.base_mva for network in (case.network, solved))
    most = sum(case.units[row].p_max_pu for row in slack) * solved.base_mva
    past = f", past its maximum of {most:.1f} MW" if 0 < most < after else ""
    notes.append(
        f"The power flow was solved {'within' if limits else 'without'} reactive limits, with taps and shunts as "
        f"stored. The slack went from {before:.1f} to {after:.1f} MW{past}."
    )


def _scheduled(case: Case, stored: StoredState, notes: list[str]) -> Network:
    """The unsolved network with its devices. One that was solved and then edited elsewhere still shows their Mvar."""
    loads, first = stored.network.loads, len(case.network.loads.id)
    implied = dict(zip(loads.bus[first:].tolist(), loads.power_pu[first:].tolist(), strict=True))
    drawn: dict[int, complex] = defaultdict(complex)
    for bus, terminal in case.terminals:
        if terminal.scheduled_pu is None:
            raise InputError(
                f"{terminal.place}: this {terminal.device} device can only be taken from a solved case, and this one "
                f"does not balance at {worst_buses(case.network, stored.mismatch_pu)}; solve it and save it again"
            )
        drawn[bus] += terminal.scheduled_pu
    for bus, scheduled in drawn.items():
        margin = _SCHEDULE_MARGIN * abs(scheduled.real) + _SOLVER_TOLERANCE_MVA / case.network.base_mva
        if bus in implied and not is_flat(case.network) and abs((implied[bus] - scheduled).real) < margin:
            drawn[bus] = implied[bus]
    if drawn:
        notes.append(f"{_devices(case)} became loads at their scheduled MW, with estimated reactive power.")
    for unit, bus in zip(case.units, case.network.units.bus, strict=True):
        if case.network.buses.kind[bus] != BusKind.LOAD and not 0.5 < unit.setpoint_pu < 1.5:
            raise InputError(f"{unit.place}: the voltage setpoint is {unit.setpoint_pu:g}; give it in pu")
    buses, power = np.array(list(drawn), dtype=np.int64), np.array(list(drawn.values()), dtype=complex)
    return _with_devices(_with_star_voltages(case.network), buses, power)


def _devices(case: Case) -> str:
    kinds = ", ".join(dict.fromkeys(terminal.device for _, terminal in case.terminals))
    return f"{counted(len(case.terminals), 'device terminal')} ({kinds})"


def _with_devices(network: Network, buses: Ints, drawn_pu: Complexes) -> Network:
    loads = network.loads
    extended = Loads(
        np.concatenate([loads.bus, buses]),
        loads.id + (_DEVICE_ID,) * len(buses),
        np.concatenate([loads.power_pu, drawn_pu]),
        np.concatenate([loads.current_pu, 0 * drawn_pu]),
        np.concatenate([loads.impedance_pu, 0 * drawn_pu]),
    )
    return replace(network, loads=extended)


def _with_star_voltages(network: Network) -> Network:
    """A star point takes no current, which fixes its voltage. Many files store only a placeholder."""
    voltage, admittance = network.buses.voltage_pu.copy(), network.admittance()
    star = (network.buses.number < 0) & (admittance.diagonal() != 0)
    voltage[star] = 0
    voltage[star] = -(admittance @ voltage)[star] / admittance.diagonal()[star]
    return replace(network, buses=replace(network.buses, voltage_pu=voltage))


def _jumpers(network: Network) -> Bools:
    impedance = network.branches.impedance_pu
    return (impedance.real == 0) & (np.abs(impedance) <= _JUMPER_PU * (1 + 1e-9)) & ~network.branches.is_transformer


def _jumper_groups(network: Network) -> Ints:
    """For each bus, the first of those tied to it by jumpers, whose flows the stored voltages do not show."""
    branches, size, jumper = network.branches, len(network.buses.number), _jumpers(network)
    graph = sparse.coo_array(
        (np.ones(jumper.sum()), (branches.from_bus[jumper], branches.to_bus[jumper])), (size, size)
    )
    label = connected_components(graph, directed=False)[1]
    return np.unique(label, return_index=True)[1][label]


def _summed(group: Ints, values: Complexes, size: int) -> Complexes:
    total = np.zeros(size, dtype=complex)
    np.add.at(total, group, values)
    return total


def _beyond_limits(network: Network) -> Bools:
    """Any of these shows that the file was solved with its limits off."""
    units, margin = network.units, 2 * _SOLVER_TOLERANCE_MVA / network.base_mva
    beyond = (units.power_pu.imag > units.q_max_pu + margin) | (units.power_pu.imag < units.q_min_pu - margin)
    return beyond & (network.buses.kind[units.bus] == BusKind.GENERATOR)


def _holding_its_voltages(network: Network) -> Network:
    """With these setpoints a small change of load gives a small change from the stored state."""
    units = network.units
    return replace(network, units=replace(units, setpoint_pu=np.abs(network.buses.voltage_pu[units.regulated_bus])))


def _scaled(network: Network, load_count: int, load_scale: float, dispatch_scale: float) -> Network:
    """The loads past `load_count` are devices, which keep their transfers."""
    loads, units = network.loads, network.units
    scale = np.where(np.arange(len(loads.id)) < load_count, load_scale, 1.0)
    loads = Loads(loads.bus, loads.id, scale * loads.power_pu, scale * loads.current_pu, scale * loads.impedance_pu)
    dispatch = np.where(network.buses.kind[units.bus] == BusKind.SLACK, 1.0, dispatch_scale)
    units = replace(units, power_pu=dispatch * units.power_pu.real + 1j * units.power_pu.imag)
    return replace(network, loads=loads, units=units)
