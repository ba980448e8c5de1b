"""The topology and contingency tables, gathered from a journal's entries."""

from dataclasses import asdict
from typing import Any

import numpy as np

from screener.grid.assumptions import Kind
from screener.results.cautions import is_detailed, ranks, reasons_to_look, without_false_comfort
from screener.results.entries import BLOCK, REVIEW, SEARCH, START, TOPOLOGY, topology_entry
from screener.results.journal import Journal
from screener.results.manifest import Manifest, with_unjudged
from screener.results.risk import exact_interval
from screener.results.schema import BUS_NAME_COLUMNS, Table
from screener.screening.records import SEARCHED_MS, WITHDRAWN, ClearingTimes, Review, TopologyRecord
from screener.screening.verdicts import LATER_VERDICTS, SAFE, VERDICT_NAMES, VIOLATIONS, total
from screener.study.file import varied_parameters

PENDING_CHECK = "pending"  # a `detailed_verdict` that an unfinished run has not reached
_MISSED = 'the search by margin missed a violation; search = "scan" looks every 10 ms'
NOT_CHECKED = "not_checked"  # one that is missing, although the DYR file has detailed models


def gather(journal: Journal, manifest: Manifest, blocks: list[int]) -> tuple[Table, Table]:
    """The topologies, and the contingencies with the counts of these blocks. What an entry lacks has its default."""
    manifest = with_unjudged(manifest)
    listed = {key: _column(values) for key, values in manifest["contingencies"].items()}
    count, home, study = len(listed["name"]), listed["topology"], manifest["study"]
    rows = [topology_entry(0, TopologyRecord("pending")).facts["row"]] * (home.max() + 1)
    for number, facts in journal.facts(TOPOLOGY):
        rows[number] = rows[number] | facts["row"]
    rows.append(topology_entry(0, TopologyRecord("not judged")).facts["row"])  # what NO_TOPOLOGY picks, being -1
    topologies, tallies = _columns(rows), _tallies(journal, count, blocks)
    clearing = _by_contingency(journal, (TOPOLOGY, SEARCH), "times", [asdict(ClearingTimes())] * count)
    review = _by_contingency(journal, (REVIEW,), "reviews", _unreviewed(journal, manifest, tallies))

    table = {key: listed.pop(key) for key in ("name", "fault_bus", "from_bus", "to_bus", "circuit")}
    table["certificate"] = topologies["certificate"][home]
    table |= {key: clearing[key] for key in ("cct_s", "cct_status", "certified_cct_s")}
    table |= {key: topologies[key][home] for key in ("disturbance_bound_pu", "paper_bound_pu")}
    table |= dict(zip(VERDICT_NAMES, tallies["counts"].T, strict=True))
    if not varied_parameters(study):  # the scenarios differ from the search's only in time
        missed = _heed_violations(table, tallies["shortest_violation_s"])
        if Kind.SEARCH in manifest.get("assumption_kinds", ()):  # shorter times, too, may never have been tried
            table["cct_s"][missed], table["cct_status"][missed] = np.nan, "not_computed"
            clearing["error"][missed] = _MISSED
    table |= {"longest_clearing_s": tallies["longest_s"], "margin_s": _margins(table, tallies, listed, study)}
    table |= {key: values for key, values in clearing.items() if key.startswith("critical_")}
    if random := study.get("monte_carlo"):
        table |= _probabilities(table, listed["weight"], random["confidence"])
    notes = zip(topologies["note"][home], clearing["error"], tallies["error"], review.pop("error"), strict=True)
    note = np.array(["; ".join(dict.fromkeys(filter(None, parts))) for parts in notes], dtype=object)
    reasons = [reason for _, _, reason in manifest.get("unjudged", ())]
    note[count - len(reasons) :] = reasons

    doubts = {"caution": review.pop("caution"), "search_error": clearing["error"]}
    checked = np.isin(review["detailed_verdict"], VERDICT_NAMES)
    added = review | {"detailed_row": np.where(checked, tallies["hardest_row"], -1)}
    added |= {key: topologies[key][home] for key in ("lost_mw", "settles_at_hz")}
    added |= _proved(clearing, tallies)
    table |= {"rank": None, "note": note} | listed | {"telling_row": tallies["telling_row"]} | added
    if manifest["format_version"] > 1:
        of_point = _of_points(journal, manifest)
        table |= {
            "nominal_hz": of_point["nominal_hz"],
            "needs_a_look": reasons_to_look(table | of_point | doubts, study),
        }
        unchecked = of_point["unchecked"] & (table["detailed_verdict"] == "") & (total(table, SAFE) > 0)
        table["detailed_verdict"] = np.where(unchecked, NOT_CHECKED, table["detailed_verdict"])
        table = without_false_comfort(table, study)
        table |= {key: table.pop(key) for key in (*BUS_NAME_COLUMNS, "sequence", "last_step_s")}
    table |= {key: table.pop(key) for key in (*LATER_VERDICTS, "critical_bus")}  # after the columns of format 1
    table["rank"] = ranks(table, study)
    return {key: values[:-1] for key, values in topologies.items()}, table


