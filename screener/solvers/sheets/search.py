"""Choosing the pieces of clearing time and the slabs of time, so that a proof reaches as far as it can."""

import math
from dataclasses import dataclass

import numpy as np

from screener.arrays import Floats
from screener.proof.sheets.clearing import ClearingProof
from screener.proof.sheets.flow import Equations
from screener.proof.sheets.slab import Curve
from screener.solvers.sheets.fit import Fitter, part_of
from screener.solvers.sheets.steps import Step

_LATEST_S = 60.0  # after clearing; a curve that is not in the certificate's set by then is given up
_LOOSE, _TIGHT = 1e-7, 1e-10  # rad/s^2: what a sheet may miss by at first, and once that has not been enough
_ONE_MS = 0.0015  # an interval of whole milliseconds that is shorter than this cannot be cut
_NARROWEST_S = 2e-5
_MOST_FITS = 4000  # for one fault: thirty times what is usual


@dataclass
class _Node:
    curve: Curve
    parent: "_Node | None"
    tolerance: float = 0.0
    row: int | None = None  # in the partition, once the proof has come to rest on it


def search(proof: ClearingProof, top_s: float) -> Floats:
    """Take `proof` as near to `top_s` as it goes, to a millisecond. Returns the (steps, 5) steps that it rests on."""
    searcher = _Search(proof)
    searcher.run(float(top_s))
    return np.array(searcher.steps, dtype=float).reshape(-1, len(Step._fields))


def _longest_s(equations: Equations) -> float:
    """A slab over which Picard's iteration settles fast, by Gershgorin's bound on the fastest mode."""
    return 10 / max(math.sqrt(2 * equations.pull.max()), 2 * np.abs(equations.d_over_m).max(), 10)


def _cut(low_s: float, high_s: float, share: float) -> float:
    """A whole millisecond, where there is one between them."""
    cut_s = low_s + share * (high_s - low_s)
    first, last = math.floor(low_s * 1000 + 1e-6) + 1, math.ceil(high_s * 1000 - 1e-6) - 1
    return min(max(round(cut_s * 1000), first), last) / 1000 if first <= last else cut_s


class _Search:
    def __init__(self, proof: ClearingProof) -> None:
        self.proof, equations = proof, proof.after.equations
        self.steps: list[Step] = []
        self._fit, self._fits, self._longest_s = Fitter(equations), 0, _longest_s(equations)
        self._per_acceleration = proof.after.measure(np.repeat([0.0, 1.0], equations.n))
        self._tolerance, self._floor = _LOOSE, 4 * equations.force_rounding.max()

    def run(self, top_s: float) -> None:
        """Prolong the fault a slab at a time, and cover each slab's clearing times before the next."""
        proof, equations = self.proof, self.proof.faulted.equations
        fit, span_s = Fitter(equations), _longest_s(equations)
        tolerance = max(_TIGHT / 10, equations.force_rounding.max())
        while (now_s := proof.fault_on.time_s) < top_s:
            end_s = min(round(now_s + max(span_s, 0.001), 3), top_s)
            found, shortest = fit(proof.fault_on, end_s - now_s, tolerance), end_s - now_s < _ONE_MS
            smooth = found is not None and (shortest or found.rough_in_time < 30 * tolerance)
            if found and smooth and (cleared := proof.prolong(found.series[:, :, 0], end_s)):
                if not self._cover(_Node(cleared, None, tolerance)):
                    return
            elif shortest:
                return
            else:
                span_s = 0.6 * (end_s - now_s)

    def _cover(self, cleared: _Node) -> bool:
        """A piece that fails is tried again from its clearing, in halves and fitted more closely."""
        ends_s = [cleared.curve.high_s]
        while ends_s:
            failed_s = self._follow(self._part(cleared, self._reached_s, ends_s[-1]), self._longest_s / 2)
            if failed_s is None:
                ends_s.pop()
                continue
            divisible = failed_s - self._reached_s > _ONE_MS
            if self._fits > _MOST_FITS or (self._tolerance == _TIGHT and not divisible):
                return False
            self._tolerance = _TIGHT
            ends_s += [failed_s] * (failed_s < ends_s[-1]) + [_cut(self._reached_s, failed_s, 0.5)] * divisible
        return True

    @property
    def _reached_s(self) -> float:
        return 0.0 if math.isnan(self.proof.proved_s) else self.proof.proved_s

    def _part(self, node: _Node, low_s: float, high_s: float) -> _Node:
        if node.parent is not None and node.curve.time_s == 0:  # the fault's own series has lost nothing yet
            node = node.parent
        return _Node(self.proof.narrow(node.curve, low_s, high_s, part_of(node.curve, low_s, high_s)), node)

    def _follow(self, node: _Node, span_s: float) -> float | None:
        """Carry a curve to the finish, in parts where it bends too much. Returns the upper end of a part that fails."""
        proof = self.proof
        while not proof.accept(curve := node.curve):
            late = proof.until_s == math.inf and curve.time_s > _LATEST_S
            if late or span_s < self._longest_s / 100 or self._fits > _MOST_FITS:
                return curve.high_s
            # There is no use in a fit that is far better than the error already carried.
            tolerance = max(self._tolerance, self._floor, 0.1 * curve.error / self._per_acceleration)
            end_s = min(curve.time_s + span_s, proof.until_s + 1e-6)
            found = self._fit(curve, end_s - curve.time_s, tolerance)
            self._fits += 1
            if found is None or found.rough_in_time > 30 * tolerance:
                span_s *= 0.7
            elif found.rough_across > 10 * tolerance and curve.high_s - curve.low_s > _NARROWEST_S:
                cut_s = _cut(curve.low_s, curve.high_s, 0.6)
                failed_s = self._follow(self._part(node, curve.low_s, cut_s), span_s)
                return failed_s or self._follow(self._part(node, cut_s, curve.high_s), span_s)
            elif later := proof.advance(curve, found.series, end_s):
                node = _Node(later, node, tolerance)
                room = (tolerance / (found.rough_in_time + 1e-30)) ** (1 / 16)
                span_s = min(span_s * min(room, 1.3), self._longest_s)
            else:
                return curve.high_s
        self._record(node)
        return None

    def _record(self, last: _Node) -> None:
        trail = [last]
        while (parent := trail[-1].parent) and parent.row is None:
            trail.append(parent)
        for node in reversed(trail):
            node.row, curve = len(self.steps), node.curve
            source = -1 if node.parent is None or node.parent.row is None else node.parent.row
            self.steps.append(Step(source, curve.low_s, curve.high_s, curve.time_s, node.tolerance))
