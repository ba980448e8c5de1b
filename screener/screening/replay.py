"""The whole trajectory of one scenario."""

import difflib
import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from screener.errors import InputError
from screener.formats.times import LONGEST_FAULT_S, question_long_times
from screener.grid.assumptions import Kind, Notes
from screener.grid.contingency import Outage
from screener.grid.equipment import Equipment
from screener.grid.listing import find_contingency
from screener.grid.reduction import Reduction
from screener.grid.stages import timeline
from screener.grid.swing import SwingModel, moving
from screener.notices import compiling_notice
from screener.screening.detailed.replay import replay_detailed
from screener.screening.detailed.rest import starting_notes
from screener.screening.detailed.system import DetailedSystem
from screener.screening.faults import PreFaultSystem
from screener.screening.modes import Swing
from screener.screening.records import MOST_TRAJECTORY_VALUES, IslandedError, Trajectory
from screener.screening.scenarios import Scenarios, post_fault_integrator
from screener.screening.severity import classical_growth
from screener.screening.systems import PlanSystems, PostFaultSystem
from screener.screening.verdicts import VERDICT_NAMES, is_safe
from screener.study.file import StudyLike, load_study
from screener.study.kernel_choice import MOST_MACHINES_REDUCED
from screener.study.plan import Plan, load_point, make_plan

_MOST_BUSES_SHOWN = 500

_log = logging.getLogger("screener")


def simulate(
    study: StudyLike,
    *,
    fault_bus: int | str | None = None,
    trip: str | Sequence[str] = (),
    clearing_time_s: float | None = None,
    contingency: str | None = None,
    sample: int = 0,
    voltage_buses: Sequence[int] = (),
) -> Trajectory:
    """One trajectory, which runs to the horizon whatever limits it breaks.

    Either name a fault bus and branches to trip (`"8-9"`, `"8-9-2"`), on the first operating point, or name one of the
    study's contingencies and a sample of it, to replay that row of the results. With detailed machines on a grid of
    over 500 buses, `voltage_buses` adds to the voltages that are given.
    """
    plan, trips = make_plan(load_study(study), fewest_machines=1), [trip] if isinstance(trip, str) else trip
    if contingency is None:
        event = find_contingency(plan.grids[0].network, fault_bus, trips)
        plan = replace(plan, contingencies=(event,), point=np.array([0]), topology=np.array([0]))
        number = 0
        if clearing_time_s is None:
            clearing_time_s = plan.study.contingencies.clearing_times_s[0]
    elif fault_bus is not None or trips:
        raise InputError("give either a contingency's name, or a fault bus and branches to trip")
    else:
        number = _number(plan, contingency)
    if clearing_time_s is not None:
        if sample:
            raise InputError("a sample is a row of one of the study's contingencies: name that, and no clearing time")
        if not 0 <= clearing_time_s <= LONGEST_FAULT_S:
            raise InputError(f"the clearing time is {clearing_time_s:g}; give from 0 to {LONGEST_FAULT_S:g} seconds")
        if clearing_time_s not in plan.study.contingencies.clearing_times_s:  # those have been questioned
            question_long_times("The fault", [clearing_time_s], plan.grids[0].network.frequency_hz, Notes())
        timed = tuple(replace(c, clearing_time_s=clearing_time_s) for c in plan.contingencies)
        plain = plan.study.model_copy(update={"monte_carlo": None})
        plan = replace(plan, study=plain, contingencies=timed, given=None, first_row=np.arange(len(timed) + 1))
    if sample not in plan.samples(number):
        raise InputError(f"{contingency} has {len(plan.samples(number))} samples, numbered from 0, and no {sample}")
    try:
        if plan.study.is_detailed:
            return _with_voltages(plan, number, sample, voltage_buses)
        if voltage_buses:
            raise InputError("classical machines give no bus voltages; add --machines detailed")
        return replay(PlanSystems(plan), number, sample)
    except IslandedError as error:
        raise InputError(f"{plan.contingencies[number].name} cannot be simulated: {error}") from None


def _with_voltages(plan: Plan, contingency: int, sample: int, asked: Sequence[int]) -> Trajectory:
    grid, fault = plan.grids[plan.point[contingency]], plan.contingencies[contingency].fault
    network, equipment = grid.network, Equipment(grid.network)
    chosen = {*map(equipment.bus, asked), *network.units.bus.tolist(), *([fault.bus] if fault else [])}
    real = np.flatnonzero(network.buses.number >= 0).tolist()
    buses = real if len(real) <= _MOST_BUSES_SHOWN else sorted(chosen)
    with compiling_notice():
        system = DetailedSystem(grid, plan.study, buses)
        buses = sorted({*buses, *system.recovery.buses.tolist()})
        for note in starting_notes(system):
            if note.kind is not Kind.DETAIL:
                _log.warning("%s", note)
        return replay_detailed(system, Scenarios(plan, contingency, range(sample, sample + 1)), buses)


