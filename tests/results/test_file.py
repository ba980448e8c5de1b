import csv
import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import screener
from screener import InputError, Results

NAMES = ["=1+1", 'a/b, "c"', "Süd <b>", "-2"]


@pytest.fixture(scope="module")
def results(scheduler, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    rows = {"name": NAMES, "fault_bus": [8, 9, 4, None], "from_bus": [8, 8, 4, 6], "to_bus": [9, 9, 5, 7]}
    pd.DataFrame(rows).convert_dtypes().to_csv(folder / "faults.csv", index=False)
    tables = {"file": folder / "faults.csv", "clearing_times_s": [0.05, 0.15, 0.25]}
    return screener.run({"grid": {"network": "wscc9"}, "contingencies": tables}, folder / "out.h5", scheduler=scheduler)


@pytest.fixture
def copy(results, tmp_path):
    return shutil.copy(results.path, tmp_path)


@pytest.mark.parametrize("options", [{}, {"mode": "r+"}, {"locking": "best-effort"}, {"locking": False}])
def test_it_reads_while_plain_h5py_has_it_open(results, copy, options):
    with h5py.File(copy, **options) as file:
        pd.testing.assert_frame_equal(Results(copy).states(), results.states())
        assert not screener.verify(copy).faults
        assert len(file["states/verdict"]) == results.scenarios


def test_plain_h5py_reads_it(results):
    with h5py.File(results.path) as file:
        assert (file.attrs["format"], file.attrs["format_version"], file.attrs["complete"]) == (
            "screener-results",
            3,
            True,
        )
        digest = hashlib.sha256((results.path.parent / "faults.csv").read_bytes()).hexdigest()
        assert json.loads(file.attrs["inputs"]).keys() == {"grid.network", "contingencies.file"}
        assert json.loads(file.attrs["inputs"])["contingencies.file"] == digest
        assert json.loads(file.attrs["versions"])["numpy"] == np.__version__
        assert list(file["contingencies/name"].asstr()) == NAMES
        verdict = file["states/verdict"]
        assert verdict.compression == "gzip"
        assert list(verdict.attrs["names"][verdict[:3]]) == ["certified", "certified_later", "angle_violation"]
        assert list(file["states/clearing_time_s"]) == [0.05, 0.15, 0.25] * 4
        assert sorted(file["certificates"]) == ["0", "1", "2"]


def test_the_documented_layout_is_the_files(results):
    page, names = (Path(__file__).parents[2] / "docs" / "results.md").read_text(), set()
    with h5py.File(results.path) as file:
        file.visit(lambda name: names.update(part for part in name.split("/") if not part.isdecimal()))
    assert [name for name in names if f"`{name}`" not in page and f"`/{name}" not in page] == []


def test_slices_make_up_the_whole(results):
    pd.testing.assert_frame_equal(pd.concat(results.iter_states(5)), results.states())
    assert list(results.states(4, 7).index) == [4, 5, 6]
    assert results.states(99).empty


def test_csv_has_the_interfaces_columns_and_no_formulas(results, tmp_path):
    tables = {}
    for table in ("contingencies", "states"):
        screener.export(results, table, tmp_path / table)
        with (tmp_path / table).open(encoding="utf-8-sig") as file:
            tables[table] = list(csv.reader(file))
    assert ",".join(tables["contingencies"][0][:10]) == (
        "name,fault_bus,from_bus,to_bus,circuit,certificate,cct_s,cct_status,certified_cct_s,disturbance_bound_pu"
    )
    assert ",".join(tables["states"][0][:5]) == "contingency,clearing_time_s,verdict,decided_at_s,lyapunov_ratio"
    inert = ["'=1+1", *NAMES[1:3], "'-2"]
    assert [row[0] for row in tables["contingencies"][1:]] == [row[0] for row in tables["states"][1::3]] == inert
    assert tables["contingencies"][4][1:8] == ["", "6", "7", "1", "ok", "", "not_computed"]
    assert (tmp_path / "states").read_bytes().startswith(b"\xef\xbb\xbf")  # for the u with an umlaut
    with pytest.raises(InputError, match="already exists"):
        screener.export(results, "states", tmp_path / "states")


def test_verify_needs_no_solver(results):
    code = "import screener, sys; print(screener.verify(sys.argv[1]), {'cvxpy', 'clarabel', 'jax'} & set(sys.modules))"
    printed = subprocess.check_output([sys.executable, "-c", code, results.path], text=True)
    assert printed.strip() == "Verification(checked=3, faults=()) set()"


@pytest.mark.parametrize(
    ("name", "factor", "message"),
    [
        ("certificates/1/level", 1.1, "certificate 1 .*level"),
        ("certificates/1/P", 1.1, "certificate 1 .*inequality"),
        ("certificates/0/sectors", 0.9, "certificate 0 .*sector"),
        ("certificates/0/angle_limit_deg", 2, "other limits"),
        ("certificates/0/inertia", -1, "cannot be read"),
        ("certificates/2/W", None, "cannot be read"),
        ("certificates/2", None, "missing"),
        ("contingencies/disturbance_bound_pu", 2, "larger disturbance bound"),
    ],
)
def test_verify_finds_an_altered_file(copy, name, factor, message):
    with h5py.File(copy, "r+") as file:
        if factor is None:
            del file[name]
        else:
            file[name][...] = file[name][()] * factor
    assert pd.Series(screener.verify(copy).faults).str.contains(message).all()
    assert screener.verify(copy).faults


def test_other_files_are_refused_plainly(copy, tmp_path):
    (tmp_path / "cut.h5").write_bytes(Path(copy).read_bytes()[:20000])
    h5py.File(tmp_path / "other.h5", "w").close()
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 99
    for name, message in {"cut": "not a whole", "other": "not a screener", "out": "upgrade", "none": "no such"}.items():
        with pytest.raises(InputError, match=f"{name}.h5: .*{message}"):
            Results(tmp_path / f"{name}.h5")


def test_a_file_of_format_version_1_opens_whole(tmp_path):
    """The file is never regenerated: it stands for what users have on disk."""
    results = Results(Path(__file__).parent / "format_1.h5")
    assert (results.format_version, results.complete, results.scenarios) == (1, True, 48)
    table, states = results.contingencies(), results.states()
    assert list(table.name) == ["Süd", "unit", "island"]
    assert table.cct_s[0] == 0.179
    assert states.verdict.value_counts().to_dict() == results.verdict_counts
    assert results.verdict_counts["islanded"] == 16
    assert {"fault_position", "disturbance_pu"} < set(states)
    assert results.topologies().note[1] == "judged as the loss of unit 3_1"
    assert 1 / 3 < results.risk().probability < 1
    assert len(results.curves()) == 2
    assert (screener.verify(results).checked, screener.verify(results).faults) == (2, ())
    screener.write_report(results, tmp_path / "report.html")
    assert "Süd" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_file_of_format_version_2_opens_whole(tmp_path):
    """Nor is this one. It has proved times, a cross-check that fails, and a sequence."""
    results = Results(Path(__file__).parent / "format_2.h5")
    assert (results.format_version, results.complete, results.scenarios) == (2, True, 6)
    table = results.contingencies()
    assert list(table.name) == ["Süd", "mild", "reclosed"] and list(table.cct_s) == [0.167, 0.187, 0.192]
    assert list(table.detailed_verdict) == ["angle_violation", "safe_to_horizon", "safe_to_horizon"]
    assert (table.proved_cct_s[1], table.last_step_s[2], table.to_bus_name[0]) == (0.187, 0.4, "TOWN")
    assert results.states().verdict.value_counts().to_dict() == results.verdict_counts
    assert [curve.detailed for curve in results.curves()] == [True, False]
    checked = screener.verify(results)
    assert (checked.checked, checked.proved_times, checked.faults) == (3, 2, ())
    screener.write_report(results, tmp_path / "report.html")
    assert "DETAILED MODELS DISAGREE" in (tmp_path / "report.html").read_text(encoding="utf-8")
