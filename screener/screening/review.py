"""A last look at each contingency: how severe its telling scenario is, and how detailed models judge its hardest."""

from collections.abc import Mapping
from dataclasses import replace

from screener.arrays import Floats
from screener.grid.assumptions import Assumption, Kind
from screener.screening.detailed.rest import starting_notes
from screener.screening.detailed.screen import judge_detailed
from screener.screening.records import EXTREMES, Review
from screener.screening.severity import caution_in_detail, classical_extremes, followed_to, severity_of
from screener.screening.systems import PlanSystems, cause
from screener.screening.verdicts import VERDICT_NAMES, Verdict, is_safe
from screener.study.plan import Plan


def notes_on_start(systems: PlanSystems, point: int) -> tuple[list[Assumption], bool]:
    """What there is to say of an operating point's detailed models, and whether they can be simulated."""
    try:
        notes = starting_notes(systems.detailed(point))
    except Exception as error:
        return unstarted(systems.plan, cause(error))
    if systems.plan.study.is_detailed:
        return notes, True
    return [replace(note, text=f"In the cross-check: {note.text}") for note in notes], True


def unstarted(plan: Plan, why: str) -> tuple[list[Assumption], bool]:
    if plan.study.is_detailed:
        return [Assumption(f"The detailed models were not shown to stay at rest: {why}.", Kind.UNSTABLE)], False
    text = f"NOT CROSS-CHECKED with the DYR file's detailed models, which may lose what passes: {why}."
    return [Assumption(text, Kind.UNCHECKED)], False


def review(systems: PlanSystems, telling: Mapping[int, int], hardest: Mapping[int, int]) -> dict[int, Review]:
    """Each maps contingencies to one of their samples."""
    plan = systems.plan
    reviews = {c: severity_of(plan, c, extremes) for c, extremes in _extremes(systems, telling).items()}
    for contingency, judged in judge_detailed(systems, _one_each(hardest), in_detail=True).items():
        point, own = int(plan.point[contingency]), reviews.get(contingency, Review())
        names, caution = (*plan.grids[point].machine_names(), ""), ""
        if is_safe(judged.verdicts.verdict[0]):
            lost_mw = systems.detailed(point).post_outage(plan.contingencies[contingency].outage).lost_mw
            caution = caution_in_detail(plan, contingency, judged.extremes[0], lost_mw > 0)
        reviews[contingency] = replace(
            own,
            detailed_verdict=VERDICT_NAMES[judged.verdicts.verdict[0]],
            detailed_machine=names[judged.verdicts.machines[0, 0]],
            detailed_other_machine=names[judged.verdicts.machines[0, 1]],
            detailed_swings_grow=bool(judged.extremes[0, EXTREMES.index("swings_grow")] == 1),
            caution=caution or own.caution,
            error=judged.error and f"the cross-check failed: {judged.error}",
        )
    return reviews


def _one_each(samples: Mapping[int, int]) -> dict[int, range]:
    return {contingency: range(k, k + 1) for contingency, k in samples.items()}


def _extremes(systems: PlanSystems, samples: Mapping[int, int]) -> dict[int, Floats]:
    limits = followed_to(systems.plan)
    if not systems.plan.is_sparse:
        return classical_extremes(systems, samples, limits)
    judged = judge_detailed(systems, _one_each(samples), limits)
    return {c: found.extremes[0] for c, found in judged.items() if found.verdicts.verdict[0] != Verdict.ERROR}
