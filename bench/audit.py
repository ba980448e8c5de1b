"""An attack on the proofs of the bundled grids. It must find nothing, and must catch inflated ones.

V and its rate are worked out here from the swing equations, with none of the checker's code.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

import screener
from bench import audit_sheets
from bench.common import NO_CACHE, in_processes
from bench.sheets import undamped
from screener.arrays import Bools, Floats
from screener.engines.pool import Engines
from screener.screening.topology import study_topology
from screener.simulation.integrator import Integrator
from screener.study.plan import make_plan

STUDIES = [
    *({"grid": {"network": name}} for name in ("smib", "wscc9", "ne39")),
    {"grid": {"network": "ne39", "min_damping": 2}, "limits": {"angle_deg": 90, "frequency_hz": 0.5}},
    {"grid": {"network": "wscc9"}, "certificate": {"disturbance_pu": 0.01}},
    {"grid": {"network": "wscc9"}, "certificate": {"solver": "sdp"}},
    {"grid": {"network": "wscc9"}, "certificate": {"solver": "riccati"}},
    {"grid": {"network": "wscc9", "min_damping": 2}, "certificate": {"family": "convex"}},
]
STATES, STARTS = 10_000, 6  # for each certificate


class Claim:
    def __init__(self, certificate: screener.Certificate) -> None:
        self.c, model, rest = certificate, certificate.model, certificate.equilibrium
        n, self.moves = len(model.inertia), model.inertia > 0
        self.reference = model.inertia.argmax() if self.moves.all() else model.inertia.argmin()
        self.free = self.moves & (np.arange(n) != self.reference)
        self.i, self.j = np.array([(i, j) for i in range(n) for j in range(i + 1, n) if self.moves[[i, j]].any()]).T
        first = (rest.angle_rad[self.i] - rest.angle_rad[self.j]) * (certificate.W.size == 0)
        self.phase, self.count = np.array([first, first + np.pi / 2])[:, None], self.free.sum()
        self.whiten = np.linalg.inv(np.linalg.cholesky(certificate.P))

    def machines(self, x: Floats) -> tuple[Floats, Floats]:
        angle, speed = np.zeros((2, len(x), len(self.moves)))
        angle[:, self.free], speed[:, self.moves] = (
            x[:, : self.count],
            x[:, self.count :] + self.c.equilibrium.speed_rad_s,
        )
        return angle + self.c.equilibrium.angle_rad, speed

    def across(self, x: Floats) -> Floats:
        deviation = np.zeros((len(x), len(self.moves)))
        deviation[:, self.free] = x[:, : self.count]
        return deviation[:, self.i] - deviation[:, self.j]

    def value(self, x: Floats) -> Floats:
        z, p = self.across(x), self.phase
        integrals = np.cos(p) - np.cos(p + z) - z * np.sin(p) - z * z / 2 * np.cos(p)
        return ((x @ self.c.P) * x).sum(axis=1) + 2 * (integrals * self.c.weights[:, None]).sum(axis=(0, 2))

    def slope(self, x: Floats, push_pu: float) -> Floats:
        """x' under the disturbance of this size that raises V fastest, which switches as the state moves."""
        model, (angle, speed) = self.c.model, self.machines(x)
        emf = model.emf_pu * np.exp(1j * angle)
        power = (model.power_pu - (emf * (emf @ model.admittance_pu.T).conj()).real - model.damping * speed)[
            :, self.moves
        ]
        worst = (x @ self.c.P)[:, self.count :] / model.inertia[self.moves]
        power += push_pu * worst / np.linalg.norm(worst, axis=1, keepdims=True)
        return np.hstack([(speed - speed[:, [self.reference]])[:, self.free], power / model.inertia[self.moves]])

    def rate(self, x: Floats, push_pu: float = 0.0) -> Floats:
        slope, z, p = self.slope(x, push_pu), self.across(x), self.phase
        psi = np.sin(p + z) - np.sin(p) - z * np.cos(p)
        return 2 * ((x @ self.c.P) * slope).sum(axis=1) + 2 * (
            (psi * self.c.weights[:, None]).sum(axis=0) * self.across(slope)
        ).sum(axis=1)

    def holds(self, x: Floats, slack: float = 0.0) -> Bools:
        z, (low, high) = self.across(x), self.c.box * (1 + slack)
        return (self.value(x) <= self.c.level * (1 + slack)) & ((low <= z) & (z <= high)).all(axis=1)

    def edge(self, directions: Floats, halvings: int = 20) -> Floats:
        rays = directions / np.linalg.norm(directions, axis=1, keepdims=True) @ self.whiten * np.sqrt(self.c.level)
        inside = np.zeros((len(rays), 1))
        for width in 2.0 ** -np.arange(halvings):
            inside += width * self.holds((inside + width) * rays)[:, None]
        return inside * rays


