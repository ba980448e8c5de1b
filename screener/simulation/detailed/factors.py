"""The intact network's sparse factors, laid out for the kernel, and a fault or an outage as a correction to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from screener.arrays import Bools, Complexes, Floats, Ints
from screener.errors import ScreenerError
from screener.grid.switching import shared_factors
from screener.simulation.detailed.layout import Sweeps
from screener.simulation.detailed.program import Compiled

_WORST_AMPLIFICATION = 1e12  # of rounding, which leaves four digits of the change that an outage makes


@dataclass(frozen=True)
class Site:
    """A few buses, as the sweeps see them."""

    buses: Ints
    impedance_pu: Complexes  # (rank, rank) of the intact network, between them
    slots: Ints  # (entries,) the rows on their paths through the factors
    path: Floats  # (entries, rank, 4) as in `Batch.path`

    def fault_compensation(
        self, near: int, far: int, line_pu: complex, position: Floats, fault_pu: Complexes
    ) -> Complexes:
        """(faults, rank, rank). A current drawn part-way along a line acts as shares of it drawn at the ends."""
        shares = (1 - position)[:, None] * (self.buses == near) + position[:, None] * (self.buses == far)
        thevenin = (shares[:, :, None] * self.impedance_pu * shares[:, None]).sum(axis=(1, 2))
        total = thevenin + position * (1 - position) * line_pu + fault_pu
        return shares[:, :, None] * shares[:, None] / total[:, None, None]

    def outage_compensation(self, change: sparse.coo_array) -> Complexes:
        """(rank, rank), by the Woodbury identity."""
        block = np.zeros_like(self.impedance_pu)
        np.add.at(block, tuple(np.searchsorted(self.buses, ends) for ends in change.coords), change.data)
        compensation = np.eye(len(block)) + block @ self.impedance_pu
        size = 1 + (np.abs(block) @ np.abs(self.impedance_pu)).max()
        if size > _WORST_AMPLIFICATION * np.linalg.svd(compensation, compute_uv=False)[-1]:
            raise ScreenerError("opening a branch of so little impedance cannot be solved; give it at least 1e-5 pu")
        return np.linalg.solve(compensation, block).astype(complex)


class Factors:
    """Only the rows that lead from the sources to the `wanted` buses are swept. Each uses a bus's own two rows of the
    kernel's memory, its slot, which ends up holding that bus's voltage."""

    def __init__(self, admittance: sparse.csc_array, compiled: Compiled, wanted: Sequence[int]) -> None:
        factors = shared_factors(admittance)
        self._row_of, self._column_of, self._slot = factors.perm_r, factors.perm_c, np.argsort(factors.perm_c)
        self._lower, self._upper = (splu(f, permc_spec="NATURAL", diag_pivot_thresh=0) for f in (factors.L, factors.U))
        lower, upper = sparse.csr_array(sparse.tril(factors.L, -1)), sparse.csr_array(sparse.triu(factors.U, 1))
        fed = self._row_of[[source.bus for source in compiled.sources]]
        self._reached = _closure(sparse.csr_array(lower.T), fed)
        self._needed = _closure(upper, self._column_of[list(wanted)])

        program, count = compiled.program, len(fed)
        rows = program.first_voltage + 2 * self._slot
        gains = [source.gain for source in compiled.sources]
        feeds = sparse.csr_array((gains, (fed, np.arange(count))), shape=(len(rows), count))
        # The forward sweep also clears the rows that only the backward one uses.
        ahead, back = np.flatnonzero(self._reached | self._needed), np.flatnonzero(self._needed)[::-1]
        forward = sparse.csr_array(sparse.hstack([feeds, -lower[:, self._reached]]))[ahead]
        pivots = sparse.diags_array(1 / factors.U.diagonal())
        backward = sparse.csr_array(pivots - pivots @ upper)[back]
        inputs = np.concatenate([program.first_current + 2 * np.arange(count), rows[self._reached]])
        weights = np.concatenate([forward.data, backward.data])
        self.sweeps = Sweeps(
            np.column_stack([rows[ahead], forward.indptr[1:]]).astype(np.int32),
            np.column_stack([rows[back], forward.nnz + backward.indptr[1:]]).astype(np.int32),
            np.concatenate([inputs[forward.indices], rows[backward.indices]]).astype(np.int32),
            np.column_stack([weights.real, weights.imag]),
        )

    def site(self, buses: Ints) -> Site:
        """For ascending buses."""
        into, out_of = np.zeros((2, len(self._slot), len(buses)), dtype=complex)
        into[self._row_of[buses], np.arange(len(buses))] = out_of[self._column_of[buses], np.arange(len(buses))] = 1
        drawn, seen = self._lower.solve(into), self._upper.solve(out_of, trans="T")
        rows = np.flatnonzero(drawn.any(axis=1) | seen.any(axis=1))
        impedance_pu = seen[rows].T @ drawn[rows]
        rows = rows[(self._reached | self._needed)[rows]]
        seen, drawn = seen[rows], -drawn[rows]
        return Site(buses, impedance_pu, self._slot[rows], np.stack([seen.real, seen.imag, drawn.real, drawn.imag], -1))


def _closure(leads_to: sparse.csr_array, start: Ints) -> Bools:
    """The rows that can be reached from these."""
    found = np.zeros(leads_to.shape[0], dtype=bool)
    waiting, ends, targets = start.tolist(), leads_to.indptr.tolist(), leads_to.indices.tolist()
    while waiting:
        if not found[row := waiting.pop()]:
            found[row] = True
            waiting += targets[ends[row] : ends[row + 1]]
    return found
