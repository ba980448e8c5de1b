import pytest


@pytest.fixture
def no_check_at_rest(monkeypatch):
    """`simulate` first nudges the grid and follows it for 40 s, only to warn if it is unstable. That is most of its
    work, and has no bearing on the trajectory."""
    monkeypatch.setattr("screener.screening.replay.starting_notes", lambda system: [])
