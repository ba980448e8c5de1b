"""The report's table of all contingencies, as data for its script to sort and filter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from screener.criteria.criterion import Criterion
from screener.report.findings import Findings
from screener.report.rows import SEARCHED_S, Row
from screener.report.wording import printable
from screener.results.standing import PASSING, Status

_MOST_ROWS = 30_000
_MOST_BYTES = 5_000_000  # leaves the figures room in a page of 10 MB


@dataclass(frozen=True)
class Heading:
    title: str
    text: Callable[[Row], str]
    value: Callable[[Row], float] | None = None  # a column without one sorts as text
    style: str = "number"  # its class in the style sheet
    is_always_shown: bool = False  # any other is left out where no row fills it


def listing(found: Findings) -> dict[str, Any]:
    """The columns that the study fills, and the rows as JSON. If they cannot all fit, the safe ones go first."""
    columns = _columns(found)
    safe = np.array([status in PASSING for status in found.status], dtype=bool)
    wanted = found.ranked[np.argsort(safe[found.ranked], kind="stable")][:_MOST_ROWS]
    listed, rows, size = found.rows(wanted), [], 0
    columns = [c for c in columns if c.is_always_shown or any(c.text(row) not in ("", "-") for row in listed)]
    for row in listed:
        cells = [[c.text(row), _sortable(c.value(row))] if c.value else c.text(row) for c in columns]
        encoded = htmlsafe_json_dumps([row.status, row.detail, row.buses, *cells], separators=(",", ":"))
        if (size := size + len(encoded)) > _MOST_BYTES:
            break
        rows.append(encoded)
    return {"columns": columns, "rows": rows, "left_out": len(found.ranked) - len(rows)}


def _columns(found: Findings) -> list[Heading]:
    table = found.table
    critical_s = np.select(
        [table["cct_status"] == "unsafe_at_zero", table["cct_status"] == "above_range"],
        [-1.0, 2 * SEARCHED_S],
        table["cct_s"],
    )
    critical_s = np.where(found.status == Status.FAILS_IN_DETAIL, table["longest_clearing_s"], critical_s)
    random = [
        Heading("Probability", lambda r: r.probability, lambda r: r.entry["violation_probability"]),
        Heading("Risk", lambda r: r.risk, lambda r: r.entry["risk"]),
    ]
    times = [
        Heading("Margin (ms)", lambda r: r.margin_ms, lambda r: r.margin_s),
        Heading("Critical (ms)", lambda r: r.critical_ms, lambda r: critical_s[r.index]),
        Heading("Proved (ms)", lambda r: r.proved_ms, lambda r: found.proved_s[r.index])
        if found.has_proved_times
        else Heading("Certified (ms)", lambda r: r.certified_ms, lambda r: r.entry["certified_cct_s"]),
    ]
    figures = [_figure(criterion) for criterion in found.criteria if np.isfinite(criterion.merit(table)).any()]
    return [
        Heading("Rank", lambda r: str(r.rank), lambda r: r.rank),
        Heading("Contingency", lambda r: r.name, style="name"),
        Heading("Standing", lambda r: r.status, style="standing"),
        Heading("Category", lambda r: printable(r.entry["category"], 80), style="text"),
        Heading("Remarks", lambda r: printable(r.entry.get("remarks", ""), 200), style="text"),
        *(random if found.risk else []),
        *(times[: 2 if found.detailed else 3] if found.has_margins else []),
        *figures,
        Heading(
            "Violations",
            lambda r: f"{r.violations:,} of {r.judged:,}" if r.judged else "-",
            _violations,
            is_always_shown=True,
        ),
        Heading("Why", lambda r: r.cause, style="why", is_always_shown=True),
    ]


def _figure(criterion: Criterion) -> Heading:
    title, key = criterion.title, criterion.figure
    return Heading(title, lambda r: r.figures[title], lambda r: r.entry[key])


def _violations(row: Row) -> float:
    return row.violations if row.judged else math.nan


def _sortable(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return None if math.isnan(value) else float(f"{max(value, -1e9):.9g}")
