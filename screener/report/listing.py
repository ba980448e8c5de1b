"""The report's table of all contingencies, as data for its script to sort and filter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from screener.report.findings import Findings
from screener.report.rows import PASSING, SEARCHED_S, Row, Status

_MOST_ROWS = 30_000
_MOST_BYTES = 5_000_000  # leaves the figures room in a page of 10 MB


@dataclass(frozen=True)
class Column:
    title: str
    text: Callable[[Row], str]
    value: Callable[[Row], float] | None = None  # a column without one sorts as text
    style: str = "number"  # its class in the style sheet


def listing(found: Findings) -> dict[str, Any]:
    """The columns, and the rows as JSON. If they cannot all fit, the safe ones are the first to go."""
    columns = _columns(found)
    safe = np.array([standing in PASSING for standing in found.standing], dtype=bool)
    wanted = found.ranked[np.argsort(safe[found.ranked], kind="stable")][:_MOST_ROWS]
    rows, size = [], 0
    for row in found.rows(wanted):
        cells = [[c.text(row), _sortable(c.value(row))] if c.value else c.text(row) for c in columns]
        encoded = htmlsafe_json_dumps([row.standing, row.detail, row.buses, *cells], separators=(",", ":"))
        if (size := size + len(encoded)) > _MOST_BYTES:
            break
        rows.append(encoded)
    return {"columns": columns, "rows": rows, "left_out": len(found.ranked) - len(rows)}


def _columns(found: Findings) -> list[Column]:
    table = found.table
    critical_s = np.select(
        [table["cct_status"] == "unsafe_at_zero", table["cct_status"] == "above_range"],
        [-1.0, 2 * SEARCHED_S],
        table["cct_s"],
    )
    critical_s = np.where(found.standing == Status.FAILS_IN_DETAIL, table["longest_clearing_s"], critical_s)
    random = [
        Column("Probability", lambda r: r.probability, lambda r: table["violation_probability"][r.index]),
        Column("Risk", lambda r: r.risk, lambda r: table["risk"][r.index]),
    ]
    times = [
        Column("Margin (ms)", lambda r: r.margin_ms, lambda r: r.margin_s),
        Column("Critical (ms)", lambda r: r.critical_ms, lambda r: critical_s[r.index]),
        Column("Proved (ms)", lambda r: r.proved_ms, lambda r: found.proved_s[r.index])
        if found.has_proved_times
        else Column("Certified (ms)", lambda r: r.certified_ms, lambda r: table["certified_cct_s"][r.index]),
    ]
    severity = [
        Column("Peak (deg)", lambda r: r.peak_deg, lambda r: table["peak_angle_deg"][r.index]),
        Column("Frequency (Hz)", lambda r: r.band_hz, lambda r: table["lowest_frequency_hz"][r.index]),
    ]
    recovery = {
        "lowest_voltage_pu": Column(
            "Voltage (pu)", lambda r: r.voltage_pu, lambda r: table["lowest_voltage_pu"][r.index]
        ),
        "damping_ratio": Column("Damping", lambda r: r.damping, lambda r: table["damping_ratio"][r.index]),
    }
    return [
        Column("Rank", lambda r: str(r.rank), lambda r: r.rank),
        Column("Contingency", lambda r: r.name, style="name"),
        Column("Standing", lambda r: r.standing, style="standing"),
        *(random if found.risk else []),
        *(times[: 2 if found.detailed else 3] if found.has_margins else []),
        *(severity if np.isfinite(table["peak_angle_deg"]).any() else []),
        *(column for key, column in recovery.items() if np.isfinite(table[key]).any()),
        Column("Violations", lambda r: f"{r.violations:,} of {r.judged:,}" if r.judged else "-", _violations),
        Column("Why", lambda r: r.cause, style="why"),
    ]


def _violations(row: Row) -> float:
    return row.violations if row.judged else math.nan


def _sortable(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return None if math.isnan(value) else float(f"{max(value, -1e9):.9g}")
