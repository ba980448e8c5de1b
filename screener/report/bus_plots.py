"""Bus voltages and frequencies, drawn against the levels of their rules."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from screener.arrays import Floats
from screener.report.marks import fault_is_on, mark_time
from screener.report.style import FAINT, GREEN, INK, MUTED
from screener.simulation.detailed.layout import DEAD_PU
from screener.simulation.trajectory import Trajectory

# The rest of Okabe and Ito's palette, after the machines' two.
_VOLTAGE_COLOURS, _FREQUENCY_COLOURS = (GREEN, "#cc79a7", "#e69f00", INK), ("#56b4e9", "#7a5195")
_HIGH_PU = 1.2  # worth picking out with no rule against it


def draw_voltages(
    axes: Axes, path: Trajectory, time_s: Floats, voltages: Mapping[str, Floats], buses: Sequence[str]
) -> list[Line2D]:
    """Gives the lines of the buses that are named.

    The view is of the recovery, so a fault's own dip may run off it, unless that dip is what broke a rule.
    """
    after, levels = np.column_stack(list(voltages.values()))[~fault_is_on(path, time_s)], path.voltage_levels_pu
    live = after[after > DEAD_PU]
    low, high = live.min(initial=0.95), live.max(initial=1.05)
    for bus in voltages.keys() & {*buses, *([str(path.voltage_bus)] if path.voltage_rule else [])}:
        recovery = voltages[bus][~fault_is_on(path, time_s)]
        if not (recovery[recovery > DEAD_PU] < min(levels.values(), default=0)).any():
            low = min(low, float(np.nan_to_num(voltages[bus], nan=low).min()))
    named = {bus: f"bus {bus}" for bus in (str(path.voltage_bus), *buses)}
    if len(live) and (high > _HIGH_PU or max(levels.values(), default=0) > 1):
        highest = list(voltages)[int(np.nan_to_num(after).max(axis=0).argmax())]
        named.setdefault(highest, f"bus {highest}, the highest")
    lines = _draw(axes, path, time_s, voltages, named, _VOLTAGE_COLOURS)
    _draw_levels(axes, low, high, levels, path.voltage_rule, path.voltage_labels)
    axes.set_title("Voltage (pu), and the times allowed" if levels else "Voltage (pu)", color=MUTED)
    return lines


def draw_frequencies(
    axes: Axes, path: Trajectory, time_s: Floats, frequencies: Mapping[str, Floats], buses: Sequence[str]
) -> list[Line2D]:
    """Gives the lines of the buses that broke a rule, or else of the one that strayed furthest."""
    off_hz = np.nan_to_num(np.column_stack(list(frequencies.values())) - path.nominal_hz)
    broke = [bus for bus in (str(path.frequency_bus), *buses) if bus in frequencies]
    chosen = broke or [list(frequencies)[int(np.abs(off_hz).max(axis=0).argmax())]]
    lines = _draw(
        axes, path, time_s, frequencies, {bus: f"frequency at bus {bus}" for bus in chosen}, _FREQUENCY_COLOURS
    )
    low, high = path.nominal_hz + min(off_hz.min(), -0.01), path.nominal_hz + max(off_hz.max(), 0.01)
    _draw_levels(axes, low, high, path.frequency_levels_hz, path.frequency_rule, {}, inside=True)
    axes.set_title("Bus frequency (Hz)", color=MUTED)
    return lines


def _draw(
    axes: Axes,
    path: Trajectory,
    time_s: Floats,
    values: Mapping[str, Floats],
    named: Mapping[str, str],
    colours: Sequence[str],
) -> list[Line2D]:
    axes.plot(time_s, np.column_stack(list(values.values())), color=FAINT, linewidth=0.8)
    lines = [
        axes.plot(time_s, values[bus], color=colour, linewidth=1.7, label=named[bus], zorder=3)[0]
        for bus, colour in zip((bus for bus in named if bus in values), cycle(colours))
    ]
    mark_time(axes, path, time_s)
    return lines


def _draw_levels(
    axes: Axes,
    low: float,
    high: float,
    levels: Mapping[str, float],
    broken: str,
    labels: Mapping[str, str],
    inside: bool = False,
) -> None:
    """It also sets the view. Of the levels that no bus reaches, only the nearest on each side is worth the room."""
    low = max((level for level in levels.values() if level < low), default=low)
    high = min((level for level in levels.values() if level > high), default=high)
    axes.set_ylim(max(low - 0.08 * (high - low), 0), high + 0.08 * (high - low))
    labelled: list[float] = []
    for words, level in sorted(levels.items(), key=lambda pair: pair[0] != broken):
        if low <= level <= high:
            axes.axhline(level, color=INK, linewidth=1.4 if words == broken else 0.8, linestyle="--")
            if all(abs(level - other) > 0.07 * (high - low) for other in labelled):
                labelled.append(level)
                x, across, up = (0.99, "right", "bottom") if inside else (1.01, "left", "center")
                place = axes.get_yaxis_transform()
                axes.text(x, level, labels.get(words, words), transform=place, ha=across, va=up, fontsize=8)
