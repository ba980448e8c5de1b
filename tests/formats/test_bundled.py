import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from screener.errors import InputError
from screener.formats.case import BUNDLED, load_grid
from screener.grid.powerflow import mismatch_pu
from screener.grid.reduction import Reduction
from tests.formats.samples import assert_same_network, typical


@pytest.mark.parametrize("name", BUNDLED)
def test_each_balances_and_has_the_stated_damping(name):
    grid = load_grid(name.upper())
    assert np.abs(mismatch_pu(grid.network)).max() < 1e-11
    assert_allclose(grid.machines.d_pu, grid.machines.h_s)


# case39 stores MATPOWER's own solution to eight digits, and the units' outputs to six.
@pytest.mark.parametrize(("name", "case", "tolerance"), [("wscc9", "case9.m", 1e-11), ("ne39", "case39.m", 1e-5)])
def test_the_networks_are_matpowers(matpower, name, case, tolerance):
    ours, theirs = load_grid(name).network, typical(matpower / "data" / case).network
    assert_same_network(ours, theirs, tolerance)
    assert_allclose(ours.admittance().toarray(), theirs.admittance().toarray(), rtol=1e-14)
    assert ours.buses.area.tolist() == theirs.buses.area.tolist()


@pytest.mark.parametrize(
    ("name", "emf_pu", "angle_deg"),
    [("wscc9", [1.0566, 1.0502, 1.0170], [2.27, 19.73, 13.17]), ("smib", [1.1626, 0.9008], [41.77, 0])],
)
def test_the_emfs_are_the_textbooks(name, emf_pu, angle_deg):
    model = Reduction(load_grid(name)).intact
    assert_allclose(model.emf_pu, emf_pu, atol=5e-5, rtol=0)
    assert_allclose(np.degrees(model.angle_rad), angle_deg, atol=5e-3, rtol=0)


def test_dynamics_replace_a_bundled_grids_machines(write):
    grid = load_grid("wscc9", write("a.csv", "bus,h_s,xd_prime_pu\n1,9,0.1\n3,2,0.2\n"))
    assert (grid.machine_names(), grid.machines.h_s.tolist()) == (("1_1", "3_1"), [9, 2])


def test_reading_a_grid_does_not_load_powerio(small):
    """It is installed only for the tests."""
    reads = f"case.load_grid('smib'); case.read_case({str(small / 'slack.m')!r}, None, None)"
    code = f"import sys, screener.formats.case as case; {reads}; sys.exit('powerio' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("name", "message"), [("ne38", "did you mean ne39"), ("grid.sav", "export the case as PSS/E RAW")]
)
def test_what_is_neither_bundled_nor_readable_gets_the_way_out(name, message):
    with pytest.raises(InputError, match=message):
        load_grid(name)