def _proved(clearing: Table, tallies: Table) -> Table:
    """A proved time that a scenario contradicts is withdrawn: one of the two is wrong, and neither can be trusted."""
    shortest_s, status = tallies["shortest_violation_s"], clearing["proof"].copy()
    contradicted = shortest_s <= clearing["proved_cct_s"]
    for k in np.flatnonzero(contradicted):
        proved_ms, broke_ms = 1000 * clearing["proved_cct_s"][k], 1000 * shortest_s[k]
        status[k] = f"{WITHDRAWN}: proved to {proved_ms:g} ms, but a simulation broke a limit at {broke_ms:g} ms"
    times = {key: np.where(contradicted, np.nan, clearing[key]) for key in ("proved_cct_s", "proved_until_s")}
    return times | {"proved_scenarios": tallies["proved"] * ~contradicted, "proof": status}


def _of_points(journal: Journal, manifest: Manifest) -> Table:
    """Facts of each contingency's operating point."""
    names, kinds = manifest["points"], zip(manifest["assumption_kinds"], manifest["assumption_points"], strict=True)
    noted = {(kind, name) for kind, point in kinds for name in ([point] if point else names)}
    noted |= {(kind, names[k]) for k, facts in journal.facts(START) for _, kind in facts["assumptions"]}
    numbers = {name: number for number, name in enumerate(names)}
    point = [numbers[name] for name in manifest["contingencies"]["operating_point"]]
    table = {key: np.array(manifest[key])[point] for key in ("nominal_hz", "generation_mw")}
    flags = {kind.value: [(kind.value, name) in noted for name in names] for kind in (Kind.UNSTABLE, Kind.UNCHECKED)}
    return table | {key: np.array(values)[point] for key, values in flags.items()}


def samples_to_review(journal: Journal, manifest: Manifest) -> tuple[Any, Any]:
    """For each contingency, the sample whose severity is still to find, and the one to cross-check; -1 for none."""
    listed = manifest["contingencies"]
    tallies, first_row = _tallies(journal, len(listed["name"]), journal.numbers(BLOCK)), np.array(listed["first_row"])
    judged = total(dict(zip(VERDICT_NAMES, tallies["counts"].T, strict=True)), SAFE + VIOLATIONS) > 0
    checked = _to_check(journal, manifest, tallies)
    return np.where(judged & ~tallies["severity"].astype(bool), tallies["severest_row"] - first_row, -1), np.where(
        checked, tallies["hardest_row"] - first_row, -1
    )


def _by_contingency(journal: Journal, kinds: tuple[str, ...], key: str, rows: list[dict[str, Any]]) -> Table:
    for kind in kinds:
        for _, facts in journal.facts(kind):
            for contingency, found in facts[key].items():
                rows[int(contingency)] = rows[int(contingency)] | found
    return _columns(rows)


