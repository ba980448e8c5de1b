"""The grids that come with the package."""

import tomllib
from collections import Counter
from importlib import resources

import numpy as np

from screener.grid.network import Branches, Buses, BusKind, Loads, Machines, Network, Units

BUNDLED = ("smib", "wscc9", "ne39")
INFINITE_BUS_REACTANCE_PU = 1e-6  # stands for zero, which the reduction cannot invert


def read_bundled(name: str) -> tuple[Network, Machines]:
    """The network at a flat start, and its machines."""
    data = tomllib.loads(resources.files("screener.formats").joinpath("data", f"{name}.toml").read_text("utf-8"))
    base = data["base_mva"]
    number, base_kv, area, load_mw, load_mvar = np.array(data["buses"], dtype=float).T
    at, output_mw, setpoint, h_s, reactance = np.array(data["machines"], dtype=float).T
    rows = np.array(data["lines"] + data["transformers"], dtype=float)
    start, end, r, x, last = rows.T
    is_transformer = np.arange(len(rows)) >= len(data["lines"])

    unit_bus = np.searchsorted(number, at)
    kind = np.select([number == data["slack_bus"], np.isin(number, at)], [BusKind.SLACK, BusKind.GENERATOR], 1)
    flat = np.ones(len(number), dtype=complex)
    seen: Counter[tuple[float, float]] = Counter()
    circuits = []
    for ends in zip(start, end, strict=True):
        seen[ends] += 1
        circuits.append(str(seen[ends]))
    charging = np.where(is_transformer, 0, 0.5j * last)
    demand = (load_mw + 1j * load_mvar) / base
    loaded = np.flatnonzero(demand)
    unlimited = np.full(len(at), np.inf)
    network = Network(
        base,
        data["frequency_hz"],
        Buses(number.astype(np.int64), base_kv, area.astype(np.int64), kind, flat, 0 * flat),
        Branches(
            from_bus=np.searchsorted(number, start),
            to_bus=np.searchsorted(number, end),
            circuit=tuple(circuits),
            impedance_pu=r + 1j * x,
            from_shunt_pu=charging,
            to_shunt_pu=charging,
            tap=np.where(is_transformer, last, 1 + 0j),
            is_transformer=is_transformer,
        ),
        Loads(loaded, ("1",) * len(loaded), demand[loaded], 0 * demand[loaded], 0 * demand[loaded]),
        Units(
            bus=unit_bus,
            id=("1",) * len(at),
            power_pu=output_mw / base + 0j,
            q_min_pu=-unlimited,
            q_max_pu=unlimited,
            setpoint_pu=setpoint,
            regulated_bus=unit_bus,
            mbase_mva=np.full(len(at), base),
            source_impedance_pu=1j * reactance,
        ),
    )
    impedance = 1j * np.maximum(reactance, INFINITE_BUS_REACTANCE_PU)
    return network, Machines(np.arange(len(at)), h_s, 2 * h_s * data["damping_per_s"], impedance)
