"""The commands as users' scripts see them: streams and exit statuses."""

import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import pandas as pd
import pytest

import screener
from screener.screening import certify

TIED = "18 proved clearing times and 18 safe rows follow from the stored models, and the tables agree.\n"
CLASSICAL = "The proofs are about the classical model, and not about any detailed models of the grid.\n"
HEAVY = {"numpy", "scipy", "jax", "numba", "cvxpy", "dask", "distributed", "h5py", "pandas", "matplotlib", "pydantic"}


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "screener", "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0 and "simulate" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & HEAVY


def test_run_export_verify_report(command, scheduler):
    status, out, _ = command("run", "wscc9", "--min-damping", 2, "-o", "r.h5", "--scheduler", scheduler)
    assert status == 0 and "8-9@8" in out and "\x1b" not in out
    assert screener.Results("r.h5").study["grid"]["min_damping"] == 2
    status, out, errors = command("export", "r.h5", "states")
    assert (status, errors, len(pd.read_csv(io.StringIO(out)))) == (0, "", 18)
    assert command("report", "r.h5", "-o", "r.html")[0] == 0
    assert command("export", "r.h5", "states", "-o", "r.h5", "--overwrite")[0] == 2
    assert command("verify", "r.h5")[:2] == (0, "r.h5: all 9 certificates hold\n" + TIED + CLASSICAL)
    with h5py.File("r.h5", "r+") as file:
        file["certificates/0/level"][()] *= 2
    assert command("verify", "r.h5")[0] == 1
    assert command("run", "smib", "-o", "r.h5")[0] == 2
    assert command("run", "smib", "-o", "r.h5", "--overwrite", "--scheduler", scheduler)[0] == 0


def test_a_withdrawn_proved_time_makes_the_status_1(command, scheduler, monkeypatch):
    monkeypatch.setattr("screener.proof.sheets.clearing.ClearingProof.proved_s", property(lambda proof: 0.9))
    monkeypatch.setattr("screener.screening.proving.search", lambda *_: [[-1.0] * 5])
    Path("long.toml").write_text('[grid]\nnetwork = "smib"\n[contingencies]\nclearing_times_s = [0.8]\n')
    status, out, errors = command("run", "long.toml", "-o", "r.h5", "--scheduler", scheduler)
    assert status == 1 and out.startswith("*** PROOF AND SIMULATION DISAGREE") and "CONTRADICTED" in errors


def test_a_withdrawn_certificate_makes_the_status_1(command, scheduler, monkeypatch):
    def inflated(*arguments, **options):
        honest = screener.certify(*arguments, **options)
        return replace(honest, level=9 * honest.level, box=3 * honest.box)

    monkeypatch.setattr(certify, "certify", inflated)
    status, out, errors = command("run", "smib", "--scheduler", scheduler)
    assert status == 1 and "withdrawn" in out.lower() and "FAILED VALIDATION" in errors


def test_simulate_writes_one_row_a_step(command, tmp_path):
    status, out, errors = command(
        "simulate", "wscc9", "--fault-bus", 2, "--trip", "8-2", "--clearing-time", 0.083, "--plot", "p.png"
    )
    table = pd.read_csv(io.StringIO(out))
    assert status == 0 and errors
    assert list(table) == ["time_s", *(f"{q}_{bus}_1" for q in ("angle_deg", "frequency_hz") for bus in (1, 2, 3))]
    assert list(table.time_s[:3]) == [0, 0.01, 0.02]
    assert table.angle_deg_2_1.notna().sum() == 9  # the unit is lost at clearing
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_no_command_writes_over_its_own_input(command, tmp_path):
    (tmp_path / "s.toml").write_text('[grid]\nnetwork = "smib"\ndynamics = "m.csv"')
    (tmp_path / "m.csv").write_text("mine")
    for arguments in (["run"], ["simulate", "--fault-bus", 2]):
        for name in ("s.toml", "m.csv"):
            status, _, errors = command(*arguments, "s.toml", "-o", name, "--overwrite")
            assert status == 2 and "one of the command's inputs" in errors


def test_inspect(command, shared):
    status, out, _ = command("inspect", shared / "cases/wecc240_v34.raw", "--dynamics", shared / "cases/wecc240.dyr")
    assert status == 0 and "37 inverter units" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "ne38"], "did you mean ne39"),
        (["run", "missing.toml"], "missing.toml"),
        (["run", "ne39", "--min-damping", "nan"], "min_damping"),
        (["run", "ne39", "-o", "nowhere/r.h5"], "does not exist"),
        (["run", "ne39", "-o", "."], "is a folder"),
        (["export", ".", "states"], "is a folder"),
        (["simulate", "smib", "--fault-bus", "2", "--plot", "p.png", "-o", "nowhere/p.csv"], "does not exist"),
        (["run", "ne39", "--workers", "0"], "--workers"),
        (["run", "ne39", "--scheduler", "gone.json"], "no such scheduler file"),
        (["run", "ne39", "--queue", "slurm", "--workers", "2"], "DASK_JOBQUEUE__SLURM__CORES"),
        (["simulate", "ne39", "--trip", "1-3"], "1-3"),
        (["simulate", "ne39", "--trip", "16-19"], "groups of 8 and 2"),
        (["simulate", "ne39", "--trip", "1-2", "--clearing-time", "-1"], "clearing time"),
        (["simulate", "ne39", "--contingency", "1-2@3"], "did you mean"),
        (["export", "missing.h5", "states"], "no such file"),
    ],
)
def test_bad_input_is_one_line_and_status_2(command, tmp_path, arguments, message):
    status, out, errors = command(*arguments)
    assert (status, out, len(errors.splitlines())) == (2, "", 1)
    assert message in errors
    assert not list(tmp_path.iterdir())


def test_help_shows_no_value_after_a_flag(command):
    status, out, _ = command("run", "--help")
    assert status == 0 and "--overwrite" in out and "bool" not in out.lower()


def test_inspect_takes_a_study_and_simulate_takes_names(command):
    study = Path(__file__).parents[1] / "configs" / "valley" / "study.toml"
    status, out, _ = command("inspect", study)
    assert status == 0 and "dam to town: fault at 10 DAM" in out
    named = command("simulate", study, "--fault-bus", "dam", "--trip", "DAM-TOWN")
    assert named[0] == 0 and named == command("simulate", study, "--fault-bus", 10, "--trip", "10-30")


def test_a_warning_is_given_once_and_with_no_terminal_escape(command, tmp_path):
    (tmp_path / "a\x9b2J.csv").write_text("fault_bus,crew\n8,A\n")
    text = '[grid]\nnetwork = "wscc9"\n[contingencies]\nfile = "a\\u009b2J.csv"\n' + "[[operating_points]]\n" * 2
    (tmp_path / "s.toml").write_text(text)
    status, out, errors = command("inspect", "s.toml")
    assert (status, errors) == (0, "a\\x9b2J.csv: ignored the columns crew.\n") and "\x9b" not in out
