"""From a study to verdicts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import screener
from screener import InputError, Limits, Verdict
from screener.engines.reduced import engine
from screener.screening import certify
from tests import peers
from tests.judging import engines_of

UNDAMPED = "bus,h_s,xd_prime_pu\n1,23.64,0.0608\n2,6.4,0.1198\n3,3.01,0.1813\n"
SAFE = ["certified", "certified_later", "safe_to_horizon"]


@pytest.fixture
def sweep(scheduler, tmp_path):
    def run(network="wscc9", faults=None, **tables):
        study = {"grid": {"network": network} | tables.pop("grid", {})} | tables
        if faults:
            (tmp_path / "faults.csv").write_text(faults)
            study["contingencies"] = study.get("contingencies", {}) | {"file": tmp_path / "faults.csv"}
        return screener.run(study, tmp_path / "out.h5", scheduler=scheduler, overwrite=True)

    return run


def test_the_certificate_at_work_on_wscc9(sweep):
    table = sweep().contingencies()
    assert (table.certificate == "ok").all()
    connected = table[table.note == ""]
    assert (connected.certified_cct_s / connected.cct_s).median() >= 0.7


def test_the_certificate_at_work_on_ne39(sweep):
    results = sweep("ne39")
    table, states = results.contingencies(), results.states()
    assert (
        list(table.name[table.certificate != "ok"]) == list(table.name[table.islanded > 0]) == ["16-19@16", "16-19@19"]
    )
    assert (table.certified_cct_s / table.cct_s).median() >= 0.25
    assert (states.verdict[states.verdict.isin(SAFE)] != "safe_to_horizon").mean() >= 0.8
    assert table.sort_values("rank").name.iloc[0] == "28-29@29"
    assert (results.topologies().query("certificate == 'ok'").validated_boundary_states == 8).all()


def test_a_proof_changes_no_verdict_but_the_kind_of_safe(sweep):
    tables = {"contingencies": {"clearing_times_s": {"start": 0, "stop": 0.5, "step": 0.0071}}}
    tables |= {"limits": {"angle_deg": 110, "frequency_hz": 1.5}}
    results = sweep(**tables)
    proved, table = results.states(), results.contingencies().set_index("name")
    plain = sweep(**tables, certificate={"solver": "none"}).states()
    assert set(proved.verdict) >= {"certified", "certified_later", "angle_violation", "frequency_violation"}
    safe = proved.verdict.isin(SAFE)
    assert list(safe) == list(plain.verdict == "safe_to_horizon")
    pd.testing.assert_frame_equal(*(states[~safe].drop(columns="lyapunov_ratio") for states in (proved, plain)))
    assert list(proved.verdict == "certified") == list(proved.lyapunov_ratio <= 1)
    limit = table.certified_cct_s[proved.contingency].to_numpy()
    assert (proved.verdict[(proved.clearing_time_s <= limit) & (limit > 0)] == "certified").all()


def test_a_limit_broken_during_the_fault_counts_though_the_cleared_state_looks_safe(sweep):
    # A fault through this much reactance is a slow swing, which breaks 25 degrees and comes back.
    tables = {"limits": {"angle_deg": 25}, "contingencies": {"fault_reactance_pu": 0.3, "clearing_times_s": [0.85]}}
    (row,) = sweep(faults="fault_bus,from_bus,to_bus\n8,,\n", **tables).states().itertuples()
    path = screener.simulate({"grid": {"network": "wscc9"}} | tables, fault_bus=8)
    spread = np.ptp(path.angle_deg, axis=1)
    assert spread[85] < 25
    assert (row.verdict, row.machine, row.other_machine) == ("angle_violation", "2_1", "1_1")
    assert row.decided_at_s == pytest.approx(path.time_s[(spread > 25).argmax()] - 0.85, abs=0.01)


def test_cleared_states_are_exact_off_the_step_grid():
    engines = engines_of("wscc9")
    fault, intact, times = (
        engines.at(0).fault_on(engines.plan.contingencies[0]),
        engines.at(0).intact,
        np.array([0, 0.0037, 0.0837, 0.29, 0.3]),
    )
    faulted = replace(intact, admittance_pu=peers.kron(engines.plan.grids[0], extra_shunts=[(3, -1e4j)]))
    angle, speed = peers.trajectory(faulted, intact.angle_rad, np.zeros(3), 0.3)(times)
    for cleared in (fault.cleared(times, None), fault.cleared(times, None, fault.nominal)):
        np.testing.assert_allclose(cleared.angle_rad, angle, atol=1e-6)
        np.testing.assert_allclose(cleared.speed_rad_s, speed, atol=1e-6)


def test_without_damping_states_are_still_simulated(sweep, tmp_path):
    (tmp_path / "m.csv").write_text(UNDAMPED)
    results = sweep(grid={"dynamics": tmp_path / "m.csv"}, certificate={"prove_clearing_time": False})
    assert results.contingencies().certificate.str.contains("no damping.*min_damping").all()
    assert results.verdict_counts["safe_to_horizon"] == 18


def test_the_lossless_model_says_what_it_is_and_overstates(sweep):
    faults = "fault_bus,from_bus,to_bus\n16,16,17\n"
    lossy = sweep("ne39", faults).contingencies()
    lossless = sweep("ne39", faults, grid={"model": "lossless"})
    assert lossless.contingencies().cct_s[0] > 1.1 * lossy.cct_s[0]
    assert any("lossless" in note for note in lossless.assumptions)


def test_the_statuses_of_a_clearing_time(sweep):
    faults = "fault_bus,from_bus,to_bus\n8,8,9\n,8,9\n4,4,5\n"
    table = sweep(faults=faults, limits={"angle_deg": 45}, contingencies={"fault_reactance_pu": 5}).contingencies()
    assert list(table.cct_status) == ["unsafe_at_zero", "not_computed", "above_range"]
    assert table.cct_s.isna().all()
    assert list(table.certified_cct_s[:2]) == [0, 0]


def test_a_narrow_window_of_unsafe_times_is_found_if_the_study_lands_in_it(sweep, tmp_path):
    """With no damping, 342 to 347 ms is unsafe and 348 to 352 ms is safe again."""
    (tmp_path / "m.csv").write_text(UNDAMPED)

    def row(**tables):
        faults = "fault_bus,from_bus,to_bus\n9,9,4\n"
        return sweep(faults=faults, grid={"dynamics": tmp_path / "m.csv"}, **tables).contingencies().iloc[0]

    assert row().cct_s == 0.352
    listed = row(contingencies={"clearing_times_s": [0.347]})
    assert (listed.cct_s, listed.margin_s, listed.critical_verdict) == (0.341, -0.006, "angle_violation")
    assert {listed.critical_machine, listed.critical_other_machine} < {"1_1", "2_1", "3_1"}
    assert row(monte_carlo={"samples": 2, "clearing_time_s": 0.345}).cct_s == 0.344


def test_a_given_state_counts_the_unit_that_is_being_lost(sweep, tmp_path):
    columns = [f"{quantity}_{bus}_1" for quantity in ("angle_deg", "frequency_hz") for bus in (1, 2, 3)]
    (tmp_path / "s.csv").write_text(",".join(columns) + "\n2,20,400,60,60,60\n2,20,13,60,60,60\n")
    results = sweep(faults="fault_bus,trip_generators\n,3\n", contingencies={"states": tmp_path / "s.csv"})
    assert list(results.states().verdict) == ["angle_violation", "certified"]


def test_a_certificate_that_fails_validation_is_withdrawn(sweep, monkeypatch, caplog):
    def inflated(*arguments, **options):
        honest = screener.certify(*arguments, **options)
        return replace(honest, level=6 * honest.level, box=3 * honest.box)

    monkeypatch.setattr(certify, "certify", inflated)
    results = sweep(faults="fault_bus,from_bus,to_bus\n8,8,9\n", contingencies={"clearing_times_s": [0.05, 0.2]})
    assert results.withdrawn == 1
    assert results.contingencies().certificate[0].startswith("withdrawn")
    assert list(results.states().verdict) == ["safe_to_horizon", "angle_violation"]
    assert results.certificate(results.contingencies().name[0]) is None
    assert "FAILED VALIDATION" in caplog.text


def test_validation_sees_v_rise_where_no_limit_breaks(sweep, monkeypatch):
    def misshapen(*arguments, **options):
        honest = screener.certify(*arguments, **options)
        return replace(honest, P=np.diag(np.diag(honest.P)), weights=0 * honest.weights, level=honest.level / 100)

    monkeypatch.setattr(certify, "certify", misshapen)
    (row,) = sweep(faults="fault_bus,from_bus,to_bus\n8,8,9\n").topologies().itertuples()
    assert (row.limits_broken, row.certificate[:17]) == (0, "withdrawn: V rose")


def test_a_contingency_that_fails_is_an_error_row_and_the_rest_go_on(sweep, monkeypatch):
    fault_on, failing = engine._fault_on, engines_of("wscc9").plan.contingencies[2].name
    monkeypatch.setattr(engine, "_fault_on", lambda point, own: 1 / 0 if own.name == failing else fault_on(point, own))
    results = sweep()
    table = results.contingencies()
    assert list(table.index[table.error > 0]) == [2]
    assert "ZeroDivisionError" in table.note[2]
    assert results.verdict_counts["certified"] == 17
    assert table.cct_s.notna().sum() == 17


def test_a_solver_that_crashes_costs_only_the_proof(sweep, monkeypatch):
    monkeypatch.setattr(certify, "certify", lambda *arguments, **options: 1 / 0)
    results = sweep()
    assert results.contingencies().certificate.str.startswith("the solver failed").all()
    assert results.verdict_counts["safe_to_horizon"] == 18


def test_a_users_own_states_are_screened(sweep, tmp_path):
    header, rows = ["contingency"], []
    for name, trip, bus, time_s in (("8-9@8", "8-9", 8, 0.2), ("4-5@4", "4-5", 4, 0.05), ("8-9@8", "8-9", 8, 0.05)):
        path = screener.simulate("wscc9", fault_bus=bus, trip=trip, clearing_time_s=time_s)
        step = round(time_s / 0.01)
        rows.append([name, *path.angle_deg[step], *path.frequency_hz[step]])
    header += [f"{quantity}_{machine}" for quantity in ("angle_deg", "frequency_hz") for machine in path.machines]
    pd.DataFrame(rows, columns=header).to_csv(tmp_path / "states.csv", index=False)
    states = sweep(contingencies={"states": tmp_path / "states.csv"}).states()
    expected = [("4-5@4", "certified"), ("8-9@8", "angle_violation"), ("8-9@8", "certified")]
    assert list(zip(states.contingency, states.verdict, strict=True)) == expected


def test_plain_arrays():
    model = screener.SwingModel([0.1, 0], [0.1, 0], [0.5, 0], [1, 1], [[-1j, 1j], [1j, -1j]], [0.5, 0])
    angle, speed = [[0.5, 0]] * 3, [[0.1, 0], [4.4, 0], [8, 0]]
    found = screener.screen_states(screener.certify(model, Limits(170)), angle, speed)
    assert list(found.verdict) == [Verdict.CERTIFIED, Verdict.CERTIFIED_LATER, Verdict.ANGLE_VIOLATION]
    for bad in ([[0, 1]] * 3, [[np.nan, 0]] * 3, [[0, 0, 0]] * 3):
        with pytest.raises(InputError):
            screener.screen_states(model, angle, bad)


@pytest.mark.parametrize(("angle_deg", "speeds_hz"), [(180, [0.1, 1.45, -0.3, 0.9]), (60, [0.1, 0.9, 2.5, 1.2])])
def test_the_worst_of_a_users_own_states_is_reported_in_any_order(sweep, tmp_path, angle_deg, speeds_hz):
    model = screener.post_fault_model("wscc9", "8-9")

    def peak_deg(speed_hz):
        angle = peers.trajectory(model, model.angle_rad, np.array([0, 2 * np.pi * speed_hz, 0]), 2.0)
        return np.degrees(np.ptp(angle(np.arange(200) / 100)[0], axis=1)).max()

    header = ",".join(f"{quantity}_{k}_1" for quantity in ("angle_deg", "frequency_hz") for k in (1, 2, 3))
    rows = [",".join(map(str, [*np.degrees(model.angle_rad), 60, 60 + speed_hz, 60])) for speed_hz in speeds_hz]
    header, rows = f"clearing_time_s,{header}", [f"{0.05 * (k + 1):g},{row}" for k, row in enumerate(rows[::-1])][::-1]
    worst = int(np.argmax([peak_deg(speed_hz) for speed_hz in speeds_hz]))
    for order in (rows, rows[::-1]):
        (tmp_path / "states.csv").write_text("\n".join([header, *order]))
        given = {"states": tmp_path / "states.csv", "critical_clearing_time": False}
        results = sweep(
            faults="fault_bus,from_bus,to_bus\n8,8,9\n", contingencies=given, limits={"angle_deg": angle_deg}
        )
        (row,) = results.contingencies().itertuples()
        assert order[row.telling_row] == rows[worst] and (row.angle_violation > 1) == (angle_deg == 60)
        assert min(row.peak_angle_deg, 180) == pytest.approx(min(peak_deg(speeds_hz[worst]), 180), abs=0.1)
