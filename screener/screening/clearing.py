"""Critical clearing times, simulated and certified."""

import math
from collections.abc import Sequence

import numpy as np

from screener.arrays import Ints
from screener.screening.aftermath import Aftermath
from screener.screening.faults import FaultOn
from screener.screening.verdicts import is_violation

_RANGE_MS = 1000
_SCAN_MS = 10


def certified_time_s(after: Aftermath, fault: FaultOn) -> float:
    """The longest clearing time, to 1 ms, up to which every one is certified. 0 if none is."""
    cleared = fault.cleared(np.arange(_RANGE_MS + 1) / 1000, after.limits)
    ratio = after.judge.ratio(*after.states(cleared))[: np.argmin(np.append(cleared.within_limits, False))]
    if len(ratio) < 3:
        return 0.0
    # Between samples V can rise above both by an eighth of its second difference. Allow the whole of it.
    bend = np.pad(np.abs(np.diff(ratio, 2)), 1, mode="edge")
    return max(int(np.argmin(np.append(ratio + bend <= 1, False))) - 1, 0) / 1000


def critical_times(after: Aftermath, faults: Sequence[FaultOn], proved_s: Sequence[float]) -> list[tuple[str, float]]:
    """(status, time) for each fault: the last clearing time before the first that breaks a limit.

    Stability is not monotonic in the clearing time, so this scans rather than bisects: at 10 ms from where the proof
    ends, then at 1 ms. All the faults' trials share the kernel's lanes.
    """
    scan = np.arange(0, _RANGE_MS + 1, _SCAN_MS)
    coarse = _first_unsafe(after, faults, [scan[scan >= 1000 * proved] for proved in proved_s])
    trials = [np.arange(0) if ms is None else np.arange(max(ms - _SCAN_MS + 1, 0), ms + 1) for ms in coarse]
    return [
        ("above_range", math.nan) if ms is None else ("found", (ms - 1) / 1000) if ms else ("unsafe_at_zero", math.nan)
        for ms in _first_unsafe(after, faults, trials)
    ]


def _first_unsafe(after: Aftermath, faults: Sequence[FaultOn], trials_ms: Sequence[Ints]) -> list[int | None]:
    batches = [fault.cleared(ms / 1000, after.limits) for fault, ms in zip(faults, trials_ms, strict=True) if len(ms)]
    unsafe = is_violation(after.verdicts(batches).verdict) if batches else np.zeros(0, dtype=bool)
    each = np.split(unsafe, np.cumsum([len(ms) for ms in trials_ms])[:-1])
    return [int(ms[broke][0]) if broke.any() else None for ms, broke in zip(trials_ms, each, strict=True)]
