"""A script written against the release: every command and flag."""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from distributed import LocalCluster

GRID = "--dynamics valley.dyr --min-damping 0.5 --typical-machines --frequency-hz 50"


@pytest.fixture
def screener(command, inputs):
    def run(arguments, status=0):
        ended, output, errors = command(*arguments.split())
        assert ended == status, errors
        return output if status == 0 else errors

    return run


def test_a_run_and_what_reads_it(screener):
    screener(f"run own_files.toml {GRID} --workers 1 --restart --overwrite --output out.h5")
    table = pd.read_csv(io.StringIO(screener("export out.h5 contingencies")))
    assert list(table.cct_s[:2]) == [0.196, 0.275]
    screener("export out.h5 states -o rows.csv --overwrite")
    assert list(pd.read_csv("rows.csv").verdict) == ["safe_to_horizon", "angle_violation"] * 2 + ["safe_to_horizon"] * 2
    screener("export out.h5 topologies --output topologies.csv")
    assert len(pd.read_csv("topologies.csv")) == 2
    screener("verify out.h5")
    screener("report out.h5")
    screener("report out.h5 --output report.html --overwrite")
    assert "line@10" in Path("report.html").read_text("utf-8")
    assert "already exists" in screener("report out.h5 -o report.html", 2)


def test_a_run_on_a_scheduler_or_a_queue(screener):
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster:
        screener(f"run smib --scheduler {cluster.scheduler_address}")
    assert Path("results.h5").exists()
    assert "slurm" in screener("run smib -o other.h5 --queue other --workers 2", 2)


def test_simulate(screener):
    event = "--fault-bus 30 --trip 30-40-1 --trip 10-30 --clearing-time 0.1"
    screener(f"simulate valley.raw {GRID} {event} -o path.csv --plot path.svg --overwrite")
    assert pd.read_csv("path.csv").angle_deg_1_1[50] == pytest.approx(103.895, abs=1e-3)
    assert Path("path.svg").exists()
    screener("simulate own_files.toml --contingency line@10 --sample 1 --output row.csv")
    assert pd.read_csv("row.csv").time_s.iloc[-1] == 10.3


def test_inspect_init_and_help(screener):
    assert "50 Hz" in screener(f"inspect valley.raw {GRID}")
    screener("init valley.raw --dynamics valley.dyr")
    screener("init wscc9 -o study.toml --overwrite")
    screener("init smib --output other.toml")
    assert '"wscc9"' in Path("study.toml").read_text() and '"smib"' in Path("other.toml").read_text()
    assert subprocess.check_output([sys.executable, "-m", "screener", "--version"], text=True).startswith("screener ")
    assert screener("-h") == screener("--help")
