"""What is asked of a contingency once all its scenarios and its search are done."""

from collections.abc import Mapping
from dataclasses import replace

from screener.engines.pool import Engines
from screener.screening.cross_check import cross_check, cross_check_times, unmade_cross_check
from screener.screening.outlasting import NOT_FOLLOWED, follow_critical_trials, follow_scenarios, still_swings
from screener.screening.records import Finding, Review
from screener.screening.severity import measure_severity


def review(engines: Engines, asked: Mapping[int, Review]) -> list[Mapping[int, Finding]]:
    """Each job's findings, by contingency."""
    severity = measure_severity(engines, {c: own.unmeasured for c, own in asked.items() if own.unmeasured >= 0})
    late_deg = {
        c: severity[c].cells["late_swing_deg"] if c in severity else own.late_swing_deg for c, own in asked.items()
    }
    swinging = {c: own.unproved for c, own in asked.items() if own.unproved >= 0 and still_swings(late_deg[c])}
    lost = follow_scenarios(engines, swinging)
    checked = cross_check(engines, {c: own.cross_checked for c, own in asked.items() if own.cross_checked >= 0})
    # Where the screened scenario itself fails, no time is left to doubt.
    standing = {c: own for c, own in asked.items() if c not in lost and not (c in checked and checked[c].contradicts)}
    return [
        severity,
        lost,
        checked,
        follow_critical_trials(engines, {c: own.critical_s for c, own in standing.items() if own.critical_s >= 0}),
        cross_check_times(engines, {c: own.shown_s for c, own in standing.items() if own.shown_s}),
    ]


def unmade_review(asked: Mapping[int, Review], why: str) -> list[Mapping[int, Finding]]:
    unfollowed = replace(NOT_FOLLOWED, error=why)
    return [
        {c: unfollowed for c, own in asked.items() if own.unproved >= 0 or own.critical_s >= 0},
        {c: unmade_cross_check(why) for c, own in asked.items() if own.cross_checked >= 0 or own.shown_s},
    ]
