"""The story that a results file tells. The terminal and the report both take it from here, so they cannot disagree."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import PureWindowsPath

import numpy as np

from screener.arrays import Ints
from screener.report.proofs import coverage, shown_times
from screener.report.rows import PASSING, Row, Status, cause_of, in_a_count, make_row, past_critical, standings
from screener.report.states import pick
from screener.report.wording import counted, milliseconds, mode, moment, percent, printable, violation
from screener.results.cautions import (
    LOSSLESS,
    fails_in_detail,
    is_detailed,
    model_of,
    unstable_at_rest,
    without_false_comfort,
)
from screener.results.reader import Results, read_table
from screener.results.schema import NO_BUS, NO_TOPOLOGY
from screener.results.tables import NOT_CHECKED, worst_judged
from screener.screening.verdicts import SAFE, UNJUDGED, VERDICT_NAMES, VIOLATIONS, Verdict, total
from screener.study.file import varied_parameters
from screener.study.limits import VoltageRule

_CULPRIT = ("verdict", "machine", "other_machine")


class Findings:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.table, self.topologies = read_table(results, "contingencies"), read_table(results, "topologies")
        if results.format_version == 1:
            self.table = without_false_comfort(self.table, results.study)
        self.detailed, self.has_margins = is_detailed(results.study), not varied_parameters(results.study)
        self.model = "lossless classical" if model_of(results.study) == LOSSLESS else "classical"  # of any proof
        self.risk = results.risk()
        self._own_states = "states" in results.study["contingencies"]
        self.standing, self.proved_s = standings(self.table, self._own_states), shown_times(self.table)
        self.has_proved_times = bool(np.isfinite(self.proved_s).any())
        self.tally: Counter[Status] = Counter(self.standing.tolist())
        self.ranked: Ints = np.argsort(self.table["rank"])
        # A Windows path splits at either kind of slash, and the run may have been made on either system.
        self.network = printable(PureWindowsPath(results.study["grid"]["network"]).name, 60)
        pending = results.scenarios - sum(results.verdict_counts.values())
        # A count of none would say that a limit was kept, where it was never set.
        limits = results.study["limits"]
        unset = [f"{key.removesuffix('_ratio')}_violation" for key in ("voltage", "damping_ratio") if key not in limits]
        unset += SAFE[:2] * self.detailed  # which cannot be certified
        self.rules = [VoltageRule(**rule) for rule in limits.get("voltage", ())]
        self.counts = {name: results.verdict_counts[name] for name in SAFE + VIOLATIONS + UNJUDGED if name not in unset}
        self.counts |= {"pending": pending} if pending else {}

    def headline(self) -> str:
        listed, unstable = counted(len(self.ranked), "contingency"), int(unstable_at_rest(self.table).sum())
        if unstable == len(self.ranked):
            return f"The grid is unstable before any fault, so none of its {listed} is shown safe"
        return self._outcome() + ", not cross-checked" * (NOT_CHECKED in self.table["detailed_verdict"].tolist())

    def _outcome(self) -> str:
        broken, in_detail = self.tally[Status.VIOLATION], self.tally[Status.FAILS_IN_DETAIL]
        listed = counted(len(self.ranked), "contingency")
        if broken:
            when = (" in some sample" if self.risk else "") + ("" if self.results.complete else " so far")
            more = f", and {in_detail:,} more with detailed models" * bool(in_detail)
            return f"{broken:,} of {listed} {'breaks' if broken == 1 else 'break'} a limit{when}{more}"
        if in_detail:
            return f"{in_detail:,} of {listed} {'fails' if in_detail == 1 else 'fail'} with detailed models"
        doubtful = len(self.ranked) - sum(self.tally[standing] for standing in PASSING)
        if doubtful == self.tally[Status.LOOK] > 0:
            return f"{doubtful:,} of {listed} {'needs' if doubtful == 1 else 'need'} a look"
        if doubtful:
            return f"{doubtful:,} of {listed} not shown safe"
        return f"No limit is broken in {listed}" + ", in the optimistic lossless model" * (self.model != "classical")

    def breakdown(self) -> str:
        return ", ".join(f"{self.tally[s]:,} {in_a_count(s, self.model)}" for s in Status if self.tally[s])

    def scope(self) -> str:
        study, table = self.results.study, self.table
        times = study["contingencies"]["clearing_times_s"]
        scenarios = (
            counted(self.results.scenarios, "scenario")
            + f" with {'detailed' if self.detailed else 'classical'} machines"
        )
        if self.risk:
            return f"{scenarios}, drawn at random"
        if self._own_states:
            return f"{scenarios}, from your own cleared states"
        if not (faulted := table["fault_bus"] != NO_BUS).any():
            return f"{scenarios}, none with a fault"
        longest_s = table["longest_clearing_s"][faulted & (total(table, VERDICT_NAMES) == table["scenarios"])]
        if (longest_s != max(times)).any():  # the list gives times of its own
            return f"{scenarios}, faults cleared at up to {milliseconds(longest_s.max())} ms"
        span = " to ".join(dict.fromkeys(map(milliseconds, (min(times), max(times)))))
        return f"{scenarios}, faults cleared at {span} ms"

    def alerts(self) -> list[tuple[str, str]]:
        """What must be read before any figure is believed: (title, explanation)."""
        results, found = self.results, []
        if not results.complete:
            done = f"{sum(results.verdict_counts.values()):,} of {counted(results.scenarios, 'scenario')} are done"
            advice = "The worst may be among the rest. The same run command resumes the sweep."
            if "pending" not in self.counts:
                advice = "Their searches or cross-checks are not. The same run command resumes the sweep."
            found.append(("PARTIAL RESULTS", f"{done}. {advice}"))
        if unstable := int(unstable_at_rest(self.table).sum()):
            affected = f"{counted(unstable, 'contingency')} start from an operating point that does not stay at rest"
            found.append(("UNSTABLE GRID", f"{affected}. Passing means nothing there; see what was assumed."))
        if unchecked := int((self.table["detailed_verdict"] == NOT_CHECKED).sum()):
            untried = f"The DYR file's detailed models were not tried on {counted(unchecked, 'contingency')}"
            found.append(("NOT CROSS-CHECKED", f"{untried}, and may lose what passes here; see what was assumed."))
        if disagree := int(fails_in_detail(self.table).sum()):
            lost = (
                f"In {counted(disagree, 'contingency')}, a scenario that passes with classical machines breaks a limit"
            )
            advice = "Rerun with --machines detailed, and rely on none of the classical margins."
            found.append(("DETAILED MODELS DISAGREE", f"{lost} with the DYR file's own models. {advice}"))
        if results.withdrawn:
            failed = f"{counted(results.withdrawn, 'certificate')} failed validation, which should never happen"
            advice = "Those topologies were judged by simulation alone. Please report this, with the study."
            found.append(("CERTIFICATES WITHDRAWN", f"{failed}. {advice}"))
        if results.withdrawn_times:
            failed = f"In {counted(results.withdrawn_times, 'contingency')} a limit broke within the proved time"
            advice = "The proofs were withdrawn. Halve step_s, and if that does not mend it please report this."
            found.append(("PROOF AND SIMULATION DISAGREE", f"{failed}, which should never happen. {advice}"))
        return found

    def proved_times(self) -> str:
        """Empty where there can be none."""
        return "" if self.detailed or self._own_states else coverage(self.table, self.model)

    def cross_check(self) -> str:
        """Empty where none was made."""
        verdict = self.table["detailed_verdict"]
        if not (made := int(np.isin(verdict, VERDICT_NAMES).sum())):
            return ""
        broken, unmade = int(fails_in_detail(self.table).sum()), int(np.isin(verdict, UNJUDGED).sum())
        which = f"the hardest passing scenario of {counted(made, 'contingency')}, with the DYR file's models"
        outcome = f"{broken:,} broke a limit" + f", and {unmade:,} could not be simulated" * bool(unmade)
        return f"{which}: {outcome}. Margins were not cross-checked; --machines detailed finds them with those models"

    def no_fault(self) -> str:
        """Empty unless a branch is opened with no fault, which is more often a slip than meant."""
        bare = (self.table["fault_bus"] == NO_BUS) & (self.table["from_bus"] != NO_BUS)
        if not bare.any():
            return ""
        example = printable(self.table["name"][bare][0], 40)
        return (
            f"in {counted(int(bare.sum()), 'contingency')}, such as {example}, a branch just opens; fault_bus adds one"
        )

    def margin_meaning(self) -> str:
        if not self.has_margins:
            return "No margin or clearing time is shown, as the scenarios are not those of the faults as listed."
        longest = "drawn" if self.risk else "screened"
        return f"The margin is the critical clearing time less the longest one {longest}."

    def overall_risk(self) -> str:
        if self.risk is None:
            return ""
        interval = f"{100 * self.risk.confidence:g}% interval {percent(self.risk.low)} to {percent(self.risk.high)}"
        if unstable_at_rest(self.table).any():
            return "unknown, as the grid is unstable before any fault"
        if fails_in_detail(self.table).any():
            return f"unknown, as detailed models contradict the classical {percent(self.risk.probability)}"
        return f"{'unknown' if math.isnan(self.risk.probability) else percent(self.risk.probability)} ({interval})"

    def worst(self, count: int) -> list[Row]:
        """Of those with a judged scenario. `unjudged` gives the rest, so that neither kind hides the other."""
        return self.rows(worst_judged(self.table, count))

    def unjudged(self) -> Ints:
        """The contingencies with an islanded or failed scenario, and the cases that could not be screened at all."""
        return self.ranked[((total(self.table, UNJUDGED) > 0) | (self.table["topology"] == NO_TOPOLOGY))[self.ranked]]

    def cut_off(self) -> Ints:
        """The judged contingencies whose outage cuts off a unit or some load."""
        noted = self.ranked[np.append(self.topologies["note"], "")[self.table["topology"][self.ranked]] != ""]
        return noted[~np.isin(noted, self.unjudged())]

    def proved(self) -> str:
        status = self.topologies["certificate"]
        count = f"{(status == 'ok').sum():,} of {counted(len(status), 'post-fault topology')}"
        return f"{count} {'has' if len(status) == 1 else 'have'} one, for the {self.model} model"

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
        broken = chosen[self.standing[chosen] == Status.VIOLATION]
        causes = dict(zip(broken.tolist(), self._first_violations(broken), strict=True))
        failed = chosen[self.standing[chosen] == Status.FAILS_IN_DETAIL]
        causes |= dict(zip(failed.tolist(), self._detailed_violations(failed), strict=True))
        columns = {key: values[chosen].tolist() for key, values in self.table.items()}
        machines = read_table(self.results, "machines")
        plants = {name: bus for name, bus in zip(machines["name"], machines["bus_name"], strict=True) if bus}
        rows = []
        for index, values in zip(chosen.tolist(), zip(*columns.values(), strict=True), strict=True):
            entry, standing = dict(zip(columns, values, strict=True)), self.standing[index]
            why = causes.get(index) or (cause_of(entry, standing, self.model), past_critical(entry) * self.has_margins)
            named = [word for word in dict.fromkeys(re.split(r"[\s,]+", " ".join(why))) if word in plants]
            when = "; ".join(filter(None, (why[1], ", ".join(f"{name} is at {plants[name]}" for name in named))))
            rows.append(make_row(index, entry, standing, why[0], when, self.has_margins))
        return rows

    def _first_violations(self, indices: Ints) -> list[tuple[str, str]]:
        """Who broke the limit and when, in each contingency's violation with the shortest fault."""
        columns = ("verdict", "machine", "other_machine", "clearing_time_s", "decided_at_s")
        states = pick(
            self.results, self.table["telling_row"][indices], columns + ("bus", "voltage_rule") * bool(self.rules)
        )
        names = read_table(self.results, "machines")["name"]
        found = []
        faulted = self.table["fault_bus"][indices] != NO_BUS
        for index, has_fault, *row in zip(indices, faulted, *states.values(), strict=True):
            code, first, second, clearing_s, decided_s, *voltage = row
            place = (voltage[0], str(self.rules[voltage[1]])) if code == Verdict.VOLTAGE_VIOLATION else ()
            who = violation(VERDICT_NAMES[code], [names[k] for k in (first, second) if k >= 0], *place)
            fault = "" if math.isnan(clearing_s) else f" at {milliseconds(clearing_s)} ms"
            when = moment(decided_s) + fault if has_fault else moment(decided_s, "the outage")
            if code == Verdict.DAMPING_VIOLATION:
                ratio, mode_hz = self.table["damping_ratio"][index], self.table["mode_hz"][index]
                who += "" if math.isnan(ratio) else f": {mode(ratio, mode_hz)}"
                when = f"cleared{fault}" * bool(has_fault and fault)
            found.append((who, when))
        return found

    def _detailed_violations(self, indices: Ints) -> list[tuple[str, str]]:
        found = []
        for verdict, *machines in zip(*(self.table[f"detailed_{key}"][indices] for key in _CULPRIT), strict=True):
            who = violation(verdict, list(filter(None, machines)))
            found.append((f"detailed: {who}", "it passes with classical machines, but not with the file's own models"))
        return found
