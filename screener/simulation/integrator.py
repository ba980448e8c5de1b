"""The kernel as Python sees it: one swing model, its limits and its step."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from screener.arrays import Complexes, Floats, Ints
from screener.errors import InputError, ScreenerError
from screener.grid.reduction import FaultFactors
from screener.grid.swing import Limits, SwingModel, change_limit_rad, inverse_inertia
from screener.simulation.kernel import run_batch
from screener.simulation.lanes import LANES, aligned_zeros
from screener.simulation.layout import ROUND_S, Batch, Disturbance, Outcome, SafeSet, System, Work

# At 0.6 rad a step, RK4 loses 0.3% of a mode's amplitude in a cycle. The bound that it is applied to overstates the
# fastest mode, and the modes that carry a swing are slower still.
MAX_PHASE_PER_STEP = 0.6
MAX_SUBSTEPS = 200
_FINE_PHASE_PER_STEP = 0.1  # for a second look, with a thousandth of that error
_FEW_LANES_FROM = 24  # machines; below this, idle lanes cost less than working round them

_NO_SET = SafeSet(np.zeros(0), 0.0, 0, *[np.zeros((0, 0))] * 6)


@dataclass(frozen=True)
class Ending:
    """How each state's simulation ended; see `Outcome`."""

    code: Ints
    time_s: Floats
    machines: Ints
    path: Floats
    nearness: Floats
    angle_rad: Floats  # (states, n) at the end of the last step taken
    speed_rad_s: Floats


def fastest_rate(model: SwingModel) -> float:
    """An upper bound, in 1/s, on the swing modes' frequencies at any angles (Gershgorin), and on the decay rates."""
    weight = inverse_inertia(model)
    coupling = np.abs(model.admittance_pu) * np.outer(model.emf_pu, model.emf_pu)
    np.fill_diagonal(coupling, 0)
    own, root = weight * coupling.sum(axis=1), np.sqrt(weight)
    square = min(2 * own.max(), (own + root * (coupling @ root)).max())
    return max(math.sqrt(square), float(np.abs(model.damping * weight).max()))


def substeps(step_s: float, rate: float) -> int:
    """Into how many parts a step must be cut to follow a motion at `rate`."""
    if not step_s * rate <= MAX_SUBSTEPS * MAX_PHASE_PER_STEP:
        raise InputError(
            f"a step of {step_s:g} s is too coarse for a mode of up to {rate / math.tau:.3g} Hz: check the "
            f"machines' inertias and reactances, or set step_s to {MAX_PHASE_PER_STEP / rate:.1g}"
        )
    return max(1, math.ceil(step_s * rate / MAX_PHASE_PER_STEP))


