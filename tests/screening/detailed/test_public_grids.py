"""The shared grids with their own models, against the independent results in ../shared/reference."""

import numpy as np
import pandas as pd
import pytest

import screener
from screener.engines.sparse import flat_run
from screener.engines.sparse.flat_run import starting_notes, swings_from_rest
from screener.screening.clearing import critical_times
from screener.screening.topology import study_topology
from screener.study.plan import make_plan
from tests.judging import engines_of, judge
from tests.models.traces import columns_of

PAIRS = {
    "ACTIVSg200.dyr": "ACTIVSg200.RAW",
    "ACTIVSg2000.dyr": "ACTIVSg2000.RAW",
    "hawaii40.dyr": "hawaii40.raw",
    "ieee145.dyr": "ieee145_v23.raw",
    "ieee39.dyr": "ieee39.raw",
    "kundur_full.dyr": "kundur.raw",
    "kundur_gencls.dyr": "kundur.raw",
    "omib.dyr": "omib.raw",
    "wecc179_full.dyr": "wecc179.raw",
    "wecc179_gencls.dyr": "wecc179.raw",
    "wecc240.dyr": "wecc240_v34.raw",
}


def study(shared, dyr, **tables):
    files = {"network": shared / "cases" / PAIRS[dyr], "dynamics": shared / "cases" / dyr}
    return screener.load_study({"grid": files | {"machines": "detailed"}} | tables)


def test_every_pair_is_listed(shared):
    assert {path.name for path in (shared / "cases").glob("*.dyr")} == set(PAIRS)


@pytest.mark.parametrize("dyr", PAIRS)
def test_a_grid_stays_at_rest_with_all_its_records(shared, dyr, monkeypatch):
    unperturbed = []

    def with_one_lane_at_rest(system, perturbations, duration_s):
        speeds = swings_from_rest(system, np.vstack([0 * perturbations[:1], perturbations]), duration_s)
        unperturbed.append(speeds[0, : round(speeds.shape[1] * 20 / duration_s)])
        return speeds[1:]

    monkeypatch.setattr(flat_run, "swings_from_rest", with_one_lane_at_rest)
    said = " ".join(note.text for note in starting_notes(engines_of(study(shared, dyr)).at(0).system))
    drift = np.abs(unperturbed).max()
    # The 145-bus grid balances, but its own data make that equilibrium unstable, so rounding grows.
    assert (drift < 1e-9, "UNSTABLE" not in said) == (dyr != "ieee145.dyr",) * 2
    assert "Unknown models" not in said and "as classical machines" not in said


def test_the_damaged_record_of_wecc240_is_named(shared):
    said = make_plan(study(shared, "wecc240.dyr")).assumptions
    (damaged,) = [note.text for note in said if "damaged" in note.text]
    assert "REGCA1" in damaged and "wecc240.dyr, line 1111" in damaged


@pytest.mark.usefixtures("no_flat_run")
@pytest.mark.parametrize(
    ("name", "dyr", "row", "tolerances"),
    [
        ("ACTIVSg200_detailed_fault", "ACTIVSg200.dyr", "55,55,128,1e-4,0.12,", (0.2, 0.002, 0.001)),
        ("ACTIVSg200_detailed_unit_trip", "ACTIVSg200.dyr", ",,,,0,189", (0.2, 0.002, 0.001)),
        ("wecc179_detailed_fault", "wecc179_full.dyr", "118,118,130,0.02,0.12,", (2.0, None, None)),
    ],
)
def test_a_reference_trajectory_at_the_default_step(shared, tmp_path, name, dyr, row, tolerances):
    header = "name,fault_bus,from_bus,to_bus,fault_reactance_pu,clearing_time_s,trip_generators"
    (tmp_path / "event.csv").write_text(f"{header}\nevent,{row}\n")
    theirs = pd.read_csv(shared / "reference" / f"{name}.csv").query("time_s > 0")
    path = screener.simulate(study(shared, dyr, contingencies={"file": tmp_path / "event.csv"}), contingency="event")
    ours = {key: np.interp(theirs.time_s, path.time_s, values) for key, values in columns_of(path).items()}
    for quantity, tolerance in zip(("angle_deg", "frequency_hz", "voltage_pu"), tolerances, strict=True):
        keys = [key for key in theirs if key.startswith(quantity)]
        if tolerance:
            found = np.array([ours[key] for key in keys]).T
            found -= found[:, :1] * (quantity == "angle_deg")
            given = theirs[keys].notna().to_numpy()
            assert np.abs(found - theirs[keys].to_numpy())[given].max() < tolerance, quantity


@pytest.mark.parametrize("search", ["scan", "margin"])
def test_the_reference_clearing_times(shared, tmp_path, search):
    theirs = pd.read_csv(shared / "reference" / "ACTIVSg200_detailed_cct.csv")
    theirs.drop(columns="cct_s").to_csv(tmp_path / "faults.csv", index=False)
    tables = {"contingencies": {"file": tmp_path / "faults.csv", "search": search}, "simulation": {"horizon_s": 5}}
    engines = engines_of(study(shared, "ACTIVSg200.dyr", **tables))
    records = {k: study_topology(engines, k) for k in range(len(engines.plan.members))}
    found = critical_times(engines, range(len(theirs)), records)
    assert [found[k].cct_status == "above_range" for k in range(len(theirs))] == list(theirs.cct_s == ">1")
    misses = [abs(found[k].cct_s - float(time_s)) for k, time_s in enumerate(theirs.cct_s) if time_s != ">1"]
    assert max(misses) < 0.003 + 1e-9


@pytest.mark.parametrize(("dyr", "every"), [("wecc179_full.dyr", 40), ("hawaii40.dyr", 20), ("ACTIVSg2000.dyr", 500)])
def test_halving_the_step_changes_no_verdict_away_from_the_boundary(shared, dyr, every):
    def verdicts(step_s, times_s):
        tables = {"contingencies": {"clearing_times_s": times_s}, "simulation": {"step_s": step_s, "horizon_s": 3}}
        engines = engines_of(study(shared, dyr, **tables))
        asked = dict.fromkeys(range(0, len(engines.plan.contingencies), every), range(len(times_s)))
        return np.array([judged.verdict for judged in judge(engines, asked).values()])

    times_s = np.array([0.1, 0.3, 0.7])
    around_s = (times_s[:, None] + [-0.002, 0, 0.002]).ravel()
    shorter, same, longer = verdicts(0.01, around_s.tolist()).reshape(-1, 3, 3).transpose(2, 0, 1)
    away = shorter == longer
    assert {2, 3} <= set(same[away]) and np.array_equal(verdicts(0.005, times_s.tolist())[away], same[away])
