"""The assessment: one row for each contingency and criterion, over all its scenarios."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from screener.columns import Entry, Table
from screener.criteria.angle import SYNCHRONISM
from screener.criteria.catalogue import VERDICT_NAMES, Criteria
from screener.criteria.verdicts import UNJUDGED, total
from screener.results.columns import ASSESSMENT, blank_table
from screener.results.schema import UNKNOWN
from screener.screening.records import Result


def is_judged_in_full(table: Table) -> np.ndarray:
    """Which contingencies have a verdict of safe or of a violation for every scenario."""
    judged = total(table, VERDICT_NAMES) - total(table, UNJUDGED)
    return (judged == table["scenarios"]) & (judged > 0)


def of_synchronism(results: Sequence[Mapping[str, Result]], judged: np.ndarray) -> Table:
    """Its columns of the contingencies' table."""
    own = [each.get(SYNCHRONISM.name) for each in results]
    passes = np.array([_passes(result, whole) for result, whole in zip(own, judged, strict=True)], dtype=np.int8)
    return {
        "loses_synchronism": np.where(passes == UNKNOWN, UNKNOWN, 1 - passes).astype(np.int8),
        "separating_machines": np.array([r.cells["where"] if r and r.is_broken else "" for r in own], dtype=object),
    }


def assessment_of(table: Table, criteria: Criteria) -> Table:
    """`table` has each contingency's `results`. Where `is_void`, as on an unstable grid, a pass becomes unknown."""
    required, whole, rows = cache(criteria.requirements), is_judged_in_full(table) & ~table["is_void"], list[Entry]()
    for k, (category, results) in enumerate(zip(table["category"], table["results"], strict=True)):
        blank = {
            own.name: {"limit": own.limit, "unit": own.unit, "requirement": own.words} for own in required(category)
        }
        for name in blank | results:
            cells = results[name].cells if name in results else blank[name]
            rows.append(cells | {"contingency": k, "criterion": name, "passes": _passes(results.get(name), whole[k])})
    found = blank_table(ASSESSMENT.values(), len(rows))
    for key, values in found.items():
        values[:] = [row.get(key, ASSESSMENT[key].blank) for row in rows]
    return found


def _passes(result: Result | None, is_whole: bool) -> int:
    if result is not None and result.is_broken:
        return 0
    return 1 if result is not None and result.is_whole and is_whole else UNKNOWN
