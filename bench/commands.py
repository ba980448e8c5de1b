"""The whole command on two cores, cold and warm."""

import statistics
import subprocess
import sys
import tempfile
from typing import Any

from bench.common import NO_CACHE, command, timed

DEFAULT = {"grid": {"network": "ne39"}}
RANGE = {"contingencies": {"clearing_times_s": {"start": 0.02, "stop": 0.4, "step": 0.005}}}


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        caches = {"SCREENER_CACHE_DIR": f"{folder}/cache", "NUMBA_CACHE_DIR": f"{folder}/numba"}

        def median(tables: dict[str, Any]) -> float:
            return statistics.median(command(tables, folder, env=caches)["seconds"] for _ in range(3))

        help_command = [sys.executable, "-m", "screener", "--help"]
        return {
            "help_s": timed(subprocess.check_output, help_command, repeats=3)[0],
            "default_ne39_cold_s": command(DEFAULT, folder, env=caches)["seconds"],
            "default_ne39_warm_s": median(DEFAULT | {"certificate": NO_CACHE}),
            "default_ne39_certificates_reused_s": median(DEFAULT),
            "default_ne39_no_certificates_s": median(DEFAULT | {"certificate": {"solver": "none"}}),
            "ne39_7084_states_warm_s": median(DEFAULT | RANGE | {"certificate": NO_CACHE}),
        }
