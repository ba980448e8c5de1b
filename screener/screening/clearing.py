"""Critical clearing times: the search, with the clearing time as its parameter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from screener.arrays import Floats
from screener.criteria.catalogue import VERDICT_NAMES
from screener.criteria.verdicts import Verdict
from screener.engines.outcomes import Outcomes
from screener.engines.pool import Engines
from screener.screening.records import SEARCHED_MS, ClearingTimes, TopologyRecord
from screener.screening.search import Parameter, Search, Trial, by_margin, first_failures, scan
from screener.study.batch import ScenarioBatch
from screener.study.plan import Plan
from screener.study.sources import clearing_times

_FIRST_SWING_S = 2.0  # after clearing
_FAULTS_AT_ONCE = 256


def _fails_from_ms(trial: Trial) -> int:
    """A limit that breaks during the fault breaks just so for every longer one."""
    return min(trial.value, math.floor(trial.value + 1000 * min(trial.outcomes.decided_at_s[trial.row], 0)) + 1)


CLEARING_TIME_MS = Parameter(SEARCHED_MS, scan_step=10, stride=100, fails_from=_fails_from_ms)


def critical_times(
    engines: Engines, contingencies: Sequence[int], records: Mapping[int, TopologyRecord]
) -> dict[int, ClearingTimes]:
    """For each that has a fault, the last whole millisecond before the first clearing time that breaks a limit.

    `records` holds the topologies to search, whose certified times spare a scan its first trials.
    """
    plan, horizon_s, watched = engines.plan, engines.plan.study.simulation.horizon_s, engines.criteria.watched()
    of = {c: records[plan.topology[c]] for c in contingencies if plan.topology[c] in records}
    faults = [c for c, record in of.items() if plan.contingencies[c].fault and not record.unjudged]

    def evaluate(times_ms: Mapping[int, Floats], brief: bool) -> dict[int, Outcomes]:
        batches = {
            c: ScenarioBatch(plan.contingencies[c], own / 1000, certificate=of[c].certificate)
            for c, own in times_ms.items()
        }
        if brief:
            return engines.simulate(batches, plan.search_engine, watched, horizon_s=min(horizon_s, _FIRST_SWING_S))
        return engines.simulate(batches, plan.search_engine)

    times = {}
    for start in range(0, len(faults), _FAULTS_AT_ONCE):
        searches = {c: _search(plan, c, of[c].times_of(c)) for c in faults[start : start + _FAULTS_AT_ONCE]}
        for c, first in first_failures(searches, evaluate, engines.criteria).items():
            times[c] = _with_critical_time(engines, c, of[c].times_of(c), first)
    return times


def _search(plan: Plan, contingency: int, known: ClearingTimes) -> Search:
    """Stability is not monotonic in the clearing time, so neither search just bisects."""
    listed_ms = 1000 * np.array(clearing_times(plan.study, plan.contingencies[contingency]))
    if plan.by_margin:
        undamped = not plan.study.is_detailed and not plan.grids[plan.point[contingency]].machines.d_pu.any()
        return by_margin(CLEARING_TIME_MS, np.round(listed_ms).astype(int).tolist(), undamped)
    listed_ms = np.round(listed_ms, 9 if len(listed_ms) <= SEARCHED_MS else 0)
    return scan(CLEARING_TIME_MS, listed_ms, 1000 * known.certified_cct_s)


def _with_critical_time(engines: Engines, contingency: int, known: ClearingTimes, first: Trial | None) -> ClearingTimes:
    if first is None:
        return replace(known, cct_status="above_range")
    found, row = first.outcomes, first.row
    if found.verdict[row] == Verdict.ERROR:
        failed = f"the search's trial at {first.value:g} ms could not be simulated"
        return replace(known, search_error=found.error if found.is_aborted else failed)
    machine, other = found.culprits(row, engines.machine_names(contingency))
    return replace(
        known,
        cct_s=(math.ceil(first.value) - 1) / 1000 if first.value else math.nan,
        cct_status="found" if first.value else "unsafe_at_zero",
        critical_verdict=VERDICT_NAMES[found.verdict[row]],
        critical_machine=machine,
        critical_other_machine=other,
        critical_bus=str(bus) if (bus := found.voltage[row, 0]) >= 0 else "",
    )
