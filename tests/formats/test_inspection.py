import pytest

from screener.errors import InputError
from screener.formats.case import load_grid
from screener.report.inspection import inspect
from tests.formats.samples import DYR, raw, solved_raw, typical


def test_it_shows_what_was_read_and_every_assumption(write):
    network, dynamics = write("a.raw", raw(frequency=50, more_generator=["2,'W',15"])), write("a.dyr", DYR)
    found = inspect(network, dynamics, min_damping=1.0)
    assert found.problem is None
    assert found.assumptions == tuple(map(str, load_grid(network, dynamics, min_damping=1.0).assumptions))
    for phrase in ("revision 33", "50 Hz", "4 in 2 areas", "4 lines", "160.0 MW", "1600 MW s", *found.assumptions):
        assert phrase in str(found)


def test_the_stored_mismatch_is_the_files_not_the_solutions(write):
    text = solved_raw(typical(write("a.raw", raw())).network)
    assert "within the precision" in str(inspect(write("b.raw", text)))
    edited = inspect(write("c.raw", text.replace("120.0", "127.0")))
    assert edited.stored_mismatch_mva == pytest.approx(7, abs=0.02)
    assert "beyond the precision" in str(edited)


def test_missing_machines_and_a_failed_power_flow_are_reported_not_raised(write):
    assert "bus,id,h_s" in inspect(write("a.raw", raw())).problem
    assert "worst at bus 4" in str(inspect(write("b.raw", raw().replace("40.0,10.0", "4000.0,1000.0"))))


def test_bad_machine_data_is_still_an_error(write):
    with pytest.raises(InputError, match="negative"):
        inspect(write("a.raw", raw()), write("a.dyr", DYR.replace("4.0", "-4.0")))
