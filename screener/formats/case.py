"""From a user's files, or a bundled name, to an operating point."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from screener.errors import InputError
from screener.formats.bundled import BUNDLED, read_bundled
from screener.grid.network import BusKind, Grid
from screener.grid.powerflow import solve_power_flow

__all__ = ["BUNDLED", "load_grid"]


def load_grid(
    network: str | Path,
    dynamics: Path | None = None,
    *,
    min_damping: float = 0.0,
    typical_machines: bool = False,
    frequency_hz: float | None = None,
    load_scale: float = 1.0,
    dispatch_scale: float | None = None,
) -> Grid:
    """Read a grid and solve its power flow."""
    if not isinstance(network, str) or network.lower() not in BUNDLED or dynamics is not None:
        raise InputError(f"{network}: give one of {', '.join(BUNDLED)}, with its own machines")
    read, machines = read_bundled(network.lower())
    units = read.units
    scale = load_scale if dispatch_scale is None else dispatch_scale
    power = units.power_pu * np.where(read.buses.kind[units.bus] == BusKind.SLACK, 1, scale)
    loads = replace(read.loads, power_pu=read.loads.power_pu * load_scale)
    solved = solve_power_flow(replace(read, loads=loads, units=replace(units, power_pu=power)))
    return Grid(solved, replace(machines, d_pu=np.maximum(machines.d_pu, 2 * machines.h_s * min_damping)))
