"""What the benchmarks share: the grids, clocks, and a timed run of the whole command."""

import contextlib
import importlib
import json
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import psutil

Tables = dict[str, Any]

FILES = {
    "kundur": ("kundur.raw", "kundur_gencls.dyr"),
    "wecc179": ("wecc179.raw", "wecc179_gencls.dyr"),
    "kundur_full": ("kundur.raw", "kundur_full.dyr"),
    "wecc179_full": ("wecc179.raw", "wecc179_full.dyr"),
    "hawaii40": ("hawaii40.raw", "hawaii40.dyr"),
    "ACTIVSg200": ("ACTIVSg200.RAW", "ACTIVSg200.dyr"),
    "wecc240": ("wecc240_v34.raw", "wecc240.dyr"),
    "ACTIVSg2000": ("ACTIVSg2000.RAW", "ACTIVSg2000.dyr"),
}
CLEARING = {"distribution": "uniform", "low": 0.05, "high": 0.25}
NO_CACHE = {"cache": False}


def measure(name: str) -> Any:
    return rounded(importlib.import_module(f"bench.{name}").measure())


def rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): rounded(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(inner) for inner in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value


def available(*names: str) -> list[str]:
    """Those of the grids that are bundled, or in the folder of public cases."""
    found = [name for name in names if name not in FILES or Path(os.environ["BENCH_CASES"], FILES[name][0]).exists()]
    if missing := [name for name in names if name not in found]:
        print(f"skipping {', '.join(missing)}: give their folder as --cases", file=sys.stderr)
    return found


def grid(name: str, min_damping: float = 0.5) -> Tables:
    """A `[grid]` table. The floor is the bundled grids' own damping."""
    if name not in FILES:
        return {"network": name, "min_damping": min_damping}
    network, dynamics = (str(Path(os.environ["BENCH_CASES"], file)) for file in FILES[name])
    return {"network": network, "dynamics": dynamics, "min_damping": min_damping}


def post_fault_of(engines: Any, topology: int) -> Any:
    """The `PostFaultSystem` of one of a plan's topologies."""
    first = engines.plan.members[topology][0]
    return engines.of(first).post_fault(engines.plan.contingencies[first].outage)


def fault_of(engines: Any, contingency: int) -> Any:
    return engines.of(contingency).fault_on(engines.plan.contingencies[contingency])


def one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def timed(work: Callable[..., Any], *arguments: Any, repeats: int = 1, **options: Any) -> tuple[float, Any]:
    """The least time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work(*arguments, **options)
        times.append(time.perf_counter() - start)
    return min(times), result


def in_processes(work: Callable[..., Any], items: Iterable[Any], workers: int | None = None, **options: Any) -> list:
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), **options) as pool:
        return list(pool.map(work, items))


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def write_study(tables: Tables, folder: str | Path) -> Path:
    study = Path(folder, "study.toml")
    study.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in tables.items()))
    return study


def same_tables(first: Path, second: Path) -> bool:
    """To the bit."""
    from screener import Results

    both = Results(first), Results(second)
    tables = ([getattr(results, name)() for results in both] for name in ("states", "contingencies", "topologies"))
    return all(results.complete for results in both) and all(one.equals(other) for one, other in tables)


def peak_mb(process: psutil.Process) -> float:
    """The kernel's own high-water mark on Linux, and elsewhere the present size, which callers sample."""
    status = Path(f"/proc/{process.pid}/status")
    for line in status.read_text().splitlines() if status.exists() else ():
        if line.startswith("VmHWM"):
            return int(line.split()[1]) * 1024 / 1e6
    return process.memory_info().rss / 1e6


def command(
    tables: Tables,
    folder: str | Path,
    workers: int = 2,
    env: dict[str, str] | None = None,
    statuses: tuple[int, ...] = (0,),
) -> dict[str, Any]:
    """`screener run` from start to exit, into `folder`/out.h5."""
    study, output = write_study(tables, folder), Path(folder, "out.h5")
    arguments = [sys.executable, "-m", "screener", "run", study, "-o", output, "--overwrite", "--workers", str(workers)]
    start, peaks, cpu = time.perf_counter(), {}, {}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    driver = psutil.Popen(arguments, env=os.environ | (env or {}), **quiet)
    while True:
        with contextlib.suppress(psutil.Error, OSError):
            for process in (driver, *driver.children()):
                peaks[process.pid] = max(peaks.get(process.pid, 0), peak_mb(process))
                cpu[process.pid] = sum(process.cpu_times()[:2])
        with contextlib.suppress(psutil.TimeoutExpired):
            if driver.wait(0.2) not in statuses:
                raise RuntimeError(f"screener run failed on {tables}")
            break
    return {
        "seconds": time.perf_counter() - start,
        "driver_mb": peaks.pop(driver.pid),
        "worker_mb": max(peaks.values()),
        "driver_cpu_s": cpu.pop(driver.pid),
        "workers_cpu_s": sum(cpu.values()),
        "file_bytes": output.stat().st_size,
    }
