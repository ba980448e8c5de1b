"""The worst contingencies by each criterion, so that one kind of limit cannot hide another."""

from dataclasses import dataclass

import numpy as np

from screener.report.findings import Findings
from screener.report.rows import Row
from screener.report.wording import printable
from screener.results.standing import Status

_SHOWN = 5


@dataclass(frozen=True)
class WorstOfKind:
    title: str
    limit: str
    columns: tuple[str, ...]
    rows: list[tuple[Row, bool, tuple[str, ...]]]  # each with whether it broke this limit, and its figures


def worst_of_each_kind(found: Findings) -> list[WorstOfKind]:
    """Those that broke the limit come first. A criterion with no figures is left out."""
    table, tables = found.table, []
    for criterion in found.criteria:
        broke, merit = table[criterion.verdict()] > 0, criterion.merit(table)
        # The classical figures of one that fails in detail are known to be too mild.
        known = np.flatnonzero((broke | np.isfinite(merit)) & (found.status != Status.FAILS_IN_DETAIL))
        if np.isfinite(merit[known]).any():
            rows = found.rows(known[np.lexsort((table["rank"][known], merit[known], ~broke[known]))][:_SHOWN])
            cells = [criterion.cells(row.entry, row.figures[criterion.title]) for row in rows]
            texts = [tuple(printable(text, 60) for text in own.values()) for own in cells]
            shown = [(row, bool(broke[row.index]), own) for row, own in zip(rows, texts, strict=True)]
            tables.append(WorstOfKind(criterion.name.title(), criterion.limit_in_short(), tuple(cells[0]), shown))
    return tables
