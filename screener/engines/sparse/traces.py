"""One scenario on the sparse network at every step, with its voltages and each unit's outputs."""

import math
from collections.abc import Sequence

import numpy as np

from screener.engines.engine import Traces, check_trajectory_size, trajectory_times
from screener.engines.sparse.buses import BusMonitor
from screener.engines.sparse.system import SparseSystem
from screener.simulation.detailed.integrator import Recording, Runs, Watch
from screener.simulation.detailed.layout import ZERO_ROW
from screener.simulation.trajectory import FREQUENCY_SIGNAL, VOLTAGE_SIGNAL


def traces_of(system: SparseSystem, runs: Runs, buses: Sequence[int], monitor: BusMonitor) -> Traces:
    """The system must solve for the voltages of these `buses`."""
    compiled, names = system.model.compiled, [device.name for device in system.model.devices.entries]
    angles = 1 + compiled.program.first_state[: system.machines]
    voltages = compiled.program.first_voltage + 2 * np.array(buses, dtype=int)
    wanted = {"angle": angles, "speed": angles + 1, "real": voltages, "imaginary": voltages + 1} | compiled.outputs
    wanted["bus_speed"] = monitor.frequency_rows()
    rows = np.concatenate(list(wanted.values())).astype(np.int32)
    time_s = trajectory_times(runs.end_s[0, -1], system.study.simulation.step_s)
    check_trajectory_size(len(time_s) * len(rows))
    recording = Recording(rows, system.substeps, len(time_s))
    record = system.integrator.run([runs], Watch(levels=monitor.levels()), recording).record[0]
    ends = np.cumsum([len(part) for part in wanted.values()])
    parts = dict(zip(wanted, np.split(record, ends[:-1], axis=1), strict=True))

    stage = np.searchsorted(runs.end_s[0, :-1], time_s, side="right")
    for quantity in ("angle", "speed", *compiled.outputs):
        parts[quantity][runs.running[stage, : parts[quantity].shape[1]] == 0] = np.nan
    numbers, magnitudes = system.grid.network.buses.number[list(buses)], np.hypot(parts["real"], parts["imaginary"]).T
    signals = {f"{VOLTAGE_SIGNAL}{number}": values for number, values in zip(numbers, magnitudes, strict=True)}
    for quantity in sorted(compiled.outputs):
        has = np.flatnonzero(compiled.outputs[quantity] != ZERO_ROW)
        signals |= {f"{quantity}_{names[k]}": parts[quantity][:, k] for k in has}
    network = system.grid.network
    for number, speed in zip(network.buses.number[monitor.frequency_buses], parts["bus_speed"].T, strict=True):
        signals[f"{FREQUENCY_SIGNAL}{number}"] = network.frequency_hz + speed / math.tau
    if runs.island is None:
        return Traces(time_s, parts["angle"], parts["speed"], signals)
    islands = dict(zip(names, runs.island[-1].tolist(), strict=False))
    split_at_s = float(runs.end_s[0, (runs.island > 0).any(axis=1).argmax() - 1])
    return Traces(time_s, parts["angle"], parts["speed"], signals, islands, split_at_s)
