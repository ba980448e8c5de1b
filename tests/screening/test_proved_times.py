"""Proved clearing times in a sweep, what is said of them, and the second look at a state that came near."""

import math
from dataclasses import replace

import numpy as np
import pytest

import screener
from screener import InputError, Verdict
from screener.engines.pool import Engines
from screener.engines.reduced.judge import Judge
from screener.report.findings import Findings
from screener.screening import proving
from screener.screening.topology import study_topology
from screener.simulation.integrator import Integrator
from screener.study.plan import make_plan
from tests import peers
from tests.judging import engines_of

FAULTS = "name,fault_bus,from_bus,to_bus\nnear,8,8,9\nother,4,4,5\nopen,,6,7\n"
UNDAMPED = "bus,h_s,xd_prime_pu\n1,23.64,0.0608\n2,6.4,0.1198\n3,3.01,0.1813\n"


@pytest.fixture
def study(tmp_path):
    def tables(times_s=(0.05, 0.17), dynamics=None, **others):
        (tmp_path / "faults.csv").write_text(FAULTS)
        grid = {"network": "wscc9"}
        if dynamics:
            grid["dynamics"] = tmp_path / "machines.csv"
            grid["dynamics"].write_text(dynamics)
        return {"grid": grid, "contingencies": {"file": tmp_path / "faults.csv", "clearing_times_s": times_s}} | others

    return tables


@pytest.fixture
def sweep(study, scheduler, tmp_path):
    return lambda *a, **k: screener.run(study(*a, **k), tmp_path / "out.h5", scheduler=scheduler, overwrite=True)


def test_the_whole_critical_time_is_proved_for_all_time(sweep):
    table = (results := sweep()).contingencies()
    assert list(table.proved_cct_s[:2]) == list(table.cct_s[:2]) and table.certified_cct_s[0] < 0.17
    assert list(table.proved_until_s[:2]) == [np.inf] * 2 and list(table.proved_scenarios) == [2, 2, 0]
    assert table.proof[2] == "there is no fault" and np.isnan(table.proved_cct_s[2])
    found = Findings(results)
    assert list(found.status) == ["proved safe"] * 3
    assert found.proved_times() == (
        "2 of 2 faults, at every clearing time to a median 100% of the critical, for all time in the classical model: "
        "4 of 4 safe fault scenarios."
    )


def test_without_damping_it_is_proved_to_the_horizon(sweep):
    results = sweep([0.05, 0.1], UNDAMPED, simulation={"horizon_s": 3})
    table, found = results.contingencies(), Findings(results)
    assert (table.proved_cct_s / table.cct_s)[:2].min() > 0.98 and list(table.proved_until_s[:2]) == [3, 3]
    assert list(found.status) == ["proved to horizon"] * 2 + ["safe to horizon"]
    assert "to the horizon in the classical model" in found.proved_times()


def test_with_no_search_it_stops_at_the_critical_time_by_itself(study):
    tables = study()
    tables["contingencies"]["critical_clearing_time"] = False
    times = study_topology(engines_of(tables), 0).times[0]
    assert np.isnan(times.cct_s) and times.proved_cct_s == 0.179  # the critical time of the reference table


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"certificate": {"prove_clearing_time": False}}, "prove_clearing_time = false"),
        ({"certificate": {"solver": "none"}}, 'solver = "none"'),
        ({"monte_carlo": {"samples": 4, "fault_position": {"distribution": "fixed", "value": 0.1}}}, "as listed"),
    ],
)
def test_where_none_is_sought_nothing_is_called_proved(sweep, tables, reason):
    table, found = (results := sweep(**tables)).contingencies(), Findings(results)
    assert table.proved_cct_s.isna().all() and not table.proved_scenarios.any() and reason in table.proof[0]
    assert reason in found.proved_times() and "rests on simulation" in found.proved_times()
    assert all(row.cause.startswith("simulated") and row.proved_ms == "-" for row in found.rows([0, 1]))


