"""The worst contingencies by each kind of limit, so that one kind cannot hide another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from screener.report.findings import Findings
from screener.report.rows import Row, Status
from screener.report.wording import printable
from screener.results.schema import Table

_SHOWN = 5


@dataclass(frozen=True)
class WorstOfKind:
    title: str
    limit: str
    columns: tuple[str, ...]
    rows: list[tuple[Row, bool, tuple[str, ...]]]  # each with whether it broke this limit, and its figures


def worst_of_each_kind(found: Findings) -> list[WorstOfKind]:
    """Those that broke the limit come first. A kind with no figures is left out."""
    table, limits = found.table, found.results.study["limits"]
    nominal_hz, rules, least = table["nominal_hz"], len(limits.get("voltage", ())), limits.get("damping_ratio")
    away_hz = np.maximum(nominal_hz - table["lowest_frequency_hz"], table["highest_frequency_hz"] - nominal_hz)
    damping = np.where(table["swings_grow"], np.fmin(table["damping_ratio"], 0), table["damping_ratio"])
    band = f"limit {limits['frequency_hz']:g} Hz from nominal" if "frequency_hz" in limits else "no limit set"
    kinds: list[tuple[str, str, Any, tuple[str, ...]]] = [
        ("angle", f"limit {limits['angle_deg']:g} degrees", -table["peak_angle_deg"], ("Peak (deg)",)),
        ("frequency", band, -away_hz, ("Frequency (Hz)",)),
        (
            "voltage",
            "by the rules above" if rules else "no rule set",
            table["lowest_voltage_pu"],
            ("Lowest (pu)", "Bus"),
        ),
        (
            "damping",
            "no limit set" if least is None else f"limit {100 * least:g}%",
            damping,
            ("Ratio", "Hz", "Machines"),
        ),
    ]
    tables = []
    for kind, limit, merit, columns in kinds:
        broke = table[f"{kind}_violation"] > 0
        # The classical figures of one that fails in detail are known to be too mild.
        known = np.flatnonzero((broke | np.isfinite(merit)) & (found.standing != Status.FAILS_IN_DETAIL))
        if np.isfinite(merit[known]).any():
            chosen = known[np.lexsort((table["rank"][known], merit[known], ~broke[known]))][:_SHOWN]
            rows = [(row, bool(broke[row.index]), _figures(kind, row, table)) for row in found.rows(chosen)]
            tables.append(WorstOfKind(kind.title(), limit, columns, rows))
    return tables


def _figures(kind: str, row: Row, table: Table) -> tuple[str, ...]:
    def cell(key: str) -> Any:
        return table[key][row.index]

    if kind == "voltage":
        return row.voltage_pu, str(cell("lowest_voltage_bus")) if row.voltage_pu != "-" else "-"
    if kind == "damping":
        machines = " against ".join(filter(None, (cell("mode_machine"), cell("mode_other_machine"))))
        return row.damping, f"{cell('mode_hz'):.2f}" if machines else "-", printable(machines, 60) or "-"
    return (row.peak_deg if kind == "angle" else row.band_hz,)
