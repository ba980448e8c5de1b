"""Probabilities of violation, with intervals that hold at any sample size."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, rel_entr

from screener.arrays import Floats, Ints


@dataclass(frozen=True)
class Risk:
    """The probability that a scenario is not shown safe, over the contingencies by weight."""

    probability: float
    low: float
    high: float
    confidence: float


def exact_interval(events: Ints, trials: Ints, confidence: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's. With no trials it is 0 to 1."""
    tail = (1 - confidence) / 2
    low = np.where(events > 0, betaincinv(np.maximum(events, 1), trials - events + 1, tail), 0.0)
    high = np.where(events < trials, betaincinv(events + 1, np.maximum(trials - events, 1), 1 - tail), 1.0)
    return low, high


def overall_risk(events: Ints, trials: Ints, weights: Floats, confidence: float) -> Risk:
    """Where all samples weigh the same, the exact interval of their pooled count. Otherwise Chernoff's bound.

    A contingency with no trials yet may hold anything, so it widens the interval by its whole weight.
    """
    used = (trials > 0) & (weights > 0)
    if not used.any():
        return Risk(math.nan, 0.0, 1.0, confidence)
    each = weights[used] / trials[used]
    estimate = min(float(each @ events[used] / weights[used].sum()), 1.0)
    if np.ptp(each) == 0:
        low, high = map(float, exact_interval(events[used].sum(), trials[used].sum(), confidence))
    else:
        # By Jensen's inequality, a sample with a share a <= 1 of the largest weight counts as a of a trial.
        allowed = math.log(2 / (1 - confidence)) * each.max() / weights[used].sum()
        low, high = _divergence_reaches(estimate, 0.0, allowed), _divergence_reaches(estimate, 1.0, allowed)
    known = float(weights[used].sum() / weights.sum())
    return Risk(estimate, known * low, min(known * high + (1 - known), 1.0), confidence)


def _divergence_reaches(estimate: float, far: float, allowed: float) -> float:
    near = estimate
    for _ in range(60):
        middle = (near + far) / 2
        if rel_entr(estimate, middle) + rel_entr(1 - estimate, 1 - middle) < allowed:
            near = middle
        else:
            far = middle
    return far
