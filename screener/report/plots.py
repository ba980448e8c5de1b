"""Swing curves, for `simulate --plot` and for the report."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from screener.arrays import Floats
from screener.criteria.catalogue import BY_VERDICT
from screener.errors import InputError
from screener.outputs import replacing
from screener.report.marks import events_in_words, fault_is_on, mark_events
from screener.report.style import BLUE, FAINT, GREEN, INK, MUTED, VERMILION, house_style
from screener.report.wording import outcome, printable
from screener.simulation.detailed.layout import DEAD_PU
from screener.simulation.trajectory import VOLTAGE_SIGNAL, Trajectory

_SUFFIXES = (".png", ".svg", ".pdf")
_SLIP_DEG = 360.0


def save_swing_plot(trajectory: Trajectory, output: str | Path, *, overwrite: bool = False) -> None:
    """Draw a trajectory's angles, frequencies and any voltages to a .png, .svg or .pdf file."""
    output = Path(output)
    if output.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{output}: cannot draw this kind of file; end the name in .png, .svg or .pdf")
    with replacing(output, overwrite) as draft, house_style():
        figure = swing_figure(trajectory, height_in=4.2)
        figure.suptitle(f"{printable(trajectory.name, 90)}\n{printable(outcome(trajectory), 130)}", x=0.01, ha="left")
        figure.savefig(draft, dpi=150)


def swing_figure(path: Trajectory, height_in: float = 2.7) -> Figure:
    """Angles beside frequencies, and any voltages. Call it inside `house_style`."""
    ahead_deg = _ahead_deg(path)
    # A rotor that has slipped a pole runs away, and would flatten all that came before.
    slipped = np.fmax.reduce(ahead_deg, axis=1) > path.angle_limit_deg + _SLIP_DEG
    shown = slice(int(slipped.argmax()) + 1 if slipped.any() else None)
    named = _named(path, ahead_deg)

    voltages = {key: values[shown] for key, values in path.signals.items() if key.startswith(VOLTAGE_SIGNAL)}
    figure = Figure(figsize=(10.5, height_in))
    angles, frequencies, *third = figure.subplots(1, 3 if voltages else 2)
    _draw(angles, path, path.time_s[shown], ahead_deg[shown], named)
    _draw(frequencies, path, path.time_s[shown], path.frequency_hz[shown], named)
    lagging = "its island's last rotor" if path.islands else "the lagging rotor"
    angles.set_title(f"Angle ahead of {lagging} (degrees)", color=MUTED)
    frequencies.set_title("Frequency (Hz)", color=MUTED)
    _limit(angles, path.angle_limit_deg, f"limit {path.angle_limit_deg:g}°")
    angles.set_ylim(bottom=-0.03 * path.angle_limit_deg)
    for sign in (-1, 1) if path.frequency_limit_hz else ():
        level_hz = path.nominal_hz + sign * (path.frequency_limit_hz or 0)
        _limit(frequencies, level_hz, f"limit {level_hz:g} Hz")
    if slipped[:-1].any():
        angles.set_xlabel("Time from the fault (s), until a pole has slipped")
    buses = _draw_voltages(third[0], path, path.time_s[shown], voltages) if voltages else []
    handles = [*buses, *angles.get_legend_handles_labels()[0]]
    if (events := events_in_words(path)) or voltages:
        figure.legend(handles=handles, loc="outside lower center", ncols=7, title=events or None, title_fontsize=8)
    else:
        figure.legend(handles=handles, loc="outside right upper")
    return figure


def _ahead_deg(path: Trajectory) -> Floats:
    """Measured from whichever rotor lags at each instant, the limit between any two rotors is one level line."""
    ahead_deg = path.angle_deg - np.fmin.reduce(path.angle_deg, axis=1, keepdims=True)
    if path.split_at_s is not None:
        island = np.array([path.islands[name] for name in path.machines])
        for own in (np.ix_(path.time_s >= path.split_at_s, island == number) for number in np.unique(island)):
            ahead_deg[own] -= np.fmin.reduce(ahead_deg[own], axis=1, keepdims=True)
    return ahead_deg


