"""The lists of `[[contingencies.generate]]`. Each is made as a table's rows, and is then read as a user's would be."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

from screener.errors import InputError
from screener.formats.contingencies import MOST_PRIOR_OUTAGES
from screener.formats.list_rows import Cells, Naming, UnnamedError, figure_text
from screener.formats.list_text import NOT_JUDGED
from screener.formats.table import MAX_ROWS
from screener.formats.times import in_seconds
from screener.grid.assumptions import Kind, Notes
from screener.grid.equipment import Element, switched_elements
from screener.grid.listing import filtered_buses, levels_and_areas
from screener.study.list_options import GenerateOptions
from screener.words import printable

BACKUP_DELAY_CYCLES = 10.0
WITHIN_BUSES = 1
_NARROW = "narrow it with min_kv, max_kv or areas, or split the study"

_Case = tuple[str, Callable[[], list[Cells]]]  # a name, and what makes its own row and then its timed rows


@dataclass(frozen=True)
class GeneratedCase:
    place: str  # for a message
    name: str
    rows: list[Cells]  # its own, and then its timed ones


def generated_cases(tables: Sequence[GenerateOptions], naming: Naming, notes: Notes) -> list[GeneratedCase]:
    """What overlapping tables of one category share is listed once. Nothing is solved, so a refusal comes quickly."""
    cases: dict[object, GeneratedCase] = {}
    prior_outages, rows_so_far = set(), 0
    for number, options in enumerate(tables):
        place, count = f"contingencies.generate.{number}", 0
        generator = _Generator(options, naming, place)
        for case in generator.cases():
            count += 1
            if cases.setdefault((case.name, *(tuple(cells.items()) for cells in case.rows)), case) is case:
                rows_so_far += len(case.rows)
            if out := case.rows[0].get("out_branches"):
                prior_outages.add(out)
            if rows_so_far > MAX_ROWS:
                raise InputError(f"{place}: the generated list is past the limit of {MAX_ROWS:,} rows; {_NARROW}")
            if len(prior_outages) > MOST_PRIOR_OUTAGES:
                raise InputError(f"{place}: over {MOST_PRIOR_OUTAGES:,} different prior outages; {_NARROW}")
        title = f'kind = "{options.kind}"' + (f" in {options.category}" if options.category else "")
        if not count:
            notes.warn(
                f"{place} ({title}) gives no contingency: the network has none of that kind within the filters. "
                f"It has {levels_and_areas(naming.equipment.network)}.",
                Kind.IGNORED,
            )
        else:
            notes.add(f"Generated {count:,} of {title}: {generator.rule()}", generator.note_kind)
    return list(cases.values())


class _Generator:
    def __init__(self, options: GenerateOptions, naming: Naming, place: str) -> None:
        self._options, self._naming, self._place = options, naming, place
        self._network = network = naming.equipment.network
        self._numbers: list[int] = network.buses.number.tolist()
        self._chosen = filtered_buses(network, options.min_kv, options.max_kv, options.areas).tolist()
        self._elements = switched_elements(network)
        self._at: dict[int, list[Element]] = defaultdict(list)
        for element in self._elements:
            for bus in dict.fromkeys(element.buses):
                self._at[bus].append(element)
        self._units: dict[int, list[int]] = defaultdict(list)
        for unit, bus in enumerate(network.units.bus.tolist()):
            self._units[bus].append(unit)
        self._within = options.within_buses or WITHIN_BUSES
        self._delay = (options.backup_delay_cycles or BACKUP_DELAY_CYCLES, "cycles")
        if options.backup_delay_ms:
            self._delay = (options.backup_delay_ms, "ms")
        try:
            self._delay_s = in_seconds(*self._delay, network.frequency_hz)
        except ValueError as error:
            raise InputError(f"{place}.backup_delay_{self._delay[1]}: {error}") from None
        # The breakers' layout is assumed, which changes what those verdicts mean.
        self.note_kind = Kind.DEFAULTED if options.kind == "stuck_breaker" else Kind.DETAIL

    def cases(self) -> Iterator[GeneratedCase]:
        options = self._options
        kinds = {"branch": self._branches, "unit": self._unit_trips, "bus": self._buses, "parallel": self._parallels}
        kinds |= {"stuck_breaker": self._stuck_breakers, "n-1-1": self._pairs}
        common, suffix = {"category": printable(" ".join(options.category.split()))}, ""
        if options.fault_type != "3ph":
            suffix = f" {options.fault_type.upper()}"
            common["fault_type"] = options.fault_type.upper()
            common["z0_z1"] = "" if options.z0_z1 is None else figure_text(options.z0_z1)
        for name, make in kinds[options.kind]():
            try:
                own, *timed = make()
            except UnnamedError as error:
                own, timed = {NOT_JUDGED: str(error)}, []
            yield GeneratedCase(self._place, printable(name + suffix), [own | common, *timed])

    def rule(self) -> str:
        """What each of its contingencies is."""
        units = f"of the {len(self._network.units.id):,} units, each whose own bus passes the filters trips"
        near = "shares a bus with it" if self._within == 1 else f"is within {self._within} buses of it"
        return {
            "branch": "each branch is faulted at each end, and opens.",
            "unit": f"{units}, {'after a fault at that bus' if self._options.with_fault else 'with no fault'}.",
            "bus": "each bus is faulted, and loses all its branches and units.",
            "parallel": "each two lines between the same buses open together, after a fault at either end.",
            "stuck_breaker": (
                "with no node-breaker data, each bus is taken as one section with one breaker to a branch. A branch is "
                "faulted at the bus, its far ends open at the clearing time, and its breaker at the bus sticks. "
                f"Backup protection ends the fault {1000 * self._delay_s:.4g} ms later, by tripping every branch and "
                "unit at the bus."
            ),
            "n-1-1": f"one branch is a prior outage, and another that {near} is faulted at each end, and opens.",
        }[self._options.kind]

    def _faults(self, opened: Sequence[Element], out: Element | None = None) -> Iterator[_Case]:
        """One at each end of the first of `opened` that the filters choose."""

        def rows(bus: int) -> list[Cells]:
            prior = {"out_branches": self._naming.branch(out)} if out else {}
            return [{"fault_bus": str(self._numbers[bus])} | self._naming.opening(opened) | prior]

        label, before = "+".join(element.label for element in opened), f" with {out.label} out" if out else ""
        for bus in (bus for bus in opened[0].buses if self._chosen[bus]):
            yield f"{label}@{self._numbers[bus]}{before}", partial(rows, bus)

    def _branches(self) -> Iterator[_Case]:
        for element in self._elements:
            yield from self._faults([element])

    def _unit_trips(self) -> Iterator[_Case]:
        def rows(unit: int, number: int) -> list[Cells]:
            return [{"fault_bus": str(number) if faulted else ""} | self._naming.tripping([unit])]

        units, faulted = self._network.units, self._options.with_fault
        for unit, bus in enumerate(units.bus.tolist()):
            if self._chosen[bus]:
                name = f"unit {(number := self._numbers[bus])}_{units.id[unit]}"
                yield f"{name}@{number}" if faulted else name, partial(rows, unit, number)

    def _whole_bus(self, bus: int) -> Cells:
        return self._naming.opening(self._at[bus]) | self._naming.tripping(self._units[bus])

    def _buses(self) -> Iterator[_Case]:
        def rows(bus: int) -> list[Cells]:
            return [{"fault_bus": str(self._numbers[bus])} | self._whole_bus(bus)]

        for bus in sorted(bus for bus in self._at if self._chosen[bus]):
            yield f"bus {self._numbers[bus]}", partial(rows, bus)

    def _parallels(self) -> Iterator[_Case]:
        corridors: dict[frozenset[int], list[Element]] = defaultdict(list)
        for line in (element for element in self._elements if not element.is_transformer):
            corridors[frozenset(line.buses)].append(line)
        for lines in corridors.values():
            for pair in combinations(lines, 2):
                yield from self._faults(pair)

    def _stuck_breakers(self) -> Iterator[_Case]:
        def rows(element: Element, bus: int) -> list[Cells]:
            number, (delay, unit) = self._numbers[bus], self._delay
            far = " ".join(f"{self._naming.branch(element)}@{end}" for end in element.numbers if end != number)
            own = {"fault_bus": str(number), "trip_branches": far, "fault_state": "on"}
            return [own, {f"after_{unit}": figure_text(delay), "fault_state": "off"} | self._whole_bus(bus)]

        for element in self._elements:
            # At a bus with one branch the backup has no other to open.
            for bus in (bus for bus in element.buses if self._chosen[bus] and len(self._at[bus]) > 1):
                yield f"{element.label}@{self._numbers[bus]} stuck", partial(rows, element, bus)

    def _pairs(self) -> Iterator[_Case]:
        order = {element: place for place, element in enumerate(self._elements)}
        for first in (element for element in self._elements if any(self._chosen[bus] for bus in element.buses)):
            buses = set(first.buses)
            for _ in range(self._within - 1):
                buses |= {end for bus in buses for element in self._at[bus] for end in element.buses}
            near = {element for bus in buses for element in self._at[bus]} - {first}
            for second in sorted(near, key=order.__getitem__):
                yield from self._faults([second], first)
