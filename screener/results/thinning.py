"""A trajectory cut down to what a plot of it needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screener.arrays import Floats, Ints
from screener.criteria.angle import Angle
from screener.simulation.detailed.layout import DEAD_PU
from screener.simulation.trajectory import FREQUENCY_SIGNAL, VOLTAGE_SIGNAL, Trajectory

_MACHINES = 24
_BUSES = {VOLTAGE_SIGNAL: 6, FREQUENCY_SIGNAL: 2}  # of the lowest, and as many of the highest
_POINTS = 600
_AFTER_SLIP_S = 0.3


def thinned(path: Trajectory, buses: Sequence[str] = ()) -> Trajectory:
    """To the horizon or just past a pole slip, with the machines that swing furthest and the buses that stray most.

    Any `buses` are kept too. So is the step of each extreme, which would otherwise fall between the points.
    """
    steps = len(path.time_s)
    if path.slips_at_s is not None:  # the rotors run away from there
        broken_s = path.clearing_time_s + path.decided_at_s if path.verdict == Angle.verdict() else 0.0
        steps = min(max(int(np.searchsorted(path.time_s, max(path.slips_at_s, broken_s) + _AFTER_SLIP_S)), 2), steps)
    cleared = min(int(np.searchsorted(path.time_s, path.clearing_time_s)), steps - 1)
    named = {VOLTAGE_SIGNAL: (path.voltage_bus, *buses), FREQUENCY_SIGNAL: (path.frequency_bus, *buses)}
    keys = [key for signal, own in named.items() for key in _bus_signals(path, signal, own, slice(cleared, steps))]
    peaks = [cleared + row for key in keys for row in _extremes(path.signals[key][cleared:steps])]
    rows = np.unique([*range(0, steps, -(-steps // _POINTS)), cleared, steps - 1, *peaks])
    shown = _machines(path, rows)
    return replace(
        path,
        machines=tuple(path.machines[k] for k in shown),
        time_s=path.time_s[rows],
        angle_deg=path.angle_deg[np.ix_(rows, shown)],
        frequency_hz=path.frequency_hz[np.ix_(rows, shown)],
        signals={key: path.signals[key][rows] for key in keys},
    )


def _machines(path: Trajectory, rows: Ints) -> Ints:
    """The culprits, those at the edges of the angles, their changes and the speeds, and then the widest swings."""
    angle_deg, speed_hz = path.angle_deg[rows], path.frequency_hz[rows]
    away, moved = (
        np.nan_to_num(own - np.nanmedian(own, axis=1, keepdims=True)) for own in (angle_deg, angle_deg - angle_deg[0])
    )
    interest = np.ptp(away, axis=0) + 1e9 * np.isin(path.machines, path.culprits)
    for values in (away, moved, np.nan_to_num(speed_hz - path.nominal_hz)):
        interest[[values.max(axis=0).argmax(), values.min(axis=0).argmin()]] += 1e8
    return np.sort(np.argsort(-interest, kind="stable")[:_MACHINES])


def _bus_signals(path: Trajectory, signal: str, named: Sequence[object], after: slice) -> list[str]:
    seen = {key: values[after] for key, values in path.signals.items() if key.startswith(signal)}
    live = [key for key in seen if np.isfinite(seen[key]).any() and np.nanmax(seen[key]) > DEAD_PU]
    lowest = sorted(live, key=lambda key: np.nanmin(seen[key]))[: _BUSES[signal]]
    highest = sorted(live, key=lambda key: -np.nanmax(seen[key]))[: _BUSES[signal]]
    return sorted({*(f"{signal}{bus}" for bus in named), *lowest, *highest} & seen.keys())


def _extremes(values: Floats) -> tuple[int, ...]:
    return (int(np.nanargmin(values)), int(np.nanargmax(values))) if np.isfinite(values).any() else ()
