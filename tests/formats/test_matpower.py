import numpy as np
import pytest
from numpy.testing import assert_allclose

from screener.errors import InputError
from screener.formats import matpower_tables as reader
from screener.formats.case import load_grid, read_case
from screener.grid.operating_point import operating_point
from screener.grid.reduction import Reduction
from tests.formats.samples import DYR, assert_same_network, raw, said, stored, typical

CASE = """function mpc = four
% The grid of samples.py; it's 100% made up [honestly
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0 0 0 0 1 1 0 20 1 1.1 0.9;
    2 2 0 0 0 0 1 1 0 230 1 1.1 0.9;  % a remark
    3 1 120 30 0 0 2 1 0 230 1 1.1 0.9;
    4 1 40 10 0 0 2 1 0 115 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 Inf -Inf 1.02 200 1 Inf 0;
    2 80 0 Inf -Inf 1.01 150 1 200 0;
];
mpc.branch = [
    1 3 0.01 0.1 0.02 0 0 0 0 0 1 -360 360;
    2 3 0.01 0.08 0.02 0 0 0 0 0 1 -360 360;
    3 4 0.02 0.1 0 0 0 0 0 0 1 -360 360;
    2 4 0.02 0.2 0 0 0 0 0 0 1 -360 360;
];
mpc.bus_name = {'A; ]'; 'B%'; 'O''HARE'; 'D'};
"""


def with_row(table, row, text=CASE):
    end = text.index("];", text.index(f"mpc.{table} ="))
    return f"{text[:end]}{row};\n{text[end:]}"


def test_one_grid_from_two_formats_gives_the_same_reduced_model(write):
    case = with_row("branch", "4 1 0.002 0.3 0 0 0 0 1.04 7 1 -360 360").replace("120 30 0 0", "120 30 2 15")
    csv = "bus,h_s,xd_prime_pu,d_pu\n1,10,0.15,2\n2,6,0.16,3\n"
    psse = raw(frequency=50, transformer=["4,1,0", "0.002,0.3", "1.04,0,7", "1.0"], fixed_shunt=["3,'1',1,2,15"])
    one = Reduction(load_grid(write("a.m", case), write("a.csv", csv), frequency_hz=50)).intact
    other = Reduction(load_grid(write("a.raw", psse), write("a.dyr", DYR))).intact
    assert one.names == other.names
    for name in ("inertia", "damping", "power_pu", "emf_pu", "admittance_pu", "angle_rad"):
        assert_allclose(getattr(one, name), getattr(other, name), rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace("mpc", "grid"),
        CASE.replace("function mpc = four\n", ""),
        CASE + "mpc.gencost(:, 5) = 0;\nend\n",
        CASE + "%{\nmpc.baseMVA = 50;\n%}\n",
        CASE.replace("3 1 120 30 0", "3, 1, 120, ... the load\n 30, 0"),
        CASE.replace("0.9;", "0.9"),
        CASE.replace("120 30", "+1.2E2 30.").replace("Inf", "inf").replace("1.1 0.9", "NaN NaN"),
        CASE.replace("= 100;", "= [100];") + "mpc.dcline = [];\n",
    ],
    ids=[
        "other variable",
        "script",
        "costs changed",
        "block comment",
        "commas and continuation",
        "no semicolons",
        "other numerals",
        "brackets",
    ],
)
def test_spellings_of_one_grid_are_read_alike(write, text):
    assert_same_network(typical(write("a.m", text)).network, typical(write("a.raw", raw())).network)


def test_bus_numbers_with_gaps_and_out_of_order(write):
    grid = typical(write("a.m", CASE.replace("    2 ", "    7002 ")))
    assert grid.machine_names() == ("1_1", "7002_1")
    assert_allclose(grid.network.buses.voltage_pu, typical(write("b.m", CASE)).network.buses.voltage_pu)


