"""What is needed from the states table, read a window at a time so that memory does not grow with the run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from screener.arrays import Floats, Ints
from screener.columns import Entry
from screener.criteria.verdicts import is_safe
from screener.results.reader import Results, opened
from screener.results.risk import exact_interval, overall_risk
from screener.results.schema import PENDING

_WINDOW = 2**18
_BINS = 20


@dataclass(frozen=True)
class ProbabilityCurve:
    """The probability of not being shown safe, in each bin of clearing time that holds a sample."""

    clearing_time_s: Floats  # the mean of the bin's samples
    probability: Floats
    low: Floats
    high: Floats


def pick(results: Results, rows: Ints) -> list[Entry]:
    """Scattered rows. Each window is read once, since a chunk must be inflated whole for any row of it."""
    with opened(results) as file:
        picked = {key: np.zeros(len(rows), column.dtype) for key, column in file["states"].items()}
        for window in np.unique(rows // _WINDOW):
            here = rows // _WINDOW == window
            first, last = rows[here].min(), rows[here].max()
            for key, values in picked.items():
                values[here] = file["states"][key][first : last + 1][rows[here] - first]
    return [{key: values[k].item() for key, values in picked.items()} for k in range(len(rows))]


def probability_curves(
    results: Results, weight: Floats, chosen: Sequence[int]
) -> tuple[ProbabilityCurve, list[ProbabilityCurve]]:
    """A Monte Carlo study's curve over all contingencies by weight, and that of each chosen contingency."""
    confidence = results.study["monte_carlo"]["confidence"]
    trials, events, summed_s = _binned(results, len(weight))
    each = []
    for row in chosen:
        used = trials[row] > 0
        count, hits = trials[row, used], events[row, used]
        each.append(
            ProbabilityCurve(summed_s[row, used] / count, hits / count, *exact_interval(hits, count, confidence))
        )

    # A contingency's weight is shared among its samples. Scaled so, equal shares are exactly 1 and can be pooled.
    share = weight / np.maximum(trials.sum(axis=1), 1) * trials.any(axis=1)
    share = share / (share.max() or 1.0)
    points = []
    for k in np.flatnonzero(share @ trials):
        risk = overall_risk(events[:, k], trials[:, k], share * trials[:, k], confidence)
        points.append((share @ summed_s[:, k] / (share @ trials[:, k]), risk.probability, risk.low, risk.high))
    return ProbabilityCurve(*np.reshape(points, (-1, 4)).T), each


def _binned(results: Results, contingencies: int) -> tuple[Ints, Ints, Floats]:
    """(contingencies, bins) each: the samples, those not shown safe, and the sum of their clearing times."""
    ends = [end for (time_s,) in _finished(results, ["clearing_time_s"]) for end in (time_s.min(), time_s.max())]
    inner_edges = np.linspace(min(ends, default=0), max(ends, default=0), _BINS + 1)[1:-1]
    size = contingencies * _BINS
    trials, events, summed_s = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size)
    for owner, time_s, verdict in _finished(results, ["contingency", "clearing_time_s", "verdict"]):
        cell = owner.astype(np.int64) * _BINS + np.searchsorted(inner_edges, time_s)
        trials += np.bincount(cell, minlength=size)
        events += np.bincount(cell[~is_safe(verdict)], minlength=size)
        summed_s += np.bincount(cell, time_s, minlength=size)
    return trials.reshape(-1, _BINS), events.reshape(-1, _BINS), summed_s.reshape(-1, _BINS)


def _finished(results: Results, columns: Sequence[str]) -> Iterator[list[np.ndarray]]:
    """Windows of the rows that have a verdict and a clearing time."""
    with opened(results) as file:
        for start in range(0, results.scenarios, _WINDOW):
            keys = {"verdict", "clearing_time_s", *columns}
            window = {key: file["states"][key][start : start + _WINDOW] for key in keys}
            done = (window["verdict"] != PENDING) & np.isfinite(window["clearing_time_s"])
            if done.any():
                yield [window[key][done] for key in columns]
