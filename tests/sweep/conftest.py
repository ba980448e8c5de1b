import contextlib
import os
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import screener
from screener.results.journal import journal_path

STUDY = """
[grid]
network = "wscc9"
dynamics = "machines.csv"
min_damping = 0.1
[monte_carlo]
samples = 6000
clearing_time_s = { distribution = "uniform", low = 0.05, high = 0.35 }
[certificate]
prove_clearing_time = false  # these proofs would be two thirds of the work
"""
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Job:
    """A study in a folder of its own, run through the command line."""

    def __init__(self, folder, expected=None):
        self.folder, self.output, self.expected, self.processes = folder, folder / "out.h5", expected, []
        (folder / "study.toml").write_text(STUDY)
        (folder / "machines.csv").write_text("bus,h_s,xd_prime_pu\n1,23.64,0.0608\n2,6.4,0.1198\n3,3.01,0.1813\n")

    def spawn(self, *arguments, env=None, **options):
        options = {"cwd": self.folder, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command = [sys.executable, "-m", *map(str, arguments)]
        self.processes.append(
            subprocess.Popen(command, env=os.environ | (env or {}), text=True, start_new_session=True, **options)
        )
        return self.processes[-1]

    def start(self, *arguments, **options):
        return self.spawn("screener", "run", "study.toml", "-o", "out.h5", *arguments, **options)

    def start_cluster(self, folder, workers, *arguments, env=None):
        """A scheduler and its file."""
        file = folder / "scheduler.json"
        common = ("--scheduler-file", file, *LOOPBACK, *arguments)
        scheduler = self.spawn("dask", "scheduler", "--port", 0, *common, cwd=folder, env=env, **SILENT)
        for _ in range(workers):
            self.start_worker(file, "--no-nanny", *arguments, env=env)
        self.wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        return scheduler, file

    def start_worker(self, file, *arguments, env=None):
        common = ("--scheduler-file", file, "--nthreads", 1, *LOOPBACK)
        return self.spawn("dask", "worker", *common, *arguments, cwd=file.parent, env=env, **SILENT)

    def finish(self, scheduler, **options):
        return screener.run(self.folder / "study.toml", self.output, scheduler=scheduler, **options)

    def prove_clearing_times(self, scheduler):
        """Add the proofs to the study, and to the results that are expected of it."""
        (self.folder / "study.toml").write_text(STUDY.replace("time = false", "time = true"))
        self.expected = screener.run(self.folder / "study.toml", self.folder / "whole.h5", scheduler=scheduler)

    def entries(self, kind="block"):
        journal = journal_path(self.output)
        try:
            with contextlib.closing(sqlite3.connect(f"file:{journal}?mode=rw", uri=True)) as database:
                return database.execute("SELECT count(*) FROM pieces WHERE kind = ?", (kind,)).fetchone()[0]
        except sqlite3.OperationalError:
            return 0

    def wait_for(self, condition, every_s=0.02):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(every_s)

    def ended(self, process, status):
        """Its standard error, which must hold no traceback."""
        errors = process.communicate(timeout=120)[1]
        assert process.returncode == status, errors
        assert "Traceback" not in errors, errors
        return errors

    def assert_as_if_uninterrupted(self):
        found = screener.Results(self.output)
        assert found.complete
        for table in ("states", "contingencies", "topologies"):
            pd.testing.assert_frame_equal(getattr(found, table)(), getattr(self.expected, table)(), check_exact=True)
        assert not (self.folder / "out.h5.partial").exists()


@pytest.fixture(scope="session")
def uninterrupted(scheduler, tmp_path_factory):
    return Job(tmp_path_factory.mktemp("whole")).finish(scheduler)


@pytest.fixture
def job(processes, uninterrupted):
    processes.expected = uninterrupted
    return processes


@pytest.fixture
def processes(tmp_path, monkeypatch):
    """A job with no results to compare with. Whatever it starts can import the tests' own tasks."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    job = Job(tmp_path)
    yield job
    for process in job.processes:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
