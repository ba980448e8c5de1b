"""A topology's certificate, kept only if simulation bears it out, and how far it reaches along each fault."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from screener.arrays import Floats
from screener.engines.engine import Engine
from screener.engines.failures import cause, contained
from screener.engines.reduced.engine import ReducedEngine
from screener.grid.contingency import Contingency
from screener.grid.swing import RotorStates, provable
from screener.proof.certificate import Certificate
from screener.screening.records import SEARCHED_MS, ClearingTimes, TopologyRecord
from screener.screening.validation import validate
from screener.solvers.disturbance import theorem_2_bound
from screener.solvers.solve import NoCertificateError, certify, solvers_by_size, solvers_for
from screener.solvers.status import CertificateStatus
from screener.study.batch import ScenarioBatch
from screener.study.plan import Plan

TOO_WIDE = "not sought: no proof covers limits.angle_change_deg on so wide a grid"
_MOST_FAULTS_AIMED_AT = 16
_SCENARIOS_SEEN = 256  # of each contingency, when looking for certified states to validate
_TARGET_SWING_RAD = 0.2


def certified(plan: Plan, engine: Engine, members: Sequence[int]) -> TopologyRecord:
    """With the certificate of these contingencies' topology, or why there is none. Simulation can judge them anyway."""
    return contained(partial(_certify, plan, engine, members), _uncertified)


def _uncertified(error: Exception) -> TopologyRecord:
    if isinstance(error, NoCertificateError):
        return TopologyRecord(error.status, str(error))
    return TopologyRecord(CertificateStatus.NOT_FOUND, f"the solver failed: {cause(error)}")


def _certify(plan: Plan, engine: Engine, members: Sequence[int]) -> TopologyRecord:
    study, not_sought = plan.study, partial(TopologyRecord, CertificateStatus.NOT_SOUGHT)
    if engine.is_detailed:
        return not_sought("detailed machines have no certificate: every verdict rests on simulation")
    if unproved := study.criteria.unproved:
        return not_sought(f"not sought: no certificate covers limits.{unproved[0].key}")
    if not isinstance(engine, ReducedEngine):
        solvers_by_size(len(engine.names), bool(engine.grid.machines.d_pu.any()), study.certificate)
        return not_sought("not sought on the sparse network")
    left = engine.post_fault(plan.contingencies[members[0]].outage)
    solvers_for(left.model, study.certificate)  # fails at once where there can be no certificate
    if (limits := provable(study.criteria.rotor_limits, engine.intact.angle_rad)) is None:
        return not_sought(TOO_WIDE)
    targets, seen = typical_states(plan, engine, members[:: -(-len(members) // _MOST_FAULTS_AIMED_AT)])
    try:
        certificate = certify(left.model, limits, study.certificate, towards=targets)
    except NoCertificateError as error:
        if error.status is CertificateStatus.PAST_ANGLE_LIMIT and limits != study.criteria.rotor_limits:
            return not_sought(TOO_WIDE)  # it is past the proof's narrower limit, and need not be past the study's
        raise
    validation = validate(left.judge(limits, certificate), seen, study.validation)
    if failure := validation.validation_failure:
        return TopologyRecord(CertificateStatus.WITHDRAWN, f"withdrawn: {failure}", validation=validation)

    def reach(contingency: Contingency) -> ClearingTimes:
        return ClearingTimes(certified_cct_s=certified_time_s(engine, contingency, certificate))

    plain = {c: plan.contingencies[c] for c in members if not plan.contingencies[c].steps}
    times = {
        c: contained(partial(reach, own), lambda e: ClearingTimes(search_error=cause(e))) for c, own in plain.items()
    }
    bound_pu, proved = theorem_2_bound(certificate), TopologyRecord(CertificateStatus.OK, certificate=certificate)
    return replace(proved, paper_bound_pu=bound_pu, validation=validation, times=times)


def typical_states(plan: Plan, engine: ReducedEngine, members: Sequence[int]) -> tuple[RotorStates | None, RotorStates]:
    """States for the set to stretch towards, one along each fault's path, and states that it may come to certify."""
    left, limits = engine.post_fault(plan.contingencies[members[0]].outage), plan.study.criteria.rotor_limits
    rest = left.model.angle_rad

    def cleared(contingency: int) -> list[Floats]:
        """Its first scenarios, and then its fault's path."""
        along = ScenarioBatch(plan.contingencies[contingency], np.arange(101) / 100)
        batches = plan.batch(contingency, plan.samples(contingency)[:_SCENARIOS_SEEN]), along
        return [np.array(left.states(engine.cleared(batch, limits))) for batch in batches if len(batch)]

    targets, seen = [], [np.array([[rest], [0 * rest]])]
    for contingency in members:
        seen += (own := contained(partial(cleared, contingency), lambda _: []))  # its own rows will say why
        if own and (path := own[-1]).size:
            swung = np.ptp(path[0] - rest, axis=1) >= _TARGET_SWING_RAD
            targets.append(path[:, swung.argmax() if swung.any() else -1])
    return RotorStates(*np.stack(targets, axis=1)) if targets else None, RotorStates(*np.concatenate(seen, axis=1))


def certified_time_s(engine: ReducedEngine, contingency: Contingency, certificate: Certificate) -> float:
    """The longest clearing time, to 1 ms, up to which every one is certified. 0 if none is."""
    left, limits = engine.post_fault(contingency.outage), certificate.limits
    cleared = engine.cleared(ScenarioBatch(contingency, np.arange(SEARCHED_MS + 1) / 1000), limits)
    ratio = left.judge(limits, certificate).ratio(*left.states(cleared))
    if len(ratio := ratio[: np.argmin(np.append(cleared.within_limits, False))]) < 3:
        return 0.0
    # Between samples V can rise above both by an eighth of its second difference. Allow the whole of it.
    bend = np.pad(np.abs(np.diff(ratio, 2)), 1, mode="edge")
    return max(int(np.argmin(np.append(ratio + bend <= 1, False))) - 1, 0) / 1000