def test_ids_and_circuits_count_rows_that_are_out_of_service(write):
    text = with_row("gen", "2 9 0 9 -9 1.01 50 0 20 0;\n2 9 0 9 -9 1.01 50 1 20 0")
    text = with_row("branch", "3 1 0 1 0 0 0 0 0 0 0 -360 360;\n3 1 0 1 0 0 0 0 0 0 1 -360 360", text)
    network = stored(write("a.m", text))
    assert (network.units.id, network.branches.circuit[-1]) == (("1", "1", "3"), "3")


def test_a_negative_status_and_an_isolated_bus_are_out_of_service(write):
    text = with_row("gen", "2 9 0 9 -9 1.04 50 -1 20 0", with_row("bus", "5 4 7 7 7 7 1 1 0 230 1 1.1 0.9"))
    text += "mpc.dcline = [2 4 0 30 28 -4 6 1 1 0 99 -9 9 -9 9 1 0.02];\n"
    assert_same_network(stored(write("a.m", text)), stored(write("b.m", CASE)))


def test_only_a_bus_with_a_load_or_a_shunt_gets_one(write):
    file = read_case(write("a.m", CASE.replace("40 10 0 0", "0 10 0 5")), None, None)[0].file
    assert [(load.bus, load.power_pu) for load in file.loads] == [(3, 1.2 + 0.3j), (4, 0.1j)]
    assert [(shunt.bus, shunt.admittance_pu) for shunt in file.shunts] == [(4, 0.05j)]


def test_a_generator_on_a_load_bus_is_a_fixed_injection(write):
    grid = typical(write("a.m", with_row("gen", "4 25 5 99 -99 1.1 50 1 30 0")))
    assert grid.network.units.power_pu[2] == 0.25 + 0.05j
    assert said(grid, "load buses (4) keep")


def test_charging_lies_behind_a_transformers_ratio(write):
    network = stored(write("a.m", CASE.replace("0.1 0.02 0 0 0 0 0", "0.1 0.02 0 0 0 1.1 0")))
    assert network.admittance()[0, 0] == pytest.approx((1 / (0.01 + 0.1j) + 0.01j) / 1.21)


def test_equipment_in_fields_that_matpower_lacks_is_reported(write):
    assert said(typical(write("a.m", CASE + "mpc.storage = [3 10 0];\n")), "not read: storage.")


def test_a_dc_line_is_two_injections(write):
    text = CASE + "mpc.dcline = [\n2 4 1 30 28 -4 6 1 1 0 99 -9 9 -9 9 1 0.02;\n];\n"
    assert_allclose(typical(write("a.m", text)).network.loads.power_pu[2:], [0.3 + 0.04j, -0.284 - 0.06j])


