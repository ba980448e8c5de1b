"""The engine of classical machines on the reduced matrix."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from screener.arrays import Bools, Floats
from screener.criteria.catalogue import Criteria
from screener.criteria.criterion import LateSpeeds
from screener.criteria.modes import late_samples
from screener.criteria.verdicts import is_safe
from screener.engines.engine import (
    Engine,
    PostOutage,
    Traces,
    check_trajectory_size,
    judged_at_horizon,
    trajectory_times,
)
from screener.engines.outcomes import Outcomes
from screener.engines.reduced.course import Motion, course_of, observed
from screener.engines.reduced.fault import Cleared, FaultOn, PreFaultSystem
from screener.engines.reduced.judge import outcomes_of
from screener.engines.reduced.post_fault import PostFaultSystem
from screener.engines.reduced.sequence import SequenceOn
from screener.grid.contingency import Contingency, Outage
from screener.grid.network import Grid
from screener.grid.reduction import Reduction
from screener.grid.swing import FULL_TURN, Limits, RotorStates, moving
from screener.simulation.integrator import Ending
from screener.simulation.layout import HORIZON
from screener.study.batch import ScenarioBatch
from screener.study.file import Study

_VALUES_AT_ONCE = 2**21  # of the cleared states' angles


class ReducedEngine(Engine):
    def __init__(self, grid: Grid, study: Study) -> None:
        super().__init__(grid, study)
        reduction = Reduction(grid)
        self.intact, self._limits = reduction.intact, study.criteria.rotor_limits
        self.measures_freely = bool(study.criteria.at_horizon)  # every scenario is then recorded anyway
        self.fault_on = lru_cache(maxsize=4)(partial(_fault_on, PreFaultSystem(reduction, study)))
        self.post_fault = lru_cache(maxsize=1)(partial(PostFaultSystem, reduction, study))

    def post_outage(self, outage: Outage) -> PostOutage:
        left = self.post_fault(outage)
        return PostOutage(left.note, left.integrator(self._limits).step_s, left.lost_mw, left.settles_at_hz())

    def simulate(
        self, batches: Sequence[ScenarioBatch], criteria: Criteria, measure: bool, horizon_s: float
    ) -> list[Outcomes]:
        if measure or criteria.at_horizon:
            followed = (
                [self._follow(b.take(np.array([row])), criteria, horizon_s) for row in range(len(b))] for b in batches
            )
            return [Outcomes.concatenate(rows) for rows in followed]
        # Those of one topology share the kernel's lanes, but a batch that has disturbances goes alone.
        groups, values = defaultdict(list), 0
        for place, batch in enumerate(batches):
            share = -1 - place if batch.disturbances else values // _VALUES_AT_ONCE
            groups[batch.contingency.outage, id(batch.certificate), share].append(place)
            values += len(batch) * len(self.names)
        found: dict[int, Outcomes] = {}
        for places in groups.values():
            found |= zip(places, self._judge([batches[k] for k in places], criteria, horizon_s), strict=True)
        return [found[place] for place in range(len(batches))]

    def cleared(self, batch: ScenarioBatch, limits: Limits | None) -> Cleared:
        fault = self.fault_on(batch.contingency)
        if batch.states is not None:
            return fault.given(*batch.states, limits)
        cleared = fault.cleared(batch.clearing_time_s, limits, fault.factors_of(batch))
        return cleared if batch.perturbation is None else cleared.shifted(batch.perturbation)

    def _judge(self, batches: Sequence[ScenarioBatch], criteria: Criteria, horizon_s: float) -> list[Outcomes]:
        """Without recording anything, and for no longer than the certificate needs."""
        first, limits = batches[0], criteria.rotor_limits
        left, each = self.post_fault(first.contingency.outage), [self.cleared(batch, limits) for batch in batches]
        judge, proved = left.judge(limits, first.certificate, horizon_s), np.concatenate([b.is_proved for b in batches])
        found = left.verdicts(judge, Cleared.joined(each), first.disturbances, proved).split([*map(len, batches)])
        for batch, cleared, own in zip(batches, each, found, strict=True):
            if batch.states:
                own.hardness[:] = _peak_shares(left, cleared, is_safe(own.verdict), criteria, horizon_s)
            elif batch.varies:  # a disturbance's size settles ties
                own.hardness[:] = left.energies(cleared) + 1e-6 * batch.drawn.get("disturbance_pu", 0.0)
        return found

    def _follow(self, one: ScenarioBatch, criteria: Criteria, horizon_s: float) -> Outcomes:
        """One scenario, recorded at every step and measured."""
        limits, left = criteria.rotor_limits, self.post_fault(one.contingency.outage)
        fault, cleared, integrator = self.fault_on(one.contingency), self.cleared(one, limits), left.integrator(limits)
        run = partial(integrator.run, *left.states(cleared), horizon_s, record=True)
        disturbances, late = one.disturbances if cleared.within_limits[0] else None, {}
        ending = run(disturbance=disturbances.draw(moving(left.model)) if disturbances else None)
        stretches = [] if one.states else [fault.path(float(one.clearing_time_s[0]), limits, fault.factors_of(one))]
        if one.states or cleared.within_limits[0]:
            stretches.append(RotorStates(cleared.angle_rad, cleared.speed_rad_s))
        if cleared.within_limits[0]:
            stretches.append(RotorStates(*ending.path[0].swapaxes(0, 1)))
            calm = run() if disturbances and disturbances.is_sustained else ending
            late = _late_speeds(calm.path[0, :, 1], integrator.step_s, horizon_s, left)
        found, motion = left.outcomes(cleared, outcomes_of(ending)), self._motion(one, cleared, ending, horizon_s)
        until_s = _clearing_s(one) + found.decided_at_s[0]
        seen = observed(stretches, motion, until_s, self.intact, self.grid.network.frequency_hz, late)
        found = replace(
            judged_at_horizon(found, criteria, seen), course=course_of(motion, until_s, self.intact, self.names)
        )
        found.is_measured[:], found.hardness[:] = (
            True,
            criteria.guiding_share(found.figures) if one.varies or one.states else np.nan,
        )
        return found

    def _motion(self, one: ScenarioBatch, cleared: Cleared, ending: Ending, horizon_s: float) -> Motion:
        """`cleared` and `ending` are under the criteria. If those stopped it before a pole slip, it is run again."""
        left, fault = self.post_fault(one.contingency.outage), self.fault_on(one.contingency)
        integrator, last_s = left.integrator(FULL_TURN), _clearing_s(one) + one.contingency.last_step_s
        cleared = cleared if cleared.within_limits[0] else self.cleared(one, None)
        moved = ending.angle_rad - self.intact.angle_rad[left.kept]
        if not len(moved) or not (ending.code[0] == HORIZON or np.ptp(moved) > math.tau):
            disturbance = one.disturbances.draw(moving(left.model)) if one.disturbances else None
            ending = integrator.run(*left.states(cleared), horizon_s, disturbance=disturbance, record=True)
        points = ending.path[0][np.isfinite(ending.path[0, :, 0, 0])]
        after = np.full((2, len(points), len(self.names)), np.nan)
        after[..., left.kept] = points.swapaxes(0, 1)
        time_s = trajectory_times(last_s - 1e-6, self.study.simulation.step_s)[: None if last_s > 1e-6 else 0]
        before = (
            np.array(fault.on_the_way(time_s, _clearing_s(one), fault.factors_of(one))) if len(time_s) else after[:, :0]
        )
        if not one.contingency.steps:  # a unit that trips at clearing counts until then
            time_s, before = (
                np.append(time_s, last_s),
                np.append(before, [cleared.angle_rad, cleared.speed_rad_s], axis=1),
            )
        time_s = np.append(time_s, last_s + np.minimum(np.arange(len(points)) * integrator.step_s, horizon_s))
        angle, speed = np.append(before, after, axis=1)
        return Motion(time_s, angle, speed, ending.code[0] == HORIZON, horizon_s)

    def trajectory(self, batch: ScenarioBatch) -> Traces:
        step_s, horizon_s = self.study.simulation.step_s, self.study.simulation.horizon_s
        left, fault = self.post_fault(batch.contingency.outage), self.fault_on(batch.contingency)
        free, disturbances = left.integrator(None), batch.disturbances
        check_trajectory_size(horizon_s / free.step_s * len(self.names))
        clearing_s = _clearing_s(batch)
        last_s = clearing_s + batch.contingency.last_step_s
        time_s = trajectory_times(last_s + horizon_s, step_s)
        angle, speed = np.full((2, len(time_s), len(self.names)), np.nan)
        if (during := time_s < last_s).any():
            angle[during], speed[during] = fault.on_the_way(time_s[during], clearing_s, fault.factors_of(batch))
        # The steps after clearing are the sweep's own, which start there. Splines bring them onto the rows' times.
        span_s, start = (math.ceil(horizon_s / free.step_s) + 3) * free.step_s, left.states(self.cleared(batch, None))
        points = free.run(
            *start, span_s, disturbance=disturbances.draw(moving(left.model)) if disturbances else None, record=True
        ).path[0]
        knots_s, chosen = last_s + np.arange(len(points)) * free.step_s, np.ix_(~during, left.kept)
        angle[chosen] = CubicHermiteSpline(knots_s, points[:, 0], points[:, 1])(time_s[~during])
        speed[chosen] = CubicSpline(knots_s, points[:, 1])(time_s[~during])
        return Traces(time_s, angle, speed)


def _clearing_s(one: ScenarioBatch) -> float:
    """A user's own state begins at clearing."""
    return 0.0 if one.states else float(one.clearing_time_s[0])


