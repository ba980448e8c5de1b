import gc
import logging
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; the tests' matrices are small

import pytest
from hypothesis import HealthCheck, settings

# The libraries' imports and Numba's compiler make millions of objects that are never garbage.
gc.set_threshold(100_000, 50, 100)

# The processes that the tests start inherit these.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each would compile every module again
sys.dont_write_bytecode = False
# Dask's servers watch themselves up to a hundred times a second, even when idle, and no test reads what they find.
os.environ |= {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
}

pytest.register_assert_rewrite("tests.by_trace")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """One new cache serves all the processes of a session, and keeps the tests and the user's cache apart."""
    if hasattr(config, "workerinput"):
        compile_each_kernel_once(Path(os.environ["SCREENER_CACHE_DIR"]))
    else:
        os.environ["SCREENER_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="screener-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    from screener.folders import keep_jax_code

    keep_jax_code()


def compile_each_kernel_once(folder):
    """An xdist worker that needs a kernel which another is compiling waits for it, and then loads it from the disk."""
    from filelock import FileLock

    from screener.simulation import lanes

    keep_code = lanes.keep_code

    def keep_and_take_turns(dispatcher):
        keep_code(dispatcher)
        dispatcher.compile = FileLock(folder / f"{dispatcher.__name__}.lock")(dispatcher.compile)

    lanes.keep_code = keep_and_take_turns


def pytest_collection_finish():
    gc.freeze()


def pytest_unconfigure():
    gc.freeze()  # or Python would look through everything once more as it exits


@pytest.fixture(scope="session")
def scheduler():
    """The address of a cluster inside this process, which starts fast and sees monkeypatches."""
    from distributed import Client
    from distributed.comm import inproc

    inproc.global_manager._ip = "127.0.0.1"  # or Dask would look up its route to a public address
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
        yield client.scheduler.address


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `screener ...` in this process, and gives (status, standard output, standard error)."""
    from screener import cli

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)

    def run(*arguments):
        monkeypatch.setattr(logging.getLogger("screener"), "handlers", [])
        monkeypatch.setattr(sys, "argv", ["screener", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def shared():
    """The folder of public cases and reference results beside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        if os.environ.get("CI"):
            pytest.fail("../shared is absent, and CI may not skip the tests that read it")
        pytest.skip("../shared, which holds the public cases and reference results, is absent")
    return folder


@pytest.fixture
def no_flat_run(monkeypatch):
    """Leave out the 40 s flat run that comes before detailed models are used, which can only add notes."""
    monkeypatch.setattr("screener.engines.sparse.engine.starting_notes", lambda system: [])
