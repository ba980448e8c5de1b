"""Run benchmarks, each in a fresh process, and write their figures as JSON with the hardware and versions."""

import argparse
import json
import multiprocessing
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from bench.common import measure
from screener.sweep.tasks import ONE_THREAD

NAMES = ("kernel", "stages", "commands", "peer_andes", "scale", "large_grid", "reach", "payoff")
NAMES += ("sheets", "sheets_large", "audit", "report", "detailed", "fidelity", "late", "search", "sizes")
ON_REQUEST = ("soak", "slurm", "release")
LIBRARIES = {"screener", "numpy", "scipy", "numba", "jax", "cvxpy", "clarabel", "distributed", "h5py", "andes"}


def machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    lines = [line.partition(":") for line in info.read_text().splitlines()] if info.exists() else []
    cpu = {key.strip(): value.strip() for key, _, value in lines}
    return {
        "date": date.today().isoformat(),
        "processor": cpu.get("model name", platform.processor()),
        "vectors": sorted({"avx2", "avx512f", "asimd"} & set(cpu.get("flags", cpu.get("Features", "")).split())),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "versions": {d.name.lower(): d.version for d in distributions() if d.name.lower() in LIBRARIES},
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"by default {', '.join(NAMES)}; also {', '.join(ON_REQUEST)}"
    )
    parser.add_argument("--cases", type=Path, default=Path("../shared/cases"), help="the folder of public grids")
    parser.add_argument("--out", type=Path, default=Path("bench/out"), help="where the JSON and the plot go")
    options = parser.parse_args()
    if unknown := set(options.names) - {*NAMES, *ON_REQUEST}:
        parser.error(f"no benchmark {min(unknown)}; give any of {', '.join(NAMES + ON_REQUEST)}")
    os.environ |= ONE_THREAD | {"BENCH_CASES": str(options.cases.resolve()), "BENCH_OUT": str(options.out.resolve())}
    options.out.mkdir(parents=True, exist_ok=True)
    for name in options.names or NAMES:
        print(f"{name} ...", file=sys.stderr)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            figures = pool.submit(measure, name).result()
        (options.out / f"{name}.json").write_text(json.dumps({"machine": machine(), name: figures}, indent=1))
        print(json.dumps({name: figures}, indent=1), flush=True)


if __name__ == "__main__":
    main()
