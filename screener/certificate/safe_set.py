"""A certificate's set in the machines' own coordinates, and states drawn from it."""

import numpy as np

from screener.arrays import Floats
from screener.certificate.levels import LEVEL_MARGIN
from screener.certificate.proof import Certificate, lyapunov_of
from screener.simulation.layout import SafeSet


def safe_set(certificate: Certificate) -> SafeSet:
    """The set as the kernel and JAX test it: shrunk by more than their rounding, so that what they accept is inside."""
    lyapunov = lyapunov_of(certificate)
    lure, n = lyapunov.lure, len(certificate.model.inertia)
    level = certificate.level * (1 - LEVEL_MARGIN)
    rows = np.concatenate([lure.angles, n + lure.speeds])
    quadratic = np.zeros((2 * n, 2 * n))
    quadratic[np.ix_(rows, rows)] = lyapunov.P / level

    def by_pair(values: Floats, elsewhere: float) -> Floats:
        table = np.full((n, n), elsewhere)
        table[lure.pairs] = values
        return table

    low, high = certificate.box * (1 - LEVEL_MARGIN)
    return SafeSet(
        certificate.equilibrium.angle_rad.copy(),  # Numba would compile again for a read-only array
        certificate.equilibrium.speed_rad_s,
        lure.reference,
        quadratic,
        by_pair(lyapunov.cubic / level, 0.0),
        by_pair(lyapunov.quartic / level, 0.0),
        by_pair(low, -1e-9),  # two infinite buses keep their angle
        by_pair(high, 1e-9),
    )


def boundary_along(certificate: Certificate, directions: Floats) -> Floats:
    """For each direction, a state x on the set's boundary, reached from the inside."""
    lyapunov = lyapunov_of(certificate)
    z = directions @ lyapunov.lure.C.T
    to_box = 1 / np.maximum(z / certificate.box[0], z / certificate.box[1]).max(axis=1).clip(1e-300)
    lower = lyapunov.bounds(certificate.box)[0]
    square = ((directions @ lower) * directions).sum(axis=1).clip(1e-300)
    width = np.minimum(to_box, np.sqrt(certificate.level / square))
    inside = np.zeros(len(directions))
    for _ in range(24):
        width = width / 2
        further = lyapunov.value((inside + width)[:, None] * directions) <= certificate.level
        inside = np.where(further, inside + width, inside)
    return inside[:, None] * directions


def boundary_states(certificate: Certificate, count: int, random: np.random.Generator) -> Floats:
    """Random states x on the boundary. Half of them lie about where the set comes closest to a limit of its box."""
    lure = lyapunov_of(certificate).lure
    root = np.linalg.inv(np.linalg.cholesky(certificate.P))
    directions = random.normal(size=(count, lure.size)) / np.sqrt(lure.size)
    facets = lure.C[random.integers(len(lure.C), size=count // 2)] @ root.T
    facets *= random.choice([-3, 3], size=(len(facets), 1)) / np.linalg.norm(facets, axis=1, keepdims=True)
    directions[: len(facets)] += facets
    return boundary_along(certificate, directions @ root)
