"""Independent ways to the same answers, written from the model's equations and sharing no code with the package."""

import numpy as np
from scipy.integrate import quad, solve_ivp

from screener import SwingModel


def accelerations(model, angle, speed, push=0.0):
    difference = angle[..., :, None] - angle[..., None, :]
    y = model.admittance_pu * np.outer(model.emf_pu, model.emf_pu)
    electrical = (y.imag * np.sin(difference) + y.real * np.cos(difference)).sum(axis=-1)
    inertia = np.where(model.inertia > 0, model.inertia, np.inf)
    return (model.power_pu - electrical - model.damping * speed + push) / inertia


def trajectory(model, angle, speed, duration, push=lambda t: 0.0):
    """A function from times to (angles, speeds), each (times, machines)."""
    n = len(angle)

    def slope(t, y):
        return np.concatenate([y[n:], accelerations(model, y[:n], y[n:], push(t))])

    start = np.concatenate([angle, speed])
    found = solve_ivp(slope, (0, duration), start, "DOP853", rtol=1e-13, atol=1e-14, dense_output=True)
    return lambda times: np.split(found.sol(times).T, 2, axis=-1)


def random_model(random, n, infinite_buses=0, damping=1.0):
    """A lossy grid with phase shifts, whose equilibrium is near `angle_rad` and turns off nominal."""
    strength = random.uniform(0.3, 1.5, (n, n)) * 4 / n
    admittance = (strength + strength.T) / 2 * 1j * np.exp(-1j * random.uniform(0, 0.4, (n, n)))
    inertia = random.uniform(0.02, 0.2, n) * (np.arange(n) >= infinite_buses)
    angle, emf = random.uniform(-0.3, 0.3, n), random.uniform(0.95, 1.15, n)
    voltage = emf * np.exp(1j * angle)
    power = (voltage * (admittance @ voltage).conj()).real + random.uniform(-0.02, 0.02, n)
    return SwingModel(inertia, inertia * damping * random.uniform(0.5, 2, n), power, emf, admittance, angle)


def lyapunov(certificate, angle, speed):
    """V from its definition in docs/method.md, with its integrals taken numerically."""
    inertia, rest = certificate.model.inertia, certificate.equilibrium
    reference = inertia.argmax() if inertia.all() else inertia.argmin()
    deviation = angle - rest.angle_rad
    moving = [i for i in range(len(inertia)) if inertia[i] > 0]
    x = [deviation[i] - deviation[reference] for i in moving if i != reference]
    x = np.array(x + [speed[i] - rest.speed_rad_s for i in moving])
    pairs = [(i, j) for i in range(len(inertia)) for j in range(i + 1, len(inertia)) if inertia[i] or inertia[j]]
    value = x @ certificate.P @ x
    for (i, j), weights in zip(pairs, certificate.weights.T, strict=True):
        first = 0 if certificate.W.size else rest.angle_rad[i] - rest.angle_rad[j]
        for p, weight in zip((first, first + np.pi / 2), weights, strict=True):
            integral = quad(lambda s, p=p: np.sin(p + s) - np.sin(p) - s * np.cos(p), 0, deviation[i] - deviation[j])
            value += 2 * weight * integral[0]
    return value


def lyapunov_rate(certificate, angle, speed, push=0.0):
    acceleration, h = accelerations(certificate.model, angle, speed, push), 1e-6
    ahead, behind = (lyapunov(certificate, angle + t * speed, speed + t * acceleration) for t in (h, -h))
    return (ahead - behind) / (2 * h)


def kron(grid, outage=None, extra_shunts=(), split=None):
    """The reduced matrix by dense elimination. `split` is (branch, share from its from end, fault impedance)."""
    network, machines = grid.network, grid.machines
    size, v = len(network.buses.number), network.buses.voltage_pu
    y = np.zeros((size + 1, size + 1), dtype=complex)
    y[range(size), range(size)] = network.buses.shunt_pu
    y[size, size] = 1 / split[2] if split else 1

    def join(i, j, impedance, tap=1):
        y[np.ix_([i, j], [i, j])] += np.array([[1 / abs(tap) ** 2, -1 / np.conj(tap)], [-1 / tap, 1]]) / impedance

    b = network.branches
    for k, (i, j) in enumerate(zip(b.from_bus, b.to_bus, strict=True)):
        if outage and k in outage.branches:
            continue
        y[i, i] += b.from_shunt_pu[k]
        y[j, j] += b.to_shunt_pu[k]
        if split and split[0] == k:
            join(i, size, split[1] * b.impedance_pu[k])
            join(size, j, (1 - split[1]) * b.impedance_pu[k])
        else:
            join(i, j, b.impedance_pu[k], b.tap[k])
    for k, (bus, demand) in enumerate(zip(network.loads.bus, network.loads.demand_pu(v), strict=True)):
        if not outage or k not in outage.loads:
            y[bus, bus] += np.conj(demand) / abs(v[bus]) ** 2
    for bus, shunt in extra_shunts:
        y[bus, bus] += shunt
    own = np.array(
        [
            0 if outage and u in outage.units else 1 / z
            for u, z in zip(machines.unit, machines.impedance_pu, strict=True)
        ]
    )
    link = np.zeros((size + 1, len(own)), dtype=complex)
    link[network.units.bus[machines.unit], range(len(own))] = own
    return np.diag(own) - link.T @ np.linalg.pinv(y + np.diag(link.sum(axis=1))) @ link
