"""The engines, and whether a classical study runs on the reduced matrix or on the sparse network."""

from collections.abc import Sequence
from enum import Enum, auto

from screener.errors import InputError
from screener.grid.network import Grid
from screener.grid.switching import Switching, shared_factors
from screener.solvers.settings import MOST_MACHINES, MOST_MACHINES_PROVED
from screener.study.file import Study

MOST_MACHINES_REDUCED = 2000  # the matrix is then 64 MB, and a worker keeps several forms of it
_FLOPS = 5e10  # of one core, in either kernel
_WORTH_S = 15.0  # what compiling the sparse kernel costs a first run
_EMPTIEST = 0.25  # the reduced kernel's speed with nearly all its lanes idle
_LANES = 16


class EngineKind(Enum):
    REDUCED = auto()  # classical machines on the reduced matrix
    SPARSE_CLASSICAL = auto()
    SPARSE_DETAILED = auto()  # the DYR file's own models

    @property
    def is_sparse(self) -> bool:
        return self is not EngineKind.REDUCED


def sparse_engine(study: Study) -> EngineKind:
    """The study's own machines on the sparse network."""
    return EngineKind.SPARSE_DETAILED if study.is_detailed else EngineKind.SPARSE_CLASSICAL


def runs_sparse(study: Study, grids: Sequence[Grid], names: Sequence[str], trajectories: int, topologies: int) -> bool:
    """By counting what each would cost. `trajectories` counts a scan's trials as well as the scenarios."""
    grid = max(grids, key=lambda each: len(each.machines.unit))
    machines = len(grid.machines.unit)
    if study.is_detailed:
        return True
    setting, small = _setting_needing_reduction(study), _point_with_proofs(study, grids)
    if machines > MOST_MACHINES_REDUCED and setting:
        raise InputError(f"{setting} takes up to {MOST_MACHINES_REDUCED:,} machines, not {machines:,}; remove it")
    if machines > MOST_MACHINES_REDUCED and small is not None:
        raise InputError(
            f"operating point {names[small]} is small enough for proofs, which cannot share a study with a grid of "
            f"over {MOST_MACHINES_REDUCED:,} machines; run it as a study of its own"
        )
    if setting or small is not None:
        return False
    if machines > MOST_MACHINES_REDUCED:
        return True
    # Operations for one evaluation of one state. Only the sparse kernel fills its lanes across topologies.
    dense = (6 * machines**2 + 55 * machines) / min(max(trajectories / topologies / _LANES, _EMPTIEST), 1)
    factors = shared_factors(Switching(grid, 1 / grid.machines.impedance_pu).admittance)
    sparse = 8 * (factors.L.nnz + factors.U.nnz) + 200 * machines
    evaluations = 4 * trajectories * study.simulation.horizon_s / study.simulation.step_s
    return evaluations * (dense - sparse) / _FLOPS > _WORTH_S


def _setting_needing_reduction(study: Study) -> str:
    """The setting that only the reduced matrix can serve, if any."""
    needs = {
        "contingencies.states": bool(study.contingencies.states),
        'model = "lossless"': study.grid.model == "lossless",
        "prove_clearing_time = true": study.certificate.prove_clearing_time is True,
    }
    return next((name for name, needed in needs.items() if needed), "")


def _point_with_proofs(study: Study, grids: Sequence[Grid]) -> int | None:
    """The smallest operating point, if it may have a certificate or a proved time."""
    settings, sizes = study.certificate, [len(grid.machines.unit) for grid in grids]
    timed = settings.prove_clearing_time == "auto" and min(sizes) <= MOST_MACHINES_PROVED
    certified = any(grid.machines.d_pu.any() for grid in grids) and min(sizes) <= max(MOST_MACHINES.values())
    return sizes.index(min(sizes)) if settings.solver != "none" and (timed or certified) else None
