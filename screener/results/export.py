"""Tables as CSV that scripts and spreadsheets both read."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TextIO

from screener.errors import InputError
from screener.outputs import refuse_to_overwrite_input, replacing
from screener.results.cautions import LOSSLESS, model_of
from screener.results.columns import BUS_NAME_COLUMNS
from screener.results.reader import Results, as_results, read_table
from screener.simulation.trajectory import Trajectory

if TYPE_CHECKING:
    import pandas as pd

TableName = Literal["contingencies", "states", "topologies"]

_ROWS_AT_ONCE = 200_000
_FORMULA_STARTS = ("=", "+", "-", "@")


def export(
    results: Results | str | Path, table: TableName, output: str | Path | None = None, *, overwrite: bool = False
) -> None:
    """Write a table as CSV, to a file or to standard output. An unfinished run's has a last column `partial`."""
    results = as_results(results)
    refuse_to_overwrite_input(output, results.path)
    if table not in ("contingencies", "states", "topologies"):
        raise InputError(f"there is no table {table}; give contingencies, states or topologies")
    frames: Iterable[pd.DataFrame] = (
        results.iter_states(_ROWS_AT_ONCE) if table == "states" else [getattr(results, table)()]
    )
    if (model := model_of(results.study)) == LOSSLESS:  # a table gets passed on without the summary that warns of it
        frames = (frame.assign(model=model) for frame in frames)
    marked = (frame if results.complete else frame.assign(partial=True) for frame in frames)
    listed = read_table(results, "contingencies")
    texts = ("name", "note", *(BUS_NAME_COLUMNS if table == "contingencies" else ()))
    _write_to(output, overwrite, marked, all("".join(listed[key]).isascii() for key in texts))


def export_trajectory(trajectory: Trajectory, output: str | Path | None = None, *, overwrite: bool = False) -> None:
    """Write a trajectory as CSV, one row a step, to a file or to standard output."""
    _write_to(output, overwrite, [trajectory.to_frame()], "".join(trajectory.machines).isascii())


def _write_to(output: str | Path | None, overwrite: bool, frames: Iterable["pd.DataFrame"], is_ascii: bool) -> None:
    if output is None:
        _write(sys.stdout, frames)
        return
    # Excel needs the byte-order mark to see UTF-8, and many scripts trip on it, so it is written only where needed.
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    with replacing(Path(output), overwrite) as draft, draft.open("w", encoding=encoding, newline="") as file:
        _write(file, frames)


def _write(file: TextIO, frames: Iterable["pd.DataFrame"]) -> None:
    for number, frame in enumerate(frames):
        text = frame.select_dtypes(exclude=["number", "bool"])
        inert = {key: column.map(_as_text, na_action="ignore") for key, column in text.items()}
        frame.assign(**inert).to_csv(file, index=False, header=not number, lineterminator="\n")


def _as_text(value: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
