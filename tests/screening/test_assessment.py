"""Every criterion is judged in every run, whichever breaks first."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import screener
from screener.report.findings import Findings
from screener.report.terminal import describe
from tests.by_trace import check_assessment, until_slip

FOLDER = Path(__file__).parents[2] / "configs" / "valley"
VALLEY = {"network": FOLDER / "valley.raw", "dynamics": FOLDER / "valley.dyr"}
UNPROVED = {"certificate": {"solver": "none"}}


@pytest.fixture
def run(tmp_path, scheduler, no_flat_run):
    def run(faults, limits, machines="detailed", times_ms=(140, 250), network=None, **tables):
        (tmp_path / "faults.csv").write_text(faults)
        grid = network or VALLEY
        listed = {"file": tmp_path / "faults.csv", "clearing_times_ms": times_ms, "critical_clearing_time": False}
        run.study = {"grid": grid | {"machines": machines}, "limits": limits, "simulation": {"horizon_s": 4}}
        run.study |= tables | {"contingencies": listed | tables.get("contingencies", {})}
        return screener.run(run.study, tmp_path / "out.h5", scheduler=scheduler, overwrite=True)

    return run


DAM = "name,fault_bus,trip_branches\ndam,10,10-30\n"
DIP = {"name": "dip", "at": "units", "below_pu": 0.8, "for_s": 0.05}


def test_a_voltage_rule_hides_no_loss_of_synchronism(run):
    results = run(DAM + "ridge,20,20-30\ncoast,40,30-40:1\n", {"voltage": [DIP]})
    table = results.contingencies().set_index("name")
    assert list(results.states().verdict[:2]) == ["voltage_violation"] * 2
    assert table.loses_synchronism["dam"]
    assert table.separating_machines["dam"] == "1_1, 1_2 ahead of the rest"
    assert check_assessment(run.study, results, lambda row: (DIP, [1, 2, 20]) if row.criterion == "dip" else None) == 9
    found = Findings(results)
    assert found.rows([0])[0].cause == "loses synchronism, with 1_1, 1_2 ahead of the rest"
    assert found.rows([0])[0].figures["Peak (deg)"] == "360+"
    assert f"{table.loses_synchronism.sum()} lose" in found.by_criterion()
    path = screener.simulate(run.study, contingency="dam", sample=1)
    assert path.slips_at_s == pytest.approx(path.time_s[until_slip(path)[0]][-1])
    assert "voltage_violation" in describe(path) and "SYNCHRONISM IS LOST" in describe(path)


def test_a_loss_of_synchronism_outranks_a_shorter_margin(run):
    faults = "name,category,fault_bus,trip_branches,clearing_time_ms\ndip,P1,10,10-30,120\nslip,P4,10,10-30,170\n"
    rule = {"below_pu": 0.9, "for_s": 0, "categories": ["p1"]}
    table = run(faults, {"voltage": [rule]}, contingencies={"critical_clearing_time": True}).contingencies()
    assert table.margin_s[0] < table.margin_s[1] < 0
    assert (list(table.loses_synchronism), list(table["rank"])) == ([False, True], [2, 1])


@pytest.mark.parametrize("machines", ["classical", "detailed"])
@pytest.mark.parametrize(
    "limits",
    [
        {"frequency_hz": 0.3},
        {"angle_deg": 60, "frequency_hz": 1.2},
        {"angle_change_deg": 40},
        {"angle_deg": 80, "angle_change_deg": 70},
        {"angle_deg": 3600},
    ],
    ids=str,
)
def test_the_rotors_figures_are_those_of_the_traces(run, machines, limits):
    faults = "name,fault_bus,trip_branches,trip_generators\ndam,10,10-30,\ncoast,40,30-40:1,\nunit,10,,1:2\n"
    results = run(faults, limits, machines, (100, 250), validation={"detailed": False}, **UNPROVED)
    assert check_assessment(run.study, results) == 3 * (
        1 + len(limits) + ("frequency_hz" in limits and len(limits) < 2)
    )
    assert list(results.contingencies().loses_synchronism[:2]) == [True, False]


def test_a_slip_among_many_lesser_violations_is_found(run):
    """Each sample breaks the speed limit first. A drawn impedance makes the longest faults the mildest."""
    drawn = {"samples": 60, "clearing_time_s": {"distribution": "uniform", "low": 0.1, "high": 0.25}}
    drawn |= {"fault_reactance_pu": {"distribution": "uniform", "low": 0, "high": 0.1}}
    faults = "name,fault_bus,trip_branches\n" + "".join(f"{k},8,8-9\n" for k in range(8))
    tables = {"network": {"network": "wscc9"}, "simulation": {"horizon_s": 2}} | UNPROVED
    for samples in (4, 7):
        tables["monte_carlo"] = drawn | {"samples": samples}
        slips = run(faults, {"angle_change_deg": 360}, "classical", **tables).contingencies().angle_violation > 0
        table = run(faults, {"frequency_hz": 0.05}, "classical", **tables).contingencies()
        assert (table.frequency_violation == samples).all() and list(table.loses_synchronism) == list(slips)
    assert 0 < slips.sum() < 8


RULES = {
    "ride-through": ({"below_pu": 0.45, "for_s": 0.15, "counts_from": "fault", "buses": [10]}, [10]),
    "second dip": ({"below_pu": 0.93, "for_s": 0.01, "counts_from": "recovery", "at": "loads"}, [30, 40]),
    "never recovers": ({"above_pu": 0.6, "for_s": 0.5, "counts_from": "recovery", "buses": 40}, [40]),
    "all but one": ({"below_pu": 0.8, "for_s": 0, "at": "all", "except_buses": [20]}, [1, 2, 10, 30, 40]),
    "high": ({"above_pu": 1.05, "for_s": 0, "relative": True}, [1, 2, 20, 30, 40]),
    "in all": ({"below_pu": 1.0, "for_s": 0.5, "cumulative": True, "at": "units"}, [1, 2, 20]),
    "over": ({"above_hz": 50.2, "for_s": 0.1, "at": "loads"}, [30, 40]),
    "under": ({"below_hz": 49.9, "for_s": 0, "buses": [10]}, [10]),
}


def test_each_rules_figures_are_those_of_the_traces(run):
    limits = {"voltage": [], "frequency": []}
    for name, (rule, _) in RULES.items():
        limits["frequency" if {"above_hz", "below_hz"} & {*rule} else "voltage"].append(rule | {"name": name})
    results = run(DAM + "coast,40,30-40:1\n", limits, times_ms=(60, 140))
    never = results.assessment().query("criterion == 'never recovers'")
    assert not never.passes.any() and list(never.worst) == pytest.approx([4, 4], abs=0.011)
    assert check_assessment(run.study, results, lambda row: RULES.get(row.criterion), but="never recovers") == 18
    assert 0 < results.assessment().passes.sum() < 18


def test_a_rule_from_the_faults_start_bounds_the_critical_time(run):
    results = run(
        DAM, {"voltage": [RULES["ride-through"][0]]}, times_ms=[80], contingencies={"critical_clearing_time": True}
    )
    assert results.contingencies().loc[0, ["cct_s", "critical_bus"]].tolist() == [0.15, "10"]


def test_bus_frequency_follows_the_rotors_and_not_a_switching(run):
    rule = {"name": "shedding", "below_hz": 49.7, "for_s": 0.1, "at": "loads"}
    results = run("name,trip_generators,clearing_time_ms\ntrip,1:2,100\n", {"frequency": [rule]})
    path = screener.simulate(run.study, contingency="trip")
    at_bus, rotor = path.signals["bus_frequency_hz_40"], path.frequency_hz[:, path.machines.index("2_1")]
    assert np.abs(at_bus[:11] - 50).max() < 1e-6
    assert np.abs(at_bus[305:] - rotor[300:-5]).max() < 0.01  # once the rotors move as one, which it lags by 50 ms
    (state,) = results.states().itertuples()
    assert (state.verdict, state.frequency_rule, state.bus) == ("frequency_violation", 0, path.frequency_bus)
    assert state.decided_at_s == pytest.approx(
        path.time_s[np.argmax(path.signals[f"bus_frequency_hz_{state.bus}"] < 49.7)], abs=0.011
    )
    assert "is below 49.7 Hz for over 0.1 s (shedding)" in Findings(results).rows([0])[0].cause
    assert "is below 49.7 Hz" in describe(path) and screener.verify(results).faults == ()


def test_a_rule_applies_to_its_categories_alone(run, caplog):
    faults = "name,category,fault_bus,trip_branches\none,P1,10,10-30\nfour,P4,10,10-30\nnone,,10,10-30\n"
    rules = [DIP | {"categories": "p1"}, DIP | {"categories": ["P4", "P9"], "for_s": 1}]
    results = run(faults, {"voltage": rules}, times_ms=[140])
    assert list(results.contingencies().standing) == ["breaks a limit", "safe to horizon", "safe to horizon"]
    rows = results.assessment().query("criterion == 'dip'")
    assert rows[["category", "passes", "limit"]].to_numpy().tolist() == [["P1", False, 0.05], ["P4", True, 1]]
    assert "No contingency is of the category P9" in caplog.text
    assert "NO VOLTAGE RULE applies to the contingencies of no category." in results.assumptions


def test_a_rule_whose_buses_are_all_de_energised_does_not_pass(run):
    rules = [{"name": name, "below_pu": 0.5, "for_s": for_s, "buses": [20]} for name, for_s in (("a", 0), ("b", 1))]
    results = run("name,fault_bus,trip_branches\nridge,20,10-20 20-30\n", {"voltage": rules}, times_ms=[60])
    rows = results.assessment().query("criterion in ('a', 'b')")
    assert rows.passes.isna().all() and rows.worst.isna().all() and set(rows.standing) == {"needs a look"}


def test_nothing_passes_that_was_not_judged(run):
    faults = "name,fault_bus,trip_branches\nsplit,16,16-19\nmild,16,16-17\n"
    results = run(faults, {"frequency_hz": 2}, "classical", [50], {"network": "ne39"}, **UNPROVED)
    assert results.assessment().passes.tolist() == [pd.NA] * 3 + [True] * 3
    assert results.contingencies().loses_synchronism.tolist() == [pd.NA, False]


def test_what_fails_with_detailed_models_passes_nothing(run):
    valley_damped = VALLEY | {"min_damping": 0.5}
    results = run(DAM, {}, "classical", [160], valley_damped, **UNPROVED)
    assert results.contingencies().standing[0] == "fails with detailed models"
    assert results.assessment().passes.isna().all() and results.contingencies().loses_synchronism.isna().all()


def test_a_plant_that_its_own_fault_disconnects_is_lost_generation(run):
    results = run("name,fault_bus,trip_branches\nGSU,10,10-1\n", {}, times_ms=[83])
    (row,) = results.contingencies().itertuples()
    assert (row.safe_to_horizon, row.lost_mw, row.standing) == (1, pytest.approx(280), "needs a look")


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"frequency": [{"below_hz": 59.5, "for_s": 0.1}]}, "on a grid of 50 Hz; give a frequency a little below"),
        ({"frequency": [{"above_hz": 0.5, "for_s": 0.1}]}, "a little above that, such as 50.5"),
        ({"frequency": [{"for_s": 0.1}]}, "either below_hz or above_hz"),
        ({"voltage": [DIP | {"buses": [11]}]}, "limits.voltage.0: the grid has no bus 11"),
        ({"voltage": [DIP | {"buses": [10]}]}, "the grid has no unit bus among 10"),
        ({"voltage": [DIP | {"name": "Angle"}]}, "the name of another criterion"),
        ({"voltage": [DIP | {"counts_from": "start"}]}, "counts_from: give 'clearing', 'fault' or 'recovery'"),
    ],
)
def test_a_rule_that_cannot_be_meant_is_refused(run, limits, words):
    with pytest.raises(screener.InputError, match=words):
        run(DAM, limits)


def test_an_earlier_format_has_a_standing_and_claims_nothing_of_synchronism(pytestconfig):
    results = screener.Results(pytestconfig.rootpath / "tests" / "results" / "format_2.h5")
    table = results.contingencies()
    assert list(table.standing) == list(Findings(results).status) and table.loses_synchronism.isna().all()
    with pytest.raises(screener.InputError, match="format 2 has no assessment; run the study again"):
        results.assessment()
