from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from screener.formats.case import load_grid
from screener.grid.contingency import Fault, Outage
from screener.grid.listing import find_contingency, n_minus_1
from screener.grid.reduction import Reduction, without_losses
from screener.grid.swing import find_equilibrium
from tests import peers


@pytest.fixture(scope="module")
def ne39():
    """With a phase shifter, so that nothing can lean on symmetry."""
    grid = load_grid("ne39")
    branches = grid.network.branches
    tap = branches.tap.copy()
    tap[find_contingency(grid.network, None, ["12-13"]).outage.branches] *= np.exp(0.1j)
    return replace(grid, network=replace(grid.network, branches=replace(branches, tap=tap)))


def after(grid, *trips):
    return Reduction(grid).topology(find_contingency(grid.network, None, trips).outage)


def assert_matches_elimination(grid, reduction, outage):
    found = reduction.topology(outage)
    expected = peers.kron(grid, outage)[np.ix_(found.kept, found.kept)]
    np.testing.assert_allclose(found.model.admittance_pu, expected, atol=1e-8)


def test_every_single_outage_matches_dense_elimination(ne39):
    reduction = Reduction(ne39)
    outages = {c.outage for c in n_minus_1(ne39.network) if not c.name.startswith("16-19")}
    assert len(outages) == 45
    for outage in outages:
        assert_matches_elimination(ne39, reduction, outage)


def test_branches_units_and_loads_lost_together(ne39):
    assert_matches_elimination(ne39, Reduction(ne39), Outage(branches=(2, 8), units=(3,), loads=(0, 4)))


def test_opening_a_near_zero_impedance_keeps_its_digits(ne39):
    branches = ne39.network.branches
    impedance = branches.impedance_pu.copy()
    impedance[2] = 1e-8j
    grid = replace(ne39, network=replace(ne39.network, branches=replace(branches, impedance_pu=impedance)))
    found = Reduction(grid).topology(Outage(branches=(2,)))
    np.testing.assert_allclose(found.model.admittance_pu, peers.kron(grid, Outage(branches=(2,))), atol=1e-7)


@pytest.mark.parametrize("from_far_end", [False, True])
def test_a_fault_along_a_line_is_a_new_bus_in_it(ne39, from_far_end):
    reduction, branches = Reduction(ne39), ne39.network.branches
    bus = (branches.to_bus if from_far_end else branches.from_bus)[2]
    left, right = reduction.site(Fault(bus, 2)).factors(np.array([0.3]), np.array([0.01 + 0.02j]))
    expected = peers.kron(ne39, split=(2, 0.7 if from_far_end else 0.3, 0.01 + 0.02j))
    np.testing.assert_allclose(reduction.intact.admittance_pu + left.T @ right, expected, atol=1e-8)


def test_a_bus_fault_is_a_shunt(ne39):
    reduction = Reduction(ne39)
    left, right = reduction.site(Fault(15)).factors(np.zeros(1), np.array([1e-4j]))
    expected = peers.kron(ne39, extra_shunts=[(15, -1e4j)])
    np.testing.assert_allclose(reduction.intact.admittance_pu + left.T @ right, expected, atol=1e-8)


def test_textbook_post_fault_matrix():
    assert after(load_grid("wscc9"), "8-9").model.admittance_pu[0, 0] == pytest.approx(1.139 - 2.297j, abs=1e-3)


def test_what_an_outage_cuts_off_decides_how_it_is_judged(ne39):
    load_only = after(load_grid("wscc9"), "4-5", "5-6")
    assert (len(load_only.kept), load_only.note) == (3, "drops 90.0 MW of load")
    unit = after(ne39, "2-30")
    assert unit.note == "judged as the loss of unit 30_1"
    assert "30_1" not in unit.model.names
    split = after(ne39, "16-19")
    assert (split.model, split.note) == (None, "the outage splits the machines into groups of 8 and 2")
    assert after(load_grid("smib"), "1-2").model is None


def test_one_unit_that_keeps_most_of_the_load_is_a_split_and_no_lost_unit():
    valley = Path(__file__).parents[2] / "configs" / "valley"
    grid = load_grid(valley / "valley.raw", valley / "valley.dyr")
    assert after(grid, "10-1").model is None
    assert after(grid, "40-2").note == "judged as the loss of unit 2_1"


def test_losing_a_unit_settles_below_nominal_frequency(ne39):
    model = after(ne39, "10-32").model
    rest = find_equilibrium(model)
    assert rest.speed_rad_s < -1
    assert np.abs(peers.accelerations(model, rest.angle_rad, rest.speed_rad_s)).max() < 1e-10


def test_the_lossless_model_keeps_the_equilibrium():
    model = after(load_grid("wscc9"), "8-9").model
    lossless, rest = without_losses(model), find_equilibrium(model)
    assert not lossless.admittance_pu.real.any()
    assert np.abs(peers.accelerations(lossless, rest.angle_rad, rest.speed_rad_s)).max() < 1e-10


@pytest.mark.parametrize("turn_deg", [170, -175, 95])
def test_the_zero_of_angle_does_not_matter(turn_deg):
    grid = load_grid("wscc9")
    buses = replace(grid.network.buses, voltage_pu=grid.network.buses.voltage_pu * np.exp(1j * np.radians(turn_deg)))
    angle = Reduction(replace(grid, network=replace(grid.network, buses=buses))).intact.angle_rad
    np.testing.assert_allclose(np.degrees(angle - angle[0]), [0, 17.46, 10.90], atol=0.01)
