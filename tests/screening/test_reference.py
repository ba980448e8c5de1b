"""Against ANDES, PSS/E, an independent reduced-model program, the textbook and closed forms."""

import numpy as np
import pandas as pd
import pytest

import screener
from screener.screening.topology import study_topology
from screener.study.plan import make_plan
from tests import peers
from tests.judging import engines_of


def grid_of(case, shared):
    if case in ("wscc9", "ne39"):
        return {"network": case}
    files = {"network": shared / "cases" / f"{case}.raw", "dynamics": shared / "cases" / f"{case}_gencls.dyr"}
    return files | {"min_damping": 0.5 if case == "kundur" else 0.0}


def clearing_times(tables):
    engines = engines_of(tables)
    found = {c: t for k in range(len(engines.plan.members)) for c, t in study_topology(engines, k).times.items()}
    return [found[c] for c in sorted(found)]


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("case", "bus", "reactance", "clearing", "trip"),
    [
        ("wscc9", 8, 1e-4, 0.083, "8-9"),
        ("ne39", 16, 1e-4, 0.1, "16-17"),
        ("kundur", 7, 1e-4, 0.1, "7-8-1"),
        ("wecc179", 118, 0.01, 0.1, "118-130"),
    ],
)
def test_trajectories_match_andes(shared, case, bus, reactance, clearing, trip):
    study = {"grid": grid_of(case, shared), "contingencies": {"fault_reactance_pu": reactance}}
    path = screener.simulate(study, fault_bus=bus, trip=trip, clearing_time_s=clearing)
    expected = pd.read_csv(shared / "reference" / f"{case}_angles.csv", index_col=0)
    assert [f"bus_{name.split('_')[0]}" for name in path.machines] == list(expected)
    angle = path.angle_deg[np.round(expected.index.to_numpy() / 0.01).astype(int)]
    assert np.abs(angle - angle[:, :1] - expected.to_numpy()).max() < 0.05


def test_the_one_machine_trace_matches_psse(shared):
    grid = {"network": shared / "cases" / "omib.raw", "dynamics": shared / "cases" / "omib.dyr"}
    path = screener.simulate(
        {"grid": grid, "simulation": {"horizon_s": 19, "step_s": 0.005}}, trip="101-102-1", clearing_time_s=1
    )
    time_s, expected = np.loadtxt(shared / "reference" / "omib_psse_angle.csv", delimiter=",").T
    assert time_s[-1] > 19.9
    assert (
        np.abs(np.interp(time_s, path.time_s, path.angle_deg[:, path.machines.index("102_1")]) - expected).max() < 0.1
    )


@pytest.mark.parametrize(
    ("case", "solver"),
    [("wscc9", "auto"), ("wscc9", "none"), ("ne39", "auto"), ("kundur", "auto"), ("wecc179", "none")],
)
def test_critical_clearing_times_match_the_reference(shared, tmp_path, case, solver):
    expected = pd.read_csv(shared / "reference" / f"{case}_cct.csv", dtype={"cct_s": str})
    plan = make_plan(screener.load_study({"grid": grid_of(case, shared)}))
    first = {frozenset((c.from_bus, c.to_bus)): c.circuit for c in reversed(plan.contingencies)}
    circuits = [first[frozenset(ends)] for ends in zip(expected.from_bus, expected.to_bus, strict=True)]
    expected.drop(columns="cct_s").assign(circuit=circuits).to_csv(tmp_path / "faults.csv", index=False)
    study = {"grid": grid_of(case, shared), "contingencies": {"file": tmp_path / "faults.csv"}}
    study |= {"simulation": {"horizon_s": 5}, "certificate": {"solver": solver, "prove_clearing_time": False}}
    for found, row in zip(clearing_times(study), expected.itertuples(), strict=True):
        if row.cct_s == ">1":
            assert found.cct_status == "above_range", row
        else:
            assert found.cct_s == pytest.approx(float(row.cct_s), abs=0.002), row
            assert found.certified_cct_s <= found.cct_s


def test_textbook_clearing_time_without_damping(tmp_path):
    machines = written(tmp_path / "m.csv", "bus,h_s,xd_prime_pu\n1,23.64,0.0608\n2,6.4,0.1198\n3,3.01,0.1813\n")
    faults = written(tmp_path / "f.csv", "fault_bus,from_bus,to_bus\n8,8,9\n")
    study = {"grid": {"network": "wscc9", "dynamics": machines}, "contingencies": {"file": faults}}
    assert clearing_times(study | {"simulation": {"horizon_s": 5}})[0].cct_s == pytest.approx(0.161, abs=0.001)


