import logging
import os
import signal
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; the tests' matrices are small

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the tests out of the user's cache, and the user's certificates out of the tests."""
    os.environ["SCREENER_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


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
