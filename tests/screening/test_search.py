"""The searches, on made-up faults whose unsafe values are known."""

from dataclasses import replace

import numpy as np
import pytest

from screener.criteria.catalogue import Criteria
from screener.criteria.verdicts import Verdict
from screener.engines.outcomes import Outcomes
from screener.screening.clearing import CLEARING_TIME_MS
from screener.screening.search import Parameter, by_margin, first_failures, scan


def run(search, share, late=()):
    """The least value that fails, and how many full-length trials it took. `late` ones fail after the first swing."""
    whole = []

    def evaluate(values, brief):
        whole.extend([] if brief else values[0])
        found, shares = Outcomes.uniform(len(values[0]), Verdict.SAFE_TO_HORIZON), share(values[0])
        found.verdict[(shares > 1) | (np.isin(values[0], late) & (not brief))] = Verdict.ANGLE_VIOLATION
        found.decided_at_s[:] = 0.5
        return {0: replace(found, figures={"peak_angle_deg": 180 * shares})}

    first = first_failures({0: search}, evaluate, Criteria({}))[0]
    return first and first.value, len(whole)


def searched(share, late=(), listed_ms=(50,), undamped=False):
    return run(by_margin(CLEARING_TIME_MS, listed_ms, undamped), share, late)


@pytest.mark.parametrize("limit_mw", [0, 37, 399, 400])
def test_either_search_takes_any_parameter(limit_mw):
    transfer_mw = Parameter(last=400, scan_step=25, stride=50)
    for search in (scan(transfer_mw, np.zeros(0)), by_margin(transfer_mw, (), undamped=False)):
        assert run(search, lambda mw: 1 + (mw - limit_mw - 0.5) / 900)[0] == (limit_mw + 1 if limit_mw < 400 else None)


def test_a_scan_starts_where_it_is_told_and_tries_the_listed_values():
    search = scan(CLEARING_TIME_MS, np.array([83.0, 204.5]), start=100)
    assert run(search, lambda ms: 0 * ms, late=[83, 204.5]) == (204.5, 92 + 9)


@pytest.mark.parametrize("critical_ms", [0, 7, 216, 999])
def test_a_peak_that_rises_smoothly_takes_a_few_trials(critical_ms):
    shortest_ms, trials = searched(lambda ms: 1 + (ms - critical_ms - 0.5) / 2000)
    assert shortest_ms == critical_ms + 1 and trials <= 3


def test_a_mild_fault_takes_three():
    assert searched(lambda ms: 0.4 + ms / 1e5) == (None, 3)


def test_a_window_is_found_although_the_longest_fault_passes():
    assert searched(lambda ms: 0.4 + 0.2 * np.sin(ms / 500), late=range(328, 431))[0] == 328


def test_without_damping_a_window_below_a_smooth_boundary_is_found():
    assert searched(lambda ms: 1 + (ms - 540.5) / 2000, late=range(414, 475), undamped=True)[0] == 414


def test_a_listed_time_near_the_boundary_is_tried():
    assert searched(lambda ms: 1 + (ms - 98.5) / 500, late=[83], listed_ms=[83])[0] == 83
