"""Proving each fault's clearing times, and gathering what `verify` needs to check a topology's verdicts."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from screener.arrays import Floats
from screener.grid.swing import MODEL_ARRAYS
from screener.proof.sheets.clearing import PostFaultProofs
from screener.screening.records import SEARCHED_MS, ClearingTimes, TopologyRecord
from screener.screening.systems import PlanSystems, PostFaultSystem, cause
from screener.solvers.settings import MOST_MACHINES_PROVED
from screener.solvers.sheets.search import search
from screener.solvers.sheets.steps import Step, post_fault_proofs
from screener.study.file import varied_parameters

_GIVEN_STATES_KEPT = 4096  # of each contingency
_NO_STEPS = np.zeros((0, len(Step._fields)))


def with_proofs(
    systems: PlanSystems, post_fault: PostFaultSystem, topology: int, record: TopologyRecord
) -> TopologyRecord:
    """The record with its faults' proved clearing times, and the evidence for all that it proves."""
    plan = systems.plan
    members = plan.members[topology]
    intact = systems.pre_fault(int(plan.point[members[0]])).reduction.intact
    times, steps = {c: record.times.get(c, ClearingTimes()) for c in members}, dict.fromkeys(members, _NO_STEPS)

    @cache
    def proofs() -> PostFaultProofs:
        shared = post_fault.model, post_fault.kept, post_fault.limits, record.certificate
        return post_fault_proofs(intact, *shared, plan.study.simulation.horizon_s)

    for c in members:
        if status := not_sought(systems, c, len(intact.inertia), times[c]):
            times[c] = replace(times[c], proof=status)
            continue
        try:
            fault = systems.fault_on(c).nominal
            assert fault is not None
            proof = proofs().start(fault)
            steps[c] = search(proof, SEARCHED_MS / 1000 if math.isnan(times[c].cct_s) else times[c].cct_s)
        except Exception as error:  # its verdicts still stand on simulation
            times[c] = replace(times[c], proof=f"it failed: {cause(error)}")
            continue
        if len(steps[c]):
            whole_s = min(math.floor(1000 * proof.proved_s + 1e-9) / 1000, proof.proved_s)  # as the other times are
            times[c] = replace(times[c], proof="ok", proved_cct_s=whole_s, proved_until_s=proof.until_s)
        else:
            times[c] = replace(times[c], proof="not even the shortest fault could be proved safe")
    proves = record.certificate is not None or any(map(len, steps.values()))
    return replace(record, times=times, evidence=_evidence(systems, post_fault, steps) if proves else {})


def not_sought(systems: PlanSystems, contingency: int, machines: int, times: ClearingTimes) -> str:
    study = systems.plan.study
    asked = study.certificate.prove_clearing_time
    if systems.plan.contingencies[contingency].fault is None:
        return "there is no fault"
    if systems.plan.contingencies[contingency].steps:
        return "not sought for a sequence or an unbalanced fault"
    if varied_parameters(study.model_dump(exclude_none=True)):
        return "not sought: the scenarios are not those of the faults as listed"
    if asked is False:
        return "not sought: prove_clearing_time = false"
    if asked == "auto" and study.certificate.solver == "none":
        return 'not sought: solver = "none"'
    if asked == "auto" and machines > MOST_MACHINES_PROVED:
        return f"not sought above {MOST_MACHINES_PROVED} machines, unless prove_clearing_time = true"
    return "even the shortest fault breaks a limit" if times.cct_status == "unsafe_at_zero" or times.cct_s == 0 else ""


def _evidence(systems: PlanSystems, post_fault: PostFaultSystem, steps: Mapping[int, Floats]) -> dict[str, Any]:
    """As docs/results.md lays it out, by `<group>/<name>`."""
    plan, members = systems.plan, list(steps)
    point = int(plan.point[members[0]])
    intact = systems.pre_fault(point).reduction.intact
    arrays = {name: getattr(post_fault.model, name) for name in MODEL_ARRAYS}
    arrays |= {"point": point, "kept": post_fault.kept, "contingencies": members}
    faults = [_fault_arrays(systems, c, len(intact.inertia)) for c in members]
    arrays |= {name: [fault[name] for fault in faults] for name in faults[0]}
    arrays |= {"steps": np.vstack(list(steps.values())), "first_step": np.cumsum([0, *map(len, steps.values())])}
    if plan.given is not None:
        rows = np.concatenate(
            [plan.first_row[c] + np.arange(len(plan.samples(c)[:_GIVEN_STATES_KEPT])) for c in members]
        )
        arrays |= {"given_rows": rows, "given_angle_rad": plan.given.angle_rad[rows]}
        arrays |= {"given_speed_rad_s": plan.given.speed_rad_s[rows]}
    of_intact = {f"intact/{name}": getattr(intact, name) for name in MODEL_ARRAYS}
    return of_intact | {f"evidence/{name}": np.asarray(values) for name, values in arrays.items()}


def _fault_arrays(systems: PlanSystems, contingency: int, machines: int) -> dict[str, Any]:
    """Zeros where there is no fault, or a sequence, or the fault could not be placed."""
    ends = np.zeros((2, machines), dtype=complex)
    arrays = {"left": ends[0], "right": ends[0], "position": 0.0, "fault_pu": 0j, "line_pu": 0j}
    arrays |= {"to_machines": ends, "from_machines": ends, "impedance_pu": ends[:, :2]}
    if systems.plan.contingencies[contingency].steps:
        return arrays
    try:
        fault = systems.fault_on(contingency)
    except Exception:  # its own rows say why
        return arrays
    if fault.nominal is not None:
        arrays |= {"left": fault.nominal.left[0], "right": fault.nominal.right[0]} | vars(fault.site)
        arrays |= {"position": fault.position, "fault_pu": fault.impedance_pu}
    return arrays
