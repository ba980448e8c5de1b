"""A contingency's scenarios: listed clearing times, Monte Carlo samples, or the user's own states."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.grid.contingency import Fault
from screener.grid.reduction import FaultFactors
from screener.grid.swing import Limits, RotorStates, SwingModel
from screener.screening.faults import Cleared, FaultOn
from screener.simulation.integrator import ROUND_S, Disturbance, Integrator
from screener.study.distributions import Distribution, uniforms
from screener.study.file import Study
from screener.study.plan import Plan, clearing_times

_FAULT_KEYS = ("fault_position", "fault_resistance_pu", "fault_reactance_pu")
_PERTURBATION_KEYS = ("angle_perturbation_deg", "frequency_perturbation_hz")
_NOISE_RMS = 0.5  # of the bound, before clipping to it


@dataclass(frozen=True)
class Scenarios:
    """Some samples of one contingency. Whatever is asked of them depends on their numbers, and not on the range."""

    plan: Plan
    contingency: int
    samples: range

    def _uniforms(self, quantity: str, width: int = 1, samples: range | None = None) -> Floats:
        assert self.plan.study.monte_carlo is not None
        name = self.plan.contingencies[self.contingency].name
        return uniforms(self.plan.study.monte_carlo.seed, name, quantity, samples or self.samples, width)

    def _draw(self, quantity: str, width: int = 1) -> Floats | None:
        distribution = getattr(self.plan.study.monte_carlo, quantity, None)
        return distribution and distribution.quantile(self._uniforms(quantity, width))

    @property
    def _rows(self) -> slice:
        first = self.plan.first_row[self.contingency]
        return slice(first + self.samples.start, first + self.samples.stop)

    def columns(self) -> dict[str, Floats]:
        """The clearing time, and each quantity that the study draws once a sample."""
        plan, options = self.plan, self.plan.study.monte_carlo
        contingency = plan.contingencies[self.contingency]
        listed = clearing_times(plan.study, contingency)
        if plan.given is not None:
            return {"clearing_time_s": plan.given.clearing_time_s[self._rows]}
        if options is None:
            return {"clearing_time_s": np.array(listed[self.samples.start : self.samples.stop])}
        clearing = options.clearing_time_s or Distribution(distribution="discrete", values=listed)
        drawn = {"clearing_time_s": clearing.quantile(self._uniforms("clearing_time_s"))[:, 0]}
        fault = contingency.fault
        for key in _FAULT_KEYS:
            if (values := self._draw(key)) is not None:
                applies = fault is not None and (key != "fault_position" or fault.branch is not None)
                drawn[key] = values[:, 0] if applies else np.full(len(values), np.nan)
        if options.disturbance:
            drawn["disturbance_pu"] = options.disturbance.size_pu.quantile(self._uniforms("disturbance_pu"))[:, 0]
        return drawn

    def factors(self, fault_on: FaultOn, columns: dict[str, Floats]) -> FaultFactors | None:
        """Each sample's own fault, or None if all have the contingency's."""
        if fault_on.fault is None or not columns.keys() & set(_FAULT_KEYS):
            return None
        return fault_on.factors(*drawn_faults(fault_on.fault, self.plan.study, columns))

    def perturbation(self) -> RotorStates | None:
        """What is added to each cleared state, if the study draws that."""
        moves = self.plan.grids[self.plan.point[self.contingency]].machines.h_s > 0
        angle_deg, frequency_hz = (self._draw(key, len(moves)) for key in _PERTURBATION_KEYS)
        if angle_deg is None and frequency_hz is None:
            return None
        none = np.zeros((len(self.samples), len(moves)))
        angle_rad = none if angle_deg is None else np.radians(angle_deg) * moves
        return RotorStates(angle_rad, none if frequency_hz is None else math.tau * frequency_hz * moves)

    def cleared(self, fault_on: FaultOn, columns: dict[str, Floats], limits: Limits | None) -> Cleared:
        plan = self.plan
        if plan.given is not None:
            return fault_on.given(plan.given.angle_rad[self._rows], plan.given.speed_rad_s[self._rows], limits)
        cleared = fault_on.cleared(columns["clearing_time_s"], limits, self.factors(fault_on, columns))
        return cleared if (shift := self.perturbation()) is None else cleared.shifted(shift)

    def disturbance(self, chosen: Ints, size_pu: Floats, moves: Bools) -> Disturbance:
        """For the ascending `chosen` samples: injections at the machines that move, of norm at most `size_pu`."""
        study, n = self.plan.study, len(moves)
        assert study.monte_carlo is not None and study.monte_carlo.disturbance is not None
        options = study.monte_carlo.disturbance

        def shares(quantity: str, width: int = 1) -> Floats:
            # In short runs, so that a few chosen samples far apart do not draw everything between them.
            runs = np.split(chosen, np.flatnonzero(np.diff(chosen // 256)) + 1)
            spans = ((run, self.samples[run[0] : run[-1] + 1]) for run in runs)
            return np.concatenate([self._uniforms(quantity, width, span)[run - run[0]] for run, span in spans])

        carrier = np.zeros((len(chosen), 2))
        if options.kind == "noise":
            count = math.ceil(study.simulation.horizon_s / ROUND_S) + 1
            knots = (shares("noise", count * n).reshape(-1, count, n) - 0.5) * moves
            knots *= _NOISE_RMS * math.sqrt(12 / moves.sum())
            memory = math.exp(-ROUND_S / options.time_constant_s)
            for k in range(1, count):
                knots[:, k] = memory * knots[:, k - 1] + math.sqrt(1 - memory**2) * knots[:, k]
            knots /= np.linalg.norm(knots, axis=2, keepdims=True).clip(1)
        else:
            knots = ndtri(shares("direction", n))[:, None] * moves
            knots /= np.linalg.norm(knots, axis=2, keepdims=True)
        if options.kind == "sinusoid":
            carrier = math.tau * np.hstack([options.frequency_hz.quantile(shares("frequency")), shares("phase")])
        return Disturbance(knots * size_pu[:, None, None], carrier)


def drawn_faults(fault: Fault, study: Study, columns: dict[str, Floats]) -> tuple[Floats, Complexes]:
    """Each sample's position and impedance: the fault's own, but for what was drawn. Just one if nothing was."""
    impedance_pu = 1j * study.contingencies.fault_reactance_pu if fault.impedance_pu is None else fault.impedance_pu
    nominal = (fault.position, impedance_pu.real, impedance_pu.imag)
    position, resistance, reactance = np.broadcast_arrays(
        *(np.nan_to_num(columns.get(key, [np.nan]), nan=value) for key, value in zip(_FAULT_KEYS, nominal, strict=True))
    )
    return position, resistance + 1j * reactance


def forcing_rate(study: Study) -> float:
    """How fast, in rad/s, the study's disturbance can turn."""
    options = study.monte_carlo and study.monte_carlo.disturbance
    return math.tau * options.frequency_hz.largest() if options and options.kind == "sinusoid" else 0.0


def has_sustained_disturbance(study: Study) -> bool:
    """Whether a disturbance keeps the rotors swinging to the end."""
    options = study.monte_carlo and study.monte_carlo.disturbance
    return bool(options and options.kind != "step")


def post_fault_integrator(model: SwingModel, limits: Limits | None, study: Study) -> Integrator:
    """With a step that follows the study's disturbance as well as the model."""
    options, step_s = study.monte_carlo and study.monte_carlo.disturbance, study.simulation.step_s
    if options and options.kind == "noise":  # whole steps between its knots, so that the step does not shape it
        step_s = ROUND_S / math.ceil(ROUND_S / step_s - 1e-9)
    return Integrator(model, limits, step_s, forcing_rate(study))