class Integrator:
    """Simulates states of one model at `step_s`, divided by as much as the model and any forcing at `rate` need.

    `origin_rad` has the angles before the fault, if they are not the model's own.
    """

    def __init__(
        self,
        model: SwingModel,
        limits: Limits | None,
        step_s: float,
        rate: float = 0.0,
        fine: bool = False,
        origin_rad: Floats | None = None,
    ) -> None:
        rate = max(rate, fastest_rate(model))
        self._made_from = model, limits, step_s, rate
        self._origin_rad = model.angle_rad if origin_rad is None else origin_rad
        self.substeps = substeps(step_s, rate)
        if fine:
            self.substeps = max(2 * self.substeps, math.ceil(step_s * rate / _FINE_PHASE_PER_STEP))
        self.step_s = step_s / self.substeps
        steps_per_round = max(1, round(ROUND_S / step_s)) * self.substeps
        self._emf, self._weight = model.emf_pu, inverse_inertia(model)
        coupling = (self._weight * model.emf_pu)[:, None] * model.admittance_pu * model.emf_pu
        g, b = coupling.real, coupling.imag
        self._system = System(
            by_row=np.stack([g, g + b, b - g], axis=-1),
            by_column=_by_column(coupling),
            pm_over_m=model.power_pu * self._weight,
            d_over_m=model.damping * self._weight,
            step_s=self.step_s,
            steps_per_round=steps_per_round,
            angle_limit_rad=math.inf if limits is None else limits.angle_rad,
            speed_limit_rad_s=math.inf if limits is None else limits.speed_rad_s,
            change_limit_rad=change_limit_rad(limits),
        )

    @cached_property
    def finer(self) -> "Integrator":
        """The same at no more than half the step, and at a fine one however coarse this is."""
        return Integrator(*self._made_from, fine=True, origin_rad=self._origin_rad)

    def run(
        self,
        angle_rad: Floats,
        speed_rad_s: Floats,
        duration_s: Floats | float,
        *,
        safe: SafeSet | None = None,
        fault: FaultFactors | None = None,
        disturbance: Disturbance | None = None,
        record: bool = False,
    ) -> Ending:
        """Simulate (states, n) angles and speeds until a limit breaks, they enter `safe`, or their time is up.

        `fault` holds each state's own. With `record`, the ending has the whole path.
        """
        count, n = len(angle_rad), len(self._emf)
        if np.shape(angle_rad) != (count, n) or np.shape(speed_rad_s) != (count, n):
            raise InputError(f"give angles and speeds in the shape (states, {n})")
        factors = np.zeros((0, 4, n))
        if fault is not None:
            left, right = fault.left * self._weight * self._emf, fault.right * self._emf
            parts = np.stack([left.real, left.imag, right.real, right.imag], axis=1)
            factors = _filled(parts, count, 4, n)
        batch = Batch(
            _filled(angle_rad, count, n),
            _filled(speed_rad_s, count, n),
            _filled(duration_s, count),
            factors,
            np.zeros((0, 1, n)) if disturbance is None else np.ascontiguousarray(disturbance.knots_pu * self._weight),
            np.zeros((0, 2)) if disturbance is None else _filled(disturbance.carrier, count, 2),
        )
        if not np.isfinite(batch.duration_s).all():
            raise InputError("give a finite time to simulate")
        steps = math.ceil(batch.duration_s.max(initial=0) / self.step_s - 1e-9)
        outcome = Outcome(
            np.zeros(count, dtype=np.int64),
            np.zeros(count),
            np.full((count, 2), -1, dtype=np.int64),
            np.full((count if record else 0, steps + 1, 2, n), np.nan),
            np.zeros(count),
        )
        run_batch(self._system, _NO_SET if safe is None else safe, batch, _workspace(self._origin_rad), outcome)
        # NaN breaks no limit, and stays NaN to the end. It must not pass for safe.
        if not np.isfinite(batch.angle_rad.sum() + batch.speed_rad_s.sum()):
            raise ScreenerError("the simulation overflowed: check the machines' damping and the fault's impedance")
        return Ending(*outcome, batch.angle_rad, batch.speed_rad_s)


def _filled(values: Floats | float, *shape: int) -> Floats:
    return np.array(np.broadcast_to(values, shape), dtype=float, order="C")


def _by_column(coupling: Complexes) -> Floats:
    n = len(coupling)
    groups = -(-n // LANES) if n >= _FEW_LANES_FROM else 0
    packed = aligned_zeros(groups, n, 2, LANES)
    for group in range(groups):
        rows = coupling[group * LANES : (group + 1) * LANES].T
        packed[group, :, 0, : rows.shape[1]], packed[group, :, 1, : rows.shape[1]] = rows.real, rows.imag
    return packed


def _workspace(origin_rad: Floats) -> Work:
    rows = dict.fromkeys(Work._fields[:-1], n := len(origin_rad))
    rows.update(deviation=2 * n, fault=4 * n, carrier=2, steps=1, duration=1, nearness=1, spill=2)
    blocks = np.split(aligned_zeros(sum(rows.values()), LANES), np.cumsum(list(rows.values()))[:-1])
    arrays = {
        name: b[0] if name in ("steps", "duration", "nearness") else b for name, b in zip(rows, blocks, strict=True)
    }
    arrays["origin"][:] = origin_rad[:, None]
    return Work(**arrays, row=np.full(LANES, -1, dtype=np.int64))
