"""The DYR file's own models: starting them, and rerunning a classical study's worst stable scenarios with them."""

from collections.abc import Mapping
from dataclasses import replace

from screener.columns import Entry
from screener.criteria.catalogue import VERDICT_NAMES
from screener.criteria.verdicts import is_safe
from screener.engines.failures import cause, contained
from screener.engines.outcomes import Outcomes
from screener.engines.pool import Engines
from screener.grid.assumptions import Assumption, Kind
from screener.screening.cautions import Caution, Reason
from screener.screening.records import Finding
from screener.screening.severity import is_off_nominal
from screener.study.kernel_choice import EngineKind
from screener.study.plan import Plan, unchecked

_DETAILED = EngineKind.SPARSE_DETAILED


def notes_on_start(engines: Engines, point: int) -> tuple[list[Assumption], bool]:
    """What there is to say of an operating point's detailed models, and whether they can be simulated."""
    opening = "" if engines.plan.study.is_detailed else "In the cross-check: "

    def start() -> tuple[list[Assumption], bool]:
        return [replace(note, text=opening + note.text) for note in engines.at(point, _DETAILED).initialise()], True

    return contained(start, lambda error: unstarted(engines.plan, cause(error)))


def unstarted(plan: Plan, why: str) -> tuple[list[Assumption], bool]:
    if plan.study.is_detailed:
        return [Assumption(f"The detailed models were not shown to stay at rest: {why}.", Kind.NOT_STARTED)], False
    return [unchecked(why)], False


def cross_check(engines: Engines, samples: Mapping[int, int]) -> dict[int, Finding]:
    """`samples` has one for each contingency."""
    batches = {contingency: engines.plan.scenario(contingency, sample) for contingency, sample in samples.items()}
    return {c: _finding(engines, c, own) for c, own in engines.simulate(batches, _DETAILED, measure=True).items()}


def unmade_cross_check(why: str) -> Finding:
    return Finding({"detailed_verdict": "error"}, error=f"the cross-check failed: {why}")


def _finding(engines: Engines, contingency: int, found: Outcomes) -> Finding:
    if found.error:
        return unmade_cross_check(found.error)
    entry, (first, second) = found.entry(0), found.culprits(0, engines.machine_names(contingency))
    cells = {"detailed_verdict": VERDICT_NAMES[found.verdict[0]], "detailed_swings_grow": entry["swings_grow"]}
    cells |= {"detailed_machine": first, "detailed_other_machine": second}
    return Finding(cells, _off_nominal(engines, contingency, entry) if is_safe(found.verdict[0]) else None)


def _off_nominal(engines: Engines, contingency: int, entry: Entry) -> Caution | None:
    """A fault alone moves the nearest rotors' speeds far for a moment, so only a loss of balance counts."""
    listed, nominal_hz = engines.plan.contingencies[contingency], entry["nominal_hz"]
    lowest_hz, highest_hz, final_hz = (entry[f"{which}_frequency_hz"] for which in ("lowest", "highest", "final"))
    falls = lowest_hz < nominal_hz and is_off_nominal(engines, lowest_hz - nominal_hz)
    if falls and (listed.fault is None or engines.of(contingency, _DETAILED).post_outage(listed.outage).lost_mw > 0):
        return Caution(Reason.FALLS_IN_DETAIL, (lowest_hz,))
    if highest_hz > nominal_hz and is_off_nominal(engines, highest_hz - nominal_hz) and listed.fault is None:
        return Caution(Reason.RISES_IN_DETAIL, (highest_hz,))
    return Caution(Reason.ENDS_IN_DETAIL, (final_hz,)) if is_off_nominal(engines, final_hz - nominal_hz) else None