def post_fault_model(study: StudyLike, trip: str | Sequence[str] = ()) -> SwingModel:
    """The swing model of the first operating point with these branches open. Its angles are those before the fault."""
    study, trips = load_study(study), [trip] if isinstance(trip, str) else trip
    if study.is_detailed:
        raise InputError('a swing model is of classical machines; give a study with machines = "classical"')
    grid = load_point(study, study.operating_points[0])
    if (machines := len(grid.machines.unit)) > MOST_MACHINES_REDUCED:
        raise InputError(f"a swing model takes up to {MOST_MACHINES_REDUCED:,} machines, not {machines:,}")
    outage = find_contingency(grid.network, None, trips).outage if trips else Outage()
    return PostFaultSystem(PreFaultSystem(Reduction(grid), study), outage).model


def _number(plan: Plan, name: str) -> int:
    names = [contingency.name for contingency in plan.contingencies]
    if reason := next((case.reason for _, case in plan.unjudged if case.name == name), None):
        raise InputError(f"{name[:80]} cannot be simulated: {reason}")
    if name not in names:
        nearest = difflib.get_close_matches(name, names, 1, 0)[0]
        raise InputError(f"the study has no contingency {name[:80]}; did you mean {nearest}?")
    return names.index(name)


def replay(systems: PlanSystems, contingency: int, sample: int, detailed: bool = False) -> Trajectory:
    """With `detailed`, a classical study's scenario is replayed as its cross-check saw it."""
    plan, study = systems.plan, systems.plan.study
    if plan.is_sparse or detailed:
        one = Scenarios(plan, contingency, range(sample, sample + 1))
        system = systems.sparse(int(plan.point[contingency]), detailed)
        return replay_detailed(system, one, system.shown_buses())
    step_s, horizon_s = study.simulation.step_s, study.simulation.horizon_s
    post_fault, fault = systems.post_fault(plan.topology[contingency]), systems.fault_on(contingency)
    scenarios = Scenarios(plan, contingency, range(sample, sample + 1))
    drawn, grid = scenarios.columns(), plan.grids[plan.point[contingency]]
    names, size_pu = grid.machine_names(), drawn.get("disturbance_pu")
    if horizon_s / post_fault.integrator.step_s * len(names) > MOST_TRAJECTORY_VALUES:
        raise InputError(
            f"the trajectory has over {MOST_TRAJECTORY_VALUES:,} angles; shorten horizon_s or lengthen step_s"
        )
    disturbance = None
    if size_pu is not None:
        disturbance = scenarios.disturbance(np.array([0]), size_pu, moving(post_fault.model))
    found = post_fault.verdicts(
        [scenarios.cleared(fault, drawn, post_fault.limits)], size_pu, (lambda _: disturbance) if disturbance else None
    )

    clearing_s = 0.0 if plan.given else float(drawn["clearing_time_s"][0])
    last_s = clearing_s + plan.contingencies[contingency].last_step_s
    time_s = np.round(np.arange(int((last_s + horizon_s) / step_s + 1e-9) + 1) * step_s, 10)
    angle, speed = np.full((2, len(time_s), len(names)), np.nan)
    if (during := time_s < last_s).any():
        angle[during], speed[during] = fault.on_the_way(time_s[during], clearing_s, scenarios.factors(fault, drawn))
    # The steps after clearing are the sweep's own, which start there. Splines bring them onto the rows' times.
    free = post_fault_integrator(post_fault.model, None, study)
    span_s = (math.ceil(horizon_s / free.step_s) + 3) * free.step_s
    cleared = scenarios.cleared(fault, drawn, None)
    ending = free.run(*post_fault.states(cleared), span_s, disturbance=disturbance, record=True)
    points, passes = ending.path[0], is_safe(found.verdict)[0]
    swing = classical_growth(post_fault, free, cleared, ending, study) if passes else Swing()
    knots_s, chosen = last_s + np.arange(len(points)) * free.step_s, np.ix_(~during, post_fault.kept)
    angle[chosen] = CubicHermiteSpline(knots_s, points[:, 0], points[:, 1])(time_s[~during])
    speed[chosen] = CubicSpline(knots_s, points[:, 1])(time_s[~during])
    return Trajectory(
        name=plan.contingencies[contingency].name,
        machines=names,
        time_s=time_s,
        angle_deg=np.degrees(angle),
        frequency_hz=grid.network.frequency_hz + speed / math.tau,
        nominal_hz=grid.network.frequency_hz,
        clearing_time_s=clearing_s,
        verdict=VERDICT_NAMES[found.verdict[0]],
        decided_at_s=float(found.decided_at_s[0]),
        culprits=tuple(names[machine] for machine in found.machines[0] if machine >= 0),
        angle_limit_deg=study.limits.angle_deg,
        frequency_limit_hz=study.limits.frequency_hz,
        faulted=fault.fault is not None or plan.given is not None,
        steps=timeline(plan.contingencies[contingency].steps, clearing_s),
        damping_ratio=swing.damping_ratio,
        mode_hz=swing.frequency_hz,
        swings_grow=swing.growing,
    )
