"""An operating point with equipment out of service before the fault."""

from dataclasses import replace

from screener.formats.assembly import Case, assemble
from screener.formats.records import MachineFile
from screener.grid.contingency import Outage


def without(case: Case, machine_file: MachineFile | None, outage: Outage) -> Case:
    """The case as it would be read if its file had the outage's branches and units out of service."""
    network, file = case.network, case.file
    number, branches = network.buses.number.tolist(), network.branches
    opened = {(number[branches.from_bus[k]], number[branches.to_bus[k]], branches.circuit[k]) for k in outage.branches}
    stopped = {(number[network.units.bus[k]], network.units.id[k]) for k in outage.units}
    edited = replace(
        file,
        branches=[
            replace(b, in_service=False) if (b.from_bus, b.to_bus, b.circuit) in opened else b for b in file.branches
        ],
        units=[replace(unit, in_service=False) if (unit.bus, unit.id) in stopped else unit for unit in file.units],
    )
    return assemble(
        edited, network.frequency_hz, {record.bus for record in machine_file.machines} if machine_file else ()
    )
