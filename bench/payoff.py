"""Whether a certificate saves time: what it costs a topology, what it saves a state, and where the two meet."""

import tempfile
from typing import Any

import screener
from bench.common import CLEARING, NO_CACHE, Tables, command, grid, in_processes, timed
from screener.engines.pool import Engines
from screener.screening.block import screen_block
from screener.screening.topology import study_topology
from screener.study.plan import make_plan

EFFORTS = (0.25, 0.5, 1.0, 2.0, 4.0)
SETTINGS = [("wscc9", 0.5), ("wscc9", 2.0), ("ne39", 0.5), ("ne39", 2.0)]


def study(name: str, damping: float, samples: int, certificate: Tables) -> Tables:
    tables = {"grid": grid(name, damping), "certificate": NO_CACHE | {"prove_clearing_time": False} | certificate}
    tables |= {"contingencies": {"critical_clearing_time": False}}
    return tables | {"monte_carlo": {"samples": samples, "clearing_time_s": CLEARING}}


def costs(tables: Tables) -> tuple[float, float]:
    """Seconds on one core for a topology, and for a state."""
    plan = make_plan(screener.load_study(tables))
    engines = Engines(plan)
    screen_block(
        engines, 0, {t: study_topology(engines, t) for t in range(plan.topology[max(plan.block(0))] + 1)}
    )  # warm up
    fixed_s, records = timed(lambda: {t: study_topology(engines, t) for t in range(len(plan.members))})
    states_s = sum(timed(screen_block, engines, number, records, repeats=2)[0] for number in range(plan.blocks))
    return fixed_s / len(records), states_s / plan.rows


def break_even(setting: tuple[str, float]) -> dict[str, Any]:
    samples = 20_000 if setting[0] == "wscc9" else 1000
    plain_fixed_s, plain_s = costs(study(*setting, samples, {"solver": "none"}))
    found: dict[str, Any] = {"state_us_without": 1e6 * plain_s}
    for effort in EFFORTS:
        fixed_s, state_s = costs(study(*setting, samples, {"effort": effort}))
        pays_from = (fixed_s - plain_fixed_s) / (plain_s - state_s) if state_s < plain_s else "never"
        found[f"effort {effort:g}"] = {"topology_s": fixed_s, "state_us": 1e6 * state_s, "pays_from_states": pays_from}
    return found


def measure() -> dict[str, Any]:
    found = dict(
        zip((f"{name} at {damping:g}/s" for name, damping in SETTINGS), in_processes(break_even, SETTINGS), strict=True)
    )
    with tempfile.TemporaryDirectory() as folder:
        for damping in (0.5, 2.0):
            found[f"ne39 at {damping:g}/s"]["whole_command_s"] = {
                f"{92 * samples} scenarios, {solver}": command(
                    study("ne39", damping, samples, {"solver": solver}), folder
                )["seconds"]
                for samples in (100, 10_000)
                for solver in ("auto", "none")
            }
    return found
