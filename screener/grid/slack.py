"""Whether the units that balance an operating point can give what it asks of them."""

from collections.abc import Sequence

import numpy as np

from screener.grid.assumptions import Assumption, Kind
from screener.grid.network import BusKind, Network
from screener.grid.stored import SOLVER_TOLERANCE_MVA, StoredCase
from screener.words import some

_NO_LIMIT_MW = 9998.0  # PSS/E and MATPOWER write 9999 for "not given"
_ROUNDING = 1e-3  # of the limit


def slack_beyond_range(case: StoredCase, network: Network, infinite_units: Sequence[int]) -> list[Assumption]:
    """A note for the slack bus that is furthest beyond the MW range of its units, if any is."""
    units, found = network.units, {}
    for bus in np.flatnonzero(network.buses.kind == BusKind.SLACK):
        if bus in units.bus[list(infinite_units)]:
            continue
        own = units.bus == bus
        least, most = case.p_min_pu[own] * network.base_mva, case.p_max_pu[own] * network.base_mva
        if not (least.any() or most.any()):  # a writer that knows no limits leaves zeros
            continue
        output_mw = float(units.power_pu[own].real.sum() * network.base_mva)
        for sign, limits in ((1, most), (-1, least)):
            if (np.abs(limits) < _NO_LIMIT_MW).all():
                limit_mw = float(limits.sum())
                if sign * (output_mw - limit_mw) > SOLVER_TOLERANCE_MVA + _ROUNDING * abs(limit_mw):
                    found[int(network.buses.number[bus])] = output_mw, limit_mw
    if not found:
        return []
    number, *others = sorted(found, key=lambda number: -abs(found[number][0] - found[number][1]))
    output_mw, limit_mw = found[number]
    end = "above its maximum" if output_mw > limit_mw else "below its minimum"
    also = f" The slack at bus {some(others)} is beyond its range too." if others else ""
    text = (
        f"The slack at bus {number} gives {output_mw:.1f} MW, {end} of {limit_mw:.1f} MW, so this dispatch cannot "
        f"be run; redispatch the other units, or correct the limit.{also}"
    )
    return [Assumption(text, Kind.SLACK, figures=found[number])]
