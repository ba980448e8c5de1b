"""How much the certificates prove over whole N-1 lists: each solver, each lever, and the paper's disturbance bound."""

import math
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import screener
from bench.common import NO_CACHE, available, fault_of, grid, in_processes, post_fault_of, timed
from bench.energy import energy_ratio
from screener.engines.outcomes import Outcomes
from screener.engines.pool import Engines
from screener.grid.switching import IslandedError
from screener.screening.certify import certified_time_s, typical_states
from screener.screening.clearing import critical_times
from screener.screening.records import TopologyRecord
from screener.solvers.disturbance import theorem_2_bound
from screener.solvers.status import CertificateStatus
from screener.study.plan import make_plan

MILLISECONDS = np.arange(1001) / 1000


class Case(NamedTuple):
    grid: str
    damping: float
    method: str
    every: int = 1  # take every so many topologies


METHODS: dict[str, dict[str, Any]] = {
    "default": {},
    "effort 0.25": {"effort": 0.25},
    "effort 4": {"effort": 4},
    "not adapted to the faults": {},
    "a union of one set a fault": {},
    "sdp": {"solver": "sdp"},
    "riccati": {"solver": "riccati"},
    "the paper's family": {"family": "convex"},
    "lossless: default": {},
    "lossless: the paper's family": {"family": "convex"},
    "lossless: energy function": {},
}


@cache
def plan_engines(case: Case) -> Engines:
    model = {"model": "lossless" if case.method.startswith("lossless") else "lossy"}
    tables = {"grid": grid(case.grid, case.damping) | model, "certificate": NO_CACHE | METHODS[case.method]}
    return Engines(make_plan(screener.load_study(tables)))


def certify(case: Case, members: list[int]) -> tuple[float, screener.Certificate | None]:
    """The time taken, and the certificate of these contingencies' topology if there is one."""
    engines = plan_engines(case)
    plan, model = engines.plan, post_fault_of(engines, engines.plan.topology[members[0]]).model
    towards = None if case.method == "not adapted to the faults" else typical_states(plan, engines.at(0), members)[0]

    def solve() -> screener.Certificate | None:
        try:
            return screener.certify(model, engines.criteria.rotor_limits, plan.study.certificate, towards=towards)
        except screener.NoCertificateError:
            return None

    return timed(solve)


def topology(job: tuple[Case, int]) -> dict[str, Any] | None:
    case, number = job
    engines = plan_engines(case)
    try:
        post_fault, members = post_fault_of(engines, number), engines.plan.members[number]
    except IslandedError:
        return None
    faults = [fault_of(engines, member) for member in members]
    seconds, proved, certificate = 0.0, np.zeros(len(faults)), None
    listed = [engines.plan.contingencies[member] for member in members]
    if case.method.endswith("energy function"):
        for k, fault in enumerate(faults):
            ratio = energy_ratio(
                post_fault.model, *post_fault.states(fault.cleared(MILLISECONDS, engines.criteria.rotor_limits))
            )
            proved[k] = max(np.argmax(np.append(ratio, np.inf) >= 1) - 1, 0) / 1000
    else:
        for group in [[member] for member in members] if case.method.startswith("a union") else [members]:
            took_s, certificate = certify(case, group)
            seconds += took_s
            if certificate:
                proved = np.maximum(proved, [certified_time_s(engines.at(0), own, certificate) for own in listed])
    # The search starts from zero, so that it owes nothing to the figure that it is compared with.
    found = critical_times(engines, members, {number: TopologyRecord(CertificateStatus.OK, certificate=certificate)})
    critical = np.array([found[member].cct_s for member in members])
    batches = {c: replace(engines.plan.scenario(c, 0), certificate=certificate) for c in members}
    ending = Outcomes.concatenate(list(engines.simulate(batches).values()))
    entry_s = np.where(ending.verdict == screener.Verdict.SAFE_TO_HORIZON, math.inf, ending.decided_at_s)
    return {
        "ratios": (proved[critical > 0] / critical[critical > 0]).tolist(),
        "entry_s": entry_s[ending.verdict <= screener.Verdict.SAFE_TO_HORIZON].tolist(),
        "seconds": seconds,
        "proved": certificate is not None,
        "whole": len(post_fault.kept) == len(engines.at(0).names),
    }


def summary(case: Case) -> dict[str, Any]:
    numbers = range(0, len(plan_engines(case).plan.members), case.every)
    rows = [row for row in in_processes(topology, [(case, number) for number in numbers]) if row]
    figures = {
        "ratio": float(np.median([ratio for row in rows for ratio in row["ratios"]])),
        "ratio_with_no_unit_lost": float(np.median([ratio for row in rows if row["whole"] for ratio in row["ratios"]])),
    }
    if not case.method.endswith("energy function"):
        figures["seconds_each"] = float(np.median([row["seconds"] for row in rows]))
        figures["proved"] = f"{sum(row['proved'] for row in rows)} of {len(rows)}"
    if not case.method.endswith("energy function") and not case.method.startswith("a union"):
        entry_s = float(np.median([entry for row in rows for entry in row["entry_s"]]))
        figures["entry_after_83_ms_s"] = entry_s if math.isfinite(entry_s) else "past the horizon"
    return figures


def nine_bus_bounds() -> dict[str, float]:
    study = screener.load_study(Path(__file__).parents[1] / "configs" / "paper_wscc9.toml")
    model, limits = screener.post_fault_model(study), study.limits.as_limits()

    def solved(**changes: str) -> screener.Certificate:
        return screener.certify(model, limits, study.certificate.model_copy(update=NO_CACHE | changes))

    return {
        "theorem_2": theorem_2_bound(solved()),
        "channel_same_certificate": solved().disturbance_bound_pu,
        "channel_convex_family": solved(objective="disturbance").disturbance_bound_pu,
        "channel_free_family": solved(objective="disturbance", family="free", sector="searched").disturbance_bound_pu,
    }


def measure() -> dict[str, Any]:
    small = [Case(*grid, method) for grid in (("wscc9", 0.5), ("ne39", 0.5), ("ne39", 2.0)) for method in METHODS]
    cases = [
        case for case in small if (case.grid, case.method) != ("ne39", "sdp")
    ]  # that one takes a minute a topology
    cases += [
        Case(name, 0.5, "default", 45 if name == "wecc240" else 1)
        for name in available("wecc179", "ACTIVSg200", "wecc240")
    ]
    found = {f"{case.grid} at {case.damping:g}/s, {case.method}": summary(case) for case in cases}
    return found | {"nine_bus_disturbance_pu": nine_bus_bounds()}
