"""Telling the user, early in a long run, how long it should take and what would shorten it."""

import logging
import time

from screener.study.plan import Plan

_AFTER_S = 15.0  # of scenarios or topologies, which gives their rate
_LONG_S = 120.0
_CHECK_S = 3e-7  # for one detailed machine to take one step, on one core

_log = logging.getLogger("screener")


class Forecast:
    """The first phase's own pace, and the later phases' work counted in its scenarios."""

    def __init__(self, plan: Plan, left: dict[str, int]) -> None:
        self._plan, self._left, self._done = plan, left, dict.fromkeys(left, 0)
        self._began_at: float | None = None
        self._said, self._first_phase_s = False, 0.0

    def advance(self, name: str, amount: int, workers: int) -> None:
        if self._began_at is None:  # the first result also paid for starting up
            self._began_at, self._left = time.monotonic(), self._left | {name: self._left[name] - amount}
            return
        self._done[name] += amount
        spent_s = time.monotonic() - self._began_at
        if name in ("topologies", "scenarios"):
            self._first_phase_s = spent_s
        if not self._said and spent_s > _AFTER_S and (self._done["scenarios"] or not self._plan.engine.is_sparse):
            self._said = True
            if text := self.sentence(self._first_phase_s, workers):
                _log.info(text)

    def sentence(self, spent_s: float, workers: int) -> str:
        """Empty for a short run."""
        plan, study, left, done = self._plan, self._plan.study, self._left, self._done
        shares = [done[name] / left[name] for name in ("topologies", "scenarios") if done[name] and left[name]]
        main_s = spent_s / min(shares, default=1.0)
        fewer = "fewer monte_carlo.samples" if study.monte_carlo else "min_kv or areas, to screen fewer faults"
        parts = {f"the scenarios; shorten it with a shorter horizon_s, or {fewer}": main_s}
        no_search = "the clearing-time searches; critical_clearing_time = false leaves out those, and the margins"
        if plan.engine.is_sparse:
            parts[no_search] = left.get("searches", 0) * plan.trials * main_s / max(left["scenarios"], 1)
        elif not study.monte_carlo:
            proofs = 'proofs and searches; solver = "none" and critical_clearing_time = false leave out each'
            parts = {proofs: main_s} if study.contingencies.critical_clearing_time else parts
        if not study.is_detailed and plan.started:
            steps = study.simulation.horizon_s / study.simulation.step_s * len(plan.grids[0].machines.unit)
            check = "the cross-check with detailed models; a shorter horizon_s shortens it"
            parts[check] = left.get("reviews", 0) * steps * _CHECK_S / max(workers, 1)
        total_s = sum(parts.values())
        if total_s < _LONG_S:
            return ""
        length = f"{total_s / 60:.0f} minutes" if total_s < 5400 else f"{total_s / 3600:.1f} hours"
        return f"expect about {length} in all, or less with more workers. Most is {max(parts, key=parts.__getitem__)}"
