"""MATPOWER case files, from their literal tables."""

import cmath
import math
import re
from collections import Counter
from collections.abc import Iterator

from screener.errors import InputError
from screener.formats.matpower_code import read_code
from screener.formats.matpower_tables import Row, read_base, read_table
from screener.formats.records import (
    ISOLATED,
    BranchRecord,
    BusRecord,
    LoadRecord,
    NetworkFile,
    ShuntRecord,
    TerminalRecord,
    UnitRecord,
)
from screener.grid.network import BusKind
from screener.words import some

_KINDS: dict[float, int] = {1.0: BusKind.LOAD, 2.0: BusKind.GENERATOR, 3.0: BusKind.SLACK, 4.0: ISOLATED}
_NOT_EQUIPMENT = re.compile(r"version|areas|\w*(cost|name|type|fuel)s?")


def read_matpower(name: str, text: str) -> NetworkFile:
    code = read_code(name, text)
    base = read_base(name, code.literals["baseMVA"])
    buses, units, branches, links = (
        read_table(name, table, code.literals.get(table, "[]")) for table in ("bus", "gen", "branch", "dcline")
    )
    if not buses:
        raise InputError(f"{name}: mpc.bus has no rows; give the grid's buses there")
    file = NetworkFile(name, "MATPOWER", base, None)
    if unread := [field for field in sorted(code.unread) if not _NOT_EQUIPMENT.fullmatch(field)]:
        file.notes.add(f"These fields of the MATPOWER case were not read: {some(unread)}.")
    names = code.bus_names if len(code.bus_names) == len(buses) else ("",) * len(buses)
    if code.bus_names and names != code.bus_names:
        file.notes.add("mpc.bus_name does not have one name for each bus, so it was not read.")
    for row, label in zip(buses, names, strict=True):
        file.buses.append(bus := _bus(row, label))
        p, q, g, b = row.finite("Pd", "Qd", "Gs", "Bs")
        if p or q:
            power = complex(p, q) * code.load_scale / base
            file.loads.append(LoadRecord(f"{name}, the load at bus {bus.number}", bus.number, "1", True, power))
        if g or b:
            place = f"{name}, the shunt at bus {bus.number}"
            file.shunts.append(ShuntRecord(place, bus.number, True, complex(g, b) / base))
    file.units.extend(_units(units, base))
    if code.in_ohms and not file.buses[0].base_kv > 0:
        raise InputError(f"{name}: the impedances are in ohms, but the first bus has no base voltage; give it one")
    file.branches.extend(_branches(branches, file.buses[0].base_kv ** 2 / base if code.in_ohms else 1.0))
    file.terminals.extend(_terminals(links, base))
    return file


def _bus(row: Row, name: str) -> BusRecord:
    if (kind := _KINDS.get(row["type"])) is None:
        raise row.fault("type", "give 1 (PQ), 2 (PV), 3 (slack) or 4 (isolated)")
    size, angle, kv = row.finite("Vm", "Va", "baseKV")
    voltage = cmath.rect(max(size, 0.0), math.radians(angle))
    return BusRecord(row.place, row.bus("bus_i"), kind, kv, row.region("area"), voltage, name, row.region("zone"))


def _units(rows: list[Row], base: float) -> Iterator[UnitRecord]:
    """A unit's ID is its place among its bus's rows, in service or not. The last in service sets the bus's voltage."""
    seen: Counter[int] = Counter()
    setpoints = {row.bus("bus"): row["Vg"] for row in rows if row.in_service()}
    for row in rows:
        bus = row.bus("bus")
        seen[bus] += 1
        p, q, setpoint, mbase = row.finite("Pg", "Qg", "Vg", "mBase")
        for limit in ("Qmin", "Qmax", "Pmax"):
            if math.isnan(row[limit]):
                raise row.fault(limit, "give a number or Inf")
        p_max = row["Pmax"] / base
        yield UnitRecord(
            row.place,
            bus,
            str(seen[bus]),
            row.in_service(),
            complex(p, q) / base,
            setpoint_pu=setpoints.get(bus, setpoint),
            mbase_mva=mbase,
            q_min_pu=row["Qmin"] / base,
            q_max_pu=row["Qmax"] / base,
            p_max_pu=p_max,
            p_min_pu=row["Pmin"] / base,
            is_load=row["Pmin"] < 0 and p_max == 0,  # MATPOWER's own test, in `isload`
        )


def _branches(rows: list[Row], impedance_base: float) -> Iterator[BranchRecord]:
    """A branch's circuit is its place among the rows that join its two buses, in service or not."""
    seen: Counter[frozenset[int]] = Counter()
    for row in rows:
        from_bus, to_bus = row.bus("fbus"), row.bus("tbus")
        ends = frozenset((from_bus, to_bus))
        seen[ends] += 1
        r, x, b, ratio, shift = row.finite("r", "x", "b", "ratio", "angle")
        if ratio and not 0.1 < ratio < 10:
            raise InputError(f"{row.place}: the ratio is {ratio:g}; give it in pu, or 0 for a line")
        tap = cmath.rect(ratio or 1.0, math.radians(shift))
        yield BranchRecord(
            row.place,
            from_bus,
            to_bus,
            str(seen[ends]),
            row.in_service(),
            impedance_pu=complex(r, x) / impedance_base,
            from_shunt_pu=0.5j * b / abs(tap) ** 2,  # MATPOWER has this half of the charging behind the ratio
            to_shunt_pu=0.5j * b,
            tap=tap,
            is_transformer=bool(ratio or shift),
        )


def _terminals(rows: list[Row], base: float) -> Iterator[TerminalRecord]:
    for row in rows:
        if row.in_service():
            sent, q_from, q_to, fixed_loss, loss = row.finite("Pf", "Qf", "Qt", "loss0", "loss1")
            drawn = complex(fixed_loss + (loss - 1) * sent, -q_to)
            yield TerminalRecord(row.place, row.bus("fbus"), "HVDC", complex(sent, -q_from) / base)
            yield TerminalRecord(row.place, row.bus("tbus"), "HVDC", drawn / base)
