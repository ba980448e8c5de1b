"""Large swings that have not died away by the horizon are followed further, as they may yet part the rotors."""

from collections.abc import Mapping

import numpy as np

from screener.criteria.verdicts import Verdict, is_safe
from screener.engines.outcomes import Outcomes
from screener.engines.pool import Engines
from screener.screening.assessment import results_of
from screener.screening.cautions import Caution, Reason
from screener.screening.records import Finding
from screener.study.batch import ScenarioBatch

FURTHER_S = 30.0  # past the horizon
LARGE_SWING_DEG = 5.0  # over the last third of the horizon


def follow_scenarios(engines: Engines, samples: Mapping[int, int]) -> dict[int, Finding]:
    """`samples` has each contingency's worst stable scenario, where that ends with a large swing."""
    batches = {contingency: engines.plan.scenario(contingency, sample) for contingency, sample in samples.items()}
    findings = {}
    for c, found in _further(engines, batches).items():
        if found.verdict[0] == Verdict.ERROR:
            findings[c] = Finding(cautions=(Caution(Reason.NOT_FOLLOWED_FURTHER),))
            continue
        own = batches[c].clearing_time_s, np.array([samples[c]]), engines.criteria.for_severity()
        slip = {name: result for name, result in results_of(engines, c, found, *own).items() if name == "synchronism"}
        caution = Caution(Reason.LOST_LATER, (float(found.decided_at_s[0]),))
        findings[c] = Finding(cautions=(caution,), results=slip if slip["synchronism"].is_broken else {})
    return findings


def follow_critical_trials(engines: Engines, times_s: Mapping[int, float]) -> dict[int, Finding]:
    """`times_s` has each contingency's longest clearing time that its search found to pass."""
    batches = {c: ScenarioBatch(engines.plan.contingencies[c], np.array([time_s])) for c, time_s in times_s.items()}
    measured = engines.simulate(batches, engines.plan.search_engine, engines.criteria.for_severity(), measure=True)
    swinging = {
        c: batches[c] for c, own in measured.items() if own.error or still_swings(own.entry(0)["late_swing_deg"])
    }
    return {
        c: Finding(
            cautions=(
                Caution(Reason.NOT_FOLLOWED_FURTHER)
                if found.error
                else Caution(Reason.MARGIN_LOST_LATER, (1000 * times_s[c], float(found.decided_at_s[0]))),
            )
        )
        for c, found in _further(engines, swinging).items()
    }


def still_swings(late_swing_deg: float) -> bool:
    return late_swing_deg > LARGE_SWING_DEG


def _further(engines: Engines, batches: Mapping[int, ScenarioBatch]) -> dict[int, Outcomes]:
    """Of those that do not stay in step. A swing that a disturbance keeps up is not one that outlasts its cause."""
    free = {c: one for c, one in batches.items() if not (one.disturbances and one.disturbances.is_sustained)}
    criteria, horizon_s = engines.criteria.for_severity(), engines.plan.study.simulation.horizon_s + FURTHER_S
    lost = engines.simulate(free, criteria=criteria, horizon_s=horizon_s)
    again = {c: free[c] for c, own in lost.items() if not is_safe(own.verdict[0])}
    found = engines.simulate(again, criteria=criteria, measure=True, horizon_s=horizon_s)
    return {c: own for c, own in found.items() if not is_safe(own.verdict[0])}