def _draw_voltages(axes: Axes, path: Trajectory, time_s: Floats, voltages: dict[str, Floats]) -> list[Line2D]:
    """Gives the line of the bus that is named. The view is of the recovery, so a fault's own dip may run off it."""
    named, lines = voltages.get(f"{VOLTAGE_SIGNAL}{path.voltage_bus}"), []
    values = np.column_stack(list(voltages.values()))
    axes.plot(time_s, values, color=FAINT, linewidth=0.8)
    if named is not None:
        lines = axes.plot(time_s, named, color=GREEN, linewidth=1.7, label=f"bus {path.voltage_bus}", zorder=3)
    _mark(axes, path, time_s)
    after = values[~fault_is_on(path, time_s)]
    live = after[after > DEAD_PU]
    low, high = live.min(initial=0.95), live.max(initial=1.05)
    # Of the levels that no bus reaches, only the nearest on each side is worth the room.
    levels = path.voltage_levels_pu
    low = max((level for level in levels.values() if level < low), default=low)
    high = min((level for level in levels.values() if level > high), default=high)
    axes.set_ylim(max(low - 0.08 * (high - low), 0), high + 0.08 * (high - low))
    axes.set_title("Voltage (pu), and the times allowed" if levels else "Voltage (pu)", color=MUTED)
    labelled: list[float] = []
    for words, level in sorted(levels.items(), key=lambda pair: pair[0] != path.voltage_rule):
        if low <= level <= high:
            axes.axhline(level, color=INK, linewidth=1.4 if words == path.voltage_rule else 0.8, linestyle="--")
            if all(abs(level - other) > 0.07 * (high - low) for other in labelled):
                labelled.append(level)
                allowed = path.voltage_labels.get(words, words)
                axes.text(1.01, level, allowed, transform=axes.get_yaxis_transform(), va="center", fontsize=8)
    return lines


def _named(path: Trajectory, ahead_deg: Floats) -> list[int]:
    """The machines that broke the limit, or failing that the pair that came furthest apart."""
    if path.culprits:
        return [path.machines.index(name) for name in path.culprits]
    if np.isnan(ahead_deg).all():
        return []
    step, leader = divmod(int(np.nanargmax(ahead_deg)), ahead_deg.shape[1])
    return list(dict.fromkeys([leader, int(np.nanargmin(ahead_deg[step]))]))


def _draw(axes: Axes, path: Trajectory, time_s: Floats, values: Floats, named: list[int]) -> None:
    for machine, colour, dashes in zip(named, (VERMILION, BLUE), ("-", "-."), strict=False):
        label = f"machine {printable(path.machines[machine], 16)}"
        axes.plot(time_s, values[:, machine], dashes, color=colour, linewidth=1.7, label=label, zorder=3)
    if others := axes.plot(time_s, np.delete(values, named, axis=1), color=FAINT, linewidth=0.8):
        others[0].set_label("others")
    _mark(axes, path, time_s)


def _mark(axes: Axes, path: Trajectory, time_s: Floats) -> None:
    mark_events(axes, path)
    if path.verdict in BY_VERDICT and BY_VERDICT[path.verdict].is_watched:
        broken_s = path.clearing_time_s + path.decided_at_s
        axes.axvline(broken_s, color=INK, linewidth=1, linestyle=":", label="limit broken")
    axes.set(
        xlabel="Time from the fault (s)" if path.faulted else "Time (s)",
        xlim=(0, max(time_s[-1], 1.02 * path.clearing_time_s, 1e-3)),
    )


def _limit(axes: Axes, level: float, label: str) -> None:
    axes.axhline(level, color=INK, linewidth=1, linestyle="--")
    axes.margins(y=0.12)  # scales the view again, with room for the label
    axes.annotate(label, (0, level), xycoords=("axes fraction", "data"), xytext=(4, 3), textcoords="offset points")