def test_the_unit_conversions_of_the_distribution_cases_are_applied(matpower):
    case, _ = read_case(matpower / "data" / "case33bw.m", None, None)
    voltage = np.abs(operating_point(case, 1, 1)[0].buses.voltage_pu)
    assert (voltage.argmin() + 1, round(voltage.min(), 4)) == (18, 0.9131)  # Baran and Wu's figure


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASE + "mpc.bus(:, 3) = 2 * mpc.bus(:, 3);\n", r"line 22: `mpc.bus\(:, 3\).* savecase"),
        (CASE + "mpc = scale_load(2, mpc);\n", "never run"),
        (CASE + "mpc.baseMVA = 50;\n", "never run"),
        (CASE + "mpc.note = 1, mpc.baseMVA = 50;\n", "never run"),
        (CASE.replace("360;\n];", "360;\n] * 2;"), "never run"),
        (CASE.replace("3 1 120 30", "3 1 100 + 20 30"), "a.m"),
        (CASE.replace("3 1 120 30", "3 1 120 5 30"), "mpc.bus"),
        (CASE.replace("120", "NaN"), "a.m, mpc.bus row 3: Pd is nan; give"),
        (CASE.replace("120", "1_20"), "a.m, mpc.bus row 3: column 3 is `1_20`; give a plain number"),
        (CASE.replace("120", "pi"), "mpc.bus row 3: column 3 is `pi`"),
        (CASE.replace("3 1 120", "3 5 120"), "mpc.bus row 3: type is 5; give 1"),
        (CASE.replace("3 1 120", "3.5 1 120"), "mpc.bus row 3: bus_i is 3.5; give"),
        (CASE.replace("4 1 40", "3 1 40"), "mpc.bus row 4: bus 3 is given twice"),
        (CASE.replace("30 0 0 2", "30 0 0 -2"), "mpc.bus row 3: area is -2; give"),
        (CASE.replace("2 80 0", "Inf 80 0"), "mpc.gen row 2: bus is inf; give"),
        (CASE.replace("80 0 Inf", "80 0 NaN"), "mpc.gen row 2: Qmax is nan; give a number or Inf"),
        (CASE.replace("150 1 200", "150 2 200"), "mpc.gen row 2: status is 2; give 1"),
        (CASE.replace("Inf 0;", "Inf;").replace("200 0;", "200;"), "mpc.gen row 1: has 9 columns; give at least 10"),
        (CASE.replace("= 100;", "= 1-2;"), "baseMVA is 1-2; give"),
        (CASE.replace("mpc.bus =", "mpc.bus = [];\nmpc.bus3p ="), "mpc.bus has no rows"),
        (CASE.replace("= 100;", "= 0;"), "baseMVA is 0; give"),
        (CASE.replace("0.08", "Inf"), "mpc.branch row 2: x is inf"),
        (CASE.replace("    3 4 0.02", "    3 9 0.02"), "9"),
        (CASE[: CASE.index("    3 4 0.02")], "truncated"),
        (CASE[: CASE.index("mpc.branch")], "no mpc.branch"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_bad_file_names_the_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        typical(write("a.m", text))


def test_names_may_hold_quotes_brackets_and_comment_marks(write):
    names = """{'O''HARE ]'; "say ""}"" %"; '''['; 'A; ...'}"""
    text = CASE[: CASE.index("mpc.bus_name")] + f"mpc.bus_name = {names};\nmpc.gentype = {{'it''s (' 'b'}}';\n"
    directory = stored(write("a.m", text)).directory
    assert [directory.name(bus) for bus in (1, 2, 3, 4)] == ["O'HARE ]", 'say "}" %', "'[", "A; ..."]


def test_the_angle_limits_columns_are_optional(small):
    assert load_grid(small / "branch11.m", small / "six.dyr").network.units.power_pu[0].real == pytest.approx(
        1.0168, abs=5e-5
    )


def test_loads_in_kilowatts_need_no_other_conversion(small):
    assert load_grid(small / "kw_only.m", small / "six.dyr").network.loads.power_pu.real.sum() == pytest.approx(2.5)


def test_a_dispatchable_load_gets_no_typical_rotor(small):
    grid = typical(small / "displ.m")
    assert grid.machine_names() == ("1_1", "2_1")
    assert said(grid, "1 dispatchable load, -60.0 MW")


def test_the_first_unit_takes_the_slack(small):
    assert_allclose(typical(small / "slack.m").network.units.power_pu.real, [0.8, 0.2, 1])


def test_the_last_unit_in_service_sets_its_buss_voltage(write):
    text = with_row("gen", "2 9 0 9 -9 1.04 50 1 20 0;\n2 9 0 9 -9 0.95 50 0 20 0")
    assert abs(typical(write("a.m", text)).network.buses.voltage_pu[1]) == pytest.approx(1.04)


def test_quotients_are_numbers_and_a_block_that_is_switched_off_is_passed_over(write):
    text = CASE.replace("= 100;", "= 300/3;").replace("120 30", "240/sqrt(4) 30")
    text += "twice = 0;\nif twice\n mpc.baseMVA = 50;\nend\n"
    assert_same_network(stored(write("a.m", text)), stored(write("b.m", CASE)))
    for live in (text.replace("twice = 0", "twice = 1"), text.replace("if twice", "if twice\nelse")):
        with pytest.raises(InputError, match="never run"):
            stored(write("a.m", live))


def test_the_bus_limit(write, monkeypatch):
    monkeypatch.setattr(reader, "MAX_BUSES", 3)
    with pytest.raises(InputError, match="limit of 3 buses"):
        typical(write("a.m", CASE))
