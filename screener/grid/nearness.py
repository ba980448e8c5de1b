"""How near equipment is in the network, counted in buses."""

from collections import defaultdict
from collections.abc import Callable, Collection

from screener.grid.contingency import Contingency
from screener.grid.network import Network

_TIE_PU = 2e-4  # a branch of no more impedance is a tie within one substation
_LARGEST_ZONE = 30  # buses that one protection scheme may cut off together


class Neighbours:
    """The branches at each bus. Buses and branches are rows of their tables."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._is_tie = (abs(network.branches.impedance_pu) <= _TIE_PU).tolist()
        self._at: dict[int, list[tuple[int, int]]] = defaultdict(list)
        ends = zip(network.branches.from_bus.tolist(), network.branches.to_bus.tolist(), strict=True)
        for branch, (start, end) in enumerate(ends):
            self._at[start].append((branch, end))
            self._at[end].append((branch, start))

    def is_fault_remote(self, contingency: Contingency) -> bool:
        """Whether it opens branches, and nothing that it opens or trips could have cleared its fault."""
        network, fault = self._network, contingency.fault
        outages = [contingency.outage, *(step.outage for step in contingency.steps)]
        opened = {branch for outage in outages for branch in outage.branches}
        if fault is None or not opened:
            return False
        station = self._reached(fault.bus, self._is_tie.__getitem__)
        tripped = {int(network.units.bus[unit]) for outage in outages for unit in outage.units}
        tripped |= {int(network.loads.bus[load]) for outage in outages for load in outage.loads}
        tripped |= {network.directory.shunts[shunt].bus for outage in outages for shunt in outage.shunts}
        if station & tripped or self._touches(station, opened):
            return False
        # Breakers further off clear the fault if they cut it off, as on a tapped line.
        zone = self._reached(fault.bus, lambda branch: branch not in opened)
        return len(zone) > min(_LARGEST_ZONE, (len(network.buses.number) - 1) // 2)

    def _touches(self, buses: Collection[int], branches: Collection[int]) -> bool:
        return any(branch in branches for bus in buses for branch, _ in self._at[bus])

    def _reached(self, bus: int, is_passable: Callable[[int], bool]) -> set[int]:
        """The buses joined to this one, until there are more than a zone can have."""
        found, waiting = {bus}, [bus]
        while waiting and len(found) <= _LARGEST_ZONE:
            further = {end for branch, end in self._at[waiting.pop()] if is_passable(branch)} - found
            found |= further
            waiting += further
        return found
