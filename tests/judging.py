"""Scenarios through a plan's engines in this process, with no cluster and no results file."""

import numpy as np

import screener
from screener.engines.pool import Engines
from screener.study.plan import make_plan


def engines_of(study):
    return Engines(make_plan(screener.load_study(study), fewest_machines=1))


def judge(engines, samples):
    """From each contingency's range of samples to their measured outcomes."""
    return engines.simulate({c: engines.plan.batch(c, own) for c, own in samples.items()}, measure=True)


def figures(outcomes):
    """(scenarios, figures)."""
    assert outcomes.figures
    return np.column_stack(list(outcomes.figures.values())).astype(float)
