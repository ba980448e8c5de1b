"""One contingency as it is shown: its standing, its figures as text, and why."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from screener.report.wording import damping, milliseconds, percent, printable, violation
from screener.results.cautions import FAILS_IN_DETAIL, UNSTABLE_GRID, fails_in_detail
from screener.results.schema import BUS_NAME_COLUMNS, NO_BUS, NO_TOPOLOGY, Table
from screener.results.tables import PENDING_CHECK
from screener.screening.records import SEARCHED_MS, WITHDRAWN
from screener.screening.verdicts import SAFE, UNJUDGED, VERDICT_NAMES, VIOLATIONS, total

SEARCHED_S = SEARCHED_MS / 1000


class Status(StrEnum):
    """What can be said of a contingency as a whole. The first that applies is the one."""

    VIOLATION = "breaks a limit"
    FAILS_IN_DETAIL = "fails with detailed models"
    UNJUDGED = "not judged"
    UNFINISHED = "unfinished"
    NO_MARGIN = "no margin"
    LOOK = "needs a look"
    TO_HORIZON = "safe to horizon"
    ENTERED = "simulated into a safe set"
    PROVED_TO_HORIZON = "proved to horizon"
    PROVED = "proved safe"


PASSING = (Status.TO_HORIZON, Status.ENTERED, Status.PROVED_TO_HORIZON, Status.PROVED)


@dataclass(frozen=True)
class Row:
    """A contingency as it is shown. Each `*_ms` is text."""

    index: int  # in the contingencies table
    rank: int
    name: str
    standing: Status
    margin_s: float  # for ordering: a bound where only that is known, and NaN where nothing is
    margin_ms: str
    critical_ms: str
    certified_ms: str
    proved_ms: str
    longest_ms: str
    peak_deg: str
    band_hz: str  # the lowest to the highest frequency
    voltage_pu: str  # the lowest
    damping: str
    violations: int
    judged: int  # scenarios
    probability: str  # this and the next two are empty unless the study is Monte Carlo
    interval: str
    risk: str
    cause: str  # in a few words
    detail: str
    buses: str  # by number and name, and empty where the file names none
    bus_names: str  # the same in short


def in_a_count(standing: Status, model: str) -> str:
    return {
        Status.VIOLATION: "with a violation",
        Status.FAILS_IN_DETAIL: "failing with detailed models",
        Status.NO_MARGIN: "with no margin",
        Status.LOOK: "needing a look",
        Status.TO_HORIZON: "simulated safe to the horizon",
        Status.ENTERED: f"simulated into a safe set of the {model} model",
        Status.PROVED_TO_HORIZON: f"proved to the horizon in the {model} model",
        Status.PROVED: f"proved safe in the {model} model",
    }.get(standing, standing)


def standings(table: Table, own_states: bool) -> np.ndarray:
    done = total(table, VERDICT_NAMES)
    # A state in the set is proved safe. Its scenario is too only if no fault had to be simulated to reach it.
    inside = (table["certified"] == done) & ((table["fault_bus"] == NO_BUS) | own_states)
    simulated = (table["proved_scenarios"] < done) & ~inside
    applies = {
        Status.VIOLATION: total(table, VIOLATIONS) > 0,
        Status.FAILS_IN_DETAIL: fails_in_detail(table),
        Status.UNJUDGED: (total(table, UNJUDGED) > 0) | (table["scenarios"] == 0),
        Status.UNFINISHED: (done < table["scenarios"]) | (table["detailed_verdict"] == PENDING_CHECK),
        # Stability is not monotonic in the clearing time, so every scenario can pass although a shorter fault fails.
        Status.NO_MARGIN: (table["margin_s"] < 0) | (table["cct_status"] == "unsafe_at_zero"),
        Status.LOOK: table["needs_a_look"] != "",
        Status.TO_HORIZON: simulated & (table["safe_to_horizon"] > 0),
        Status.ENTERED: simulated,
        Status.PROVED_TO_HORIZON: np.isfinite(table["proved_until_s"]),
        Status.PROVED: done > 0,
    }
    return np.array(list(applies), dtype=object)[np.argmax(list(applies.values()), axis=0)]


def cause_of(entry: Table, standing: Status, model: str) -> str:
    """For any standing but those of a violation, which only the states table can tell."""
    if entry["topology"] == NO_TOPOLOGY:
        return "could not be screened"
    if standing is Status.UNJUDGED:
        return " and ".join(name for name in UNJUDGED if entry[name]) or "no states were given"
    if standing in PASSING:
        return in_a_count(standing, model)
    return {
        Status.UNFINISHED: "not finished",
        Status.NO_MARGIN: "scenarios pass, but past the critical time",
        Status.LOOK: f"look: {entry['needs_a_look']}",
    }[standing]


def past_critical(entry: Table) -> str:
    if not entry["critical_verdict"]:
        return ""
    machines = [name for name in (entry["critical_machine"], entry["critical_other_machine"]) if name]
    after = f"if cleared after {milliseconds(entry['cct_s'])} ms" if entry["cct_s"] >= 0 else "even if cleared at once"
    return f"{after}, {violation(entry['critical_verdict'], machines, entry['critical_bus'])}"


def _remarks(entry: Table, standing: Status) -> list[str]:
    """What the outage does, beyond the limits."""
    if entry["topology"] == NO_TOPOLOGY:
        return [entry["note"]]
    lost_mw, settles_hz, reasons = entry["lost_mw"], entry["settles_at_hz"], entry["needs_a_look"]
    if standing is Status.FAILS_IN_DETAIL:
        reasons = reasons.replace(FAILS_IN_DETAIL, "").strip(", ").replace(", , ", ", ")
    remarks = ["no fault is applied"] * (entry["fault_bus"] == NO_BUS) + [reasons] * (standing is not Status.LOOK)
    remarks += [f"loses {lost_mw:,.0f} MW of generation"] * (lost_mw >= 0.5 and "loses" not in reasons)
    remarks += [f"settles at {settles_hz:.2f} Hz"] * (lost_mw >= 0.5 and settles_hz > 0 and "settles" not in reasons)
    remarks += [f"its proved time was {entry['proof']}"] * entry["proof"].startswith(WITHDRAWN)
    return [*remarks, entry["note"], entry["sequence"]]


def _buses(entry: Table) -> tuple[str, str]:
    """`10 DAM to 30 TOWN, fault at 10 DAM`, and `DAM-TOWN`."""
    fault, *ends = (entry[key] for key in BUS_NAME_COLUMNS)
    if not (fault or any(ends)):
        return "", ""
    at, start, end = (f"{entry[key.removesuffix('_name')]} {entry[key]}".strip() for key in BUS_NAME_COLUMNS)
    parts = [f"{start} to {end}"] * (entry["from_bus"] != NO_BUS) + [f"fault at {at}"] * (entry["fault_bus"] != NO_BUS)
    return ", ".join(parts), "-".join(ends) if all(ends) else fault


def make_row(index: int, entry: Table, standing: Status, cause: str, when: str, has_margin: bool) -> Row:
    """Without `has_margin`, the scenarios are not those of the fault whose clearing times were found."""
    margin_s, longest_s = entry["margin_s"], entry["longest_clearing_s"]
    margin, critical = milliseconds(margin_s, signed=True), milliseconds(entry["cct_s"])
    if entry["cct_status"] == "unsafe_at_zero":
        margin_s, margin, critical = -math.inf, "none", "none"
    elif entry["cct_status"] == "above_range":
        critical = f">{milliseconds(SEARCHED_S)}"
        if longest_s <= SEARCHED_S and total(entry, VERDICT_NAMES) == entry["scenarios"]:
            margin_s = SEARCHED_S - longest_s
            margin = f">{milliseconds(margin_s, signed=True)}"
    certified, proved = milliseconds(entry["certified_cct_s"] or math.nan), milliseconds(entry["proved_cct_s"])
    if entry["detailed_verdict"] in VIOLATIONS:  # the classical times are known to be too long
        certified = proved = "-"
        if standing is Status.FAILS_IN_DETAIL and longest_s >= 0:
            margin_s, margin, critical = -1e-9, "<0", f"<{milliseconds(longest_s)}"
    unstable = entry["needs_a_look"].startswith(UNSTABLE_GRID)
    if not has_margin or (unstable and not margin_s < 0):
        margin_s, margin, critical, certified, proved = math.nan, "-", "-", "-", "-"
    peak_deg, lowest_hz, highest_hz, lowest_pu, ratio = (
        math.nan if standing is Status.FAILS_IN_DETAIL else entry[key]
        for key in (
            "peak_angle_deg",
            "lowest_frequency_hz",
            "highest_frequency_hz",
            "lowest_voltage_pu",
            "damping_ratio",
        )
    )
    drawn = not math.isnan(entry.get("violation_probability", math.nan))
    known = drawn and not unstable and entry["detailed_verdict"] not in VIOLATIONS
    unknown = "unknown" * drawn
    buses, bus_names = _buses(entry)
    return Row(
        index=index,
        rank=entry["rank"],
        name=printable(entry["name"], 200),
        standing=standing,
        margin_s=margin_s,
        margin_ms=margin,
        critical_ms=critical,
        certified_ms=certified,
        proved_ms=proved,
        longest_ms=milliseconds(longest_s),
        peak_deg="-"
        if math.isnan(peak_deg)
        else f"{peak_deg:.0f}" + "+" * (peak_deg >= 180 and standing is Status.VIOLATION),
        band_hz="-" if math.isnan(lowest_hz) else f"{lowest_hz:.2f} to {highest_hz:.2f}",
        voltage_pu="-" if math.isnan(lowest_pu) else f"{math.floor(1000 * lowest_pu) / 1000:.3f}",
        damping="growing" if entry["swings_grow"] and math.isnan(ratio) else damping(ratio),
        violations=total(entry, VIOLATIONS),
        judged=total(entry, SAFE + VIOLATIONS),
        probability=percent(entry["violation_probability"]) if known else unknown,
        interval=" to ".join(percent(entry[f"probability_{end}"]) for end in ("low", "high") if known) or "-" * drawn,
        risk=f"{entry['risk']:.3g}" if known else unknown,
        cause=printable(cause),
        detail=printable("; ".join(filter(None, (when, *_remarks(entry, standing))))),
        buses=printable(buses, 200),
        bus_names=printable(bus_names, 60),
    )
