"""Re-checking a results file: its proofs, its safe rows and its tables, with no search and none of the input files."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np

from screener.arrays import Ints
from screener.criteria.catalogue import Criteria
from screener.criteria.verdicts import SAFE, is_safe, total
from screener.errors import ScreenerError
from screener.grid.swing import implies
from screener.proof.certificate import Certificate
from screener.proof.checker import check
from screener.results.cautions import listed_fault_times
from screener.results.checks.agreement import disagreements
from screener.results.checks.evidence import Evidence
from screener.results.reader import Results, as_results, opened, read_certificate, read_table
from screener.study.file import varied_parameters
from screener.words import counted

_WORK = 2e7  # rows times the cost of each, in the units of `_runs`: about ten seconds
_RUNS = 4  # of rows, from a contingency that has too many to simulate again
_UNREADABLE = (KeyError, ValueError, TypeError, IndexError, OSError, ArithmeticError, ScreenerError)


@dataclass(frozen=True)
class Verification:
    checked: int  # certificates
    faults: tuple[str, ...]  # empty if all that was checked holds
    proved_times: int = field(default=0, repr=False, compare=False)  # whose proofs were made again
    safe_rows: int = field(default=0, repr=False, compare=False)  # that were tied to their cleared states
    unchecked: tuple[str, ...] = field(default=(), repr=False, compare=False)  # what could not be, in sentences


def verify(results: Results | str | Path) -> Verification:
    """Check each certificate, clearing time and safe row against the models, and the tables against each other."""
    results = as_results(results)
    with opened(results) as file, np.errstate(all="ignore"):
        return _Verifier(results, file).run()


class _Verifier:
    def __init__(self, results: Results, file: h5py.File) -> None:
        self._results, self._file, self._study = results, file, results.study
        self._criteria = Criteria(results.study["limits"])
        self._table, self._machines = read_table(results, "contingencies"), read_table(results, "machines")
        self._step_s = read_table(results, "topologies")["step_s"]
        self._times = [
            listed_fault_times(self._table, key) for key in ("certified_cct_s", "proved_cct_s", "proved_until_s")
        ]
        self._bounds = np.full(len(self._table["name"]), np.nan)
        self._proved_times = self._safe_rows = 0
        self._modelled = np.zeros(len(self._bounds), dtype=bool)

    def run(self) -> Verification:
        table, stored, faults = self._table, self._file["certificates"], []
        claims = (table["certificate"] == "ok") | ~np.isnan(self._times[1])
        if uncovered := [f"limits.{criterion.key}" for criterion in self._criteria.unproved]:
            if claims.any() or len(stored):
                faults.append(f"no certificate or proved time covers {' or '.join(uncovered)}, which the study sets")
            claims, stored = np.zeros_like(claims), {}
        for key in sorted({*map(str, table["topology"][claims]), *stored}, key=lambda key: (len(key), key)):
            members = np.flatnonzero(table["topology"] == int(key)) if key.isdecimal() else np.arange(0)
            names, certificate = ", ".join(table["name"][members[:3]]), None
            if key in stored or (table["certificate"][members] == "ok").any():
                certificate, fault = self._certificate(stored.get(key), members)
                if fault:
                    faults.append(f"certificate {key} ({names}): {fault}")
                    continue
            if self._results.format_version > 1:
                try:
                    faults += self._against_models(key, members, certificate, names)
                except _UNREADABLE as error:
                    faults.append(f"topology {key} ({names}): its evidence cannot be read: {str(error)[:120]}")
        faults += disagreements(self._results, table, self._bounds)
        return Verification(len(stored), tuple(faults), self._proved_times, self._safe_rows, tuple(self._unchecked()))

    def _certificate(self, group: h5py.Group | None, members: Ints) -> tuple[Certificate | None, str | None]:
        self._bounds[members] = np.inf  # one that fails is named once, and not again for each of its rows
        if group is None:
            return None, "it is missing"
        try:
            certificate = read_certificate(group)
        except _UNREADABLE as error:
            return None, f"it cannot be read: {error}"
        self._bounds[members] = bound_pu = certificate.disturbance_bound_pu
        if not implies(certificate.limits, self._criteria.rotor_limits, certificate.model.angle_rad):
            return None, "it is for other limits than the study's"
        if bound_pu < self._study["certificate"]["disturbance_pu"]:
            return None, "it does not cover the study's disturbance"
        if not set(certificate.model.names) <= set(self._machine_names(members)):
            return None, "it is for other machines than the grid's"
        if (self._table["disturbance_bound_pu"][members] > bound_pu).any():
            return None, "the table states a larger disturbance bound than it proves"
        return certificate, check(certificate)

    def _machine_names(self, members: Ints) -> np.ndarray:
        own = np.isin(self._machines["operating_point"], self._table["operating_point"][members[:1]])
        return self._machines["name"][own]

    def _against_models(self, key: str, members: Ints, certificate: Certificate | None, names: str) -> Iterator[str]:
        arrays = {name: values[()] for name, values in self._file["evidence"][key].items()}
        intact = {name: values[()] for name, values in self._file["intact"][str(arrays["point"])].items()}
        evidence, machines = Evidence(arrays, intact, certificate, self._study), len(self._machine_names(members))
        if len(evidence.intact.inertia) != machines:
            yield f"topology {key} ({names}): the intact model has other machines than the grid"
            return
        if fault := evidence.mismatch(members):
            yield f"topology {key} ({names}): {fault}"
            return
        for place, member in enumerate(members.tolist()):
            if self._table["sequence"][member]:  # its steps are not stored
                continue
            self._modelled[member] = True
            name, first = self._table["name"][member], int(self._table["first_row"][member])
            found = list(evidence.of_times(place, *(float(times[member]) for times in self._times)))
            self._proved_times += not np.isnan(self._times[1][member])
            for run in self._runs(member, machines):
                if rows := evidence.known(range(first + run.start, first + run.stop)):
                    keys = ("verdict", "clearing_time_s")
                    states = {key: self._file["states"][key][rows.start : rows.stop] for key in keys}
                    found += evidence.of_rows(place, name, rows, run[: len(rows)], states, self._step_s[int(key)])
                    self._safe_rows += int(is_safe(states["verdict"]).sum())
            yield from (f"{name}: {text}" for text in dict.fromkeys(found))

    def _runs(self, member: int, machines: int) -> list[range]:
        """All of a contingency's samples, or on a large file a few runs of them, evenly spread."""
        sizes = self._table["scenarios"]
        size, most = int(sizes[member]), _WORK / machines / (machines + 15)
        length = max(int(most / len(sizes) / _RUNS), 2)
        if sizes.sum() <= most or size <= _RUNS * length:
            return [range(size)]
        return [range(start, start + length) for start in np.linspace(0, size - length, _RUNS).astype(int).tolist()]

    def _unchecked(self) -> Iterator[str]:
        safe = total(self._table, SAFE)
        if self._results.format_version == 1:
            yield (
                "Format 1 does not store the intact model or the faults. So its certificates could not be tied to "
                "their topologies, nor its safe rows and certified times to their cleared states. Run the study again."
            )
            return
        if (modelled := int(safe[self._modelled].sum())) > self._safe_rows:
            yield f"The {self._safe_rows:,} safe rows are a sample of {modelled:,}."
        if "disturbance" in varied_parameters(self._study) and modelled:
            yield "Scenarios with a disturbance were followed only until clearing."
        timed = (self._table["sequence"] != "") & (self._table["certificate"] == "ok")
        if rows := int(safe[timed].sum()):
            yield (
                f"For {counted(rows, 'safe row')} of sequences or unbalanced faults, the certificates and the tables "
                "were checked, but the steps were not simulated again."
            )
        if others := int(safe[~self._modelled & ~timed].sum()):
            yield f"{others:,} safe rows rest on simulation alone, and were checked only against the tables."
