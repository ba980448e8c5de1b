"""The classical energy function's clearing time, by the closest unstable equilibrium. It is a peer, and no proof."""

import itertools

import numpy as np
from scipy.optimize import root

from screener.arrays import Floats
from screener.grid.swing import SwingModel, find_equilibrium


def energy_ratio(model: SwingModel, angle: Floats, speed: Floats) -> Floats:
    """Energy over that of the lowest saddle found, for a lossless model with uniform D/2H and no infinite bus."""
    rest = find_equilibrium(model)
    assert rest is not None
    n, inertia = len(model.inertia), model.inertia
    y = model.admittance_pu.imag * np.outer(model.emf_pu, model.emf_pu)
    power = model.power_pu - model.damping * rest.speed_rad_s

    def potential(theta: Floats) -> Floats:
        return -theta @ power - (y * np.cos(theta[..., :, None] - theta[..., None, :])).sum(axis=(-1, -2)) / 2

    def imbalance(free: Floats) -> Floats:
        theta = np.append(free, 0)
        return (power - (y * np.sin(theta[:, None] - theta)).sum(axis=1))[:-1]

    stable, saddles = rest.angle_rad - rest.angle_rad[-1], []
    for group in itertools.product((0, 1), repeat=n - 1):
        ahead = np.append(group, 0)
        if not ahead.any():
            continue
        gap = np.average(stable, weights=inertia * ahead) - np.average(stable, weights=inertia * (1 - ahead))
        for side in (np.pi, -np.pi):
            found = root(imbalance, (stable + ahead * (side - 2 * gap))[:-1])
            theta = np.append(found.x, 0)
            inside = np.ptp(theta - stable) < 2 * np.pi - 0.1
            if found.success and inside and (height := potential(theta) - potential(stable)) > 1e-6:
                saddles.append(height)
    relative = speed - (speed @ inertia / inertia.sum())[:, None]
    return (relative**2 @ inertia / 2 + potential(angle) - potential(stable)) / min(saddles)
