"""One contingency as it is shown: its standing, its figures as text, and why."""

import math
from dataclasses import dataclass

from screener.columns import Entry
from screener.criteria.catalogue import VERDICT_NAMES, VIOLATIONS, Criteria
from screener.criteria.criterion import Violation
from screener.criteria.verdicts import SAFE, UNJUDGED, total
from screener.report.wording import milliseconds, percent, printable
from screener.results.cautions import has_too_long_a_proof, is_contradicted
from screener.results.columns import BUS_NAME_COLUMNS
from screener.results.schema import NO_BUS, NO_TOPOLOGY
from screener.results.standing import Status
from screener.screening.cautions import Reason
from screener.screening.records import SEARCHED_MS

SEARCHED_S = SEARCHED_MS / 1000
_SHORTEN_THE_MARGIN = Reason.MARGIN_FAILS_IN_DETAIL, Reason.PROOF_FAILS_IN_DETAIL, Reason.MARGIN_LOST_LATER


@dataclass(frozen=True)
class Row:
    """A contingency as it is shown. Each `*_ms` is text."""

    index: int  # in the contingencies table
    entry: Entry  # its cells there
    rank: int
    name: str
    status: Status
    margin_s: float  # for ordering: a bound where only that is known, and NaN where nothing is
    margin_ms: str
    critical_ms: str
    certified_ms: str
    proved_ms: str
    longest_ms: str
    figures: dict[str, str]  # each criterion's, by its title
    violations: int
    judged: int  # scenarios
    probability: str  # this and the next two are empty unless the study is Monte Carlo
    interval: str
    risk: str
    cause: str  # in a few words
    detail: str
    buses: str  # by number and name, and empty where the file names none
    bus_names: str  # the same in short


@dataclass(frozen=True)
class Cause:
    """Why a contingency stands as it does."""

    words: str  # a few
    when: str
    machines: tuple[str, ...]  # that those name


def in_a_count(status: Status, model: str) -> str:
    return {
        Status.VIOLATION: "with a violation",
        Status.FAILS_IN_DETAIL: "failing with detailed models",
        Status.NO_MARGIN: "with no margin",
        Status.LOOK: "needing a look",
        Status.TO_HORIZON: "simulated safe to the horizon",
        Status.ENTERED: f"simulated into a safe set of the {model} model",
        Status.PROVED_TO_HORIZON: f"proved to the horizon in the {model} model",
        Status.PROVED: f"proved safe in the {model} model",
    }.get(status, status)


def cause_without_violation(entry: Entry, status: Status, model: str) -> str:
    if entry["topology"] == NO_TOPOLOGY:
        return "could not be screened"
    return {
        Status.UNJUDGED: " and ".join(name for name in UNJUDGED if entry[name]) or "no states were given",
        Status.UNFINISHED: "not finished",
        Status.NO_MARGIN: "scenarios pass, but past the critical time",
        Status.LOOK: f"look: {entry['needs_a_look']}",
    }.get(status) or in_a_count(status, model)


def machines_of(entry: Entry, prefix: str) -> tuple[str, ...]:
    """Those that broke a limit in the search (`critical`), or in the cross-check (`detailed`)."""
    return tuple(filter(None, (entry[f"{prefix}_machine"], entry[f"{prefix}_other_machine"])))


def past_critical(entry: Entry, criteria: Criteria) -> str:
    """What a fault just longer than the critical time does."""
    violation = Violation(machines_of(entry, "critical"), entry["critical_bus"])
    after = f"if cleared after {milliseconds(entry['cct_s'])} ms" if entry["cct_s"] >= 0 else "even if cleared at once"
    return (
        f"{after}, {criteria.of_verdict(entry['critical_verdict'], bool(violation.bus)).violation_in_words(violation)}"
    )


def _remarks(entry: Entry, status: Status) -> list[str]:
    """What the outage does, beyond the limits, less what the row's cause has said."""
    if entry["topology"] == NO_TOPOLOGY:
        return [entry["note"]]
    lost_mw, settles_hz, reasons = entry["lost_mw"], entry["settles_at_hz"], {c.reason for c in entry["cautions"]}
    said = {Status.LOOK: reasons, Status.FAILS_IN_DETAIL: {Reason.FAILS_IN_DETAIL}}.get(status, set())
    remarks = {
        "no fault is applied": entry["fault_bus"] == NO_BUS,
        ", ".join(str(caution) for caution in entry["cautions"] if caution.reason not in said): True,
        f"loses {lost_mw:,.0f} MW of generation": lost_mw >= 0.5 and Reason.LARGE_LOSS not in reasons,
        f"settles at {settles_hz:.2f} Hz": lost_mw >= 0.5 and settles_hz > 0 and Reason.SETTLES not in reasons,
        f"its proved time was {entry['proof']}": entry["proof_withdrawn"],
    }
    return [*(remark for remark, applies in remarks.items() if applies), entry["note"], entry["sequence"]]


