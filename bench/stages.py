"""Where the time goes, on one core: each stage for one topology, from a thousand to a million states."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import screener
from bench.common import CLEARING, NO_CACHE, available, grid, in_processes, one_core, peak_mb, timed
from screener.engines.pool import Engines
from screener.results.entries import block_entry, topology_entry
from screener.results.journal import open_journal, work_folder
from screener.results.manifest import make_manifest
from screener.results.writer import write_results
from screener.screening.block import screen_block
from screener.screening.topology import study_topology
from screener.study.plan import make_plan

# The most states that each grid is run with.
MOST = {"wscc9": 10**6, "ne39": 10**6, "wecc179": 10**5, "wecc240": 10**4, "ACTIVSg2000": 10**3}


def stages(job: tuple[str, int]) -> dict[str, Any]:
    name, states = job
    one_core()
    first = make_plan(screener.load_study({"grid": grid(name)})).contingencies[0]
    with tempfile.TemporaryDirectory() as folder:
        faults, output = Path(folder, "faults.csv"), Path(folder, "out.h5")
        ends = f"{first.from_bus},{first.to_bus},{first.circuit}"
        faults.write_text(f"fault_bus,from_bus,to_bus,circuit\n{first.from_bus},{ends}\n")
        tables = {"grid": grid(name), "contingencies": {"file": faults, "critical_clearing_time": False}}
        tables |= {"certificate": NO_CACHE | {"prove_clearing_time": False}, "simulation": {"horizon_s": 5}}
        study = screener.load_study(tables | {"monte_carlo": {"samples": states, "clearing_time_s": CLEARING}})
        reading_s, plan = timed(make_plan, study)
        engines = Engines(plan)
        reduction_s, post_fault = timed(lambda: engines.at(0).post_fault(plan.contingencies[0].outage))
        # The first call also loads compiled code, which `commands` counts as start-up.
        certificate_s, record = timed(study_topology, engines, 0, repeats=2)
        judge = post_fault.judge(engines.criteria.rotor_limits, record.certificate)
        sample = np.zeros((2, min(states, 10**5), len(post_fault.kept)))
        lyapunov_s = timed(judge.ratio, *sample, repeats=2)[0] * states / sample.shape[1]
        screening_s = writing_s = 0.0
        work_folder(output).mkdir()
        with open_journal(output) as journal:
            journal.begin(manifest := make_manifest(plan))
            journal.add([topology_entry(0, record)])
            for number in range(plan.blocks):
                took, block = timed(screen_block, engines, number, {0: record})
                packing_s, entry = timed(block_entry, number, plan.block_rows, block)
                screening_s, writing_s = screening_s + took, writing_s + packing_s + timed(journal.add, [entry])[0]
            writing_s += timed(write_results, journal, manifest, output)[0]
    seconds = {"reading": reading_s, "reduction": reduction_s, "certificate": certificate_s, "V": lyapunov_s}
    seconds |= {"simulation": screening_s - lyapunov_s, "writing": writing_s}
    return {"grid": name, "states": states, "seconds": seconds, "peak_mb": peak_mb(psutil.Process())}


def measure() -> list[dict[str, Any]]:
    jobs = [(name, states) for name in available(*MOST) for states in sorted({10**3, MOST[name]})]
    return in_processes(stages, jobs, 1, max_tasks_per_child=1)
