"""This checkout against a released commit: whether the stored tables are the same to the bit, and the ratio of times.

BENCH_RELEASE names the commit, and BENCH_STUDIES may name some of the studies. The release's own dependencies must be
installed too.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bench.common import CLEARING, NO_CACHE, Tables, available, command, grid
from bench.faults import sampled_faults

ROOT = Path(__file__).parents[1]
PINNED = ROOT / "tests" / "release"
_GROUPS = ("states", "contingencies", "topologies", "machines", "certificates", "intact", "evidence")
_NONE = {"solver": "none"}
_ONCE = {"critical_clearing_time": False}


def _uniform(low: float, high: float) -> Tables:
    return {"distribution": "uniform", "low": low, "high": high}


def _interleaved_list() -> Path:
    """Forty bus faults of ACTIVSg200, each after six prior outages in turn."""
    outages = ("1-119", "1-124", "1-193", "7-86", "7-101", "7-148")
    path = Path(os.environ["BENCH_OUT"], "interleaved.csv")
    path.write_text("fault_bus,out_branches\n" + "".join(f"{bus},{out}\n" for bus in range(11, 51) for out in outages))
    return path


def studies() -> dict[str, Tables]:
    """Between them they take every engine with every source of scenarios, every search and every criterion."""
    first, second = PINNED / "inputs", PINNED / "second" / "inputs"
    valley = {"network": str(second / "valley.raw"), "dynamics": str(second / "valley.dyr"), "min_damping": 0.5}
    detailed, events = valley | {"machines": "detailed"}, {"file": str(second / "events.csv")}
    faults, wscc9 = {"file": str(first / "faults.csv")}, {"network": "wscc9"}
    drawn = {"samples": 40, "clearing_time_s": CLEARING, "fault_position": _uniform(0, 1)}
    drawn |= {"fault_reactance_pu": _uniform(0, 0.02), "angle_perturbation_deg": _uniform(-2, 2)}
    noise, sinusoid = ({"disturbance": {"kind": kind, "size_pu": _uniform(0, 0.1)}} for kind in ("noise", "sinusoid"))
    rules = [{"below_pu": 0.8, "for_s": 0.1}, {"above_pu": 1.1, "for_s": 0.5, "cumulative": True}]
    times = {"clearing_times_s": [0.05, 0.14, 0.3]}
    found = {
        "ne39": {"grid": {"network": "ne39"}, "certificate": NO_CACHE},
        "tight": {"grid": wscc9, "limits": {"angle_deg": 90, "frequency_hz": 1.5}, "contingencies": times},
        "lossless": {"grid": wscc9 | {"model": "lossless"}, "contingencies": faults},
        "infinite_bus": {"grid": {"network": "smib"}, "contingencies": times},
        "own_states": {"grid": wscc9, "contingencies": faults | {"states": str(first / "states.csv")}},
        "drawn_times": {"grid": wscc9, "monte_carlo": {"samples": 100_000, "clearing_time_s": CLEARING}},
        "drawn_faults": {"grid": valley, "monte_carlo": drawn},
        "noise": {"grid": wscc9, "contingencies": faults, "monte_carlo": drawn | noise},
        "points": {"grid": valley, "operating_points": [{"load_scale": scale} for scale in (0.8, 1, 1.1)]},
        "sequences": {"grid": valley, "contingencies": events},
        "drawn_sequences": {"grid": valley, "contingencies": events, "monte_carlo": {"samples": 20} | sinusoid},
        "by_margin": {"grid": valley, "contingencies": {"search": "margin"}, "limits": {"frequency_hz": 2}},
        "too_coarse": {"grid": {"network": "ne39", "min_damping": 1000}, "simulation": {"step_s": 1}},
        "detailed": {"grid": detailed, "contingencies": times, "loads": {"real_current": 1}},
        "detailed_sequences": {"grid": detailed, "contingencies": events, "limits": {"voltage": rules}},
        "detailed_criteria": {
            "grid": detailed,
            "contingencies": times,
            "limits": {"angle_deg": 150, "frequency_hz": 3, "voltage": rules[:1], "damping_ratio": 0.11},
        },
        "detailed_drawn": {"grid": detailed, "monte_carlo": drawn | noise, "limits": {"damping_ratio": 0.1}},
        "detailed_by_margin": {"grid": detailed, "contingencies": {"search": "margin"}, "limits": {"voltage": rules}},
    }
    if available("hawaii40"):
        found["inverters"] = {"grid": grid("hawaii40") | {"machines": "detailed"}, "contingencies": _ONCE}
        found["inverters"] |= {"simulation": {"horizon_s": 2}}
    points = [{"load_scale": 0.8 + k / 5000} for k in range(1000)]
    found["many_points"] = {"grid": valley, "operating_points": points, "certificate": _NONE, "contingencies": _ONCE}
    found["many_points"] |= {"validation": {"detailed": False}}
    if available("ACTIVSg200"):
        found["interleaved"] = {"grid": grid("ACTIVSg200") | {"machines": "detailed"}, "simulation": {"horizon_s": 2}}
        found["interleaved"] |= {"contingencies": _ONCE | {"file": str(_interleaved_list())}}
        found["cross_checked"] = {"grid": grid("ACTIVSg200", 0), "contingencies": {"min_kv": 200}}
    if available("ACTIVSg2000"):
        large = {"grid": grid("ACTIVSg2000", 0), "validation": {"detailed": False}, "simulation": {"horizon_s": 5}}
        found["sparse"] = large | {"contingencies": _ONCE}
        found["sparse_by_margin"] = large | {"contingencies": {"min_kv": 400, "areas": [5]}, "certificate": _NONE}
        sample = {"file": str(sampled_faults("ACTIVSg2000", 128, os.environ["BENCH_OUT"]))}
        found["large_default"] = {"grid": grid("ACTIVSg2000", 0), "contingencies": sample}
        found["large_detailed"] = large | {"grid": grid("ACTIVSg2000", 0) | {"machines": "detailed"}}
        found["large_detailed"] |= {"contingencies": _ONCE | {"min_kv": 400}}
    return found


def differences(released: Path, now: Path) -> tuple[int, list[str]]:
    """How many datasets the release stored, and those that differ now."""
    with h5py.File(released) as old, h5py.File(now) as new:
        names: list[str] = []
        old.visit(names.append)
        stored = [n for n in names if isinstance(old[n], h5py.Dataset) and n.startswith((*_GROUPS, "assumption"))]
        return len(stored), [name for name in stored if name not in new or not _same(old[name][()], new[name][()])]


def _same(old: Any, new: Any) -> bool:
    old, new = np.asarray(old), np.asarray(new)
    if old.dtype != new.dtype or old.shape != new.shape:
        return False
    return np.array_equal(old, new, equal_nan=old.dtype.kind in "fc")


def measure() -> dict[str, Any]:
    figures, chosen = {}, os.environ.get("BENCH_STUDIES", "").split()
    archive = subprocess.check_output(["git", "archive", os.environ.get("BENCH_RELEASE", "1712c31")], cwd=ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(Path(scratch, "release"), filter="data")
        sides = {"release": Path(scratch, "release"), "now": ROOT}
        warm_up = studies()["points"]  # compiles both kernels
        for name, tables in {"warm_up": warm_up, **studies()}.items():
            if chosen and name not in (*chosen, "warm_up"):
                continue
            seconds = {}
            for side, source in sides.items():
                (folder := Path(os.environ["BENCH_OUT"], "release", name, side)).mkdir(parents=True, exist_ok=True)
                env = {
                    "PYTHONPATH": str(source),
                    "PYTHONSAFEPATH": "1",
                    "SCREENER_CACHE_DIR": f"{scratch}/{side}_cache",
                }
                seconds[side] = command(tables, folder, env=env, statuses=(0, 1))["seconds"]
            count, differing = differences(*(folder.parent / side / "out.h5" for side in sides))
            if name != "warm_up":
                figures[name] = {"datasets": count, "differing": differing, "release_s": seconds["release"]}
                figures[name] |= {"time_over_release": seconds["now"] / seconds["release"]}
                print(name, figures[name], file=sys.stderr)
    return figures
