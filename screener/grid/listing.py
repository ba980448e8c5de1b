"""Contingencies made from the network itself: the N-1 list, and one named on the command line."""

import math
import re
from collections.abc import Collection, Sequence
from itertools import chain, combinations, pairwise

from screener.arrays import Bools
from screener.errors import InputError
from screener.grid.contingency import Contingency, Fault, Outage
from screener.grid.equipment import Element, Equipment, switched_elements
from screener.grid.network import Network


def n_minus_1(
    network: Network,
    *,
    min_kv: float | None = None,
    max_kv: float | None = None,
    areas: Collection[int] | None = None,
) -> list[Contingency]:
    """Each element, faulted at each terminal and opened. `8-9@8` is 8-9 faulted at 8; `8-9:2@8` is its circuit 2.

    The filters choose the faulted buses, so a transformer or a tie line is faulted at its ends inside them.
    """
    chosen = filtered_buses(network, min_kv, max_kv, areas)
    listed = []
    seen: dict[str, int] = {}
    for element in switched_elements(network):
        # A three-winding transformer with a winding out can share its label with a line.
        seen[element.label] = repeat = seen.get(element.label, 0) + 1
        label = element.label + ("" if repeat == 1 else f"({repeat})")
        for number, bus in zip(element.numbers, element.buses, strict=True):
            if chosen[bus]:
                listed.append(make_contingency(f"{label}@{number}", fault_at(bus, [element]), [element]))
    if not listed:
        raise InputError(f"no branch passes the voltage and area filters; the network has {levels_and_areas(network)}")
    return listed


def filtered_buses(
    network: Network, min_kv: float | None, max_kv: float | None, areas: Collection[int] | None
) -> Bools:
    """Which buses pass the voltage and area filters."""
    buses = network.buses
    low, high = -math.inf if min_kv is None else min_kv, math.inf if max_kv is None else max_kv
    chosen = (low <= buses.base_kv) & (buses.base_kv <= high)
    if areas is not None:
        chosen &= [area in areas for area in buses.area.tolist()]
    return chosen


def levels_and_areas(network: Network) -> str:
    """What the filters can choose from, for a message."""
    buses = network.buses
    real = buses.number >= 0
    levels = ", ".join(f"{kv:g}" for kv in sorted(set(buses.base_kv[real].tolist())))
    return f"{levels} kV and areas {', '.join(map(str, sorted(set(buses.area[real].tolist()))))}"


def find_contingency(network: Network, fault_bus: int | str | None, trips: Sequence[str]) -> Contingency:
    """A fault at a bus, if any, cleared by opening each of `trips`: FROM-TO[-CIRCUIT], or three buses and a circuit."""
    if fault_bus is None and not trips:
        raise InputError("nothing happens: give a fault bus, a branch to trip, or both")
    equipment = Equipment(network)
    if not isinstance(trips, Collection) or not all(isinstance(trip, str) for trip in trips):
        raise InputError(f"trip is {str(trips)[:40]}; give each branch as text, such as '8-9' or ['8-9', '7-8:2']")
    if isinstance(fault_bus, str):
        fault_bus = equipment.number(fault_bus)
    opened = list(dict.fromkeys(find_element(equipment, trip) for trip in trips))
    fault = None if fault_bus is None else fault_at(equipment.bus(fault_bus), opened)
    name = "+".join(element.label for element in opened) + ("" if fault_bus is None else f"@{fault_bus}")
    return make_contingency(name, fault, opened)


def find_element(equipment: Equipment, text: str) -> Element:
    """The element written `8-9`, `8-9-2`, `8-9:2`, or the same with three buses. Names may stand for the numbers."""
    match = re.fullmatch(r"(\d{1,9})-(\d{1,9})(?:-(\d{1,9}))?(?:[-:](.+))?", re.sub(r"\s", "", text))
    if not match and (named := _named_terminals(equipment, text)):
        return equipment.element(*named)
    if not match:
        raise InputError(f"'{text[:40]}' is not a branch: write FROM-TO or FROM-TO-CIRCUIT, such as 8-9 or 8-9-2")
    ends, third, circuit = [int(match[1]), int(match[2])], match[3], match[4]
    if third is None:
        return equipment.element(ends, circuit)
    terminals = [*ends, int(third)]
    if circuit is not None:
        return equipment.element(terminals, circuit)
    as_circuit = equipment.matches(ends, third)
    as_winding = [element for element in equipment.matches(terminals, None) if element not in as_circuit]
    if as_circuit and as_winding:
        raise InputError(f"'{text}' names two branches: write {as_circuit[0].label} or {text}:{as_winding[0].circuit}")
    return equipment.element(terminals, None) if as_winding else equipment.element(ends, third)


def _named_terminals(equipment: Equipment, text: str) -> tuple[list[int], str | None] | None:
    """A name may have hyphens of its own, so each way to cut the text into two or three buses is tried."""
    body, _, circuit = text.rpartition(":") if re.search(r":[^-]{1,6}$", text) else (text, "", "")
    parts = body.split("-")
    if not 2 <= len(parts) <= 10:
        return None
    readings, errors = [], []
    for cuts in chain(combinations(range(1, len(parts)), 1), combinations(range(1, len(parts)), 2)):
        try:
            readings.append([equipment.number("-".join(parts[a:b])) for a, b in pairwise((0, *cuts, len(parts)))])
        except InputError as error:
            errors.append(error)
    if len(readings) > 1:
        raise InputError(f"'{text[:40]}' can be cut into bus names in two ways; give the buses' numbers")
    if not readings and len(parts) == 2:
        raise InputError(f"'{text[:40]}' is not a branch: {errors[0]}")
    return (readings[0], circuit or None) if readings else None


def fault_at(bus: int, opened: Sequence[Element]) -> Fault:
    """A fault at a bus, placed on the first opened line that ends there so that it can be moved along that line."""
    lines = (element for element in opened if not element.is_transformer and bus in element.buses)
    return Fault(bus, next((line.branches[0 if bus == line.buses[0] else -1] for line in lines), None))


def make_contingency(
    name: str,
    fault: Fault | None,
    opened: Sequence[Element],
    units: Collection[int] = (),
    loads: Collection[int] = (),
    shunts: Collection[int] = (),
) -> Contingency:
    branches = {row for element in opened for row in element.branches}
    outage = Outage(_ascending(branches), _ascending(units), _ascending(loads), _ascending(shunts))
    if not opened:
        return Contingency(name, fault, outage)
    first = opened[0]
    return Contingency(name, fault, outage, from_bus=first.numbers[0], to_bus=first.numbers[1], circuit=first.circuit)


def _ascending(rows: Collection[int]) -> tuple[int, ...]:
    return tuple(sorted(set(rows)))
