"""How far a scenario's rotors swing apart, how far their frequencies go, and whether their swings grow."""

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from screener.arrays import Floats
from screener.errors import ScreenerError
from screener.grid.swing import Limits, moving
from screener.screening.faults import Cleared
from screener.screening.modes import Swing, growth_along
from screener.screening.records import EXTREMES, OFF_NOMINAL_HZ, Review
from screener.screening.scenarios import Scenarios, has_sustained_disturbance, post_fault_integrator
from screener.screening.systems import PlanSystems, PostFaultSystem
from screener.simulation.integrator import Ending, Integrator
from screener.study.file import Study
from screener.study.plan import Plan


def followed_to(plan: Plan) -> Limits:
    """Past any limit, until the rotors are 180 degrees apart: from there on the figures mean nothing."""
    return Limits(max(plan.study.limits.angle_deg, 180.0))


def severity_of(plan: Plan, contingency: int, extremes: Floats) -> Review:
    """From a scenario's `EXTREMES`."""
    grid, seen = plan.grids[plan.point[contingency]], dict(zip(EXTREMES, extremes.tolist(), strict=True))
    lowest_hz, highest_hz, last_hz = (grid.network.frequency_hz + extremes[1:4] / math.tau).tolist()
    bus, first, second = (
        -1 if math.isnan(seen[key]) else int(seen[key])
        for key in ("lowest_voltage_bus", "mode_machine", "mode_other_machine")
    )
    names = (*grid.machine_names(), "") if first >= 0 else ("",)
    # Undamped classical machines drift after any change, which says nothing about the grid.
    settles = plan.study.is_detailed or grid.machines.d_pu.any()
    off = settles and extremes[0] < followed_to(plan).angle_rad and _is_off(plan, extremes[3])
    return Review(
        peak_angle_deg=math.degrees(extremes[0]),
        lowest_frequency_hz=lowest_hz,
        highest_frequency_hz=highest_hz,
        lowest_voltage_pu=seen["lowest_voltage_pu"],
        lowest_voltage_bus=bus,
        damping_ratio=seen["damping_ratio"],
        mode_hz=seen["mode_hz"],
        mode_machine=names[first],
        mode_other_machine=names[second],
        swings_grow=seen["swings_grow"] == 1,
        caution=f"ends at {last_hz:.1f} Hz" if off else "",
    )


def caution_in_detail(plan: Plan, contingency: int, extremes: Floats, loses_a_unit: bool) -> str:
    """Of a cross-check that kept the limits. A fault alone moves the nearest rotors' speeds far, for a moment."""
    nominal_hz = plan.grids[plan.point[contingency]].network.frequency_hz
    bare = plan.contingencies[contingency].fault is None
    moves = (
        ("falls to", extremes[1], (bare or loses_a_unit) and extremes[1] < 0),
        ("rises to", extremes[2], bare and extremes[2] > 0),
        ("ends at", extremes[3], True),
    )
    off = [f"{verb} {nominal_hz + w / math.tau:.1f} Hz" for verb, w, counts in moves if counts and _is_off(plan, w)]
    return f"{off[0]} with detailed models" if off else ""


def _is_off(plan: Plan, speed_rad_s: float) -> bool:
    return plan.study.limits.frequency_hz is None and abs(speed_rad_s) > math.tau * OFF_NOMINAL_HZ


def energies(post_fault: PostFaultSystem, cleared: Cleared) -> Floats:
    """Each state's energy in the linearised model, about the centre of inertia: a rough measure of how hard it is."""
    model = post_fault.model
    angle, speed = cleared.angle_rad[:, post_fault.kept] - model.angle_rad, cleared.speed_rad_s[:, post_fault.kept]
    if moving(model).all():
        speed = speed - (speed @ model.inertia / model.inertia.sum())[:, None]
    coupling = np.abs(model.admittance_pu) * np.outer(model.emf_pu, model.emf_pu)
    stiffness = np.diag(coupling.sum(axis=1)) - coupling
    return (speed**2 @ model.inertia + np.sum(angle @ stiffness * angle, axis=1)) / 2


def classical_extremes(systems: PlanSystems, samples: Mapping[int, int], limits: Limits) -> dict[int, Floats]:
    """The `EXTREMES` of one sample of each contingency, until `limits` break."""
    by_topology = defaultdict(list)
    for contingency in samples:
        by_topology[int(systems.plan.topology[contingency])].append(contingency)
    found = {}
    for topology, members in by_topology.items():
        post_fault = systems.post_fault(topology)
        integrator = post_fault_integrator(post_fault.model, limits, systems.plan.study)
        for contingency in members:
            one = Scenarios(systems.plan, contingency, range(samples[contingency], samples[contingency] + 1))
            with suppress(ScreenerError):  # it was judged, and overflows only beyond the limit that it broke
                found[contingency] = _follow(systems, post_fault, integrator, one, limits)
    return found


def _follow(
    systems: PlanSystems, post_fault: PostFaultSystem, integrator: Integrator, one: Scenarios, limits: Limits
) -> Floats:
    plan, drawn, fault = systems.plan, one.columns(), systems.fault_on(one.contingency)
    cleared, swing = one.cleared(fault, drawn, limits), Swing()
    seen = [_extremes(cleared.angle_rad, cleared.speed_rad_s)] if cleared.within_limits[0] or plan.given else []
    if plan.given is None:
        seen.append(_extremes(*fault.path(float(drawn["clearing_time_s"][0]), limits, one.factors(fault, drawn))))
    if cleared.within_limits[0]:
        size_pu = drawn.get("disturbance_pu")
        disturbance = None if size_pu is None else one.disturbance(np.array([0]), size_pu, moving(post_fault.model))
        ending = integrator.run(
            *post_fault.states(cleared), plan.study.simulation.horizon_s, disturbance=disturbance, record=True
        )
        seen.append(_extremes(ending.path[0, :, 0], ending.path[0, :, 1]))
        swing = classical_growth(post_fault, integrator, cleared, ending, plan.study)
    angle, lowest, highest = np.transpose(seen)
    return np.array([angle.max(), lowest.min(), highest.max(), *[math.nan] * 3, *swing.figures()])


def classical_growth(
    post_fault: PostFaultSystem, integrator: Integrator, cleared: Cleared, ending: Ending, study: Study
) -> Swing:
    """Any growing swing of a recorded scenario, without a disturbance that would keep it swinging."""
    horizon_s = study.simulation.horizon_s
    if has_sustained_disturbance(study):
        ending = integrator.run(*post_fault.states(cleared), horizon_s, record=True)
    speed_rad_s = ending.path[0, : int(horizon_s / integrator.step_s + 1e-9) + 1, 1]
    swing = growth_along(speed_rad_s, integrator.step_s, horizon_s, post_fault.model.inertia)
    first, second = np.append(post_fault.kept, -1)[list(swing.machines)].tolist()
    return replace(swing, machines=(first, second))


def _extremes(angle_rad: Floats, speed_rad_s: Floats) -> tuple[float, float, float]:
    """Over (steps, machines), which are NaN after the end."""
    return np.nanmax(np.ptp(angle_rad, axis=1)), np.nanmin(speed_rad_s), np.nanmax(speed_rad_s)
