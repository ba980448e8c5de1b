import os
import shutil

import pytest
from distributed import Client
from selenium import webdriver

import screener
from tests.report.samples import ODD_NAMES, made_results

QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"


@pytest.fixture(scope="session")
def swept(tmp_path_factory):
    """A real sweep of three faults with odd names, of which the first two break the angle limit."""
    folder = tmp_path_factory.mktemp("swept")
    names = ['"' + name.replace('"', '""') + '"' for name in ODD_NAMES]
    rows = [f"{name},{fault}" for name, fault in zip(names, ("8,8,9", "6,5,6", "5,4,5"), strict=True)]
    (folder / "faults.csv").write_text("\n".join(["name,fault_bus,from_bus,to_bus", *rows]), encoding="utf-8")
    study = {
        "grid": {"network": "wscc9"},
        "contingencies": {"file": str(folder / "faults.csv"), "clearing_times_s": [0.05, 0.3]},
        "certificate": {"solver": "riccati", "cache": False},
    }
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
        return screener.run(study, folder / "results.h5", scheduler=client.scheduler.address)


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """An unfinished run with a contingency of every standing, and a withdrawn certificate."""
    return made_results(tmp_path_factory.mktemp("mixed"))


@pytest.fixture(scope="session")
def browser():
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium and chromedriver are not both on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = ["--headless", "--disable-gpu", "--disable-dev-shm-usage", "--window-size=1280,900", *QUIET.split()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root without it
    for flag in flags:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Naming the driver keeps Selenium from downloading one.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome
