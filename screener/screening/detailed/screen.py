"""What a sweep asks of the sparse kernel. Lanes are filled across contingencies, so each function takes several."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from screener.arrays import Floats
from screener.grid.contingency import Contingency
from screener.grid.swing import Limits
from screener.screening.clearing import Trial, scanned_times, times_by_margin
from screener.screening.detailed.system import DetailedSystem, failure_of
from screener.screening.margin_search import FIRST_SWING_S
from screener.screening.proving import not_sought
from screener.screening.records import EXTREMES, NO_PROOF_OF_DETAILED, ClearingTimes, TopologyRecord
from screener.screening.scenarios import Scenarios
from screener.screening.systems import PlanSystems, cause
from screener.screening.verdicts import Verdict, Verdicts, part_of, uniform_verdicts
from screener.solvers.solve import NoCertificateError, solvers_by_size
from screener.study.plan import clearing_times


class Judged(NamedTuple):
    verdicts: Verdicts
    error: str  # why some have none
    extremes: Floats  # (scenarios, EXTREMES)


def sparse_topology(systems: PlanSystems, topology: int) -> TopologyRecord:
    plan, members = systems.plan, systems.plan.members[topology]
    system = systems.sparse(int(plan.point[members[0]]))
    remaining = system.post_outage(plan.contingencies[members[0]].outage)
    if remaining.change is None:
        return TopologyRecord("islanded", remaining.note, "islanded")
    record = TopologyRecord(
        NO_PROOF_OF_DETAILED, remaining.note, step_s=system.integrator.step_s, lost_mw=remaining.lost_mw
    )
    if plan.study.is_detailed:
        return record
    times = {c: ClearingTimes(proof=not_sought(systems, c, len(system.names), ClearingTimes())) for c in members}
    return replace(record, status=_why_uncertified(system), times=times)


def _why_uncertified(system: DetailedSystem) -> str:
    try:
        solvers_by_size(len(system.names), bool(system.grid.machines.d_pu.any()), system.study.certificate)
    except NoCertificateError as reason:
        return str(reason)
    raise AssertionError("a study that can have certificates runs on the reduced matrix")


def judge_detailed(
    systems: PlanSystems, asked: Mapping[int, range], limits: Limits | None = None, in_detail: bool = False
) -> dict[int, Judged]:
    """Some samples of each of some contingencies. One that fails gets `error` rows, and the cause."""
    judged = {}
    for point, members in _by_point(systems, list(asked)):
        ready = {}
        for contingency in members:
            scenarios = Scenarios(systems.plan, contingency, asked[contingency])
            try:
                ready[contingency] = systems.sparse(point, in_detail).runs_of(scenarios, scenarios.columns())
            except Exception as error:
                count = len(scenarios.samples)
                judged[contingency] = Judged(
                    uniform_verdicts(count, Verdict.ERROR), cause(error), np.full((count, len(EXTREMES)), math.nan)
                )
        if ready:
            found, outcome = systems.sparse(point, in_detail).judge(list(ready.values()), limits, measured=True)
            done = 0
            for contingency in ready:
                rows = slice(done, done := done + len(asked[contingency]))
                judged[contingency] = Judged(
                    part_of(found, rows), failure_of(outcome.code[rows]), outcome.extremes[rows]
                )
    return judged


def search_detailed(systems: PlanSystems, contingencies: Sequence[int]) -> dict[int, ClearingTimes]:
    plan, times = systems.plan, {}
    for point, members in _by_point(systems, [c for c in contingencies if plan.contingencies[c].fault is not None]):
        faults = []
        for contingency in members:
            try:
                if systems.sparse(point).post_outage(plan.contingencies[contingency].outage).change is not None:
                    systems.sparse(point).runs(plan.contingencies[contingency], np.zeros(1))
                    faults.append(contingency)
            except Exception as error:
                times[contingency] = ClearingTimes(error=cause(error))
        if faults:
            found = _search(systems.sparse(point), [plan.contingencies[c] for c in faults], plan.by_margin)
            times |= dict(zip(faults, found, strict=True))
    return times


def _search(system: DetailedSystem, faults: Sequence[Contingency], by_margin: bool) -> list[ClearingTimes]:
    study = system.study

    def probe(times_s: Mapping[int, Floats], brief: bool = False) -> tuple[Verdicts, Floats]:
        groups = [system.runs(faults[k], own) for k, own in times_s.items()]
        for runs in groups:
            runs.end_s[:, -1] -= max(study.simulation.horizon_s - FIRST_SWING_S, 0) * brief
        found, outcome = system.judge(groups, brief=brief)
        return found, share_of_limits(outcome.extremes, study.limits.as_limits())

    listed_s = [clearing_times(study, fault) for fault in faults]
    if by_margin:
        return times_by_margin(probe, listed_s, system.classical and not system.grid.machines.d_pu.any(), system.names)
    trial = Trial(lambda times_s: probe(times_s)[0], system.names)
    return scanned_times(trial, [0.0] * len(faults), listed_s)


def share_of_limits(extremes: Floats, limits: Limits) -> Floats:
    """How near each scenario came to the angle or the frequency limit: 1 where it reached either."""
    return np.maximum(extremes[:, 0] / limits.angle_rad, np.abs(extremes[:, 1:3]).max(axis=1) / limits.speed_rad_s)


def _by_point(systems: PlanSystems, contingencies: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    groups = defaultdict(list)
    for contingency in contingencies:
        groups[int(systems.plan.point[contingency])].append(contingency)
    return iter(groups.items())
