"""ACTIVSg200 with its own models, against ANDES and GridDyn: one trajectory, and a whole Monte Carlo command."""

import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import screener
from bench.common import CLEARING, available, command, grid, timed
from screener.engines.pool import Engines
from screener.study.plan import make_plan

CORES, HORIZON_S, SAMPLES = 2, 5.0, 200
# (fault bus, the line's ends, clearing time). A fault of 0.01 pu spares ANDES its stall at zero volts.
FAULTS = [(55, (55, 128), 0.12), (102, (45, 102), 0.15), (177, (31, 177), 0.2), (83, (83, 146), 0.1)]
REACTANCE_PU = 0.01


def _study(**tables: Any) -> dict[str, Any]:
    listed = {"critical_clearing_time": False, "fault_reactance_pu": REACTANCE_PU}
    detailed = grid("ACTIVSg200", 0.0) | {"machines": "detailed"}
    return {"grid": detailed, "contingencies": listed, "simulation": {"horizon_s": HORIZON_S}} | tables


def _peak_deg(bus: int, ends: tuple[int, int], clearing_s: float) -> float:
    path = screener.simulate(_study(), fault_bus=bus, trip="{}-{}".format(*ends), clearing_time_s=clearing_s)
    return float(np.ptp(path.angle_deg, axis=1).max())


def _andes(bus: int, ends: tuple[int, int], clearing_s: float) -> tuple[float, float]:
    """Its integration's time at its default step, and its peak angle."""
    import andes

    files = grid("ACTIVSg200")
    system = andes.load(files["network"], addfile=files["dynamics"], setup=False, default_config=True, no_output=True)
    pairs = zip(system.Line.bus1.v, system.Line.bus2.v, strict=True)
    line = next(name for name, pair in zip(system.Line.idx.v, pairs, strict=True) if set(pair) == set(ends))
    system.add("Fault", bus=bus, tf=0.01, tc=0.01 + clearing_s, xf=REACTANCE_PU)
    system.add("Toggle", model="Line", dev=line, t=0.01 + clearing_s)
    system.setup()
    system.PFlow.run()
    system.TDS.config.tf, system.TDS.config.no_tqdm = 0.01 + clearing_s + HORIZON_S, 1
    system.TDS.init()
    took, finished = timed(system.TDS.run)
    assert finished
    running = np.abs(system.dae.ts.y[0, system.GENROU.tm.a]) > 0
    return took, float(np.ptp(np.degrees(system.dae.ts.x[:, system.GENROU.delta.a[running]]), axis=1).max())


def _griddyn(bus: int, ends: tuple[int, int], clearing_s: float) -> tuple[float, float]:
    """By the script beside the public cases, in the Python that GRIDDYN_PYTHON names."""
    files, script = grid("ACTIVSg200"), Path(os.environ["BENCH_CASES"]).parent / "griddyn_peer.py"
    event = [bus, "{}-{}".format(*ends), REACTANCE_PU, clearing_s, HORIZON_S, "--rest", 0.05, "--set", "tolerance=1e-3"]
    arguments = [os.environ["GRIDDYN_PYTHON"], script, files["network"], files["dynamics"], *event]
    said = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=True).stdout
    found = re.search(r"integration CPU ([\d.]+) s.* largest ([\d.]+);", said)
    assert found, said
    return float(found[1]), float(found[2])


def _first_compile_s() -> float:
    program = "import screener; screener.simulate(screener.load_study('smib', machines='detailed'), fault_bus=1)"
    with tempfile.TemporaryDirectory() as empty:
        fresh = os.environ | {"SCREENER_CACHE_DIR": empty, "NUMBA_CACHE_DIR": empty}
        return timed(subprocess.run, [sys.executable, "-c", program], env=fresh, check=True, capture_output=True)[0]


def measure() -> dict[str, Any]:
    if not available("ACTIVSg200"):
        return {"skipped": "the public cases are absent"}
    random = _study(monte_carlo={"samples": SAMPLES, "clearing_time_s": CLEARING})
    engines = Engines(make_plan(screener.load_study(random)))
    asked = {contingency: engines.plan.batch(contingency, range(64)) for contingency in range(0, 490, 49)}
    took, judged = timed(engines.simulate, asked, measure=True, repeats=4)
    # Those that are lost end early, so only the rest are counted.
    each_s = took / sum(int((found.verdict == screener.Verdict.SAFE_TO_HORIZON).sum()) for found in judged.values())
    with tempfile.TemporaryDirectory() as folder:
        whole_s = command(random, folder, CORES)["seconds"]
        counts = screener.Results(Path(folder, "out.h5")).verdict_counts
    scenarios = sum(counts.values())
    figures = {
        "trajectory_ms": 1e3 * each_s,
        "command_s": whole_s,
        "verdicts": counts,
        "first_run_s": _first_compile_s(),
    }

    peers = {}
    if importlib.util.find_spec("andes"):
        importlib.import_module("andes").config_logger(stream_level=50, file=False)
        peers["andes"] = _andes
    if "GRIDDYN_PYTHON" in os.environ:
        peers["griddyn"] = _griddyn
    ours_deg = [_peak_deg(*fault) for fault in FAULTS]
    for name, peer in peers.items():
        times_s, peaks_deg = zip(*(peer(*fault) for fault in FAULTS), strict=True)
        apart_deg = np.abs(np.subtract(peaks_deg, ours_deg))
        if not (agreed := apart_deg <= 1).any():
            raise RuntimeError(f"{name} disagrees: peak angles of {peaks_deg}, against {ours_deg}")
        mean_s = float(np.mean(times_s, where=agreed))  # a time counts only where the answer is the same
        figures[name] = {"trajectory_s": mean_s, "peak_differences_deg": apart_deg.tolist(), "times": mean_s / each_s}
        figures[name]["times_whole_command_scaled_up"] = mean_s * scenarios / CORES / whole_s
    return figures
