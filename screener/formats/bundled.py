"""The grids that come with the package."""

import tomllib
from collections import Counter
from importlib import resources

from screener.formats.records import (
    BranchRecord,
    BusRecord,
    LoadRecord,
    MachineFile,
    MachineRecord,
    NetworkFile,
    UnitRecord,
)
from screener.grid.network import BusKind

BUNDLED = ("smib", "wscc9", "ne39")


def read_bundled(name: str) -> tuple[NetworkFile, MachineFile]:
    """The network at a flat start, and its machines."""
    data = tomllib.loads(resources.files("screener.formats").joinpath("data", f"{name}.toml").read_text("utf-8"))
    base = data["base_mva"]
    network, machines = NetworkFile(name, "bundled", base, data["frequency_hz"]), MachineFile(name)
    for bus, output_mw, setpoint, h_s, xd_prime in data["machines"]:
        unit = UnitRecord(name, bus, "1", True, output_mw / base, setpoint, base, source_impedance_pu=1j * xd_prime)
        network.units.append(unit)
        machines.machines.append(MachineRecord(name, bus, "1", h_s, 2 * h_s * data["damping_per_s"], xd_prime, base))
    kinds = {unit.bus: BusKind.GENERATOR for unit in network.units} | {data["slack_bus"]: BusKind.SLACK}
    for bus, base_kv, area, load_mw, load_mvar in data["buses"]:
        network.buses.append(BusRecord(name, bus, kinds.get(bus, BusKind.LOAD), base_kv, area, 1 + 0j))
        if load_mw or load_mvar:
            network.loads.append(LoadRecord(name, bus, "1", True, complex(load_mw, load_mvar) / base))
    seen: Counter[tuple[int, int]] = Counter()
    for start, end, r, x, charging in data["lines"]:
        seen[start, end] += 1
        half = 0.5j * charging
        network.branches.append(BranchRecord(name, start, end, str(seen[start, end]), True, complex(r, x), half, half))
    for start, end, r, x, ratio in data["transformers"]:
        network.branches.append(
            BranchRecord(name, start, end, "1", True, complex(r, x), tap=ratio, is_transformer=True)
        )
    return network, machines
