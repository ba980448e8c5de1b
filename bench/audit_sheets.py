"""The audit's attack on proved clearing times, with its own integration of the swing equations.

The prover is asked for a whole second, with no hint of the critical time, so it must stop by itself.
"""

import math
from collections import Counter
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.integrate import solve_ivp

import screener
from bench.common import fault_of, post_fault_of
from bench.sheets import proofs_of
from screener.arrays import Floats
from screener.engines.pool import Engines
from screener.solvers.sheets.search import search

TIMES = 24  # clearing times in each of the two rounds


def follow(model: screener.SwingModel, admittance_pu: Any, start: Floats, duration_s: float) -> Any:
    """From (states, 2n) starts, a function from times to (times, states, 2n), by DOP853."""
    inertia = np.where(model.inertia > 0, model.inertia, np.inf)

    def slope(_: float, flat: Floats) -> Floats:
        angle, speed = np.hsplit(flat.reshape(start.shape), 2)
        emf = model.emf_pu * np.exp(1j * angle)
        power = model.power_pu - (emf * (emf @ admittance_pu.T).conj()).real - model.damping * speed
        return np.hstack([speed, power / inertia]).ravel()

    path = solve_ivp(slope, (0, duration_s), start.ravel(), "DOP853", rtol=3e-14, atol=1e-15, dense_output=True).sol
    return lambda times_s: path(times_s).T.reshape(len(times_s), *start.shape)


def share_of_limits(states: Floats, limits: screener.Limits) -> Floats:
    angle, speed = np.split(states, 2, axis=-1)
    return np.maximum(np.ptp(angle, axis=-1) / limits.angle_rad, np.abs(speed).max(axis=-1) / limits.speed_rad_s)


def attack_sheets(engines: Engines, topology: int, certificate: screener.Certificate | None) -> dict[str, Any] | None:
    """On one of the topology's faults."""
    members, after, intact = (
        engines.plan.members[topology],
        post_fault_of(engines, topology),
        engines.at(0).intact,
    )
    fault = fault_of(engines, members[topology % len(members)]).nominal
    proof, curves = proofs_of(engines, topology, certificate).start(fault), []
    accept = proof.accept
    proof.accept = lambda curve: curves.append(curve) or accept(curve)
    if not len(search(proof, 1.0)):
        return None
    curves = [curve for curve in curves if curve.high_s <= proof.proved_s]
    span_s = max(curve.time_s for curve in curves) + 2 if proof.until_s == math.inf else proof.until_s + 1e-5
    rest, kept = (
        np.append(intact.angle_rad, 0 * intact.angle_rad),
        np.append(after.kept, len(intact.inertia) + after.kept),
    )
    during = follow(intact, intact.admittance_pu + fault.left.T @ fault.right, rest[None], 1.1 * proof.proved_s + 0.002)

    def trial(clearing_s: Floats) -> tuple[Any, Floats]:
        path = follow(after.model, after.model.admittance_pu, during(clearing_s)[:, 0, kept], span_s)
        faulted = share_of_limits(during(np.linspace(0, clearing_s.max(), 500)), engines.criteria.rotor_limits).max()
        later = share_of_limits(path(np.arange(0, span_s - 1e-5, 0.002)), engines.criteria.rotor_limits).max(axis=0)
        return path, np.maximum(later, faulted * (clearing_s == clearing_s.max()))

    # Crowded towards the proved time, and then about the one that came nearest to a limit.
    first_s = proof.proved_s * (1 - np.linspace(1, 0, TIMES) ** 2)
    path, reached = trial(first_s)
    low_s, high_s = first_s[np.clip(reached.argmax() + np.array([-1, 1]), 0, TIMES - 1)]
    reached = np.append(reached, trial(np.linspace(low_s, high_s, TIMES))[1])

    used = []
    for curve in curves:
        own = (curve.low_s <= first_s) & (first_s <= curve.high_s)
        angle, speed = np.hsplit(path([curve.time_s])[0, own], 2)
        claimed = chebval(2 * (first_s[own] - curve.low_s) / (curve.high_s - curve.low_s) - 1, curve.series.T).T
        gap = np.hstack([angle @ proof.after.equations.frame.T, speed]) - claimed
        used += list(np.linalg.norm(gap @ proof.after.W.T, axis=1) / curve.error)
    found = {
        "proved clearing times that broke a limit": int((reached >= 1).sum()),
        "true states outside a sheet's bound": int((np.array(used) > 1).sum()),
    }
    caught = None
    if certificate is not None and proof.proved_s < 1:
        caught = bool((trial(np.linspace(proof.proved_s, 1.05 * proof.proved_s + 0.002, TIMES))[1] >= 1).any())
    return {"found": Counter(found), "compared": len(used), "used": max(used), "caught": caught}


def summary(rows: list[dict[str, Any]]) -> dict[str, Any]:
    found = {kind: sum(row["found"][kind] for row in rows) for kind in rows[0]["found"]}
    trials = [row["caught"] for row in rows if row["caught"] is not None]
    # A proof may stop short of the critical time, and then a little more than it is no false claim.
    if any(found.values()) or sum(trials) < 0.9 * len(trials):
        raise RuntimeError(f"THE AUDIT FAILED: found {found}; of {len(trials)} inflated times it caught {sum(trials)}")
    return {
        "faults": len(rows),
        "clearing_times": 2 * TIMES * len(rows),
        "states_compared_with_their_bound": sum(row["compared"] for row in rows),
        "found": found,
        "largest_true_error_over_its_bound": float(max(row["used"] for row in rows)),
        "inflated_by_5_percent_and_2_ms": {"tried": len(trials), "caught": sum(trials)},
    }
