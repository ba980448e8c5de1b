"""From a swing model to a checked certificate, or to the reason that there is none."""

import importlib
import math

import numpy as np

from screener.arrays import Floats
from screener.grid.swing import Limits, RotorStates, SwingModel, find_equilibrium, moving, provable
from screener.proof.certificate import Certificate
from screener.proof.lure import Lure
from screener.proof.sectors import NARROWEST
from screener.solvers import cache
from screener.solvers.problem import Problem
from screener.solvers.settings import MOST_MACHINES, CertificateSettings
from screener.solvers.status import NO_REST, CertificateStatus

_SDP_BY_DEFAULT_UP_TO = 5


class NoCertificateError(Exception):
    """Nothing was proved, and the message says why. That says nothing against the grid."""

    def __init__(self, *words: object, status: CertificateStatus = CertificateStatus.NOT_FOUND) -> None:
        super().__init__(*words)
        self.status = status


def certify(
    model: SwingModel,
    limits: Limits | None = None,
    settings: CertificateSettings | None = None,
    *,
    towards: RotorStates | tuple[Floats, Floats] | None = None,
) -> Certificate:
    """Prove a set of states safe for all time, or raise `NoCertificateError` with the reason.

    `towards` holds angles (rad) and speeds (rad/s), each (states, machines), for the set to stretch towards.
    """
    limits, settings = provable(limits or Limits(), model.angle_rad), settings or CertificateSettings()
    if limits is None:
        raise NoCertificateError("no proof covers the limit on the change of angle, on so wide a grid")
    solvers = solvers_for(model, settings)
    lure = _about_equilibrium(model, limits, settings)
    targets = np.eye(lure.size)[len(lure.angles) :] if towards is None else lure.state(*map(np.asarray, towards))
    problem = Problem(lure, limits, settings, targets)
    if settings.cache and (certificate := cache.load(problem)):
        return certificate
    for name in solvers:
        # CVXPY takes a second to import, so only the solver in use is.
        if certificate := importlib.import_module(f"screener.solvers.{name}").solve(problem):
            if settings.cache:
                cache.save(problem, certificate)
            return certificate
    if settings.disturbance_pu:
        raise NoCertificateError(f"no set was proved to withstand disturbance_pu = {settings.disturbance_pu:g}")
    raise NoCertificateError("no solution of the matrix inequality was found")


def solvers_for(model: SwingModel, settings: CertificateSettings) -> list[str]:
    """The solvers to try in turn. Raises `NoCertificateError` if there is no point in any."""
    return solvers_by_size(len(model.inertia), bool(model.damping[moving(model)].any()), settings)


def solvers_by_size(machines: int, damped: bool, settings: CertificateSettings) -> list[str]:
    if settings.solver == "none":
        raise NoCertificateError('not sought: solver = "none"', status=CertificateStatus.NOT_SOUGHT)
    if not damped:
        raise NoCertificateError(
            "no damping, so nothing can be proved; min_damping sets a floor", status=CertificateStatus.NO_DAMPING
        )
    by_sectors = "sdp" if machines <= _SDP_BY_DEFAULT_UP_TO else "riccati"
    if settings.solver != "auto":
        solvers = [str(settings.solver)]
    elif settings.objective != "reach":
        solvers = ["sdp"]
    elif (settings.family, settings.sector) == ("free", "searched"):
        solvers = ["gradient", by_sectors]
    else:
        solvers = [by_sectors]
    if machines > (most := MOST_MACHINES[solvers[0]]):
        raise NoCertificateError(
            f"too large: the {solvers[0]} solver takes up to {most} machines, not {machines}",
            status=CertificateStatus.TOO_LARGE,
        )
    return solvers


def _about_equilibrium(model: SwingModel, limits: Limits, settings: CertificateSettings) -> Lure:
    rest = find_equilibrium(model)
    if rest is None:
        raise _no_rest(CertificateStatus.NO_EQUILIBRIUM)
    lure, spread = Lure(model, rest), float(np.ptp(rest.angle_rad))
    if spread > limits.angle_rad - 10 * NARROWEST:
        raise _no_rest(CertificateStatus.PAST_ANGLE_LIMIT, f", at {math.degrees(spread):.1f} degrees")
    if lure.speed_room(limits) <= 0:
        offset_hz = rest.speed_rad_s / math.tau
        raise _no_rest(CertificateStatus.PAST_FREQUENCY_LIMIT, f", at {offset_hz:+.3f} Hz")
    if np.linalg.eigvals(lure.A).real.max() > -1e-7:
        raise NoCertificateError(
            "the equilibrium is unstable or has an undamped mode; min_damping sets a floor",
            status=CertificateStatus.UNDAMPED_MODE,
        )
    if settings.sector != "searched" and spread > math.pi / 2 - 10 * NARROWEST:
        raise NoCertificateError('Lemma 1 needs rotors within 90 degrees at equilibrium; use sector = "searched"')
    return lure


def _no_rest(status: CertificateStatus, where: str = "") -> NoCertificateError:
    return NoCertificateError(NO_REST[status] + where, status=status)
