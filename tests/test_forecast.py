import logging
from dataclasses import replace

import pytest

import screener
from screener.study.kernel_choice import EngineKind
from screener.study.plan import make_plan
from screener.sweep import forecast


@pytest.fixture
def said(monkeypatch, caplog):
    """What is said of a run that does a tenth of its scenarios in each `seconds`."""

    def said(plan, left, seconds):
        now = [0.0]
        monkeypatch.setattr(forecast.time, "monotonic", lambda: now[0])
        watched = forecast.Forecast(plan, {"topologies": 0} | left)
        with caplog.at_level(logging.INFO, "screener"):
            for _ in range(10):
                now[0] += seconds
                watched.advance("scenarios", left["scenarios"] // 10, 2)
        return caplog.messages

    return said


def plan_of(**tables):
    return make_plan(screener.load_study({"grid": {"network": "wscc9"}} | tables))


def test_a_short_run_says_nothing(said):
    assert said(plan_of(), {"scenarios": 1000}, 5) == []


def test_a_long_one_says_its_length_once_and_what_shortens_it(said):
    (text,) = said(plan_of(monte_carlo={"samples": 10}), {"scenarios": 1000}, 60)
    assert "about 9 minutes" in text and "fewer monte_carlo.samples" in text


def test_searches_to_come_are_counted_before_they_start(said):
    plan = replace(plan_of(contingencies={"search": "scan"}), engine=EngineKind.SPARSE_CLASSICAL)
    (text,) = said(plan, {"scenarios": 1000, "searches": 1000}, 20)
    assert "about 5.6 hours" in text and "critical_clearing_time = false" in text


def test_time_spent_searching_is_not_taken_for_the_scenarios_own(monkeypatch, caplog):
    now, plan = [0.0], replace(plan_of(contingencies={"search": "scan"}), engine=EngineKind.SPARSE_CLASSICAL)
    monkeypatch.setattr(forecast.time, "monotonic", lambda: now[0])
    watched = forecast.Forecast(plan, {"topologies": 0, "scenarios": 200, "searches": 100})
    with caplog.at_level(logging.INFO, "screener"):
        for now[0], name, amount in ((0, "scenarios", 100), (3, "scenarios", 100), (60, "searches", 20)):
            watched.advance(name, amount, 2)
    assert "about 5 minutes" in caplog.text
