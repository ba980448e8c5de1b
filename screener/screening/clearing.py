"""Critical clearing times, simulated and certified."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from screener.arrays import Ints
from screener.screening.aftermath import Aftermath
from screener.screening.faults import FaultOn
from screener.screening.records import SEARCHED_MS, ClearingTimes
from screener.screening.verdicts import VERDICT_NAMES, is_violation

_SCAN_MS = 10


class _Loss(NamedTuple):
    ms: int
    verdict: str
    machine: str
    other_machine: str


def certified_time_s(after: Aftermath, fault: FaultOn) -> float:
    """The longest clearing time, to 1 ms, up to which every one is certified. 0 if none is."""
    cleared = fault.cleared(np.arange(SEARCHED_MS + 1) / 1000, after.limits)
    ratio = after.judge.ratio(*after.states(cleared))[: np.argmin(np.append(cleared.within_limits, False))]
    if len(ratio) < 3:
        return 0.0
    # Between samples V can rise above both by an eighth of its second difference. Allow the whole of it.
    bend = np.pad(np.abs(np.diff(ratio, 2)), 1, mode="edge")
    return max(int(np.argmin(np.append(ratio + bend <= 1, False))) - 1, 0) / 1000


def critical_times(after: Aftermath, faults: Sequence[FaultOn], proved_s: Sequence[float]) -> list[ClearingTimes]:
    """For each fault, the last clearing time before the first that breaks a limit.

    Stability is not monotonic in the clearing time, so this scans rather than bisects: at 10 ms from where the proof
    ends, then at 1 ms. All the faults' trials share the kernel's lanes.
    """
    scan = np.arange(0, SEARCHED_MS + 1, _SCAN_MS)
    coarse = _first_unsafe(after, faults, [scan[scan >= 1000 * proved] for proved in proved_s])
    trials = [np.arange(max(first.ms - _SCAN_MS + 1, 0), first.ms + 1) if first else np.arange(0) for first in coarse]
    found = []
    for first, proved in zip(_first_unsafe(after, faults, trials), proved_s, strict=True):
        if first is None:
            found.append(ClearingTimes(math.nan, "above_range", proved))
        else:
            critical = ((first.ms - 1) / 1000, "found") if first.ms else (math.nan, "unsafe_at_zero")
            found.append(ClearingTimes(*critical, proved, first.verdict, first.machine, first.other_machine))
    return found


def _first_unsafe(after: Aftermath, faults: Sequence[FaultOn], trials_ms: Sequence[Ints]) -> list[_Loss | None]:
    batches = [fault.cleared(ms / 1000, after.limits) for fault, ms in zip(faults, trials_ms, strict=True) if len(ms)]
    firsts: list[_Loss | None] = [None] * len(faults)
    if batches:
        found, names, all_ms = after.verdicts(batches), (*after.all_names, ""), np.concatenate(trials_ms)
        owner = np.repeat(np.arange(len(faults)), [len(ms) for ms in trials_ms])
        for k in np.flatnonzero(is_violation(found.verdict))[::-1]:
            one, other = found.machines[k]
            firsts[owner[k]] = _Loss(int(all_ms[k]), VERDICT_NAMES[found.verdict[k]], names[one], names[other])
    return firsts
