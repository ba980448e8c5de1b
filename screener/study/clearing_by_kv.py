"""Clearing times by the base voltage of the faulted bus."""

from dataclasses import replace

from screener.errors import InputError
from screener.formats.times import in_seconds, question_long_times
from screener.grid.assumptions import Kind, Notes
from screener.grid.contingency import ContingencyList
from screener.grid.network import Network
from screener.study.file import ContingencyOptions, Study
from screener.study.list_options import ClearingBand
from screener.study.times import in_plain_seconds
from screener.words import some

_KEY = "contingencies.clearing_by_kv"


class ClearingByKv:
    """A study's bands on one network."""

    def __init__(self, study: Study, network: Network) -> None:
        self._network, self._seconds = network, {}
        self._outside: set[int] = set()  # the buses asked about that are in no band
        for band in sorted(study.contingencies.clearing_by_kv or (), key=lambda band: -band.min_kv):
            try:
                self._seconds[band] = in_seconds(*band.time, network.frequency_hz)
            except ValueError as error:
                raise InputError(f"{_KEY}: the band from {band.min_kv:g} kV: {error}") from None
        if not (network.buses.base_kv > 0).any():
            raise InputError(f"{_KEY}: the network gives no bus a base kV; add them, or use clearing_times_cycles")
        self._times_s = in_plain_seconds(study, [network.frequency_hz]).contingencies.clearing_times_s
        slowest = max(self._seconds, key=self._seconds.__getitem__)
        self._otherwise = slowest if self._seconds[slowest] > max(self._times_s) else None

    def band(self, bus: int) -> ClearingBand | None:
        """For a bus's number. One in no band has the slowest, or None if the study's own times reach further."""
        kv = self._network.directory.buses[bus].base_kv
        if own := next((band for band in self._seconds if kv >= band.min_kv and kv > 0), None):
            return own
        self._outside.add(bus)
        return self._otherwise

    def question_buses_outside(self, notes: Notes) -> None:
        """Warns of the buses that `band` found in no band."""
        if self._outside:
            longest_s = self._seconds[self._otherwise] if self._otherwise else max(self._times_s)
            notes.warn(
                f"clearing_by_kv has no band for the faults at bus {some(sorted(self._outside))}, where the base kV is "
                f"too low or is not given. They last {1000 * longest_s:.4g} ms, the longest of the bands and the "
                "study's times, and may be slower in fact; add a band, or give those rows their own time.",
                Kind.DOUBTFUL,
            )

    def applied(self, found: ContingencyList) -> ContingencyList:
        """The list with a time for each fault that has none of its own. Its notes say which were taken."""
        listed, uses_times = [], False
        for contingency in found.contingencies:
            if contingency.fault and contingency.clearing_time_s is None:
                left = found.grids.get(contingency.prior_outage)
                bus = int((left.network if left else self._network).buses.number[contingency.fault.bus])
                if band := self.band(bus):
                    contingency = replace(contingency, clearing_time_s=self._seconds[band])
                uses_times |= band is None
            listed.append(contingency)
        bands = ", ".join(f"{1000 * time_s:.4g} ms from {band.min_kv:g} kV" for band, time_s in self._seconds.items())
        found.notes.add(f"A fault with no clearing time of its own is cleared by its bus's base voltage: {bands}.")
        question_long_times(_KEY, self._seconds.values(), self._network.frequency_hz, found.notes)
        self.question_buses_outside(found.notes)
        if not uses_times and self._times_s != ContingencyOptions().clearing_times_s:
            text = "No fault is cleared at the study's clearing times, as clearing_by_kv or its own row times each."
            found.notes.warn(text, Kind.IGNORED)
        return replace(found, contingencies=listed)
