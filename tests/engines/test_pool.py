"""The work of setting operating points up is done once, whatever the order and the number of them."""

from collections import Counter

import pytest

import screener
from screener.engines import pool
from screener.study.file import Study

OUTAGES = ("1-2", "2-3", "3-4", "4-5", "5-6", "6-7", "7-8", "8-9", "4-14", "13-14", "14-15", "17-18")
FAULTS = [f"{bus},{line}" for line in ("16-17", "21-22", "23-24", "26-27", "26-28", "28-29") for bus in line.split("-")]
QUICK = {"certificate": {"solver": "none"}, "simulation": {"horizon_s": 0.2}, "report": {"traces": 0}}


@pytest.fixture
def builds(monkeypatch):
    counts, build = Counter(), pool.ReducedEngine
    monkeypatch.setattr(pool, "ReducedEngine", lambda grid, study: counts.update([id(grid)]) or build(grid, study))
    return counts


@pytest.mark.parametrize(("room_bytes", "most"), [(pool._KEPT_BYTES, 1), (0, 6)], ids=["all fit", "four fit"])
def test_a_list_that_interleaves_its_prior_outages(tmp_path, scheduler, builds, monkeypatch, room_bytes, most):
    """Where they do not fit: once for the topologies, once for each of three blocks, and once or twice to review."""
    monkeypatch.setattr(pool, "_KEPT_BYTES", room_bytes)
    rows = (f"{fault},{outage}" for fault in FAULTS for outage in OUTAGES)
    (tmp_path / "list.csv").write_text("\n".join(["fault_bus,trip_branches,out_branches", *rows]))
    listed = {"file": tmp_path / "list.csv", "critical_clearing_time": False}
    study = QUICK | {"grid": {"network": "ne39"}, "contingencies": listed}
    results = screener.run(study, tmp_path / "out.h5", scheduler=scheduler)
    assert (results.scenarios, results.verdict_counts["error"]) == (len(FAULTS) * len(OUTAGES), 0)
    assert len(builds) == len(OUTAGES) and max(builds.values()) <= most


def test_the_whole_study_is_not_gone_through_again_for_each_contingency(tmp_path, scheduler, monkeypatch):
    dumps, dump = [], Study.model_dump
    monkeypatch.setattr(Study, "model_dump", lambda study, **options: dumps.append(1) or dump(study, **options))
    study = QUICK | {"grid": {"network": "wscc9"}, "operating_points": [{"load_scale": 1 + k / 100} for k in range(4)]}
    results = screener.run(study, tmp_path / "out.h5", scheduler=scheduler)
    assert results.scenarios == 72 and len(dumps) <= 3