def _fault_on(point: PreFaultSystem, contingency: Contingency) -> FaultOn:
    return SequenceOn(point, contingency) if contingency.steps else FaultOn(point, contingency.fault)


def _peak_shares(left: PostFaultSystem, cleared: Cleared, safe: Bools, criteria: Criteria, horizon_s: float) -> Floats:
    """How near each safe state comes to a limit, and each other to a pole slip, when followed with no certificate."""
    shares = np.zeros(len(safe))
    for rows, limits in ((safe, criteria.rotor_limits), (~safe, criteria.for_severity().rotor_limits)):
        angle, speed = (values[np.ix_(rows, left.kept)] for values in (cleared.angle_rad, cleared.speed_rad_s))
        shares[rows] = left.integrator(limits).run(angle, speed, horizon_s).nearness
    return shares


def _late_speeds(speed_rad_s: Floats, step_s: float, horizon_s: float, left: PostFaultSystem) -> dict[int, LateSpeeds]:
    """From one scenario's speeds at every step. It has none if it ended early."""
    every, count = late_samples(horizon_s, step_s)
    late = speed_rad_s[: int(horizon_s / step_s + 1e-9) + 1 : every][-count:]
    if not count or not np.isfinite(late).all():
        return {}
    return {0: LateSpeeds(late, every * step_s, left.kept, left.model.inertia, np.zeros_like(left.kept))}
