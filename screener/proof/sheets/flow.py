"""A swing model as angle' = D speed and speed' = F(angle) - (d/m) speed, and how fast an error can grow under it.

A state is the n angles, then the n speeds. Without an infinite bus, angles are measured from the reference machine's.
"""

import threading
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from screener.arrays import Floats, frozen
from screener.errors import InputError
from screener.grid.reduction import FaultFactors
from screener.grid.swing import Limits, SwingModel, inverse_inertia, moving
from screener.proof.sheets.kernels import mismatch, survey
from screener.proof.sheets.rounding import MOST_MACHINES, SLACK, UNIT, checked_inverse, gross, length, norm_bound, up
from screener.simulation.lanes import LANES, aligned_zeros


class Norm(NamedTuple):
    """Errors are measured as the length of these matrices' products with them. Any invertible ones will do."""

    angles: Floats  # square, over the moving machines other than the reference
    speeds: Floats  # square, over the moving machines


class Equations:
    def __init__(self, model: SwingModel, fault: FaultFactors | None = None) -> None:
        self.model, self.n = model, len(model.inertia)
        if self.n > MOST_MACHINES:
            raise InputError(f"clearing times are proved for up to {MOST_MACHINES} machines, not {self.n}")
        moves, weight = moving(model), inverse_inertia(model)
        self.reference = int(model.inertia.argmax() if moves.all() else model.inertia.argmin())
        self.free = np.append(moves & (np.arange(self.n) != self.reference), moves)
        self.frame = np.eye(self.n) - moves.all() * np.eye(self.n)[self.reference]  # D
        self.rest = np.append(self.frame @ model.angle_rad, np.zeros(self.n))  # exact where it is not free

        added = np.zeros(1) if fault is None else np.outer(*(frozen(part, complex).reshape(self.n) for part in fault))
        scale = np.outer(weight * model.emf_pu, model.emf_pu)
        coupling = scale * (model.admittance_pu + added)
        self.pm_over_m, self.d_over_m = weight * model.power_pu - coupling.real.diagonal(), weight * model.damping
        np.fill_diagonal(coupling, 0)
        self.coupling = np.stack([coupling.real, coupling.imag], axis=-1)
        self.strength = np.abs(coupling)
        self.pull = self.strength.sum(axis=1)
        summed = weight * np.abs(model.power_pu) + (np.abs(scale) * (abs(model.admittance_pu) + abs(added))).sum(axis=1)
        # How far F as computed can be from the model's own, at exact angles.
        self.force_rounding = UNIT * (12 * summed + (150 + 2 * self.n) * self.pull)
        for values in vars(self).values():  # whoever fits sheets reads these too
            if isinstance(values, np.ndarray):
                values.flags.writeable = False


class Flow:
    """Equations, the limits that they must keep, and the norm |W e| of their errors."""

    def __init__(self, equations: Equations, limits: Limits, norm: Norm) -> None:
        self.equations, self.limits, n = equations, limits, equations.n
        norm = Norm(*map(frozen, norm))
        angles, speeds = np.eye(n)[equations.free[:n]], np.eye(n)[equations.free[n:]]
        of_angles, of_speeds = norm.angles @ angles, norm.speeds @ speeds
        to_angles, to_speeds = angles.T @ checked_inverse(norm.angles), speeds.T @ checked_inverse(norm.speeds)
        self.W, self.T = frozen(block_diag(of_angles, of_speeds)), frozen(block_diag(to_angles, to_speeds))
        self._magnitudes, self._of_speeds = np.abs(self.W), of_speeds

        # The most that an error of 1 can move the angle between two rotors, and a speed.
        self.angle_reach = up(max(np.linalg.norm(to_angles - row, axis=1).max() for row in to_angles))
        self.speed_reach = up(np.linalg.norm(to_speeds, axis=1).max())

        # The most that X can change if each pair's stiffness changes by its whole strength.
        inertia = equations.model.inertia
        links = (inertia * equations.pull)[:, None] * equations.strength
        laplacian = np.diag((links + links.T).sum(axis=1)) - links - links.T
        inlet = norm_bound(norm.speeds / np.sqrt(speeds @ inertia))
        self.sensitivity = up(inlet * norm_bound(to_angles.T, laplacian, to_angles) ** 0.5)

        # What the error's rate of growth owes to damping that is uneven or negative, and to rounding in X.
        d_over_m, shift = of_speeds * equations.d_over_m @ to_speeds, np.abs(equations.d_over_m).max()
        uneven = norm_bound(shift * np.eye(len(d_over_m)) - (d_over_m + d_over_m.T) / 2) - shift
        stiffest = equations.strength + np.diag(equations.pull)
        products = gross(of_speeds, stiffest, to_angles) + gross(of_angles, equations.frame, to_speeds)
        self.least_rate = max(uneven, 0) + SLACK * (shift * gross(of_speeds, to_speeds) + products)

        size, self._lock = n + n % 2, threading.Lock()  # the kernels work in these two arrays
        self._rows, self._matrices = aligned_zeros(3 * n, LANES), aligned_zeros(6, size, size, LANES)
        offset = (of_angles @ equations.frame @ to_speeds).T
        for place, matrix in zip(self._matrices, (of_speeds, to_angles.T, offset), strict=False):
            place[: len(matrix), : matrix.shape[1]] = matrix[..., None]

    def measure(self, bounds: Floats) -> float:
        """The largest norm of an error whose entries are within these bounds."""
        return up(length(self._magnitudes @ bounds))

    def survey(self, angle: Floats, claimed: Floats) -> tuple[float, float]:
        """Over (n, points) arrays: the largest norm of F less `claimed`, and the widest angle between rotors."""
        found = np.empty((2, _whole_lanes(angle)))
        with self._lock:
            survey(
                self.equations.coupling, self.equations.pm_over_m, self._of_speeds, angle, claimed, self._rows, found
            )
        square, spread = found.max(axis=1)
        return up(square**0.5), up(spread)

    def rates(self, angle: Floats) -> Floats:
        """At each of (n, points) angles, a bound on the logarithmic norm of the equations' derivative."""
        found = np.empty(_whole_lanes(angle))
        with self._lock:
            mismatch(self.equations.coupling, angle, self._rows, self._matrices, found)
        return up(found**0.125 / 2 + self.least_rate)

    def transfer(self, chosen: Floats) -> Floats:
        """From another model's state to this one's. Each row of `chosen` picks one of that model's machines."""
        return block_diag(self.equations.frame @ chosen, chosen)


def _whole_lanes(angle: Floats) -> int:
    assert angle.shape[1] % LANES == 0 and angle.flags.c_contiguous
    return angle.shape[1]
