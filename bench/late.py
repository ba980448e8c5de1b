"""Which passing N-1 faults are flagged past the horizon, against simply running each of them for longer."""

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
SEARCHED = [("wecc179_full", "classical", 48), ("wecc179_full", "detailed", 48), ("kundur_full", "detailed", 30)]
_LONGER_S = 40
_WELL_DAMPED = 0.03


def _table(tables: Tables, folder: str) -> Tables:
    command(tables, folder)
    results = Results(Path(folder, "out.h5"))
    table = read_table(results, "contingencies")
    return table | {"cautions": read_cautions(results, table)}


def _margins(name: str, machines: str, count: int) -> dict[str, int]:
    with tempfile.TemporaryDirectory() as folder:
        tables = SIMULATION_ALONE | {"contingencies": {"file": str(sampled_faults(name, count, folder))}}
        tables |= {"grid": grid(name, 0.0) | {"machines": machines}, "report": {"traces": 0}}
        short, long = _table(tables, folder), _table(tables | {"simulation": {"horizon_s": _LONGER_S}}, folder)
    found, flagged = (
        short["cct_s"] > 0,
        has_caution(short, Reason.MARGIN_LOST_LATER) | has_caution(short, Reason.LOST_LATER),
    )
    shorter = found & ~(long["cct_s"] >= short["cct_s"])
    return {
        "critical_times": int(found.sum()),
        "shorter_at_40_s": int(shorter.sum()),
        "of_those_flagged": int((shorter & flagged).sum()),
        "flagged_though_no_shorter": int((found & flagged & ~shorter).sum()),
    }


def measure() -> dict[str, Any]:
    figures = {}
    for name, machines, count, time_s in (study for study in STUDIES if available(study[0])):
        with tempfile.TemporaryDirectory() as folder:
            listed = {"file": str(sampled_faults(name, count, folder)), "clearing_times_s": [time_s]}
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
    return figures | {
        f"{name}, {machines}, margins": _margins(name, machines, count)
        for name, machines, count in SEARCHED
        if available(name)
    }
