"""The swing model that an outage leaves, and the way from its cleared states to verdicts."""

import math
from collections.abc import Callable

import numpy as np

from screener.arrays import Bools, Floats, Ints
from screener.criteria.verdicts import Verdict
from screener.engines.engine import VERDICT_OF_ENDING
from screener.engines.outcomes import Outcomes
from screener.engines.reduced.fault import Cleared
from screener.engines.reduced.judge import NEAR, Judge, overrule
from screener.grid.contingency import Outage
from screener.grid.reduction import Reduction, without_losses
from screener.grid.swing import Limits, RotorStates, SwingModel, find_equilibrium, implies, moving
from screener.grid.switching import IslandedError
from screener.proof.certificate import Certificate
from screener.simulation.integrator import Integrator
from screener.simulation.layout import ROUND_S, Disturbance
from screener.study.batch import DrawnDisturbances
from screener.study.file import Study


class PostFaultSystem:
    def __init__(self, reduction: Reduction, study: Study, outage: Outage) -> None:
        topology = reduction.topology(outage)
        if topology.model is None:
            raise IslandedError(topology.note)
        self.model: SwingModel = topology.model if study.grid.model == "lossy" else without_losses(topology.model)
        self.kept, self.note, self.lost_mw = topology.kept, topology.note, topology.lost_mw
        self._study, self._nominal_hz = study, reduction.grid.network.frequency_hz
        self._before_rad = reduction.intact.angle_rad
        self._loses_a_unit = len(self.kept) < len(reduction.intact.inertia)
        self._integrators: dict[Limits | None, Integrator] = {}
        self._last_judge: Judge | None = None

    def integrator(self, limits: Limits | None) -> Integrator:
        """With a step that follows the study's disturbance as well as the model."""
        if limits not in self._integrators:
            shape, step_s = self._study.disturbance, self._study.simulation.step_s
            if shape and shape.kind == "noise":  # whole steps between its knots, so that the step does not shape it
                step_s = ROUND_S / math.ceil(ROUND_S / step_s - 1e-9)
            self._integrators[limits] = Integrator(
                self.model, limits, step_s, self._study.forcing_rad_s, origin_rad=self._before_rad[self.kept]
            )
        return self._integrators[limits]

    def judge(self, limits: Limits, certificate: Certificate | None, horizon_s: float | None = None) -> Judge:
        """It relies on the certificate only if that covers these limits."""
        integrator, horizon_s = self.integrator(limits), horizon_s or self._study.simulation.horizon_s
        covers = certificate and implies(certificate.limits, limits, self._before_rad)
        certificate, last = certificate if covers else None, self._last_judge
        if last and last.integrator is integrator and last.certificate is certificate and last.horizon_s == horizon_s:
            return last
        self._last_judge = judge = Judge(integrator, horizon_s, certificate)
        return judge

    def settles_at_hz(self) -> float:
        """The frequency of the equilibrium, which damping alone sets. NaN where none is found."""
        rest = find_equilibrium(self.model) if self.model.damping.any() or not moving(self.model).all() else None
        return math.nan if rest is None else self._nominal_hz + rest.speed_rad_s / math.tau

    def states(self, cleared: Cleared) -> RotorStates:
        """The remaining machines' angles and speeds, for the states that were cleared within the limits."""
        chosen = np.ix_(cleared.within_limits, self.kept)
        return RotorStates(cleared.angle_rad[chosen], cleared.speed_rad_s[chosen])

    def outcomes(self, cleared: Cleared, later: Outcomes) -> Outcomes:
        """Of all the states, given what came of those that were cleared within the limits. Machines are the grid's."""
        found, rows = Outcomes.uniform(len(cleared.code)), np.flatnonzero(cleared.within_limits)
        found.verdict[:], found.decided_at_s[:] = VERDICT_OF_ENDING[cleared.code], cleared.broke_at_s
        found.machines[:] = cleared.machines
        later.machines[:] = np.append(self.kept, -1)[later.machines]
        later.decided_at_s[:] += cleared.last_step_s[rows]
        found.put(rows, later)
        return found

    def verdicts(
        self, judge: Judge, cleared: Cleared, disturbances: DrawnDisturbances | None, proved: Bools
    ) -> Outcomes:
        """A state that came near a limit or a saddle is simulated again from the fault's start, unless `proved`."""

        def look(judge: Judge, cleared: Cleared, numbers: Ints) -> tuple[Outcomes, Bools]:
            near, own = np.zeros(len(numbers), dtype=bool), numbers[cleared.within_limits]
            later, near[cleared.within_limits] = judge.first_look(*self.states(cleared), *self._of(disturbances, own))
            return self.outcomes(cleared, later), near

        found, near = look(judge, cleared, np.arange(len(cleared.code)))
        if self._loses_a_unit and judge.certificate:  # that unit counted towards the limits until clearing
            near |= (found.verdict <= Verdict.CERTIFIED_LATER) & _near_a_limit(cleared, judge.certificate.limits)
        if len(rows := np.flatnonzero(near & ~proved)):
            overrule(found, rows, look(judge.finer(), cleared.again(rows), rows)[0])
        return found

    def _of(
        self, disturbances: DrawnDisturbances | None, rows: Ints
    ) -> tuple[Floats | float, Callable[[Ints], Disturbance] | None]:
        """Some scenarios' disturbances, as a `Judge` takes them."""
        if disturbances is None:
            return 0.0, None
        return disturbances.size_pu[rows], lambda part: disturbances.draw(moving(self.model), rows[part])

    def energies(self, cleared: Cleared) -> Floats:
        """Each state's energy in the linearised model, about the centre of inertia."""
        model = self.model
        angle, speed = cleared.angle_rad[:, self.kept] - model.angle_rad, cleared.speed_rad_s[:, self.kept]
        if moving(model).all():
            speed = speed - (speed @ model.inertia / model.inertia.sum())[:, None]
        coupling = np.abs(model.admittance_pu) * np.outer(model.emf_pu, model.emf_pu)
        stiffness = np.diag(coupling.sum(axis=1)) - coupling
        return (speed**2 @ model.inertia + np.sum(angle @ stiffness * angle, axis=1)) / 2


def _near_a_limit(cleared: Cleared, limits: Limits) -> Bools:
    wide = np.ptp(cleared.angle_rad, axis=1) > NEAR * limits.angle_rad
    return wide | (np.abs(cleared.speed_rad_s).max(axis=1) > NEAR * limits.speed_rad_s)
