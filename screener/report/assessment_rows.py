"""The assessment's rows as people read them, alike in the report and the workbook."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from screener.arrays import Ints
from screener.columns import Entry, Table
from screener.results.matrix import Matrix, Result
from screener.results.schema import NO_BUS

RESULT_WORDS = {
    Result.FAIL: "FAIL",
    Result.NOT_JUDGED: "not judged",
    Result.LOOK: "pass, but needs a look",
    Result.PASS: "pass",
}
_DECIMALS = {"deg": 1, "ratio": 4}
_USUAL_DECIMALS = 3
_MOST_PU = 10  # a level beyond this is a frequency


@dataclass(frozen=True)
class AssessedRow:
    """Its figures are rounded for show, and are NaN where there are none."""

    entry: Entry  # its cells in the assessment
    result: Result
    contingency: str
    operating_point: str
    standing: str
    doubts: str  # why it needs a look, or was not judged
    remarks: str
    worst: float
    decimals: int  # of `worst`
    extreme: float
    clearing_ms: float


def assessed_rows(assessment: Table, contingencies: Table, matrix: Matrix, rows: Ints) -> Iterator[AssessedRow]:
    for row in rows.tolist():
        entry, result = {key: values[row] for key, values in assessment.items()}, Result(matrix.result[row])
        own, decimals = entry["contingency"], _DECIMALS.get(entry["unit"], _USUAL_DECIMALS)
        worst, limit, extreme = float(entry["worst"]), float(entry["limit"]), float(entry["extreme"])
        why_not = contingencies["note"][own] if result is Result.NOT_JUDGED else ""
        if result is Result.NOT_JUDGED and contingencies["loses_synchronism"][own] == 1:
            why_not = "it loses synchronism"
        centre = 1.0 if extreme < _MOST_PU else float(contingencies["nominal_hz"][own])
        shown = rounded(worst, limit, decimals, fails=result is Result.FAIL)
        yield AssessedRow(
            entry,
            result,
            contingencies["name"][own],
            contingencies["operating_point"][own],
            contingencies["standing"][own],
            "; ".join(filter(None, (why_not, contingencies["needs_a_look"][own]))),
            contingencies["remarks"][own],
            shown,
            decimals,
            shown if extreme == worst else _away_from(centre, extreme, _USUAL_DECIMALS),
            math.nan if contingencies["fault_bus"][own] == NO_BUS else round(1000 * float(entry["clearing_time_s"]), 1),
        )


def rounded(worst: float, limit: float, decimals: int, fails: bool) -> float:
    """A figure stays on its own side of the limit, and one that fails never equals it."""
    nearest = round(worst, decimals)
    if not math.isfinite(worst) or not math.isfinite(limit):
        return nearest
    if fails and math.isclose(worst, limit, rel_tol=1e-9):  # an upper limit that was passed between two steps
        return round((math.floor(round(limit * 10**decimals, 6)) + 1) / 10**decimals, decimals)
    if (nearest - limit) * (worst - limit) > 0 or (nearest == limit and not fails):
        return nearest
    return round(nearest + math.copysign(10**-decimals, worst - limit), decimals)


def _away_from(centre: float, value: float, decimals: int) -> float:
    if not math.isfinite(value):
        return value
    return (math.ceil if value > centre else math.floor)(round(value * 10**decimals, 6)) / 10**decimals
