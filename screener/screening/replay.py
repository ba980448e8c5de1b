"""The whole trajectory of one scenario."""

import math

import numpy as np

from screener.criteria.catalogue import VERDICT_NAMES
from screener.engines.engine import Engine
from screener.errors import ScreenerError
from screener.grid.stages import timeline
from screener.simulation.trajectory import Trajectory
from screener.study.batch import ScenarioBatch


def replay(engine: Engine, one: ScenarioBatch) -> Trajectory:
    """Its verdict rests on simulation alone."""
    listed, network, criteria = one.contingency, engine.grid.network, engine.study.criteria
    traces, horizon_s = engine.trajectory(one), engine.study.simulation.horizon_s
    (found,) = engine.simulate([one], criteria, True, horizon_s)
    if found.error:
        raise ScreenerError(f"{listed.name} cannot be simulated: {found.error}")
    entry, course = found.entry(0), found.course
    entry["category"] = listed.category
    assert course is not None
    if engine.monitors_voltages and entry["lowest_voltage_bus"] < 0:  # a limit broke during the fault
        (further,) = engine.simulate([one], criteria.for_severity(), False, horizon_s)
        entry["lowest_voltage_bus"] = further.entry(0)["lowest_voltage_bus"]
    limits = criteria.island_limits(network.frequency_hz) if traces.islands else criteria.rotor_limits
    clearing_s = 0.0 if one.states else float(one.clearing_time_s[0])
    return Trajectory(
        name=listed.name,
        machines=engine.names,
        time_s=traces.time_s,
        angle_deg=np.degrees(traces.angle_rad),
        frequency_hz=network.frequency_hz + traces.speed_rad_s / math.tau,
        nominal_hz=network.frequency_hz,
        clearing_time_s=clearing_s,
        verdict=VERDICT_NAMES[found.verdict[0]],
        decided_at_s=float(found.decided_at_s[0]),
        culprits=tuple(filter(None, found.culprits(0, engine.names))),
        angle_limit_deg=limits.angle_deg,
        frequency_limit_hz=limits.frequency_hz,
        signals=traces.signals,
        detailed=engine.is_detailed,
        faulted=listed.fault is not None or one.states is not None,
        steps=timeline(listed.steps, clearing_s),
        islands=traces.islands,
        slips_at_s=float(course.slips_at_s[0]) if course.separating[0] else None,
        separating=course.separating[0],
        split_at_s=traces.split_at_s,
        **{key: value for criterion in criteria for key, value in criterion.for_trajectory(entry, network).items()},
    )