@pytest.mark.parametrize(("asked", "status"), [("auto", "not sought above 2 machines"), (True, "ok")])
def test_a_large_grid_is_proved_on_request(study, monkeypatch, asked, status):
    monkeypatch.setattr(proving, "MOST_MACHINES_PROVED", 2)
    plan = make_plan(screener.load_study(study(certificate={"prove_clearing_time": asked})))
    assert study_topology(Engines(plan), 0).times[0].proof.startswith(status)
    with pytest.raises(InputError, match="prove_clearing_time: give 'auto', "):
        screener.load_study(study(certificate={"prove_clearing_time": "yes"}))


def test_a_violation_within_a_proved_time_withdraws_it_loudly(sweep, monkeypatch):
    def overreach(proof, top_s, search=proving.search):
        steps = search(proof, top_s)
        proof._proved_s += 0.05
        return steps

    monkeypatch.setattr(proving, "search", overreach)
    table, found = (results := sweep([0.05, 0.2])).contingencies(), Findings(results)
    assert results.withdrawn_times == 1 and np.isnan(table.proved_cct_s[0]) and table.proved_scenarios[0] == 0
    assert table.proof[0] == "withdrawn: proved to 229 ms, but a simulation broke a limit at 200 ms"
    assert [title for title, _ in found.alerts()] == ["PROOF AND SIMULATION DISAGREE"]


def test_a_prover_that_fails_costs_only_the_proof(sweep, monkeypatch):
    monkeypatch.setattr(proving, "search", lambda *_: 1 / 0)
    table = (results := sweep()).contingencies()
    assert table.proof[0].startswith("it failed: ZeroDivisionError") and table.cct_s[0] == 0.179
    assert not results.verdict_counts["error"] and not screener.verify(results).faults


def test_a_pole_slip_that_a_coarse_step_hides_is_found_by_the_second_look():
    model = screener.SwingModel([0, 0.03], [0, 0.01], [0, 1], [1, 1], [[0, 2j], [2j, 0]], [0, np.pi / 6])
    certificate, speeds = screener.certify(model, screener.Limits(720)), np.array([[0, -10.68], [0, -10.693]])
    angles = model.angle_rad + 0 * speeds
    assert [peers.trajectory(model, angles[0], speed, 4.0)(4.0)[0][1] > 4 * np.pi for speed in speeds] == [False, True]
    once = Judge(Integrator(model, certificate.limits, 0.07), 30, certificate).first_look(angles, speeds)[0]
    assert list(once.verdict) == [Verdict.CERTIFIED_LATER] * 2
    twice = screener.screen_states(certificate, angles, speeds, horizon_s=30, step_s=0.07)
    assert list(twice.verdict) == [Verdict.CERTIFIED_LATER, Verdict.ANGLE_VIOLATION]


def test_the_second_look_starts_from_each_scenarios_own_fault(study):
    """At a coarse step, some of these just miss a frequency limit that they truly pass."""
    drawn = {
        "clearing_time_s": (0.2545, 0.2565),
        "fault_reactance_pu": (1e-4, 3e-4),
        "angle_perturbation_deg": (0, 0.1),
    }
    drawn = {key: {"distribution": "uniform", "low": low, "high": high} for key, (low, high) in drawn.items()}
    tables = study(limits={"frequency_hz": 1.5}, monte_carlo=drawn | {"samples": 800})

    def safe(step_s, proved_s=math.nan):
        engines = engines_of(tables | {"simulation": {"step_s": step_s}})
        proofs = {"certificate": study_topology(engines, 1).certificate, "proved_s": proved_s}
        batches = [replace(engines.plan.batch(1, part), **proofs) for part in (range(150), range(150, 800))]
        found = engines.at(0).simulate(batches, engines.criteria, False, engines.plan.study.simulation.horizon_s)
        return np.concatenate([part.verdict for part in found]) == Verdict.CERTIFIED_LATER

    truth = safe(0.001, proved_s=1)
    assert 50 < truth.sum() < 750 and (safe(0.1, proved_s=1) & ~truth).sum() >= 5
    assert (safe(0.1) == truth).all()
