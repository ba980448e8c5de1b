import numpy as np
import pytest
from numpy.testing import assert_allclose

from screener.errors import InputError
from screener.formats.case import load_grid
from screener.grid.powerflow import mismatch_pu
from tests.formats.samples import SECTIONS, assert_same_network, raw, said, solved_raw, typical

SLACK, PLANT = SECTIONS["generator"]
LIMITED = PLANT.replace("999,-999", "5,-5")
REMOTE = PLANT.replace("1.01,0,", "1.0,3,")


def test_an_unsolved_file_is_solved_within_limits_and_with_remote_regulation(write):
    limited = typical(write("a.raw", raw(generator=[SLACK, LIMITED])))
    assert limited.network.units.power_pu[1] == pytest.approx(0.8 + 0.05j)
    assert abs(limited.network.buses.voltage_pu[1]) < 1.0
    assert said(limited, "solved within reactive limits")
    remote = typical(write("b.raw", raw(generator=[SLACK, REMOTE])))
    assert abs(remote.network.buses.voltage_pu[2]) == pytest.approx(1.0, abs=1e-12)


@pytest.mark.parametrize("plant", [PLANT, LIMITED, REMOTE])
def test_a_solved_file_keeps_its_state_and_balances_to_rounding(write, plant):
    changes = {"generator": [SLACK, plant], "switched_shunt": ["4,1,0,1,1.2,1.1,0,100,' ',10.0,5,10.0"]}
    exact = typical(write("a.raw", raw(**changes))).network
    path = write("b.raw", solved_raw(exact, **changes))
    grid = typical(path)
    assert not said(grid, "was solved")
    assert np.abs(mismatch_pu(grid.network)).max() < 1e-12
    assert_same_network(grid.network, exact, 1e-4)
    assert_same_network(typical(path, load_scale=1 + 1e-9).network, grid.network, 1e-3 if plant is LIMITED else 1e-8)


def test_a_stored_solution_outranks_its_setpoints_and_says_so(write):
    exact = typical(write("a.raw", raw())).network
    grid = typical(write("b.raw", solved_raw(exact).replace("-999,1.01", "-999,1.05")))
    assert_same_network(grid.network, exact, 1e-4)
    assert said(grid, "misses the voltage setpoint")


def test_a_solved_file_that_was_edited_is_solved_again(write):
    text = solved_raw(typical(write("a.raw", raw())).network).replace("120.0", "125.0")
    grid = typical(write("b.raw", text))
    assert_same_network(grid.network, typical(write("c.raw", raw().replace("120.0", "125.0"))).network, 1e-10)
    assert said(grid, "does not balance", "bus 3 (5 MVA)")


AS_LOADS = ["2,'D',1,1,1,30.05,14", "4,'D',1,1,1,-30,17"]
DEVICES = {
    "two_terminal_dc": ["'DC',1,5.0,-30,300", "2,2,20", "4,2,20"],
    "vsc": ["'VSC',1,0.5", "2,1,1,300", "4,2,1,30"],
    "multi_terminal_dc": ["'MT',2,2,1,1", "2,2", "4,2", "1,2", "2,4", "1,2,'1'"],
    "facts": ["'UPFC',2,4,1,30,-17"],
    "gne": ["'USER','MODEL',2,2,4,1,0,0", "1,1,2", "0"],
}


@pytest.mark.parametrize("section", DEVICES)
def test_a_device_draws_what_the_stored_voltages_imply(write, section):
    exact = typical(write("a.raw", raw(more_load=AS_LOADS))).network
    grid = typical(write("b.raw", solved_raw(exact, **{section: DEVICES[section]})))
    assert_same_network(grid.network, exact, 3e-4)
    assert said(grid, "-30.0 MW at bus 4")


def test_hvdc_in_an_unsolved_file_follows_its_schedule_and_is_not_scaled(write):
    # 30 MW at 300 kV is 100 A, which loses 50 kW in 5 ohms.
    for setting in ("1,5.0,-30", "1,5.0,30.05", "2,5.0,100"):
        path = write("a.raw", raw(two_terminal_dc=[f"'DC',{setting},300", "2", "4"]))
        assert_allclose(typical(path, load_scale=1.1).network.loads.power_pu.real, [1.32, 0.44, 0.3005, -0.3])
    blocked = typical(write("b.raw", raw(two_terminal_dc=["'DC',0,5.0,30,300", "2", "4"])))
    assert len(blocked.network.loads.id) == 2


