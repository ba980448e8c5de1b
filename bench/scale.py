"""Overnight sizes: memory, disk, the gain from a second worker, and how many workers one driver could feed."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import screener
from bench.common import CLEARING, NO_CACHE, Tables, command, timed
from screener.engines.pool import Engines
from screener.results.entries import block_entry
from screener.results.journal import open_journal, work_folder
from screener.results.manifest import make_manifest
from screener.results.writer import write_results
from screener.screening.block import screen_block
from screener.screening.topology import study_topology
from screener.study.plan import Plan, make_plan

SAMPLES = {"wscc9": 555_556, "ne39": 10_870}  # ten million and one million scenarios


def study(name: str, samples: int) -> Tables:
    random = {"samples": samples, "clearing_time_s": CLEARING}
    return {"grid": {"network": name}, "certificate": NO_CACHE, "monte_carlo": random}


def writer_s(plan: Plan, folder: str) -> float:
    """The wall time to commit one block to the journal, and later to copy it into the results."""
    engines, output, count = Engines(plan), Path(folder, "writer.h5"), min(plan.blocks, 100)
    records = {t: study_topology(engines, t) for t in {int(plan.topology[c]) for c in plan.block(0)}}
    entry = block_entry(0, plan.block_rows, screen_block(engines, 0, records))
    work_folder(output).mkdir()
    with open_journal(output) as journal:
        journal.begin(manifest := make_manifest(plan))
        seconds = sum(timed(journal.add, [replace(entry, number=number)])[0] for number in range(count))
        return (seconds + timed(write_results, journal, manifest, output)[0]) / count


def measure_grid(name: str) -> dict[str, Any]:
    full, tenth = study(name, SAMPLES[name]), study(name, SAMPLES[name] // 10)
    plan = make_plan(screener.load_study(full))
    with tempfile.TemporaryDirectory() as folder:
        idle = command(study(name, 1), folder)
        small, one, two = command(tenth, folder), command(full, folder, 1), command(full, folder)
        writing_s = writer_s(plan, folder)
    tasks = plan.blocks - make_plan(screener.load_study(study(name, 1))).blocks
    task_s = (two["workers_cpu_s"] - idle["workers_cpu_s"]) / plan.blocks
    driver_s = (two["driver_cpu_s"] - idle["driver_cpu_s"]) / tasks
    return {
        "scenarios": plan.rows,
        "two_workers": two,
        "one_worker": one,
        "a_tenth": small,
        "one_sample_each_s": idle["seconds"],
        "gain_from_second_worker": one["seconds"] / two["seconds"],
        "memory_growth": {key: two[key] / small[key] - 1 for key in ("driver_mb", "worker_mb")},
        "bytes_per_scenario": two["file_bytes"] / plan.rows,
        "per_task_ms": {"worker": 1e3 * task_s, "scheduler_and_driver_cpu": 1e3 * driver_s, "writer": 1e3 * writing_s},
        # The writer's processor time is in both terms, so this errs low.
        "projected_workers_sustained": task_s / (driver_s + writing_s),
    }


def measure() -> dict[str, Any]:
    # The runs above are so short that start-up, which a second worker cannot share, is a third of them.
    with tempfile.TemporaryDirectory() as folder:
        one_s, two_s = (command(study("ne39", 5 * SAMPLES["ne39"]), folder, workers)["seconds"] for workers in (1, 2))
    longer = {"one_worker_s": one_s, "two_workers_s": two_s, "gain_from_second_worker": one_s / two_s}
    return {name: measure_grid(name) for name in SAMPLES} | {"ne39, five million": longer}
