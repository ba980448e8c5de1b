"""All that is found once for a post-fault topology: its certificate, validated, and its faults' clearing times."""

import math
from collections.abc import Sequence

import numpy as np

from screener.arrays import Floats
from screener.certificate.disturbance import theorem_2_bound
from screener.certificate.proof import NoCertificateError
from screener.certificate.solve import certify, solvers_for
from screener.screening.aftermath import Aftermath, IslandedError, Workbench, cause
from screener.screening.clearing import certified_time_s, critical_times
from screener.screening.plan import clearing_times
from screener.screening.records import WITHDRAWN, ClearingTimes, TopologyRecord, Validation
from screener.screening.scenarios import Scenarios
from screener.screening.validation import validate

_FAULTS_AT_ONCE = 16
_SCENARIOS_SEEN = 256  # of each contingency, when looking for certified states to validate
_TARGET_SWING_RAD = 0.2


def study_topology(bench: Workbench, topology: int) -> TopologyRecord:
    study, members = bench.plan.study, bench.plan.members[topology]
    try:
        after = bench.aftermath(topology)
    except IslandedError as error:
        return TopologyRecord("islanded", str(error), "islanded")
    except Exception as error:
        return TopologyRecord("error", cause(error), "error")

    status, validation, certificate, paper_bound = "ok", Validation(), None, math.nan
    try:
        solvers_for(after.model, study.certificate)  # fails at once where there can be no certificate
        targets, seen = typical_states(bench, after, members[:: -(-len(members) // _FAULTS_AT_ONCE)])
        certificate = certify(after.model, after.limits, study.certificate, towards=targets)
        after.rely_on(certificate)
        validation, paper_bound = validate(after.judge, *seen, study.validation), theorem_2_bound(certificate)
        if validation.validation_failure:
            status = f"{WITHDRAWN}: {validation.validation_failure}"
    except NoCertificateError as reason:
        status = str(reason)
    except Exception as error:  # simulation can still judge the states
        status = f"the solver failed: {cause(error)}"
    if status != "ok":
        certificate, paper_bound = None, math.nan
        after.rely_on(None)

    times: dict[int, ClearingTimes] = {}
    for start in range(0, len(members), _FAULTS_AT_ONCE):
        times |= _clearing_times(bench, after, members[start : start + _FAULTS_AT_ONCE])
    return TopologyRecord(status, after.note, "", certificate, paper_bound, after.integrator.step_s, validation, times)


def typical_states(
    bench: Workbench, after: Aftermath, members: Sequence[int]
) -> tuple[tuple[Floats, Floats] | None, tuple[Floats, Floats]]:
    """States for the set to stretch towards, one along each fault's path, and states that it may come to certify."""
    rest = after.model.angle_rad
    targets, seen = [], [np.array([[rest], [0 * rest]])]
    for contingency in members:
        try:
            fault = bench.fault_on(contingency)
            path = np.array(after.states(fault.cleared(np.arange(101) / 100, after.limits)))
            scenarios = Scenarios(bench.plan, contingency, bench.plan.samples(contingency)[:_SCENARIOS_SEEN])
            if scenarios.samples:
                seen.append(np.array(after.states(scenarios.cleared(fault, scenarios.columns(), after.limits))))
        except Exception:  # its own rows will say why
            continue
        seen.append(path)
        if path.size:
            swung = np.ptp(path[0] - rest, axis=1) >= _TARGET_SWING_RAD
            targets.append(path[:, swung.argmax() if swung.any() else -1])
    angle, speed = np.concatenate(seen, axis=1)
    towards = np.stack(targets, axis=1) if targets else None
    return None if towards is None else (towards[0], towards[1]), (angle, speed)


def _clearing_times(bench: Workbench, after: Aftermath, members: Sequence[int]) -> dict[int, ClearingTimes]:
    searched, certified = bench.plan.study.contingencies.critical_clearing_time, after.judge.certificate is not None
    if not searched and not certified:
        return {}
    try:
        faults = {contingency: bench.fault_on(contingency) for contingency in members}
        proved = {c: certified_time_s(after, fault) if certified else 0.0 for c, fault in faults.items()}
        asked = [c for c, fault in faults.items() if searched and fault.fault is not None]
        listed = [clearing_times(bench.plan.study, bench.plan.contingencies[c]) for c in asked]
        found = critical_times(after, [faults[c] for c in asked], [proved[c] for c in asked], listed)
    except Exception as error:
        if len(members) == 1:
            return {members[0]: ClearingTimes(error=cause(error))}
        return {c: _clearing_times(bench, after, [c])[c] for c in members}
    return {c: ClearingTimes(certified_cct_s=proved[c]) for c in members} | dict(zip(asked, found, strict=True))
