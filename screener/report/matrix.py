"""The report's matrix of categories against criteria, and the rows behind its cells as data for its script."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from screener.columns import Table
from screener.report.assessment_rows import RESULT_WORDS, AssessedRow, assessed_rows
from screener.report.wording import printable
from screener.results.matrix import Matrix, Result, matrix_of

_MOST_CELLS = 2000
_MOST_ROWS = 20_000
_MOST_BYTES = 1_500_000


def matrix_view(assessment: Table, contingencies: Table, traces: Mapping[tuple[str, int], int]) -> dict[str, Any]:
    """`traces` numbers the page's figures by contingency and sample."""
    matrix = matrix_of(assessment, contingencies)
    categories, criteria = _shown_categories(matrix), range(len(matrix.criteria))
    cells = [(c, k) for c in categories for k in criteria if (c, k) in matrix.cells]
    numbers = {cell: number for number, cell in enumerate(cells)}
    words = {cell: ", and ".join(dict.fromkeys(assessment["requirement"][matrix.cells[cell]])) for cell in cells}

    def view(cell: tuple[int, int]) -> dict[str, Any]:
        counts = matrix.counts(*cell)
        return {
            "number": numbers[cell],
            "title": printable(f"{matrix.categories[cell[0]]}: {matrix.criteria[cell[1]]}", 200),
            "requirement": printable(words[cell], 400),
            "total": sum(counts.values()),
            "counts": [(result.name.lower(), count, RESULT_WORDS[result]) for result, count in counts.items()],
        }

    return {
        "criteria": [printable(name, 80) for name in matrix.criteria],
        "categories": [
            (printable(matrix.categories[c], 80), [view((c, k)) if (c, k) in numbers else None for k in criteria])
            for c in categories
        ],
        "left_out": len(matrix.categories) - len(categories),
        "rows": _rows(assessment, contingencies, matrix, cells, traces),
    }


def _shown_categories(matrix: Matrix) -> list[int]:
    """If they cannot all fit, those that pass are the first to go."""
    gravest = np.full(len(matrix.categories), int(Result.PASS))
    np.minimum.at(gravest, matrix.category, matrix.result)
    return sorted(np.argsort(gravest, kind="stable")[: max(_MOST_CELLS // len(matrix.criteria), 1)].tolist())


def _rows(
    assessment: Table,
    contingencies: Table,
    matrix: Matrix,
    cells: list[tuple[int, int]],
    traces: Mapping[tuple[str, int], int],
) -> list[str]:
    """As JSON. Each cell has its worst row, and the rest of the room goes to the gravest results, cell by cell."""
    each = [matrix.cells[cell][:_MOST_ROWS] for cell in cells]
    rows, place = np.concatenate(each), np.concatenate([np.arange(len(own)) for own in each])
    cell = np.repeat(np.arange(len(cells)), [len(own) for own in each])
    wanted = np.lexsort((place, matrix.result[rows], place > 0))[:_MOST_ROWS]
    found, size = list[str](), 0
    for number, row in zip(
        cell[wanted].tolist(), assessed_rows(assessment, contingencies, matrix, rows[wanted]), strict=True
    ):
        sample = int(row.entry["sample"])
        facts = [number, row.result.name.lower(), traces.get((row.contingency, sample), -1), sample]
        encoded = htmlsafe_json_dumps([*facts, *_texts(row)], separators=(",", ":"))
        if (size := size + len(encoded)) > _MOST_BYTES:
            break
        found.append(encoded)
    return found


def _texts(row: AssessedRow) -> list[str]:
    """In the order of the template's headings."""
    entry, unit = row.entry, row.entry["unit"]
    return [
        printable(row.contingency),
        RESULT_WORDS[row.result],
        _figure(row.worst, f"{{:.{row.decimals}f}}"),
        _figure(entry["limit"], "{:g}") and f"{entry['limit']:g} {unit}".strip(),
        printable(entry["where"], 200),
        _figure(entry["at_s"], "{:.3f}"),
        _figure(row.clearing_ms, "{:g}"),
        _figure(row.extreme, "{:.3f}") and printable(f"{row.extreme:.3f} at {entry['extreme_where']}", 60),
        printable(f"{row.standing}: {row.doubts}" if row.doubts else row.standing, 300),
        printable(row.remarks, 200),
    ]


def _figure(value: float, form: str) -> str:
    return "" if math.isnan(value) else form.format(value)
