"""One block of a plan's scenarios, to verdicts."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from screener.arrays import Bools, Floats, Ints
from screener.grid.swing import moving
from screener.screening.detailed.screen import judge_detailed, share_of_limits
from screener.screening.records import EXTREMES, ClearingTimes, Review, TopologyRecord
from screener.screening.scenarios import Scenarios
from screener.screening.severity import energies, followed_to, severity_of
from screener.screening.systems import PlanSystems, PostFaultSystem, cause
from screener.screening.verdicts import Verdict, Verdicts, fill, is_safe, part_of, uniform_verdicts
from screener.simulation.integrator import Disturbance
from screener.study.file import varied_parameters
from screener.study.limits import late_window_s


@dataclass(frozen=True)
class Block:
    columns: dict[str, Any]  # of the states table
    errors: dict[int, str]  # by contingency
    proved: Bools  # the rows whose clearing times are proved
    hardness: Floats  # of each row, to compare within a contingency; NaN where its clearing time says as much
    severity: Callable[[int], Review | None]  # of a row, if judging it has shown that


@dataclass(frozen=True)
class _Part:
    scenarios: Scenarios
    drawn: dict[str, Floats]
    rows: slice  # of the block
    proved: Bools
    hardness: Floats | None  # to be filled, where the samples differ by more than their clearing times


def screen_block(systems: PlanSystems, number: int, records: Mapping[int, TopologyRecord]) -> Block:
    """`records` holds each topology that the block touches. A contingency that fails gets `error` rows."""
    plan, parts, count = systems.plan, [], 0
    by_topology, varied = defaultdict(list), varied_parameters(plan.study.model_dump(exclude_none=True)) - {"states"}
    for contingency, samples in plan.block(number).items():
        scenarios = Scenarios(plan, contingency, samples)
        drawn, topology = scenarios.columns(), int(plan.topology[contingency])
        proved = drawn["clearing_time_s"] <= records[topology].times.get(contingency, ClearingTimes()).proved_cct_s
        rows = slice(count, count := count + len(samples))
        parts.append(_Part(scenarios, drawn, rows, proved, np.zeros(len(samples)) if varied else None))
        by_topology[topology].append(parts[-1])

    found = uniform_verdicts(count, Verdict.ERROR)
    errors: dict[int, str] = {}
    detailed: list[_Part] = []  # all together, since they share the kernel's lanes
    for topology, group in by_topology.items():
        record = records[topology]
        if record.unjudged:
            for part in group:
                found.verdict[part.rows] = Verdict[record.unjudged.upper()]
        elif plan.is_sparse:
            detailed += group
        else:
            post_fault = systems.post_fault(topology)
            post_fault.rely_on(record.certificate)
            errors |= _screen(systems, post_fault, group, found)
    severity = _screen_sparse(systems, detailed, found, errors) if detailed else lambda _: None

    owner = np.concatenate([np.full(len(part.scenarios.samples), part.scenarios.contingency) for part in parts])
    machines = np.where(found.machines < 0, -1, found.machines + plan.first_machine[plan.point[owner], None])
    columns = {key: np.concatenate([part.drawn[key] for part in parts]) for key in parts[0].drawn}
    columns |= {"contingency": owner, "machine": machines[:, 0], "other_machine": machines[:, 1]}
    columns |= {key: getattr(found, key) for key in ("verdict", "decided_at_s", "lyapunov_ratio")}
    if plan.study.limits.voltage:
        columns |= {"bus": found.voltage[:, 0], "voltage_rule": found.voltage[:, 1]}
    hardness = np.concatenate(
        [part.hardness for part in parts if part.hardness is not None] or [np.full(count, np.nan)]
    )
    return Block(columns, errors, np.concatenate([part.proved for part in parts]), hardness, severity)


def _screen_sparse(
    systems: PlanSystems, parts: Sequence[_Part], found: Verdicts, errors: dict[int, str]
) -> Callable[[int], Review | None]:
    """Fills `found` and `errors`, and gives the block's `severity`."""
    plan, limits = systems.plan, systems.plan.study.limits.as_limits()
    judged = judge_detailed(systems, {part.scenarios.contingency: part.scenarios.samples for part in parts})
    extremes, owner = np.full((len(found.verdict), len(EXTREMES)), np.nan), np.full(len(found.verdict), -1)
    for part in parts:
        owner[part.rows] = contingency = part.scenarios.contingency
        verdicts, errors[contingency], extremes[part.rows] = judged[contingency]
        fill(found, part.rows, verdicts)
        if part.hardness is not None:
            part.hardness[:] = share_of_limits(extremes[part.rows], limits)
    # Only some of the rows that reach the horizon have their late swings fitted.
    too_short = not late_window_s(plan.study.simulation.horizon_s)
    fitted = ~np.isnan(extremes[:, EXTREMES.index("swings_grow")]) | too_short
    ended = is_safe(found.verdict) | (found.verdict == Verdict.DAMPING_VIOLATION)
    followed = (ended & fitted) | ((found.verdict == Verdict.ANGLE_VIOLATION) & (limits == followed_to(plan)))
    return lambda row: severity_of(plan, owner[row], extremes[row]) if followed[row] else None


def _screen(
    systems: PlanSystems, post_fault: PostFaultSystem, parts: Sequence[_Part], found: Verdicts
) -> dict[int, str]:
    """Judge the parts together, and apart if that fails, so that one contingency's failure is its own."""
    if len(parts) > 1 and "disturbance_pu" in parts[0].drawn:
        return _screen_apart(systems, post_fault, parts, found)
    first, size_pu = parts[0].scenarios, parts[0].drawn.get("disturbance_pu")

    def disturb(chosen: Ints) -> Disturbance:
        assert size_pu is not None
        return first.disturbance(chosen, size_pu[chosen], moving(post_fault.model))

    try:
        batches = [
            p.scenarios.cleared(systems.fault_on(p.scenarios.contingency), p.drawn, post_fault.limits) for p in parts
        ]
        proved = np.concatenate([part.proved for part in parts])
        verdicts = post_fault.verdicts(batches, size_pu, None if size_pu is None else disturb, proved)
    except Exception as error:
        return (
            {first.contingency: cause(error)} if len(parts) == 1 else _screen_apart(systems, post_fault, parts, found)
        )
    done = 0
    for part, cleared in zip(parts, batches, strict=True):
        fill(found, part.rows, part_of(verdicts, slice(done, done := done + len(part.scenarios.samples))))
        if part.hardness is not None:  # a disturbance's size settles ties
            part.hardness[:] = energies(post_fault, cleared) + 1e-6 * part.drawn.get("disturbance_pu", 0.0)
    return {}


def _screen_apart(
    systems: PlanSystems, post_fault: PostFaultSystem, parts: Sequence[_Part], found: Verdicts
) -> dict[int, str]:
    return {key: text for part in parts for key, text in _screen(systems, post_fault, [part], found).items()}
