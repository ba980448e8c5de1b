"""The report's time, memory and size for a very large Monte Carlo run.

The results are made up, since sweeping that many would measure the sweep. They pass through the real writer.
"""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import screener
from bench.common import in_processes, peak_mb, timed
from screener.criteria.verdicts import Verdict
from screener.results.entries import JournalEntry, block_entry, curve_entry, review_entry, topology_entry
from screener.results.journal import open_journal, work_folder
from screener.results.manifest import make_manifest
from screener.results.writer import write_results
from screener.screening.records import Block, ClearingTimes, TopologyRecord
from screener.simulation.trajectory import Trajectory
from screener.solvers.status import CertificateStatus
from screener.study.plan import make_plan

_CONTINGENCIES, _SAMPLES = 5000, 2000
_BLOCK_ROWS = 2**16
_MACHINES = tuple(f"{bus}_1" for bus in range(1, 25))
_SHORTEST_S, _LONGEST_S = 0.05, 0.4


def synthetic_results(path: Path, contingencies: int, samples: int) -> None:
    """A Monte Carlo run in which a scenario breaks the angle limit just when it is cleared after its critical time."""
    rng = np.random.default_rng(0)
    critical_s = rng.uniform(0.1, 0.6, contingencies).round(3)
    study = screener.load_study({"grid": {"network": "wscc9"}, "monte_carlo": {"samples": samples}})
    manifest = make_manifest(make_plan(study))
    manifest["block_rows"] = _BLOCK_ROWS
    manifest["machines"] = {"name": list(_MACHINES), "operating_point": ["1"] * len(_MACHINES)}
    manifest["machines"]["bus_name"] = [""] * len(_MACHINES)
    listed = {key: values[:1] * contingencies for key, values in manifest["contingencies"].items()}
    manifest["contingencies"] = listed | {
        "name": [f"{10000 + k}-{20000 + k}@{10000 + k}" for k in range(contingencies)],
        "topology": [0] * contingencies,
        "first_row": list(range(0, contingencies * samples, samples)),
    }
    times = {k: ClearingTimes(t, "found", round(t * rng.uniform(0.2, 0.9), 3)) for k, t in enumerate(critical_s)}
    work_folder(path).mkdir()
    with open_journal(path) as journal:
        journal.begin(manifest)
        journal.add([topology_entry(0, TopologyRecord(CertificateStatus.NOT_SOUGHT, "made-up results", times=times))])
        journal.add(review_entry(group, {}) for group in range(manifest["groups"]))
        journal.add(curve_entry(number, _trajectory(rng)) for number in range(6))
        for entry in _blocks(critical_s, samples, rng):
            journal.add([entry])
        write_results(journal, manifest, path)
    shutil.rmtree(work_folder(path))


def _blocks(critical_s: np.ndarray, samples: int, rng: np.random.Generator) -> Iterator[JournalEntry]:
    rows = len(critical_s) * samples
    for number, start in enumerate(range(0, rows, _BLOCK_ROWS)):
        owner = np.arange(start, min(start + _BLOCK_ROWS, rows)) // samples
        time_s = rng.uniform(_SHORTEST_S, _LONGEST_S, len(owner))
        broken = time_s > critical_s[owner]
        columns = {
            "contingency": owner,
            "clearing_time_s": time_s,
            "verdict": np.where(broken, Verdict.ANGLE_VIOLATION, Verdict.SAFE_TO_HORIZON),
            "decided_at_s": rng.uniform(0, 2, len(owner)),
            "lyapunov_ratio": np.full(len(owner), np.nan),
            "machine": np.where(broken, 1 + owner % (len(_MACHINES) - 1), -1),
            "other_machine": np.where(broken, 0, -1),
        }
        yield block_entry(
            number, _BLOCK_ROWS, Block(columns, np.zeros(len(owner), dtype=bool), np.full(len(owner), np.nan))
        )


def _trajectory(rng: np.random.Generator) -> Trajectory:
    """Ten seconds of quick swings on every machine, which is the most that a stored curve can hold."""
    time_s = np.arange(1001) / 100
    swing = np.sin(time_s[:, None] * rng.uniform(4, 12, len(_MACHINES)))
    return Trajectory(
        "swings", _MACHINES, time_s, 40 * swing, 60 + swing / 4, 60.0, 0.1, "safe_to_horizon", 9.9, (), 180.0, None
    )


def _write_page(results: Path) -> dict[str, Any]:
    page = results.with_suffix(".html")
    seconds = timed(lambda: screener.write_report(results, page))[0]
    return {"seconds": seconds, "peak_mb": peak_mb(psutil.Process()), "page_mb": page.stat().st_size / 1e6}


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        synthetic_results(results := Path(folder, "results.h5"), _CONTINGENCIES, _SAMPLES)
        # In a new process, so that the time includes the imports and the peak memory is the report's alone.
        (found,) = in_processes(_write_page, [results], 1)
    return {"contingencies": _CONTINGENCIES, "scenarios": _CONTINGENCIES * _SAMPLES} | found
