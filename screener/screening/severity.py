"""How severe one scenario of each contingency is: every criterion's figures, followed past the study's limits."""

from collections.abc import Mapping

from screener.columns import Entry, Holds
from screener.criteria.frequency import OFF_NOMINAL_HZ
from screener.criteria.verdicts import Verdict, is_safe
from screener.engines.outcomes import Outcomes
from screener.engines.pool import Engines
from screener.screening.cautions import Caution, Reason
from screener.screening.records import Finding


def measure_severity(engines: Engines, samples: Mapping[int, int]) -> dict[int, Finding]:
    """`samples` has one for each contingency. One that fails beyond the limit that it broke is left out."""
    batches = {contingency: engines.plan.scenario(contingency, sample) for contingency, sample in samples.items()}
    found = engines.simulate(batches, criteria=engines.criteria.for_severity(), measure=True)
    return {c: _severity(engines, c, own.entry(0)) for c, own in found.items() if own.verdict[0] != Verdict.ERROR}


def severity_already_seen(engines: Engines, contingency: int, found: Outcomes, row: int) -> Finding | None:
    """Of a scenario that was judged by the study's own criteria, if they let it run as far as severity's would."""
    criteria, verdict = engines.criteria, found.verdict[row]
    to_horizon = is_safe(verdict) or verdict in [criterion.code for criterion in criteria.at_horizon]
    slipped = verdict == Verdict.ANGLE_VIOLATION and criteria.rotor_limits.angle_deg == criteria.severity_angle_deg
    if found.is_measured[row] and (to_horizon or slipped):
        return _severity(engines, contingency, found.entry(row))
    return None


def is_off_nominal(engines: Engines, deviation_hz: float) -> bool:
    """Whether a frequency needs a look, which it never does where the study has a limit of its own."""
    return engines.criteria.rotor_limits.frequency_hz is None and abs(deviation_hz) > OFF_NOMINAL_HZ


def _severity(engines: Engines, contingency: int, entry: Entry) -> Finding:
    plan, columns = engines.plan, [column for each in engines.criteria for column in each.columns]
    cells = {column.name: entry[column.name] for column in columns}
    for column in (column for column in columns if column.holds is Holds.MACHINE):
        cells[column.name] = engines.machine_names(contingency)[machine] if (machine := entry[column.name]) >= 0 else ""
    # Undamped classical machines drift after any change, which says nothing about the grid.
    settles = plan.study.is_detailed or plan.grids[plan.point[contingency]].machines.d_pu.any()
    in_step = entry["peak_angle_deg"] < engines.criteria.severity_angle_deg
    if settles and in_step and is_off_nominal(engines, entry["final_frequency_hz"] - entry["nominal_hz"]):
        return Finding(cells, Caution(Reason.ENDS, (entry["final_frequency_hz"],)))
    return Finding(cells)
