"""What keeps a contingency's row from reading as safer than it is, and the rank that puts the worst first."""

from typing import Any

import numpy as np

from screener.grid.switching import BY_ISLAND
from screener.results.schema import NO_BUS, Table
from screener.screening.records import OFF_NOMINAL_HZ
from screener.screening.verdicts import UNJUDGED, VERDICT_NAMES, VIOLATIONS, total
from screener.study.file import varied_parameters

UNSTABLE_GRID = "the grid is unstable before any fault"
FAILS_IN_DETAIL = "breaks a limit with detailed models"
LARGE_LOSS = 0.25  # of the generation
LOSSLESS = "classical, lossless: optimistic"
# Reasons for having no certificate that speak against the grid itself.
_NO_REST = ("no post-fault equilibrium", "the equilibrium is past")


def is_detailed(study: dict[str, Any]) -> bool:
    return study["grid"].get("machines") == "detailed"


def model_of(study: dict[str, Any]) -> str:
    """What the verdicts and any proofs are about."""
    return "detailed" if is_detailed(study) else LOSSLESS if study["grid"]["model"] == "lossless" else "classical"


def fails_in_detail(table: Table) -> Any:
    """Which contingencies broke a limit in the cross-check."""
    return np.isin(table["detailed_verdict"], VIOLATIONS)


def unstable_at_rest(table: Table) -> Any:
    """Which contingencies are of an operating point that would not stay put even without them."""
    return np.array([reasons.startswith(UNSTABLE_GRID) for reasons in table["needs_a_look"]], dtype=bool)


def without_false_comfort(table: Table, study: dict[str, Any]) -> Table:
    """Clearing times stay only where they are those of the scenarios' own fault."""
    faulted, drawn = table["fault_bus"] != NO_BUS, bool(varied_parameters(study) - {"states"})
    table = table | {"certified_cct_s": np.where(table["sequence"] == "", table["certified_cct_s"], np.nan)}
    cleaned = table | {"model": np.full(len(faulted), model_of(study), dtype=object)}
    if drawn:
        cleaned |= {f"undrawn_{key}": np.where(faulted, table[key], np.nan) for key in ("cct_s", "certified_cct_s")}
    own = faulted & (not drawn)
    cleaned |= {key: np.where(own, table[key], np.nan) for key in ("cct_s", "margin_s")}
    cleaned["certified_cct_s"] = np.where(own, table["certified_cct_s"], 0.0)
    cleaned |= {key: np.where(own, values, "") for key, values in table.items() if key.startswith("critical_")}
    cleaned["cct_status"] = np.where(own, table["cct_status"], "not_computed")
    cleaned["longest_clearing_s"] = np.where(faulted, table["longest_clearing_s"], np.nan)
    return cleaned


def listed_fault_times(table: Table, key: str) -> Any:
    """A column of clearing times for the faults as listed, also where the scenarios have others."""
    return table.get(f"undrawn_{key}", table[key])


def reasons_to_look(table: Table, study: dict[str, Any]) -> Any:
    """For each contingency, why keeping the limits would not show it to be harmless; or nothing."""
    limit_hz, nominal_hz = study["limits"].get("frequency_hz"), table["nominal_hz"]
    lost, settles_hz, lowest_hz = table["lost_mw"], table["settles_at_hz"], table["lowest_frequency_hz"]
    bare, adrift = table["fault_bus"] == NO_BUS, np.isnan(settles_hz) & (limit_hz is None)
    falls = adrift & (lost > 0) & (lowest_hz < nominal_hz - OFF_NOMINAL_HZ)
    rises = adrift & bare & ~falls & (table["highest_frequency_hz"] > nominal_hz + OFF_NOMINAL_HZ)
    off = np.abs(settles_hz - nominal_hz) > (limit_hz or OFF_NOMINAL_HZ)
    reasons = [
        (table["unstable"], UNSTABLE_GRID),
        (fails_in_detail(table), FAILS_IN_DETAIL),
        (table["swings_grow"], "ends with growing swings"),
        (table["detailed_swings_grow"], "ends with growing swings in its cross-check with detailed models"),
        (lost > LARGE_LOSS * table["generation_mw"], "loses {lost_mw:,.0f} of {generation_mw:,.0f} MW"),
        (np.array([note.startswith(BY_ISLAND) for note in table["note"]]), "splits the grid into islands"),
        (off, "settles at {settles_at_hz:.1f} Hz"),
        (falls, "falls to {lowest_frequency_hz:.1f} Hz"),
        (rises & (total(table, VIOLATIONS) == 0), "rises to {highest_frequency_hz:.1f} Hz"),
        (table["caution"] != "", "{caution}"),
        (table["search_error"] != "", "its critical time is not known: {search_error}"),
        (np.array([status.startswith(_NO_REST) for status in table["certificate"]]) & ~off, "{certificate}"),
        (table["detailed_verdict"] == "error", "its cross-check with detailed models could not be simulated"),
    ]
    found = np.full(len(lost), "", dtype=object)
    for k in np.flatnonzero(np.any([applies for applies, _ in reasons], axis=0)):
        row = {key: values[k] for key, values in table.items() if values is not None}
        found[k] = ", ".join(text.format_map(row) for applies, text in reasons if applies[k])
    return found


def severity(table: Table, study: dict[str, Any]) -> Any:
    """The largest share of any limit that the telling scenario reaches: above 1 where it passes one."""
    share = table["peak_angle_deg"] / study["limits"]["angle_deg"]
    if (limit_hz := study["limits"].get("frequency_hz")) and "nominal_hz" in table:
        nominal_hz = table["nominal_hz"]
        away_hz = np.maximum(nominal_hz - table["lowest_frequency_hz"], table["highest_frequency_hz"] - nominal_hz)
        share = np.maximum(share, away_hz / limit_hz)
    if least := study["limits"].get("damping_ratio"):
        share = np.fmax(share, least / table["damping_ratio"].clip(1e-3))
    return np.nan_to_num(share)


def ranks(table: Table, study: dict[str, Any]) -> Any:
    """1 is the worst: by any Monte Carlo risk, then those that break a limit, then by margin or else severity."""
    share = total(table, VIOLATIONS) / np.maximum(total(table, VERDICT_NAMES), 1)
    margin = np.where(np.isnan(table["margin_s"]), np.where(share > 0, -np.inf, np.inf), table["margin_s"])
    margin = np.where(table["cct_status"] == "unsafe_at_zero", -np.inf, margin)
    # The classical margin of one that fails in detail says nothing, except that the true one is negative.
    belied = fails_in_detail(table) | (unstable_at_rest(table) if "needs_a_look" in table else False)
    margin = np.where(belied, np.minimum(margin, 0), margin)
    risk = np.nan_to_num(table.get("risk", np.zeros(len(share))))
    passes, plain = (share == 0) & ~belied, table.get("needs_a_look", np.full(len(share), "")) == ""
    keys = [
        ~(belied & ("risk" in table)),  # their risk is not known, and may be any
        -risk,
        passes,
        margin,
        -share,
        -total(table, UNJUDGED),
        plain,
        -severity(table, study),
        np.nan_to_num(table["certified_cct_s"]),
    ]
    return np.argsort(np.lexsort(keys[::-1])) + 1