def search(claim: Claim, start: Floats) -> Floats:
    """Climb (dV/dt) / V within the set, with derivatives from one batch of differences."""
    nudges = 1e-5 * np.vstack([np.zeros(len(start) + 1), np.eye(len(start) + 1)])

    def states(points: Floats) -> Floats:
        return claim.edge(points[:, :-1], 36) * (0.55 + 0.45 * np.cos(points[:, -1:]))

    def cost(point: Floats) -> tuple[float, Floats]:
        x = states(point + nudges)
        growth = claim.rate(x) / claim.value(x)
        return -growth[0], -(growth[1:] - growth[0]) / 1e-5

    point = minimize(cost, np.append(start, 0.1), jac=True, method="L-BFGS-B", options={"maxfun": 40}).x
    return states(point[None])[0]


def escapes(claim: Claim, x: Floats) -> int:
    """How many of the states the worst switching disturbance at the bound drives out of the set within 2 s."""
    push, h, left = claim.c.disturbance_bound_pu, 0.002, np.zeros(len(x), dtype=bool)
    for _ in range(1000):
        k2 = claim.slope(x + h / 2 * (k1 := claim.slope(x, push)), push)
        k4 = claim.slope(x + h * (k3 := claim.slope(x + h / 2 * k2, push)), push)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        left |= ~claim.holds(x, 1e-6)
    return int(left.sum())


def attack(certificate: screener.Certificate, count: int) -> tuple[Counter, float]:
    """What was found, by kind, and the largest (dV/dt) / V seen."""
    claim, random = Claim(certificate), np.random.default_rng(0)
    directions = random.normal(size=(count, len(certificate.P)))
    facets = claim.across(claim.whiten).T  # the directions in which each pair's angle reaches furthest
    directions[: 2 * len(facets)] = np.vstack([facets, -facets])
    edge = claim.edge(directions)
    x = edge * np.where(np.arange(count) < count // 2, 1, random.uniform(0.05, 1, count))[:, None]
    growth = claim.rate(x) / claim.value(x)
    climbed = np.array([search(claim, directions[k]) for k in np.argsort(-growth)[:STARTS]])
    searched = claim.rate(climbed) / claim.value(climbed)
    level = np.vstack([edge, climbed])
    level = level[claim.value(level) > 0.9999 * certificate.level]
    pushed = claim.rate(level, certificate.disturbance_bound_pu)
    ending = Integrator(certificate.model, certificate.limits, 0.01).run(*claim.machines(x), 10.0)
    found = {
        "sampled states where V rises": (growth >= 0).sum(),
        "searches that ended where V rises": (searched >= 0).sum(),
        "states at the level where the worst disturbance raises V": (pushed >= 0).sum(),
        "simulated states that broke a limit": (ending.code > 1).sum(),
        "states driven out of the set": escapes(
            claim, np.vstack([climbed, level[np.argsort(-pushed)[:10]], edge[: 2 * len(facets)]])
        ),
    }
    return Counter({kind: int(number) for kind, number in found.items()}), float(max(growth.max(), searched.max()))


def audit(job: tuple[int, int]) -> dict[str, Any] | None:
    tables = STUDIES[job[0]]
    study = screener.load_study(tables | {"certificate": NO_CACHE | tables.get("certificate", {})})
    record = study_topology(engines := Engines(make_plan(study)), job[1])
    if record.validation.validation_failure:
        raise RuntimeError(f"{tables}, topology {job[1]}: {record.reason}")
    if (honest := record.certificate) is None:
        return None
    found, growth = attack(honest, STATES)
    caught = {}
    if job[0] < 3:
        inflated = {
            "level x 2": replace(honest, level=2 * honest.level),
            "level x 4, box x 2": replace(honest, level=4 * honest.level, box=2 * honest.box),
        }
        caught = {name: attack(certificate, 1000)[0].total() > 0 for name, certificate in inflated.items()}
    sheets = []
    if job[0] < 4 and (len(engines.plan.members) < 10 or job[1] % 3 == 0):
        sheets = [audit_sheets.attack_sheets(engines, job[1], honest)]
        sheets += [audit_sheets.attack_sheets(Engines(undamped(engines.plan)), job[1], None)] if job[0] < 3 else []
    return {"found": found, "growth": growth, "caught": caught, "sheets": sheets}


def measure() -> dict[str, Any]:
    jobs = [
        (k, t) for k, tables in enumerate(STUDIES) for t in range(len(make_plan(screener.load_study(tables)).members))
    ]
    rows = [row for row in in_processes(audit, jobs) if row]
    found = {kind: sum(row["found"][kind] for row in rows) for kind in rows[0]["found"]}
    trials = [row["caught"] for row in rows if row["caught"]]
    caught = {name: sum(trial[name] for trial in trials) for name in trials[0]}
    if any(found.values()) or not all(any(trial.values()) for trial in trials):
        raise RuntimeError(
            f"THE AUDIT FAILED: found {found}; of {len(trials)} inflated certificates it caught {caught}"
        )
    return {
        "certificates": len(rows),
        "states": len(rows) * STATES,
        "found": found,
        "largest_growth_of_V_per_s": max(row["growth"] for row in rows),
        "inflated": {"tried": len(trials), "caught": caught},
        "sheets": audit_sheets.summary([one for row in rows for one in row["sheets"] if one]),
    }
