"""What `screener inspect` shows of a study: its size, and what each line of its list was read as."""

from functools import cache

from screener.grid.contingency import Contingency
from screener.grid.equipment import Element, elements
from screener.grid.network import Network
from screener.grid.stages import describe_steps
from screener.study.plan import Plan
from screener.study.sources import clearing_times
from screener.words import counted


def plan_facts(plan: Plan) -> list[tuple[str, str]]:
    listed, study = plan.contingencies, plan.study
    timed, unfaulted = sum(bool(c.steps) for c in listed), sum(c.fault is None for c in listed)
    parts = {
        f"{len(listed):,} from {study.contingencies.list_name}": True,
        f"over {len(plan.grids)} operating points": len(plan.grids) > 1,
        f"{timed:,} of them timed or unbalanced": timed,
        f"{unfaulted:,} of them with no fault": unfaulted,
        f"and {counted(len(plan.unjudged), 'case')} NOT JUDGED": plan.unjudged,
    }
    times = [time for c in listed if c.fault for time in _extremes(clearing_times(study, c))]
    source = plan.source.words or (f"cleared at {_span_ms(times)}" if times else "none with a fault")
    contingencies = ", ".join(part for part, applies in parts.items() if applies)
    return [("Contingencies", contingencies), ("Scenarios", f"{plan.rows:,}, {source}")]


def contingency_lines(plan: Plan) -> tuple[str, ...]:
    """Those of the first operating point, those with a prior outage, and every case that cannot be screened.

    None for the N-1 list.
    """
    if not (plan.study.contingencies.file or plan.study.contingencies.generate):
        return ()

    @cache
    def owners(point: int) -> dict[int, Element]:
        return {branch: element for element in elements(plan.grids[point].network) for branch in element.branches}

    lines = []
    for c, point in zip(plan.contingencies, plan.point.tolist(), strict=True):
        if point == 0 or c.prior_outage:
            network = plan.grids[point].network
            parts = [f"prior outage of {c.prior_outage}"] if c.prior_outage else []
            parts.append(_fault(plan, network, c, owners(point)))
            parts += describe_steps(c.steps) if c.steps else _losses(network, c, owners(point))
            category = f" ({c.category})" if c.category else ""
            lines.append(f"{c.name}{category}: {'; '.join(parts)}")
    return (*lines, *(f"{case.name}: NOT JUDGED: {case.reason}" for _, case in plan.unjudged))


def _fault(plan: Plan, network: Network, contingency: Contingency, owners: dict[int, Element]) -> str:
    if (fault := contingency.fault) is None:
        return "no fault"
    text = f"fault at {_bus(network, fault.bus)}"
    if fault.position and fault.branch is not None:
        text = f"fault {100 * fault.position:g}% along {owners[fault.branch].label} from {_bus(network, fault.bus)}"
    if fault.impedance_pu is not None:
        text += f" through {fault.impedance_pu.real:g}+{fault.impedance_pu.imag:g}j pu"
    if not plan.source.uses_listed_times:
        return text
    text += ", with clearing at" if contingency.steps else " for"
    return f"{text} {_span_ms(_extremes(clearing_times(plan.study, contingency)))}"


def _losses(network: Network, contingency: Contingency, owners: dict[int, Element]) -> list[str]:
    outage, base, directory = contingency.outage, network.base_mva, network.directory
    found = []
    for element in dict.fromkeys(owners[branch] for branch in outage.branches):
        names = [directory.name(number) for number in element.numbers]
        part = "" if set(element.branches) <= set(outage.branches) else "a winding of "
        part = "one end of " if any(branch in element.branches for branch, _ in outage.live_ends) else part
        found.append(f"opens {part}{element.label}" + (f" ({'-'.join(names)})" if all(names) else ""))
    demand = network.loads.demand_pu(network.buses.voltage_pu) if outage.loads else network.loads.power_pu
    for noun, table, power, rows in (
        ("unit", network.units, network.units.power_pu, outage.units),
        ("load", network.loads, demand, outage.loads),
    ):
        found += [
            f"trips {noun} {table.id[k]} at {_bus(network, table.bus[k])}, {power[k].real * base:.1f} MW" for k in rows
        ]
    for shunt in (directory.shunts[k] for k in outage.shunts):
        found.append(f"trips a shunt at {_bus(network, shunt.bus)}, {shunt.admittance_pu.imag * base:.1f} Mvar")
    for bus, conductance, susceptance in outage.added:
        found.append(
            f"adds {conductance * base:.1f} MW and {susceptance * base:.1f} Mvar of shunt at {_bus(network, bus)}"
        )
    return found


def _bus(network: Network, row: int) -> str:
    number = int(network.buses.number[row])
    return f"{number} {network.directory.name(number)}".rstrip()


def _extremes(times_s: tuple[float, ...]) -> list[float]:
    return [min(times_s), max(times_s)]


def _span_ms(times_s: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{1000 * time:.5g}" for time in (min(times_s), max(times_s)))) + " ms"
