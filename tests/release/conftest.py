import shutil
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def pinned():
    """The folder of the release's inputs, tables and unfinished run."""
    return Path(__file__).parent


@pytest.fixture
def inputs(pinned, tmp_path, monkeypatch):
    """The working folder holds the pinned inputs."""
    shutil.copytree(pinned / "inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def exported(pinned):
    """Reads a table as it is exported now and as the release did. New columns may only follow the old ones."""

    def read(path, name):
        now, then = pd.read_csv(path), pd.read_csv(pinned / "expected" / f"{name}.csv")
        old = [key for key in then if key != "partial"]  # which is documented as the last
        assert list(now)[: len(old)] == old
        return now, then

    return read
