"""Classical studies on the sparse network, against the same on the reduced matrix."""

from dataclasses import replace

import numpy as np
import pytest

import screener
from screener.study import kernel_choice
from screener.study.kernel_choice import EngineKind
from screener.study.plan import make_plan
from screener.sweep.cluster import Where
from screener.sweep.run import run_plan

STUDY = {
    "grid": {"network": "ne39", "min_damping": 0.5},
    "contingencies": {"clearing_times_s": [0.1, 0.2]},
    "certificate": {"solver": "none"},
    "simulation": {"horizon_s": 4},
    "limits": {"frequency_hz": 3},
}


def sweep(study, path, scheduler, **changes):
    return run_plan(replace(make_plan(screener.load_study(study)), **changes), path, Where(scheduler=scheduler))


@pytest.fixture(scope="module")
def dense(tmp_path_factory, scheduler):
    return sweep(STUDY, tmp_path_factory.mktemp("dense") / "out.h5", scheduler)


def test_both_kernels_tell_the_same_story(dense, tmp_path, scheduler):
    sparse = sweep(STUDY, tmp_path / "out.h5", scheduler, engine=EngineKind.SPARSE_CLASSICAL)
    ours, theirs = sparse.states(), dense.states()
    assert len(set(theirs.verdict)) > 2
    for key in ("verdict", "machine", "other_machine"):
        assert ours[key].astype(str).tolist() == theirs[key].astype(str).tolist()
    np.testing.assert_allclose(ours.decided_at_s, theirs.decided_at_s, atol=1e-3)
    ours, theirs = sparse.contingencies(), dense.contingencies()
    for key in ("certificate", "proof", "cct_status", "note"):
        assert ours[key].tolist() == theirs[key].tolist()
    np.testing.assert_allclose(ours.cct_s, theirs.cct_s, atol=1.001e-3)
    safe = theirs.safe_to_horizon == 2
    np.testing.assert_allclose(ours.peak_angle_deg[safe], theirs.peak_angle_deg[safe], atol=0.1)
    np.testing.assert_allclose(ours.highest_frequency_hz[safe], theirs.highest_frequency_hz[safe], atol=0.01)
    assert not any(curve.detailed for curve in sparse.curves())


def test_the_search_by_margin_finds_what_the_scan_does(dense, tmp_path, scheduler):
    study = STUDY | {"contingencies": STUDY["contingencies"] | {"search": "margin"}}
    quick = sweep(study, tmp_path / "out.h5", scheduler)
    np.testing.assert_allclose(quick.contingencies().cct_s, dense.contingencies().cct_s, atol=2.001e-3)
    assert any("search by margin" in note for note in quick.assumptions)


def test_one_topologys_many_faults_are_searched_apart_with_the_same_result(tmp_path, scheduler, shared):
    (tmp_path / "faults.csv").write_text("fault_bus\n" + "".join(f"{bus}\n" for bus in range(1, 71)))
    grid = {"network": shared / "cases" / "wecc179.raw", "dynamics": shared / "cases" / "wecc179_gencls.dyr"}
    study = {"grid": grid, "contingencies": {"file": tmp_path / "faults.csv"}, "simulation": {"horizon_s": 1}}
    plan = make_plan(screener.load_study(study | {"certificate": {"solver": "none"}}))
    assert (plan.searched_apart, plan.groups, plan.engine.is_sparse) == ({0}, 2, False)
    apart = run_plan(plan, tmp_path / "apart.h5", Where(scheduler=scheduler)).contingencies()
    plan.__dict__["searched_apart"] = frozenset()
    together = run_plan(plan, tmp_path / "together.h5", Where(scheduler=scheduler)).contingencies()
    assert apart.cct_s.notna().sum() > 30 and apart.equals(together)


def test_the_kernel_is_chosen_by_the_work_there_is(shared):
    grid = {"network": shared / "cases" / "ACTIVSg2000.RAW", "dynamics": shared / "cases" / "ACTIVSg2000.dyr"}
    plan = make_plan(screener.load_study({"grid": grid}))
    assert plan.engine.is_sparse and plan.by_margin
    assert kernel_choice.runs_sparse(
        plan.study, plan.grids, plan.point_names, 20_000, 200
    )  # even where the matrix's lanes are full
    assert not kernel_choice.runs_sparse(
        plan.study, plan.grids, plan.point_names, 3, 3
    )  # not worth compiling another kernel
    assert not make_plan(screener.load_study({"grid": {"network": "ne39"}})).engine.is_sparse


def test_what_needs_the_reduced_matrix_is_refused_where_that_is_too_large(monkeypatch):
    monkeypatch.setattr(kernel_choice, "MOST_MACHINES_REDUCED", 2)
    with pytest.raises(screener.InputError, match=r'model = "lossless" takes up to 2 machines, not 3; remove it'):
        make_plan(screener.load_study({"grid": {"network": "wscc9", "model": "lossless"}}))


def test_limits_that_the_peaks_say_nothing_of_are_scanned_on_any_grid(monkeypatch):
    monkeypatch.setattr("screener.study.plan._MOST_MACHINES_SCANNED", 2)
    limits = ({}, {"damping_ratio": 0.03}, {"voltage": [{"below_pu": 0.7, "for_s": 0.5}]})
    studies = ({"grid": {"network": "wscc9", "machines": "detailed"}, "limits": each} for each in limits)
    assert [make_plan(screener.load_study(study)).by_margin for study in studies] == [True, False, False]


def test_a_critical_time_that_a_scenario_contradicts_is_not_given(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr("screener.screening.clearing.first_failures", lambda searches, *_: dict.fromkeys(searches))
    study = {"grid": {"network": "wscc9"}, "contingencies": {"clearing_times_s": [0.25], "search": "margin"}}
    results = sweep(study | {"certificate": {"solver": "none"}}, tmp_path / "out.h5", scheduler)
    lost = results.contingencies().query("angle_violation > 0")
    assert len(lost) and lost.cct_s.isna().all() and lost.note.str.contains("by margin missed a violation").all()
    assert screener.verify(results).faults == ()
