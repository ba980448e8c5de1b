"""One more file among the criteria is all that a new one takes. It runs in a process of its own."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import screener

PROGRAM = """
import json, sys
import screener.criteria

screener.criteria.__path__.append(sys.argv[1])
from screener.report.terminal import describe, print_summary

from distributed import Client
from distributed.comm import inproc

inproc.global_manager._ip = "127.0.0.1"
with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
    for name, study in json.loads(sys.argv[2]).items():
        results = screener.run(study, f"{name}.h5", scheduler=client.scheduler.address)
        for table in ("contingencies", "states"):
            screener.export(results, table, f"{name}_{table}.csv")
        assert screener.verify(results).faults == ()
print_summary(results)
print(describe(screener.simulate(study, contingency="near", sample=1)))
screener.write_report(results, "report.html")
screener.export(sys.argv[3], "contingencies", "released.csv")
"""
BASE = {"simulation": {"horizon_s": 1}, "report": {"traces": 1}}
ROUTES = {
    "by_margin": ({"network": "wscc9"}, "margin"),
    "detailed": ({"network": "wscc9", "machines": "detailed"}, "scan"),
    "reduced": ({"network": "wscc9"}, "scan"),
}


def study_of(folder, route, **limits):
    grid, search = ROUTES[route]
    listed = {"file": str(folder / "faults.csv"), "clearing_times_s": [0.05, 0.12], "search": search}
    return BASE | {"grid": grid, "contingencies": listed, "limits": limits}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, here = tmp_path_factory.mktemp("added"), Path(__file__).parent
    (folder / "faults.csv").write_text("name,fault_bus,from_bus,to_bus\nfar,4,4,5\nnear,8,8,9\n")
    studies = json.dumps({route: study_of(folder, route, overspeed_hz=0.8) for route in ROUTES})
    arguments = [sys.executable, "-c", PROGRAM, here / "added", studies, here.parent / "results" / "format_2.h5"]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (folder / "said.txt").write_text(" ".join(done.stdout.split()))
    return folder


@pytest.mark.parametrize("route", ROUTES)
def test_the_search_and_the_tables_have_it(folder, route, scheduler):
    """These faults speed the rotors up, so the frequency limit that the kernels watch must give the same times."""
    study = study_of(folder, route, frequency_hz=0.8) | {"certificate": {"solver": "none"}}
    watched = screener.run(study, folder / f"{route}_watched.h5", scheduler=scheduler).contingencies()
    table, states = (pd.read_csv(folder / f"{route}_{name}.csv") for name in ("contingencies", "states"))
    assert list(table.cct_s) == pytest.approx(list(watched.cct_s), abs=1.001e-3)
    assert list(table.critical_verdict) == ["overspeed_violation"] * 2
    assert (list(table.overspeed_violation), list(table["rank"])) == ([0, 1], [2, 1])
    assert list(states.verdict) == ["safe_to_horizon"] * 3 + ["overspeed_violation"]
    assert list(table.overspeed_hz) == pytest.approx(list(watched.highest_frequency_hz - 60))


def test_no_proof_speaks_for_it(folder):
    table = pd.read_csv(folder / "reduced_contingencies.csv")
    assert set(table.certificate) == {"not sought: no certificate covers limits.overspeed_hz"}
    assert set(table.proof) == {"not sought: no proof covers limits.overspeed_hz"}


def test_the_summary_and_the_report_show_it(folder):
    said, page = ((folder / name).read_text("utf-8") for name in ("said.txt", "report.html"))
    for words in (
        "1 overspeed_violation",
        "a rotor overspeeds",
        "no rotor over 0.8 Hz fast",
        "overspeed limit is broken",
    ):
        assert words in said
    for words in ('id="worst-overspeed"', "Overspeed (Hz)</button>", "A rotor ran too fast", "a rotor overspeeds"):
        assert words in page


def test_a_released_file_still_opens_and_has_its_columns_blank(folder):
    table = pd.read_csv(folder / "released.csv")
    assert table.overspeed_hz.isna().all() and not table.overspeed_violation.any()


def test_its_results_are_refused_where_it_is_not_installed(folder):
    with pytest.raises(screener.InputError, match="overspeed_violation; upgrade screener"):
        screener.Results(folder / "reduced.h5")