def _tallies(journal: Journal, count: int, blocks: list[int]) -> Table:
    counts, longest_s = np.zeros((count, len(VERDICT_NAMES)), dtype=np.int64), np.full(count, np.nan)
    shortest_s, errors, wanted = longest_s.copy(), [""] * count, set(blocks)
    proved = np.zeros(count, dtype=np.int64)
    severities: dict[tuple[int, int], dict[str, Any]] = {}  # by the contingency, and minus the row
    best = {key: [[-1.0, 1]] * count for key in ("telling", "hardest")}  # each a merit, and minus its row
    for number, facts in journal.facts(BLOCK):
        for tally in facts["tallies"] if number in wanted else ():
            k = tally["contingency"]
            counts[k, : len(tally["counts"])] += tally["counts"]
            longest_s[k], errors[k] = np.fmax(longest_s[k], tally["longest_s"]), errors[k] or tally["error"]
            shortest_s[k] = np.fmin(shortest_s[k], tally["shortest_violation_s"])
            proved[k] += tally.get("proved", 0)
            for key in best.keys() & tally.keys():
                best[key][k] = max(best[key][k], tally[key])
            if found := tally.get("severity"):
                severities[k, tally["telling" if _breaks(tally["counts"]) else "hardest"][1]] = found
    rows = {f"{key}_row": np.array([-row for _, row in found]) for key, found in best.items()}
    severest = np.where(_breaks(counts.T) | (rows["hardest_row"] < 0), rows["telling_row"], rows["hardest_row"])
    known = [severities.get((k, -row), {}) for k, row in enumerate(severest.tolist())]
    rows |= {"proved": proved, "severest_row": severest, "severity": np.array(known, dtype=object)}
    return rows | {"counts": counts, "longest_s": longest_s, "shortest_violation_s": shortest_s, "error": errors}


def _breaks(counts: Any) -> Any:
    return total(dict(zip(VERDICT_NAMES, counts, strict=False)), VIOLATIONS) > 0


def _to_check(journal: Journal, manifest: Manifest, tallies: Table) -> Any:
    """The contingencies of a classical study that have a passing scenario, and detailed models that can be run."""
    failed = {manifest["points"][number] for number, facts in journal.facts(START) if not facts["simulated"]}
    able = set() if is_detailed(manifest["study"]) else set(manifest.get("started", ())) - failed
    return np.isin(manifest["contingencies"]["operating_point"], list(able)) & (tallies["hardest_row"] >= 0)


def _unreviewed(journal: Journal, manifest: Manifest, tallies: Table) -> list[dict[str, Any]]:
    plain, waiting = asdict(Review()), asdict(Review(detailed_verdict=PENDING_CHECK))
    due = _to_check(journal, manifest, tallies)
    return [(waiting if check else plain) | known for check, known in zip(due, tallies["severity"], strict=True)]


def _margins(table: Table, tallies: Table, listed: Table, study: dict[str, Any]) -> Any:
    critical_s = np.where(table["cct_status"] == "unsafe_at_zero", 0.0, table["cct_s"])
    margin_s = np.round(critical_s - tallies["longest_s"], 12)
    # The longest fault of an unfinished contingency may be yet to come.
    margin_s[(tallies["counts"].sum(axis=1) < listed["scenarios"]) & (margin_s >= 0)] = np.nan
    if any(key.startswith(("fault_", "states")) for key in varied_parameters(study)):
        margin_s[:] = np.nan  # no scenario has the fault that the search was made for
    return margin_s


def not_shown_safe(table: Table) -> tuple[Any, Any]:
    """Each contingency's (events, trials). What could not be judged is never counted as safe."""
    trials = total(table, VERDICT_NAMES)
    return trials - total(table, SAFE), trials


def _column(values: list[Any]) -> Any:
    return np.array(values, dtype=object if isinstance(values[0], str) else None)


def _columns(rows: list[dict[str, Any]]) -> Table:
    return {key: _column([row[key] for row in rows]) for key in rows[0]}


def _heed_violations(table: Table, shortest_s: Any) -> Any:
    """The search can step over a narrow window of unsafe clearing times. A sample in one has the last word."""
    before_s = (np.ceil(np.round(shortest_s * 1000, 9)) - 1) / 1000
    missed = before_s < np.where(table["cct_status"] == "above_range", SEARCHED_MS / 1000, table["cct_s"])
    table["cct_s"][missed], table["cct_status"][missed] = before_s[missed], "found"
    return missed


def _probabilities(table: Table, weight: Any, confidence: float) -> Table:
    events, trials = not_shown_safe(table)
    probability = np.divide(events, trials, out=np.full(len(trials), np.nan), where=trials > 0)
    low, high = exact_interval(events, trials, confidence)
    return {
        "violation_probability": probability,
        "probability_low": low,
        "probability_high": high,
        "risk": weight * probability,
    }


def worst_judged(table: Table, count: int) -> list[int]:
    """The rows of the worst contingencies that could be simulated."""
    order = np.argsort(table["rank"])
    return order[total(table, SAFE + VIOLATIONS)[order] > 0][:count].tolist()