def _buses(entry: Entry) -> tuple[str, str]:
    """`10 DAM to 30 TOWN, fault at 10 DAM`, and `DAM-TOWN`."""
    fault, *ends = (entry[key] for key in BUS_NAME_COLUMNS)
    if not (fault or any(ends)):
        return "", ""
    at, start, end = (f"{entry[key.removesuffix('_name')]} {entry[key]}".strip() for key in BUS_NAME_COLUMNS)
    parts = {"from_bus": f"{start} to {end}", "fault_bus": f"fault at {at}"}
    return ", ".join(part for key, part in parts.items() if entry[key] != NO_BUS), "-".join(ends) if all(
        ends
    ) else fault


def _times(entry: Entry, status: Status) -> tuple[float, str, str, str, str]:
    """The margin to order by, and then as text the margin and the critical, certified and proved times."""
    margin_s, longest_s = entry["margin_s"], entry["longest_clearing_s"]
    margin, critical = milliseconds(margin_s, signed=True), milliseconds(entry["cct_s"])
    if entry["cct_status"] == "unsafe_at_zero":
        margin_s, margin, critical = -math.inf, "none", "none"
    elif entry["cct_status"] == "above_range":
        critical = f">{milliseconds(SEARCHED_S)}"
        if longest_s <= SEARCHED_S and total(entry, VERDICT_NAMES) == entry["scenarios"]:
            margin_s = SEARCHED_S - longest_s
            margin = f">{milliseconds(margin_s, signed=True)}"
    known = {caution.reason: caution.figures for caution in entry["cautions"]}
    if failing_ms := [known[why][0] for why in _SHORTEN_THE_MARGIN if why in known]:
        margin_s = min(failing_ms) / 1000 - longest_s
        margin, critical = f"<{milliseconds(margin_s, signed=True)}", f"<{min(failing_ms):.0f}"
    if (status is Status.FAILS_IN_DETAIL or (Reason.LOST_LATER in known and not margin_s < 0)) and longest_s >= 0:
        margin_s, margin, critical = -1e-9, "<0", f"<{milliseconds(longest_s)}"
    if has_too_long_a_proof(entry["cautions"], entry["proved_cct_s"]):
        return margin_s, margin, critical, "-", "-"
    certified_s = entry["certified_cct_s"] or math.nan
    return margin_s, margin, critical, milliseconds(certified_s), milliseconds(entry["proved_cct_s"])


def _probability(entry: Entry) -> tuple[str, str, str]:
    """With its interval, and the risk."""
    if math.isnan(probability := entry.get("violation_probability", math.nan)):
        return "", "", ""
    if is_contradicted({key: [entry[key]] for key in ("cautions", "detailed_verdict")})[0]:
        return "unknown", "-", "unknown"
    interval = f"{percent(entry['probability_low'])} to {percent(entry['probability_high'])}"
    return percent(probability), interval, f"{entry['risk']:.3g}"


def make_row(index: int, entry: Entry, status: Status, cause: Cause, criteria: Criteria, has_margin: bool) -> Row:
    """Without `has_margin`, the scenarios are not those of the fault whose clearing times were found."""
    times = _times(entry, status) if has_margin else (math.nan, "-", "-", "-", "-")
    figures = {criterion.title: criterion.text(entry, status is Status.VIOLATION) for criterion in criteria}
    buses, bus_names = _buses(entry)
    return Row(
        index,
        entry,
        entry["rank"],
        printable(entry["name"], 200),
        status,
        *times,
        milliseconds(entry["longest_clearing_s"]),
        dict.fromkeys(figures, "-") if status is Status.FAILS_IN_DETAIL else figures,  # those are known to be too mild
        total(entry, VIOLATIONS),
        total(entry, SAFE + VIOLATIONS),
        *_probability(entry),
        cause=printable(cause.words),
        detail=printable("; ".join(filter(None, (cause.when, *_remarks(entry, status))))),
        buses=printable(buses, 200),
        bus_names=printable(bus_names, 60),
    )
