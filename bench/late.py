"""How following large swings past the horizon sorts the N-1 faults that pass, against simply running each for longer."""

import tempfile
from pathlib import Path
from typing import Any

from bench.common import Tables, available, command, grid
from bench.faults import SIMULATION_ALONE, sampled_faults
from screener import Results
from screener.results.cautions import has_caution
from screener.results.reader import read_cautions, read_table
from screener.screening.cautions import Reason

# Each grid, its machines, how many of its faults are sampled, and when they are cleared.
STUDIES = [
    ("wecc179_full", "classical", 600, 0.083),
    ("wecc179_full", "detailed", 200, 0.083),
    ("kundur_full", "classical", 30, 0.2),
    ("kundur_full", "detailed", 30, 0.2),
    ("ACTIVSg200", "classical", 200, 0.083),
    ("ACTIVSg200", "detailed", 200, 0.083),
    ("hawaii40", "detailed", 60, 0.083),
    ("wecc240", "detailed", 32, 0.083),
]
_LONGER_S = 40
_WELL_DAMPED = 0.03


def _table(tables: Tables, folder: str) -> Tables:
    command(tables, folder)
    results = Results(Path(folder, "out.h5"))
    table = read_table(results, "contingencies")
    return table | {"cautions": read_cautions(results, table)}


def measure() -> dict[str, Any]:
    figures = {}
    for name, machines, count, time_s in (study for study in STUDIES if available(study[0])):
        with tempfile.TemporaryDirectory() as folder:
            listed = {"file": sampled_faults(name, count, folder), "clearing_times_s": [time_s]}
            tables = SIMULATION_ALONE | {"contingencies": listed | {"critical_clearing_time": False}}
            tables |= {"grid": grid(name, 0.0) | {"machines": machines}, "report": {"traces": 0}}
            short = _table(tables, folder)
            long = _table(tables | {"simulation": {"horizon_s": _LONGER_S}}, folder)
        passes, flagged = short["safe_to_horizon"] > 0, has_caution(short, Reason.LOST_LATER)
        lost = passes & (long["angle_violation"] > 0)
        damped = passes & ~lost & ~(short["damping_ratio"] < _WELL_DAMPED) & (machines == "detailed")
        figures[f"{name}, {machines}"] = {
            "pass_at_10_s": int(passes.sum()),
            "lost_by_40_s": int(lost.sum()),
            "of_those_flagged": int((lost & flagged).sum()),
            "of_those_read_as_safe": int((lost & (short["needs_a_look"] == "")).sum()),
            "well_damped": int(damped.sum()),
            "flagged_though_not_lost": int((flagged & ~lost).sum()),
        }
    return figures
