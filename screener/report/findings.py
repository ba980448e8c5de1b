"""The story that a results file tells. The terminal and the report both take it from here, so they cannot disagree."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import PureWindowsPath

import numpy as np

from screener.arrays import Ints
from screener.report.states import pick
from screener.report.wording import counted, milliseconds, moment, percent, printable, violation
from screener.results.reader import Results, read_table
from screener.results.tables import Table, total, worst_judged
from screener.screening.records import SEARCHED_MS
from screener.screening.verdicts import SAFE, UNJUDGED, VERDICT_NAMES, VIOLATIONS

SEARCHED_S = SEARCHED_MS / 1000


class Standing(StrEnum):
    """What can be said of a contingency as a whole. The first that applies is the one."""

    VIOLATION = "breaks a limit"
    UNJUDGED = "not judged"
    UNFINISHED = "unfinished"
    NO_MARGIN = "no margin"
    TO_HORIZON = "safe to horizon"
    PROVED = "proved safe"


@dataclass(frozen=True)
class Row:
    """A contingency as it is shown. Each `*_ms` is text."""

    index: int  # in the contingencies table
    rank: int
    name: str
    standing: Standing
    margin_s: float  # for ordering: a bound where only that is known, and NaN where nothing is
    margin_ms: str
    critical_ms: str
    certified_ms: str
    longest_ms: str
    violations: int
    judged: int  # scenarios
    probability: str  # this and the next two are empty unless the study is Monte Carlo
    interval: str
    risk: str
    cause: str  # in a few words
    detail: str


class Findings:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.table, self.topologies = read_table(results, "contingencies"), read_table(results, "topologies")
        self.risk = results.risk()
        self.standing = _standings(self.table)
        self.tally: Counter[Standing] = Counter(self.standing.tolist())
        self.ranked: Ints = np.argsort(self.table["rank"])
        # A Windows path splits at either kind of slash, and the run may have been made on either system.
        self.network = printable(PureWindowsPath(results.study["grid"]["network"]).name, 60)
        pending = results.scenarios - sum(results.verdict_counts.values())
        self.counts = results.verdict_counts | ({"pending": pending} if pending else {})

    def headline(self) -> str:
        broken, listed = self.tally[Standing.VIOLATION], counted(len(self.ranked), "contingency")
        if broken:
            when = (" in some sample" if self.risk else "") + ("" if self.results.complete else " so far")
            return f"{broken:,} of {listed} {'breaks' if broken == 1 else 'break'} a limit{when}"
        safe = self.tally[Standing.PROVED] + self.tally[Standing.TO_HORIZON]
        if safe == len(self.ranked):
            return f"No limit is broken in {listed}"
        return f"{len(self.ranked) - safe:,} of {listed} not shown safe"

    def breakdown(self) -> str:
        return ", ".join(f"{self.tally[s]:,} {_in_a_count(s)}" for s in Standing if self.tally[s])

    def scope(self) -> str:
        study = self.results.study
        times = study["contingencies"]["clearing_times_s"]
        scenarios = counted(self.results.scenarios, "scenario")
        if self.risk:
            return f"{scenarios} drawn at random"
        if "states" in study["contingencies"]:
            return f"{scenarios} from your own cleared states"
        longest_s = self.table["longest_clearing_s"][total(self.table, VERDICT_NAMES) == self.table["scenarios"]]
        if (longest_s != max(times)).any():  # the list gives times of its own
            return f"{scenarios} cleared within {milliseconds(longest_s.max())} ms"
        return f"{scenarios} cleared at {' to '.join(dict.fromkeys(map(milliseconds, (min(times), max(times)))))} ms"

    def alerts(self) -> list[tuple[str, str]]:
        """What must be read before any figure is believed: (title, explanation)."""
        results, found = self.results, []
        if not results.complete:
            done = f"{sum(results.verdict_counts.values()):,} of {counted(results.scenarios, 'scenario')} are done"
            advice = "The worst may be among the rest. The same run command resumes the sweep."
            found.append(("PARTIAL RESULTS", f"{done}. {advice}"))
        if results.withdrawn:
            failed = f"{counted(results.withdrawn, 'certificate')} failed validation, which should never happen"
            advice = "Those topologies were judged by simulation alone. Please report this, with the study."
            found.append(("CERTIFICATES WITHDRAWN", f"{failed}. {advice}"))
        return found

    def overall_risk(self) -> str:
        if self.risk is None:
            return ""
        interval = f"{100 * self.risk.confidence:g}% interval {percent(self.risk.low)} to {percent(self.risk.high)}"
        return f"{'unknown' if math.isnan(self.risk.probability) else percent(self.risk.probability)} ({interval})"

    def worst(self, count: int) -> list[Row]:
        """Of those with a judged scenario. `unjudged` gives the rest, so that neither kind hides the other."""
        return self.rows(worst_judged(self.table, count))

    def unjudged(self) -> Ints:
        """The contingencies with an islanded or failed scenario."""
        return self.ranked[total(self.table, UNJUDGED)[self.ranked] > 0]

    def cut_off(self) -> Ints:
        """The judged contingencies whose outage cuts off a unit or some load."""
        return self.ranked[((self.table["note"] != "") & (total(self.table, UNJUDGED) == 0))[self.ranked]]

    def proved(self) -> str:
        status = self.topologies["certificate"]
        return f"{(status == 'ok').sum():,} of {counted(len(status), 'post-fault topology')} proved"

    def unproved(self) -> list[tuple[str, list[int]]]:
        """Each reason for having no certificate, with its topologies, the commonest first."""
        groups: dict[str, list[int]] = defaultdict(list)
        status = self.topologies["certificate"]
        for topology in np.flatnonzero(status != "ok").tolist():
            groups[re.sub(r", at [-+\d.]+ (degrees|Hz)$", "", status[topology])].append(topology)
        return sorted(((printable(why), group) for why, group in groups.items()), key=lambda pair: -len(pair[1]))

    def validation(self) -> str:
        record = self.topologies
        states = int(total(record, ("validated_certified_states", "validated_boundary_states")).sum())
        if not states:
            return "nothing to validate without a certificate"
        failed = self.results.withdrawn
        verdict = f"{counted(failed, 'certificate')} FAILED" if failed else "every certificate held"
        return f"{counted(states, 'state')} in or on the proved sets simulated to the horizon; {verdict}"

    def rows(self, indices: Ints | Sequence[int]) -> list[Row]:
        chosen = np.asarray(indices, dtype=np.int64)
        broken = chosen[self.standing[chosen] == Standing.VIOLATION]
        causes = dict(zip(broken.tolist(), self._first_violations(broken), strict=True))
        columns = {key: values[chosen].tolist() for key, values in self.table.items()}
        rows = []
        for index, values in zip(chosen.tolist(), zip(*columns.values(), strict=True), strict=True):
            entry, standing = dict(zip(columns, values, strict=True)), self.standing[index]
            rows.append(
                _row(index, entry, standing, *causes.get(index) or (_cause(entry, standing), _past_critical(entry)))
            )
        return rows

    def _first_violations(self, indices: Ints) -> list[tuple[str, str]]:
        """Who broke the limit and when, in each contingency's violation with the shortest fault."""
        columns = ("verdict", "machine", "other_machine", "clearing_time_s", "decided_at_s")
        states = pick(self.results, self.table["telling_row"][indices], columns)
        names = read_table(self.results, "machines")["name"]
        found = []
        for code, first, second, clearing_s, decided_s in zip(*states.values(), strict=True):
            who = violation(VERDICT_NAMES[code], [names[k] for k in (first, second) if k >= 0])
            fault = "" if math.isnan(clearing_s) else f" at {milliseconds(clearing_s)} ms"
            found.append((who, moment(decided_s) + fault))
        return found