def test_equal_area_criterion(tmp_path):
    machines = written(tmp_path / "m.csv", "bus,h_s,xd_prime_pu\n1,3.5,0.3\n3,0,0\n")
    faults = written(tmp_path / "f.csv", "fault_bus,from_bus,to_bus,circuit\n2,2,3,2\n")
    study = {
        "grid": {"network": "smib", "dynamics": machines},
        "contingencies": {"file": faults, "fault_reactance_pu": 0},
    }
    # By hand: the power flow gives the EMF, and the bolted fault takes all the power off the machine.
    power, bus, line = 0.9, 0.90081, 0.15 + 0.5 * 0.93 / 1.43
    terminal = np.exp(1j * np.arcsin(power * line / bus))
    emf = terminal + 0.3 * (terminal - bus) / line
    start, peak = np.angle(emf), abs(emf) * bus / 0.95
    end = np.pi - np.arcsin(power / peak)
    critical = np.arccos(power / peak * (end - start) + np.cos(end))
    exact = np.sqrt(4 * 3.5 * (critical - start) / (2 * np.pi * 60 * power))
    assert exact - 0.001 <= clearing_times(study)[0].cct_s <= exact


def test_rows_after_an_off_grid_clearing_match_scipy():
    path = screener.simulate("wscc9", fault_bus=8, trip="8-9", clearing_time_s=0.0837)
    np.testing.assert_allclose(path.time_s, np.arange(1009) * 0.01)
    start = np.radians(path.angle_deg[9]), 2 * np.pi * (path.frequency_hz[9] - 60)
    angle, speed = peers.trajectory(screener.post_fault_model("wscc9", "8-9"), *start, 1.0)(path.time_s[:101])
    np.testing.assert_allclose(path.angle_deg[9:110], np.degrees(angle), atol=2e-3)
    np.testing.assert_allclose(path.frequency_hz[9:110], 60 + speed / (2 * np.pi), atol=1e-4)


PAIRS = [
    ("kundur.raw", "kundur_gencls.dyr"),
    ("kundur.raw", "kundur_full.dyr"),
    ("wecc179.raw", "wecc179_gencls.dyr"),
    ("wecc179.raw", "wecc179_full.dyr"),
    ("omib.raw", "omib.dyr"),
    ("ieee39.raw", "ieee39.dyr"),
    ("ieee145_v23.raw", "ieee145.dyr"),
    ("ACTIVSg200.RAW", "ACTIVSg200.dyr"),
    ("wecc240_v34.raw", "wecc240.dyr"),
    ("ACTIVSg2000.RAW", "ACTIVSg2000.dyr"),
]


@pytest.mark.usefixtures("no_flat_run")  # detailed/test_public_grids.py makes it on each of these
@pytest.mark.parametrize(("raw", "dyr"), PAIRS)
def test_public_cases_rest_and_run(shared, scheduler, tmp_path, raw, dyr):
    grid = {"network": shared / "cases" / raw, "dynamics": shared / "cases" / dyr}
    model = screener.post_fault_model({"grid": grid})
    assert np.abs(peers.accelerations(model, model.angle_rad, 0)).max() < 1e-9
    # ieee145 gives units of up to 57 GW an x'd of 0.05 pu on 100 MVA. It balances, but on an unstable equilibrium.
    unstable = any("unstable before any fault" in note for note in screener.inspect(**grid).assumptions)
    assert unstable == raw.startswith("ieee145")
    # No speed may pass a microhertz.
    still = screener.Limits(3600, 1e-6)
    verdicts = screener.screen_states(
        model, model.angle_rad, 0 * model.angle_rad, limits=still, horizon_s=0.1 if unstable else 5
    )
    assert verdicts.verdict == [screener.Verdict.SAFE_TO_HORIZON]

    listed = make_plan(screener.load_study({"grid": grid})).contingencies[:4]
    rows = "".join(f"{c.name.split('@')[1]},{c.from_bus},{c.to_bus},{c.circuit}\n" for c in listed)
    faults = written(tmp_path / "f.csv", "fault_bus,from_bus,to_bus,circuit\n" + rows)
    study = {"grid": grid, "contingencies": {"file": faults, "critical_clearing_time": False}}
    study |= {"simulation": {"horizon_s": 2}, "certificate": {"effort": 0.1}}
    results = screener.run(study, tmp_path / "out.h5", scheduler=scheduler)
    assert sum(results.verdict_counts.values()) == 4
    assert results.verdict_counts["error"] == results.withdrawn == 0
    assert not results.contingencies().certificate.str.contains("failed").any()
