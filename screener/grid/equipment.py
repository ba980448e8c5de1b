"""Find equipment by the user's own bus numbers and IDs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from screener.errors import InputError
from screener.grid.network import Loads, Network, Units


@dataclass(frozen=True)
class Element:
    """What one set of breakers opens: a line, a transformer, or all the windings of a three-winding transformer."""

    numbers: tuple[int, ...]  # the user's numbers of its terminals in service, in the file's order
    buses: tuple[int, ...]  # the same as rows of `Buses`
    circuit: str
    branches: tuple[int, ...]  # rows of `Branches`
    is_transformer: bool

    @property
    def label(self) -> str:
        """`8-9`, or `8-9:2` for any circuit but 1."""
        return "-".join(map(str, self.numbers)) + ("" if self.circuit == "1" else f":{self.circuit}")


def normal_id(text: str) -> str:
    """IDs match whatever their case and padding, and a blank one is 1."""
    return text.strip().upper() or "1"


def elements(network: Network) -> list[Element]:
    """Every switchable element, in the order of the branches."""
    branches, number = network.branches, network.buses.number.tolist()
    starts, ends = branches.from_bus.tolist(), branches.to_bus.tolist()
    groups: dict[int, list[int]] = defaultdict(list)
    for row, end in enumerate(ends):
        groups[number[end] if number[end] < 0 else row].append(row)
    found = []
    for key, rows in groups.items():
        first = rows[0]
        buses = tuple(starts[row] for row in rows) if key < 0 else (starts[first], ends[first])
        numbers = tuple(number[bus] for bus in buses)
        found.append(
            Element(numbers, buses, branches.circuit[first], tuple(rows), bool(branches.is_transformer[first]))
        )
    return found


class Equipment:
    """An index of a network. Each look-up raises `InputError` with what is there instead."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._bus = {number: row for row, number in enumerate(network.buses.number.tolist()) if number >= 0}
        self._elements: dict[int, list[Element]] = defaultdict(list)
        for element in elements(network):
            for number in element.numbers:
                self._elements[number].append(element)

    def bus(self, number: int) -> int:
        if number not in self._bus:
            raise InputError(f"bus {number} is not in the network, or is out of service")
        return self._bus[number]

    def at(self, number: int) -> list[Element]:
        """The elements with a terminal on a bus."""
        self.bus(number)
        return self._elements[number]

    def matches(self, numbers: Sequence[int], circuit: str | None) -> list[Element]:
        """The elements with these terminals in any order, and this circuit if one is given.

        Three buses name a three-winding transformer even when one of its windings is out. Two of its buses name it
        too, where no line or two-winding transformer joins them.
        """
        wanted = set(numbers)
        if len(wanted) < len(numbers):
            return []
        near = dict.fromkeys(element for number in numbers for element in self._elements.get(number, ()))
        if len(numbers) == 3:
            stars = [element for element in near if len(element.branches) > 1]
            found = [element for element in stars if set(element.numbers) <= wanted]
        else:
            joining = [element for element in near if wanted <= set(element.numbers)]
            found = [element for element in joining if len(element.branches) == 1] or joining
        return [element for element in found if circuit is None or element.circuit == normal_id(circuit)]

    def element(self, numbers: Sequence[int], circuit: str | None) -> Element:
        """The one element so named. With no circuit, that is the only one there, or else circuit 1."""
        found = self.matches(numbers, circuit)
        if len(found) > 1:
            found = [element for element in found if element.circuit == "1"] or found
        if len(found) == 1:
            return found[0]
        name = "-".join(map(str, numbers))
        if parallel := self.matches(numbers, None):
            circuits = ", ".join(element.circuit for element in parallel)
            problem = "needs a circuit" if found else f"has no circuit {circuit} in service"
            raise InputError(f"branch {name} {problem}: give one of {circuits}")
        for number in numbers:
            self.bus(number)
        near = ", ".join(element.label for element in self.at(numbers[0])[:8])
        raise InputError(f"no branch {name} is in service; bus {numbers[0]} has {near}")

    def units(self, number: int, id_: str | None) -> tuple[int, ...]:
        """The unit with this ID, or all the bus's units."""
        return self._on_bus(self._network.units, "unit", number, id_)

    def loads(self, number: int, id_: str | None) -> tuple[int, ...]:
        """The load with this ID, or all the bus's loads."""
        return self._on_bus(self._network.loads, "load", number, id_)

    def _on_bus(self, table: Units | Loads, noun: str, number: int, id_: str | None) -> tuple[int, ...]:
        there = (table.bus == self.bus(number)).nonzero()[0].tolist()
        if not there:
            raise InputError(f"bus {number} has no {noun} in service")
        rows = tuple(row for row in there if id_ is None or table.id[row] == normal_id(id_))
        if not rows:
            ids = ", ".join(table.id[row] for row in there)
            raise InputError(f"bus {number} has no {noun} {id_} in service: give one of {ids}")
        return rows
