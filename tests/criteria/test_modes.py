"""The fit of late swings, on signals whose modes are known, and on classical grids."""

import numpy as np
import pytest

import screener
from screener.criteria.modes import late_swing
from screener.report.findings import Findings
from screener.report.terminal import describe
from screener.study.plan import make_plan

TIME_S = np.arange(141) * 0.05
INERTIA = np.array([1.0, 1.0, 2.0, 4.0])
LOCAL, WIDE = [1, -1, 0, 0], [1, 1, 1, -1]  # neither moves the centre of inertia


def speeds(*modes):
    """Each mode is a ratio, a frequency, an angle in degrees and a shape."""
    total = np.zeros((len(TIME_S), len(INERTIA)))
    for ratio, hz, size_deg, shape in modes:
        rate = 2 * np.pi * hz * (1j - ratio / np.sqrt(1 - ratio**2))
        total += np.outer((np.radians(size_deg) * rate * np.exp(rate * TIME_S)).real, shape)
    return total


def swing(speed, island=(0, 0, 0, 0), damped=True):
    return late_swing(speed, 0.05, INERTIA, np.array(island), damped)


@pytest.mark.parametrize("ratio", [-0.02, -0.003, 0.005, 0.03, 0.06])
@pytest.mark.parametrize("hz", [0.25, 0.9, 2.5])
def test_the_least_damped_mode_is_found_beside_a_larger_one_and_a_drift(ratio, hz):
    found = swing(speeds((ratio, hz, 4, LOCAL), (0.1, 0.6, 12, WIDE)) + 0.3 * TIME_S[:, None])
    assert (found.damping_ratio, found.frequency_hz) == pytest.approx((ratio, hz), abs=2e-4)
    assert set(found.machines) == {0, 1} and found.growing == (ratio < 0)


def test_swings_that_have_died_away_have_no_ratio():
    found = swing(speeds((-0.01, 1.0, 0.001, LOCAL)))
    assert np.isnan(found.damping_ratio) and not found.growing


def test_a_steady_swing_is_an_alarm_only_where_the_machines_have_damping():
    beating = speeds((0, 1.0, 10, LOCAL), (0, 1.07, 10, WIDE))
    assert swing(beating).growing and not swing(beating, damped=False).growing
    assert swing(speeds((-0.004, 1.0, 10, LOCAL)), damped=False).growing


def test_rotors_that_part_ever_faster_are_an_alarm_unless_they_are_in_two_islands():
    parting = np.outer(0.02 * np.exp(0.4 * TIME_S), WIDE)
    assert swing(parting).growing
    assert not swing(parting, island=(0, 0, 0, 1)).growing and not swing(parting, island=(0, 0, 0, -1)).growing


def undamped(folder, scheduler, inertias=None, **tables):
    """Three faults on the 39-bus grid with no damping at all."""
    machines = make_plan(screener.load_study("ne39")).grids[0].machines
    rows = zip(range(30, 40), inertias or machines.h_s, machines.impedance_pu.imag, strict=True)
    (folder / "machines.csv").write_text("bus,h_s,xd_prime_pu\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    (folder / "faults.csv").write_text("name,fault_bus,from_bus,to_bus\na,3,3,18\nb,4,4,14\nc,22,21,22\n")
    study = {
        "grid": {"network": "ne39", "dynamics": folder / "machines.csv"},
        "contingencies": {"file": folder / "faults.csv", "clearing_times_s": [0.02], "critical_clearing_time": False},
        "certificate": {"solver": "none"},
    } | tables
    return study, screener.run(study, folder / "out.h5", scheduler=scheduler, overwrite=True)


# With these inertias and 3-18 open, the network's losses join two modes into one that grows.
FLUTTERING = [125, 7, 24, 16, 13, 22, 23, 76, 21, 1280]


def test_a_classical_run_whose_swings_grow_needs_a_look(tmp_path, scheduler):
    study, results = undamped(tmp_path, scheduler, FLUTTERING, simulation={"horizon_s": 40})
    path, row = screener.simulate(study, contingency="a"), results.contingencies().iloc[0]
    early, late = np.array_split(path.frequency_hz - path.frequency_hz.mean(axis=1, keepdims=True), 4)[::3]
    assert late.std() > 1.5 * early.std() and path.verdict == "safe_to_horizon" and "SWINGS GROW" in describe(path)
    assert row.needs_a_look.startswith("ends with growing swings, breaks the angle limit past the horizon")
    assert row.swings_grow and row.mode_hz == pytest.approx(0.875, abs=0.03)
    assert Findings(results).status[0] == "needs a look"


SHAKEN = {"samples": 2, "disturbance": {"kind": "sinusoid", "size_pu": 0.1, "frequency_hz": 0.6}}


@pytest.mark.parametrize("tables", [{}, {"simulation": {"horizon_s": 5}}, {"monte_carlo": SHAKEN}])
def test_undamped_classical_machines_raise_no_alarm(tmp_path, scheduler, tables):
    table = undamped(tmp_path, scheduler, **tables)[1].contingencies()
    assert (table.safe_to_horizon > 0).all() and not table.swings_grow.any()


def test_the_sparse_kernel_sees_the_same_classical_growth(tmp_path, scheduler, monkeypatch):
    tables = {"simulation": {"horizon_s": 40}}
    dense = undamped(tmp_path, scheduler, FLUTTERING, **tables)[1].contingencies()
    monkeypatch.setattr("screener.study.plan.runs_sparse", lambda *_: True)
    study, results = undamped(tmp_path, scheduler, FLUTTERING, **tables)
    sparse = results.contingencies()
    assert make_plan(screener.load_study(study)).engine.is_sparse and list(sparse.swings_grow) == list(
        dense.swings_grow
    )
    assert sparse.damping_ratio[0] == pytest.approx(dense.damping_ratio[0], abs=1e-3)
