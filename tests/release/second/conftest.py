from pathlib import Path

import pytest


@pytest.fixture
def pinned():
    """The folder of this release's inputs, tables and unfinished runs."""
    return Path(__file__).parent
