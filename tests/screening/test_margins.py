"""No margin, and no violation, that is not there."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import screener
from screener.report.findings import Findings

CORRIDOR = Path(__file__).parent / "answers" / "corridor.toml"


@pytest.fixture
def run(tmp_path, scheduler, no_flat_run):
    def run(study, faults=None):
        if faults:
            (tmp_path / "faults.csv").write_text(faults)
            study["contingencies"] = study.get("contingencies", {}) | {"file": tmp_path / "faults.csv"}
        return screener.run(study, tmp_path / "out.h5", scheduler=scheduler, overwrite=True)

    return run


def public(shared, raw, dyr, **keys):
    return {"network": shared / "cases" / raw, "dynamics": shared / "cases" / dyr} | keys


@pytest.mark.parametrize("machines", ["classical", "detailed"])
def test_a_grid_that_starts_past_the_limit_is_held_to_the_change(run, machines):
    results = run(screener.load_study(CORRIDOR, machines=machines))
    (row,) = results.contingencies().itertuples()
    assert row.safe_to_horizon + row.certified == 1 and row.peak_angle_deg > 180 > 0.01 > row.peak_angle_change_deg
    assert results.study["limits"] == {"angle_change_deg": 180}
    assert any("past the default limit" in note and "angle_change_deg" in note for note in results.assumptions)
    assert np.isnan(row.proved_cct_s) and screener.verify(results).faults == ()


def test_a_wide_grid_is_told_of_the_key_and_keeps_a_limit_of_its_own(caplog):
    study = screener.load_study(CORRIDOR).model_dump(exclude_none=True)
    for limit_deg, verdict, words in ((200, "safe_to_horizon", "leaves 10 to"), (150, "angle_violation", "every scen")):
        assert (
            screener.simulate(study | {"limits": {"angle_deg": limit_deg}}, contingency="nothing happens").verdict
            == verdict
        )
        assert words in caplog.text and "limits.angle_change_deg" in caplog.text


@pytest.mark.parametrize("search", ["scan", "margin"])
def test_the_limit_on_the_change_has_the_traces_critical_time_and_a_proof_within_it(run, search):
    study = {"grid": {"network": "wscc9"}, "limits": {"angle_change_deg": 70}, "contingencies": {"search": search}}
    results = run(study, "fault_bus,from_bus,to_bus\n4,4,5\n")
    (row,) = results.contingencies().itertuples()

    def change_deg(time_s):
        angle = screener.simulate("wscc9", fault_bus=4, trip="4-5", clearing_time_s=time_s).angle_deg
        return np.ptp(angle - angle[0], axis=1).max()

    assert change_deg(row.cct_s) < 70 < change_deg(row.cct_s + 0.001) + 0.02
    assert 0 < row.proved_cct_s < row.cct_s and screener.verify(results).faults == ()
    start_deg = np.degrees(np.ptp(screener.post_fault_model("wscc9").angle_rad))
    assert results.certificate(row.name).limits.angle_deg <= 70 - start_deg


def test_init_limits_the_change_and_keeps_the_proofs(run, tmp_path):
    screener.write_starter_study("smib", tmp_path / "study.toml")
    study = screener.load_study(tmp_path / "study.toml")
    assert (study.limits.angle_deg, study.limits.angle_change_deg) == (None, 180)
    assert "ok" in set(run(study).contingencies().proof)


def test_what_is_lost_past_the_horizon_never_reads_as_safe(run, shared):
    study = {"grid": public(shared, "wecc179.raw", "wecc179_full.dyr"), "validation": {"detailed": False}}
    results = run(study, "name,fault_bus,from_bus,to_bus\nlate,132,107,132\nmargin,86,86,87\n")
    table, (late, margin) = results.contingencies(), Findings(results).rows([0, 1])
    assert list(table.safe_to_horizon) == [1, 1] and list(table.standing) == ["needs a look"] * 2
    assert "10.2 s after clearing" in table.needs_a_look[0] and list(table.loses_synchronism) == [True, False]
    assert (late.margin_ms, margin.margin_ms) == ("<0", f"<+{1000 * table.margin_s[1]:.0f}")
    assert not results.assessment().query("contingency == 'late'").passes.any()
    longer = study | {"simulation": {"horizon_s": 40}}
    assert screener.simulate(longer, contingency="margin").verdict == "safe_to_horizon"
    assert screener.simulate(longer, contingency="margin", clearing_time_s=table.cct_s[1]).verdict == "angle_violation"


@pytest.mark.parametrize(
    "tables", [{"limits": {"frequency_hz": 0.3}}, {"simulation": {"horizon_s": 21.2}}], ids=["speed", "angle"]
)
def test_an_earlier_violation_hides_no_slip_past_the_horizon(run, shared, tables):
    study = {"grid": public(shared, "wecc179.raw", "wecc179_full.dyr"), "validation": {"detailed": False}}
    study["contingencies"] = {"critical_clearing_time": False}
    study |= tables
    results = run(study, "name,fault_bus,from_bus,to_bus\nlate,67,68,67\n")
    (row,) = results.assessment().query("criterion == 'synchronism'").itertuples()
    slips_at_s = screener.simulate(study | {"simulation": {"horizon_s": 25}}, contingency="late").slips_at_s
    assert (row.standing, row.passes, row.at_s) == ("breaks a limit", False, pytest.approx(slips_at_s))


def test_samples_that_are_lost_past_the_horizon_have_no_probability(run, shared):
    study = {"grid": public(shared, "wecc179.raw", "wecc179_full.dyr"), "validation": {"detailed": False}}
    study |= {"contingencies": {"critical_clearing_time": False}, "monte_carlo": {"samples": 2}}
    found = Findings(run(study, "name,fault_bus,from_bus,to_bus\nlate,67,68,67\n"))
    assert found.overall_risk().startswith("unknown") and found.rows([0])[0].probability == "unknown"


def test_a_classical_violation_hides_none_that_only_detailed_models_have(run, pytestconfig):
    valley = pytestconfig.rootpath / "configs" / "valley"
    grid = {"network": valley / "valley.raw", "dynamics": valley / "valley.dyr", "min_damping": 0.5}
    study = {"grid": grid, "limits": {"frequency_hz": 0.2}, "contingencies": {"critical_clearing_time": False}}
    results = run(study, "name,fault_bus,trip_branches,clearing_time_ms\nclose,10,10-30,160\nmild,10,10-30,100\n")
    assert results.assessment().passes.tolist() == [pd.NA, pd.NA, False, True, True, False]
    table = results.contingencies()
    assert table.loses_synchronism.tolist() == [pd.NA, False]
    assert list(table.needs_a_look.str.endswith("models it also fails on synchronism and angle")) == [True, False]
    assert screener.simulate(study | {"grid": grid | {"machines": "detailed"}}, contingency="close").slips_at_s


def test_a_damped_swing_that_outlasts_a_short_horizon_needs_no_look(run):
    study = {"grid": {"network": "wscc9"}, "certificate": {"solver": "none"}, "simulation": {"horizon_s": 2}}
    table = run(study, "fault_bus,from_bus,to_bus\n8,8,9\n4,4,5\n").contingencies()
    assert list(table.standing) == ["safe to horizon"] * 2


def test_a_classical_time_is_marked_just_where_the_detailed_models_lose_it(run, shared):
    grid = public(shared, "kundur.raw", "kundur_full.dyr", min_damping=0.5)
    study = {"grid": grid, "simulation": {"horizon_s": 5}}
    results = run(study, "fault_bus,from_bus,to_bus,circuit\n7,7,8,1\n8,8,9,1\n5,5,6,1\n")
    found, detailed = Findings(results), study | {"grid": grid | {"machines": "detailed"}}
    for row in found.rows(range(3)):
        lost = [
            screener.simulate(detailed, contingency=row.name, clearing_time_s=row.entry[key]).verdict
            != "safe_to_horizon"
            for key in ("cct_s", "proved_cct_s")
        ]
        assert [row.margin_ms.startswith("<"), row.proved_ms == "-"] == lost
        assert (row.status == "needs a look") == any(lost)
    assert "CLASSICAL TIMES TOO LONG" in dict(found.alerts())


def test_an_absurd_voltage_needs_a_look_whatever_the_rules_allow(run, shared):
    study = {
        "grid": public(shared, "hawaii40.raw", "hawaii40.dyr", machines="detailed"),
        "simulation": {"horizon_s": 3},
    }
    study["contingencies"] = {"critical_clearing_time": False}
    faults = "name,fault_bus,clearing_time_cycles,trip_branches\nstuck,23,17,2-23:1 23-34:2\nplain,23,7,2-23:1\n"
    table = run(study, faults).contingencies()
    assert list(table.needs_a_look) == ["ends at 58.9 Hz, bus 23 reaches 1.82 pu", ""]
    assert (table.highest_voltage_bus[0], table.highest_voltage_pu[0]) == (23, pytest.approx(1.82, abs=0.005))
    ruled = run(study | {"limits": {"voltage": [{"above_pu": 1.2, "for_s": 1}]}}, faults).contingencies()
    assert list(ruled.needs_a_look) == list(table.needs_a_look)


def test_a_voltage_that_ends_far_from_its_start_needs_a_look(run, pytestconfig):
    valley = pytestconfig.rootpath / "configs" / "valley"
    study = {"grid": {"network": valley / "valley.raw", "dynamics": valley / "valley.dyr", "machines": "detailed"}}
    (row,) = run(study, "name,trip_branches,clearing_time_s\nweak,30-40:1 30-40:2,0.1\n").contingencies().itertuples()
    path = screener.simulate(study, contingency="weak")
    start_pu, end_pu = path.signals["voltage_pu_30"][[0, -1]]
    assert abs(end_pu - start_pu) > 0.1 and f"bus 30 ends at {end_pu:.2f} pu, from {start_pu:.2f}" in row.needs_a_look


def test_one_rotors_backswing_is_no_fall_of_frequency(run, shared):
    study = {"grid": public(shared, "ACTIVSg200.RAW", "ACTIVSg200.dyr", machines="detailed")}
    study["contingencies"] = {"critical_clearing_time": False}
    (row,) = run(study, (shared / "failing" / "answers" / "backswing.csv").read_text()).contingencies().itertuples()
    assert row.lowest_frequency_hz < 58.6 and row.lowest_system_frequency_hz > 59.5 and not row.needs_a_look