def test_hvdc_keeps_its_stored_reactive_power_after_an_edit_elsewhere(write):
    exact = typical(write("a.raw", raw(more_load=AS_LOADS))).network
    text = solved_raw(exact, two_terminal_dc=DEVICES["two_terminal_dc"]).replace("120.0", "125.0")
    assert_allclose(typical(write("b.raw", text)).network.loads.power_pu[2:], [0.3005 + 0.14j, -0.3 + 0.17j], atol=3e-4)


def test_a_converter_does_not_absorb_a_jumper_closed_after_solving(write):
    exact = typical(write("a.raw", raw(more_load=AS_LOADS))).network
    text = solved_raw(exact, two_terminal_dc=DEVICES["two_terminal_dc"], more_branch=["3,4,'J',0,1e-4"])
    grid = typical(write("b.raw", text))
    assert said(grid, "does not balance")
    assert_allclose(grid.network.loads.power_pu[2:], [0.3005 + 0.14j, -0.3 + 0.17j], atol=3e-4)


def test_a_jumper_does_not_hide_a_load_added_after_solving(write):
    jumper = ["3,4,'J',0,0"]
    exact = typical(write("a.raw", raw(more_branch=jumper))).network
    assert not said(typical(write("b.raw", solved_raw(exact, more_branch=jumper))), "does not balance")
    edited = solved_raw(exact, more_branch=jumper, more_load=["4,'2',1,1,1,3,0"])
    assert said(typical(write("c.raw", edited)), "does not balance")


def test_a_device_far_from_its_schedule_is_reported(write):
    exact = typical(write("a.raw", raw(more_load=AS_LOADS))).network
    assert not said(typical(write("b.raw", solved_raw(exact, vsc=DEVICES["vsc"]))), "schedule")
    edited = solved_raw(exact, two_terminal_dc=["'DC',1,5.0,-60,300", "2", "4"])
    assert said(typical(write("c.raw", edited)), "-30.0 MW for a schedule of -60.0 MW at bus 4")


def test_a_device_with_no_schedule_needs_a_solved_file(write):
    with pytest.raises(InputError, match="multi-terminal HVDC device can only be taken from a solved case"):
        typical(write("a.raw", raw(multi_terminal_dc=DEVICES["multi_terminal_dc"])))


def test_a_generator_on_a_load_bus_runs_only_if_the_stored_voltages_include_it(write):
    extra = ["4,'1',25,5"]
    without = typical(write("a.raw", raw())).network
    for text in (raw(more_generator=extra), solved_raw(without, more_generator=extra)):
        grid = typical(write("b.raw", text))
        assert_same_network(grid.network, without, 1e-4)
        assert said(grid, "load buses (4) are off")
    including = typical(write("c.raw", raw(more_load=["4,'G',1,1,1,-25,-5"]))).network
    grid = typical(write("d.raw", solved_raw(including, more_generator=extra)))
    assert grid.network.units.power_pu[2] == 0.25 + 0.05j
    assert_allclose(grid.network.buses.voltage_pu, including.buses.voltage_pu, atol=1e-4)


def test_without_a_slack_the_largest_unit_becomes_it(write):
    grid = typical(write("a.raw", raw().replace("20.0,3", "20.0,2")))
    assert grid.network.units.power_pu[0].real == 0
    assert said(grid, "bus 2", "is the slack")


def test_a_grid_with_no_solution_names_the_worst_buses(write):
    with pytest.raises(InputError, match=r"a\.raw: the power flow .* worst at bus 4"):
        typical(write("a.raw", raw().replace("40.0,10.0", "4000.0,1000.0")))


def test_scaling_loads_and_dispatch():
    base, both, loads_only = (
        load_grid("wscc9", **options).network
        for options in ({}, {"load_scale": 1.2}, {"load_scale": 1.2, "dispatch_scale": 1.0})
    )
    assert_allclose(both.loads.power_pu, 1.2 * base.loads.power_pu)
    assert_allclose(both.units.power_pu.real[1:], [1.956, 1.02])
    assert_allclose(loads_only.units.power_pu.real[1:], [1.63, 0.85])
    assert max(np.abs(mismatch_pu(network)).max() for network in (both, loads_only)) < 1e-12
    with pytest.raises(InputError, match="scale nearer 1"):
        load_grid("wscc9", load_scale=10)


@pytest.mark.parametrize("option", ["min_damping", "load_scale", "dispatch_scale", "frequency_hz"])
@pytest.mark.parametrize("value", [-1.0, np.nan, np.inf])
def test_bad_options_are_refused(option, value):
    with pytest.raises(InputError, match=option):
        load_grid("smib", **{option: value})
