"""From a case's stored state to one that balances to rounding: keep it if it is a solution, and solve it if not."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from screener.arrays import Bools
from screener.errors import InputError
from screener.grid.assumptions import Kind, Notes
from screener.grid.network import BusKind, Loads, Network
from screener.grid.powerflow import PowerFlowError, linear_start, polish, solve_power_flow, worst_buses
from screener.grid.sharing import reactive_by_range, slack_to_first_unit
from screener.grid.slack import slack_beyond_range
from screener.grid.stored import (
    LARGEST_POLISH_PU,
    SOLVER_TOLERANCE_MVA,
    StoredCase,
    StoredState,
    is_flat,
    jumper_groups,
    stored_state,
    with_devices,
    with_star_voltages,
)
from screener.words import counted, some

_SCHEDULE_MARGIN = 0.05  # of a device's MW: room for its losses
_USUAL_VOLTAGE_PU = (0.7, 1.3)


def operating_point(
    case: StoredCase, load_scale: float, dispatch_scale: float, infinite_units: Sequence[int] = ()
) -> tuple[Network, Notes]:
    """The balanced network, and notes on how it was reached. `infinite_units` stand for a grid, and have no range."""
    network, notes = _balanced(case, load_scale, dispatch_scale)
    return network, Notes([*slack_beyond_range(case, network, infinite_units), *notes])


def _balanced(case: StoredCase, load_scale: float, dispatch_scale: float) -> tuple[Network, Notes]:
    notes = Notes()
    stored = stored_state(case)
    limits = case.reactive_limits
    scaled = load_scale != 1 or dispatch_scale != 1
    network = kept = _kept(stored)
    if network is None:
        network = _scheduled(case, stored, notes)
        if not is_flat(network) and not case.has_prior_outage:
            worst = worst_buses(network, stored.mismatch_pu)
            notes.add(f"The stored state does not balance; worst at {worst}.")
    else:
        if case.shares_as_matpower:
            network = slack_to_first_unit(network, case.network.units.power_pu.real)
        _note_kept(case, network, notes)
        limits = limits and not _beyond_limits(network).any()
        if not scaled:
            return network, notes
        network = _holding_its_voltages(network)

    if scaled:
        network = scaled_network(network, len(case.network.loads.id), load_scale, dispatch_scale)
        notes.add(f"Loads were scaled by {load_scale:g}, and the dispatch by {dispatch_scale:g}.")
    try:
        solved = _solve(network, limits)
    except PowerFlowError as error:
        fix = "use a scale nearer 1" if scaled else "check the data there, or save a solved case"
        context = f" with {_devices(case)} as loads" if case.terminals else ""
        raise PowerFlowError(f"{case.name}{context}: {error}; {fix}") from None
    if case.shares_as_matpower:
        solved = slack_to_first_unit(solved, network.units.power_pu.real)
        solved = reactive_by_range(solved) if kept is None else solved  # a solved file has made its own choice
    if not case.is_bundled:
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
    return network if moved < LARGEST_POLISH_PU else None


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


def _note_kept(case: StoredCase, network: Network, notes: Notes) -> None:
    numbers, units = network.buses.number, network.units
    if case.terminals:
        first = len(case.network.loads.id)
        drawn = zip(numbers[network.loads.bus[first:]], network.loads.power_pu[first:] * network.base_mva, strict=True)
        listed = some((f"{power.real:.1f} MW at bus {number}" for number, power in drawn), 10)
        notes.add(f"{_devices(case)} became loads that draw what the stored voltages imply: {listed}.")
        _note_off_schedule(case, network, notes)
    inside = (units.power_pu.imag > units.q_min_pu + 1e-2) & (units.power_pu.imag < units.q_max_pu - 1e-2)
    error = np.abs(np.abs(network.buses.voltage_pu[units.regulated_bus]) - units.setpoint_pu)
    if (off := inside & (error > 5e-3) & (network.buses.kind[units.bus] != BusKind.LOAD)).any():
        notes.add(
            f"The stored solution was kept, though it misses the voltage setpoint of {counted(off.sum(), 'unit')} "
            f"(at {some(np.unique(numbers[units.bus[off]]))})."
        )


def _note_off_schedule(case: StoredCase, network: Network, notes: Notes) -> None:
    """A device absorbs any edit at its bus, even one of its own setting, so only its schedule can reveal that."""
    group, loads, first = jumper_groups(network), network.loads, len(case.network.loads.id)
    schedules: dict[int, list[complex | None]] = defaultdict(list)
    for terminal in case.terminals:
        schedules[group[terminal.bus]].append(terminal.scheduled_pu)
    off = []
    for bus, drawn_mw in zip(loads.bus[first:], loads.power_pu[first:].real * network.base_mva, strict=True):
        there = schedules[group[bus]]
        parts_mw = [power.real * network.base_mva for power in there if power is not None]
        margin_mw = _SCHEDULE_MARGIN * sum(map(abs, parts_mw)) + SOLVER_TOLERANCE_MVA
        if len(parts_mw) == len(there) and abs(drawn_mw - sum(parts_mw)) > margin_mw:
            off.append(f"{drawn_mw:.1f} MW for a schedule of {sum(parts_mw):.1f} MW at bus {network.buses.number[bus]}")
    if off:
        notes.add(
            f"The stored voltages put devices off their schedules: {some(off)}. "
            "If the file was edited there, solve it and save it again."
        )


def _note_solved(case: StoredCase, solved: Network, limits: bool, notes: Notes) -> None:
    slack = np.flatnonzero(solved.buses.kind[solved.units.bus] == BusKind.SLACK)
    before, after = (network.units.power_pu[slack].real.sum() * solved.base_mva for network in (case.network, solved))
    notes.add(
        f"The power flow was solved {'within' if limits else 'without'} reactive limits, with taps and shunts as "
        f"stored. The slack went from {before:.1f} to {after:.1f} MW."
    )
    magnitude = np.abs(solved.buses.voltage_pu[solved.buses.number >= 0])
    if magnitude.min() < _USUAL_VOLTAGE_PU[0] or magnitude.max() > _USUAL_VOLTAGE_PU[1]:
        span = f"{magnitude.min():.2f} to {magnitude.max():.2f} pu"
        notes.add(f"The solved voltages run from {span}; check the setpoints and ratios.", Kind.DOUBTFUL)


def _scheduled(case: StoredCase, stored: StoredState, notes: Notes) -> Network:
    """The unsolved network with its devices. One that was solved and then edited elsewhere still shows their Mvar."""
    loads, first = stored.network.loads, len(case.network.loads.id)
    implied = dict(zip(loads.bus[first:].tolist(), loads.power_pu[first:].tolist(), strict=True))
    drawn: dict[int, complex] = defaultdict(complex)
    for terminal in case.terminals:
        if terminal.scheduled_pu is None:
            raise InputError(
                f"{terminal.place}: this {terminal.device} device can only be taken from a solved case, and this one "
                f"does not balance at {worst_buses(case.network, stored.mismatch_pu)}; solve it and save it again"
            )
        drawn[terminal.bus] += terminal.scheduled_pu
    for bus, scheduled in drawn.items():
        margin = _SCHEDULE_MARGIN * abs(scheduled.real) + SOLVER_TOLERANCE_MVA / case.network.base_mva
        if bus in implied and not is_flat(case.network) and abs((implied[bus] - scheduled).real) < margin:
            drawn[bus] = implied[bus]
    if drawn:
        notes.add(f"{_devices(case)} became loads at their scheduled MW, with estimated reactive power.")
    units = case.network.units
    for place, bus, setpoint_pu in zip(case.unit_places, units.bus, units.setpoint_pu, strict=True):
        if case.network.buses.kind[bus] != BusKind.LOAD and not 0.5 < setpoint_pu < 1.5:
            raise InputError(f"{place}: the voltage setpoint is {setpoint_pu:g}; give it in pu")
    buses, power = np.array(list(drawn), dtype=np.int64), np.array(list(drawn.values()), dtype=complex)
    return with_devices(with_star_voltages(case.network), buses, power)


def _devices(case: StoredCase) -> str:
    kinds = ", ".join(dict.fromkeys(terminal.device for terminal in case.terminals))
    return f"{counted(len(case.terminals), 'device terminal')} ({kinds})"


def _beyond_limits(network: Network) -> Bools:
    """Any of these shows that the file was solved with its limits off."""
    units, margin = network.units, 2 * SOLVER_TOLERANCE_MVA / network.base_mva
    beyond = (units.power_pu.imag > units.q_max_pu + margin) | (units.power_pu.imag < units.q_min_pu - margin)
    return beyond & (network.buses.kind[units.bus] == BusKind.GENERATOR)


def _holding_its_voltages(network: Network) -> Network:
    """With these setpoints a small change of load gives a small change from the stored state."""
    units = network.units
    return replace(network, units=replace(units, setpoint_pu=np.abs(network.buses.voltage_pu[units.regulated_bus])))


def scaled_network(network: Network, load_count: int, load_scale: float, dispatch_scale: float) -> Network:
    """The loads past `load_count` are devices, which keep their transfers."""
    loads, units = network.loads, network.units
    scale = np.where(np.arange(len(loads.id)) < load_count, load_scale, 1.0)
    loads = Loads(loads.bus, loads.id, scale * loads.power_pu, scale * loads.current_pu, scale * loads.impedance_pu)
    dispatch = np.where(network.buses.kind[units.bus] == BusKind.SLACK, 1.0, dispatch_scale)
    units = replace(units, power_pu=dispatch * units.power_pu.real + 1j * units.power_pu.imag)
    return replace(network, loads=loads, units=units)
