"""A contingency list that a program gives as a pandas DataFrame."""

import csv
import io
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from screener.formats.list_text import marked_as_text
from screener.formats.table import MAX_CELLS, MAX_ROWS
from screener.formats.text import Source

if TYPE_CHECKING:
    import pandas as pd


def is_frame(value: object) -> bool:
    """Whether it is a DataFrame. A program that has one has loaded pandas, which a run otherwise does not need."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


class FrameList:
    """A DataFrame's content when it was given, as the CSV file that would hold it."""

    def __init__(self, frame: "pd.DataFrame") -> None:
        if len(frame) > MAX_ROWS or frame.size > MAX_CELLS:
            raise ValueError(f"the DataFrame is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; split it")
        if frame.columns.nlevels > 1:
            raise ValueError("the DataFrame has several levels of column names; give it one")
        if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
            frame = frame.reset_index(levels)
        columns = [_cells(frame.iloc[:, k]) for k in range(frame.shape[1])]
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerows([[_cell(name) for name in frame.columns], *zip(*columns, strict=True)])
        self.data = text.getvalue().encode("utf-8", "backslashreplace")

    def source(self) -> Source:
        return Source(str(self), ".csv", self.data)

    def __str__(self) -> str:
        return "<DataFrame>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FrameList) and self.data == other.data

    def __hash__(self) -> int:
        return hash(self.data)


def _cells(column: "pd.Series[Any]") -> list[str]:
    return ["" if is_blank else _cell(value) for value, is_blank in zip(column.array, column.isna(), strict=True)]


def _cell(value: object) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(map(_cell, value))
    if isinstance(value, float | np.floating):  # as are the whole numbers of a column that has a blank
        return str(value).removesuffix(".0")
    text = " ".join(str(value).split())
    return marked_as_text(text) if text.startswith(("#", "`")) else text  # a DataFrame has no comment lines