def _in_a_count(standing: Standing) -> str:
    return {Standing.VIOLATION: "with a violation", Standing.NO_MARGIN: "with no margin"}.get(standing, standing)


def _standings(table: Table) -> np.ndarray:
    done = total(table, VERDICT_NAMES)
    applies = {
        Standing.VIOLATION: total(table, VIOLATIONS) > 0,
        Standing.UNJUDGED: (total(table, UNJUDGED) > 0) | (table["scenarios"] == 0),
        Standing.UNFINISHED: done < table["scenarios"],
        # Stability is not monotonic in the clearing time, so every scenario can pass although a shorter fault fails.
        Standing.NO_MARGIN: (table["margin_s"] < 0) | (table["cct_status"] == "unsafe_at_zero"),
        Standing.TO_HORIZON: table["safe_to_horizon"] > 0,
        Standing.PROVED: done > 0,
    }
    return np.array(list(applies), dtype=object)[np.argmax(list(applies.values()), axis=0)]


def _cause(entry: Table, standing: Standing) -> str:
    if standing is Standing.UNJUDGED:
        return " and ".join(name for name in UNJUDGED if entry[name]) or "no states were given"
    return {
        Standing.UNFINISHED: "not finished",
        Standing.NO_MARGIN: "scenarios pass, but past the critical time",
        Standing.TO_HORIZON: "no limit broken to the horizon",
        Standing.PROVED: "proved safe",
    }[standing]


def _past_critical(entry: Table) -> str:
    if not entry["critical_verdict"]:
        return ""
    machines = [name for name in (entry["critical_machine"], entry["critical_other_machine"]) if name]
    return f"past the critical time, {violation(entry['critical_verdict'], machines)}"


def _row(index: int, entry: Table, standing: Standing, cause: str, when: str) -> Row:
    margin_s, longest_s = entry["margin_s"], entry["longest_clearing_s"]
    margin, critical = milliseconds(margin_s, signed=True), milliseconds(entry["cct_s"])
    if entry["cct_status"] == "unsafe_at_zero":
        margin_s, margin, critical = -math.inf, "none", "none"
    elif entry["cct_status"] == "above_range":
        critical = f">{milliseconds(SEARCHED_S)}"
        if longest_s <= SEARCHED_S and total(entry, VERDICT_NAMES) == entry["scenarios"]:
            margin_s = SEARCHED_S - longest_s
            margin = f">{milliseconds(margin_s, signed=True)}"
    drawn = not math.isnan(entry.get("violation_probability", math.nan))
    return Row(
        index=index,
        rank=entry["rank"],
        name=printable(entry["name"], 200),
        standing=standing,
        margin_s=margin_s,
        margin_ms=margin,
        critical_ms=critical,
        certified_ms=milliseconds(entry["certified_cct_s"] or math.nan),
        longest_ms=milliseconds(longest_s),
        violations=total(entry, VIOLATIONS),
        judged=total(entry, SAFE + VIOLATIONS),
        probability=percent(entry["violation_probability"]) if drawn else "",
        interval=f"{percent(entry['probability_low'])} to {percent(entry['probability_high'])}" if drawn else "",
        risk=f"{entry['risk']:.3g}" if drawn else "",
        cause=printable(cause),
        detail=printable("; ".join(filter(None, (when, entry["note"])))),
    )
