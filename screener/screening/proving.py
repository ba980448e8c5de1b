"""Proving each fault's clearing times, and gathering what `verify` needs to check a topology's verdicts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from screener.arrays import Floats
from screener.engines.engine import Engine
from screener.engines.failures import cause, contained
from screener.engines.reduced.engine import ReducedEngine
from screener.grid.contingency import Contingency
from screener.grid.swing import MODEL_ARRAYS, provable
from screener.proof.sheets.clearing import PostFaultProofs
from screener.screening.certify import TOO_WIDE
from screener.screening.records import SEARCHED_MS, ClearingTimes, TopologyRecord
from screener.solvers.settings import MOST_MACHINES_PROVED
from screener.solvers.sheets.search import search
from screener.solvers.sheets.steps import Step, post_fault_proofs
from screener.study.plan import Plan

_GIVEN_STATES_KEPT = 4096  # of each contingency
_NO_STEPS = np.zeros((0, len(Step._fields)))


def with_proofs(plan: Plan, engine: Engine, members: Sequence[int], record: TopologyRecord) -> TopologyRecord:
    """The record with its faults' proved clearing times, and the evidence for all that it proves."""
    reasons = {c: _not_sought(plan, engine, plan.contingencies[c], record.times_of(c)) for c in members}
    times = {c: replace(record.times_of(c), proof=reason) for c, reason in reasons.items()}
    if not isinstance(engine, ReducedEngine):
        return replace(record, times=times)
    left, steps = engine.post_fault(plan.contingencies[members[0]].outage), dict.fromkeys(members, _NO_STEPS)
    if (limits := provable(plan.study.criteria.rotor_limits, engine.intact.angle_rad)) is None:
        return replace(record, times={c: replace(own, proof=own.proof or TOO_WIDE) for c, own in times.items()})

    @cache
    def proofs() -> PostFaultProofs:
        assert limits is not None
        shared = left.model, left.kept, limits, record.certificate
        return post_fault_proofs(engine.intact, *shared, plan.study.simulation.horizon_s)

    def prove(c: int) -> dict[str, Any]:
        fault = engine.fault_on(plan.contingencies[c]).nominal
        assert fault is not None
        proof = proofs().start(fault)
        steps[c] = search(proof, SEARCHED_MS / 1000 if math.isnan(times[c].cct_s) else times[c].cct_s)
        if not len(steps[c]):
            return {"proof": "not even the shortest fault could be proved safe"}
        whole_s = min(math.floor(1000 * proof.proved_s + 1e-9) / 1000, proof.proved_s)  # as the other times are
        return {"proof": "ok", "proved_cct_s": whole_s, "proved_until_s": proof.until_s}

    for c in (c for c in members if not reasons[c]):  # where one fails, its verdicts still stand on simulation
        times[c] = replace(times[c], **contained(partial(prove, c), lambda e: {"proof": f"it failed: {cause(e)}"}))
    proves = record.certificate is not None or any(map(len, steps.values()))
    return replace(record, times=times, evidence=_evidence(plan, engine, steps) if proves else {})


def _not_sought(plan: Plan, engine: Engine, contingency: Contingency, times: ClearingTimes) -> str:
    """Why no proof of its clearing times is tried. Empty if one is."""
    settings, unproved = plan.study.certificate, [each.key for each in plan.study.criteria.unproved]
    by_default, too_many = settings.prove_clearing_time == "auto", len(engine.names) > MOST_MACHINES_PROVED
    reasons = {
        "not sought": engine.is_detailed,
        "there is no fault": contingency.fault is None,
        "not sought for a sequence or an unbalanced fault": contingency.steps,
        "not sought: the scenarios are not those of the faults as listed": plan.source.varied,
        f"not sought: no proof covers limits.{' or '.join(unproved)}": unproved,
        "not sought: prove_clearing_time = false": settings.prove_clearing_time is False,
        'not sought: solver = "none"': by_default and settings.solver == "none",
        f"not sought above {MOST_MACHINES_PROVED} machines, unless prove_clearing_time = true": by_default and too_many,
        "not sought on the sparse network": not isinstance(engine, ReducedEngine),
        "even the shortest fault breaks a limit": times.cct_status == "unsafe_at_zero" or times.cct_s == 0,
    }
    return next((reason for reason, applies in reasons.items() if applies), "")


def _evidence(plan: Plan, engine: ReducedEngine, steps: Mapping[int, Floats]) -> dict[str, Any]:
    """As docs/results.md lays it out, by `<group>/<name>`."""
    members = list(steps)
    left = engine.post_fault(plan.contingencies[members[0]].outage)
    arrays = {name: getattr(left.model, name) for name in MODEL_ARRAYS}
    arrays |= {"point": int(plan.point[members[0]]), "kept": left.kept, "contingencies": members}
    faults = [_fault_arrays(engine, plan.contingencies[c]) for c in members]
    arrays |= {name: [fault[name] for fault in faults] for name in faults[0]}
    arrays |= {"steps": np.vstack(list(steps.values())), "first_step": np.cumsum([0, *map(len, steps.values())])}
    if not plan.source.has_faults:
        kept = {c: plan.samples(c)[:_GIVEN_STATES_KEPT] for c in members}
        angle, speed = np.concatenate([np.array(plan.batch(c, own).states) for c, own in kept.items()], axis=1)
        rows = np.concatenate([plan.first_row[c] + np.arange(len(own)) for c, own in kept.items()])
        arrays |= {"given_rows": rows, "given_angle_rad": angle, "given_speed_rad_s": speed}
    of_intact = {f"intact/{name}": getattr(engine.intact, name) for name in MODEL_ARRAYS}
    return of_intact | {f"evidence/{name}": np.asarray(values) for name, values in arrays.items()}


def _fault_arrays(engine: ReducedEngine, contingency: Contingency) -> dict[str, Any]:
    """Zeros where there is no fault, or a sequence, or the fault could not be placed. Its own rows then say why."""
    ends = np.zeros((2, len(engine.names)), dtype=complex)
    arrays = {"left": ends[0], "right": ends[0], "position": 0.0, "fault_pu": 0j, "line_pu": 0j}
    arrays |= {"to_machines": ends, "from_machines": ends, "impedance_pu": ends[:, :2]}
    fault = None if contingency.steps else contained(lambda: engine.fault_on(contingency), lambda _: None)
    if fault is not None and fault.nominal is not None:
        arrays |= {"left": fault.nominal.left[0], "right": fault.nominal.right[0]} | vars(fault.site)
        arrays |= {"position": fault.position, "fault_pu": fault.impedance_pu}
    return arrays
