"""How much of the simulated critical clearing time is proved, over N-1 lists, and the processor time that takes."""

import time
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import screener
from bench.common import NO_CACHE, available, fault_of, grid, in_processes, post_fault_of
from screener.engines.pool import Engines
from screener.proof.sheets.clearing import PostFaultProofs
from screener.screening.topology import study_topology
from screener.solvers.sheets.search import search
from screener.solvers.sheets.steps import post_fault_proofs
from screener.study.plan import Plan, make_plan


class Case(NamedTuple):
    grid: str
    damping: float = 0.5  # 0 takes the file's own away
    horizon_s: float = 10.0
    every: int = 1  # take every so many topologies


def undamped(plan: Plan) -> Plan:
    grids = (replace(g, machines=replace(g.machines, d_pu=0 * g.machines.d_pu)) for g in plan.grids)
    return replace(plan, grids=tuple(grids))


@cache
def plan_engines(case: Case) -> Engines:
    tables = {"grid": grid(case.grid, case.damping), "simulation": {"horizon_s": case.horizon_s}}
    plan = make_plan(screener.load_study(tables | {"certificate": NO_CACHE | {"prove_clearing_time": False}}))
    return Engines(plan if case.damping else undamped(plan))


def proofs_of(engines: Engines, topology: int, certificate: screener.Certificate | None) -> PostFaultProofs:
    after, horizon_s = post_fault_of(engines, topology), engines.plan.study.simulation.horizon_s
    intact = engines.at(0).intact
    return post_fault_proofs(intact, after.model, after.kept, engines.criteria.rotor_limits, certificate, horizon_s)


def topology(job: tuple[Case, int]) -> list[tuple[float, float, bool]]:
    """For each fault with a critical time above 0: the share proved, its seconds, and whether it is for all time."""
    engines, number = plan_engines(job[0]), job[1]
    record, rows = study_topology(engines, number), []
    for member, times in record.times.items():
        critical_s = 1.0 if times.cct_status == "above_range" else times.cct_s
        if critical_s > 0:
            fault = fault_of(engines, member).nominal
            if not rows:
                search(proofs_of(engines, number, record.certificate).start(fault), 0.001)  # loads the compiled code
            start = time.process_time()
            search(proof := proofs_of(engines, number, record.certificate).start(fault), critical_s)
            share = float(np.nan_to_num(proof.proved_s)) / critical_s
            rows.append((share, time.process_time() - start, record.certificate is not None))
    return rows


def summary(case: Case) -> dict[str, Any]:
    jobs = [(case, number) for number in range(0, len(plan_engines(case).plan.members), case.every)]
    share, seconds, for_all_time = np.array([row for rows in in_processes(topology, jobs) for row in rows]).T
    return {
        "faults": len(share),
        "with_a_certificate": int(for_all_time.sum()),
        "median": float(np.median(share)),
        "nine_in_ten": float(np.quantile(share, 0.1, method="lower")),
        "least": float(share.min()),
        "cpu_s_a_fault": float(seconds.mean()),
    }


def summaries(*cases: Case) -> dict[str, Any]:
    found = available(*dict.fromkeys(case.grid for case in cases))
    return {
        f"{case.grid} at {case.damping:g}/s, to {case.horizon_s:g} s, 1 topology in {case.every}": summary(case)
        for case in cases
        if case.grid in found
    }


def measure() -> dict[str, Any]:
    return summaries(Case("wscc9"), Case("kundur"), Case("ne39"), Case("ne39", 0, 5), Case("ne39", 0))
