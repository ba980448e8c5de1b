"""The worst contingencies by each criterion, so that one kind of limit cannot hide another."""

from dataclasses import dataclass

import numpy as np

from screener.arrays import Bools
from screener.columns import Table
from screener.criteria.criterion import Criterion
from screener.criteria.rotor_speed import RotorSpeed
from screener.report.findings import Findings
from screener.report.rows import Row
from screener.report.wording import printable
from screener.results.reader import read_table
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
    only = ("contingency", "criterion", "passes")
    assessment = read_table(found.results, "assessment", only=only) if found.results.has_assessment else None
    for criterion in found.criteria:
        broke, merit = _breaking(found, criterion, assessment), criterion.merit(table)
        # The classical figures of one that fails in detail are known to be too mild.
        known = np.flatnonzero((broke | np.isfinite(merit)) & (found.status != Status.FAILS_IN_DETAIL))
        if np.isfinite(merit[known]).any():
            rows = found.rows(known[np.lexsort((table["rank"][known], merit[known], ~broke[known]))][:_SHOWN])
            cells = [criterion.cells(row.entry, row.figures[criterion.title]) for row in rows]
            texts = [tuple(printable(text, 60) for text in own.values()) for own in cells]
            shown = [(row, bool(broke[row.index]), own) for row, own in zip(rows, texts, strict=True)]
            tables.append(
                WorstOfKind(criterion.heading.capitalize(), criterion.limit_in_short(), tuple(cells[0]), shown)
            )
    return tables


def _breaking(found: Findings, criterion: Criterion, assessment: Table | None) -> Bools:
    """The contingencies that break it, first or later. Earlier formats know only of the first."""
    first = found.table[criterion.verdict()] > 0
    if assessment is None:
        return first
    if any(other.is_set and other is not criterion and other.code == criterion.code for other in found.criteria):
        first[:] = False  # the verdict may be the other's
    # Islands are held to a band of rotor speed even where the study sets none.
    judged = criterion if criterion.is_set else RotorSpeed(1.0) if isinstance(criterion, RotorSpeed) else None
    names = {
        own.name for category in {*found.table["category"]} for own in (judged.requirements(category) if judged else ())
    }
    fails = np.flatnonzero(assessment["passes"] == 0)
    first[assessment["contingency"][fails[np.isin(assessment["criterion"][fails], [*names])]]] = True
    return first
